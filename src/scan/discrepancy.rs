//! How the marks in a number's place depart from it, character by character.

use super::stream::{self, Numeral};
use super::{forms, glyph};

/// What it costs to suppose that the page has other places than we have.
const OTHER_PLACES: u32 = 9;

/// A departure that could be either a misreading or a real difference.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ambiguity {
    /// Our character, unless the scan has one more.
    pub ours: Option<u8>,
    /// The digit or the sign that is seen, with its index among the marks, unless the scan has one fewer.
    pub seen: Option<(u8, usize)>,
    pub is_in_exponent: bool,
    /// How many of the mantissa's digits follow.
    pub after: usize,
}

impl Ambiguity {
    /// Ours and the one seen, if it is one digit for another.
    pub fn digits(self) -> Option<(u8, u8)> {
        self.ours.zip(self.seen.map(|seen| seen.0)).filter(|(ours, _)| ours.is_ascii_digit())
    }
}

#[derive(Default)]
pub struct Discrepancy {
    /// Departures that only OCR could have made.
    pub slips: usize,
    /// Our digits that are shown by a letter or another mark.
    pub lettered: Vec<u8>,
    /// Digits that are lost, or are some mark that shows no digit: in the mantissa, and in the exponent.
    pub unreadable: [usize; 2],
    pub has_lost_point: bool,
    pub digits: usize,
    pub ambiguities: Vec<Ambiguity>,
    /// Our number with each doubt settled the scan's way.
    pub value: Option<Numeral>,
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

/// The index of one of our characters, and that of the mark seen for it. Either may be absent.
pub type Pair = (Option<usize>, Option<usize>);

/// The cheapest pairing of our characters with those seen, and its cost.
pub fn pairing(ours: &[u8], seen: &[u8]) -> (Vec<Pair>, u32) {
    // Numbers of one form pair off from the right, with no search.
    let lost = ours.len().saturating_sub(seen.len());
    let added = seen.len().saturating_sub(ours.len());
    let is_like = |(a, b): (&u8, &u8)| {
        a == b
            || [a, b].iter().all(|mark| mark.is_ascii_digit())
            || [a, b].iter().all(|mark| b"+-".contains(mark))
    };
    if matches!([&ours[..lost], &seen[..added]].concat()[..], [] | [b'-'])
        && ours[lost..].iter().zip(&seen[added..]).all(is_like)
    {
        let sign = (lost + added > 0).then(|| ((lost > 0).then_some(0), (added > 0).then_some(0)));
        let pairs = (lost..ours.len()).zip(added..).map(|(at, mark)| (Some(at), Some(mark)));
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
    let mut i = ours.len();
    let mut j = seen.len();
    let mut pairs = Vec::new();
    while let Some((_, back, left)) = moves(&costs, i, j) {
        i -= back;
        j -= left;
        pairs.push(((back == 1).then_some(i), (left == 1).then_some(j)));
    }
    pairs.reverse();
    (pairs, costs[costs.len() - 1])
}

/// The form of our number that is nearest to the marks, and its characters paired with them.
pub fn nearest_form(ours: &[u8], value: f64, seen: &[u8]) -> (Vec<u8>, Vec<Pair>) {
    let is_shown =
        |(&ours, &seen): (&u8, &u8)| ours == seen || (!seen.is_ascii_digit() && glyph::resembles(ours, seen));
    if ours.len() == seen.len() && ours.iter().zip(seen).all(is_shown) {
        return (ours.to_vec(), (0..ours.len()).map(|at| (Some(at), Some(at))).collect());
    }
    let paired = forms::all(ours, value, seen).into_iter().map(|(form, has_other_places)| {
        let (pairs, cost) = pairing(&form, seen);
        (cost + OTHER_PLACES * u32::from(has_other_places), form, pairs)
    });
    paired.min_by_key(|paired| paired.0).map(|(_, form, pairs)| (form, pairs)).unwrap_or_default()
}

/// What one pair comes to.
enum Departure {
    None,
    Slip,
    Unreadable,
    /// With what the scan has instead.
    Doubt(Option<u8>),
}

/// `is_first` says that nothing of the number comes before, and `may_grow` that a digit more or fewer makes another number.
fn departure(ours: Option<u8>, seen: Option<u8>, is_first: bool, may_grow: bool) -> Departure {
    match (ours, seen) {
        _ if ours == seen => Departure::None,
        (Some(b'E' | b'D'), Some(b'E' | b'D')) => Departure::None,
        (Some(b'+' | b'-'), Some(sign @ (b'+' | b'-'))) => Departure::Doubt(Some(sign)),
        (Some(ours), Some(seen)) if glyph::shows(ours, seen) => Departure::Slip,
        (Some(b'0'..=b'9'), Some(digit @ b'0'..=b'9')) => Departure::Doubt(Some(digit)),
        (Some(b'-'), None) => Departure::Doubt(None),
        (None, Some(b'-')) if is_first => Departure::Doubt(Some(b'-')),
        (Some(b'0'..=b'9'), None) if may_grow => Departure::Doubt(None),
        (None, Some(digit @ b'0'..=b'9')) if may_grow && !(is_first && digit == b'0') => {
            Departure::Doubt(Some(digit))
        }
        (Some(b'0'..=b'9' | b'-'), _) | (None, Some(b'1'..=b'9')) => Departure::Unreadable,
        (None, Some(mark)) if is_first && glyph::resembles(b'-', mark) => Departure::Unreadable,
        (None, Some(mark)) if is_first && may_grow && glyph::could_be_digit(mark) => Departure::Unreadable,
        _ => Departure::Slip,
    }
}

/// The mark that may be a point among the digits, where ours has none, if ours is not shown in its own place.
fn moved_point(ours: &[u8], seen: &[u8], pairs: &[Pair]) -> Option<usize> {
    let may_be_point = |mark: usize| seen[mark] == b'.' || glyph::resembles(b'.', seen[mark]);
    let is_ours = |at: Option<usize>| at.is_some_and(|at| ours[at] == b'.');
    if pairs.iter().any(|&(at, mark)| is_ours(at) && mark.is_some_and(may_be_point)) {
        return None;
    }
    let is_digit =
        |pair: &Pair| pair.0.is_some_and(|at| at < forms::mantissa_length(ours) && ours[at].is_ascii_digit());
    let digits_before = |index: usize| pairs[..index].iter().filter(|pair| is_digit(pair)).count();
    let whole_digits = digits_before(pairs.iter().position(|pair| is_ours(pair.0)).unwrap_or(pairs.len()));
    let is_inside =
        |index: usize| digits_before(index) > 0 && digits_before(index) < digits_before(pairs.len());
    pairs.iter().enumerate().find_map(|(index, &(at, mark))| {
        let mark = mark.filter(|&mark| at.is_none() && may_be_point(mark))?;
        let is_plain = seen[mark] == b'.' && ours.contains(&b'.');
        ((is_plain || is_inside(index)) && digits_before(index) != whole_digits).then_some(mark)
    })
}

pub fn read(ours: &[u8], value: f64, seen: &[u8]) -> Discrepancy {
    let (ours, pairs) = nearest_form(ours, value, seen);
    let mantissa = forms::mantissa_length(&ours);
    let point = ours.iter().position(|&mark| mark == b'.').unwrap_or(mantissa);
    let count_digits = |marks: &[u8]| marks.iter().filter(|mark| mark.is_ascii_digit()).count();
    let mut reading = Discrepancy { digits: count_digits(&ours), ..Discrepancy::default() };
    let mut text = Vec::new();
    let mut next = 0;
    let moved = moved_point(&ours, seen, &pairs);
    for (at, mark) in pairs {
        next = at.map_or(next, |at| at + 1);
        let expected = at.map(|at| ours[at]);
        let is_in_exponent = next > mantissa;
        // Only in a number with no exponent can the part before the point be of any length.
        let may_grow = mantissa == ours.len()
            && next <= point
            && (expected.is_none() || count_digits(&ours[..point]) > 1);
        let is_first = text.is_empty() && (expected.is_some() || ours[0] != b'-');
        let is_leading = next > point && text.iter().all(|mark| b"-0.".contains(mark)) && value != 0.0;
        let departure = match (expected, mark.map(|mark| seen[mark])) {
            (None, Some(b'.')) if mark == moved && point < mantissa => Departure::Doubt(Some(b'.')),
            (None, Some(_)) if mark == moved => Departure::Unreadable,
            // A zero more just after the point makes the number ten times as small.
            (None, Some(b'0')) if is_leading => Departure::Unreadable,
            (expected, seen) => departure(expected, seen, is_first, may_grow),
        };
        match departure {
            Departure::None => text.extend(expected),
            Departure::Slip => {
                reading.slips += 1;
                reading.has_lost_point |= expected == Some(b'.') && mark.is_none();
                reading.lettered.extend(expected.filter(u8::is_ascii_digit));
                text.extend(
                    expected
                        .filter(|&expected| expected != b'.' || moved.is_none_or(|mark| seen[mark] != b'.')),
                );
            }
            Departure::Unreadable => {
                reading.unreadable[usize::from(is_in_exponent)] += 1;
                text.extend(expected);
            }
            Departure::Doubt(instead) => {
                let after = count_digits(&ours[next.min(mantissa)..mantissa]);
                reading.ambiguities.push(Ambiguity {
                    ours: expected,
                    seen: instead.zip(mark),
                    is_in_exponent,
                    after,
                });
                text.extend(instead);
            }
        }
    }
    reading.value = stream::number(&text, |_| false).map(|found| found.0);
    reading
}
