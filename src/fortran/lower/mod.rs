//! Checks program units and lowers them to the IR.
//!
//! Declarations are read first, for all units, so that every COMMON block has its full size before any
//! address is given out. A statement with an error is noted and passed over.

mod declare;
mod expr;
pub mod model;
mod scope;
mod stmt;

pub(super) use model::inline::lower_model;

use super::Language;
use super::dialect::{Choice, Dialect, inference};
use super::ir::program::{Action, Builtin, Program, Signature};
use super::ir::{Code, Op, Operand, Site, Slot};
use super::source::continuation;
use super::source::prescanner::{Span, Text};
use super::syntax::{self, Level, Line, Statement, Type, Unit, UnitKind};
use super::texts::Texts;
use super::word::Word;
use crate::card::control::Job;
use crate::diagnostic::{Diagnostic, Inference, Log, Result};
use declare::link;
use expr::typeless;
use model::{events, inline};
use scope::Scope;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

const MOST_INSTRUCTIONS: usize = 2_000_000;

struct Compiler<'a> {
    language: Language,
    units: &'a [Unit],
    library: &'a [Signature],
    log: &'a mut Log,
    program: Program,
    /// The unit being lowered, and the statement.
    scope: Scope,
    text: Arc<Text>,
    /// The start of each COMMON block, by its name and the overlay that holds it.
    commons: HashMap<(String, Level), Slot>,
    /// The deck's own routines, by name.
    interfaces: HashMap<String, Vec<link::Interface>>,
    /// The routines that the deck lacks, and that a warning has named.
    absent: HashSet<String>,
    constants: Vec<typeless::Typeless>,
    /// What `REAL*8` means.
    real8: Type,
    /// The functions being expanded in line, outermost first.
    expanding: Vec<String>,
    model: inline::ModelState,
    dynamic: events::EventState,
}

impl<'a> Compiler<'a> {
    /// `units` is not empty.
    fn new(
        language: Language,
        units: &'a [Unit],
        library: &'a [Signature],
        dialect: Dialect,
        log: &'a mut Log,
    ) -> Self {
        let mut program = Program { texts: Texts::new(dialect.word()), dialect, ..Program::default() };
        program.code.words = vec![0.0; 2];
        Self {
            language,
            units,
            library,
            log,
            program,
            scope: Scope::default(),
            text: units[0].lines[0].text.clone(),
            commons: HashMap::new(),
            interfaces: HashMap::new(),
            absent: HashSet::new(),
            constants: Vec::new(),
            real8: if shares_reals(units, library) { Type::Real } else { Type::Double },
            expanding: Vec::new(),
            model: inline::ModelState::default(),
            dynamic: events::EventState::default(),
        }
    }

    fn dialect(&self) -> &Dialect {
        &self.program.dialect
    }

    fn word(&self) -> Word {
        self.program.texts.word
    }

    fn act(&mut self, action: Action) {
        let number = self.program.actions.len() as Slot;
        self.program.actions.push(action);
        self.code().push(Op::Action, number, Operand::ZERO, Operand::ZERO);
    }

    fn apply(&mut self, builtin: Builtin, operands: &[Operand]) -> Operand {
        let operands = operands.iter().map(|&operand| self.code().slot(operand)).collect();
        let to = self.code().temporary();
        self.act(Action::Apply(builtin, to, operands));
        Operand::Slot(to)
    }

    fn warn(&mut self, span: Span, cause: impl Into<String>, remedy: impl Into<String>) {
        self.log.push(self.text.place(span).warning(cause, remedy));
    }

    fn code(&mut self) -> &mut Code {
        &mut self.program.code
    }

    fn site(&self, span: Span) -> Site {
        Site { text: self.text.clone(), span }
    }

    /// Credits the instructions that follow to this part of the statement.
    fn mark(&mut self, span: Span) {
        self.program.code.site = self.program.sites.len() as u32;
        self.program.sites.push(self.site(span));
    }

    fn error<T>(&self, span: Span, cause: impl Into<String>, remedy: impl Into<String>) -> Result<T> {
        Err(self.text.place(span).error(cause, remedy))
    }

    /// Does `work` on each line, noting its errors.
    fn each_line(&mut self, lines: &[Line], mut work: impl FnMut(&mut Self, &Line) -> Result<()>) {
        for line in lines {
            self.text = line.text.clone();
            let result = work(self, line);
            self.log.keep(result);
        }
    }

