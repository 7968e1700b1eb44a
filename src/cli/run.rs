//! `deckfit run`.

use super::outputs::{self, Outputs};
use super::run_options::RunOptions;
use super::{Exit, files};
use crate::deck::{Options, Units};
use crate::diagnostic::Diagnostic;
use crate::engine;
use crate::process::progress;
use crate::report::Outcome;
use std::path::{Path, PathBuf};

/// Run a deck and print its listing
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  deckfit run fit.deck --data readings.csv --plot fit.svg
  deckfit run reactor.deck --method modern
  deckfit run sensor.TST --data sensor.RAD --json out.json
  deckfit run burn.deck --data flight.tap --words ibm7094 --tape out.bin
  deckfit run job.deck --unit-in 9=old.tap --unit-out 7=punched.txt
  deckfit run main.for solve.for --include common/ --data case.dat")]
pub struct Arguments {
    /// The deck, or - for standard input
    deck: PathBuf,
    /// Further files of a FORTRAN program
    #[arg(value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// The readings: a table, a workbook, a RAD file or a tape
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    #[command(flatten)]
    how: RunOptions,
    #[command(flatten)]
    outputs: Outputs,
    /// Write the record that $NOISY simulates as a RAD file
    #[arg(long, value_name = "FILE")]
    rad: Option<PathBuf>,
    /// Mount a text file or a tape image on a FORTRAN unit
    #[arg(long, value_name = "N=FILE", value_parser = unit_and_file)]
    unit_in: Vec<(i64, PathBuf)>,
    /// Save what is on a FORTRAN unit when the job ends
    #[arg(long, value_name = "N=FILE", value_parser = unit_and_file)]
    unit_out: Vec<(i64, PathBuf)>,
}

fn unit_and_file(text: &str) -> Result<(i64, PathBuf), &'static str> {
    let parsed = text.split_once('=').and_then(|(unit, file)| {
        Some((unit.parse().ok().filter(|unit| (0..100).contains(unit))?, file.into()))
    });
    parsed.ok_or("give a unit from 0 to 99 and a file, as in 9=scratch.tap")
}

impl Arguments {
    /// The files that only this command writes.
    fn more_outputs(&self) -> Vec<&Path> {
        self.rad.iter().chain(self.unit_out.iter().map(|unit| &unit.1)).map(PathBuf::as_path).collect()
    }

    fn check_outputs(&self, more_inputs: &[PathBuf]) -> Result<(), Diagnostic> {
        let inputs = [&self.deck]
            .into_iter()
            .chain(&self.sources)
            .chain(&self.data)
            .chain(self.unit_in.iter().map(|unit| &unit.1))
            .chain(more_inputs);
        self.outputs.check(&inputs.map(PathBuf::as_path).collect::<Vec<_>>(), &self.more_outputs())
    }

    fn options(&self) -> Result<Options, Diagnostic> {
        let options = self.how.with_sources(&self.sources)?;
        let inputs = self
            .unit_in
            .iter()
            .map(|(unit, path)| Ok((*unit, files::read(path)?)))
            .collect::<Result<_, Diagnostic>>()?;
        let units =
            Units { inputs, outputs: self.unit_out.iter().map(|unit| unit.0).collect(), ..options.units };
        Ok(self.outputs.ask(Options { units, ..options }, &self.more_outputs()))
    }
}

pub fn execute(arguments: Arguments) -> anyhow::Result<Exit> {
    arguments.check_outputs(&[])?;
    let deck = files::read(&arguments.deck)?;
    let data = arguments.data.as_deref().map(files::read).transpose()?;
    let name = deck.name();
    let options = arguments.options()?;
    let ran = progress::watch(|| engine::run(deck, data, &options));
    Ok(outputs::finish(ran, |outcome| write(&arguments, &name, outcome)))
}

/// Writes every output that can be written, and gives the errors of the rest.
fn write(arguments: &Arguments, name: &str, outcome: &Outcome) -> Vec<Diagnostic> {
    if let Err(error) = arguments.check_outputs(&outcome.inputs) {
        return vec![error];
    }
    let no_record = || {
        Diagnostic::error("--rad writes a simulated record, but the deck has no $NOISY", "leave out --rad")
    };
    let mut faults = arguments.outputs.write(name, outcome, &arguments.more_outputs());
    let rad = arguments
        .rad
        .as_ref()
        .map(|path| files::write(path, outcome.simulated.as_ref().ok_or_else(no_record)?));
    let units =
        arguments.unit_out.iter().zip(&outcome.units).map(|((_, path), bytes)| files::write(path, bytes));
    faults.extend(rad.into_iter().chain(units).filter_map(Result::err));
    faults
}
