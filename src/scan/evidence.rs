//! What the marks in one number's place show by themselves.

use super::discrepancy::{self, Ambiguity, Discrepancy};
use super::forms;
use super::stream::{self, Gap, MarkStream, Numeral};
use super::tolerance::{self, Tolerance};
use std::ops::Range;

pub enum Agreement {
    Same,
    Rounding,
    /// Its digits are all there, among slips; they are not all there; or some are others.
    Damaged(Discrepancy),
    Illegible(Discrepancy),
    Doubtful(Discrepancy),
}

impl Agreement {
    pub fn reading(&self) -> Option<&Discrepancy> {
        match self {
            Self::Same | Self::Rounding => None,
            Self::Damaged(reading) | Self::Illegible(reading) | Self::Doubtful(reading) => Some(reading),
        }
    }
}

/// Whether the marks are a number that OCR could hardly have made of ours by losing part of it.
fn is_sound_number(ours: &[u8], scan: &MarkStream, place: &Range<usize>) -> bool {
    let seen = &scan.marks[place.clone()];
    let Some((number, length)) = stream::number(seen, |at| scan.gaps[place.start + at] != Gap::None) else {
        return false;
    };
    let stands_alone = scan.gaps[place.start] != Gap::None && scan.gaps[place.end] != Gap::None;
    let is_fragment = ours.contains(&b'.') && !seen.contains(&b'.');
    let has_exponent = |text: &[u8]| text.len() >= forms::mantissa_length(text) + 3;
    let has_lost_exponent =
        has_exponent(ours) && !has_exponent(seen) && seen.len() > 2 && number.value != 0.0;
    // An E that was read as a digit leaves what looks like a Univac's number.
    let has_lost_letter =
        ours.len() == seen.len() && ours.contains(&b'E') && !seen.contains(&b'E') && has_exponent(seen);
    length == seen.len() && stands_alone && !has_lost_letter && !is_fragment && !has_lost_exponent
}

/// `scale` gives the size beside which the number could be a rounding error.
pub fn examine(
    ours: &[u8],
    number: Numeral,
    scan: &MarkStream,
    place: &Range<usize>,
    tolerance: Tolerance,
    scale: impl Fn() -> f64,
) -> Agreement {
    let seen = &scan.marks[place.clone()];
    if ours == seen {
        return Agreement::Same;
    }
    // A field that OCR has split is still the number.
    let clean = stream::number(seen, |_| false).filter(|found| found.1 == seen.len()).map(|found| found.0);
    // But one digit after the E's blank is the half of an exponent.
    let is_half = matches!(seen, [.., b'E' | b'D', _]) && scan.gaps[place.end - 1] != Gap::None;
    let clean = clean.filter(|_| !is_half);
    let mut reading = discrepancy::read(ours, number.value, seen);
    // Fewer places may be the printer's, but also digits that were lost.
    let is_cut =
        |theirs: Numeral| theirs.unit > 1.5 * number.unit && number.unit > 0.0 && !scan.ends_cleanly(place);
    if clean.is_some_and(|theirs| tolerance.agree(number, theirs) && !is_cut(theirs)) {
        return Agreement::Same;
    }
    let is_rounding = |theirs: Numeral| tolerance::is_rounding(number.value, theirs.value, &scale);
    let is_clean_zero = clean.is_some_and(|theirs| theirs.value == 0.0) && seen.len() <= 3;
    let is_exponential = |text: &[u8]| text.len() > 6 && text.contains(&b'E') && text.contains(&b'.');
    let is_unlike =
        reading.ambiguities.len() > 2 || is_clean_zero || !is_exponential(ours) && is_exponential(seen);
    if clean.is_some_and(|theirs| is_unlike && is_rounding(theirs)) {
        return Agreement::Rounding;
    }
    let is_near = reading.value.is_some_and(|theirs| tolerance.agree(number, theirs));
    if is_near {
        reading.ambiguities.clear();
    } else if reading.ambiguities.len() > 1 && reading.value.is_some_and(is_rounding) {
        return Agreement::Rounding;
    } else if tolerance.allowance(number) > 10.0 * number.unit && reading.ambiguities.len() > 1 {
        let matters = |ambiguity: &Ambiguity| {
            ambiguity.is_in_exponent
                || ambiguity.digits().is_none()
                || number.unit * 10f64.powi(ambiguity.after as i32 + 1) > tolerance.allowance(number)
        };
        reading.ambiguities.retain(matters);
    }
    if is_sound_number(ours, scan, place) && (reading.ambiguities.is_empty() || reading.unreadable != [0, 0])
    {
        // It is a sound number as it stands, and only marks that came or went would make it ours.
        let departures = if is_clean_zero && number.value != 0.0 {
            3
        } else {
            reading.unreadable.iter().sum::<usize>().max(1)
        };
        reading.ambiguities.extend(std::iter::repeat_n(
            Ambiguity { ours: None, seen: None, is_in_exponent: false, after: 0 },
            departures,
        ));
        return Agreement::Doubtful(Discrepancy { slips: 0, unreadable: [0, 0], ..reading });
    }
    by_legibility(reading, number)
}

fn by_legibility(mut reading: Discrepancy, number: Numeral) -> Agreement {
    // Where digits are lost, the others of that part may be paired amiss.
    let Discrepancy { unreadable, .. } = reading;
    let is_blurred = unreadable[0] + usize::from(reading.has_lost_point)
        > usize::from(matches!(reading.ambiguities[..], [] | [Ambiguity { seen: Some(_), .. }]))
        || 2 * (reading.slips + unreadable[0]) > reading.digits.max(5);
    reading.ambiguities.retain(|ambiguity| !ambiguity.is_in_exponent || unreadable[1] == 0);
    match (reading.ambiguities.is_empty(), unreadable) {
        (true, [0, lost]) if lost == 0 || number.value == 0.0 => Agreement::Damaged(reading),
        (false, _) if !is_blurred => Agreement::Doubtful(reading),
        _ => Agreement::Illegible(reading),
    }
}
