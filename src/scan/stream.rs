//! A text as its characters without the spacing, divided into numbers and words.

use super::glyph;
use std::ops::Range;

/// Longer words and runs of digits are cut.
const MOST_LENGTH: usize = 40;

/// A printed number.
#[derive(Clone, Copy, Debug)]
pub struct Numeral {
    pub value: f64,
    /// A unit in the last printed place; zero for an integer, and for IBM's bare `0.`.
    pub unit: f64,
}

#[derive(Clone, Debug)]
pub struct Lexeme {
    pub span: Range<usize>,
    pub number: Option<Numeral>,
}

/// What comes before a character.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    None,
    Blank,
    /// Three blanks or more.
    Wide,
    Line,
}

pub struct MarkStream<'a> {
    text: &'a str,
    pub marks: Vec<u8>,
    /// One more than the marks, for the end.
    pub gaps: Vec<Gap>,
    offsets: Vec<u32>,
    /// The byte at which each line starts.
    lines: Vec<u32>,
    /// The first mark of each page but the first.
    pages: Vec<usize>,
    pub tokens: Vec<Lexeme>,
}

/// The number at the head of `marks`, and its length. `is_apart` says whether a blank comes before a mark:
/// one may stand for an exponent's plus sign.
pub fn number(marks: &[u8], is_apart: impl Fn(usize) -> bool) -> Option<(Numeral, usize)> {
    let joined = |at: usize| marks.get(at).copied().filter(|_| at == 0 || !is_apart(at));
    let digits = |from: usize| {
        (from..MOST_LENGTH).take_while(|&at| joined(at).is_some_and(|mark| mark.is_ascii_digit())).count()
    };
    let sign = usize::from(matches!(marks.first()?, b'-' | b'+'));
    let point = sign + digits(sign);
    let has_point = joined(point) == Some(b'.');
    let decimals = if has_point { digits(point + 1) } else { 0 };
    let end = point + usize::from(has_point) + decimals;
    if point == sign && decimals == 0 {
        return None;
    }
    let is_digit = |at: usize| marks.get(at).is_some_and(u8::is_ascii_digit);
    let exponent = match (joined(end), joined(end + 1)) {
        (Some(b'E' | b'D'), Some(b'+' | b'-' | b'&')) if digits(end + 2) > 0 => {
            end + 2..end + 2 + digits(end + 2)
        }
        (Some(b'E' | b'D'), Some(b'0'..=b'9')) => end + 1..end + 1 + digits(end + 1),
        (Some(b'E' | b'D'), None) if has_point && is_digit(end + 1) && digits(end + 2) > 0 => {
            end + 1..end + 3
        }
        // Three digits drop the E, and a Univac always does.
        (Some(b'+' | b'-'), _)
            if decimals > 0
                && (2..=3).contains(&digits(end + 1))
                && joined(end + 1 + digits(end + 1)) != Some(b'.') =>
        {
            end + 1..end + 1 + digits(end + 1)
        }
        _ => end..end,
    };
    // Where the next field touches, the exponent has its usual two digits.
    let exponent = if exponent.len() > 3 || joined(exponent.end) == Some(b'.') {
        exponent.start..exponent.end.min(exponent.start + 2)
    } else {
        exponent
    };
    let size = marks[exponent.clone()].iter().fold(0, |size, digit| 10 * size + i32::from(digit - b'0'));
    let power = if marks[exponent.start - 1] == b'-' { -size } else { size };
    let value = std::str::from_utf8(&marks[..end]).ok()?.parse::<f64>().ok()? * 10f64.powi(power);
    let is_exact =
        value == 0.0 && (decimals == 0 || !exponent.is_empty()) || (!has_point && exponent.is_empty());
    let unit = if is_exact { 0.0 } else { 10f64.powi(power - decimals as i32) };
    value.is_finite().then_some((Numeral { value, unit }, exponent.end))
}

