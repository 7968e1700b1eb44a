//! The operations on bytes, bits and CHARACTER values.

use super::storage::REAL_BYTES;
use super::{Halt, Interpreter};
use crate::diagnostic::Diagnostic;
use crate::fortran::bytes::{self, RealBytes};
use crate::fortran::ir::program::{Builtin, TextOp};
use crate::fortran::ir::{integer, word};
use crate::fortran::pointer::{MOST_LENGTH, PER_WORD, Pointer};

/// Words in all, with those that hold joined texts.
const MOST_WORDS: usize = 64 << 20;
const CHECK_SUBSCRIPTS: &str = "check the subscripts and the substring, and the arguments of the call";

impl Interpreter<'_> {
    fn real_bytes(&self, _: RealBytes) -> Halt {
        self.fault(
            self.at,
            REAL_BYTES,
            "give the bytes an INTEGER to lie over, or do this step by arithmetic",
        )
    }

    /// Checks that the bytes are storage, and warns if they are not all that of the word `base`.
    fn check_bytes(&mut self, base: usize, pointer: Pointer) -> Result<(), Halt> {
        if pointer.length == 0 {
            return Ok(());
        }
        if !self.storage().holds(pointer) {
            return Err(self.fault(self.at, "these bytes are outside all storage", CHECK_SUBSCRIPTS));
        }
        let ends = [pointer.slot(), (pointer.byte + pointer.length - 1) / PER_WORD];
        if ends.iter().any(|&end| self.owners.get(base) != self.owners.get(end)) {
            self.warn_once(
                &Diagnostic::warning("these bytes are outside their variable", CHECK_SUBSCRIPTS),
                self.at,
            );
        }
        Ok(())
    }

    fn read_text(&mut self, pointer: f64) -> Result<Vec<u8>, Halt> {
        let pointer = Pointer::of(pointer);
        self.check_bytes(pointer.slot(), pointer)?;
        self.texts
            .word
            .read_bytes(&self.words, pointer.byte, pointer.length)
            .map_err(|error| self.real_bytes(error))
    }

    /// Puts the text in words that belong to this statement, which is never under way twice.
    fn joined(&mut self, text: &[u8]) -> Result<f64, Halt> {
        let words = text.len().div_ceil(PER_WORD);
        let buffer = match self.joins.get(&self.at).filter(|buffer| buffer.len() >= words).cloned() {
            Some(buffer) => buffer,
            None if text.len() >= MOST_LENGTH || self.words.len() + 2 * words > MOST_WORDS => {
                return Err(self.fault(
                    self.at,
                    "the joined texts pass the limit of storage",
                    "join shorter ones",
                ));
            }
            None => self.scratch(2 * words)..self.words.len(),
        };
        let byte = buffer.start * PER_WORD;
        self.joins.insert(self.at, buffer);
        self.texts.word.write_bytes(&mut self.words, byte, text);
        Ok(Pointer { byte, length: text.len() }.word())
    }

    fn on_texts(&mut self, op: TextOp, pointers: &[f64]) -> Result<f64, Halt> {
        let mut last = self.read_text(pointers[pointers.len() - 1])?;
        Ok(word(match op {
            TextOp::Assign => {
                let target = Pointer::of(pointers[0]);
                self.check_bytes(target.slot(), target)?;
                last.resize(target.length, b' ');
                self.texts.word.write_bytes(&mut self.words, target.byte, &last);
                0
            }
            TextOp::Compare => bytes::compare(&self.read_text(pointers[0])?, &last) as i64,
            TextOp::Join => {
                return self.read_text(pointers[0]).and_then(|first| self.joined(&[first, last].concat()));
            }
            TextOp::Index if last.is_empty() => 1,
            TextOp::Index => self
                .read_text(pointers[0])?
                .windows(last.len())
                .position(|part| part == last)
                .map_or(0, |at| at as i64 + 1),
            TextOp::TrimmedLength => {
                last.iter().rposition(|&byte| byte != b' ').map_or(0, |at| at as i64 + 1)
            }
        }))
    }

    pub(super) fn builtin(&mut self, builtin: Builtin, operands: &[f64]) -> Result<f64, Halt> {
        let machine = self.texts.word;
        match builtin {
            Builtin::Text(op) => self.on_texts(op, operands),
            Builtin::Real => Ok(machine.real_in(operands).unwrap_or(operands[0])),
            Builtin::Bits(op) => op.apply(machine, operands).ok_or_else(|| {
                let cause =
                    "this masks or shifts a real, or text that the job's machine could not hold in a word";
                self.fault(
                    self.at,
                    cause,
                    "a real here has not that machine's bits: do this step by arithmetic",
                )
            }),
            Builtin::LoadPart(length) | Builtin::StorePart(length) => {
                let base = Pointer::of(operands[0]);
                let part = Pointer { length, ..base.moved(integer(operands[1])) };
                self.check_bytes(base.slot(), part)?;
                let Some(&number) = operands.get(2) else {
                    let bytes = machine
                        .read_bytes(&self.words, part.byte, length)
                        .map_err(|error| self.real_bytes(error))?;
                    return Ok(word(machine.number_in(&bytes)));
                };
                machine.write_bytes(&mut self.words, part.byte, &machine.bytes_of(integer(number), length));
                Ok(number)
            }
        }
    }

    /// Loads or stores a word that does not start one of ours.
    pub(super) fn astray(&mut self, pointer: f64, index: i64, stored: Option<f64>) -> Result<f64, Halt> {
        let offset = word(index.saturating_mul(PER_WORD as i64));
        match stored {
            None => self.builtin(Builtin::LoadPart(PER_WORD), &[pointer, offset]),
            Some(number) if self.texts.word.bits(number).is_none() => Err(self.real_bytes(RealBytes)),
            Some(number) => self.builtin(Builtin::StorePart(PER_WORD), &[pointer, offset, number]),
        }
    }
}
