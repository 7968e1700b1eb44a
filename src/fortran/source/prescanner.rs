//! A statement without its blanks, in capitals, with its text constants set aside. Every character still
//! knows its card and column.

use crate::card::format::Format;
use crate::card::{Card, from_latin1};
use crate::diagnostic::{Diagnostic, Log, Place, Result};
use crate::fortran::Language;
use std::sync::Arc;

const MOST_DEPTH: usize = 64;

#[derive(Clone, Copy)]
pub struct SourceColumn {
    pub byte: u8,
    /// The card's index.
    pub card: usize,
    pub column: usize,
}

/// Part of a statement, counted from its end as a parser sees it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub from_end: usize,
    pub length: usize,
}

/// How a text constant was written, and so where it lies in a numeric word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fill {
    Quoted,
    Hollerith,
    /// CDC's `nL` and `nR`, which fill the word with zeros.
    Left,
    Right,
}

#[derive(Clone)]
pub struct Literal {
    pub text: Vec<u8>,
    pub fill: Fill,
}

/// The statements of some cards, before they are squeezed.
pub struct Joined {
    pub label: Option<u32>,
    pub columns: Vec<SourceColumn>,
}

/// What the characters of a statement mean.
#[derive(Clone, Copy)]
pub struct Rules {
    pub language: Language,
    /// Whether `$` is a letter. If not it parts statements, as on BRLESC and the CDC.
    pub has_dollar_names: bool,
}

pub struct Text {
    pub label: Option<u32>,
    /// A text constant is its index in `literals`, between quotes. A quoted constant in bits, such as
    /// `'1F'X`, is `"X1F"`.
    pub squeezed: String,
    pub literals: Vec<Literal>,
    /// The body of a FORMAT statement.
    pub format: Option<Arc<Format>>,
    origins: Vec<SourceColumn>,
    start: SourceColumn,
    cards: Arc<[Card]>,
}

impl Text {
    pub fn whole(&self) -> Span {
        Span { from_end: self.squeezed.len(), length: self.squeezed.len() }
    }

    /// Where the whole statement stands.
    pub fn whole_place(&self) -> Place {
        self.place(self.whole())
    }

    /// Its names and numbers.
    pub fn tokens(&self) -> impl Iterator<Item = &str> {
        self.squeezed.split(|c: char| !c.is_ascii_alphanumeric() && c != '$' && c != '_')
    }

    /// Whether it starts with this word, and a blank follows. Only there does a blank mean something.
    pub fn opens_with_word(&self, word: &str) -> bool {
        let ends = self.origins.get(word.len() - 1).zip(self.origins.get(word.len()));
        self.squeezed.starts_with(word)
            && ends.is_some_and(|(last, next)| (last.card, last.column + 1) != (next.card, next.column))
    }

    /// Whether it assigns to Univac's FLD. A statement function of that name would use its first dummy.
    pub fn assigns_field(&self) -> bool {
        let first = self.tokens().nth(1).unwrap_or("");
        let is_used =
            first.starts_with(char::is_alphabetic) && self.tokens().skip(2).any(|token| token == first);
        self.squeezed.starts_with("FLD(") && !is_used
    }

    /// The span with its letters in the case in which they were typed.
    pub fn as_typed(&self, span: Span) -> String {
        let origins = self.origins.iter().skip(self.origins.len().saturating_sub(span.from_end));
        origins.take(span.length).map(|origin| char::from(origin.byte)).collect()
    }

    /// As much of the span as lies on one card.
    pub fn place(&self, span: Span) -> Place {
        let start = self.origins.len().saturating_sub(span.from_end);
        let past_end =
            self.origins.last().map_or(self.start, |last| SourceColumn { column: last.column + 1, ..*last });
        let first = self.origins.get(start).copied().unwrap_or(past_end);
        let last = self
            .origins
            .iter()
            .skip(start)
            .take(span.length)
            .filter(|origin| origin.card == first.card)
            .map(|origin| origin.column)
            .max();
        self.cards[first.card].place(first.column, last.unwrap_or(first.column) + 1 - first.column)
    }

    fn error(&self, at: SourceColumn, cause: impl Into<String>, remedy: &str) -> Diagnostic {
        self.cards[at.card].place(at.column, 1).error(cause, remedy)
    }

