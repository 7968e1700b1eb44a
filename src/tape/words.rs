//! The machines' words, as numbers.

use super::{Container, Record};
use clap::ValueEnum;

const SIGN_36: u64 = 1 << 35;
const ALL_36: u64 = (1 << 36) - 1;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
#[value(rename_all = "lower")]
pub enum Words {
    F64,
    F32,
    F64Be,
    F32Be,
    Ibm7094,
    Univac1108,
    Pdp10,
    Ibm360,
}

impl std::fmt::Display for Words {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl Words {
    pub fn bytes(self) -> usize {
        match self {
            Self::F64 | Self::F64Be => 8,
            Self::F32 | Self::F32Be | Self::Ibm360 => 4,
            Self::Ibm7094 | Self::Univac1108 => 6,
            Self::Pdp10 => 5,
        }
    }

    /// The bytes of a DOUBLE PRECISION item.
    pub fn double_bytes(self) -> usize {
        if self.bytes() == 8 { 8 } else { 2 * self.bytes() }
    }

    /// The bits of a word; or, for the byte machines, of a double word.
    fn bits(self, bytes: &[u8]) -> u64 {
        let join = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        match self {
            Self::F64 | Self::F32 => bytes.iter().rev().fold(0, join),
            Self::F64Be | Self::F32Be | Self::Ibm360 => bytes.iter().fold(0, join),
            Self::Ibm7094 | Self::Univac1108 => {
                bytes[..6].iter().fold(0, |bits, frame| bits << 6 | u64::from(frame & 0x3F))
            }
            Self::Pdp10 => bytes[..4].iter().fold(0, join) << 4 | u64::from(bytes[4] & 0x0F),
        }
    }

    /// The negative of a 36-bit word.
    fn negated(self, bits: u64) -> u64 {
        match self {
            Self::Univac1108 => !bits & ALL_36,
            Self::Pdp10 => bits.wrapping_neg() & ALL_36,
            _ => bits ^ SIGN_36,
        }
    }

    /// The sign and the magnitude of a 36-bit word.
    fn signed(self, bytes: &[u8]) -> (i64, u64) {
        let bits = self.bits(bytes);
        if bits & SIGN_36 == 0 { (1, bits) } else { (-1, self.negated(bits)) }
    }

    /// One word, or two for double precision. Of a 36-bit machine's two, only the first is used.
    pub fn real(self, bytes: &[u8]) -> f64 {
        let bits = self.bits(bytes);
        let width = 8 * bytes.len() as i32;
        match self {
            Self::F64 | Self::F64Be | Self::F32 | Self::F32Be if width == 64 => f64::from_bits(bits),
            Self::F64 | Self::F64Be | Self::F32 | Self::F32Be => f32::from_bits(bits as u32).into(),
            Self::Ibm360 => {
                let fraction = bits & ((1 << (width - 8)) - 1);
                let power = i32::from(bytes[0] & 0x7F) - 64;
                (if bytes[0] < 0x80 { 1.0 } else { -1.0 })
                    * fraction as f64
                    * 2f64.powi(4 * power - (width - 8))
            }
            _ => {
                let (sign, magnitude) = self.signed(bytes);
                sign as f64
                    * (magnitude & ((1 << 27) - 1)) as f64
                    * 2f64.powi((magnitude >> 27) as i32 - 128 - 27)
            }
        }
    }

    pub fn integer(self, bytes: &[u8]) -> i64 {
        match self.bytes() {
            8 => self.bits(bytes) as i64,
            4 => (self.bits(bytes) as i32).into(),
            _ => self.signed(bytes).0 * self.signed(bytes).1 as i64,
        }
    }

    /// The nearest word, if the machine has the range.
    pub fn encode(self, x: f64) -> Option<Vec<u8>> {
        // The fraction, and the biased power of a base of `digit` bits.
        let split = |digit: i32, bits: i32, bias: i32| {
            let mut power = (libm::frexp(x).1 + digit - 1).div_euclid(digit);
            let mut fraction = libm::ldexp(x.abs(), bits - digit * power).round() as u64;
            if fraction >> bits != 0 {
                fraction = fraction >> digit;
                power = power + 1;
            }
            (x.is_finite() && (-bias..bias).contains(&power))
                .then(|| if x == 0.0 { 0 } else { ((power + bias) as u64) << bits | fraction })
        };
        Some(match self {
            Self::F64 => x.to_le_bytes().into(),
            Self::F64Be => x.to_be_bytes().into(),
            Self::F32 | Self::F32Be if (x as f32).is_infinite() => return None,
            Self::F32 => (x as f32).to_le_bytes().into(),
            Self::F32Be => (x as f32).to_be_bytes().into(),
            Self::Ibm360 => (split(4, 24, 64)? as u32 | u32::from(x < 0.0) << 31).to_be_bytes().into(),
            _ => match split(1, 27, 128).map(|bits| if x < 0.0 { self.negated(bits) } else { bits })? {
                bits if self == Self::Pdp10 => {
                    ((bits >> 4) as u32).to_be_bytes().into_iter().chain([bits as u8 & 0x0F]).collect()
                }
                bits => (0..6).rev().map(|frame| (bits >> (6 * frame)) as u8 & 0x3F).collect(),
            },
        })
    }

    /// The share of the words that look like measurements: normalised, and of an everyday size.
    pub(super) fn plausibility(self, records: &[Record], skip: usize) -> f64 {
        let mut merit = 0.0;
        let mut total = 0.0;
        for record in records.iter().take(200) {
            let is_whole = record.bytes.len().is_multiple_of(self.bytes());
            for word in record
                .bytes
                .chunks_exact(self.bytes())
                .skip(skip)
                .take(200)
                .filter(|word| word.iter().any(|byte| byte & 0xBF != 0))
            {
                let x = self.real(word);
                let frames = |word: &[u8]| {
                    word.iter()
                        .map(|byte| if self.bytes() == 6 { byte & 0xBF } else { *byte })
                        .collect::<Vec<_>>()
                };
                let is_normal =
                    is_whole && (x.is_nan() || self.encode(x).is_some_and(|again| again == frames(word)));
                // Among formats in which every word is possible, the one with the tamest sizes wins.
                let decades = if x.is_nan() { 8.0 } else { x.abs().log10().abs() };
                merit += if is_normal && decades < 20.0 { 1.0 - decades / 200.0 } else { 0.0 };
                total += 1.0;
            }
            total += if is_whole { 0.0 } else { 1.0 };
        }
        // Every IEEE word is normalised, but by chance only most of IBM's are, so that all are counts for it.
        (if total > 0.0 { merit / total } else { 0.0 }) + if self == Self::Ibm360 { 0.02 } else { 0.0 }
    }
}

pub fn likeliest(records: &[Record], skip: usize, container: Container) -> Option<Words> {
    let possible =
        Words::value_variants().iter().filter(|words| container != Container::P7b || words.bytes() == 6);
    let scored = possible.map(|&words| (words, words.plausibility(records, skip)));
    // The high half of a 64-bit word passes for a 32-bit one, so a later format must be clearly better.
    let margin = |best: Words| if best.bytes() == 8 { 0.05 } else { 1e-9 };
    scored
        .reduce(|best, next| if next.1 > best.1 + margin(best.0) { next } else { best })
        .filter(|best| best.1 > 0.6)
        .map(|best| best.0)
}