impl<'a> MarkStream<'a> {
    /// The text is shorter than 4 GiB.
    pub fn new(text: &'a str) -> Self {
        let mut stream = Self {
            text,
            marks: Vec::new(),
            gaps: Vec::new(),
            offsets: Vec::new(),
            lines: vec![0],
            pages: Vec::new(),
            tokens: Vec::new(),
        };
        let mut gap = Gap::Line;
        let mut skip_to = 0;
        for (offset, c) in text.char_indices() {
            // Rules and leaders are of no help, and OCR makes anything of them.
            let run = if offset >= skip_to && "-_=*.".contains(c) {
                text[offset..].bytes().take_while(|&byte| char::from(byte) == c).count()
            } else {
                0
            };
            if run > 3 {
                skip_to = offset + run;
            }
            if c == '\x0c' {
                stream.pages.push(stream.marks.len());
                gap = Gap::Line;
            } else if c == '\n' {
                stream.lines.push(offset as u32 + 1);
                gap = Gap::Line;
            } else if c.is_whitespace() || c.is_control() || offset < skip_to {
                let is_wide = text[offset..].starts_with("   ");
                gap = gap.max(if is_wide { Gap::Wide } else { Gap::Blank });
            } else {
                stream.marks.push(glyph::fold(c));
                stream.gaps.push(std::mem::replace(&mut gap, Gap::None));
                stream.offsets.push(offset as u32);
            }
        }
        stream.gaps.push(Gap::Line);
        stream.divide();
        stream
    }

    fn divide(&mut self) {
        let mut at = 0;
        while at < self.marks.len() {
            let open_word = self.tokens.last_mut().filter(|last| {
                last.number.is_none() && self.gaps[at] == Gap::None && last.span.len() < MOST_LENGTH
            });
            // A digit after a letter is part of a name, such as LAMBDA1.
            let is_in_name = open_word.is_some()
                && (self.marks[at - 1].is_ascii_alphanumeric() || self.marks[at - 1] == b'_');
            let found =
                if is_in_name { None } else { number(&self.marks[at..], |k| self.gaps[at + k] != Gap::None) };
            let span = at..at + found.map_or(1, |found| found.1);
            at = span.end;
            match (found, open_word) {
                (None, Some(word)) => word.span.end = at,
                _ => self.tokens.push(Lexeme { span, number: found.map(|found| found.0) }),
            }
        }
    }

    /// The bytes of the text that these marks span.
    pub fn bytes(&self, marks: &Range<usize>) -> Range<usize> {
        self.offsets[marks.start] as usize
            ..self.text.ceil_char_boundary(self.offsets[marks.end - 1] as usize + 1)
    }

    pub fn excerpt(&self, marks: &Range<usize>) -> &str {
        &self.text[self.bytes(marks)]
    }

    /// The index of the line that holds a mark.
    pub fn line_of(&self, mark: usize) -> usize {
        self.lines.partition_point(|&start| start <= self.offsets[mark]) - 1
    }

    /// Whether no stray mark touches the end of these marks.
    pub fn ends_cleanly(&self, marks: &Range<usize>) -> bool {
        self.gaps[marks.end] != Gap::None || b"-,)".contains(&self.marks[marks.end])
    }

    pub fn offset(&self, mark: usize) -> usize {
        self.offsets[mark] as usize
    }

    /// The number of the page that holds a mark, from 1. Form feeds part the pages.
    pub fn page_of(&self, mark: usize) -> usize {
        self.pages.partition_point(|&start| start <= mark) + 1
    }

    /// The marks, cut where a page starts.
    pub fn by_page(&self, marks: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let cuts = &self.pages[self.page_of(marks.start) - 1..self.page_of(marks.end - 1) - 1];
        let starts = [marks.start].into_iter().chain(cuts.iter().copied());
        starts
            .zip(cuts.iter().copied().chain([marks.end]))
            .map(|(start, end)| start..end)
            .filter(|page| !page.is_empty())
    }

    pub fn line_count(&self) -> usize {
        self.lines.len()
    }

    /// A line's first byte, and its text.
    pub fn line(&self, index: usize) -> (usize, &str) {
        let start = self.lines[index] as usize;
        (
            start,
            self.text[start..self.lines.get(index + 1).map_or(self.text.len(), |&next| next as usize)]
                .trim_end(),
        )
    }
}
