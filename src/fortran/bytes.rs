//! Storage as bytes, four to a word, for CHARACTER and for the types that are narrower than a word.

use super::pointer::{PER_WORD, Pointer};
use super::word::Word;

/// The order of two texts, of which the shorter is filled with blanks.
pub fn compare(a: &[u8], b: &[u8]) -> std::cmp::Ordering {
    let length = a.len().max(b.len());
    let filled = |text: &[u8], at: usize| text.get(at).copied().unwrap_or(b' ');
    (0..length).map(|at| filled(a, at)).cmp((0..length).map(|at| filled(b, at)))
}

/// The bytes of a real, whose 64 bits are not those of any machine of the period.
#[derive(Debug)]
pub struct RealBytes;

impl Word {
    fn byte_shift(self, address: usize) -> usize {
        8 * if self.is_high_first() { PER_WORD - 1 - address % PER_WORD } else { address % PER_WORD }
    }

    /// The 32 bits of a word that holds an integer or text.
    fn image(word: f64) -> Option<u32> {
        let whole = word.to_bits() as i64;
        (-(1 << 31)..1 << 32).contains(&whole).then_some(whole as u32)
    }

    pub fn read_bytes(self, words: &[f64], start: usize, length: usize) -> Result<Vec<u8>, RealBytes> {
        let byte =
            |address| Some((Self::image(words[address / PER_WORD])? >> self.byte_shift(address)) as u8);
        (start..start + length).map(|address| byte(address).ok_or(RealBytes)).collect()
    }

    /// A real that loses a byte loses them all.
    pub fn write_bytes(self, words: &mut [f64], start: usize, bytes: &[u8]) {
        for (&byte, address) in bytes.iter().zip(start..) {
            let word = &mut words[address / PER_WORD];
            let shift = self.byte_shift(address);
            let image = Self::image(*word).unwrap_or(0) & !(0xFF << shift) | u32::from(byte) << shift;
            *word = f64::from_bits(i64::from(image as i32) as u64);
        }
    }

    /// The integer in one, two or four bytes. Only a 360's single byte has no sign.
    pub fn number_in(self, bytes: &[u8]) -> i64 {
        let join = |bits: u32, &byte: &u8| bits << 8 | u32::from(byte);
        let bits =
            if self.is_high_first() { bytes.iter().fold(0, join) } else { bytes.iter().rev().fold(0, join) };
        match bytes.len() {
            1 if self.is_high_first() => bits.into(),
            1 => (bits as i8).into(),
            2 => (bits as i16).into(),
            _ => (bits as i32).into(),
        }
    }

    /// The low bytes of an integer, as they lie in storage.
    pub fn bytes_of(self, number: i64, length: usize) -> Vec<u8> {
        let mut bytes = number.to_le_bytes()[..length].to_vec();
        if self.is_high_first() {
            bytes.reverse();
        }
        bytes
    }

    /// Hollerith text as so many bytes of storage, cut or filled with blanks.
    pub fn coded_bytes(self, text: &[u8], length: usize) -> Vec<u8> {
        let filled = text.iter().copied().chain(std::iter::repeat(b' ')).take(length);
        filled.map(|character| self.encode(character).unwrap_or(0)).collect()
    }

    /// Copies bytes from one store to another, as whole words where it can, so that reals survive.
    pub fn copy_bytes(
        self,
        from: &[f64],
        source: Pointer,
        to: &mut [f64],
        target: usize,
    ) -> Result<(), RealBytes> {
        let is_aligned = source.is_aligned() && target.is_multiple_of(PER_WORD);
        let words = if is_aligned { source.length / PER_WORD } else { 0 };
        to[target / PER_WORD..][..words].copy_from_slice(&from[source.slot()..][..words]);
        let done = words * PER_WORD;
        self.write_bytes(
            to,
            target + done,
            &self.read_bytes(from, source.byte + done, source.length - done)?,
        );
        Ok(())
    }
}
