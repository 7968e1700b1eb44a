//! A comparison as JSON.

use super::CLASSES;
use crate::scan::{Class, Comparison, Finding};
use serde::Serialize;
use serde_json::json;

#[derive(Serialize)]
struct Difference<'a> {
    class: Class,
    listing: &'a str,
    listing_line: usize,
    listing_column: usize,
    scan: String,
    scan_line: Option<usize>,
    page: Option<usize>,
}

#[derive(Serialize)]
struct Counts<'a> {
    #[serde(flatten)]
    head: serde_json::Value,
    differences: Vec<Difference<'a>>,
    excused: Vec<Difference<'a>>,
    missing_numbers: Vec<Difference<'a>>,
}

impl Comparison<'_> {
    fn entry(&self, finding: &Finding) -> Difference<'_> {
        let (listing, scan) = self.texts(finding);
        let line = self.listing.line_of(finding.ours.start);
        let (start, text) = self.listing.line(line);
        Difference {
            class: finding.class,
            listing,
            listing_line: line + 1,
            listing_column: text[..self.listing.offset(finding.ours.start) - start].chars().count() + 1,
            scan,
            scan_line: finding.theirs.as_ref().map(|theirs| self.scan.line_of(theirs.start) + 1),
            page: self.page(finding),
        }
    }

    pub fn json(&self) -> String {
        let mut head = json!({
            "format": 1,
            "lines_up": self.lines_up,
            "confirmed_share": self.confirmed() as f64 / self.findings.len().max(1) as f64,
            "pages": self.pages_used(),
            "noise": self.noise,
            "rtol": self.tolerance.rtol,
            "atol": self.tolerance.atol,
        });
        CLASSES.into_iter().for_each(|(class, word)| head[word] = self.count(class).into());
        let missing = self.findings.iter().filter(|finding| finding.class == Class::Missing);
        let document = Counts {
            head,
            differences: self.differences().map(|finding| self.entry(finding)).collect(),
            excused: self.excused().map(|finding| self.entry(finding)).collect(),
            missing_numbers: missing.map(|finding| self.entry(finding)).collect(),
        };
        serde_json::to_string_pretty(&document).expect("the result has only string keys") + "\n"
    }
}
