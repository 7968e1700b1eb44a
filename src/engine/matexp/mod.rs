//! MATEXP: dX/dt = A X + Z by the matrix exponential.
//!
//! After S. J. Ball and R. K. Adams, "MATEXP, a general purpose digital computer program for solving
//! ordinary differential equations by the matrix exponential method", ORNL-TM-1933, 1967.

mod common;
mod deck;
mod driver;
mod group;
mod lag;
mod library;
mod listing;
mod routines;
mod series;

use super::steps::{self, Conditions, Solution};
use crate::card::Card;
use crate::card::control::Job;
use crate::deck::syntax::heading::Heading;
use crate::deck::units::Equipment;
use crate::deck::{Options, Setting};
use crate::diagnostic::{Diagnostic, Log, Result};
use crate::fortran::Program;
use crate::fortran::source::extent;
use crate::report::{Engine, Method, Outcome};
use common::Common;
pub use group::READER;
pub use library::SIGNATURES;
use library::Subroutines;
use routines::{Compiled, Plain, Routines};

/// The dimension of the original's arrays.
const ORDER: usize = 60;
pub const COMMON_WORDS: usize = Common::length(ORDER);

/// A deck of MATEXP's own cards, which have been read once already.
struct CardPlan {
    cards: Vec<Card>,
    method: Method,
}

pub fn plan(cards: Vec<Card>, setting: &Setting, log: &mut Log) -> Result<Box<dyn steps::Plan>> {
    if setting.data.is_some() {
        return Err(Diagnostic::error("MATEXP reads only its own cards", "leave out --data"));
    }
    // Every card is read before any case is run, so that all their faults are found together.
    driver::check(&mut Plain::new(cards.clone(), log))?;
    log.checkpoint()?;
    Ok(Box::new(CardPlan { cards, method: Heading::legacy(Engine::Matexp, setting.options).method }))
}

impl steps::Plan for CardPlan {
    fn solve(self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<Box<dyn Solution>> {
        let mut plain = Plain::new(self.cards, log);
        let cases = driver::run(&mut plain, self.method, conditions);
        Ok(Box::new(Outcome { cases, printout: plain.printout, ..Outcome::default() }))
    }
}

/// A deck that has subroutines but no main program.
struct Subroutined {
    program: Program,
    equipment: Equipment,
    method: Method,
}

pub fn plan_with(
    program: Program,
    job: Job,
    options: &Options,
    log: &mut Log,
) -> Result<Box<dyn steps::Plan>> {
    // OUTPUT is a common name, so alone and with no data it shows nothing.
    let output = program.routine("OUTPUT").filter(|_| !extent::is_padding(&job.rest));
    if program.routine("DISTRB").or(output).is_none() {
        return Err(Diagnostic::error(
            "the deck's FORTRAN has no main program, and no DISTRB for MATEXP to call",
            "add one; check the spelling of DISTRB",
        ));
    }
    let equipment = Equipment::read(job, options, log)?;
    Ok(Box::new(Subroutined { program, equipment, method: Heading::legacy(Engine::Matexp, options).method }))
}

impl Subroutined {
    fn operate<T>(
        self,
        conditions: Conditions,
        log: &mut Log,
        work: impl FnOnce(&mut dyn Routines) -> T,
    ) -> (T, Outcome) {
        let Self { program, equipment, method } = self;
        let subroutines = Subroutines::new(program.blank_common, method);
        let distrb = program.routine("DISTRB");
        let output = program.routine("OUTPUT");
        equipment.operate(&program, conditions.deadline, log, |machine| {
            work(&mut Compiled { machine, subroutines, distrb, output })
        })
    }
}

impl steps::Plan for Subroutined {
    fn solve(self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<Box<dyn Solution>> {
        let method = self.method;
        let (cases, outcome) =
            self.operate(conditions, log, |routines| driver::run(routines, method, conditions));
        Ok(Box::new(Outcome { cases, ..outcome }))
    }

    fn proofread(self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<()> {
        self.operate(conditions, log, driver::check).0
    }
}
