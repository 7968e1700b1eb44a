//! The FORMAT of a statement, which may be known only when it runs.

use crate::card::format::{Format, MOST_COLUMNS, ReadError};
use crate::card::from_latin1;
use crate::fortran::interpreter::Interpreter;
use crate::fortran::ir::program::{Layout, Run};
use std::sync::Arc;

impl Interpreter<'_> {
    fn stored_format(&self, run: &Run) -> Result<Format, ReadError> {
        let first = self.first(run)?;
        let text = |most| match first.ty {
            ty if ty.is_in_bytes() || !self.texts.word.is_plain() => self.storage().running_text(first, most),
            _ => {
                let start = first.pointer.slot();
                let slots = (start..self.words.len())
                    .step_by(first.ty.words())
                    .take_while(|&slot| self.owners[slot] == self.owners[start]);
                self.texts.join(slots.take(most).map(|slot| self.words[slot]))
            }
        };
        // Most are short, and the array may be the start of a large block.
        let short = text(160);
        Format::parse(&short).or_else(|_| Format::parse(&text(MOST_COLUMNS))).map_err(|fault| {
            let shown = from_latin1(short.trim_ascii_end());
            ReadError::Format(format!("the FORMAT in this array, '{shown}', is faulty: {}", fault.cause))
        })
    }

    pub fn format(&self, layout: &Layout) -> Result<Arc<Format>, ReadError> {
        let index = match layout {
            Layout::Fixed(index) => Some(*index),
            Layout::Assigned(held, formats) => {
                formats.iter().find(|(number, _)| i64::from(*number) == self.whole(*held)).map(|pair| pair.1)
            }
            Layout::Stored(run) => return self.stored_format(run).map(Arc::new),
            Layout::Varying(pieces, numbers) => {
                let numbers: Vec<i64> = numbers.iter().map(|&number| self.whole(number)).collect();
                let explain = |cause| {
                    ReadError::Format(format!("with the numbers {numbers:?} the FORMAT is faulty: {cause}"))
                };
                return Format::with_numbers(pieces, &numbers)
                    .map(Arc::new)
                    .map_err(|fault| explain(fault.cause));
            }
            _ => None,
        };
        index
            .map(|index| self.formats[index].clone())
            .ok_or(ReadError::Format("this variable holds no FORMAT's number".into()))
    }
}
