//! Text held in numeric words.
//!
//! A word holds eight characters, the first in its high byte and blanks to fill, so that words compare as
//! their texts do. Longer text, such as a CDC's ten characters, is kept in a table and the word holds its number.

use std::collections::HashMap;

/// The high byte of a word that numbers a long text.
const LONG: u64 = 1 << 56;
const MOST_LONG_BYTES: usize = 64 << 20;

#[derive(Clone, Default)]
pub struct Texts {
    long: Vec<Vec<u8>>,
    numbers: HashMap<Vec<u8>, u64>,
    bytes: usize,
}

impl Texts {
    pub fn pack(&mut self, text: &[u8]) -> f64 {
        let text = text.trim_ascii_end();
        if text.len() <= 8 || self.bytes > MOST_LONG_BYTES {
            return f64::from_be_bytes(std::array::from_fn(|i| text.get(i).copied().unwrap_or(b' ')));
        }
        let number = *self.numbers.entry(text.to_vec()).or_insert_with(|| {
            self.bytes += text.len() + 64;
            self.long.push(text.to_vec());
            self.long.len() as u64 - 1
        });
        f64::from_bits(LONG | number)
    }

    /// The word's text, filled with blanks to `width`. What cannot be printed is a blank.
    pub fn unpack(&self, word: f64, width: usize) -> Vec<u8> {
        let long =
            word.to_bits().checked_sub(LONG).and_then(|number| self.long.get(usize::try_from(number).ok()?));
        let mut text =
            long.cloned().unwrap_or_else(|| word.to_be_bytes().map(|byte| byte.max(b' ')).to_vec());
        text.resize(text.len().max(width), b' ');
        text
    }

    /// The text of an array, such as a FORMAT read at run time. Its words are taken to be as wide as the fullest.
    pub fn join(&self, words: impl Iterator<Item = f64>) -> Vec<u8> {
        let is_text = |word: &f64| {
            word.to_bits() >> 56 == 1 || word.to_be_bytes().iter().all(|byte| (b' '..=b'~').contains(byte))
        };
        let texts: Vec<Vec<u8>> =
            words.take_while(is_text).map(|word| self.unpack(word, 0).trim_ascii_end().to_vec()).collect();
        let width = texts.iter().map(Vec::len).max().unwrap_or(0);
        texts
            .into_iter()
            .flat_map(|text| text.into_iter().chain(std::iter::repeat(b' ')).take(width))
            .collect()
    }
}
