//! Reading under a FORMAT. Blanks in a number are zeros, and the decimal point may be implied.

use super::cursor::{Cursor, Step};
use super::{Edit, Field, Format, Kind, Value};
use crate::card::{Card, Feed, from_latin1, number};
use crate::diagnostic::{Diagnostic, Log, Place, brief};
use nom::branch::alt;
use nom::character::complete::{char, digit0, digit1, one_of};
use nom::combinator::{all_consuming, opt, recognize};
use nom::sequence::preceded;
use nom::{IResult, Parser};
use std::ops::Range;
use std::sync::Arc;

#[derive(Debug)]
pub enum ReadError {
    /// No card was left.
    End,
    /// A field holds what its descriptor cannot read. The reader can go on to the next.
    Field(Diagnostic),
    /// The FORMAT does not suit the list.
    Format(String),
}

/// One READ statement in progress.
pub struct Reader {
    cursor: Cursor,
    card: Card,
    columns: Vec<u8>,
    last: Range<usize>,
    waiting: Option<Field>,
    /// Whether a comma ends a numeric field early, as it did on DEC's machines.
    pub commas_end_fields: bool,
    /// Whether a number has been taken from a line with nothing on it.
    pub has_read_blank_line: bool,
}

impl Reader {
    /// Takes the first card.
    pub fn new(format: Arc<Format>, hopper: &mut dyn Feed) -> Result<Self, ReadError> {
        let card = hopper.feed().ok_or(ReadError::End)?;
        Ok(Self {
            cursor: Cursor::new(format),
            columns: card.columns(),
            card,
            last: 0..1,
            waiting: None,
            commas_end_fields: false,
            has_read_blank_line: false,
        })
    }

    /// Has blanks in a number ignored, as in FORTRAN 77, until the FORMAT says BZ.
    pub fn ignore_blanks(&mut self) {
        self.cursor.blanks_are_zeros = false;
    }

    /// The field that the next item will be read under.
    pub fn upcoming(&mut self, hopper: &mut dyn Feed) -> Result<Field, ReadError> {
        if self.waiting.is_none() {
            self.waiting = self.advance(true, hopper)?;
        }
        self.waiting.ok_or(ReadError::End)
    }

    /// The place of the field read last.
    pub fn place(&self) -> Place {
        self.card.field(self.last.start + 1, self.last.len())
    }

    /// Whether the field read last was all blanks.
    pub fn was_blank(&self) -> bool {
        self.last.clone().all(|column| self.columns.get(column).is_none_or(|&b| b == b' '))
    }

    /// Reads the next list item. Under `A` the value is the field's text, whatever the item's kind.
    pub fn get(&mut self, kind: Kind, hopper: &mut dyn Feed, log: &mut Log) -> Result<Value, ReadError> {
        let field = self.upcoming(hopper)?;
        self.waiting = None;
        if field.letter == b'Q' {
            return Ok(Value::Integer(self.columns.len().saturating_sub(self.cursor.column) as i64));
        }
        if field.is_text() || (field.letter == b'G' && matches!(kind, Kind::Text(_))) {
            let usual_width = if let Kind::Text(length) = kind { length } else { 8 };
            return self.take(if field.width == 0 { usual_width } else { field.width }).map(Value::Text);
        }
        let mut text = from_latin1(&self.take(field.width)?);
        self.has_read_blank_line |= self.card.is_blank();
        if let Some(comma) = text.find(',').filter(|_| self.commas_end_fields) {
            text.truncate(comma);
            self.cursor.column = self.last.start + comma + 1;
        }
        if self.card.text().contains('\t') {
            log.push(self.card.whole().warning(
                "this card is read by column but holds a tab, which is taken to stop every 8 columns",
                "replace the tabs by blanks",
            ));
        }
        let read = |text: &str| match (field.letter, kind) {
            (b'I' | b'G', Kind::Integer) | (b'I', Kind::Number) => Ok(integer(text).map(Value::Integer)),
            (b'F' | b'E' | b'D' | b'G', Kind::Real | Kind::Number) => {
                Ok(real(text, field, self.cursor.scale).map(Value::Real))
            }
            (b'L' | b'G', Kind::Logical) => Ok(logical(text).map(Value::Logical)),
            (b'O' | b'Z', _) => Ok(bits(text, field)),
            _ => {
                let kind = if let Kind::Text(_) = kind {
                    "CHARACTER".into()
                } else {
                    format!("{kind:?}").to_uppercase()
                };
                Err(ReadError::Format(format!("an item of type {kind} cannot be read under {field}")))
            }
        };
        let squeezed = read(&text.replace(' ', ""))?;
        let zeros = self.cursor.blanks_are_zeros && kind != Kind::Logical;
        let value = if zeros { read(&blanks_to_zeros(&text))? } else { squeezed.clone() };
        let Some(value) = value else {
            return Err(ReadError::Field(self.bad_field(&text, field, kind, squeezed.is_some())));
        };
        if squeezed.is_some_and(|other| other != value) && !field.is_bits() {
            let shown = match value {
                Value::Integer(n) => n.to_string(),
                Value::Real(x) => brief(x),
                _ => String::new(),
            };
            log.push(self.place().warning(
                format!("blanks are zeros, so '{text}' under {field} is read as {shown}"),
                format!("if that is not meant, end the number in column {}", self.last.end),
            ));
        }
        Ok(value)
    }

