//! What the marks in one number's place show by themselves.

use super::Class;
use super::reading::{self, Doubt, Reading};
use super::stream::{self, Gap, Number, Stream};
use super::tolerance::{self, Tolerance};
use std::ops::Range;

pub enum Evidence {
    Plain(Class),
    Rounding,
    Doubtful(Reading),
}

/// `scale` gives the size beside which the number could be a rounding error.
pub fn examine(
    ours: &[u8],
    number: Number,
    scan: &Stream,
    place: &Range<usize>,
    tolerance: Tolerance,
    scale: impl Fn() -> f64,
) -> Evidence {
    let seen = &scan.marks[place.clone()];
    if ours == seen {
        return Evidence::Plain(Class::Agree);
    }
    // A field that OCR has split is still the number.
    let clean = stream::number(seen, |_| false).filter(|found| found.1 == seen.len()).map(|found| found.0);
    if clean.is_some_and(|theirs| tolerance.agree(number, theirs)) {
        return Evidence::Plain(Class::Agree);
    }
    // IBM's blank for a plus is no damage.
    let mut seen = seen.to_vec();
    if let [.., b'E' | b'D', b'0'..=b'9', _] = seen[..]
        && scan.gaps[place.end - 2] == Gap::Blank
    {
        seen.insert(seen.len() - 2, b'+');
    }
    let seen = &seen[..];
    let mut reading = reading::read(ours, seen);
    let is_rounding = |theirs: Number| tolerance::is_rounding(number.value, theirs.value, &scale);
    let is_clean_zero = clean.is_some_and(|theirs| theirs.value == 0.0) && seen.len() <= 3;
    let is_exponential = |text: &[u8]| text.len() > 6 && text.contains(&b'E') && text.contains(&b'.');
    if clean.is_some_and(|theirs| {
        (reading.doubts.len() > 2 || is_clean_zero || !is_exponential(ours) && is_exponential(seen))
            && is_rounding(theirs)
    }) {
        return Evidence::Rounding;
    }
    if let Some(other) = reading::in_their_form(ours, number.value, seen)
        .map(|text| reading::read(&text, seen))
        .filter(|other| other.cost + 8 < reading.cost)
    {
        reading = other;
    }
    if reading.value.is_some_and(|theirs| tolerance.agree(number, theirs)) {
        reading.doubts.clear();
    } else if reading.doubts.len() > 1 && reading.value.is_some_and(is_rounding) {
        return Evidence::Rounding;
    } else if tolerance.allowance(number) > 10.0 * number.unit && reading.doubts.len() > 1 {
        let matters = |after: usize| number.unit * 10f64.powi(after as i32 + 1) > tolerance.allowance(number);
        reading.doubts.retain(|doubt| !matches!(doubt, Doubt::Digit(_, _, Some(after)) if !matters(*after)));
    }
    let is_whole = scan.gaps[place.start] != Gap::None
        && scan.gaps[place.end] != Gap::None
        && scan.gaps[place.start + 1..place.end].iter().filter(|&&gap| gap != Gap::None).count()
            <= usize::from(seen.contains(&b'E'));
    if clean.is_some() && is_whole && (reading.doubts.is_empty() || reading.unreadable > 0) {
        // It is a sound number as it stands, and only marks that came or went would make it ours.
        let departures = if is_clean_zero && number.value != 0.0 { 3 } else { reading.unreadable.max(1) };
        reading.doubts.extend(std::iter::repeat_n(Doubt::Length, departures));
        (reading.slips, reading.unreadable) = (0, 0);
    }
    match (reading.doubts.is_empty(), reading.unreadable) {
        (true, lost) if lost == 0 || (lost == 1 && reading.digits > 3) => Evidence::Plain(Class::Damaged),
        (true, _) => Evidence::Plain(Class::Illegible),
        (false, _) => Evidence::Doubtful(reading),
    }
}