    fn push(&mut self, text: &str, origin: SourceColumn) {
        self.squeezed.push_str(text);
        self.origins.resize(self.squeezed.len(), origin);
    }

    fn push_literal(&mut self, text: Vec<u8>, fill: Fill, origin: SourceColumn) {
        self.push(&format!("'{}'", self.literals.len()), origin);
        self.literals.push(Literal { text, fill });
    }

    /// If an H, L or R here would open a Hollerith constant, where its count starts.
    fn hollerith_count(&self) -> Option<usize> {
        let before = self.squeezed.trim_end_matches(|c: char| c.is_ascii_digit());
        let opens = match before.as_bytes().last()? {
            b'(' | b',' | b'=' | b'/' | b'.' | b'+' | b'-' => true,
            b')' => before.contains("WRITE(") || before.contains("ENCODE("),
            // A repeat count in DATA, and not the size in REAL*8 H.
            b'*' => before.contains('/'),
            _ => false,
        };
        (opens && before.len() < self.squeezed.len()).then_some(before.len())
    }

    /// Takes the Hollerith constant whose H heads `rest`; gives the number of columns used.
    fn take_hollerith(&mut self, count_at: usize, rest: &[SourceColumn]) -> Result<usize> {
        let origin = self.origins[count_at];
        let count: usize = self.squeezed[count_at..].parse().unwrap_or(usize::MAX);
        let Some(literal) = rest[1..].get(..count).filter(|_| count > 0) else {
            return Err(self.error(
                origin,
                "this Hollerith count runs past the end of the statement",
                "count the characters again",
            ));
        };
        self.squeezed.truncate(count_at);
        self.origins.truncate(count_at);
        let fill = match rest[0].byte.to_ascii_uppercase() {
            b'L' => Fill::Left,
            b'R' => Fill::Right,
            _ => Fill::Hollerith,
        };
        self.push_literal(literal.iter().map(|column| column.byte).collect(), fill, origin);
        Ok(count + 1)
    }

    fn take_quoted(&mut self, rest: &[SourceColumn]) -> Result<usize> {
        let mut literal = Vec::new();
        let mut at = 1;
        let is_quote = |at: usize| rest.get(at).is_some_and(|column| column.byte == rest[0].byte);
        while !is_quote(at) || is_quote(at + 1) {
            let column = rest.get(at).ok_or_else(|| {
                self.error(rest[0], "this text has no closing quote", "close it before column 73")
            })?;
            literal.push(column.byte);
            at += 1 + usize::from(is_quote(at));
        }
        let letter = |at: usize| rest.get(at).map_or(b' ', |column| column.byte.to_ascii_uppercase());
        let is_digits = !literal.is_empty() && literal.iter().all(u8::is_ascii_hexdigit);
        let before = self
            .squeezed
            .strip_suffix(['O', 'X', 'Z'])
            .filter(|before| before.ends_with(|c: char| !c.is_ascii_alphanumeric()));
        if is_digits && b"OXZ".contains(&letter(at + 1)) && !letter(at + 2).is_ascii_alphanumeric() {
            self.push_bits(letter(at + 1), &literal, rest[0]);
            return Ok(at + 2);
        }
        match before
            .filter(|_| is_digits)
            .and_then(|before| self.squeezed.as_bytes().get(before.len()).copied())
        {
            Some(radix) => {
                self.squeezed.pop();
                self.push_bits(radix, &literal, rest[0]);
            }
            None => self.push_literal(literal, Fill::Quoted, rest[0]),
        }
        Ok(at + 1)
    }

    fn push_bits(&mut self, radix: u8, digits: &[u8], origin: SourceColumn) {
        let radix = if radix == b'O' { 'O' } else { 'X' };
        self.push(&format!("\"{radix}{}\"", from_latin1(digits).to_uppercase()), origin);
    }

