//! What the command line says of how a deck is read and run.

use crate::card::Input;
use crate::fortran::dialect;
use crate::report::{Engine, Method};
use crate::tape::Choice;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Clone, Debug)]
pub struct Options {
    pub method: Option<Method>,
    pub engine: Option<Engine>,
    pub time_limit: Duration,
    pub tape: Choice,
    pub units: Units,
    pub fortran: Fortran,
    /// Whether the listing of a fit is wanted.
    pub listing: bool,
    /// Whether a picture or a report is wanted, which need the fit at close points and its equations.
    pub curves: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: None,
            engine: None,
            time_limit: Duration::from_secs(600),
            tape: Choice::default(),
            units: Units::default(),
            fortran: Fortran::default(),
            listing: true,
            curves: false,
        }
    }
}

/// What the command line says of a job's FORTRAN.
#[derive(Clone, Debug, Default)]
pub struct Fortran {
    /// Files that hold more of the program.
    pub sources: Vec<Input>,
    /// The folders that serve INCLUDE.
    pub include: Vec<PathBuf>,
    pub dialect: dialect::Choice,
}

impl Fortran {
    pub fn is_empty(&self) -> bool {
        self.sources.is_empty() && self.include.is_empty() && self.dialect == dialect::Choice::default()
    }
}

/// How the command line ties a job's units.
#[derive(Clone, Debug, Default)]
pub struct Units {
    pub readers: Vec<i64>,
    pub printers: Vec<i64>,
    pub inputs: Vec<(i64, Input)>,
    /// Those whose contents are wanted at the end.
    pub outputs: Vec<i64>,
}

impl Units {
    pub fn is_empty(&self) -> bool {
        self.readers.is_empty()
            && self.printers.is_empty()
            && self.inputs.is_empty()
            && self.outputs.is_empty()
    }
}
