//! The cards and tapes that a FORTRAN program is given, and what it leaves on its units.

use super::{Options, Units};
use crate::card::control::Job;
use crate::card::{Hopper, Input};
use crate::diagnostic::{Diagnostic, Log, Result, count};
use crate::fortran::{File, Interpreter, Program, Record};
use crate::process::deadline::Deadline;
use crate::report::Outcome;
use crate::tape::{self, Choice, Container, Tape, Words};

/// What `--unit-in` puts on a unit.
struct Mount {
    unit: i64,
    name: String,
    records: Vec<Record>,
}

pub struct Equipment {
    job: Job,
    units: Units,
    mounts: Vec<Mount>,
}

impl Equipment {
    pub fn read(job: Job, options: &Options, log: &mut Log) -> Result<Self> {
        let mut mounts = Vec::new();
        for (unit, input) in &options.units.inputs {
            mounts.push(Mount {
                unit: *unit,
                name: input.name(),
                records: records(input, &options.tape, log)?,
            });
        }
        Ok(Self { job, units: options.units.clone(), mounts })
    }

    /// Does `work` on a machine with the cards in its reader and the tapes mounted. Also gives what the
    /// machine printed, and the units that are wanted.
    pub fn operate<T>(
        self,
        program: &Program,
        deadline: Deadline,
        log: &mut Log,
        work: impl FnOnce(&mut Interpreter) -> T,
    ) -> (T, Outcome) {
        let Self { job, units, mounts } = self;
        let mut machine = Interpreter::new(program, Hopper::new(job.rest), std::mem::take(log), deadline);
        let tapes = &mut machine.tapes;
        tapes.printers.extend(job.printed_units);
        for (unit, cards) in job.inline_units {
            tapes.mount(unit, "", cards.into_iter().map(Record::Text).collect());
        }
        tapes.readers.retain(|unit| !units.printers.contains(unit));
        tapes.printers.retain(|unit| !units.readers.contains(unit));
        tapes.readers.extend(&units.readers);
        tapes.printers.extend(&units.printers);
        mounts.into_iter().for_each(|mount| tapes.mount(mount.unit, &mount.name, mount.records));
        let result = work(&mut machine);
        let units = unload(&mut machine, &units.outputs);
        *log = machine.log;
        (result, Outcome { printout: machine.printout, units, ..Outcome::default() })
    }
}

/// Every file of a tape image, or the lines of a text.
fn records(input: &Input, choice: &Choice, log: &mut Log) -> Result<Vec<Record>> {
    let Some(tape) = Tape::recognise(&input.name(), &input.bytes()?) else {
        return Ok(tape::cards(input, choice, log)?.cards().into_iter().map(Record::Text).collect());
    };
    let first = choice.file().unwrap_or(0);
    tape.require(first)?;
    let mut records = Vec::new();
    // The system dealt with the labels, unless the job is started among them.
    let skips_labels = choice.tape_file.is_none() || !tape.holds_labels(first);
    for file in (first..tape.files.len()).filter(|&file| !(skips_labels && tape.holds_labels(file))) {
        let cards = if choice.words.is_none() { tape.cards(file, choice, log)? } else { None };
        if let Some(source) = cards {
            records.extend(source.cards().into_iter().map(Record::Text));
        } else {
            let contents = tape.sound(file, choice, log)?;
            // Records that mix integers and reals look like no format, so the default is not doubted in a gfortran file.
            let words = match tape.container {
                Container::Gfortran => choice.words.unwrap_or(Words::F64),
                _ => tape.words(file, &contents, choice, log)?,
            };
            records.extend(
                contents.payloads(words, choice.skip_words).map(|bytes| Record::Binary(bytes.into(), words)),
            );
        }
        records.push(Record::Mark);
    }
    Ok(records)
}

/// The contents of the `wanted` units. Warns of what was written and would be lost.
fn unload(machine: &mut Interpreter, wanted: &[i64]) -> Vec<Vec<u8>> {
    let kept: Vec<File> = wanted.iter().map(|&unit| machine.tapes.file_to_keep(unit)).collect();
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
    kept.iter().map(|file| saved(machine.tapes.files.get(file).map_or(&[], |tape| &tape.records))).collect()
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
