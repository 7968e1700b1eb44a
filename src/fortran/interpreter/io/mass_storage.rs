//! CDC's mass storage. As there, an array of the job's own says where each record lies, so that the job can
//! save one index and take up another.

use super::channel::caught;
use super::image::StorageImage;
use super::unit::MOST_UNIT;
use crate::card::format::ReadError;
use crate::fortran::dialect::system::System;
use crate::fortran::element::Element;
use crate::fortran::interpreter::storage::outside;
use crate::fortran::interpreter::{Interpreter, Record};
use crate::fortran::ir::program::Run;
use crate::fortran::ir::{integer, word};
use crate::fortran::pointer::{PER_WORD, Pointer};
use crate::fortran::syntax::Type;
use std::ops::Range;

/// Its first word is the system's. Then each record has a word, or by name two.
#[derive(Clone)]
pub struct Index {
    words: Range<usize>,
    is_by_name: bool,
}

impl Interpreter<'_> {
    /// So many words from the start of an array.
    fn stretch(&self, array: &Run, length: &Run) -> Result<Range<usize>, ReadError> {
        let start = self.first(array)?.pointer.slot();
        let length = (self.number(length)? as u32) as usize;
        let all = Pointer { byte: start * PER_WORD, length: length * PER_WORD };
        if self.storage().holds(all) { Ok(start..start + length) } else { Err(outside()) }
    }

    /// The word of the index that numbers the record with this key.
    fn index_word(&mut self, unit: i64, key: &Run) -> Result<usize, ReadError> {
        let Some(Index { words, is_by_name }) = self.console.indexes.get(&unit).cloned() else {
            return caught(format!("unit {unit} has no index"), "call OPENMS first");
        };
        let key = self.words[self.first(key)?.pointer.slot()];
        let found = if is_by_name {
            let is_free_or_own = |&slot: &usize| [0, integer(key)].contains(&integer(self.words[slot]));
            let name = (words.start + 1..words.end.saturating_sub(1)).step_by(2).find(is_free_or_own);
            name.inspect(|&slot| self.words[slot] = key).map(|slot| slot + 1)
        } else {
            usize::try_from(integer(key))
                .ok()
                .filter(|number| (1..words.len()).contains(number))
                .map(|number| words.start + number)
        };
        found.map_or_else(
            || {
                caught(
                    format!("the index of unit {unit} has no room for this key"),
                    "check the key, and the length in OPENMS",
                )
            },
            Ok,
        )
    }

    /// The arguments are the unit, an array, its length, and then the kind of index or the record's key.
    pub fn mass_storage(&mut self, routine: System, arguments: &[Run]) -> Result<(), ReadError> {
        let unit = (self.number(&arguments[0])? as i64).clamp(0, MOST_UNIT);
        let words = self.stretch(&arguments[1], &arguments[2])?;
        if routine == System::OpenIndex {
            let earlier = self.console.indexes.get(&unit).map(|index| index.is_by_name);
            let is_by_name = arguments
                .get(3)
                .map_or(Ok(earlier == Some(true)), |kind| self.number(kind).map(|kind| kind == 1.0))?;
            if earlier.is_none() {
                self.words[words.clone()].fill(0.0);
            }
            self.console.indexes.insert(unit, Index { words, is_by_name });
            return Ok(());
        }
        let slot = self.index_word(unit, &arguments[3])?;
        let first = Element::new(Pointer::of(word(words.start as i64)), Type::Real);
        self.tapes.connections.entry(unit).or_default().is_direct = true;
        let tape = self.tapes.unit(unit);
        let known = usize::try_from(integer(self.words[slot]))
            .ok()
            .filter(|number| (1..=tape.records.len()).contains(number));
        tape.position = known.map_or(tape.records.len(), |number| number - 1);
        if routine == System::WriteRecord {
            self.words[slot] = word(tape.position as i64 + 1);
            let mut image = StorageImage::new(self.texts.word);
            image.push(&self.words, first, words.len())?;
            return self.tapes.write(unit, Record::Image(image.into())).map_err(ReadError::Format);
        }
        match self.tapes.read(unit) {
            Some(Record::Image(image)) => {
                Ok(image.take(&mut 0, &mut self.words, first, words.len()).map(drop)?)
            }
            _ => caught(
                format!("this record of unit {unit} has not been written"),
                "call WRITMS with its key first",
            ),
        }
    }
}
