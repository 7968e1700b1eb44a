//! OPEN, CLOSE and INQUIRE. A name leads only to a file in memory, never to one on the disk.

use super::channel::caught;
use super::tapes::{Connection, File, Record, Tapes};
use super::unit::MOST_UNIT;
use crate::card::format::{ReadError, Value};
use crate::card::from_latin1;
use crate::fortran::interpreter::Interpreter;
use crate::fortran::ir::program::{Medium, Run, Transfer};
use crate::fortran::syntax::Verb;
use std::sync::Arc;

const MOST_NAME: usize = 255;
/// Names of the terminal, the reader and the printer, on VMS, MS-DOS and the CDC.
const DEVICES: &str = "SYS$INPUT SYS$OUTPUT SYS$COMMAND SYS$ERROR TT TTY TI CON PRN LPT1 LP INPUT OUTPUT";

/// A name without its device, its folders and its version.
fn plain(name: &str) -> String {
    let last = name.rsplit([']', ':', '/', '\\']).find(|part| !part.is_empty()).unwrap_or(name);
    last.split(';').next().unwrap_or(last).to_uppercase()
}

impl Tapes {
    /// Makes a tape of a unit that was the card reader or the printer.
    pub fn release(&mut self, unit: i64) {
        self.readers.retain(|&reader| reader != unit);
        self.printers.retain(|&printer| printer != unit);
    }

    /// The file of that name: one that the job made, or one that is mounted on any unit. DEC's systems added .DAT.
    fn find(&self, name: &Arc<str>) -> Option<File> {
        let named_file = File::Named(name.clone());
        let names = [plain(name), format!("{}.DAT", plain(name))];
        let is_mounted = |(_, tape): &(&File, &crate::fortran::interpreter::io::tapes::Tape)| {
            tape.mounted.as_ref().is_some_and(|mounted| names.contains(&plain(mounted)))
        };
        self.files
            .contains_key(&named_file)
            .then_some(named_file)
            .or_else(|| self.files.iter().find(is_mounted).map(|found| found.0.clone()))
    }

    fn is_standard(&self, unit: i64) -> bool {
        self.readers.contains(&unit) || self.printers.contains(&unit)
    }

    fn close(&mut self, unit: i64, deletes: bool) {
        let file = self.file(unit);
        let connection = self.connections.remove(&unit);
        if deletes || connection.is_some_and(|connection| connection.is_scratch) {
            self.delete(&file);
        } else if let Some(tape) = self.files.get_mut(&file) {
            tape.position = 0;
            tape.is_past_end = false;
        }
    }
}

fn given<'t>(transfer: &'t Transfer, keyword: &str) -> Option<&'t Run> {
    transfer.specifiers.iter().find(|specifier| specifier.0 == keyword).map(|specifier| &specifier.1)
}

