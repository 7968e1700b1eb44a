//! How the marks in a number's place depart from it, character by character.

use super::glyph;
use super::stream::{self, Number};

/// A departure that could be either a misreading or a real difference.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    /// Our digit, the one seen, and how many of the mantissa's digits follow; none for the exponent's.
    Digit(u8, u8, Option<usize>),
    Sign,
    /// A digit more or fewer before the point.
    Length,
}

#[derive(Default)]
pub struct Reading {
    /// Departures that only OCR could have made.
    pub slips: usize,
    /// Digits that are lost, or are some mark that is like no digit.
    pub unreadable: usize,
    pub digits: usize,
    pub doubts: Vec<Doubt>,
    /// Our number with each doubt settled the scan's way.
    pub value: Option<Number>,
    pub cost: u32,
}

fn substitution(ours: u8, seen: u8) -> u32 {
    match () {
        () if ours == seen => 0,
        () if glyph::resembles(ours, seen) => 2,
        () if ours.is_ascii_digit() && seen.is_ascii_digit() => {
            if glyph::are_twins(ours, seen) {
                4
            } else {
                5
            }
        }
        () if b"+-".contains(&ours) && b"+-".contains(&seen) => 4,
        () if ours.is_ascii_digit() && !seen.is_ascii_alphabetic() && seen.is_ascii() => 9,
        () => 7,
    }
}

/// The cost of a mark that is on one side only.
fn surplus(mark: u8) -> u32 {
    match mark {
        b'0'..=b'9' => 8,
        b'E' | b'D' | b'-' => 6,
        b'.' | b'+' => 3,
        _ => 5,
    }
}

/// The index of one of our characters, and the mark seen for it. Either may be absent.
type Pair = (Option<usize>, Option<u8>);

/// The cheapest pairing of our characters with those seen, and its cost.
fn pairing(ours: &[u8], seen: &[u8]) -> (Vec<Pair>, u32) {
    // Numbers of one form pair off from the right, with no search.
    let (lost, added) = (ours.len().saturating_sub(seen.len()), seen.len().saturating_sub(ours.len()));
    let is_like = |(a, b): (&u8, &u8)| {
        a == b
            || [a, b].iter().all(|mark| mark.is_ascii_digit())
            || [a, b].iter().all(|mark| b"+-".contains(mark))
    };
    if matches!([&ours[..lost], &seen[..added]].concat()[..], [] | [b'-'])
        && ours[lost..].iter().zip(&seen[added..]).all(is_like)
    {
        let sign = (lost + added > 0).then(|| ((lost > 0).then_some(0), (added > 0).then_some(b'-')));
        let pairs = (lost..ours.len()).zip(&seen[added..]).map(|(at, &mark)| (Some(at), Some(mark)));
        let cost: u32 = ours[lost..].iter().zip(&seen[added..]).map(|(a, b)| 5 * u32::from(a != b)).sum();
        return (sign.into_iter().chain(pairs).collect(), cost);
    }
    let width = seen.len() + 1;
    let mut costs = vec![0; (ours.len() + 1) * width];
    let moves = |costs: &[u32], i: usize, j: usize| {
        let paired = (i > 0 && j > 0)
            .then(|| (costs[(i - 1) * width + j - 1] + substitution(ours[i - 1], seen[j - 1]), 1, 1));
        let lost = (i > 0).then(|| (costs[(i - 1) * width + j] + surplus(ours[i - 1]), 1, 0));
        let added = (j > 0).then(|| (costs[i * width + j - 1] + surplus(seen[j - 1]), 0, 1));
        [paired, lost, added].into_iter().flatten().min_by_key(|step: &(u32, usize, usize)| step.0)
    };
    for cell in 1..costs.len() {
        costs[cell] = moves(&costs, cell / width, cell % width).map_or(0, |step| step.0);
    }
    let (mut i, mut j, mut pairs) = (ours.len(), seen.len(), Vec::new());
    while let Some((_, back, left)) = moves(&costs, i, j) {
        (i, j) = (i - back, j - left);
        pairs.push(((back == 1).then_some(i), (left == 1).then(|| seen[j])));
    }
    pairs.reverse();
    (pairs, costs[costs.len() - 1])
}

