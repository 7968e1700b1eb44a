//! Compiles the loops and the routines that have been run often, and passes control to them.

use super::{CallFrame, Halt, Interpreter};
use crate::fortran::ir::program::{Action, Program, RESULT};
use crate::fortran::ir::{Slot, integer};
use crate::fortran::jit::{Callee, Calls, CompileRequest, Duty, EntryPoint, JitModule, Usage};

/// Native passes and calls between looks at the clock.
const FUEL: i64 = 1 << 18;

pub struct Tier {
    /// For each instruction, how often it is yet to be jumped back to or called before it is compiled.
    pub hotness_counter: Vec<u32>,
    /// Nothing until something is.
    native: Option<Jit>,
}

struct Jit {
    library: JitModule,
    usage: Usage,
    entries: Vec<Option<EntryPoint>>,
    calls: Calls,
}

impl Tier {
    pub fn new(program: &Program, hotness_counter: u32) -> Self {
        Self { hotness_counter: vec![hotness_counter; program.code.instructions.len()], native: None }
    }
}

impl Program {
    /// Nothing for a library routine.
    pub(super) fn unit_of(&self, routine: usize) -> Option<usize> {
        self.routines[routine].entry.map(|entry| entry.1)
    }

    /// The instructions that are reached otherwise than by a jump or from the one before.
    fn entries(&self) -> Vec<u32> {
        let starts = self.routines.iter().filter_map(|routine| Some(routine.entry?.0));
        let escapes = self.actions.iter().flat_map(|action| match action {
            Action::Begin(transfer) => [transfer.end, transfer.error],
            _ => [None; 2],
        });
        starts.chain(escapes.flatten()).map(|label| self.targets[label as usize]).collect()
    }

    fn duty(&self, action: u32, words: &[f64]) -> Duty<'_> {
        let Action::Call(name, arguments) = &self.actions[action as usize] else {
            return if matches!(self.actions[action as usize], Action::Return) {
                Duty::Return
            } else {
                Duty::Leave
            };
        };
        // A dummy is expected to go on naming the routine that it names now.
        let expected = integer(words[*name as usize]);
        let routine = usize::try_from(!expected).ok().filter(|&routine| routine < self.routines.len());
        let Some((routine, unit)) = routine.and_then(|routine| Some((routine, self.unit_of(routine)?)))
        else {
            return Duty::Leave;
        };
        let parameters = &self.routines[routine].parameters;
        Duty::Call(Callee { name: *name, expected, routine, unit, parameters, arguments })
    }
}

impl Jit {
    fn new(program: &Program) -> Option<Self> {
        let units = (0..program.routines.len()).filter_map(|routine| program.unit_of(routine)).max()? + 1;
        let results = program
            .actions
            .iter()
            .filter_map(|action| if let Action::Apply(_, to, _) = action { Some(*to) } else { None });
        let parameters = program.routines.iter().flat_map(|routine| &routine.parameters).copied();
        let given: Vec<Slot> = results.chain(parameters).chain([RESULT, RESULT + 1]).collect();
        let taken: Vec<Slot> = program.actions.iter().flat_map(Action::words).collect();
        Some(Self {
            library: JitModule::new(program.routines.len(), units)?,
            usage: Usage::new(&program.code, &given, &taken, &program.entries()),
            entries: vec![None; program.code.instructions.len()],
            calls: Calls { units: vec![[0; 2]; units], fuel: FUEL },
        })
    }

    /// A whole routine, if one starts there; or else a loop, so that its invariants can be moved out of it.
    fn compile(&mut self, program: &Program, words: &[f64], start: usize) -> Option<EntryPoint> {
        let starts_here = |&routine: &usize| {
            program.routines[routine]
                .entry
                .is_some_and(|(label, _)| program.targets[label as usize] as usize == start)
        };
        let routines: Vec<usize> = (0..program.routines.len()).filter(starts_here).collect();
        let tail = program
            .code
            .instructions
            .iter()
            .rposition(|instruction| instruction.op.is_jump() && instruction.to as usize == start);
        let within = if routines.is_empty() { start..=tail? } else { 0..=usize::MAX };
        let entry = self.library.compile(&CompileRequest {
            code: &program.code,
            usage: &self.usage,
            start,
            within,
            is_job: true,
            first_local: program.first_local,
            duty: &|action| program.duty(action, words),
        })?;
        routines.into_iter().for_each(|routine| self.library.link(routine, entry));
        self.entries[start] = Some(entry);
        Some(entry)
    }
}

impl Interpreter<'_> {
    /// Runs from the head of a loop or of a routine as far as native code can, and gives the next instruction.
    pub(super) fn tier_up(&mut self, start: usize) -> Result<usize, Halt> {
        let program = self.program;
        let Tier { hotness_counter, native } = &mut self.tier;
        if hotness_counter[start] > 0 {
            hotness_counter[start] -= 1;
            return Ok(start);
        }
        if native.is_none() {
            *native = Jit::new(program);
        }
        let entry = native
            .as_mut()
            .and_then(|native| native.entries[start].or_else(|| native.compile(program, &self.words, start)));
        let Some((Jit { library, calls, .. }, entry)) = native.as_mut().zip(entry) else {
            hotness_counter[start] = u32::MAX;
            return Ok(start);
        };
        let mark = |calls: &mut Calls, is_running| {
            let units = self.frames.iter().filter_map(|frame| program.unit_of(frame.routine));
            units.for_each(|unit| calls.units[unit][0] = is_running);
        };
        mark(calls, 1);
        let exit = library.run(entry, &mut self.words, &self.owners, calls);
        mark(calls, 0);
        let unfinished = exit.calls(calls, |routine| program.unit_of(routine).unwrap_or(0));
        self.frames.extend(unfinished.map(|[routine, caller]| CallFrame { routine, caller: Some(caller) }));
        if calls.fuel < 0 {
            calls.fuel = FUEL;
            self.deadline.check().map_err(|error| self.traced(error, exit.at))?;
        }
        Ok(exit.at)
    }
}
