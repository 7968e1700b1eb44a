//! The engines, and what they share: recognising a deck, reading its groups, finding its data, judging a fit.

mod data;
mod exp;
mod fit;
mod groups;
mod matexp;
mod recognise;
mod sample;
mod values;

use crate::card::{Source, control};
use crate::diagnostic::{Diagnostic, Log, Result};
use crate::report::{Case, Engine, Method, Outcome};
use data::Data;
use recognise::Kind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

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
            listing: true,
            curves: false,
        }
    }
}

/// What an engine works with, and where it leaves its results.
struct Context<'a> {
    options: &'a Options,
    /// The deck's folder.
    folder: PathBuf,
    data: Option<Data>,
    deadline: Deadline,
    log: Log,
    outcome: Outcome,
}

#[derive(Clone, Copy)]
struct Deadline {
    start: Instant,
    limit: Duration,
}

impl Deadline {
    fn check(&self) -> Result<()> {
        if self.start.elapsed() <= self.limit {
            return Ok(());
        }
        Err(Diagnostic::error(
            format!("stopped at the time limit of {} seconds", self.limit.as_secs_f64()),
            "if the job really needs longer, raise --time-limit",
        ))
    }
}

impl Context<'_> {
    /// Whether the deck is only to be read, not run.
    fn is_check(&self) -> bool {
        self.log.readings.is_some()
    }

    /// A case that takes over the messages gathered so far.
    fn new_case(&mut self, engine: Engine, default: Method, title: &str) -> Case {
        Case { warnings: self.log.take(), ..Case::new(engine, self.options.method.unwrap_or(default), title) }
    }
}

/// Runs a deck. An error means that the input is wrong; it comes with every message found.
pub fn run(deck: Input, data: Option<Input>, options: &Options) -> Result<Outcome, Vec<Diagnostic>> {
    let mut context = context(&deck, options, Log::default());
    let result = dispatch(deck, data, &mut context);
    context.log.keep(result);
    let messages = context.log.take();
    if messages.iter().any(Diagnostic::is_error) {
        return Err(context.outcome.all_messages().cloned().chain(messages).collect());
    }
    context.outcome.messages.extend(messages);
    Ok(context.outcome)
}

fn context<'a>(deck: &Input, options: &'a Options, log: Log) -> Context<'a> {
    let folder = deck.path.parent().map(PathBuf::from).unwrap_or_default();
    let deadline = Deadline { start: Instant::now(), limit: options.time_limit };
    Context { options, folder, data: None, deadline, log, outcome: Outcome::default() }
}

fn dispatch(deck: Input, data: Option<Input>, context: &mut Context) -> Result<()> {
    let source = Source::decode(&deck.name(), deck.bytes)?;
    context.data = data.map(Data::new).transpose()?;
    let job = control::divide(source.cards(), &mut context.log)?;
    match recognise::kind(job, &source.name, context.options.engine)? {
        Kind::Matexp(cards) => matexp::run(cards, context),
        Kind::LegacyExp(cards) => exp::run_legacy(cards, context),
        Kind::Groups(_, cards) => exp::run(&cards, context),
    }
}
