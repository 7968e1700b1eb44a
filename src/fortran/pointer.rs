//! The address of a byte, for CHARACTER and for the types that are narrower than a word.

pub const PER_WORD: usize = 4;

/// The address of a byte, and for CHARACTER the length of the text there. It is kept in one word, with
/// the address of its own word in the low 32 bits, so that a plain address is a pointer too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pointer {
    pub byte: usize,
    pub length: usize,
}

const OFFSET_AT: u32 = 32;
const LENGTH_AT: u32 = 34;
pub const MOST_LENGTH: usize = 1 << 24;

impl Pointer {
    /// The bits that are left of a pointer without its length.
    pub const ADDRESS: i64 = (1 << LENGTH_AT) - 1;

    pub fn of(word: f64) -> Self {
        let bits = word.to_bits();
        let byte = (bits as u32) as usize * PER_WORD + (bits >> OFFSET_AT & 3) as usize;
        Self { byte, length: (bits >> LENGTH_AT) as usize }
    }

    pub fn word(self) -> f64 {
        let offset = (self.byte % PER_WORD) as u64;
        let length = self.length.min(MOST_LENGTH) as u64;
        f64::from_bits(u64::from(self.slot() as u32) | offset << OFFSET_AT | length << LENGTH_AT)
    }

    /// The word that holds the byte.
    pub fn slot(self) -> usize {
        self.byte / PER_WORD
    }

    pub fn is_aligned(self) -> bool {
        self.byte.is_multiple_of(PER_WORD)
    }

    /// Beyond all addresses it points to word 0, which is no storage.
    pub fn moved(self, bytes: i64) -> Self {
        let byte = (self.byte as i64).checked_add(bytes).filter(|byte| (0..1 << LENGTH_AT).contains(byte));
        Self { byte: byte.unwrap_or(0) as usize, ..self }
    }
}