    /// Takes DEC's `"177`, an octal constant whose quote is never closed.
    fn take_octal(&mut self, rest: &[SourceColumn]) -> Option<usize> {
        let digits: Vec<u8> = rest[1..]
            .iter()
            .map(|column| column.byte)
            .take_while(|byte| (b'0'..=b'7').contains(byte))
            .collect();
        let next_quote = rest.iter().skip(1).position(|column| column.byte == b'"');
        let is_closed =
            next_quote.is_some_and(|at| rest.get(at + 2).is_none_or(|next| !next.byte.is_ascii_digit()));
        (!digits.is_empty() && !is_closed).then(|| {
            self.push_bits(b'O', &digits, rest[0]);
            digits.len() + 1
        })
    }

    /// Whether a quote here parts a unit from a record's number, as in `READ (8'K)`.
    fn is_after_unit(&self, open: &[SourceColumn]) -> bool {
        let after_verb =
            ["READ(", "WRITE(", "FIND("].iter().filter_map(|verb| self.squeezed.rsplit_once(verb));
        let is_unit = |unit: &str| {
            unit.ends_with(|c: char| c.is_ascii_alphanumeric() || c == ')')
                && unit.matches('(').count() == unit.matches(')').count()
                && !unit.contains(['=', '\''])
        };
        open.len() == 1 && after_verb.into_iter().any(|(_, unit)| is_unit(unit))
    }

    /// Takes a FORMAT that has expressions in it, as DEC's `<N>`. The pieces between them become literals.
    fn take_varying_format(&mut self, rest: &[SourceColumn]) -> Option<usize> {
        let bytes: Vec<u8> = rest.iter().map(|column| column.byte).collect();
        let (pieces, length) = Format::split_at_expressions(&bytes)?;
        for (index, piece) in pieces.into_iter().enumerate() {
            if index % 2 == 0 {
                self.push_literal(bytes[piece].to_vec(), Fill::Quoted, rest[0]);
                continue;
            }
            for column in rest[piece].iter().filter(|column| column.byte.is_ascii_graphic()) {
                self.push(char::from(column.byte.to_ascii_uppercase()).encode_utf8(&mut [0; 4]), *column);
            }
        }
        Some(length)
    }

    /// Takes a FORMAT's body; nothing if this is an assignment to an array of that name.
    fn take_format(&mut self, rest: &[SourceColumn]) -> Result<Option<usize>> {
        let bytes: Vec<u8> = rest.iter().map(|column| column.byte).collect();
        let is_assignment = bytes.iter().position(|&b| b == b')').is_some_and(|close| {
            bytes[close + 1..].trim_ascii_start().starts_with(b"=")
                && !bytes[..close].iter().any(|b| b"Hh'\"".contains(b))
        });
        let parsed = Format::parse_head(&bytes)
            .or_else(|fault| Format::parse_head(&without_remarks(rest)).or(Err(fault)));
        if is_assignment && !parsed.as_ref().is_ok_and(|(format, _)| format.has_starred_text) {
            return Ok(None);
        }
        if let Some(length) = self.take_varying_format(rest) {
            return Ok(Some(length));
        }
        let last = bytes.trim_ascii_end().len() - 1;
        let remedy = "check the descriptors, and the count of each H field";
        let (format, length) =
            parsed.map_err(|fault| self.error(rest[fault.offset.min(last)], fault.cause, remedy))?;
        self.format = Some(format.into());
        Ok(Some(length))
    }

    /// Squeezes up to the end or to BRLESC's `$` between statements; gives the number of columns used.
    fn fill(&mut self, columns: &[SourceColumn], rules: Rules) -> Result<usize> {
        let is_job = rules.language == Language::Job;
        let mut open: Vec<SourceColumn> = Vec::new();
        let mut at = 0;
        while let Some(&column) = columns.get(at) {
            let rest = &columns[at..];
            let taken = match column.byte.to_ascii_uppercase() {
                b' ' | b'\t' => Some(1),
                b'!' => Some(rest.iter().take_while(|other| other.card == column.card).count()),
                b'$' if rules.has_dollar_names => None,
                b'$' | b';' if open.is_empty() => return Ok(at + 1),
                b'\'' if self.is_after_unit(&open) => {
                    self.push(",REC=", column);
                    Some(1)
                }
                b'"' if is_job && let Some(length) = self.take_octal(rest) => Some(length),
                // On a Univac it starts a remark, and on the 026 keypunch it is a quote.
                b'@' if open.is_empty() && !rest[1..].iter().any(|other| other.byte == b'@') => {
                    Some(rest.iter().take_while(|other| other.card == column.card).count())
                }
                b'%' if is_job
                    && self.squeezed.ends_with(|c: char| !c.is_ascii_alphanumeric())
                    && opens_builtin(rest) =>
                {
                    self.push("%", column);
                    Some(1)
                }
                b'\'' | b'"' | b'@' => Some(self.take_quoted(rest)?),
                b'H' | b'L' | b'R' if is_job => {
                    self.hollerith_count().map(|start| self.take_hollerith(start, rest)).transpose()?
                }
                b'(' | b'%' if self.squeezed == "FORMAT" => self.take_format(rest)?,
                _ => None,
            };
            if taken.is_none() {
                self.push_symbol(column, &mut open)?;
            }
            at += taken.unwrap_or(1);
        }
        match open.last() {
            Some(&column) => Err(self.error(column, "this parenthesis is never closed", "add the missing )")),
            None => Ok(at),
        }
    }

