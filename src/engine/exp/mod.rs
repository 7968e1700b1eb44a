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
mod published;
mod search;
mod time_constant;

use super::Context;
use crate::card::Card;
use crate::deck::groups::{self, Grammar};
use crate::deck::sample::Sample;
use crate::diagnostic::Result;
use crate::report::{Case, Engine, Method};
use model::Terms;

const GRAMMAR: Grammar = Grammar { openers: &["EXP", "NOISY"], others: &["SIGMA", "PREDICT", "TABLE"] };

/// One fit to be made.
#[derive(Clone)]
struct Plan {
    /// Time, and the signal.
    sample: Sample,
    terms: Terms,
    /// The time at which the coefficients apply.
    origin: f64,
    /// How many readings are averaged into one.
    decimation: usize,
    most_iterations: Option<usize>,
    predict_at: Vec<f64>,
}

impl Plan {
    fn new(sample: Sample, terms: Terms, origin: f64) -> Self {
        Self { sample, terms, origin, decimation: 1, most_iterations: None, predict_at: Vec::new() }
    }
}

/// Runs a deck of `$EXP` or `$NOISY` groups.
pub fn run(cards: &[Card], context: &mut Context) -> Result<()> {
    let decks = groups::read(cards, &GRAMMAR, &mut context.log)?;
    context.log.checkpoint()?;
    for deck in &decks {
        if deck.group("NOISY").place.is_some() {
            noisy::run(deck, context)?;
            continue;
        }
        let (plan, case) = deck::read(deck, context)?;
        if !context.is_check {
            fit(&plan, case, None, context);
        }
    }
    Ok(())
}

/// Runs a TST card on the RAD file given as data.
pub fn run_legacy(cards: Vec<Card>, context: &mut Context) -> Result<()> {
    let method = context.options.method.unwrap_or(Method::Published);
    let Some((control, sample)) = legacy::read(cards, method, context)? else { return Ok(()) };
    if let Some(skip) = control.print_every.filter(|_| method == Method::Published) {
        listing::observations(&mut context.outcome.printout, &sample, skip)?;
    }
    let mut plan = Plan::new(sample, Terms { count: 2, constant: true }, 0.0);
    let case = context.new_case(Engine::Exp, method, "");
    let two_terms = fit(&plan, case, None, context);
    if control.three_terms {
        plan.terms.count = 3;
        let case = context.new_case(Engine::Exp, method, "");
        fit(&plan, case, two_terms, context);
    }
    Ok(())
}

/// Fits and lists one case. `published` starts a third term from the two `earlier` ones, and gives its own.
fn fit(plan: &Plan, mut case: Case, earlier: Option<Vec<f64>>, context: &mut Context) -> Option<Vec<f64>> {
    let number = context.outcome.cases.len() + 1;
    let out = &mut context.outcome.printout;
    let mut parameters = None;
    if case.method == Method::Published {
        if !case.title.is_empty() || (number > 1 && earlier.is_none()) {
            out.record(&format!("1{}", case.title.replace(char::is_control, " ")));
        }
        match published::fit(plan, &mut case, earlier, context.options.curves, out) {
            Ok(found) => parameters = Some(found),
            Err(error) => case.fail(crate::report::Status::Failed, error),
        }
    } else {
        modern::fit(plan, &mut case, context.options.curves);
        if context.options.listing {
            listing::modern(out, &case, number, plan);
        }
    }
    context.outcome.cases.push(case);
    parameters
}
