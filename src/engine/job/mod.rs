//! A whole FORTRAN job, or the routines that go with MATEXP.

mod folders;
mod gather;

pub use gather::unblocked;

use super::chloe::library::{Routines, SIGNATURES};
use super::{Context, Input, data, matexp};
use crate::card::Hopper;
use crate::card::control::Job;
use crate::diagnostic::{Diagnostic, Result, count};
use crate::fortran::dialect::Choice;
use crate::fortran::{self, File, Halt, Machine, Program, Record, Surroundings};
use crate::report::{Case, Engine, Method, Status};
use crate::tape::{self, Container};
use std::path::PathBuf;

/// What the command line says of a job's FORTRAN.
#[derive(Clone, Debug, Default)]
pub struct Fortran {
    /// Files that hold more of the program.
    pub sources: Vec<Input>,
    /// The folders that serve INCLUDE.
    pub include: Vec<PathBuf>,
    pub dialect: Choice,
}

impl Fortran {
    pub fn is_empty(&self) -> bool {
        self.sources.is_empty() && self.include.is_empty() && self.dialect == Choice::default()
    }
}

/// How the command line ties a job's units.
#[derive(Clone, Debug, Default)]
pub struct Units {
    pub readers: Vec<i64>,
    pub printers: Vec<i64>,
    pub inputs: Vec<(i64, Input)>,
    /// Those whose contents are wanted at the end.
    pub outputs: Vec<i64>,
}

impl Units {
    pub fn is_empty(&self) -> bool {
        self.readers.is_empty()
            && self.printers.is_empty()
            && self.inputs.is_empty()
            && self.outputs.is_empty()
    }
}

pub fn run(deck: Job, context: &mut Context) -> Result<()> {
    let job = gather::gather(deck, context)?;
    let library = [&SIGNATURES[..], &matexp::SIGNATURES].concat();
    let surroundings = Surroundings {
        library: &library,
        blank_words: matexp::COMMON_WORDS,
        choice: context.options.fortran.dialect,
    };
    let program = fortran::compile(&job, &surroundings, &mut context.dialect, &mut context.log)?;
    let Some(main) = program.main() else { return matexp::run_with(&program, job, context) };
    if context.options.method == Some(Method::Modern) {
        context.log.push(Diagnostic::warning(
            "a FORTRAN job runs as it is written, so --method modern has no effect",
            "write its equations as a $CHLOE deck",
        ));
    }
    let mut machine = machine(&program, job, context)?;
    let mut routines = Routines::default();
    let ended = if context.is_check { Ok(()) } else { machine.call(main, &[], &mut routines) };
    routines.finish(false);
    if let Err(Halt::Fault(fault)) = ended {
        routines.cases.push(Case::new(Engine::Fortran, Method::Published, ""));
        routines.cases.iter_mut().rev().take(1).for_each(|case| case.fail(Status::Failed, fault.clone()));
    } else if routines.cases.is_empty() {
        routines.cases.push(Case::new(Engine::Fortran, Method::Published, ""));
    }
    unload(&mut machine, context);
    routines.cases[0].warnings.splice(0..0, machine.log.take());
    (context.outcome.cases, context.outcome.printout) = (routines.cases, machine.printout);
    Ok(())
}

/// A machine with the cards in its reader and the tapes mounted. It takes over the log.
pub fn machine<'a>(program: &'a Program, job: Job, context: &mut Context) -> Result<Machine<'a>> {
    let Units { readers, printers, inputs, .. } = &context.options.units;
    let mounts = inputs
        .iter()
        .map(|(unit, input)| Ok((*unit, input.name(), records(input.clone(), context)?)))
        .collect::<Result<Vec<_>>>()?;
    let mut machine =
        Machine::new(program, Hopper::new(job.rest), std::mem::take(&mut context.log), context.deadline);
    machine.tapes.printers.extend(job.printed_units);
    for (unit, cards) in job.inline_units {
        machine.tapes.mount(unit, "", cards.into_iter().map(Record::Text).collect());
    }
    machine.tapes.readers.retain(|unit| !printers.contains(unit));
    machine.tapes.printers.retain(|unit| !readers.contains(unit));
    machine.tapes.readers.extend(readers);
    machine.tapes.printers.extend(printers);
    mounts.into_iter().for_each(|(unit, name, records)| machine.tapes.mount(unit, &name, records));
    Ok(machine)
}

/// Every file of a tape image, or the lines of a text.
fn records(input: Input, context: &mut Context) -> Result<Vec<Record>> {
    let choice = &context.options.tape;
    let Some(tape) = tape::Tape::recognise(&input.name(), &input.bytes) else {
        return Ok(data::cards(input, choice, &mut context.log)?
            .cards()
            .into_iter()
            .map(Record::Text)
            .collect());
    };
    let mut records = Vec::new();
    for file in choice.tape_file.map_or(0, |file| file as usize - 1)
        ..tape.files.len().max(choice.tape_file.unwrap_or(0) as usize)
    {
        let all = tape.file(file)?;
        match tape.text(file).filter(|_| choice.words.is_none()) {
            Some((text, _)) => records
                .extend(crate::card::Source::new(&tape.name, text).cards().into_iter().map(Record::Text)),
            None => {
                // Records that mix integers and reals look like no format, so the default is not doubted in a gfortran file.
                let words = if tape.container == Container::Gfortran {
                    choice.words.unwrap_or(tape::Words::F64)
                } else {
                    tape.words(file, choice, &mut context.log)?
                };
                records.extend(all.iter().map(|record| {
                    Record::Binary(
                        record
                            .bytes
                            .iter()
                            .skip(choice.skip_words.saturating_mul(words.bytes()))
                            .copied()
                            .collect(),
                        words,
                    )
                }));
            }
        }
        records.push(Record::Mark);
    }
    Ok(records)
}

/// Hands over the units that are wanted, and warns of what was written and would be lost.
pub fn unload(machine: &mut Machine, context: &mut Context) {
    let kept: Vec<File> =
        context.options.units.outputs.iter().map(|&unit| machine.tapes.file_to_keep(unit)).collect();
    for file in &kept {
        context.outcome.units.push(saved(machine.tapes.files.get(file).map_or(&[], |tape| &tape.records)));
    }
    for (file, tape) in
        machine.tapes.files.iter().filter(|(file, tape)| !tape.was_read && !kept.contains(file))
    {
        let Some(unit) = tape.writer else { continue };
        let name = if let File::Named(name) = file { format!(" as {name}") } else { String::new() };
        let cause = format!(
            "the job wrote {} to unit {unit}{name}, which is not kept",
            count(tape.records.len(), "record")
        );
        machine.log.push(Diagnostic::warning(
            cause,
            format!("give --unit-out {unit}=FILE to keep it, or --printer {unit} to list it"),
        ));
    }
}

/// As text, or as gfortran's records if any is unformatted.
fn saved(records: &[Record]) -> Vec<u8> {
    let contents = records.iter().filter_map(|record| match record {
        Record::Text(card) => Some(card.text().as_bytes().to_vec()),
        Record::Binary(bytes, _) => Some(bytes.clone()),
        Record::Image(image) => Some(image.bytes()),
        Record::Mark => None,
    });
    if records.iter().all(|record| matches!(record, Record::Text(_) | Record::Mark)) {
        return contents.flat_map(|line| line.into_iter().chain([b'\n'])).collect();
    }
    let mut bytes = Vec::new();
    let _ = tape::write(&mut bytes, Container::Gfortran, contents);
    bytes
}
