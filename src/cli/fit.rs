//! `deckfit fit`.

use super::outputs::{self, Outputs};
use super::{Exit, files, report, run_options};
use crate::card::Input;
use crate::deck::Options;
use crate::deck::syntax::one_line::{Assignment, OneLine, quoted};
use crate::diagnostic::{Diagnostic, Log};
use crate::engine;
use crate::process::progress;
use crate::report::Method;
use crate::table::Data;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Fit a formula or a differential equation to a table, with no deck
///
/// A name that is not a column, a constant or assigned is an unknown, and needs no guess.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  deckfit fit 'temp = room + drop*exp(-minutes/tau)' cooling.csv --plot cooling.svg
  deckfit fit 'k = a*exp(-e/(r*t))' rates.xlsx --const r=8.314 --sigma k=dk
  deckfit fit 'd(n) = r*n*(1 - n/cap)' growth.csv --start r=0.3
  deckfit fit 'u = (x-mid)/w; y = h*exp(-u^2/2)' peak.csv --print-deck > peak.deck")]
pub struct Arguments {
    /// Statements, parted by semicolons. D(Y) = ... is a differential equation
    equations: String,
    /// The readings: a table or a workbook with named columns, or - for standard input
    file: PathBuf,
    /// Guesses for some of the unknowns
    #[arg(long, value_name = "A=1,B=2", value_delimiter = ',', value_parser = guess)]
    start: Vec<Assignment>,
    /// Names with known values
    #[arg(long = "const", value_name = "R=8.314", value_delimiter = ',', value_parser = number)]
    constants: Vec<Assignment>,
    /// The error of a column: another column, a working value or a number
    #[arg(long, value_name = "Y=COLUMN", value_delimiter = ',', value_parser = sigma)]
    sigma: Vec<Assignment>,
    /// Inputs at which to calculate the fit, or a fitted value whose x is wanted
    #[arg(long, value_name = "X=1,2", value_parser = list)]
    predict: Vec<Assignment>,
    /// A variable of the deck's first group, such as LOSS=HUBER, INTERVALS=PROFILE, REPORT=HALF, BY=RUN or EACH=A,B
    #[arg(long, value_name = "NAME=VALUE", value_parser = list)]
    set: Vec<Assignment>,
    /// Print the deck that the line stands for, to edit and run, and fit nothing
    #[arg(long, conflicts_with_all = ["output", "json", "csv", "tape", "plot", "log", "html", "carriage_control"])]
    print_deck: bool,
    /// The method; published needs every guess
    #[arg(long)]
    method: Option<Method>,
    /// Stop a run that takes longer than this
    #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = run_options::seconds)]
    time_limit: Duration,
    #[command(flatten)]
    outputs: Outputs,
}

fn assignment(text: &str) -> Option<Assignment> {
    let (name, value) = text.split_once('=')?;
    let name = name.trim().to_uppercase();
    let is_name = name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|mark| mark.is_ascii_alphanumeric() || mark == '_');
    is_name.then(|| Assignment { name, value: value.trim().to_uppercase() })
}

fn is_number(assignment: &Assignment) -> bool {
    assignment.value.parse().is_ok_and(f64::is_finite)
}

fn number(text: &str) -> Result<Assignment, &'static str> {
    assignment(text).filter(is_number).ok_or("give a name and a number with a decimal point, as in R=8.314")
}

fn guess(text: &str) -> Result<Assignment, &'static str> {
    assignment(text).filter(|guess| guess.value.is_empty()).map_or_else(|| number(text), Ok)
}

fn sigma(text: &str) -> Result<Assignment, &'static str> {
    let given = assignment(text).ok_or("give an observed name and a column or a number, as in Y=DY")?;
    Ok(if is_number(&given) { given } else { Assignment { value: quoted(&given.value), ..given } })
}

/// Words are put in quotes, unless they are truth values. A variable that is one text takes all of it, commas and digits too.
fn list(text: &str) -> Result<Assignment, &'static str> {
    let given = assignment(text).ok_or("give a name, = and its values with commas between them")?;
    if ["DECIMAL", "FORMAT", "SHEET", "TITLE"].contains(&given.name.as_str()) {
        let text =
            given.value.strip_prefix('\'').and_then(|text| text.strip_suffix('\'')).unwrap_or(&given.value);
        return Ok(Assignment { value: quoted(text), ..given });
    }
    let item = |item: &str| match item.trim_matches([' ', '\'']) {
        truth @ ("TRUE" | "FALSE" | ".TRUE." | ".FALSE.") => format!(".{}.", truth.trim_matches('.')),
        number if number.parse().is_ok_and(f64::is_finite) => number.into(),
        word => quoted(word),
    };
    Ok(Assignment { value: given.value.split(',').map(item).collect::<Vec<_>>().join(", "), ..given })
}

impl Arguments {
    fn deck(&self, data: Input, options: &Options, log: &mut Log) -> Result<String, Diagnostic> {
        let data = Data::new(data, &options.tape, log)?;
        let line = OneLine {
            equations: &self.equations,
            file: (!files::is_standard(&self.file)).then(|| self.file.display().to_string()),
            starts: &self.start,
            constants: &self.constants,
            sigmas: &self.sigma,
            predictions: &self.predict,
            settings: &self.set,
        };
        line.deck(data, log)
    }
}

pub fn execute(arguments: Arguments) -> anyhow::Result<Exit> {
    let outputs = &arguments.outputs;
    outputs.check(&[&arguments.file], &[])?;
    let data = files::read(&arguments.file)?;
    let options = outputs.ask(
        Options { method: arguments.method, time_limit: arguments.time_limit, ..Options::default() },
        &[],
    );
    let mut log = Log::default();
    let deck = arguments.deck(data.clone(), &options, &mut log);
    let Some(deck) = log.keep(deck) else {
        report(&log.take());
        return Ok(Exit::BadInput);
    };
    if arguments.print_deck {
        files::write(Path::new("-"), deck)?;
        return Ok(Exit::Success);
    }
    let name = data.name();
    let ran = progress::watch(|| engine::run(Input::held("<fit>", deck.into_bytes()), Some(data), &options));
    Ok(outputs::finish(ran, |outcome| outputs.write(&name, outcome, &[])))
}
