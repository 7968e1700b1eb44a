//! The engines, and the one driver that takes every deck through their steps.

mod answers;
mod barieau;
mod chloe;
mod exp;
mod fitted;
mod job;
mod mafia;
mod matexp;
mod steps;

use crate::card::{Input, Source, control};
use crate::deck::syntax::groups::{self, CaseDeck};
use crate::deck::syntax::recognise::{self, DeckKind};
use crate::deck::{Options, Setting};
use crate::diagnostic::{Diagnostic, Inference, Log, Reading, Result};
use crate::process::deadline::Deadline;
use crate::process::progress;
use crate::report::Outcome;
use crate::table::Data;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use steps::{Conditions, Plan, Reader};

const READERS: [Reader; 5] = [barieau::READER, chloe::READER, exp::READER, mafia::READER, matexp::READER];

/// A deck's cards, and what goes with them.
struct OpenDeck {
    source: Arc<Source>,
    folder: PathBuf,
}

impl OpenDeck {
    fn open(input: Input, options: &Options, log: &mut Log) -> Result<Self> {
        let folder = input.path.parent().map(Path::to_path_buf).unwrap_or_default();
        Ok(Self { source: job::cards(&input, &options.tape, log)?, folder })
    }

    /// The first step. Each plan is handed on, with its equations, before the next is read, so only one table is held at a time.
    fn each_plan(
        &self,
        data: Option<Input>,
        options: &Options,
        log: &mut Log,
        mut take: impl FnMut(Box<dyn Plan>, Vec<String>, &mut Log) -> Result<()>,
    ) -> Result<()> {
        let data = data.map(|input| Data::new(input, &options.tape, log)).transpose()?;
        let setting = &Setting { options, folder: self.folder.clone(), data };
        let job = control::divide(self.source.cards(), log)?;
        let grammars = READERS.map(|reader| reader.grammar);
        match recognise::kind(job, &self.source.name, &grammars, options)? {
            DeckKind::Groups(index, cards) => {
                let Reader { grammar, plan } = &READERS[index];
                let cases = groups::read(&cards, grammar, log)?;
                let equations = |case: &CaseDeck| if options.curves { case.equations() } else { Vec::new() };
                cases.iter().try_for_each(|case| take(plan(case, setting, log)?, equations(case), log))
            }
            DeckKind::LegacyExp(cards) => exp::legacy_plans(cards, setting, log)?
                .into_iter()
                .try_for_each(|plan| take(plan, Vec::new(), log)),
            DeckKind::Matexp(cards) => take(matexp::plan(cards, setting, log)?, Vec::new(), log),
            DeckKind::Fortran(cards) => take(job::plan(cards, setting, log)?, Vec::new(), log),
        }
    }
}

fn conditions(options: &Options) -> Conditions {
    Conditions { deadline: Deadline::after(options.time_limit), curves: options.curves }
}

/// Runs a deck. An error means that the input is wrong; it comes with every message found.
pub fn run(deck: Input, data: Option<Input>, options: &Options) -> Result<Outcome, Vec<Diagnostic>> {
    let conditions = conditions(options);
    let mut outcome = Outcome::default();
    let solve_and_list = |plan: Box<dyn Plan>, equations: Vec<String>, log: &mut Log| {
        progress::tell(|| format!("running case {}", outcome.cases.len() + 1));
        let solution = plan.solve(conditions, log)?;
        if options.listing {
            solution.list(&mut outcome.printout, outcome.cases.len() + 1)?;
        }
        solution.add_to(&mut outcome);
        outcome.cases.last_mut().into_iter().for_each(|case| case.equations.extend_from_slice(&equations));
        Ok(())
    };
    let mut log = Log::default();
    progress::tell(|| "reading".into());
    let ended = OpenDeck::open(deck, options, &mut log)
        .and_then(|deck| deck.each_plan(data, options, &mut log, solve_and_list).map(|()| deck.source));
    outcome.deck = log.keep(ended);
    outcome.messages = log.take();
    outcome.inputs = log.files;
    if outcome.messages.iter().any(Diagnostic::is_error) {
        return Err(outcome.all_messages().cloned().collect());
    }
    Ok(outcome)
}

/// What reading a deck without running it has shown.
pub struct Inspection {
    pub source: Arc<Source>,
    pub readings: Vec<Reading>,
    pub inferences: Vec<Inference>,
    pub messages: Vec<Diagnostic>,
}

/// Takes a deck through the first step only.
pub fn check(deck: Input, data: Option<Input>, options: &Options) -> Result<Inspection> {
    let mut log = Log::default();
    log.readings = Some(Vec::new());
    let deck = OpenDeck::open(deck, options, &mut log)?;
    let mut messages = Vec::new();
    let ended = deck.each_plan(data, options, &mut log, |plan, _, log| {
        plan.proofread(conditions(options), log)?;
        messages.extend(log.take());
        Ok(())
    });
    log.keep(ended);
    messages.extend(log.take());
    let readings = log.readings.unwrap_or_default();
    Ok(Inspection { source: deck.source, readings, inferences: log.inferences, messages })
}
