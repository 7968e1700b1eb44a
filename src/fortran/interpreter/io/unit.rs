//! What a unit's number leads to, and where on it the job stands.

use super::channel::{Channel, caught};
use super::tapes::{File, LastRead};
use crate::card::format::ReadError;
use crate::diagnostic::Diagnostic;
use crate::fortran::interpreter::{Interpreter, Record};
use crate::fortran::syntax::Verb;

pub const MOST_UNIT: i64 = 999;

impl Interpreter<'_> {
    /// The channel that the unit leads to for this statement.
    pub fn channel(&mut self, unit: i64, verb: Verb) -> Result<Channel, ReadError> {
        let refuse = |what: &str| Err(ReadError::Format(format!("unit {unit} {what}")));
        let is_reader = self.tapes.readers.contains(&unit);
        let is_printer = self.tapes.printers.contains(&unit);
        let writes = matches!(verb, Verb::Write | Verb::Punch);
        let is_misused =
            is_reader != is_printer && ((is_reader && writes) || (is_printer && verb == Verb::Read));
        Ok(match () {
            _ if !(0..=MOST_UNIT).contains(&unit) => return refuse(&format!("is not from 0 to {MOST_UNIT}")),
            _ if !is_reader && !is_printer => Channel::Tape(unit),
            _ if is_misused && matches!(self.tapes.file(unit), File::Named(_)) => {
                self.tapes.release(unit);
                Channel::Tape(unit)
            }
            _ if is_misused && !self.program.dialect.has_terminal() => {
                return refuse(if is_reader {
                    "is the card reader, and cannot be written"
                } else {
                    "is the printer, and cannot be read"
                });
            }
            _ if verb == Verb::Read || (is_reader && !writes) => Channel::Cards,
            _ => Channel::Printer,
        })
    }

    /// Goes to a record, for direct access.
    pub fn seek(&mut self, channel: &Channel, record: i64, verb: Verb) -> Result<(), ReadError> {
        let Channel::Tape(unit) = *channel else {
            return caught("cards and listings have no numbered records", "use another unit");
        };
        // On a 360 the DEFINE FILE could lie in a routine that was never called.
        self.tapes.connections.entry(unit).or_default().is_direct = true;
        let tape = self.tapes.unit(unit);
        tape.position = match usize::try_from(record) {
            Ok(number @ 1..) => number - 1,
            _ => return caught(format!("unit {unit} has no record {record}"), "records count from 1"),
        };
        if verb == Verb::Read && matches!(tape.records.get(tape.position), None | Some(Record::Mark)) {
            return caught(
                format!("record {record} of unit {unit} has not been written"),
                format!("write it first, or give --unit-in {unit}=FILE"),
            );
        }
        Ok(())
    }

    pub fn position(&mut self, verb: Verb, channel: &Channel) -> Result<(), ReadError> {
        let position = match *channel {
            Channel::Cards => &mut self.hopper.position,
            Channel::Tape(unit) if verb == Verb::EndFile => {
                return self.tapes.write(unit, Record::Mark).map_err(ReadError::Format);
            }
            Channel::Tape(unit) => {
                let tape = self.tapes.unit(unit);
                tape.position +=
                    usize::from(std::mem::take(&mut tape.is_past_end) && verb == Verb::Backspace);
                &mut tape.position
            }
            _ => return Ok(()),
        };
        match verb {
            Verb::Rewind => *position = 0,
            Verb::Backspace => *position = position.saturating_sub(1),
            _ => {}
        }
        self.last_read(channel).met_end = false;
        Ok(())
    }

    pub fn past_the_end(&mut self, channel: &Channel) -> Diagnostic {
        match *channel {
            Channel::Tape(unit) if self.tapes.unit(unit).records.is_empty() => Diagnostic::error(
                format!("unit {unit} has nothing on it"),
                format!("give --reader {unit} if it is the card reader, or --unit-in {unit}=FILE"),
            ),
            Channel::Tape(unit) => Diagnostic::error(
                format!("unit {unit} has no further record of this kind"),
                "REWIND it, or add END= to the READ",
            ),
            Channel::Inside(_) => {
                Diagnostic::error("this READ goes past the end of its text", "shorten the list, or add END=")
            }
            _ => Diagnostic::error(
                "this READ goes past the last card",
                "add the missing cards, or END= to the READ",
            ),
        }
    }

    pub fn last_read(&mut self, channel: &Channel) -> &mut LastRead {
        let file = if let Channel::Tape(unit) = channel { Some(self.tapes.file(*unit)) } else { None };
        self.tapes.last_reads.entry(file).or_default()
    }
}
