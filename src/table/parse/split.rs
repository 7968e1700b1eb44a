//! A table's text to lines, and a line to cells that keep their columns.

use crate::table::clock;
use std::ops::Range;

/// A quoted cell may go on for this many bytes beyond its line.
const LONGEST_QUOTE: usize = 4000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Mark(u8),
    Blanks,
}

/// In order of preference, where two split a table equally well.
pub const SEPARATORS: [Separator; 5] = [
    Separator::Mark(b'\t'),
    Separator::Mark(b';'),
    Separator::Mark(b','),
    Separator::Mark(b'|'),
    Separator::Blanks,
];

#[derive(Clone, Copy, Debug)]
pub struct TextLine<'a> {
    pub number: usize,
    pub text: &'a str,
}

impl<'a> TextLine<'a> {
    /// The text after the mark, if the line is a comment.
    pub fn comment(&self) -> Option<&'a str> {
        let text = self.text.trim_start();
        let is_spreadsheet_error =
            || ["#N/A", "#DIV/0", "#VALUE", "#REF", "#NUM", "#NAME"].iter().any(|e| text.starts_with(e));
        let marked = text.starts_with(['#', '!', '%']) && !is_spreadsheet_error() || text.starts_with("//");
        marked.then(|| text.trim_start_matches(['#', '!', '%', '/']))
    }

    /// Whether it starts as a row would whose first cell is an id such as `#3`.
    pub fn starts_with_hash_id(&self) -> bool {
        let Some(id) = self.text.trim_start().strip_prefix('#') else { return false };
        let after = id.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '-');
        id.starts_with(|c: char| c.is_ascii_digit()) && after.starts_with([',', ';', '\t', '|', ' '])
    }

    /// Whether the line holds nothing but separators and rules.
    pub fn is_empty(&self) -> bool {
        let nothing = |b: u8| b" \t\x0c,;|\"".contains(&b);
        self.text.bytes().all(nothing) || self.text.bytes().all(|b| nothing(b) || b"-=_+:".contains(&b))
    }
}

/// A place in a text of whole lines, and the lines from there on. A quoted cell may hold line ends.
pub struct CellCursor<'a> {
    rest: &'a str,
    /// That of the next line.
    pub number: usize,
    /// The bytes at the end that wait for the next piece of the file, since a quoted cell might run on into it.
    reserve: usize,
    has_quotes: bool,
}

impl<'a> CellCursor<'a> {
    pub fn new(text: &'a str, number: usize, ends_the_file: bool) -> Self {
        let has_quotes = memchr::memchr(b'"', text.as_bytes()).is_some();
        Self {
            rest: text,
            number,
            reserve: if ends_the_file || !has_quotes { 0 } else { 2 * LONGEST_QUOTE },
            has_quotes,
        }
    }

    pub fn is_spent(&self) -> bool {
        self.rest.len() <= self.reserve
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    /// Passes some lines, which have this many bytes with their ends.
    pub fn pass(&mut self, lines: usize, length: usize) {
        self.rest = self.rest.get(length..).unwrap_or_default();
        self.number += lines;
    }

    /// Passes the lines before the next that holds `byte`.
    pub fn pass_lines_without(&mut self, byte: u8) {
        let bytes = self.rest.as_bytes();
        let before = &bytes[..memchr::memchr(byte, bytes).unwrap_or(bytes.len())];
        self.number += memchr::memchr_iter(b'\n', before).count();
        self.rest = &self.rest[memchr::memrchr(b'\n', before).map_or(0, |end| end + 1)..];
    }
}

impl<'a> Iterator for CellCursor<'a> {
    type Item = TextLine<'a>;

    fn next(&mut self) -> Option<TextLine<'a>> {
        let rest = Some(self.rest).filter(|rest| !rest.is_empty())?;
        let first_end = memchr::memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len());
        let length = self.has_quotes.then(|| quoted_line_end(rest, first_end)).flatten().unwrap_or(first_end);
        let line = TextLine { number: self.number, text: &rest[..length] };
        self.number += rest[first_end..length].matches('\n').count();
        self.pass(1, length + 1);
        Some(line)
    }
}

