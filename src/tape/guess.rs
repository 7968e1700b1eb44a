//! What a file's words look like: which machine's they are, and which of them are integers.

use super::container::Container;
use super::contents::Contents;
use super::words::Words;
use clap::ValueEnum;

/// Below this plausibility, words are not numbers of that format.
pub const PLAUSIBLE: f64 = 0.6;
const TAME_DECADES: f64 = 20.0;
/// FORTRAN II kept an integer this many bits up, in the decrement.
const DECREMENT: u32 = 18;

fn is_zero(word: &[u8], words: Words) -> bool {
    word.iter().all(|byte| byte & if words.is_in_frames() { 0xBF } else { 0xFF } == 0)
}

/// How many decades from 1 the word is, if it is a normalised real of an everyday size.
fn tame(word: &[u8], words: Words) -> Option<f64> {
    let x = words.real(word);
    let mask = if words.is_in_frames() { 0xBF } else { 0xFF };
    // Those of a long word's last bits which we cannot hold may round its last bytes.
    let compared = if words.bytes() == 8 && words != Words::F64 { 2 } else { word.len() };
    let is_normal =
        words.encode(x)?.iter().zip(word).take(compared).all(|(again, byte)| *again == byte & mask);
    Some(x.abs().log10().abs()).filter(|&decades| is_normal && decades < TAME_DECADES)
}

fn is_small_integer(word: &[u8], words: Words) -> bool {
    words.integer(word).unsigned_abs() >> words.small_integer_bits() == 0
}

/// The mean merit of the words: 0 for one that is no measurement, and near 1 for one of an everyday size.
/// Zeros and integers, which look alike in many formats, count for little.
fn merit<'a>(all: impl Iterator<Item = &'a [u8]>, words: Words) -> Option<f64> {
    let mut sum = 0.0;
    let mut count = 0.0;
    for word in all.filter(|word| !is_zero(word, words)) {
        let (merit, weight) = match tame(word, words) {
            _ if word.len() < words.bytes() => (0.0, 1.0),
            Some(decades) => (1.0 - decades / 200.0, 1.0),
            None if is_small_integer(word, words) => (0.7, 0.1),
            None if words.encode(f64::NAN).is_some() && words.real(word).is_nan() => (0.96, 1.0),
            None => (0.0, 1.0),
        };
        sum += merit * weight;
        count += weight;
    }
    (count > 0.0).then(|| sum / count)
}

/// How much the words look like measurements, up to about 1. Nothing if they are all zeros.
pub fn plausibility(contents: &Contents, words: Words, skip: usize) -> Option<f64> {
    let sample: Vec<_> = contents.payloads(words, skip).take(200).collect();
    let whole = sample.iter().filter(|bytes| bytes.len().is_multiple_of(words.bytes()));
    let share = whole.clone().count() as f64 / sample.len() as f64;
    let all = || sample.iter().flat_map(|bytes| bytes.chunks_exact(words.bytes()).take(200));
    let plain_merit = merit(all(), words).or((share < 1.0).then_some(0.0))?;
    // The high half of a long word passes for a short one. The low half shows which it is: it is noise or zero,
    // unless it is a number of its own.
    let low_half = |word: &'_ [u8], of: Words| {
        if of == Words::F64 { 0..word.len() / 2 } else { word.len() / 2..word.len() }
    };
    let is_two_short = words.short().is_some_and(|short| {
        let halves = all().map(|word| &word[low_half(word, words)]).filter(|half| !is_zero(half, short));
        halves.clone().count() >= 4 && merit(halves, short).is_some_and(|merit| merit > 0.97)
    });
    // Every IEEE or VAX word is normalised, but by chance only most of IBM's are, so that all are counts for it.
    // Its long words, though, make IEEE's look tamer than they are.
    let bonus = match words {
        Words::Ibm360 => 0.02,
        Words::Ibm360D => -0.02,
        _ => 0.0,
    };
    Some(share * plain_merit + bonus - if is_two_short { 0.2 } else { 0.0 })
}

pub fn likeliest(contents: &Contents, skip: usize, container: Container) -> Option<Words> {
    let bytes: usize = contents.records.iter().map(|record| record.bytes.len()).sum();
    let possible = Words::value_variants()
        .iter()
        .filter(|words| 2 * words.bytes() <= bytes && (container != Container::P7b || words.is_in_frames()));
    let scored = possible.filter_map(|&words| Some((words, plausibility(contents, words, skip)?)));
    // Round numbers leave the low half of a long word empty, and look tamer as short words.
    let handicapped = |&(words, merit): &(Words, f64)| merit + if words.bytes() == 8 { 0.05 } else { 0.0 };
    let best =
        scored.reduce(|best, next| if handicapped(&next) > handicapped(&best) + 1e-9 { next } else { best });
    best.filter(|(_, merit)| *merit > PLAUSIBLE).map(|(words, _)| words)
}

/// How the words at one place in the records are read.
#[derive(Clone, Copy, PartialEq)]
pub enum WordType {
    Real,
    Integer,
    Decrement,
}

impl WordType {
    /// Integers, if as reals the words would be unnormalised or absurd.
    pub fn of<'a>(column: impl Iterator<Item = &'a [u8]> + Clone, words: Words) -> Self {
        let mut filled = column.filter(|word| !is_zero(word, words));
        let is_wild = |word: &[u8]| tame(word, words).is_none();
        let is_small = |word: &[u8]| is_small_integer(word, words);
        let in_decrement = |word: &[u8]| words.integer(word).trailing_zeros() >= DECREMENT;
        if words == Words::Ibm7094
            && filled.clone().all(|word| is_wild(word) && in_decrement(word))
            && filled.clone().next().is_some()
        {
            Self::Decrement
        } else if filled.clone().all(is_small) && filled.clone().any(is_wild)
            || filled.clone().all(is_wild) && filled.any(is_small)
        {
            Self::Integer
        } else {
            Self::Real
        }
    }

    pub fn value(self, word: &[u8], words: Words) -> f64 {
        match self {
            Self::Real => words.real(word),
            Self::Integer => words.integer(word) as f64,
            Self::Decrement => (words.integer(word) >> DECREMENT) as f64,
        }
    }
}

/// Whether 8-byte words that were taken for integers are each two 4-byte ones.
pub fn are_integer_pairs<'a>(column: impl Iterator<Item = &'a [u8]> + Clone, words: Words) -> bool {
    let Some(short) = words.short() else { return false };
    column.clone().all(|word| word.chunks(4).all(|half| is_small_integer(half, short)))
        && column.into_iter().any(|word| i32::try_from(words.integer(word)).is_err())
}
