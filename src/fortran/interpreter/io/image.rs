//! An unformatted record as a copy of storage, so that it can be read back as other types than were written.

use crate::fortran::bytes::RealBytes;
use crate::fortran::element::Element;
use crate::fortran::pointer::{PER_WORD, Pointer};
use crate::fortran::syntax::Type;
use crate::fortran::word::Word;

#[derive(Debug, Default)]
pub struct StorageImage {
    machine: Word,
    words: Vec<f64>,
    length: usize,
    /// The first element of each run of one type, and their number.
    runs: Vec<(Element, usize)>,
}

/// Where an item starts after so many bytes. A real cannot be cut into bytes, so it starts a word.
fn start_of(ty: Type, used: usize) -> usize {
    if ty.is_in_bytes() { used } else { used.next_multiple_of(PER_WORD) }
}

impl StorageImage {
    pub fn new(machine: Word) -> Self {
        Self { machine, ..Self::default() }
    }

    /// What it takes in memory.
    pub fn size(&self) -> usize {
        size_of_val(&self.words[..]) + size_of_val(&self.runs[..]) + size_of::<Self>()
    }

    pub fn push(&mut self, words: &[f64], first: Element, count: usize) -> Result<(), RealBytes> {
        let start = start_of(first.ty, self.length);
        let source = Pointer { length: first.pointer.length * count, ..first.pointer };
        self.length = start + source.length;
        self.words.resize(self.length.div_ceil(PER_WORD), 0.0);
        match self.runs.last_mut() {
            Some((last, earlier)) if last.ty == first.ty && last.pointer.length == first.pointer.length => {
                *earlier += count
            }
            _ => self
                .runs
                .push((Element { pointer: Pointer { byte: start, ..first.pointer }, ..first }, count)),
        }
        self.machine.copy_bytes(words, source, &mut self.words, start)
    }

    /// Copies out the elements that follow the bytes `used`, and says whether the record had them all.
    pub fn take(
        &self,
        used: &mut usize,
        words: &mut [f64],
        first: Element,
        count: usize,
    ) -> Result<bool, RealBytes> {
        let start = start_of(first.ty, *used).min(self.length);
        let wanted = first.pointer.length * count;
        let length = wanted.min(self.length - start);
        self.machine.copy_bytes(&self.words, Pointer { byte: start, length }, words, first.pointer.byte)?;
        *used = start + length;
        Ok(length == wanted)
    }

    /// As it is saved: eight bytes to each number, and one to each character.
    pub fn bytes(&self) -> Vec<u8> {
        let elements =
            self.runs.iter().flat_map(|&(first, count)| (0..count).map(move |index| first.nth(index)));
        let bytes = |part: Element| match part.ty {
            Type::Character(_) => {
                self.machine.read_bytes(&self.words, part.pointer.byte, part.pointer.length)
            }
            _ => part.number(&self.words, self.machine).map(|number| number.to_le_bytes().to_vec()),
        };
        elements.flat_map(Element::parts).flat_map(|part| bytes(part).unwrap_or_default()).collect()
    }
}
