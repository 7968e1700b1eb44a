//! Executes a job's IR. A job can reach only its own words, its cards, its listing and its tapes.

mod builtin;
mod execute;
mod io;
mod library;
mod storage;
mod system;
#[cfg(test)]
mod tests;
mod tier_up;

pub use io::tapes::{File, Record};
pub use library::Library;

use super::ir::program::{Action, Program, RESULT};
use super::ir::{Op, integer};
use super::jit::{Bounds, HOT};
use super::texts::Texts;
use crate::card::format::{Format, ReadError};
use crate::card::{Hopper, Printout};
use crate::diagnostic::{Diagnostic, Log, Place};
use crate::process::deadline::Deadline;
use io::{tapes, transfer};
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

/// Passes and actions between looks at the clock.
const CLOCK_INTERVAL: u32 = 4096;

/// Why a routine did not return.
pub enum Halt {
    Stop,
    Fault(Diagnostic),
}

impl From<Diagnostic> for Halt {
    fn from(fault: Diagnostic) -> Self {
        Self::Fault(fault)
    }
}

struct CallFrame {
    routine: usize,
    /// The instruction that called it.
    caller: Option<usize>,
}

pub struct Interpreter<'a> {
    program: &'a Program,
    pub words: Vec<f64>,
    owners: Bounds,
    tier: tier_up::Tier,
    pub hopper: Hopper,
    pub printout: Printout,
    pub log: Log,
    pub tapes: tapes::Tapes,
    formats: Vec<Arc<Format>>,
    texts: Texts,
    frames: Vec<CallFrame>,
    transfers: Vec<transfer::Active<'a>>,
    console: system::Console,
    /// The words that each `//` keeps its text in, by its instruction.
    joins: HashMap<usize, Range<usize>>,
    deadline: Deadline,
    fuel: u32,
    has_met_invalid: bool,
    /// Whether the last formatted READ took a number from a line with nothing on it.
    has_just_read_blank_line: bool,
    /// The instructions that have drawn a warning.
    warned: HashSet<usize>,
    /// The instruction of the action under way.
    at: usize,
}

impl<'a> Interpreter<'a> {
    pub fn new(program: &'a Program, hopper: Hopper, mut log: Log, deadline: Deadline) -> Self {
        log.renew();
        let mut tapes = tapes::Tapes::default();
        tapes.readers = program.ties.readers.clone().unwrap_or(tapes.readers);
        tapes.printers = program.ties.printers.clone().unwrap_or(tapes.printers);
        tapes.shared = program.ties.shared.clone();
        Self {
            program,
            words: program.code.words.clone(),
            owners: Bounds::new(&program.code),
            tier: tier_up::Tier::new(program, HOT),
            hopper,
            printout: Printout::default(),
            log,
            tapes,
            formats: program.formats.clone(),
            texts: program.texts.clone(),
            frames: Vec::new(),
            transfers: Vec::new(),
            console: system::Console::default(),
            joins: HashMap::new(),
            deadline,
            fuel: CLOCK_INTERVAL,
            has_met_invalid: false,
            has_just_read_blank_line: false,
            warned: HashSet::new(),
            at: 0,
        }
    }

    fn place_of(&self, instruction: usize) -> Place {
        self.program.sites[self.program.code.instructions[instruction].site as usize].place()
    }

    /// A message with its card, unless it has one, and the chain of calls.
    fn traced(&self, mut message: Diagnostic, instruction: usize) -> Diagnostic {
        let here = self.place_of(instruction);
        match &message.place {
            Some(place) if **place != here => message.notes.push(format!("while executing {here}")),
            _ => message = message.at(&here),
        }
        for frame in self.frames.iter().rev().filter(|frame| Some(frame.routine) != self.program.main) {
            let name = &self.program.routines[frame.routine].name;
            message.notes.push(frame.caller.map_or(format!("in {name}"), |caller| {
                format!("in {name}, called at {}", self.place_of(caller))
            }));
        }
        message
    }

    fn fault(&self, instruction: usize, cause: impl Into<String>, remedy: impl Into<String>) -> Halt {
        Halt::Fault(self.traced(Diagnostic::error(cause, remedy), instruction))
    }

    fn warn_once(&mut self, warning: &Diagnostic, instruction: usize) {
        if self.warned.insert(instruction) {
            self.log.push(self.traced(warning.clone(), instruction));
        }
    }