    /// Acts on what follows the last item. Gives back the format, whose H fields now hold what was read.
    pub fn finish(mut self, hopper: &mut dyn Feed) -> Result<Arc<Format>, ReadError> {
        self.advance(false, hopper)?;
        Ok(self.cursor.format)
    }

    fn bad_field(&self, text: &str, field: Field, kind: Kind, blanks_at_fault: bool) -> Diagnostic {
        let columns = format!("columns {}-{}", self.last.start + 1, self.last.end);
        let hint = number::remedy(text.trim());
        let remedy = match kind {
            _ if blanks_at_fault => format!("blanks are zeros: end the number in column {}", self.last.end),
            _ if field.is_bits() => "punch octal digits under O, and hexadecimal ones under Z".into(),
            Kind::Logical => "punch T or F".into(),
            _ if hint.starts_with("the letter") => hint,
            Kind::Integer => format!(
                "punch a whole number that ends in column {}, and check that no field is shifted",
                self.last.end
            ),
            _ => {
                format!("keep one number within {columns}, and check that no field is shifted")
            }
        };
        self.place().error(format!("'{text}' in {columns} cannot be read as {field}"), remedy)
    }

    fn take(&mut self, width: usize) -> Result<Vec<u8>, ReadError> {
        self.last = self.cursor.take(width).map_err(ReadError::Format)?;
        Ok(self.last.clone().map(|column| self.columns.get(column).copied().unwrap_or(b' ')).collect())
    }

    fn advance(&mut self, more: bool, hopper: &mut dyn Feed) -> Result<Option<Field>, ReadError> {
        loop {
            match self.cursor.step(more).map_err(ReadError::Format)? {
                Step::Field(field) => return Ok(Some(field)),
                Step::Done => return Ok(None),
                Step::NextRecord => {
                    self.card = hopper.feed().ok_or(ReadError::End)?;
                    self.columns = self.card.columns();
                }
                Step::Text(index) => {
                    if let Edit::Text(old) = &self.cursor.format.edits[index] {
                        let new = self.take(old.len())?;
                        Arc::make_mut(&mut self.cursor.format).edits[index] = Edit::Text(new);
                    }
                }
            }
        }
    }
}

/// Blanks become zeros, but for those that lead the number or its exponent's sign.
fn blanks_to_zeros(text: &str) -> String {
    let text = text.trim_start();
    match text.split_once(['E', 'e', 'D', 'd']) {
        Some((mantissa, exponent)) if exponent.contains(['+', '-', '&']) => {
            format!("{mantissa}E{}", exponent.trim_start()).replace(' ', "0")
        }
        _ => text.replace(' ', "0"),
    }
}

fn integer(text: &str) -> Option<i64> {
    if matches!(text, "" | "+" | "-" | "&") { Some(0) } else { text.replacen('&', "+", 1).parse().ok() }
}

fn bits(text: &str, field: Field) -> Option<Value> {
    let radix = if field.letter == b'O' { 8 } else { 16 };
    u128::from_str_radix(&format!("0{text}"), radix).ok().map(|bits| Value::Bits(bits, u128::BITS))
}

fn logical(text: &str) -> Option<bool> {
    match text.trim_start_matches('.').chars().next() {
        Some('T' | 't') => Some(true),
        Some('F' | 'f') | None => Some(false),
        _ => None,
    }
}

/// `[sign] digits ["." digits] [("E" | "D") [sign] digits | sign digits]`, where any digits may be absent.
fn real(text: &str, field: Field, scale: i32) -> Option<f64> {
    let sign = || one_of("+-&");
    let exponent =
        alt((preceded(one_of("EeDdQ"), recognize((opt(sign()), digit1))), recognize((sign(), digit1))));
    let parsed: IResult<&str, _> =
        all_consuming((opt(sign()), digit0, opt(preceded(char('.'), digit0)), opt(exponent))).parse(text);
    let (_, (sign, whole, fraction, exponent)) = parsed.ok()?;
    let implied = if fraction.is_some() { 0 } else { field.digits.unwrap_or(0) as i64 };
    let power = exponent.map_or(Some(-i64::from(scale)), integer)?.saturating_sub(implied);
    let value: f64 = format!("0{whole}.{}e{power}", fraction.unwrap_or("")).parse().ok()?;
    value.is_finite().then_some(if sign == Some('-') { -value } else { value })
}