/// Where a line really ends, if a cell opens a quote on it and a later line closes that cell.
fn quoted_line_end(rest: &str, length: usize) -> Option<usize> {
    let is_edge = |byte: Option<&u8>| byte.is_none_or(|b| b",;\t|\n".contains(b));
    let line = &rest[..length];
    let bytes = rest.as_bytes();
    if line.matches('"').count().is_multiple_of(2) {
        return None;
    }
    let open = line.rmatch_indices('"').map(|(at, _)| at).find(|&at| is_edge(bytes[..at].last()))?;
    let close = length + closing_quote(&bytes[length..bytes.len().min(length + LONGEST_QUOTE)])?;
    let is_ditto = is_edge(rest[open + 1..].trim_start_matches(' ').as_bytes().first());
    let next = rest[length..].lines().nth(1).unwrap_or("");
    let marks = |line: &str| line.matches([',', ';', '\t', '|']).count();
    let is_row = |line: &str| line.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    // A stray quote must not swallow the rows below it.
    let swallows = is_ditto || is_row(line) && is_row(next) && marks(line) == marks(next);
    (!swallows && is_edge(bytes.get(close + 1)))
        .then(|| rest[close..].find('\n').map_or(rest.len(), |end| close + end))
}

fn closing_quote(bytes: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += bytes[at..].iter().position(|&b| b == b'"')?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// Fills `cells` with the byte range of each cell, without its quotes and outer blanks.
pub fn split(line: &str, separator: Separator, cells: &mut Vec<Range<usize>>) {
    let bytes = line.as_bytes();
    let is_blank = |b: u8| b == b' ' || (b == b'\t' && separator != Separator::Mark(b'\t'));
    let ends_cell = |b: u8| match separator {
        Separator::Mark(mark) => b == mark,
        Separator::Blanks => is_blank(b),
    };
    let skip = |from: usize, over: &dyn Fn(u8) -> bool| {
        from + bytes[from..].iter().take_while(|&&b| over(b)).count()
    };
    cells.clear();
    let mut at = 0;
    while at <= bytes.len() {
        let start = skip(at, &is_blank);
        let commented = matches!(bytes.get(start..), Some([b'#' | b'!', b' ', ..])) && !cells.is_empty();
        if separator == Separator::Blanks && (start == bytes.len() || commented) {
            break;
        }
        let close = (bytes.get(start) == Some(&b'"')).then(|| closing_quote(&bytes[start + 1..])).flatten();
        let is_lone = |quote: usize| {
            let before = bytes[..quote].iter().rfind(|&&b| ends_cell(b) || !is_blank(b));
            let after = bytes[quote + 1..].iter().find(|&&b| ends_cell(b) || !is_blank(b));
            [before, after].into_iter().all(|byte| byte.is_none_or(|&b| ends_cell(b)))
        };
        // Two quotes that each fill a cell are ditto marks.
        let close = close.filter(|length| !(is_lone(start) && is_lone(start + 1 + length)));
        let from = close.map_or(start, |length| start + length + 2);
        let end = from + bytes[from..].iter().position(|&b| ends_cell(b)).unwrap_or(bytes.len() - from);
        let quoted = close.is_some() && bytes[from..end].iter().all(|&b| is_blank(b));
        let cell = if quoted { skip(start + 1, &is_blank)..from - 1 } else { start..end };
        cells.push(cell.start..cell.start + bytes[cell].trim_ascii_end().len());
        at = end + 1;
    }
    if separator == Separator::Blanks {
        join_dates_to_times(line, cells);
    }
}

/// Between blanks, `2024-03-01 12:30:05 PM UTC` is one cell.
fn join_dates_to_times(line: &str, cells: &mut Vec<Range<usize>>) {
    if !line.contains(':') {
        return;
    }
    let mut at = 0;
    while at < cells.len() {
        if line[cells[at].clone()].contains(':') {
            let is_stamp =
                |first: usize, last: usize| clock::is_stamp(&line[cells[first].start..cells[last].end]);
            let ends_time = |last: usize| clock::is_suffix(&line[cells[last].clone()]);
            let suffixes = (at + 1..cells.len()).take(2).take_while(|&last| ends_time(last)).count();
            let last = (at..=at + suffixes).rfind(|&last| is_stamp(at, last)).unwrap_or(at);
            let first = (at.saturating_sub(4)..at).find(|&first| is_stamp(first, last)).unwrap_or(at);
            cells[first].end = cells[last].end;
            cells.drain(first + 1..=last);
            at = first;
        }
        at += 1;
    }
}

pub fn cells(line: &str, separator: Separator) -> Vec<&str> {
    let mut ranges = Vec::new();
    split(line, separator, &mut ranges);
    ranges.into_iter().map(|range| &line[range]).collect()
}
