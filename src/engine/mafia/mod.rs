//! ORACLE-MAFIA: minimum-variance estimation of an initial state from a whole record.
//!
//! After L. H. Smith and C. S. Powers, "ORACLE-MAFIA Program, Volume I", TRW 05952-6178-T000, 1967.
//! The surviving text ends at equation 1.4-71. The simulation, the input's form and the listing are ours.

mod atad;
mod deck;
mod iteration;
mod listing;
mod measurement_noise;
mod measurements;
mod pass;
mod propagate;
mod results;
mod sizes;
mod statistics;
mod system;

use super::steps::{self, Conditions, Reader, Solution};
use crate::card::Printout;
use crate::deck::syntax::groups::Grammar;
use crate::diagnostic::{Log, Result};
use crate::report::{Case, Engine, Outcome, Status};
use deck::Plan;
use iteration::Trace;

pub const READER: Reader = Reader {
    grammar: Grammar {
        engine: Engine::Mafia,
        openers: &["SIZE", "ATAD"],
        others: &["CONST", "GUESS", "MODEL", "TABLE"],
    },
    plan: |deck, setting, log| Ok(Box::new(deck::read(deck, setting, log)?)),
};

struct Solved {
    plan: Plan,
    case: Case,
    record: Trace,
}

impl steps::Plan for Plan {
    fn solve(mut self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<Box<dyn Solution>> {
        let mut case = Case { intake: Some(self.data.intake.clone()), ..self.heading.open_case(log) };
        let mut record = Trace::default();
        match measurement_noise::iterate(&mut self, &mut record, conditions.deadline) {
            Ok(end) => results::conclude(&self, &mut case, &record, &end),
            Err(error) => case.fail(Status::Failed, error),
        }
        Ok(Box::new(Solved { plan: *self, case, record }))
    }
}

impl Solution for Solved {
    fn list(&self, out: &mut Printout, number: usize) -> Result<()> {
        listing::write(out, &self.case, number, &self.plan, &self.record);
        Ok(())
    }

    fn add_to(self: Box<Self>, outcome: &mut Outcome) {
        outcome.cases.push(self.case);
    }
}
