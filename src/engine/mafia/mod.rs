//! ORACLE-MAFIA: minimum-variance estimation of an initial state from a whole record.
//!
//! After L. H. Smith and C. S. Powers, "ORACLE-MAFIA Program, Volume I", TRW 05952-6178-T000, 1967.
//! The surviving text ends at equation 1.4-71. The simulation, the input's form and the listing are ours.

mod atad;
mod deck;
mod iteration;
mod listing;
mod measurements;
mod pass;
mod propagate;
mod statistics;
mod system;

use super::Context;
use crate::card::Card;
use crate::deck::groups::{self, CaseDeck, Grammar};
use crate::diagnostic::{Diagnostic, Log, Result, Severity};
use crate::report::{Engine, Method, Status};

const GRAMMAR: Grammar =
    Grammar { openers: &["SIZE", "ATAD"], others: &["CONST", "GUESS", "MODEL", "TABLE"] };

pub fn run(cards: &[Card], context: &mut Context) -> Result<()> {
    let decks = groups::read(cards, &GRAMMAR, &mut context.log)?;
    for (index, deck) in decks.iter().enumerate() {
        let plan = deck::read(deck, context)?;
        check_sequence(deck, plan.expects_case, decks.get(index + 1), &mut context.log);
        let mut case = context.new_case(
            Engine::Mafia,
            Method::Published,
            &deck.group("ATAD").text("TITLE")?.unwrap_or_default(),
        );
        if !context.is_check {
            let mut record = iteration::Record::default();
            if let Err(error) = iteration::estimate(&plan, &mut case, &mut record, context.deadline) {
                case.fail(Status::Failed, error);
            }
            context.list(|out, number| listing::write(out, &case, number, &plan, &record));
        }
        context.outcome.cases.push(case);
    }
    Ok(())
}

/// LF(1) told the original which group to read next. Here the groups tell, and a conflict is pointed out.
fn check_sequence(deck: &CaseDeck, expects_case: bool, next: Option<&CaseDeck>, log: &mut Log) {
    if next.is_some_and(|next| next.own.iter().any(|group| group == "SIZE") == expects_case) {
        let cause = if expects_case {
            "LF(1) = 1 announces a new case, but a new run follows"
        } else {
            "LF(1) = 0 announces a new run, but a new case follows"
        };
        log.push(Diagnostic {
            severity: Severity::Warning,
            ..deck.group("ATAD").error("LF", cause, "it is run all the same; correct LF(1)")
        });
    }
}
