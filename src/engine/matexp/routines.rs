//! The subroutines that the main program calls: ours alone, or with the deck's own.

use super::common::{Common, Integer, Shared};
use super::library::Subroutines;
use super::listing;
use crate::card::{Card, Hopper, Printout};
use crate::diagnostic::{Diagnostic, Log};
use crate::fortran::{Halt, Interpreter};
use crate::report::Trajectory;

/// The program's storage, and the subroutines that it calls.
pub trait Routines {
    fn shared(&mut self) -> Shared<'_>;
    fn has_distrb(&self) -> bool;
    fn distrb(&mut self) -> Result<(), Halt>;
    fn output(&mut self) -> Result<(), Halt>;
}

/// MATEXP with no FORTRAN of the deck's own.
pub struct Plain<'a> {
    words: Vec<f64>,
    hopper: Hopper,
    pub printout: Printout,
    log: &'a mut Log,
    trajectory: Trajectory,
}

impl<'a> Plain<'a> {
    /// Room for 99 equations, printed ten columns at a time.
    const ORDER: usize = 100;

    pub fn new(cards: Vec<Card>, log: &'a mut Log) -> Self {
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

impl Routines for Plain<'_> {
    fn shared(&mut self) -> Shared<'_> {
        let Self { words, hopper, printout, log, trajectory } = self;
        Shared { common: Common::new(words, Self::ORDER), hopper, printout, log, trajectory }
    }

    fn has_distrb(&self) -> bool {
        false
    }

    fn distrb(&mut self) -> Result<(), Halt> {
        Err(Diagnostic::error("the deck has no DISTRB", "add SUBROUTINE DISTRB before the data cards").into())
    }

    fn output(&mut self) -> Result<(), Halt> {
        Ok(listing::output(&mut self.shared())?)
    }
}

/// MATEXP with subroutines of the deck's own.
pub struct Compiled<'m, 'a> {
    pub machine: &'m mut Interpreter<'a>,
    pub subroutines: Subroutines,
    pub distrb: Option<usize>,
    pub output: Option<usize>,
}

impl Routines for Compiled<'_, '_> {
    fn shared(&mut self) -> Shared<'_> {
        self.subroutines.shared(self.machine)
    }

    fn has_distrb(&self) -> bool {
        self.distrb.is_some()
    }

    fn distrb(&mut self) -> Result<(), Halt> {
        self.distrb.map_or(Ok(()), |routine| self.machine.call(routine, &[], &mut self.subroutines))
    }

    fn output(&mut self) -> Result<(), Halt> {
        let Some(routine) = self.output else { return Ok(listing::output(&mut self.shared())?) };
        listing::record_state(&mut self.shared());
        self.machine.call(routine, &[], &mut self.subroutines)?;
        self.shared().common.set_integer(Integer::Ni, 1);
        Ok(())
    }
}
