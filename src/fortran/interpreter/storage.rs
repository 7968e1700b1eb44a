//! The job's storage as READ, WRITE and the system's routines reach it, with every address checked.

use super::Interpreter;
use crate::card::format::{ReadError, Value};
use crate::fortran::bytes::RealBytes;
use crate::fortran::element::Element;
use crate::fortran::ir::program::Run;
use crate::fortran::ir::{Slot, integer, word};
use crate::fortran::pointer::{PER_WORD, Pointer};
use crate::fortran::syntax::Type;
use crate::fortran::texts::Texts;

pub const REAL_BYTES: &str = "this takes a real apart into bytes, which are not those of the job's machine";

impl From<RealBytes> for ReadError {
    fn from(_: RealBytes) -> Self {
        Self::Format(REAL_BYTES.into())
    }
}

pub fn outside() -> ReadError {
    ReadError::Format("this item lies outside all storage".into())
}

pub struct Storage<'m> {
    pub words: &'m [f64],
    pub owners: &'m [u32],
    pub texts: &'m Texts,
}

impl Storage<'_> {
    /// Whether all the pointer's bytes are the job's own.
    pub fn holds(&self, pointer: Pointer) -> bool {
        let words = pointer.slot()..pointer.byte.saturating_add(pointer.length).div_ceil(PER_WORD);
        self.owners.get(words).is_some_and(|owners| !owners.contains(&0))
    }

    fn is_by_bytes(&self, first: Element) -> bool {
        first.ty.is_in_bytes() || self.texts.word.has_bytes()
    }

    /// The first of the pieces that a running text is cut into: at most a word, or a double that is not split.
    fn cell(&self, first: Element) -> Element {
        let pointer = Pointer { length: PER_WORD - first.pointer.byte % PER_WORD, ..first.pointer };
        match first.ty {
            _ if first.ty.is_in_bytes() => Element { pointer, ..first },
            _ if !self.texts.word.splits_doubles() => first,
            _ => Element { pointer, ty: Type::Integer },
        }
    }

    /// At most so many characters, from this element on through its array or COMMON block.
    pub fn running_text(&self, first: Element, most: usize) -> Vec<u8> {
        let owner = self.owners.get(first.pointer.slot());
        let mut text = Vec::new();
        let mut cell = self.cell(first);
        while text.len() < most && self.owners.get(cell.pointer.slot()) == owner && self.holds(cell.pointer) {
            let Ok(piece) = cell.text(self.words, self.texts) else { break };
            text.extend(piece);
            cell = self.cell(cell.nth(1));
        }
        text.truncate(most);
        text
    }

    /// The element that follows a running text. On a machine of words it starts a word.
    pub fn after_text(&self, first: Element, length: usize) -> Element {
        if self.is_by_bytes(first) {
            return Element { pointer: first.pointer.moved(length as i64), ..first };
        }
        let cell = self.cell(first);
        cell.nth(length.div_ceil(cell.capacity(self.texts.word)))
    }
}

impl Interpreter<'_> {
    pub(super) fn storage(&self) -> Storage<'_> {
        Storage { words: &self.words, owners: &self.owners, texts: &self.texts }
    }

    pub(super) fn whole(&self, slot: Slot) -> i64 {
        integer(self.words[slot as usize])
    }

    /// A run's first element and the number of them, all of which must be storage.
    pub(super) fn elements(&self, run: &Run) -> Result<(Element, usize), ReadError> {
        let first = Element::new(Pointer::of(self.words[run.address as usize]), run.ty);
        let count = self.whole(run.length).max(0) as usize;
        let all = Pointer { length: first.pointer.length.saturating_mul(count), ..first.pointer };
        if self.storage().holds(all) { Ok((first, count)) } else { Err(outside()) }
    }

    /// The run's first element, which must be storage even if the run is empty.
    pub(super) fn first(&self, run: &Run) -> Result<Element, ReadError> {
        let first = Element::new(Pointer::of(self.words[run.address as usize]), run.ty);
        if self.storage().holds(first.pointer) { Ok(first) } else { Err(outside()) }
    }

    pub(super) fn set_running_text(&mut self, first: Element, text: &[u8]) -> Result<(), ReadError> {
        let storage = self.storage();
        let all = Pointer {
            length: storage.after_text(first, text.len()).pointer.byte.wrapping_sub(first.pointer.byte),
            ..first.pointer
        };
        if !storage.holds(all) {
            return Err(outside());
        }
        if storage.is_by_bytes(first) {
            let ty = if first.ty.is_character() { first.ty } else { Type::ShortInteger(1) };
            Element { pointer: all, ty }.set_text(&mut self.words, &mut self.texts, text);
            return Ok(());
        }
        let cell = storage.cell(first);
        for (index, piece) in text.chunks(cell.capacity(self.texts.word)).enumerate() {
            cell.nth(index).set_text(&mut self.words, &mut self.texts, piece);
        }
        Ok(())
    }

    /// The element's value by its own type. It is not complex.
    pub(super) fn value(&self, element: Element) -> Result<Value, RealBytes> {
        if element.ty.is_character() {
            let text = element.text(&self.words, &self.texts)?;
            return Ok(Value::Text(
                text.into_iter().map(|byte| if byte == 0 { b' ' } else { byte }).collect(),
            ));
        }
        let number = element.number(&self.words, self.texts.word)?;
        Ok(match element.ty.widened() {
            Type::Integer => Value::Integer(integer(number)),
            Type::Logical => Value::Logical(integer(number) != 0),
            _ => Value::Real(number),
        })
    }

    /// Stores a value as it is, with no conversion.
    pub(super) fn set_value(&mut self, element: Element, value: Value) -> Result<(), RealBytes> {
        let machine = self.texts.word;
        let number = match value {
            Value::Text(text) => {
                element.set_text(&mut self.words, &mut self.texts, &text);
                return Ok(());
            }
            Value::Integer(n) => word(n),
            Value::Real(x) => x,
            Value::Logical(truth) => word(truth.into()),
            Value::Bits(bits, _) if element.ty <= Type::Integer => machine.with_bits(bits as u64),
            Value::Bits(bits, _) => {
                let pair = [bits >> machine.length(), bits].map(|half| machine.with_bits(half as u64));
                let halves = if element.ty.words() == 2 { &pair[..] } else { &pair[1..] };
                machine.real_in(halves).unwrap_or(halves[0])
            }
        };
        element.set_number(&mut self.words, machine, number)
    }

    /// Stores a number in the element's own type.
    pub(super) fn set_number(&mut self, element: Element, number: f64) -> Result<(), RealBytes> {
        self.set_value(
            element,
            if element.ty <= Type::Integer { Value::Integer(number as i64) } else { Value::Real(number) },
        )
    }

    pub(super) fn number(&self, run: &Run) -> Result<f64, ReadError> {
        Ok(match self.value(self.first(run)?)? {
            Value::Integer(n) => n as f64,
            Value::Real(x) => x,
            _ => return Err(ReadError::Format("a number is needed here".into())),
        })
    }
}