    fn push_symbol(&mut self, column: SourceColumn, open: &mut Vec<SourceColumn>) -> Result<()> {
        let commercial = open.last().is_some_and(|column| column.byte == b'%');
        let symbol = match column.byte {
            b'%' => b'(',
            b'<' if commercial => b')',
            b'#' => b'=',
            // IBM wrote a statement number among a CALL's arguments as &10.
            b'&' if !commercial && self.squeezed.contains("CALL") && self.squeezed.ends_with(['(', ',']) => {
                b'$'
            }
            b'&' => b'+',
            other => other.to_ascii_uppercase(),
        };
        match symbol {
            b'(' if open.len() == MOST_DEPTH => {
                return Err(self.error(
                    column,
                    format!("parentheses pass the limit of {MOST_DEPTH} levels"),
                    "split the statement",
                ));
            }
            b'(' => open.push(column),
            b')' if open.pop().is_none() => {
                return Err(self.error(
                    column,
                    "this parenthesis closes nothing",
                    "remove it, or add the missing (",
                ));
            }
            b'!'..=b'~' => {}
            _ => return Err(self.error(column, "this character is not in FORTRAN's alphabet", "retype it")),
        }
        self.push(char::from(symbol).encode_utf8(&mut [0; 4]), column);
        Ok(())
    }
}

/// The columns, with blanks for what follows a `!` outside quotes on its card.
fn without_remarks(columns: &[SourceColumn]) -> Vec<u8> {
    let mut is_quoted = false;
    let mut remarked = None;
    let kept = |column: &SourceColumn| {
        if remarked == Some(column.card) || (column.byte == b'!' && !is_quoted) {
            remarked = Some(column.card);
            return b' ';
        }
        is_quoted ^= column.byte == b'\'';
        column.byte
    };
    columns.iter().map(kept).collect()
}

/// Whether this `%` opens one of DEC's functions for arguments, and is not the 026 keypunch's parenthesis.
fn opens_builtin(rest: &[SourceColumn]) -> bool {
    let word: Vec<u8> = rest
        .iter()
        .map(|column| column.byte.to_ascii_uppercase())
        .filter(|&byte| byte != b' ')
        .take(7)
        .collect();
    ["%VAL(", "%REF(", "%LOC(", "%DESCR("].iter().any(|name| word.starts_with(name.as_bytes()))
}

/// The statements in the columns. A faulty one is left empty, so that its label still stands.
pub fn split(joined: &Joined, cards: &Arc<[Card]>, rules: Rules, log: &mut Log) -> Vec<Text> {
    let mut texts = Vec::new();
    let mut label = joined.label;
    let mut columns = &joined.columns[..];
    while let Some(&start) = columns.first() {
        let mut text = Text {
            label: label.take(),
            squeezed: String::new(),
            literals: vec![],
            format: None,
            origins: vec![],
            start,
            cards: cards.clone(),
        };
        let used = log.keep(text.fill(columns, rules));
        if used.is_none() {
            text.squeezed.clear();
            text.origins.clear();
        }
        columns = &columns[used.unwrap_or(columns.len())..];
        if !text.squeezed.is_empty() || text.label.is_some() {
            texts.push(text);
        }
    }
    texts
}
