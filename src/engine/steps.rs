//! The three steps of every engine: cards to a [`Plan`], a plan to a [`Solution`], a solution to a listing.

use crate::card::Printout;
use crate::deck::Setting;
use crate::deck::syntax::groups::{CaseDeck, Grammar};
use crate::diagnostic::{Log, Result};
use crate::process::deadline::Deadline;
use crate::report::Outcome;

/// An engine whose decks are NAMELIST groups.
pub struct Reader {
    pub grammar: Grammar,
    /// The first step, for one case.
    pub plan: fn(&CaseDeck, &Setting, &mut Log) -> Result<Box<dyn Plan>>,
}

/// What the run asks of a solution.
#[derive(Clone, Copy)]
pub struct Conditions {
    pub deadline: Deadline,
    /// Whether a picture or a report is wanted, which need the fit at close points and its equations.
    pub curves: bool,
}

/// All that the cards ask for, read and checked.
pub trait Plan {
    /// A fit that fails is a case that says so; an error means that the input is wrong.
    fn solve(self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<Box<dyn Solution>>;

    /// Reads, without running, the cards that are otherwise read only as the plan runs.
    fn proofread(self: Box<Self>, _conditions: Conditions, _log: &mut Log) -> Result<()> {
        Ok(())
    }
}

/// A case, with whatever else its listing shows.
pub trait Solution {
    /// `number` is the case's, from 1.
    fn list(&self, out: &mut Printout, number: usize) -> Result<()>;

    fn add_to(self: Box<Self>, outcome: &mut Outcome);
}

/// That of a program which prints as it runs, and is all that its deck holds.
impl Solution for Outcome {
    fn list(&self, _out: &mut Printout, _number: usize) -> Result<()> {
        Ok(())
    }

    fn add_to(self: Box<Self>, outcome: &mut Outcome) {
        *outcome = *self;
    }
}
