//! Writing under a FORMAT.

use super::cursor::{Cursor, Step};
use super::{Edit, Field, Format, Value};
use std::sync::Arc;

/// Bytes of one WRITE that may wait in a writer.
pub const MOST_PENDING: usize = 64 << 20;

/// One WRITE statement in progress.
pub struct Writer {
    cursor: Cursor,
    waiting: Option<Field>,
    record: Vec<u8>,
    records: Vec<Vec<u8>>,
    bytes: usize,
    /// Whether what rounds to zero loses its minus sign, as in FORTRAN 77.
    pub zero_has_no_sign: bool,
}

impl Writer {
    pub fn new(format: Arc<Format>) -> Self {
        Self {
            cursor: Cursor::new(format),
            waiting: None,
            record: Vec::new(),
            records: Vec::new(),
            bytes: 0,
            zero_has_no_sign: false,
        }
    }

    /// The field that the next item will be written under.
    pub fn upcoming(&mut self) -> Result<Field, String> {
        if self.waiting.is_none() {
            self.waiting = self.advance(true)?;
        }
        self.waiting.ok_or_else(|| "the FORMAT has no field for this list item".into())
    }

    pub fn put(&mut self, value: &Value) -> Result<(), String> {
        let field = self.upcoming()?;
        self.waiting = None;
        let scale = self.cursor.scale;
        let plus = self.cursor.plus_signs;
        let text = match (field.letter, value) {
            (b'A' | b'R' | b'G', Value::Text(text)) => {
                let width = if field.width == 0 { text.len() } else { field.width };
                let padding = vec![b' '; width.saturating_sub(text.len())];
                let start = if field.letter == b'R' { text.len().saturating_sub(width) } else { 0 };
                return self.place(&[&padding, &text[start..][..width.min(text.len())]].concat());
            }
            (b'I', &Value::Integer(n)) => integer(n, field.width, field.digits.unwrap_or(1), plus),
            (b'O' | b'Z', &Value::Bits(pattern, length)) => bits(pattern, length, field),
            (b'G', &Value::Integer(n)) => integer(n, field.width, 1, plus),
            (b'L' | b'G', &Value::Logical(truth)) => fit(if truth { "T" } else { "F" }, field.width),
            (b'F' | b'E' | b'D' | b'G', &Value::Real(x)) => {
                let is_zero = |size: String| {
                    size.contains('0')
                        && size
                            .split(['E', 'D'])
                            .next()
                            .is_some_and(|digits| digits.bytes().all(|b| b" .0".contains(&b)))
                };
                let drops_sign =
                    self.zero_has_no_sign && x.is_sign_negative() && is_zero(real(-x, field, scale, false)?);
                real(if drops_sign { -x } else { x }, field, scale, plus)?
            }
            (_, value) => {
                let kind = match value {
                    Value::Integer(_) | Value::Bits(..) => "an INTEGER",
                    Value::Real(_) => "a REAL",
                    Value::Logical(_) => "a LOGICAL",
                    Value::Text(_) => "a text",
                };
                return Err(format!("{kind} item cannot be written under {field}"));
            }
        };
        self.place(text.as_bytes())
    }

    /// Fills the next field with asterisks, for an item that has no value of its kind.
    pub fn put_unknown(&mut self) -> Result<(), String> {
        let width = self.upcoming()?.width;
        self.waiting = None;
        self.place(&vec![b'*'; width])
    }

    /// Writes the text that follows the last item, and gives the records.
    pub fn finish(&mut self) -> Result<Vec<Vec<u8>>, String> {
        self.advance(false)?;
        self.records.push(std::mem::take(&mut self.record));
        Ok(std::mem::take(&mut self.records))
    }

    /// Whether the last record is to be left open, once the WRITE is finished.
    pub fn stays_on_line(&self) -> bool {
        self.cursor.stays_on_line
    }

    fn advance(&mut self, more: bool) -> Result<Option<Field>, String> {
        loop {
            match self.cursor.step(more)? {
                Step::Field(field) => return Ok(Some(field)),
                Step::Done => return Ok(None),
                Step::NextRecord => {
                    self.bytes += self.record.len() + size_of::<Vec<u8>>();
                    if self.bytes > MOST_PENDING {
                        return Err(format!(
                            "one WRITE passes the output limit of {} MiB",
                            MOST_PENDING >> 20
                        ));
                    }
                    self.records.push(std::mem::take(&mut self.record));
                }
                Step::Text(index) => {
                    if let Edit::Text(text) = &self.cursor.format.clone().edits[index] {
                        self.place(text)?;
                    }
                }
            }
        }
    }

    fn place(&mut self, text: &[u8]) -> Result<(), String> {
        let columns = self.cursor.take(text.len())?;
        if self.record.len() < columns.end {
            self.record.resize(columns.end, b' ');
        }
        self.record[columns].copy_from_slice(text);
        Ok(())
    }
}

fn fit(text: &str, width: usize) -> String {
    if text.len() > width { "*".repeat(width) } else { format!("{text:>width$}") }
}

