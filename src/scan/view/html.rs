//! A comparison as a page: the spots to be looked at, and then the two sides.

use super::{CLASSES, word};
use crate::report::markup::{self, escape};
use crate::scan::stream::MarkStream;
use crate::scan::{Class, Comparison, Finding};
use base64::Engine;
use std::ops::Range;

const MOST_SPOTS: usize = 2000;
/// Lines of the scan that have nothing of ours are shown between two that have, if they are no more than these.
const MOST_BETWEEN: usize = 5;

impl Comparison<'_> {
    /// Each line of one side, with its numbers coloured.
    fn coloured(&self, stream: &MarkStream, side: fn(&Finding) -> Option<&Range<usize>>) -> Vec<String> {
        let mut spans: Vec<_> = self
            .findings
            .iter()
            .filter_map(|finding| Some((stream.bytes(side(finding)?), finding)))
            .collect();
        spans.sort_by_key(|(bytes, _)| bytes.start);
        let mut spans = spans.into_iter().peekable();
        let paint = |index: usize| {
            let (start, line) = stream.line(index);
            let mut done = 0;
            let mut text = String::new();
            while let Some((bytes, finding)) = spans.next_if(|(bytes, _)| bytes.start < start + line.len()) {
                if let Some(from) = bytes.start.checked_sub(start).filter(|&from| from >= done) {
                    let to = (bytes.end - start).min(line.len());
                    let class = if finding.is_rounding { "damaged" } else { word(finding) };
                    text += &format!(
                        "{}<span class=\"{class}\">{}</span>",
                        escape(&line[done..from]),
                        escape(&line[from..to])
                    );
                    done = to;
                }
            }
            text + &escape(&line[done..])
        };
        (0..stream.line_count()).map(paint).collect()
    }

    /// The rows of the two sides, in the listing's order.
    fn sides(&self) -> String {
        let left = self.coloured(&self.listing, |finding| Some(&finding.ours));
        let right = self.coloured(&self.scan, |finding| finding.theirs.as_ref());
        // For each of our lines, the scan's lines that hold it.
        let mut beside: Vec<Vec<usize>> = vec![Vec::new(); left.len()];
        let mut is_shown = vec![false; right.len()];
        for (token, place) in self.listing.tokens.iter().zip(&self.places) {
            let Some(theirs) = place.as_ref().map(|place| self.scan.line_of(place.start)) else { continue };
            if !std::mem::replace(&mut is_shown[theirs], true) {
                beside[self.listing.line_of(token.span.start)].push(theirs);
            }
        }
        let cell = |lines: &[String], index: Option<usize>| {
            index.map_or("<td></td><td></td>".into(), |index| {
                format!("<td>{}</td><td>{}</td>", index + 1, lines[index])
            })
        };
        let mut rows = String::new();
        for (ours, theirs) in beside.iter().enumerate().filter(|(ours, _)| !left[*ours].is_empty()) {
            rows += &format!(
                "<tr id=\"L{}\">{}{}</tr>\n",
                ours + 1,
                cell(&left, Some(ours)),
                cell(&right, theirs.first().copied())
            );
            let after = theirs.last().map_or(right.len(), |last| last + 1);
            let between =
                is_shown[after..].iter().take(MOST_BETWEEN + 1).position(|&is_shown| is_shown).unwrap_or(0);
            for more in theirs
                .iter()
                .copied()
                .skip(1)
                .chain(after..after + between)
                .filter(|&more| !right[more].is_empty())
            {
                rows += &format!("<tr>{}{}</tr>\n", cell(&left, None), cell(&right, Some(more)));
            }
        }
        rows
    }

    /// The differences and then the doubtful numbers, each with its spot of the page.
    fn spots(&self) -> String {
        let doubtful = || self.excused().filter(|finding| !finding.is_rounding);
        let by_class = |class| doubtful().filter(move |finding| finding.class == class);
        let all: Vec<&Finding> =
            self.differences().chain(by_class(Class::Illegible)).chain(by_class(Class::Damaged)).collect();
        let shown = &all[..all.len().min(MOST_SPOTS)];
        let spans = shown
            .iter()
            .map(|finding| finding.theirs.as_ref().map_or(0..0, |theirs| self.scan.bytes(theirs)));
        let cutouts = self.confidence.cut_out(&spans.collect::<Vec<_>>());
        let row = |(finding, cutout): (&&Finding, Option<Vec<u8>>)| {
            let (ours, seen) = self.texts(finding);
            let line = self.listing.line_of(finding.ours.start) + 1;
            let picture = |png| {
                format!(
                    "<img alt=\"\" src=\"data:image/png;base64,{}\">",
                    base64::prelude::BASE64_STANDARD.encode(png)
                )
            };
            vec![
                format!("<span class=\"{0}\">&nbsp;{0}&nbsp;</span>", word(finding)),
                format!("<a href=\"#L{line}\">{line}</a>"),
                format!("<code>{}</code>", escape(ours)),
                cutout.map_or(String::new(), picture),
                format!("<code>{}</code>", escape(&seen)),
                self.page(finding).map_or(String::new(), |page| page.to_string()),
            ]
        };
        let head = [
            "",
            "Line",
            "Listing",
            if self.confidence.is_blind() { "" } else { "On the page" },
            "Read as",
            "Page",
        ];
        let table = markup::table(&head, shown.iter().zip(cutouts).map(row));
        match all.len() {
            0 => String::new(),
            1..=MOST_SPOTS => format!("<h2>To be looked at</h2>{table}"),
            count => format!("<h2>To be looked at: the first {MOST_SPOTS} of {count}</h2>{table}"),
        }
    }

    pub fn html(&self, listing_name: &str, scan_name: &str, is_strict: bool) -> String {
        let counts = CLASSES
            .map(|(class, word)| {
                format!("<span class=\"{word}\">&nbsp;{word} {}&nbsp;</span>", self.count(class))
            })
            .join(" ");
        let head = format!(
            "<tr><th></th><th>{}</th><th></th><th>{}</th></tr>",
            escape(listing_name),
            escape(scan_name)
        );
        let body = format!(
            "{}<p>{counts}</p><p>{}</p>{}<h2>Side by side</h2><table class=\"sides\">{head}\n{}</table>",
            markup::verdict(self.succeeded(is_strict), &self.verdict()),
            self.conditions().join("<br>"),
            self.spots(),
            self.sides()
        );
        markup::page(&format!("{listing_name} against {scan_name}"), &body)
    }
}
