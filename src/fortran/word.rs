//! The word of a job's machine: its bits, its character code, and its floating-point layout.
//!
//! Our words have 64 bits, and hold either an IEEE real or an integer. Text and bit patterns are the integer
//! that the machine would have seen in them, so they can be masked, shifted and compared as they were there.
//! No such integer is a real of ordinary size, which is how the two are told apart. A real has no machine bits.

use super::ir::{Op, integer, is_whole, word};
use crate::card::encoding::EBCDIC;

/// Six-bit codes, in order. A small letter stands where the code has no character of ours.
const DISPLAY: &[u8; 64] = b"xABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+-*/()$= ,.#[]:\"_!&'?<>@\\^;";
const BCD: &[u8; 64] = b"0123456789x='xxx+ABCDEFGHIx.)xxx-JKLMNOPQRx$*xxx /STUVWXYZx,(xxx";
const FIELDATA: &[u8; 64] = b"@[]#^ ABCDEFGHIJKLMNOPQRSTUVWXYZ)-+<=>&$*(%:?!,\\0123456789';/.\"_";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CharacterCode {
    /// No machine's: 64-bit integers, and eight ASCII characters, of which this many are used in running text.
    Plain(usize),
    /// 32 bits, in two's complement.
    Ebcdic,
    AsciiHighFirst,
    AsciiLowFirst,
    /// The CDC's 60 bits and the Univac's 36, in ones' complement; and the 7090's sign and 35 bits.
    Display,
    Fieldata,
    Bcd,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Word(pub CharacterCode);

impl Default for Word {
    fn default() -> Self {
        Self(CharacterCode::Plain(8))
    }
}

/// A negative integer is a NaN among reals. This gives a real that is ordered as the integer is, so that
/// text in REAL variables can be compared.
#[inline(always)]
pub fn ordered(word: f64) -> f64 {
    let whole = integer(word);
    if (1 - (1 << 51)..0).contains(&whole) { -f64::from_bits(whole.unsigned_abs()) } else { word }
}

impl Word {
    pub fn is_plain(self) -> bool {
        matches!(self.0, CharacterCode::Plain(_))
    }

    /// Whether we can read its floating-point words.
    pub fn has_known_reals(self) -> bool {
        !matches!(self.0, CharacterCode::Plain(_) | CharacterCode::AsciiLowFirst)
    }

    pub fn has_bytes(self) -> bool {
        self.length() == 32
    }

    pub fn length(self) -> u32 {
        match self.0 {
            CharacterCode::Plain(_) => 64,
            CharacterCode::Ebcdic | CharacterCode::AsciiHighFirst | CharacterCode::AsciiLowFirst => 32,
            CharacterCode::Display => 60,
            CharacterCode::Fieldata | CharacterCode::Bcd => 36,
        }
    }

    pub fn characters(self) -> usize {
        match self.0 {
            CharacterCode::Plain(width) => width,
            _ => (self.length() / self.character_length()) as usize,
        }
    }

    pub fn character_length(self) -> u32 {
        if self.alphabet().is_some() { 6 } else { 8 }
    }

    /// Whether the text of a double lies in both its words.
    pub fn splits_doubles(self) -> bool {
        !self.is_plain() || self.characters() <= 6
    }

    /// Whether the first of a word's bytes is its highest.
    pub fn is_high_first(self) -> bool {
        self.0 != CharacterCode::AsciiLowFirst
    }

    pub fn all_ones(self) -> u64 {
        u64::MAX >> (64 - self.length())
    }

    /// The machine's bits. Nothing for a real, or for text that the machine could not hold.
    pub fn bits(self, word: f64) -> Option<u64> {
        let whole = integer(word);
        let sign = 1 << (self.length() - 1);
        match self.0 {
            CharacterCode::Plain(_) => Some(whole as u64),
            _ if whole.unsigned_abs() > self.all_ones() || !is_whole(word) => None,
            CharacterCode::Display | CharacterCode::Fieldata if whole < 0 => {
                Some(self.all_ones() - whole.unsigned_abs())
            }
            CharacterCode::Bcd if whole < 0 => Some(sign | whole.unsigned_abs()),
            _ => Some(whole as u64 & self.all_ones()),
        }
    }

    /// The word with these bits. A minus zero keeps them, as a positive number, since it is used as a mask.
    pub fn with_bits(self, bits: u64) -> f64 {
        let bits = bits & self.all_ones();
        let sign = 1 << (self.length() - 1);
        word(match self.0 {
            _ if bits & sign == 0 => bits as i64,
            CharacterCode::Display | CharacterCode::Fieldata if bits != self.all_ones() => {
                -((self.all_ones() - bits) as i64)
            }
            CharacterCode::Bcd if bits != sign => -((bits ^ sign) as i64),
            _ if self.has_bytes() => (bits as i32).into(),
            _ => bits as i64,
        })
    }

    /// What the machine's arithmetic keeps of an integer result.
    pub fn calculate(self, op: Op, a: f64, b: f64) -> f64 {
        let result = match op {
            Op::WordMultiply => i128::from(integer(a)) * i128::from(integer(b)),
            _ => integer(op.apply(a, b)).into(),
        };
        word(match self.length() {
            _ if self.bits(a).and(self.bits(b)).is_none() => result as i64,
            32 => (result as i32).into(),
            36 => (result % (1 << 35)) as i64,
            _ => result as i64,
        })
    }

    fn alphabet(self) -> Option<&'static [u8; 64]> {
        match self.0 {
            CharacterCode::Display => Some(DISPLAY),
            CharacterCode::Bcd => Some(BCD),
            CharacterCode::Fieldata => Some(FIELDATA),
            _ => None,
        }
    }

    /// A character's code, if the machine has it.
    pub fn encode(self, character: u8) -> Option<u8> {
        let find = |table: &[u8]| table.iter().position(|&known| known == character).map(|code| code as u8);
        match self.alphabet() {
            Some(alphabet) => find(alphabet).filter(|_| character != b'x'),
            None if self.0 == CharacterCode::Ebcdic => find(&EBCDIC),
            None => Some(character),
        }
    }

    /// What cannot be printed is a blank.
    pub fn decode(self, code: u8) -> u8 {
        match self.alphabet() {
            Some(alphabet) => {
                alphabet.get(usize::from(code)).copied().filter(|&known| known != b'x').unwrap_or(b' ')
            }
            None if self.0 == CharacterCode::Ebcdic => EBCDIC[usize::from(code)].max(b' '),
            None => code.max(b' '),
        }
    }

    /// The number in a floating-point word with these bits, and for a double those of the word after it.
    /// Nothing unless it is normalised and is likelier a number than text or a mask.
    pub fn real(self, first: u64, second: Option<u64>) -> Option<f64> {
        let character = self.character_length();
        let blank = u64::from(self.encode(b' ')?);
        let is_mask = format!("{first:o}").bytes().skip(1).all(|digit| digit == b'0' || digit == b'7');
        let is_negative = first >> (self.length() - 1) == 1;
        if first & ((1 << (2 * character)) - 1) == (blank << character | blank)
            || (self.0 == CharacterCode::Display && is_mask)
        {
            return None;
        }
        let complement = |bits: u64| {
            if is_negative && self.0 != CharacterCode::Bcd { !bits & self.all_ones() } else { bits }
        };
        let part = |bits: u64, from: u32, length: u32| (bits >> from) & ((1 << length) - 1);
        let scaled = |fraction: u64, power: i64| libm::ldexp(fraction as f64, power as i32);
        let (is_normal, size) = match (self.0, second) {
            (CharacterCode::Ebcdic | CharacterCode::AsciiHighFirst, _) => {
                let fraction = part(first, 0, 24) << 32 | second.unwrap_or(0);
                // The largest negative numbers have the bits of small negative integers.
                (
                    fraction >> 52 != 0 && first >> 24 != 0xFF,
                    scaled(fraction, 4 * (part(first, 24, 7) as i64 - 64) - 56),
                )
            }
            (CharacterCode::Display, _) => {
                let value = |bits: u64| {
                    let biased = part(complement(bits), 48, 11) as i64;
                    scaled(
                        part(complement(bits), 0, 48),
                        biased - if biased < 0o2000 { 0o1777 } else { 0o2000 },
                    )
                };
                (
                    part(complement(first), 47, 1) == 1,
                    (value(first) + second.map_or(0.0, value)).min(f64::MAX),
                )
            }
            (CharacterCode::Fieldata, Some(second)) => {
                let fraction = part(complement(first), 0, 24) << 36 | complement(second);
                (fraction >> 59 == 1, scaled(fraction, part(complement(first), 24, 11) as i64 - 1024 - 60))
            }
            (CharacterCode::Fieldata | CharacterCode::Bcd, _) => {
                let fraction = part(complement(first), 0, 27) << 27 | part(second.unwrap_or(0), 0, 27);
                (fraction >> 53 == 1, scaled(fraction, part(complement(first), 27, 8) as i64 - 128 - 54))
            }
            (CharacterCode::Plain(_) | CharacterCode::AsciiLowFirst, _) => return None,
        };
        is_normal.then_some(if is_negative { -size } else { size })
    }

    /// The real in a variable that was given the machine's bits as integers: one word, or a double's two.
    pub fn real_in(self, words: &[f64]) -> Option<f64> {
        let second = words.get(1).map(|&second| self.bits(second).unwrap_or(0));
        self.real(self.bits(words[0])?, second)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The patterns are worked by hand from each machine's layout.
    #[test]
    fn floating_point_words_of_each_machine() {
        for (code, first, second, value) in [
            (CharacterCode::Ebcdic, 0xC276_A000, None, Some(-118.625)),
            (CharacterCode::Ebcdic, 0x4110_0000, Some(1), Some(1.0 + 2f64.powi(-52))),
            (CharacterCode::Ebcdic, 0xC140_4040, None, None),
            (CharacterCode::Bcd, 0o601_440_000_000, None, Some(-1.125)),
            (CharacterCode::Fieldata, 0o576_337_777_777, None, Some(-1.125)),
            (CharacterCode::Fieldata, 0o200_160_000_000, Some(0), Some(1.5)),
            (CharacterCode::Display, 0o1720_6000_0000_0000_0000, None, Some(1.5)),
            (CharacterCode::Display, 0o6057_1777_7777_7777_7777, None, Some(-1.5)),
            (CharacterCode::Display, 0o0000_7777_0000_0000_0000, None, None),
        ] {
            assert_eq!(Word(code).real(first, second), value, "{code:?} {first:o}");
        }
    }

    #[test]
    fn negatives_have_each_machines_bits() {
        for (code, bits) in [
            (CharacterCode::Ebcdic, 0xFFFF_FFFB),
            (CharacterCode::Bcd, 0o400_000_000_005),
            (CharacterCode::Fieldata, 0o777_777_777_772),
        ] {
            assert_eq!(Word(code).bits(word(-5)), Some(bits));
            assert_eq!(integer(Word(code).with_bits(bits)), -5);
            assert_eq!(Word(code).bits(1.5), None);
        }
    }
}
