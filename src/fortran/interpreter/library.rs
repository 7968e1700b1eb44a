//! What a library routine may do with the job that calls it.

use super::{Halt, Interpreter};
use crate::diagnostic::{Diagnostic, Place};
use crate::fortran::ir::integer;
use crate::fortran::pointer::Pointer;
use std::mem::take;
use std::ops::RangeInclusive;

/// The routines that a deck calls but does not hold.
pub trait Library {
    /// `arguments` are addresses, or for a procedure what [`Interpreter::procedure`] takes.
    fn call(&mut self, name: &str, arguments: &[i64], machine: &mut Interpreter) -> Result<(), Halt>;
}

impl Interpreter<'_> {
    /// The statement that called the library routine under way.
    pub fn place(&self) -> Place {
        self.place_of(self.frames.last().and_then(|frame| frame.caller).unwrap_or(self.at))
    }

    /// Stops the job from within a library routine.
    pub fn refuse(&self, error: Diagnostic) -> Halt {
        Halt::Fault(self.traced(error, self.frames.last().and_then(|frame| frame.caller).unwrap_or(self.at)))
    }

    /// Words that the library can pass to the deck's routines.
    pub fn scratch(&mut self, length: usize) -> usize {
        let start = self.words.len();
        self.words.resize(start + length, 0.0);
        self.owners.add(length);
        start
    }

    /// The `length` words at an argument's address, which must lie within one array or COMMON block.
    pub fn argument(&mut self, address: i64, length: usize, name: &str) -> Result<&mut [f64], Halt> {
        let start = (address & Pointer::ADDRESS) as usize;
        let owner = |offset: usize| self.owners.get(start.saturating_add(offset)).copied().unwrap_or(0);
        if owner(0) == 0 || owner(0) != owner(length.saturating_sub(1)) {
            let cause = format!("the argument {name} must have room for {length} values, and has not");
            return Err(
                self.refuse(Diagnostic::error(cause, "check its DIMENSION and the order of the arguments"))
            );
        }
        Ok(&mut self.words[start..start + length])
    }

    pub fn give(&mut self, address: i64, values: &[f64], name: &str) -> Result<(), Halt> {
        self.argument(address, values.len(), name).map(|words| words.copy_from_slice(values))
    }

    pub fn real(&mut self, address: i64, name: &str) -> Result<f64, Halt> {
        Ok(self.argument(address, 1, name)?[0])
    }

    /// An integer argument, which must be within `range`.
    pub fn count(&mut self, address: i64, range: RangeInclusive<usize>, name: &str) -> Result<usize, Halt> {
        let given = integer(self.real(address, name)?);
        let wrong = || {
            Diagnostic::error(
                format!("the argument {name} is {given}"),
                format!("it must be from {} to {}", range.start(), range.end()),
            )
        };
        usize::try_from(given).ok().filter(|count| range.contains(count)).ok_or_else(|| self.refuse(wrong()))
    }

    /// Does `work`, then undoes all that the job could notice of it.
    pub fn without_trace(&mut self, work: impl FnOnce(&mut Self)) {
        let words = self.words.clone();
        let card = self.hopper.position;
        let invalid = self.has_met_invalid;
        let warned = self.warned.clone();
        let outputs =
            (take(&mut self.printout), take(&mut self.log), take(&mut self.tapes), take(&mut self.transfers));
        let console = self.console.clone();
        work(self);
        self.console = console;
        self.words[..words.len()].copy_from_slice(&words);
        self.hopper.position = card;
        self.has_met_invalid = invalid;
        self.warned = warned;
        (self.printout, self.log, self.tapes, self.transfers) = outputs;
    }
}
