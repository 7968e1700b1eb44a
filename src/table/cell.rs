//! The number in one cell, with a decimal point or a decimal comma.

use crate::card::number;

pub fn is_missing(cell: &str) -> bool {
    cell.is_empty() || ["NA", "NAN"].iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// How a table writes its numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Marks {
    pub decimal: u8,
    /// Whether the other of point and comma is known to group thousands.
    pub grouped: bool,
}

impl Marks {
    pub const PLAIN: Self = Self { decimal: b'.', grouped: false };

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
    let points = cell.find('.');
    let commas = cell.find(',');
    let is_mixed_up = points.is_some() && cell.rfind('.') > commas && cell.rfind(',') > points;
    if is_mixed_up || !cell.starts_with(|c: char| c.is_ascii_digit() || "+-.,&".contains(c)) {
        return [None, None];
    }
    [b'.', b','].map(|decimal| Marks { decimal, grouped: true }.parse(cell))
}

pub fn is_number(cell: &str) -> bool {
    number::parse(cell).is_some() || both_ways(cell) != [None, None]
}

/// What a table's cells show of its marks.
#[derive(Default)]
pub struct Evidence {
    /// Cells that make sense only with a decimal point, and only with a decimal comma.
    votes: [usize; 2],
    grouped: bool,
    /// Whether some cell, such as `1,250`, makes sense both ways.
    doubtful_comma: bool,
}

impl Evidence {
    pub fn add(&mut self, cell: &str) {
        match both_ways(cell) {
            [Some(point), Some(comma)] => self.doubtful_comma |= point != comma && cell.contains(','),
            [None, None] => {}
            [point, _] => {
                self.votes[usize::from(point.is_none())] += 1;
                self.grouped |= cell.contains(if point.is_some() { ',' } else { '.' });
            }
        }
    }

    /// Semicolons separate cells where commas are decimal, so they settle a doubt.
    pub fn verdict(&self, semicolons: bool) -> Marks {
        let [points, commas] = self.votes;
        let comma = commas > points || (points == 0 && self.doubtful_comma && semicolons);
        Marks { decimal: if comma { b',' } else { b'.' }, grouped: self.grouped }
    }
}
