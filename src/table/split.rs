//! A table's text to lines, and a line to cells that keep their columns.

use std::ops::Range;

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
pub struct Line<'a> {
    pub number: usize,
    /// The byte of the file at which the line starts.
    pub start: usize,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    /// The text after the mark, if the line is a comment.
    pub fn comment(&self) -> Option<&'a str> {
        let text = self.text.trim_start();
        let spreadsheet_error =
            ["#N/A", "#DIV/0", "#VALUE", "#REF", "#NUM", "#NAME"].iter().any(|e| text.starts_with(e));
        let marked = text.starts_with(['#', '!', '%']) && !spreadsheet_error || text.starts_with("//");
        marked.then(|| text.trim_start_matches(['#', '!', '%', '/']))
    }

    /// Whether the line holds nothing but separators and rules.
    pub fn is_empty(&self) -> bool {
        let nothing = |b: u8| b" \t\x0c,;|\"".contains(&b);
        self.text.bytes().all(nothing) || self.text.bytes().all(|b| nothing(b) || b"-=_+:".contains(&b))
    }
}

/// The lines of `text[bytes]`, numbered from `number`. A quoted cell may hold line ends.
pub fn lines(text: &str, bytes: Range<usize>, mut number: usize) -> impl Iterator<Item = Line<'_>> {
    let mut start = bytes.start;
    let quotes = text[bytes.clone()].contains('"');
    std::iter::from_fn(move || {
        let rest = text.get(start..bytes.end).filter(|rest| !rest.is_empty())?;
        let mut length = rest.find('\n').unwrap_or(rest.len());
        let mut cards = 1;
        if quotes && let Some(end) = quoted_line_end(rest, length) {
            cards += rest[..end].matches('\n').count();
            length = end;
        }
        let line = Line { number, start, text: &rest[..length] };
        start = start + length + 1;
        number = number + cards;
        Some(line)
    })
}

/// Where a line really ends, if a cell opens a quote on it and a later line closes that cell.
fn quoted_line_end(rest: &str, length: usize) -> Option<usize> {
    let is_edge = |byte: Option<&u8>| byte.is_none_or(|b| b",;\t|\n".contains(b));
    let line = &rest[..length];
    let bytes = rest.as_bytes();
    if line.matches('"').count().is_multiple_of(2) {
        return None;
    }
    let opens = line.match_indices('"').any(|(at, _)| is_edge(bytes[..at].last()));
    let close = length + closing_quote(&bytes[length..bytes.len().min(length + 4000)])?;
    (opens && is_edge(bytes.get(close + 1)))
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

/// Between blanks, `2024-03-01 12:30:05 PM` is one cell.
fn join_dates_to_times(line: &str, cells: &mut Vec<Range<usize>>) {
    if !line.contains(':') {
        return;
    }
    cells.dedup_by(|next, cell| {
        let first = &line[cell.clone()];
        let second = &line[next.clone()];
        let date_then_time = !first.contains(':') && second.contains(':');
        let half_day = ["AM", "PM"].iter().any(|half| half.eq_ignore_ascii_case(second));
        let joined = (date_then_time || half_day) && super::clock::is_stamp(&line[cell.start..next.end]);
        if joined {
            cell.end = next.end;
        }
        joined
    });
}

pub fn cells(line: &str, separator: Separator) -> Vec<&str> {
    let mut ranges = Vec::new();
    split(line, separator, &mut ranges);
    ranges.into_iter().map(|range| &line[range]).collect()
}
