//! The machines' words, as numbers.

use clap::ValueEnum;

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
    Ibm360D,
    Vax,
    VaxD,
    VaxG,
    Cdc,
}

impl std::fmt::Display for Words {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl Words {
    pub fn bytes(self) -> usize {
        match self {
            Self::F64 | Self::F64Be | Self::Ibm360D | Self::VaxD | Self::VaxG => 8,
            Self::F32 | Self::F32Be | Self::Ibm360 | Self::Vax => 4,
            Self::Cdc => 10,
            Self::Ibm7094 | Self::Univac1108 => 6,
            Self::Pdp10 => 5,
        }
    }

    /// The bytes of a DOUBLE PRECISION item.
    pub fn double_bytes(self) -> usize {
        if self.bytes() == 8 { 8 } else { 2 * self.bytes() }
    }

    /// Whether each byte holds six bits, as on seven tracks.
    pub fn is_in_frames(self) -> bool {
        matches!(self, Self::Ibm7094 | Self::Univac1108 | Self::Cdc)
    }

    /// The bits of a word; or, for the byte machines, of a double word.
    fn bits(self, bytes: &[u8]) -> u64 {
        let join = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        match self {
            Self::F64 | Self::F32 => bytes.iter().rev().fold(0, join),
            Self::F64Be | Self::F32Be | Self::Ibm360 | Self::Ibm360D => bytes.iter().fold(0, join),
            Self::Vax | Self::VaxD | Self::VaxG => swap_pairs(bytes).iter().fold(0, join),
            Self::Ibm7094 | Self::Univac1108 | Self::Cdc => {
                bytes[..self.bytes()].iter().fold(0, |bits, frame| bits << 6 | u64::from(frame & 0x3F))
            }
            Self::Pdp10 => bytes[..4].iter().fold(0, join) << 4 | u64::from(bytes[4] & 0x0F),
        }
    }

    /// Of a word of 36 or 60 bits.
    fn sign_bit(self) -> u64 {
        if self == Self::Cdc { 1 << 59 } else { 1 << 35 }
    }

    fn negated(self, bits: u64) -> u64 {
        let all = 2 * self.sign_bit() - 1;
        match self {
            Self::Univac1108 | Self::Cdc => !bits & all,
            Self::Pdp10 => bits.wrapping_neg() & all,
            _ => bits ^ self.sign_bit(),
        }
    }

    /// One word, or two for double precision. Of the two of a machine with no bytes, only the first is used.
    pub fn real(self, bytes: &[u8]) -> f64 {
        let bits = self.bits(bytes);
        let width = 8 * bytes.len() as i32;
        match self {
            Self::F64 | Self::F64Be | Self::F32 | Self::F32Be if width == 64 => f64::from_bits(bits),
            Self::F64 | Self::F64Be | Self::F32 | Self::F32Be => f32::from_bits(bits as u32).into(),
            Self::Ibm360 | Self::Ibm360D => {
                let fraction = bits & ((1 << (width - 8)) - 1);
                let size = libm::ldexp(fraction as f64, 4 * (i32::from(bytes[0] & 0x7F) - 64) - (width - 8));
                if bytes[0] < 0x80 { size } else { -size }
            }
            Self::Vax | Self::VaxD => vax_real(bits, width, 8),
            Self::VaxG => vax_real(bits, width, 11),
            _ => {
                let whole = self.integer(bytes);
                let magnitude = whole.unsigned_abs();
                let size = match self {
                    Self::Cdc => cdc_size(magnitude),
                    _ => {
                        libm::ldexp((magnitude & ((1 << 27) - 1)) as f64, (magnitude >> 27) as i32 - 128 - 27)
                    }
                };
                if whole < 0 { -size } else { size }
            }
        }
    }

    pub fn integer(self, bytes: &[u8]) -> i64 {
        let bits = match self {
            Self::Vax | Self::VaxD | Self::VaxG => Self::F64.bits(bytes),
            _ => self.bits(bytes),
        };
        match self.bytes() {
            8 => bits as i64,
            4 => (bits as i32).into(),
            _ if bits & self.sign_bit() == 0 => bits as i64,
            _ => -(self.negated(bits) as i64),
        }
    }

    /// The bits of the size of a number that is finite and not zero, on a machine of the period.
    fn size_bits(self, x: f64) -> Option<u64> {
        let width = 8 * self.bytes() as i32;
        match self {
            Self::Ibm360 | Self::Ibm360D => Split::new(x, 4, width - 8).packed(width - 8, 64),
            Self::Vax | Self::VaxD | Self::VaxG => {
                // The fraction's first bit is not stored.
                let exponent_bits = if self == Self::VaxG { 11 } else { 8 };
                let stored = width - 1 - exponent_bits;
                Split::new(x, 1, stored + 1)
                    .packed(stored, 1 << (exponent_bits - 1))
                    .filter(|bits| bits >> stored > 0)
            }
            Self::Cdc => {
                let Split { fraction, power } = Split::new(x, 1, 48);
                let field = power - 48 + if power >= 48 { 0o2000 } else { 0o1777 };
                (1..0o3777).contains(&field).then_some((field as u64) << 48 | fraction)
            }
            _ => Split::new(x, 1, 27).packed(27, 128),
        }
    }

