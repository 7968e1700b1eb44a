//! A quick way through the commonest rows: plain numbers, one to each column.

use super::split::Separator;
use rayon::prelude::*;

/// The bytes that a thread reads at a time.
const SHARE: usize = 1 << 16;

/// The number at the head of `text` and its length, if it has at most 15 digits and no exponent. The digits
/// and their power of ten are then both exact, so one division rounds correctly (Clinger, 1990).
/// Nothing, too, near the end of the text: a window of fixed length lets the loop be unrolled.
#[inline(always)]
fn short_decimal(text: &[u8]) -> Option<(f64, usize)> {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let window: &[u8; 18] = text.first_chunk()?;
    let mut digits = 0;
    let mut first_decimal = None;
    let mut is_negative = false;
    for (at, &byte) in window.iter().enumerate() {
        let digit = u64::from(byte).wrapping_sub(b'0'.into());
        match byte {
            _ if digit <= 9 => digits = 10 * digits + digit as i64,
            b'.' if first_decimal.is_none() => first_decimal = Some(at + 1),
            b'-' if at == 0 => is_negative = true,
            _ => {
                let count = at - usize::from(is_negative) - usize::from(first_decimal.is_some());
                let size = digits as f64 / POWERS.get(at - first_decimal.unwrap_or(at))?;
                let is_short = (1..=15).contains(&count) && !byte.eq_ignore_ascii_case(&b'e');
                return is_short.then_some((if is_negative { -size } else { size }, at));
            }
        }
    }
    None
}

#[inline(never)]
fn any_number(text: &[u8]) -> Option<(f64, usize)> {
    fast_float2::parse_partial(text).ok().filter(|found: &(f64, usize)| found.0.is_finite())
}

/// The length of a cell that is not wanted, if it is no word and has no quotes.
#[inline]
fn passed_over(text: &[u8], separator: Separator) -> Option<usize> {
    let is_numeric = |byte: u8| byte.is_ascii_digit() || matches!(byte, b'.' | b'-' | b'+' | b'e' | b'E');
    let length = text.iter().position(|&byte| !is_numeric(byte)).unwrap_or(text.len());
    (length > 0 || separator != Separator::Blanks).then_some(length)
}

/// Adds to the `columns` that are `Some` from the line that heads `text`, and gives the line's length with its end.
/// Nothing if the line is in any way unusual, which leaves it to the careful reader; some cells may have been added.
#[inline(always)]
fn read(text: &[u8], separator: Separator, columns: &mut [Option<Vec<f64>>]) -> Option<usize> {
    let skip_blanks = |mut at: usize| {
        while text.get(at) == Some(&b' ') {
            at += 1;
        }
        at
    };
    let mut at = skip_blanks(0);
    let last = columns.len().checked_sub(1)?;
    for (column, values) in columns.iter_mut().enumerate() {
        let length = match values {
            Some(values) => {
                let (value, length) = short_decimal(&text[at..]).or_else(|| any_number(&text[at..]))?;
                values.push(value);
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
pub struct PlainForm<'a> {
    pub separator: Separator,
    pub width: usize,
    pub wanted: &'a [usize],
}

impl PlainForm<'_> {
    fn stretch(&self, text: &[u8]) -> Stretch {
        let mut all: Vec<Option<Vec<f64>>> =
            (0..self.width).map(|column| self.wanted.contains(&column).then(Vec::new)).collect();
        let mut rows = 0;
        let mut bytes = 0;
        while bytes < text.len()
            && let Some(length) = read(&text[bytes..], self.separator, &mut all)
        {
            rows += 1;
            bytes += length;
            if rows == 4 {
                all.iter_mut().flatten().for_each(|values| values.reserve(5 * text.len() / bytes));
            }
        }
        all.iter_mut().flatten().for_each(|values| values.truncate(rows));
        let take = |(index, column): (usize, &usize)| match self.wanted[index + 1..].contains(column) {
            true => all[*column].clone(),
            false => all[*column].take(),
        };
        let columns = self.wanted.iter().enumerate().filter_map(take).collect();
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
        stretches.truncate(
            stretches.iter().position(|stretch| !stretch.is_whole).map_or(usize::MAX, |last| last + 1),
        );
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
        fn the_quick_way_reads_what_the_careful_one_does(cell in "[-+]?[0-9]{0,18}[.]?[0-9]{0,18}([eE.:/é-][0-9]{0,3})?") {
            let careful = crate::card::number::parse(&cell);
            let is_plain = careful.is_some() && cell.bytes().all(|byte| byte == b'.' || byte.is_ascii_digit());
            for text in [cell.clone(), format!("{cell}\n{}", "7".repeat(18))] {
                let mut columns = [Some(Vec::new())];
                let length = super::read(text.as_bytes(), super::Separator::Blanks, &mut columns);
                let quick = length.and(columns[0].as_ref()).map(|values| values[0]);
                if quick.is_some() || is_plain {
                    prop_assert_eq!(quick.map(f64::to_bits), careful.map(f64::to_bits));
                }
            }
        }
    }
}