fn sign(negative: bool, plus: bool) -> &'static str {
    match (negative, plus) {
        (true, _) => "-",
        (false, true) => "+",
        (false, false) => "",
    }
}

fn integer(n: i64, width: usize, least: usize, plus: bool) -> String {
    if n == 0 && least == 0 {
        return " ".repeat(width);
    }
    fit(&format!("{}{:0least$}", sign(n < 0, plus), n.unsigned_abs()), width)
}

/// A word of `length` bits. Unless the field gives its least digits, zeros lead and the high digits that
/// have no room are dropped, as the period's machines did it.
fn bits(pattern: u128, length: u32, field: Field) -> String {
    let is_octal = field.letter == b'O';
    let least = field.digits.unwrap_or(length.div_ceil(if is_octal { 3 } else { 4 }) as usize);
    let digits = if is_octal { format!("{pattern:0least$o}") } else { format!("{pattern:0least$X}") };
    let dropped = if field.digits.is_none() { digits.len().saturating_sub(field.width) } else { 0 };
    fit(&digits[dropped..], field.width)
}

/// `x` as `1PEw.d` writes it.
pub fn exponential(x: f64, width: usize, digits: usize) -> String {
    let field = Field { letter: b'E', width, digits: Some(digits), exponent_digits: None };
    real(x, field, 1, false).unwrap_or_default()
}

fn real(x: f64, field: Field, scale: i32, plus: bool) -> Result<String, String> {
    let width = field.width;
    let digits = field.digits.unwrap_or(0);
    if !x.is_finite() {
        let sign = sign(x < 0.0, plus);
        let word = if width >= 8 + sign.len() { "Infinity" } else { "Inf" };
        return Ok(fit(&if x.is_nan() { "NaN".into() } else { format!("{sign}{word}") }, width));
    }
    let sign = sign(x.is_sign_negative(), plus);
    if field.letter == b'F' {
        return Ok(with_sign(sign, &fixed(x.abs(), digits, scale), width));
    }
    if field.letter == b'G' && digits > 0 {
        let power = if x == 0.0 { 1 } else { significant(x.abs(), digits).1 };
        if (0..=digits as i32).contains(&power) {
            let blanks = field.exponent_digits.unwrap_or(2) + 2;
            let text =
                with_sign(sign, &fixed(x.abs(), digits - power as usize, 0), width.saturating_sub(blanks));
            let fits = !text.is_empty() && !text.starts_with('*');
            return Ok(if fits { text + &" ".repeat(blanks) } else { "*".repeat(width) });
        }
    }
    if scale <= -(digits as i32) || scale > digits as i32 + 1 {
        return Err(format!("the scale factor {scale}P leaves {field} no digits to print"));
    }
    Ok(floating(x.abs(), field, scale).map_or("*".repeat(width), |text| with_sign(sign, &text, width)))
}

/// Joins the sign to digits that may start with their point. The zero before it needs a spare column.
fn with_sign(sign: &str, magnitude: &str, width: usize) -> String {
    let spare = sign.len() + magnitude.len() < width;
    let zero = if magnitude == "." || magnitude.starts_with('.') && spare { "0" } else { "" };
    fit(&format!("{sign}{zero}{magnitude}"), width)
}

/// The first `count` digits of `x`, correctly rounded, and the power of ten that goes with `0.digits`.
fn significant(x: f64, count: usize) -> (String, i32) {
    let text = format!("{x:.*e}", count - 1);
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.replace('.', ""), exponent.parse::<i32>().unwrap_or(0) + 1)
}

/// `x` times ten to the `scale`, with no zero before the point.
fn fixed(x: f64, decimals: usize, scale: i32) -> String {
    let digits = match usize::try_from(decimals as i32 + scale) {
        Ok(places) => format!("{x:.places$}").replace('.', ""),
        Err(_) => format!("{:.0}", x / 10f64.powi(-(decimals as i32 + scale))),
    };
    let digits = format!("{:0>decimals$}", digits.trim_start_matches('0'));
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    format!("{whole}.{fraction}")
}

/// The E or D form, or nothing if the exponent does not fit.
fn floating(x: f64, field: Field, scale: i32) -> Option<String> {
    let decimals = field.digits.unwrap_or(0) as i32;
    let (digits, power) = significant(x, (decimals + scale.min(1)) as usize);
    let mantissa = match usize::try_from(scale) {
        Ok(whole) => format!("{}.{}", &digits[..whole], &digits[whole..]),
        Err(_) => format!(".{}{digits}", "0".repeat(scale.unsigned_abs() as usize)),
    };
    let exponent = if x == 0.0 { 0 } else { power - scale };
    let letter = if field.letter == b'D' { "D" } else { "E" };
    match field.exponent_digits {
        Some(places) if exponent.abs().to_string().len() > places => None,
        Some(places) => Some(format!("{mantissa}{letter}{exponent:+0width$}", width = places + 1)),
        None if exponent.abs() > 99 => Some(format!("{mantissa}{exponent:+04}")),
        None => Some(format!("{mantissa}{letter}{exponent:+03}")),
    }
}
