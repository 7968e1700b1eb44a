//! A listing against a scan of an old report.
//!
//! Both are read as streams of characters without their spacing (`stream`), lined up (`align`), and each
//! number of the listing is compared with what stands in its place (`evidence`). What could be
//! either a misreading or a real difference is weighed against the scan's own noise (`weigh`).

mod align;
mod anchors;
mod evidence;
mod glyph;
mod lattice;
pub mod ocr;
mod reading;
mod stream;
#[cfg(test)]
mod tests;
mod tolerance;
pub mod view;
mod weigh;

pub use tolerance::Tolerance;

use serde::Serialize;
use std::ops::Range;
use stream::Stream;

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
    listing: Stream<'a>,
    scan: Stream<'a>,
    /// For each of the listing's tokens, its place in the scan.
    places: Vec<Option<Range<usize>>>,
    pub findings: Vec<Finding>,
    tolerance: Tolerance,
    /// The share of the scan's words and numbers that are plainly damaged.
    noise: f64,
    lines_up: bool,
}

pub fn compare<'a>(listing: &'a str, scan: &'a str, tolerance: Tolerance) -> Comparison<'a> {
    let (listing, scan) = rayon::join(|| Stream::new(listing), || Stream::new(scan));
    let places = align::line_up(&listing, &scan, tolerance);
    let (findings, noise) = weigh::classify(&listing, &scan, &places, tolerance);
    // Zeros agree with any other zeros, so alone they show nothing.
    let numbers = || listing.tokens.iter().filter_map(|token| token.number).zip(&findings);
    let has_others = numbers().any(|(number, _)| number.value != 0.0);
    let lines_up = numbers().any(|(number, finding)| {
        matches!(finding.class, Class::Agree | Class::Damaged) && (number.value != 0.0 || !has_others)
    });
    Comparison { listing, scan, places, findings, tolerance, noise, lines_up }
}

impl Comparison<'_> {
    pub fn count(&self, class: Class) -> usize {
        self.findings.iter().filter(|finding| finding.class == class).count()
    }

    pub fn succeeded(&self) -> bool {
        self.lines_up && self.count(Class::Differ) == 0
    }
}
