//! The number or the text in one variable or array element, whatever its size and alignment. DATA, READ and
//! WRITE all reach storage this way.

use super::bytes::RealBytes;
use super::ir::{integer, is_text, word};
use super::pointer::{PER_WORD, Pointer};
use super::syntax::Type;
use super::texts::Texts;
use super::word::Word;

/// The pointer's length is the element's size in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    pub pointer: Pointer,
    pub ty: Type,
}

impl Element {
    pub fn new(pointer: Pointer, ty: Type) -> Self {
        let length = if ty == Type::Character(0) { pointer.length } else { ty.bytes() };
        Self { pointer: Pointer { length, ..pointer }, ty }
    }

    /// The element so many further on in its array.
    pub fn nth(self, count: usize) -> Self {
        let byte = self.pointer.byte + count * self.pointer.length;
        Self { pointer: Pointer { byte, ..self.pointer }, ..self }
    }

    /// The two halves of a complex number, or else the element alone.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        let first = self.ty.part().map_or(self, |part| Self::new(self.pointer, part));
        (0..if self.ty.part().is_some() { 2 } else { 1 }).map(move |index| first.nth(index))
    }

    fn is_in_bytes(self) -> bool {
        self.ty.is_in_bytes() || !self.pointer.is_aligned()
    }

    /// The words that may hold its text.
    fn text_words(self, machine: Word) -> usize {
        if machine.splits_doubles() { self.ty.words() } else { 1 }
    }

    /// The characters that it holds.
    pub fn capacity(self, machine: Word) -> usize {
        if self.is_in_bytes() { self.pointer.length } else { self.text_words(machine) * machine.characters() }
    }

    pub fn number(self, words: &[f64], machine: Word) -> Result<f64, RealBytes> {
        if !self.is_in_bytes() {
            return Ok(words[self.pointer.slot()]);
        }
        let bytes = machine.read_bytes(words, self.pointer.byte, self.pointer.length.min(PER_WORD))?;
        Ok(word(machine.number_in(&bytes)))
    }

    /// A real can be stored only in a word of its own.
    pub fn set_number(self, words: &mut [f64], machine: Word, number: f64) -> Result<(), RealBytes> {
        if !self.is_in_bytes() {
            words[self.pointer.slot()] = number;
        } else if self.ty.is_in_bytes() || machine.bits(number).is_some() {
            let bytes = machine.bytes_of(integer(number), self.pointer.length.min(PER_WORD));
            machine.write_bytes(words, self.pointer.byte, &bytes);
        } else {
            return Err(RealBytes);
        }
        Ok(())
    }

    /// At least as long as its capacity.
    pub fn text(self, words: &[f64], texts: &Texts) -> Result<Vec<u8>, RealBytes> {
        let machine = texts.word;
        if self.is_in_bytes() {
            let bytes = machine.read_bytes(words, self.pointer.byte, self.pointer.length)?;
            let decode = |byte: u8| if self.ty.is_character() { byte } else { machine.decode(byte) };
            return Ok(bytes.into_iter().map(decode).collect());
        }
        let stored = &words[self.pointer.slot()..][..self.text_words(machine)];
        let count = if is_text(stored[0]) { stored.len() } else { 1 };
        let mut text: Vec<u8> = stored[..count].iter().flat_map(|&word| texts.piece(word)).collect();
        text.resize(text.len().max(self.capacity(machine)), b' ');
        Ok(text)
    }

    /// Fills it with blanks. Bytes lose what they have no room for, and words keep it.
    pub fn set_text(self, words: &mut [f64], texts: &mut Texts, text: &[u8]) {
        let machine = texts.word;
        let Pointer { byte, length } = self.pointer;
        if self.ty.is_character() {
            let mut filled = text[..text.len().min(length)].to_vec();
            filled.resize(length, b' ');
            machine.write_bytes(words, byte, &filled);
        } else if self.is_in_bytes() {
            machine.write_bytes(words, byte, &machine.coded_bytes(text, length));
        } else {
            texts.spread(text, &mut words[self.pointer.slot()..][..self.text_words(machine)]);
        }
    }
}
