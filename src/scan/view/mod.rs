//! A comparison as text, and what its other views share.

mod html;
mod json;

use super::stream::MarkStream;
use super::{Class, Comparison, Finding};
use crate::diagnostic::count;
use std::ops::Range;

const CLASSES: [(Class, &str); 5] = [
    (Class::Agree, "agree"),
    (Class::Damaged, "damaged"),
    (Class::Illegible, "illegible"),
    (Class::Differ, "differ"),
    (Class::Missing, "missing"),
];
/// Characters of a long line that are shown on each side of a mark.
const CONTEXT: usize = 130;

fn word(finding: &Finding) -> &'static str {
    if finding.is_rounding { "zero but for rounding" } else { CLASSES[finding.class as usize].1 }
}

fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// The line that holds some marks, and a line that points at them.
fn marked(name: &str, stream: &MarkStream, marks: &Range<usize>) -> String {
    let index = stream.line_of(marks.start);
    let bytes = stream.bytes(marks);
    let (start, line) = stream.line(index);
    let from = bytes.start - start;
    let to = (bytes.end - start).min(line.len());
    let first = line.floor_char_boundary(from.saturating_sub(CONTEXT));
    let last = line.ceil_char_boundary(to + CONTEXT);
    let mark = " ".repeat(line[first..from].chars().count()) + &"^".repeat(line[from..to].chars().count());
    format!("  {name:<7} {:>6} | {}\n{:16} | {mark}\n", index + 1, printable(&line[first..last]), "")
}

impl Comparison<'_> {
    /// The page of the scan on which the number stands.
    fn page(&self, finding: &Finding) -> Option<usize> {
        finding.theirs.as_ref().map(|theirs| self.scan.page_of(theirs.start))
    }

    fn pages_used(&self) -> Vec<usize> {
        let mut pages: Vec<usize> = self.findings.iter().filter_map(|finding| self.page(finding)).collect();
        pages.sort_unstable();
        pages.dedup();
        pages
    }

    /// As in "pages 2 to 4, 9".
    fn pages_in_words(&self) -> String {
        let pages = self.pages_used();
        let run = |run: &[usize]| {
            if let [first, .., last] = run { format!("{first} to {last}") } else { run[0].to_string() }
        };
        let runs: Vec<String> = pages.chunk_by(|a, b| a + 1 == *b).map(run).collect();
        format!("{} {}", if pages.len() == 1 { "page" } else { "pages" }, runs.join(", "))
    }

    fn verdict(&self) -> String {
        let differ = self.count(Class::Differ);
        let compared = self.confirmed() + differ;
        // Rounded down, so that 100% means all.
        let share = (1000 * self.confirmed() / self.findings.len().max(1)) as f64 / 10.0;
        let seen = format!(
            "{} of the listing's {} ({share}%) confirmed, on {} of the scan",
            self.confirmed(),
            count(self.findings.len(), "number"),
            self.pages_in_words()
        );
        match () {
            () if differ > 0 => format!(
                "DIFFERENT: {differ} of the {} that could be compared; {seen}",
                count(compared, "number")
            ),
            () if !self.lines_up => "NOTHING LINES UP: the scan shows none of this listing's numbers".into(),
            () if compared == self.findings.len() => format!("AGREES: {seen}"),
            () => format!("AGREES AS FAR AS SEEN: {seen}"),
        }
    }

    /// The numbers with a decimal point that stand on the pages used, and were not compared.
    fn unmatched(&self) -> usize {
        let mut is_taken = vec![false; self.scan.marks.len()];
        self.places.iter().flatten().for_each(|place| is_taken[place.clone()].fill(true));
        let pages = self.pages_used();
        let numbers =
            self.scan.tokens.iter().filter(|token| token.number.is_some_and(|number| number.unit > 0.0));
        numbers
            .filter(|token| {
                !is_taken[token.span.start]
                    && pages.binary_search(&self.scan.page_of(token.span.start)).is_ok()
            })
            .count()
    }

    fn conditions(&self) -> [String; 3] {
        [
            format!(
                "Not compared: {} that those pages have and the listing has not",
                count(self.unmatched(), "number")
            ),
            format!(
                "Tolerance: one unit in the last printed place, 8 digits, zero but for rounding; rtol {}, atol {}",
                self.tolerance.rtol, self.tolerance.atol
            ),
            format!(
                "Noise: {:.1}% of the scan's words and numbers show plain OCR damage",
                100.0 * self.noise
            ),
        ]
    }

    fn excused(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| {
            finding.is_rounding || matches!(finding.class, Class::Damaged | Class::Illegible)
        })
    }

    fn differences(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| finding.class == Class::Differ)
    }

    /// The first and the last line of each run of missing numbers, and how many it has.
    fn gaps(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let line = |finding: &Finding| self.listing.line_of(finding.ours.start) + 1;
        let runs =
            self.findings.chunk_by(|a, b| a.class == b.class).filter(|run| run[0].class == Class::Missing);
        runs.map(move |run| (line(&run[0]), line(&run[run.len() - 1]), run.len()))
    }

    fn texts(&self, finding: &Finding) -> (&str, String) {
        let seen =
            finding.theirs.as_ref().map_or(String::new(), |theirs| printable(self.scan.excerpt(theirs)));
        (self.listing.excerpt(&finding.ours), seen)
    }

    pub fn text(&self) -> String {
        let counts = CLASSES.map(|(class, word)| format!("{word} {}", self.count(class))).join(", ");
        let mut text = format!("{}\n{counts}\n{}\n", self.verdict(), self.conditions().join("\n"));
        for (finding, theirs) in
            self.differences().filter_map(|finding| Some((finding, finding.theirs.as_ref()?)))
        {
            let (ours, seen) = self.texts(finding);
            text += &format!(
                "\ndiffer: {ours} against {seen} on page {}\n{}{}",
                self.scan.page_of(theirs.start),
                marked("listing", &self.listing, &finding.ours),
                marked("scan", &self.scan, theirs)
            );
        }
        for (index, finding) in self.excused().enumerate() {
            let (ours, seen) = self.texts(finding);
            let head = if index == 0 { "\nExcused or unread:\n" } else { "" };
            text += &format!(
                "{head}  line {}: {ours} read as {seen} ({})\n",
                self.listing.line_of(finding.ours.start) + 1,
                word(finding)
            );
        }
        for (index, (first, last, numbers)) in self.gaps().enumerate() {
            let lines =
                if first == last { format!("line {first}") } else { format!("lines {first} to {last}") };
            text += &format!(
                "{}  {lines}: {}\n",
                if index == 0 { "\nMissing from the scan:\n" } else { "" },
                count(numbers, "number")
            );
        }
        text
    }
}