impl Interpreter<'_> {
    /// A control's text in capitals; empty if it is not given.
    fn control(&self, transfer: &Transfer, keyword: &str) -> Result<String, ReadError> {
        let Some(run) = given(transfer, keyword) else { return Ok(String::new()) };
        let (first, count) = self.elements(run)?;
        let text =
            self.storage().running_text(first, (count * first.capacity(self.texts.word)).min(MOST_NAME));
        Ok(from_latin1(text.split(|&byte| byte == 0).next().unwrap_or(&[])).trim().to_uppercase())
    }

    pub fn file_statement(&mut self, transfer: &Transfer) -> Result<(), ReadError> {
        let unit = if let Medium::Unit(unit) = transfer.medium { Some(self.whole(unit)) } else { None };
        match (transfer.verb, unit) {
            (Verb::Inquire, _) => self.inquire(transfer, unit),
            (Verb::Open, Some(unit @ 0..=MOST_UNIT)) => self.open(transfer, unit),
            (Verb::Close, Some(unit)) => {
                let deletes = self.control(transfer, "STATUS")? == "DELETE"
                    || self.control(transfer, "DISPOSE")? == "DELETE";
                self.tapes.close(unit, deletes);
                Ok(())
            }
            _ => caught(format!("this statement needs a unit from 0 to {MOST_UNIT}"), "correct its number"),
        }
    }

    fn connection(&self, transfer: &Transfer) -> Result<Connection, ReadError> {
        let name = self.control(transfer, "FILE")?;
        let next = given(transfer, "ASSOCIATEVARIABLE").map(|run| self.first(run)).transpose()?;
        let is_direct = self.control(transfer, "ACCESS")? == "DIRECT" || next.is_some();
        let form = self.control(transfer, "FORM")?;
        Ok(Connection {
            name: (!name.is_empty()).then(|| name.into()),
            is_direct,
            is_formatted: form == "FORMATTED" || (form.is_empty() && !is_direct),
            record_length: given(transfer, "RECL").map_or(Ok(0.0), |run| self.number(run))? as i64,
            blanks_are_zeros: self.control(transfer, "BLANK")? == "ZERO",
            is_scratch: self.control(transfer, "STATUS")? == "SCRATCH"
                || self.control(transfer, "DISPOSE")? == "DELETE",
            next,
        })
    }

    fn open(&mut self, transfer: &Transfer, unit: i64) -> Result<(), ReadError> {
        let mut connection = self.connection(transfer)?;
        let status = self.control(transfer, "STATUS")?;
        let appends =
            self.control(transfer, "ACCESS")? == "APPEND" || self.control(transfer, "POSITION")? == "APPEND";
        let tapes = &mut self.tapes;
        tapes.has_room(0).map_err(ReadError::Format)?;
        let is_same = |open: &&mut Connection| connection.name.is_none() || connection.name == open.name;
        if let Some(open) =
            tapes.connections.get_mut(&unit).filter(is_same).filter(|_| !connection.is_scratch)
        {
            open.blanks_are_zeros = connection.blanks_are_zeros;
            open.next = connection.next.or(open.next);
            return Ok(());
        }
        tapes.close(unit, false);
        if connection.name.take_if(|name| DEVICES.split(' ').any(|device| device == plain(name))).is_some()
            && !tapes.is_standard(unit)
        {
            let is_mounted = tapes.unit(unit).mounted.is_some();
            tapes.readers.extend((!is_mounted).then_some(unit));
            tapes.printers.extend((!is_mounted).then_some(unit));
        }
        let is_new = ["NEW", "REPLACE", "SCRATCH"].contains(&status.as_str());
        if let Some(name) = &connection.name {
            let unit_file = tapes.file(unit);
            let is_mounted = tapes.files.get(&unit_file).is_some_and(|tape| tape.mounted.is_some());
            let found = tapes.find(name).or(is_mounted.then_some(unit_file)).filter(|_| !is_new);
            if found.is_none() && status == "OLD" && !tapes.is_standard(unit) {
                return caught(
                    format!("the job has no file {name}"),
                    format!("give --unit-in {unit}=FILE, or --reader {unit} if it is the data cards"),
                );
            }
            let tape = found.and_then(|file| tapes.files.remove(&file));
            if tape.as_ref().is_some_and(|tape| !tape.records.is_empty()) {
                tapes.release(unit);
            }
            tapes.delete(&File::Named(name.clone()));
            tapes.files.extend(tape.map(|tape| (File::Named(name.clone()), tape)));
        } else if status == "SCRATCH" {
            tapes.delete(&tapes.file(unit));
        }
        if connection.is_scratch || !connection.is_formatted || connection.is_direct {
            tapes.release(unit);
        }
        tapes.connections.insert(unit, connection);
        let tape = tapes.unit(unit);
        let end = tape
            .records
            .iter()
            .rposition(|record| !matches!(record, Record::Mark))
            .map_or(0, |last| last + 1);
        tape.position = if appends { end } else { 0 };
        Ok(())
    }

    fn inquire(&mut self, transfer: &Transfer, unit: Option<i64>) -> Result<(), ReadError> {
        let name: Arc<str> = self.control(transfer, "FILE")?.into();
        let tapes = &self.tapes;
        let by_name = || {
            tapes.connections.iter().find(|(_, open)| open.name.as_ref() == Some(&name)).map(|found| *found.0)
        };
        let exists = unit.map_or_else(|| tapes.find(&name).is_some(), |unit| (0..=MOST_UNIT).contains(&unit));
        let usual = |unit: &i64| {
            let is_in_use = tapes.is_standard(*unit)
                || tapes.files.get(&File::Unit(*unit)).is_some_and(|tape| tape.position > 0);
            is_in_use.then(|| Connection { is_formatted: true, ..Connection::default() })
        };
        let number = unit.or_else(by_name);
        let open = number.and_then(|unit| tapes.connections.get(&unit).cloned().or_else(|| usual(&unit)));
        let own_name =
            open.as_ref().and_then(|open| open.name.clone()).or(unit.is_none().then(|| name.clone()));
        let position =
            number.and_then(|unit| tapes.files.get(&tapes.file(unit))).map_or(0, |tape| tape.position);
        let text = |text: &str| Value::Text(text.into());
        let choice = |test: fn(&Connection) -> bool, [yes, no, closed]: [&str; 3]| {
            text(open.as_ref().map_or(closed, |open| if test(open) { yes } else { no }))
        };
        for (keyword, run) in &transfer.specifiers {
            let answer = match *keyword {
                "FILE" => continue,
                "EXIST" => Value::Logical(exists),
                "OPENED" => Value::Logical(open.is_some()),
                "NUMBER" => Value::Integer(number.filter(|_| open.is_some()).unwrap_or(-1)),
                "NAMED" => Value::Logical(own_name.is_some()),
                "NAME" => text(own_name.as_deref().unwrap_or("")),
                "ACCESS" => choice(|open| open.is_direct, ["DIRECT", "SEQUENTIAL", "UNDEFINED"]),
                "SEQUENTIAL" => choice(|open| open.is_direct, ["NO", "YES", "UNKNOWN"]),
                "DIRECT" => choice(|open| open.is_direct, ["YES", "NO", "UNKNOWN"]),
                "FORM" => choice(|open| open.is_formatted, ["FORMATTED", "UNFORMATTED", "UNDEFINED"]),
                "FORMATTED" => choice(|open| open.is_formatted, ["YES", "NO", "UNKNOWN"]),
                "UNFORMATTED" => choice(|open| open.is_formatted, ["NO", "YES", "UNKNOWN"]),
                "BLANK" => choice(|open| open.blanks_are_zeros, ["ZERO", "NULL", "UNDEFINED"]),
                "RECL" => Value::Integer(open.as_ref().map_or(0, |open| open.record_length)),
                "NEXTREC" => Value::Integer(position as i64 + 1),
                _ => text("UNKNOWN"),
            };
            self.set_value(self.first(run)?, answer)?;
        }
        Ok(())
    }
}