    /// The routine that an argument names.
    pub fn procedure(&self, argument: i64) -> Result<usize, Halt> {
        let number = usize::try_from(!argument).ok().filter(|&number| number < self.program.routines.len());
        number.ok_or_else(|| {
            self.fault(
                self.at,
                "what is called here is a variable, not a routine",
                "name the routine in an EXTERNAL statement where it is passed",
            )
        })
    }

    /// Runs a routine until it returns.
    pub fn call(&mut self, routine: usize, arguments: &[i64], library: &mut dyn Library) -> Result<(), Halt> {
        let depth = self.frames.len();
        let result = match self.enter(routine, None, arguments.iter().copied(), library) {
            Ok(Some(start)) => self.execute(start, depth, library),
            other => other.map(drop),
        };
        self.frames.truncate(depth);
        result
    }

    /// Starts the routine, and gives the instruction to interpret next; or nothing for a library routine, which has then run.
    fn enter(
        &mut self,
        routine: usize,
        caller: Option<usize>,
        arguments: impl Iterator<Item = i64>,
        library: &mut dyn Library,
    ) -> Result<Option<usize>, Halt> {
        let routines = &self.program.routines;
        let callee = &routines[routine];
        let unit = |routine: usize| self.program.unit_of(routine);
        if self.frames.iter().any(|frame| {
            frame.routine == routine || (callee.entry.is_some() && unit(frame.routine) == unit(routine))
        }) {
            return Err(self.fault(
                self.at,
                format!("{} is called while it is running, and recursion is not supported", callee.name),
                "use a loop",
            ));
        }
        self.frames.push(CallFrame { routine, caller });
        let Some((label, _)) = callee.entry else {
            library.call(&callee.name, &arguments.collect::<Vec<_>>(), self)?;
            self.frames.pop();
            self.words[RESULT as usize] = 0.0;
            return Ok(None);
        };
        for (&pointer, address) in callee.parameters.iter().zip(arguments) {
            self.words[pointer as usize] = crate::fortran::ir::word(address);
        }
        self.tier_up(self.program.targets[label as usize] as usize).map(Some)
    }

    fn execute(&mut self, mut next: usize, depth: usize, library: &mut dyn Library) -> Result<(), Halt> {
        let program = self.program;
        let mut addresses = Vec::new();
        loop {
            next = self.calculate(next);
            let at = next;
            let instruction = program.code.instructions[next];
            next += 1;
            if self.fuel == 0 {
                self.fuel = CLOCK_INTERVAL;
                self.deadline.check().map_err(|error| self.traced(error, at))?;
            }
            self.fuel -= 1;
            self.at = at;
            if instruction.op != Op::Action {
                next = self.unusual(at, instruction)?;
                continue;
            }
            match &program.actions[instruction.to as usize] {
                Action::Call(routine, arguments) => {
                    let routine = self.procedure(integer(self.words[*routine as usize]))?;
                    addresses.extend(arguments.iter().map(|&word| integer(self.words[word as usize])));
                    next = self.enter(routine, Some(at), addresses.drain(..), library)?.unwrap_or(next);
                }
                Action::Apply(builtin, to, slots) => {
                    let mut operands = [0.0; 4];
                    operands
                        .iter_mut()
                        .zip(slots)
                        .for_each(|(operand, &slot)| *operand = self.words[slot as usize]);
                    self.words[*to as usize] = self.builtin(*builtin, &operands[..slots.len()])?;
                }
                Action::System(routine, arguments, result) => {
                    match self.system(*routine, arguments, result.as_ref()) {
                        Ok(None) => {}
                        Ok(Some(overlay)) => {
                            next = self.enter(overlay, Some(at), std::iter::empty(), library)?.unwrap_or(next)
                        }
                        Err(ReadError::Field(error)) => return Err(self.traced(error, at).into()),
                        Err(ReadError::Format(cause)) => {
                            return Err(self.fault(at, cause, "check the arguments"));
                        }
                        Err(ReadError::End) => {
                            return Err(self.fault(at, "the file has ended", "check the arguments"));
                        }
                    }
                }
                Action::Return => match self.frames.pop().and_then(|frame| frame.caller) {
                    Some(caller) if self.frames.len() > depth => next = caller + 1,
                    _ => return Ok(()),
                },
                Action::Stop => return Err(Halt::Stop),
                Action::Message(error) if error.is_error() => {
                    return Err(self.traced(error.clone(), at).into());
                }
                Action::Message(warning) => self.warn_once(warning, at),
                other => next = self.input_output(other)?.unwrap_or(next),
            }
        }
    }
}
