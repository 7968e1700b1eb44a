//! A deck, and how it is to be run.

use super::results::{Error, Results};
use crate::card::Input;
use crate::deck::Options;
use crate::fortran::dialect::Computer;
use crate::process::isolation;
use crate::{engine, report};
use std::path::Path;
use std::time::Duration;

/// How a problem is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// As in the original report, step for step.
    Published,
    /// As well as it can be.
    Modern,
}

/// The machine that a FORTRAN job was written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Machine {
    Ibm7090,
    Ibm360,
    Cdc,
    Univac,
    Dec,
}

/// A deck, and the data that it is to be run on.
#[derive(Clone, Debug)]
pub struct Deck {
    cards: Input,
    data: Option<Input>,
    options: Options,
}

impl Deck {
    fn new(cards: Input) -> Self {
        Self { cards, data: None, options: Options::default() }
    }

    /// Reads a deck from a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Input::read(path.as_ref()).map(Self::new).map_err(|error| Error(vec![error]))
    }

    /// A deck held in memory. Messages call it `name`.
    pub fn from_bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        Self::new(Input::held(name, bytes.into()))
    }

    /// Gives the deck a table, a RAD file or a tape, as `--data` does.
    pub fn with_data(self, name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        Self { data: Some(Input::held(name, bytes.into())), ..self }
    }

    /// Overrides the deck's own method, as `--method` does.
    pub fn with_method(mut self, method: Method) -> Self {
        self.options.method = Some(match method {
            Method::Published => report::Method::Published,
            Method::Modern => report::Method::Modern,
        });
        self
    }

    /// Names a FORTRAN job's machine, as `--machine` does.
    pub fn with_machine(mut self, machine: Machine) -> Self {
        self.options.fortran.dialect.computer = Some(match machine {
            Machine::Ibm7090 => Computer::Ibm7090,
            Machine::Ibm360 => Computer::Ibm360,
            Machine::Cdc => Computer::Cdc,
            Machine::Univac => Computer::Univac,
            Machine::Dec => Computer::Dec,
        });
        self
    }

    /// Replaces the limit of 600 seconds, as `--time-limit` does.
    pub fn with_time_limit(mut self, limit: Duration) -> Self {
        self.options.time_limit = limit;
        self
    }

    /// Runs every case. An error means that the input is wrong; a fit that fails has a status instead.
    pub fn run(self) -> Result<Results, Error> {
        let ran = isolation::on_own_stack(|| engine::run(self.cards, self.data, &self.options));
        ran.map_err(|fault| vec![fault]).flatten().map(Results).map_err(Error)
    }
}
