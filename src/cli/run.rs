//! `deckfit run`.

use super::{Exit, files, report};
use crate::diagnostic::Diagnostic;
use crate::engine::{self, Options};
use crate::report::{Engine, Method, Outcome, csv};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Run a deck and print its listing
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  deckfit run reactor.deck --method modern
  deckfit run sensor.TST --data sensor.RAD --json out.json")]
pub struct Arguments {
    /// The deck, or - for standard input
    deck: PathBuf,
    /// The readings: a table, a workbook, a RAD file or a tape
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    #[command(flatten)]
    how: How,
    /// Write the listing here instead of to standard output
    #[arg(short, long, value_name = "LISTING")]
    output: Option<PathBuf>,
    /// Write the results as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write the fitted values and residuals, or the trajectory, as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the record that $NOISY simulates as a RAD file
    #[arg(long, value_name = "FILE")]
    rad: Option<PathBuf>,
    /// Keep the carriage control in column 1 of the listing
    #[arg(long)]
    carriage_control: bool,
}

/// The options that change how a deck is read or run.
#[derive(clap::Args, Debug)]
pub struct How {
    /// The method; by default published for a legacy deck and modern for the others
    #[arg(long)]
    method: Option<Method>,
    /// The engine, if the deck does not show it
    #[arg(long, value_name = "NAME", ignore_case = true)]
    engine: Option<Engine>,
    /// Stop a run that takes longer than this
    #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = seconds)]
    time_limit: Duration,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let positive = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    positive
        .map(|seconds| Duration::from_secs_f64(seconds.min(1e12)))
        .ok_or("give a number of seconds above zero")
}

impl How {
    pub fn options(&self) -> Options {
        Options {
            method: self.method,
            engine: self.engine,
            time_limit: self.time_limit,
            ..Options::default()
        }
    }
}

impl Arguments {
    fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.json, &self.csv, &self.rad].into_iter().flatten().map(PathBuf::as_path)
    }

    /// Where the listing goes: nowhere, if another output has taken standard output.
    fn listing(&self) -> Option<&Path> {
        self.output.as_deref().or((!self.files().any(files::is_standard)).then_some(Path::new("-")))
    }

    fn check_outputs(&self, more_inputs: &[PathBuf]) -> Result<(), Diagnostic> {
        let inputs = [&self.deck].into_iter().chain(&self.data).chain(more_inputs).map(PathBuf::as_path);
        files::check_outputs(
            &inputs.collect::<Vec<_>>(),
            &self.files().chain(self.listing()).collect::<Vec<_>>(),
        )
    }
}

pub fn execute(arguments: Arguments) -> anyhow::Result<Exit> {
    arguments.check_outputs(&[])?;
    let (deck, data) =
        (files::read(&arguments.deck)?, arguments.data.as_deref().map(files::read).transpose()?);
    let options = Options { listing: arguments.listing().is_some(), ..arguments.how.options() };
    match engine::run(deck, data, &options) {
        Ok(outcome) => {
            let written = write(&arguments, &outcome);
            report(outcome.all_messages());
            written?;
            Ok(Exit::from_success(outcome.succeeded()))
        }
        Err(messages) => {
            report(&messages);
            Ok(Exit::BadInput)
        }
    }
}

fn write(arguments: &Arguments, outcome: &Outcome) -> Result<(), Diagnostic> {
    arguments.check_outputs(&outcome.inputs)?;
    if let Some(path) = arguments.listing() {
        let printout = &outcome.printout;
        files::write(
            path,
            if arguments.carriage_control { printout.raw().into() } else { printout.printed() },
        )?;
    }
    if let Some(path) = &arguments.json {
        files::write(path, outcome.json())?;
    }
    if let Some(path) = &arguments.csv {
        files::write_with(path, |out| csv::write(outcome, out))?;
    }
    if let Some(path) = &arguments.rad {
        let missing = || {
            Diagnostic::error(
                "--rad writes a simulated record, but the deck has no $NOISY",
                "leave out --rad",
            )
        };
        files::write(path, outcome.simulated.as_ref().ok_or_else(missing)?)?;
    }
    Ok(())
}
