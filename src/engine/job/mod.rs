//! A whole FORTRAN job, or the routines that go with MATEXP.

mod folders;
mod gather;

pub use gather::cards;

use super::chloe::library::{ChloeRoutines, SIGNATURES};
use super::matexp;
use super::steps::{self, Conditions, Solution};
use crate::card::control::Job;
use crate::deck::Setting;
use crate::deck::units::Equipment;
use crate::diagnostic::{Diagnostic, Log, Result};
use crate::fortran::source::extent;
use crate::fortran::{self, Halt, Interpreter, Program, Surroundings};
use crate::report::{Case, Engine, Method, Status};

struct Plan {
    program: Program,
    main: usize,
    equipment: Equipment,
}

pub fn plan(deck: Job, setting: &Setting, log: &mut Log) -> Result<Box<dyn steps::Plan>> {
    let options = setting.options;
    let job = gather::gather(deck, setting, log)?;
    let library = [&SIGNATURES[..], &matexp::SIGNATURES].concat();
    let surroundings = Surroundings {
        library: &library,
        blank_words: matexp::COMMON_WORDS,
        choice: options.fortran.dialect,
    };
    let program = fortran::compile(&job, &surroundings, log)?;
    let Some(main) = program.main() else { return matexp::plan_with(program, job, options, log) };
    if options.method == Some(Method::Modern) {
        log.push(Diagnostic::warning(
            "a FORTRAN job runs as it is written, so --method modern has no effect",
            "write its equations as a $CHLOE deck",
        ));
    }
    Ok(Box::new(Plan { program, main, equipment: Equipment::read(job, options, log)? }))
}

/// A routine that has lost its first card is taken for a main program, and ends at its RETURN.
fn warn_if_no_card_was_read(Interpreter { hopper, log, .. }: &mut Interpreter) {
    let is_unread = hopper.last_read().is_none() && !extent::is_padding(hopper.waiting());
    if let Some(first) = hopper.waiting().iter().find(|card| is_unread && !card.is_blank()) {
        log.push(first.whole().warning(
            "the job ended without reading any of its data cards, which begin here",
            "look for a lost SUBROUTINE or READ card; if it reads them on another unit, give --reader N",
        ));
    }
}

impl steps::Plan for Plan {
    /// The cases are the fits that the job makes with CHLOE; a fault, or a job with none, makes one more.
    fn solve(self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<Box<dyn Solution>> {
        let mut routines = ChloeRoutines::default();
        let (ended, mut outcome) =
            self.equipment.operate(&self.program, conditions.deadline, log, |machine| {
                let ended = machine.call(self.main, &[], &mut routines);
                if !matches!(ended, Err(Halt::Fault(_))) {
                    warn_if_no_card_was_read(machine);
                }
                ended
            });
        outcome.cases = routines.into_cases();
        let mut job_case = Case::new(Engine::Fortran, Method::Published, "");
        if let Err(Halt::Fault(fault)) = ended {
            job_case.fail(Status::Failed, fault);
        }
        if job_case.status == Status::Failed || outcome.cases.is_empty() {
            outcome.cases.push(job_case);
        }
        outcome.cases[0].warnings.splice(0..0, log.take());
        Ok(Box::new(outcome))
    }
}