pub fn read(ours: &[u8], seen: &[u8]) -> Reading {
    let mantissa = (1..ours.len()).find(|&at| b"ED+-".contains(&ours[at])).unwrap_or(ours.len());
    let point = ours.iter().position(|&mark| mark == b'.').unwrap_or(mantissa);
    let digits_after = |at: usize| {
        (at < mantissa).then(|| ours[at + 1..mantissa].iter().filter(|mark| mark.is_ascii_digit()).count())
    };
    let (pairs, cost) = pairing(ours, seen);
    let mut reading = Reading {
        cost,
        digits: ours.iter().filter(|mark| mark.is_ascii_digit()).count(),
        ..Reading::default()
    };
    let (mut text, mut next) = (Vec::new(), 0);
    for (at, seen) in pairs {
        next = at.map_or(next, |at| at + 1);
        // Only in a number with no exponent can the part before the point be of any length.
        let may_grow = mantissa == ours.len() && next <= point;
        let is_padded = ours[..point].ends_with(b"0")
            && point <= 2
            && !ours[..point - 1].iter().any(u8::is_ascii_digit)
            && point < ours.len();
        let (kept, doubt) = match (at.map(|at| ours[at]), seen.map(|seen| (seen, glyph::digit_for(seen)))) {
            (Some(mark), Some((seen, _))) if mark == seen => {
                text.push(mark);
                continue;
            }
            (Some(mark), Some((seen, _))) if glyph::resembles(mark, seen) => (Some(mark), None),
            (Some(mark @ b'0'..=b'9'), Some((_, Some(digit)))) => {
                (Some(digit), Some(Doubt::Digit(mark, digit, digits_after(next - 1))))
            }
            (Some(b'+' | b'-'), Some((sign @ (b'+' | b'-'), _))) => (Some(sign), Some(Doubt::Sign)),
            (Some(b'-'), None) => (None, Some(Doubt::Sign)),
            (None, Some((b'-', _))) if text.is_empty() && ours[0] != b'-' => (Some(b'-'), Some(Doubt::Sign)),
            (Some(b'0'), None) if is_padded && next == point => (Some(b'0'), None),
            (Some(b'0'..=b'9'), None)
                if may_grow && ours[..point].iter().filter(|mark| mark.is_ascii_digit()).count() > 1 =>
            {
                (None, Some(Doubt::Length))
            }
            (None, Some((digit @ b'1'..=b'9', _))) if may_grow => (Some(digit), Some(Doubt::Length)),
            (None, Some((b'0', _))) if may_grow && !text.is_empty() && !is_padded => {
                (Some(b'0'), Some(Doubt::Length))
            }
            (mark, _) => {
                reading.unreadable += usize::from(mark.is_some_and(|mark| mark.is_ascii_digit()));
                (mark, None)
            }
        };
        text.extend(kept);
        reading.slips += usize::from(doubt.is_none());
        reading.doubts.extend(doubt);
    }
    reading.value = stream::number(&text, |_| false).map(|found| found.0);
    reading
}

/// Our value as the scan's printer would have written it, if `seen` is clear enough to show a form other than ours.
pub fn in_their_form(ours: &[u8], value: f64, seen: &[u8]) -> Option<Vec<u8>> {
    let shape = |text: &[u8]| {
        let (point, letter) = (
            text.iter().position(|&mark| mark == b'.')?,
            text.iter().rposition(|&mark| mark == b'E').filter(|at| (3..=4).contains(&(text.len() - at))),
        );
        Some((
            letter.unwrap_or(text.len()).checked_sub(point + 1)?,
            letter.is_some(),
            letter.is_some() && text[..point].iter().all(|mark| b"-0O".contains(mark)),
        ))
    };
    let (decimals, has_exponent, starts_with_zero) =
        shape(seen).filter(|&theirs| Some(theirs) != shape(ours) && (1..17).contains(&theirs.0))?;
    if !has_exponent {
        return Some(format!("{value:.decimals$}").into_bytes()).filter(|text| text.len() < 40);
    }
    let text = format!("{:.*e}", decimals - usize::from(starts_with_zero), value.abs());
    let (digits, power) = text.split_once('e')?;
    let (digits, shift) = if starts_with_zero {
        (format!("0.{}", digits.replace('.', "")), i32::from(value != 0.0))
    } else {
        (digits.into(), 0)
    };
    Some(
        format!("{}{digits}E{:+03}", if value < 0.0 { "-" } else { "" }, power.parse::<i32>().ok()? + shift)
            .into_bytes(),
    )
}
