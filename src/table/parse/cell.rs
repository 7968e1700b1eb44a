//! The number in one cell, with a decimal point or a decimal comma.

use crate::card::number;
use crate::diagnostic::{Diagnostic, Place};

pub const GIVE_THE_MARK: &str = "give the decimal mark in the deck: DECIMAL=',' or DECIMAL='.'";

pub fn is_missing(cell: &str) -> bool {
    cell.is_empty() || ["NA", "NAN", "#N/A", "."].iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a number such as `1.5-2` could as well be a range. A printed exponent has two digits, after a fraction or one figure.
pub fn is_like_range(cell: &str) -> bool {
    let Some((low, high)) = cell.rsplit_once('-').filter(|(_, high)| !high.starts_with('0')) else {
        return false;
    };
    low.replace(',', ".").parse().is_ok_and(|low: f64| high.len() == 1 || low >= 10.0)
}

/// What stands for a workbook's formula that has no stored value.
pub const UNCALCULATED: &str = "=FORMULA";

/// Whether a cell is a reading, or could have been one.
pub fn is_damaged(cell: &&str) -> bool {
    let letters = cell.bytes().filter(u8::is_ascii_alphabetic).count();
    is_missing(cell)
        || is_number(cell)
        || cell.bytes().filter(u8::is_ascii_digit).count() * 2 > cell.len()
        || (letters == 1 && cell.starts_with(|c: char| c.is_ascii_digit()) && cell.contains('.'))
}

/// The error for a cell that `marks` cannot read.
pub fn fault(place: &Place, text: &str, marks: Marks) -> Diagnostic {
    match both_ways(text) {
        _ if text == UNCALCULATED => place.error(
            "this cell is a formula with no stored value",
            "open the workbook in a spreadsheet program, let it calculate, and save it",
        ),
        [Some(_), Some(_)] => {
            place.error(format!("in '{text}', the mark may be decimal or may group thousands"), GIVE_THE_MARK)
        }
        [None, None] => place.error(
            format!("'{text}' is not a number"),
            number::remedy(text) + "; a missing reading is blank, NA or NaN",
        ),
        _ => place.error(
            format!("'{text}' does not have this table's decimal mark, '{}'", char::from(marks.decimal)),
            "use one decimal mark throughout",
        ),
    }
}

/// How a table writes its numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Marks {
    pub decimal: u8,
    /// Whether the other of point and comma is known to group thousands.
    pub grouped: bool,
}

impl Marks {
    fn other(self) -> char {
        if self.decimal == b'.' { ',' } else { '.' }
    }

    pub fn parse(self, cell: &str) -> Option<f64> {
        if self.decimal == b'.'
            && let Some(value) = number::parse(cell)
        {
            return Some(value);
        }
        let (whole, fraction) = cell.split_at(cell.find(char::from(self.decimal)).unwrap_or(cell.len()));
        let whole = match whole.chars().find(|&c| c == self.other() || " '\u{2019}".contains(c)) {
            None => whole.to_string(),
            Some(mark) if is_grouped(whole, mark) && (self.grouped || mark != self.other()) => {
                whole.replace(mark, "")
            }
            Some(_) => return None,
        };
        if fraction.contains(self.other()) {
            return None;
        }
        number::parse(&(whole + &fraction.replace(',', ".")))
    }
}

/// Whether `whole` is digits in threes with `mark` between them.
fn is_grouped(whole: &str, mark: char) -> bool {
    let mut groups = whole.trim_start_matches(['-', '+']).split(mark);
    let digits = |group: &str| group.bytes().all(|b| b.is_ascii_digit());
    let first = groups.next().unwrap_or("");
    (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && groups.all(|g| g.len() == 3 && digits(g))
}

/// The cell's value with a decimal point, and with a decimal comma.
pub fn both_ways(cell: &str) -> [Option<f64>; 2] {
    let first = |mark: u8| cell.bytes().position(|byte| byte == mark);
    let last = |mark: u8| cell.bytes().rposition(|byte| byte == mark);
    let is_mixed_up = last(b',') > first(b'.') && last(b'.') > first(b',');
    if is_mixed_up || !cell.starts_with(|c: char| c.is_ascii_digit() || "+-.,&".contains(c)) {
        return [None, None];
    }
    [b'.', b','].map(|decimal| Marks { decimal, grouped: true }.parse(cell))
}

pub fn is_number(cell: &str) -> bool {
    number::parse(cell).is_some() || both_ways(cell) != [None, None] || cell == UNCALCULATED
}
