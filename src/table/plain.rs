//! A quick way through the commonest rows: plain numbers, one to each column.

use super::split::Separator;
use rayon::prelude::*;

/// The bytes that a thread reads at a time.
const SHARE: usize = 1 << 16;

/// The number at the head of `text` and its length, if it has at most 15 digits and no exponent. The digits
/// and their power of ten are then both exact, so one division rounds correctly (Clinger, 1990).
#[inline]
fn short_decimal(text: &[u8]) -> Option<(f64, usize)> {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let sign = usize::from(*text.first()? == b'-');
    let mut at = sign;
    let mut digits = 0i64;
    let mut take_digits = |at: &mut usize| {
        let start = *at;
        while let Some(digit @ 0..=9) = text.get(*at).map(|byte| byte.wrapping_sub(b'0')) {
            digits = digits.wrapping_mul(10).wrapping_add(digit.into());
            *at += 1;
        }
        *at - start
    };
    let whole = take_digits(&mut at);
    let mut decimals = 0;
    if text.get(at) == Some(&b'.') {
        at += 1;
        decimals = take_digits(&mut at);
    }
    let is_short = (1..=15).contains(&(whole + decimals)) && !matches!(text.get(at), Some(b'e' | b'E'));
    is_short.then(|| (digits as f64 / POWERS[decimals] * if sign == 1 { -1.0 } else { 1.0 }, at))
}

/// The length of a cell that is not wanted, if it is no word and has no quotes.
#[inline]
fn passed_over(text: &[u8], separator: Separator) -> Option<usize> {
    let is_numeric = |byte: u8| byte.is_ascii_digit() || matches!(byte, b'.' | b'-' | b'+' | b'e' | b'E');
    let length = text.iter().position(|&byte| !is_numeric(byte)).unwrap_or(text.len());
    (length > 0 || separator != Separator::Blanks).then_some(length)
}

/// Fills the cells of `row` that are `Some` from the line that heads `text`, and gives the line's length with
/// its end. Nothing if the line is in any way unusual, which leaves it to the careful reader.
#[inline]
fn read(text: &[u8], separator: Separator, row: &mut [Option<f64>]) -> Option<usize> {
    let skip_blanks = |mut at: usize| {
        while text.get(at) == Some(&b' ') {
            at += 1;
        }
        at
    };
    let mut at = skip_blanks(0);
    let last = row.len().checked_sub(1)?;
    for (column, cell) in row.iter_mut().enumerate() {
        let length = match cell {
            Some(cell) => {
                let (value, length) = short_decimal(&text[at..]).or_else(|| {
                    fast_float2::parse_partial(&text[at..])
                        .ok()
                        .filter(|found: &(f64, usize)| found.0.is_finite())
                })?;
                *cell = value;
                length
            }
            None => passed_over(&text[at..], separator)?,
        };
        let next = skip_blanks(at + length);
        at = match (text.get(next), separator) {
            (Some(b'\n') | None, _) if column == last => return Some(next + 1),
            (Some(&byte), Separator::Mark(mark)) if byte == mark => skip_blanks(next + 1),
            (_, Separator::Blanks) if next > at + length => next,
            _ => return None,
        };
    }
    // The line may end in a separator.
    (text.get(at) == Some(&b'\n')).then_some(at + 1)
}

/// Plain rows that follow one another.
pub struct Stretch {
    /// The wanted columns.
    pub columns: Vec<Vec<f64>>,
    pub rows: usize,
    pub bytes: usize,
    is_whole: bool,
}

/// What is wanted of each row.
#[derive(Clone, Copy)]
pub struct Form<'a> {
    pub separator: Separator,
    pub width: usize,
    pub wanted: &'a [usize],
}

impl Form<'_> {
    fn stretch(&self, text: &[u8]) -> Stretch {
        let mut row: Vec<Option<f64>> =
            (0..self.width).map(|column| self.wanted.contains(&column).then_some(0.0)).collect();
        let mut columns = vec![Vec::new(); self.wanted.len()];
        let mut rows = 0;
        let mut bytes = 0;
        while let Some(length) = text
            .get(bytes..)
            .filter(|rest| !rest.is_empty())
            .and_then(|rest| read(rest, self.separator, &mut row))
        {
            if rows == 16 {
                columns.iter_mut().for_each(|values| values.reserve(17 * text.len() / bytes));
            }
            columns
                .iter_mut()
                .zip(self.wanted)
                .for_each(|(values, &column)| values.push(row[column].unwrap_or(f64::NAN)));
            rows += 1;
            bytes += length;
        }
        Stretch { columns, rows, bytes, is_whole: bytes >= text.len() }
    }

    /// The plain rows that head `text`, of which at most so many `shares` are read, side by side.
    pub fn stretches(&self, mut text: &[u8], shares: usize) -> Vec<Stretch> {
        let mut next_share = || {
            let end = text
                .get(SHARE..)
                .and_then(|rest| memchr::memchr(b'\n', rest))
                .map_or(text.len(), |at| SHARE + at + 1);
            text.split_off(..end).filter(|share| !share.is_empty())
        };
        let all: Vec<&[u8]> = (0..shares).map_while(|_| next_share()).collect();
        let mut stretches: Vec<Stretch> = match all[..] {
            [only] => vec![self.stretch(only)],
            _ => all.par_iter().map(|share| self.stretch(share)).collect(),
        };
        stretches
            .truncate(stretches.iter().position(|own| !own.is_whole).map_or(usize::MAX, |last| last + 1));
        stretches
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    proptest! {
        #![proptest_config(Config { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn the_quick_way_reads_what_the_careful_one_does(cell in "[-+]?[0-9]{0,9}[.]?[0-9]{0,12}([eE.-][0-9]{0,3})?") {
            let mut row = [Some(0.0)];
            if super::read(cell.as_bytes(), super::Separator::Blanks, &mut row).is_some() {
                prop_assert_eq!(row[0].map(f64::to_bits), crate::card::number::parse(&cell).map(f64::to_bits));
            }
        }
    }
}
