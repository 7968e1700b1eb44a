//! A compiled job: its IR, its routines, and the actions that are more than arithmetic.

use super::{Code, Site, Slot};
use crate::card::format::Format;
use crate::diagnostic::Diagnostic;
use crate::fortran::bits::BitOp;
use crate::fortran::dialect::Dialect;
use crate::fortran::dialect::system::System;
use crate::fortran::syntax::{Level, Type, Verb};
use crate::fortran::texts::Texts;
use std::ops::Range;
use std::sync::Arc;

/// A function's value is passed back in this word and the next; a subroutine's alternate return in this one.
/// On the way in it points to the place for a CHARACTER function's value.
pub const RESULT: Slot = 0;

/// A library routine: its name, and a letter for each argument: I for integer, R for real, P for procedure.
pub type Signature = (&'static str, &'static str);

pub struct Routine {
    pub name: String,
    /// The label at which it starts and the number of its unit. Nothing for a library routine.
    pub entry: Option<(u32, usize)>,
    /// The words that receive its arguments' addresses.
    pub parameters: Vec<Slot>,
}

/// An array or a variable whose pointer is in the word `address`.
#[derive(Clone)]
pub struct Run {
    pub ty: Type,
    pub address: Slot,
    /// The word that holds its number of elements.
    pub length: Slot,
}

#[derive(Clone)]
pub struct Member {
    pub name: String,
    pub run: Run,
    /// The words that hold each dimension's lower bound and extent.
    pub dimensions: Vec<(Slot, Slot)>,
}

pub enum Layout {
    Unformatted,
    Fixed(usize),
    /// The FORMAT whose statement number is in a word, from these (number, format) pairs.
    Assigned(Slot, Vec<(u32, usize)>),
    /// A FORMAT held in an array, or in CHARACTER.
    Stored(Run),
    /// The pieces of a FORMAT, and the words that hold the numbers between them.
    Varying(Vec<Vec<u8>>, Vec<Slot>),
    ListDirected,
    Namelist(String, Vec<Member>),
}

/// What a statement reads or writes.
pub enum Medium {
    /// The card reader, the printer or the punch; for INQUIRE, a file by its name.
    Usual,
    Unit(Slot),
    /// CHARACTER storage, with a record to an element.
    Internal(Run),
    /// The array of an ENCODE or a DECODE, and the word that holds the characters in a record.
    Coded(Run, Slot),
}

/// A control of OPEN, CLOSE or INQUIRE, with its value.
pub type Specifier = (&'static str, Run);

pub struct Transfer {
    pub verb: Verb,
    pub medium: Medium,
    pub layout: Layout,
    /// The word that holds the record's number, for direct access.
    pub record: Option<Slot>,
    pub specifiers: Vec<Specifier>,
    /// Whether the record may be shorter than the list, as in BUFFER IN.
    pub is_buffered: bool,
    /// Whether `end` only leads on, and the job must ask EOF before it reads again.
    pub must_ask: bool,
    /// The labels for the end of the file and for a bad field.
    pub end: Option<u32>,
    pub error: Option<u32>,
}

/// Operations on CHARACTER values, which are pointers.
#[derive(Clone, Copy, PartialEq)]
pub enum TextOp {
    /// To the first from the second.
    Assign,
    /// -1, 0 or 1.
    Compare,
    Join,
    Index,
    TrimmedLength,
}

/// What is calculated from some words, but is more than an instruction can do.
#[derive(Clone, Copy)]
pub enum Builtin {
    Bits(BitOp),
    Text(TextOp),
    /// A number of so many bytes, from a pointer and an offset in bytes. A store has the number third.
    LoadPart(usize),
    StorePart(usize),
    /// The real in a word or two that may hold the machine's own bits.
    Real,
}

pub enum Action {
    /// With the word for the result, and the operands.
    Apply(Builtin, Slot, Vec<Slot>),
    /// With the arguments, and for a function the place of its value.
    System(System, Vec<Run>, Option<Run>),
    /// The word that holds the routine's number, and those that hold its arguments' addresses.
    Call(Slot, Vec<Slot>),
    Return,
    Stop,
    /// An error stops the job.
    Message(Diagnostic),
    Begin(Transfer),
    Item(Run),
    Text(Vec<u8>),
    Finish,
}

impl Run {
    fn words(&self) -> [Slot; 2] {
        [self.address, self.length]
    }
}

impl Transfer {
    fn words(&self) -> Vec<Slot> {
        let mut words: Vec<Slot> =
            self.specifiers.iter().flat_map(|(_, run)| run.words()).chain(self.record).collect();
        match &self.medium {
            Medium::Usual => {}
            Medium::Unit(unit) => words.push(*unit),
            Medium::Internal(run) => words.extend(run.words()),
            Medium::Coded(run, length) => words.extend([run.address, run.length, *length]),
        }
        match &self.layout {
            Layout::Unformatted | Layout::Fixed(_) | Layout::ListDirected => {}
            Layout::Assigned(number, _) => words.push(*number),
            Layout::Stored(run) => words.extend(run.words()),
            Layout::Varying(_, numbers) => words.extend(numbers),
            Layout::Namelist(_, members) => {
                for Member { run, dimensions, .. } in members {
                    words.extend(
                        dimensions.iter().flat_map(|&(lower, extent)| [lower, extent]).chain(run.words()),
                    );
                }
            }
        }
        words
    }
}

impl Action {
    /// The words that it reads by name.
    pub fn words(&self) -> Vec<Slot> {
        match self {
            Self::Apply(_, _, operands) => operands.clone(),
            Self::System(_, arguments, result) => {
                arguments.iter().chain(result).flat_map(Run::words).collect()
            }
            Self::Call(routine, arguments) => [&[*routine], &arguments[..]].concat(),
            Self::Begin(transfer) => transfer.words(),
            Self::Item(run) => run.words().into(),
            Self::Return | Self::Stop | Self::Message(_) | Self::Text(_) | Self::Finish => Vec::new(),
        }
    }
}

/// A part of a CDC job that is loaded when it is called.
pub struct Overlay {
    pub level: Level,
    pub main: Option<usize>,
    /// The words that loading it sets afresh.
    pub words: Vec<Range<usize>>,
}

/// The units that a CDC's PROGRAM card ties.
#[derive(Default)]
pub struct Ties {
    /// Nothing where the usual unit stays as it is.
    pub readers: Option<Vec<i64>>,
    pub printers: Option<Vec<i64>>,
    /// Each unit with the one whose file it shares.
    pub shared: Vec<(i64, i64)>,
}

#[derive(Default)]
pub struct Program {
    pub dialect: Dialect,
    pub overlays: Vec<Overlay>,
    pub ties: Ties,
    pub code: Code,
    pub sites: Vec<Site>,
    pub targets: Vec<u32>,
    pub actions: Vec<Action>,
    pub routines: Vec<Routine>,
    pub formats: Vec<Arc<Format>>,
    pub texts: Texts,
    pub main: Option<usize>,
    /// The words before this are COMMON, or no unit's own.
    pub first_local: Slot,
    /// Where blank COMMON starts.
    pub blank_common: usize,
}

impl Program {
    pub fn main(&self) -> Option<usize> {
        self.main
    }

    /// The number of a routine that the deck itself defines.
    pub fn routine(&self, name: &str) -> Option<usize> {
        self.routines.iter().position(|routine| routine.name == name && routine.entry.is_some())
    }
}
