//! Hollerith text, held in numeric words.
//!
//! A word holds its text in the machine's code, filled with blanks. Text that is too long for it, or that the
//! code lacks, is kept in a table and the word holds its number, so that no letter is lost.

use super::word::Word;
use std::collections::HashMap;

/// The mark of a word that numbers a text in the table.
const LONG: u64 = 1 << 60;
const MOST_LONG_BYTES: usize = 64 << 20;

#[derive(Clone, Default)]
pub struct Texts {
    pub word: Word,
    long: Vec<Vec<u8>>,
    numbers: HashMap<Vec<u8>, u64>,
    bytes: usize,
}

impl Texts {
    pub fn new(word: Word) -> Self {
        Self { word, ..Self::default() }
    }

    /// The characters that a word's own bits hold.
    fn room(&self) -> usize {
        (self.word.length() / self.word.character_length()) as usize
    }

    /// The shift that brings a word's character into its lowest bits.
    fn shift(&self, position: usize) -> u32 {
        let from_low = if self.word.is_high_first() { self.room() - 1 - position } else { position };
        from_low as u32 * self.word.character_length()
    }

    /// A word with the text from this position on, and zeros elsewhere.
    fn coded(&self, text: &[u8], start: usize) -> Option<f64> {
        let mut codes = text.iter().zip(start..).map(|(&character, position)| {
            let code = self.word.encode(character).filter(|_| position < self.room())?;
            Some(u64::from(code) << self.shift(position))
        });
        codes.try_fold(0, |bits, code| Some(bits | code?)).map(|bits| self.word.with_bits(bits))
    }

    pub fn pack(&mut self, text: &[u8]) -> f64 {
        let text = text.trim_ascii_end();
        let mut filled = text.to_vec();
        filled.resize(text.len().max(self.room()), b' ');
        self.coded(&filled, 0).unwrap_or_else(|| self.file(text))
    }

    /// Text at the left of a word of zeros.
    pub fn pack_left(&mut self, text: &[u8]) -> f64 {
        self.coded(text, 0).unwrap_or_else(|| self.file(text))
    }

    /// Text at the right of a word of zeros.
    pub fn pack_right(&mut self, text: &[u8]) -> f64 {
        self.coded(text, self.room().saturating_sub(text.len())).unwrap_or_else(|| self.file(text))
    }

    fn file(&mut self, text: &[u8]) -> f64 {
        if self.bytes > MOST_LONG_BYTES && !self.numbers.contains_key(text) {
            return self.coded(&text[..text.len().min(self.room())], 0).unwrap_or(0.0);
        }
        let number = *self.numbers.entry(text.to_vec()).or_insert_with(|| {
            self.bytes += text.len() + 64;
            self.long.push(text.to_vec());
            self.long.len() as u64 - 1
        });
        f64::from_bits(LONG | number)
    }

    /// The word's text, which is at least as long as its own bits hold. A real has only blanks.
    pub fn unpack(&self, word: f64) -> Vec<u8> {
        let long =
            word.to_bits().checked_sub(LONG).and_then(|number| self.long.get(usize::try_from(number).ok()?));
        let mask = (1 << self.word.character_length()) - 1;
        let decoded = |bits: u64| {
            (0..self.room()).map(|at| self.word.decode((bits >> self.shift(at) & mask) as u8)).collect()
        };
        let mut text: Vec<u8> =
            long.cloned().or_else(|| self.word.bits(word).map(decoded)).unwrap_or_default();
        text.resize(text.len().max(self.room()), b' ');
        text
    }

    /// The word's share of a text that runs through several.
    pub fn piece(&self, word: f64) -> Vec<u8> {
        let mut text = self.unpack(word);
        text.resize(text.trim_ascii_end().len().max(self.word.characters()), b' ');
        text
    }

    /// Fills the words with the text. The last takes all that is left.
    pub fn spread(&mut self, mut text: &[u8], words: &mut [f64]) {
        let last = words.len() - 1;
        for (position, word) in words.iter_mut().enumerate() {
            let length = if position == last { text.len() } else { text.len().min(self.word.characters()) };
            *word = self.pack(&text[..length]);
            text = &text[length..];
        }
    }

    /// A FORMAT held in words of no machine, which are taken to be as wide as the fullest.
    pub fn join(&self, words: impl Iterator<Item = f64>) -> Vec<u8> {
        let is_text = |word: &f64| {
            word.to_bits() >> 56 == LONG >> 56
                || word.to_be_bytes().iter().all(|byte| (b' '..=b'~').contains(byte))
        };
        let texts: Vec<Vec<u8>> =
            words.take_while(is_text).map(|word| self.unpack(word).trim_ascii_end().to_vec()).collect();
        let width = texts.iter().map(Vec::len).max().unwrap_or(0);
        texts
            .into_iter()
            .flat_map(|text| text.into_iter().chain(std::iter::repeat(b' ')).take(width))
            .collect()
    }
}
