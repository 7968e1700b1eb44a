//! MATEXP: dX/dt = A X + Z by the matrix exponential.
//!
//! After S. J. Ball and R. K. Adams, "MATEXP, a general purpose digital computer program for solving
//! ordinary differential equations by the matrix exponential method", ORNL-TM-1933, 1967.

mod common;
mod deck;
mod driver;
mod listing;
mod series;

use super::Context;
use crate::card::{Card, Hopper, Printout};
use crate::diagnostic::{Diagnostic, Log, Result};
use crate::report::Trajectory;
use common::Common;

/// What the main program shares with its subroutines.
struct Shared<'a> {
    common: Common<'a>,
    hopper: &'a mut Hopper,
    printout: &'a mut Printout,
    log: &'a mut Log,
    trajectory: &'a mut Trajectory,
}

/// The program's storage, and the subroutines that it calls.
trait Routines {
    fn shared(&mut self) -> Shared<'_>;
    fn has_distrb(&self) -> bool;
    fn distrb(&mut self) -> Result<()>;
    fn output(&mut self) -> Result<()>;
}

/// MATEXP with no FORTRAN of the deck's own.
struct Plain {
    words: Vec<f64>,
    hopper: Hopper,
    printout: Printout,
    log: Log,
    trajectory: Trajectory,
}

impl Plain {
    /// Room for 99 equations, printed ten columns at a time.
    const ORDER: usize = 100;

    fn new(cards: Vec<Card>, log: Log) -> Self {
        let words = vec![0.0; Common::length(Self::ORDER)];
        Self {
            words,
            hopper: Hopper::new(cards),
            printout: Printout::default(),
            log,
            trajectory: Trajectory::default(),
        }
    }
}

impl Routines for Plain {
    fn shared(&mut self) -> Shared<'_> {
        let Self { words, hopper, printout, log, trajectory } = self;
        Shared { common: Common::new(words, Self::ORDER), hopper, printout, log, trajectory }
    }

    fn has_distrb(&self) -> bool {
        false
    }

    fn distrb(&mut self) -> Result<()> {
        Err(Diagnostic::error("the deck has no DISTRB", "add SUBROUTINE DISTRB before the data cards"))
    }

    fn output(&mut self) -> Result<()> {
        listing::output(&mut self.shared())
    }
}

pub fn run(cards: Vec<Card>, context: &mut Context) -> Result<()> {
    if context.data.is_some() {
        return Err(Diagnostic::error("MATEXP reads only its own cards", "leave out --data"));
    }
    // Every card is read once before any case is run, so that all their faults are found together.
    let mut trial = Plain::new(cards.clone(), std::mem::take(&mut context.log));
    let checked = driver::check(&mut trial);
    context.log = trial.log;
    checked?;
    context.log.checkpoint()?;
    if context.is_check() {
        return Ok(());
    }
    driver::run(&mut Plain::new(cards, std::mem::take(&mut context.log)), context)
}
