//! `deckfit run`.

use super::how::How;
use super::{Exit, files, report};
use crate::deck::{Options, Units};
use crate::diagnostic::Diagnostic;
use crate::engine;
use crate::report::{Outcome, csv, html, plot, tape};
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
    /// Write the time history or fitted values, the estimates and their covariance as a tape
    #[arg(long, value_name = "FILE")]
    tape: Option<PathBuf>,
    /// Draw the data, the fit and the residuals, or the trajectories
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Write one page with the verdict, the estimates, the plots and the listing
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write the record that $NOISY simulates as a RAD file
    #[arg(long, value_name = "FILE")]
    rad: Option<PathBuf>,
    /// Keep the carriage control in column 1 of the listing
    #[arg(long)]
    carriage_control: bool,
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
    fn files(&self) -> impl Iterator<Item = &Path> {
        let named =
            [&self.json, &self.csv, &self.tape, &self.plot, &self.html, &self.rad].into_iter().flatten();
        named.chain(self.unit_out.iter().map(|unit| &unit.1)).map(PathBuf::as_path)
    }

    /// Where the listing goes: nowhere, if another output has taken standard output.
    fn listing(&self) -> Option<&Path> {
        self.output.as_deref().or((!self.files().any(files::is_standard)).then_some(Path::new("-")))
    }

    fn check_outputs(&self, more_inputs: &[PathBuf]) -> Result<(), Diagnostic> {
        let inputs = [&self.deck]
            .into_iter()
            .chain(&self.sources)
            .chain(&self.data)
            .chain(self.unit_in.iter().map(|unit| &unit.1))
            .chain(more_inputs);
        files::check_outputs(
            &inputs.map(PathBuf::as_path).collect::<Vec<_>>(),
            &self.files().chain(self.listing()).collect::<Vec<_>>(),
        )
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
        Ok(Options {
            listing: self.listing().is_some() || self.html.is_some(),
            curves: self.plot.is_some() || self.html.is_some(),
            units,
            ..options
        })
    }
}

/// An SVG under another format's name would open in nothing.
fn check_plot_name(path: &Path) -> Result<(), Diagnostic> {
    const OTHERS: [&str; 11] =
        ["png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "webp", "pdf", "eps", "ps"];
    if !path.extension().is_some_and(|own| OTHERS.iter().any(|other| own.eq_ignore_ascii_case(other))) {
        return Ok(());
    }
    let cause = format!("--plot draws SVG, which is not what the name {} says", path.display());
    Err(Diagnostic::error(cause, format!("name it {}", path.with_extension("svg").display())))
}

pub fn execute(arguments: Arguments) -> anyhow::Result<Exit> {
    arguments.check_outputs(&[])?;
    arguments.plot.as_deref().map_or(Ok(()), check_plot_name)?;
    let deck = files::read(&arguments.deck)?;
    let data = arguments.data.as_deref().map(files::read).transpose()?;
    let name = deck.name();
    match engine::run(deck, data, &arguments.options()?) {
        Ok(outcome) => {
            let faults = write(&arguments, &name, &outcome);
            report(outcome.all_messages().chain(&faults));
            Ok(if faults.is_empty() { Exit::from_success(outcome.succeeded()) } else { Exit::BadInput })
        }
        Err(messages) => {
            report(&messages);
            Ok(Exit::BadInput)
        }
    }
}

/// Writes every output that can be written, and gives the errors of the rest.
fn write(arguments: &Arguments, name: &str, outcome: &Outcome) -> Vec<Diagnostic> {
    if let Err(error) = arguments.check_outputs(&outcome.inputs) {
        return vec![error];
    }
    let printout = &outcome.printout;
    let no_record = || {
        Diagnostic::error("--rad writes a simulated record, but the deck has no $NOISY", "leave out --rad")
    };
    let results = [
        arguments.listing().map(|path| {
            files::write(
                path,
                if arguments.carriage_control { printout.raw().into() } else { printout.printed() },
            )
        }),
        arguments.json.as_ref().map(|path| files::write(path, outcome.json())),
        arguments.csv.as_ref().map(|path| files::write_with(path, |out| csv::write(outcome, out))),
        arguments.tape.as_ref().map(|path| files::write_with(path, |out| tape::write(outcome, out))),
        arguments.plot.as_ref().map(|path| files::write(path, plot::svg(&outcome.cases))),
        arguments.html.as_ref().map(|path| files::write(path, html::results(name, outcome))),
        arguments
            .rad
            .as_ref()
            .map(|path| files::write(path, outcome.simulated.as_ref().ok_or_else(no_record)?)),
    ];
    let units =
        arguments.unit_out.iter().zip(&outcome.units).map(|((_, path), bytes)| files::write(path, bytes));
    results.into_iter().flatten().chain(units).filter_map(Result::err).collect()
}
