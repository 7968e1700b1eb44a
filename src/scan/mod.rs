//! A listing against a scan of an old report.
//!
//! A scan is text, or its `picture`s become text. Both sides are read as streams of characters without their
//! spacing (`stream`) and lined up (`align`, `reorder`). Each number of the listing is compared with what stands in
//! its place (`forms`, `reading`, `evidence`). What could be either a misreading or a real difference is settled by the
//! picture, or else weighed against the text's own habits (`classify`, `weigh`).

mod align;
mod classify;
mod discrepancy;
mod evidence;
mod forms;
mod glyph;
mod picture;
mod posterior;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod tolerance;
mod view;

pub use picture::{PageProgress, Scan};
pub use tolerance::Tolerance;

use align::area;
use serde::Serialize;
use std::ops::Range;
use stream::MarkStream;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Class {
    Agree,
    Damaged,
    Illegible,
    Differ,
    Missing,
}

/// What became of one number of the listing.
pub struct Finding {
    pub class: Class,
    /// Its characters in each stream.
    ours: Range<usize>,
    theirs: Option<Range<usize>>,
    /// Whether it agrees only as a value that is zero but for rounding.
    is_rounding: bool,
}

pub struct Comparison<'a> {
    listing: MarkStream<'a>,
    scan: MarkStream<'a>,
    confidence: &'a picture::Confidence,
    places: area::Places,
    pub findings: Vec<Finding>,
    tolerance: Tolerance,
    /// The share of the scan's words and numbers that are plainly damaged.
    noise: f64,
    lines_up: bool,
}

pub fn compare<'a>(listing: &'a str, scan: &'a Scan, tolerance: Tolerance) -> Comparison<'a> {
    let confidence = &scan.confidence;
    let (listing, scan) = rayon::join(|| MarkStream::new(listing), || MarkStream::new(&scan.text));
    let places = align::line_up(&listing, &scan, tolerance);
    let (findings, noise) = classify::classify(&listing, &scan, confidence, &places, tolerance);
    // Zeros agree with any other zeros, and a number or two may agree by chance.
    let numbers = || listing.tokens.iter().filter_map(|token| token.number).zip(&findings);
    let has_others = numbers().any(|(number, _)| number.value != 0.0);
    let telling = || numbers().filter(|(number, _)| number.value != 0.0 || !has_others);
    let confirmed =
        telling().filter(|(_, finding)| matches!(finding.class, Class::Agree | Class::Damaged)).count();
    let lines_up = confirmed >= (telling().count() / 20).clamp(1, 3);
    Comparison { listing, scan, confidence, places, findings, tolerance, noise, lines_up }
}

impl Comparison<'_> {
    pub fn count(&self, class: Class) -> usize {
        self.findings.iter().filter(|finding| finding.class == class).count()
    }

    fn confirmed(&self) -> usize {
        self.count(Class::Agree) + self.count(Class::Damaged)
    }

    /// `is_strict` asks that every number be confirmed.
    pub fn succeeded(&self, is_strict: bool) -> bool {
        self.lines_up
            && self.count(Class::Differ) == 0
            && (!is_strict || self.confirmed() == self.findings.len())
    }
}
