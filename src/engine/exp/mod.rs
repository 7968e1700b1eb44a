//! EXP: a constant and decaying exponentials fitted to a sensor's step response, and its time constant.
//!
//! After the report on the program EXP.F4 for loop current step response (LCSR) data. The surviving
//! text has lost its title page, so its author, title and year cannot be given.

mod adequacy;
mod deck;
mod legacy;
mod listing;
mod model;
mod modern;
mod noisy;
mod plan;
mod results;
mod solution;
mod start;
mod sum;
mod time_constant;

use super::steps::{self, Reader};
use crate::card::Card;
use crate::deck::Setting;
use crate::deck::syntax::groups::{CaseDeck, Grammar};
use crate::diagnostic::{Log, Result};
use crate::report::Engine;
use legacy::tst;

pub const READER: Reader = Reader {
    grammar: Grammar {
        engine: Engine::Exp,
        openers: &["EXP", "NOISY"],
        others: &["SIGMA", "PREDICT", "TABLE"],
    },
    plan,
};

fn plan(deck: &CaseDeck, setting: &Setting, log: &mut Log) -> Result<Box<dyn steps::Plan>> {
    log.checkpoint()?;
    Ok(match deck.group("NOISY").place {
        Some(_) => Box::new(noisy::read(deck, setting, log)?),
        None => Box::new(deck::read(deck, setting, log)?),
    })
}

/// The fits that a TST card asks of the RAD file given as data.
pub fn legacy_plans(cards: Vec<Card>, setting: &Setting, log: &mut Log) -> Result<Vec<Box<dyn steps::Plan>>> {
    let control = tst::TstCard::read(cards, log)?;
    let Some(data) = &setting.data else { return Ok(vec![Box::new(control)]) };
    let plans = control.plans(data, setting.options, log)?;
    Ok(plans.into_iter().map(|plan| Box::new(plan) as _).collect())
}