    fn check_size(&self) -> Result<()> {
        if self.program.sites.len().max(self.program.code.instructions.len()) <= MOST_INSTRUCTIONS {
            return Ok(());
        }
        Err(Diagnostic::error(
            format!("the program passes the limit of {MOST_INSTRUCTIONS} instructions"),
            "simplify its functions",
        ))
    }

    fn lower_unit(&mut self, unit: &Unit) {
        let first_word = self.code().words.len();
        self.place_areas();
        self.find_labels(unit);
        self.each_line(&unit.lines[..1], |compiler, _| compiler.entry(&unit.heading));
        self.body(unit);
        self.finish_unit();
        self.add_to_overlay(unit.overlay, first_word);
        for (name, site) in self.scope.never_set() {
            let remedy =
                self.scope.suggest(&name).unwrap_or("check its spelling, and the COMMON statements".into());
            self.log
                .push(site.place().warning(format!("{name} is never given a value, so it is zero"), remedy));
        }
    }

    fn body(&mut self, unit: &Unit) {
        self.find_overlaid_reals();
        self.each_line(&unit.lines, Self::initial_values);
        self.settle_initial_reals();
        self.each_line(&unit.lines, |compiler, line| {
            compiler.check_size()?;
            compiler.line(line)
        });
        self.close_blocks();
    }
}

/// The library and MATEXP's COMMON have a word for each real, so a job that uses them must have too.
fn shares_reals(units: &[Unit], library: &[Signature]) -> bool {
    let lines = || units.iter().flat_map(|unit| &unit.lines);
    let is_called = |(name, _): &Signature| {
        let call = format!("CALL{name}");
        lines().any(|line| line.text.squeezed.contains(&call))
    };
    let is_own = |(name, _): &&Signature| units.iter().any(|unit| unit.heading.name.text == *name);
    library.iter().filter(|routine| !is_own(routine)).any(is_called)
        || units.iter().all(|unit| unit.kind != UnitKind::Main)
}

/// What a job is compiled with.
pub struct Surroundings<'a> {
    pub library: &'a [Signature],
    /// The size of blank COMMON in the program that calls the deck's subroutines, if it has no main program.
    pub blank_words: usize,
    pub choice: Choice,
}

/// Compiles a job, or the subroutines that go with a program.
pub fn compile(job: &Job, surroundings: &Surroundings, log: &mut Log) -> Result<Program> {
    let Surroundings { library, blank_words, choice } = *surroundings;
    let units = syntax::units(&job.source, Language::Job, log);
    if units.is_empty() {
        return log.checkpoint().map(|()| Program::default());
    }
    // A statement that failed to parse may have been what set a name, so such warnings would mislead.
    let parsed = log.checkpoint().is_ok();
    let dialect = inference::infer(job, &units, choice, shares_reals(&units, library));
    log.inferences
        .push(Inference { verdict: format!("FORTRAN: {dialect}"), reasons: dialect.reasons.clone() });
    if !dialect.has_debug_lines() {
        let cause = "on a 7090, D in column 1 asks for double precision, which is not supported";
        let marked = job.source.iter().filter(|card| continuation::is_debug_line(card));
        marked.for_each(|card| {
            log.push(card.place(1, 1).error(cause, "blank the D: every real has 16 digits"))
        });
    }
    let mut compiler = Compiler::new(Language::Job, &units, library, dialect, log);
    let mut scopes = Vec::new();
    for (index, unit) in units.iter().enumerate() {
        compiler.declare_unit(unit);
        compiler.lay_out();
        compiler.announce(index);
        scopes.push(std::mem::take(&mut compiler.scope));
    }
    compiler.place_commons(&scopes, if compiler.program.main.is_some() { 0 } else { blank_words })?;
    compiler.program.first_local = compiler.code().words.len() as Slot;
    compiler.tie_units();
    for (unit, scope) in units.iter().zip(scopes) {
        compiler.scope = Scope { doubtful: !parsed, ..scope };
        compiler.lower_unit(unit);
        if unit.kind != UnitKind::BlockData
            && unit.lines.iter().all(|line| matches!(line.statement, Statement::End))
        {
            compiler.log.push(
                compiler.text.whole_place().warning("this END closes an empty main program", "remove it"),
            );
        }
    }
    let mut program = compiler.program;
    log.sort_by_card();
    log.checkpoint()?;
    program.targets = program.code.link();
    Ok(program)
}
