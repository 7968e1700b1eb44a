//! The options that change how a deck is read or run, which `run`, `check` and `batch` share.

use super::files;
use crate::deck::{Fortran, Options, Units};
use crate::diagnostic::Diagnostic;
use crate::fortran::dialect::{self, Computer, Standard};
use crate::report::{Engine, Method};
use crate::tape::Choice;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args, Debug)]
pub struct RunOptions {
    /// The method; by default published for a legacy deck and modern for the others
    #[arg(long)]
    method: Option<Method>,
    /// The engine, if the deck does not show it
    #[arg(long, value_name = "NAME", ignore_case = true)]
    engine: Option<Engine>,
    /// Stop a run that takes longer than this
    #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = seconds)]
    time_limit: Duration,
    #[command(flatten)]
    tape: Choice,
    /// A FORTRAN unit that is the card reader, beside 5
    #[arg(long, value_name = "N")]
    reader: Vec<i64>,
    /// A FORTRAN unit that is the printer, beside 6
    #[arg(long, value_name = "N")]
    printer: Vec<i64>,
    /// A folder that holds the files which FORTRAN's INCLUDE names
    #[arg(long, value_name = "DIR")]
    include: Vec<PathBuf>,
    /// The machine that a FORTRAN job was written for, if its cards do not show it
    #[arg(long, value_name = "NAME", ignore_case = true)]
    machine: Option<Computer>,
    /// The FORTRAN standard that it follows
    #[arg(long, value_name = "YEAR")]
    standard: Option<Standard>,
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let positive = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    positive
        .map(|seconds| Duration::from_secs_f64(seconds.min(1e12)))
        .ok_or("give a number of seconds above zero")
}

impl RunOptions {
    /// The options, with the further sources of a FORTRAN job read.
    pub fn with_sources(&self, paths: &[PathBuf]) -> Result<Options, Diagnostic> {
        let mut options = self.options();
        options.fortran.sources = paths.iter().map(|path| files::read(path)).collect::<Result<_, _>>()?;
        Ok(options)
    }

    pub fn options(&self) -> Options {
        let units =
            Units { readers: self.reader.clone(), printers: self.printer.clone(), ..Units::default() };
        Options {
            method: self.method,
            engine: self.engine,
            time_limit: self.time_limit,
            tape: self.tape,
            units,
            fortran: Fortran {
                include: self.include.clone(),
                dialect: dialect::Choice { computer: self.machine, standard: self.standard },
                ..Fortran::default()
            },
            ..Options::default()
        }
    }
}