    /// The nearest word, if the machine has the range.
    pub fn encode(self, x: f64) -> Option<Vec<u8>> {
        match self {
            Self::F64 => return Some(x.to_le_bytes().into()),
            Self::F64Be => return Some(x.to_be_bytes().into()),
            Self::F32 | Self::F32Be if (x as f32).is_infinite() => return None,
            Self::F32 => return Some((x as f32).to_le_bytes().into()),
            Self::F32Be => return Some((x as f32).to_be_bytes().into()),
            _ if !x.is_finite() => return None,
            _ => {}
        }
        let size = if x == 0.0 { 0 } else { self.size_bits(x)? };
        let in_bytes = || {
            (size | u64::from(x < 0.0) << (8 * self.bytes() - 1)).to_be_bytes()[8 - self.bytes()..].to_vec()
        };
        let signed = if x < 0.0 { self.negated(size) } else { size };
        Some(match self {
            Self::Ibm360 | Self::Ibm360D => in_bytes(),
            Self::Vax | Self::VaxD | Self::VaxG => swap_pairs(&in_bytes()),
            Self::Pdp10 => {
                ((signed >> 4) as u32).to_be_bytes().into_iter().chain([signed as u8 & 0x0F]).collect()
            }
            _ => frames(signed, self.bytes() as u32),
        })
    }

    /// The bits that an integer can have and still be no real of an everyday size.
    pub(super) fn small_integer_bits(self) -> u32 {
        match self {
            Self::F64 | Self::F64Be | Self::Cdc => 47,
            Self::Ibm360D | Self::VaxD | Self::VaxG => 0,
            Self::F32 | Self::F32Be | Self::Vax => 22,
            Self::Ibm360 => 24,
            Self::Ibm7094 | Self::Univac1108 | Self::Pdp10 => 27,
        }
    }

    /// The format of which one word is the first half of one of these.
    pub(super) fn short(self) -> Option<Self> {
        match self {
            Self::F64 => Some(Self::F32),
            Self::F64Be => Some(Self::F32Be),
            Self::Ibm360D => Some(Self::Ibm360),
            Self::VaxD | Self::VaxG => Some(Self::Vax),
            _ => None,
        }
    }
}

fn frames(bits: u64, count: u32) -> Vec<u8> {
    (0..count).rev().map(|frame| (bits >> (6 * frame)) as u8 & 0x3F).collect()
}

/// The VAX keeps the 16-bit pieces of a real high first, and the bytes of each low first.
fn swap_pairs(bytes: &[u8]) -> Vec<u8> {
    bytes.chunks(2).flat_map(|pair| pair.iter().rev()).copied().collect()
}

/// `bits` are `width` of them. An exponent of zero is zero, or with the sign a reserved operand.
fn vax_real(bits: u64, width: i32, exponent_bits: i32) -> f64 {
    let fraction_bits = width - 1 - exponent_bits;
    let is_negative = bits >> (width - 1) == 1;
    let exponent = (bits >> fraction_bits) as i32 & ((1 << exponent_bits) - 1);
    if exponent == 0 {
        return if is_negative { f64::NAN } else { 0.0 };
    }
    let fraction = bits & ((1 << fraction_bits) - 1) | 1 << fraction_bits;
    let size = libm::ldexp(fraction as f64, exponent - (1 << (exponent_bits - 1)) - fraction_bits - 1);
    if is_negative { -size } else { size }
}

fn cdc_size(magnitude: u64) -> f64 {
    let coefficient = (magnitude & ((1 << 48) - 1)) as f64;
    match (magnitude >> 48) as i32 {
        0o3777 => f64::INFINITY,
        0o1777 => f64::NAN,
        field @ 0o2000.. => libm::ldexp(coefficient, field - 0o2000),
        field => libm::ldexp(coefficient, field - 0o1777),
    }
}

/// A size as a fraction below 1, in a number of bits, times a power of a base.
struct Split {
    fraction: u64,
    power: i32,
}

impl Split {
    /// The base has `digit` bits.
    fn new(x: f64, digit: i32, bits: i32) -> Self {
        let power = (libm::frexp(x).1 + digit - 1).div_euclid(digit);
        let fraction = libm::ldexp(x.abs(), bits - digit * power).round() as u64;
        if fraction >> bits == 0 {
            Self { fraction, power }
        } else {
            Self { fraction: fraction >> digit, power: power + 1 }
        }
    }

    /// With the power in excess `bias` above `bits` of the fraction, if it is in range.
    fn packed(self, bits: i32, bias: i32) -> Option<u64> {
        let kept = self.fraction & ((1 << bits) - 1);
        (-bias..bias).contains(&self.power).then(|| ((self.power + bias) as u64) << bits | kept)
    }
}
