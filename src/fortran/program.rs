//! A compiled job: its IR, its routines, and the actions that are more than arithmetic.

use super::hollerith::Texts;
use super::ir::{Code, Site, Slot};
use super::syntax::{Type, Verb};
use crate::card::format::Format;
use crate::diagnostic::Diagnostic;
use std::sync::Arc;

/// A function's value is passed back in this word and the next; a subroutine's alternate return in this one.
pub(super) const RESULT: Slot = 0;

/// A library routine: its name, and a letter for each argument: I for integer, R for real, P for procedure.
pub type Signature = (&'static str, &'static str);

pub(super) struct Routine {
    pub name: String,
    /// The label at which it starts and the number of its unit. Nothing for a library routine.
    pub entry: Option<(u32, usize)>,
    /// The words that receive its arguments' addresses.
    pub parameters: Vec<Slot>,
}

/// An array or a variable whose address is in the word `address`.
#[derive(Clone)]
pub(super) struct Run {
    pub ty: Type,
    pub address: Slot,
    /// The word that holds its number of elements.
    pub length: Slot,
}

#[derive(Clone)]
pub(super) struct Member {
    pub name: String,
    pub run: Run,
    /// The words that hold each dimension's lower bound and extent.
    pub dimensions: Vec<(Slot, Slot)>,
}

pub(super) enum Layout {
    Unformatted,
    Fixed(usize),
    /// The FORMAT whose statement number is in a word, from these (number, format) pairs.
    Assigned(Slot, Vec<(u32, usize)>),
    /// A FORMAT held in an array.
    Stored(Run),
    ListDirected,
    Namelist(String, Vec<Member>),
}

pub(super) struct Transfer {
    pub verb: Verb,
    pub unit: Slot,
    pub layout: Layout,
    /// The labels for the end of the file and for a bad field.
    pub end: Option<u32>,
    pub error: Option<u32>,
}

pub(super) enum Action {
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

#[derive(Default)]
pub struct Program {
    pub(super) code: Code,
    pub(super) sites: Vec<Site>,
    pub(super) targets: Vec<u32>,
    pub(super) actions: Vec<Action>,
    pub(super) routines: Vec<Routine>,
    pub(super) formats: Vec<Arc<Format>>,
    pub(super) texts: Texts,
    /// The characters in a word of the machine that the job was written for.
    pub(super) word_width: usize,
    pub(super) main: Option<usize>,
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
