//! The engines, and what they share: recognising a deck, reading its groups, finding its data, judging a fit.

mod barieau;
mod chloe;
mod exp;
mod job;
mod mafia;
mod matexp;

pub use job::{Fortran, Units};

use crate::card::{Printout, Source, control};
use crate::deadline::Deadline;
use crate::deck::data::{self, Data};
use crate::deck::recognise::{self, Kind};
use crate::deck::values::Values;
use crate::diagnostic::{Diagnostic, Log, Reading, Result};
use crate::fit;
use crate::fortran::dialect::Dialect;
use crate::report::{Case, Engine, Method, Outcome};
use crate::tape::Choice;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// A file's name and contents.
#[derive(Clone, Debug)]
pub struct Input {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Input {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|error| {
            Diagnostic::error(format!("cannot read {}: {error}", path.display()), "check the file's name")
        })?;
        Ok(Self { path: path.into(), bytes })
    }

    pub fn name(&self) -> String {
        self.path.display().to_string()
    }
}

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
    /// Whether a picture is wanted, which needs the fit at close points.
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

/// What an engine works with, and where it leaves its results.
pub struct Context<'a> {
    pub options: &'a Options,
    /// Whether the deck is only to be read, not run.
    is_check: bool,
    /// The deck's folder.
    pub folder: PathBuf,
    pub data: Option<Data>,
    deadline: Deadline,
    pub log: Log,
    pub outcome: Outcome,
    dialect: Option<Dialect>,
}

impl<'a> Context<'a> {
    fn new(deck: &Input, options: &'a Options, is_check: bool) -> Self {
        let (folder, mut log) = (deck.path.parent().map(PathBuf::from).unwrap_or_default(), Log::default());
        log.readings = is_check.then(Vec::new);
        Self {
            options,
            is_check,
            folder,
            data: None,
            deadline: Deadline::after(options.time_limit),
            log,
            outcome: Outcome::default(),
            dialect: None,
        }
    }

    /// A case that takes over the messages gathered so far.
    fn new_case(&mut self, engine: Engine, default: Method, title: &str) -> Case {
        Case { warnings: self.log.take(), ..Case::new(engine, self.options.method.unwrap_or(default), title) }
    }

    /// The same, for a group of this project's own.
    fn case_for(&mut self, engine: Engine, values: &Values) -> Result<Case> {
        Ok(self.new_case(
            engine,
            fit::method(values)?.unwrap_or(Method::Modern),
            &values.text("TITLE")?.unwrap_or_default(),
        ))
    }

    /// Lists the next case, given its number, if a listing is wanted.
    fn list(&mut self, write: impl FnOnce(&mut Printout, usize)) {
        if self.options.listing {
            write(&mut self.outcome.printout, self.outcome.cases.len() + 1);
        }
    }

    fn dispatch(&mut self, source: &Arc<Source>, data: Option<Input>) -> Result<()> {
        self.data = data.map(|input| Data::new(input, &self.options.tape, &mut self.log)).transpose()?;
        let job = control::divide(source.cards(), &mut self.log)?;
        let kind = match recognise::kind(job, &source.name, self.options.engine)? {
            kind if self.options.fortran.sources.is_empty() => kind,
            Kind::Fortran(job) => Kind::Fortran(job),
            // MATEXP's cards, with a DISTRB in another file.
            Kind::Matexp(rest) => {
                Kind::Fortran(control::Job { rest, divided: true, ..control::Job::default() })
            }
            _ => {
                return Err(Diagnostic::error(
                    "only a deck that holds FORTRAN can have further sources",
                    "name one deck, and give its readings with --data",
                ));
            }
        };
        if !matches!(kind, Kind::Fortran(..)) && !self.options.units.is_empty() {
            return Err(Diagnostic::error(
                "units can be tied only for a deck that holds FORTRAN",
                "use --data and --tape",
            ));
        }
        match kind {
            Kind::Fortran(job) => job::run(job, self),
            Kind::Matexp(cards) => matexp::run(cards, self),
            Kind::LegacyExp(cards) => exp::run_legacy(cards, self),
            Kind::Groups(Engine::Barieau, cards) => barieau::run(&cards, self),
            Kind::Groups(Engine::Chloe, cards) => chloe::run(&cards, self),
            Kind::Groups(Engine::Mafia, cards) => mafia::run(&cards, self),
            Kind::Groups(_, cards) => exp::run(&cards, self),
        }
    }
}

/// Runs a deck. An error means that the input is wrong; it comes with every message found.
pub fn run(deck: Input, data: Option<Input>, options: &Options) -> Result<Outcome, Vec<Diagnostic>> {
    let mut context = Context::new(&deck, options, false);
    let source = data::cards(deck, &options.tape, &mut context.log).map(job::unblocked);
    let result = source.and_then(|source| context.dispatch(&source, data));
    context.log.keep(result);
    let messages = context.log.take();
    if messages.iter().any(Diagnostic::is_error) {
        return Err(context.outcome.all_messages().cloned().chain(messages).collect());
    }
    context.outcome.messages.extend(messages);
    Ok(context.outcome)
}

/// What reading a deck without running it has shown.
pub struct Inspection {
    pub source: Arc<Source>,
    pub readings: Vec<Reading>,
    pub messages: Vec<Diagnostic>,
    /// Of a deck with FORTRAN.
    pub dialect: Option<Dialect>,
}

pub fn check(deck: Input, data: Option<Input>, options: &Options) -> Result<Inspection> {
    let mut context = Context::new(&deck, options, true);
    let source = job::unblocked(data::cards(deck, &options.tape, &mut context.log)?);
    let result = context.dispatch(&source, data);
    context.log.keep(result);
    let messages = context.outcome.all_messages().cloned().chain(context.log.take()).collect();
    Ok(Inspection {
        source,
        readings: context.log.readings.unwrap_or_default(),
        messages,
        dialect: context.dialect,
    })
}

/// Every column of a table that no deck describes.
pub fn read_table(input: Input, log: &mut Log) -> Result<Vec<Vec<f64>>> {
    let table =
        Data::new(input, &Choice::default(), log)?.table(&Values::default(), &Choice::default(), log)?;
    Ok(table.read(&(0..table.width()).collect::<Vec<_>>(), log)?.columns)
}
