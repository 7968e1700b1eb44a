//! Where a statement's formatted records come from and go to.

use super::tapes::{Record, Tapes};
use crate::card::format::ReadError;
use crate::card::{Card, Feed, Hopper, from_latin1};
use crate::diagnostic::{Diagnostic, Log, count};
use crate::fortran::element::Element;
use crate::fortran::interpreter::Interpreter;
use crate::fortran::interpreter::storage::Storage;

/// A fault that ERR= and IOSTAT= catch.
pub fn caught<T>(cause: impl Into<String>, remedy: impl Into<String>) -> Result<T, ReadError> {
    Err(ReadError::Field(Diagnostic::error(cause, remedy)))
}

/// Records in storage: an internal file, or the array of an ENCODE or a DECODE.
pub struct Inside {
    /// Where the next record starts.
    pub next: Element,
    pub width: usize,
    pub records_left: usize,
    pub records_done: usize,
}

pub enum Channel {
    Cards,
    Printer,
    Tape(i64),
    Inside(Inside),
}

pub struct CardFeed<'m> {
    channel: &'m mut Channel,
    hopper: &'m mut Hopper,
    tapes: &'m mut Tapes,
    storage: Storage<'m>,
}

impl Feed for CardFeed<'_> {
    fn peek(&mut self) -> Option<Card> {
        match &*self.channel {
            Channel::Cards => self.hopper.peek().filter(|card| !card.is_end_of_record()),
            Channel::Printer => None,
            Channel::Tape(unit) => {
                let tape = self.tapes.unit(*unit);
                if let Some(Record::Text(card)) = tape.records.get(tape.position) {
                    Some(card.clone())
                } else {
                    None
                }
            }
            Channel::Inside(inside) => (inside.records_left > 0).then(|| {
                let text = from_latin1(&self.storage.running_text(inside.next, inside.width));
                Card::loose("the text in storage", inside.records_done + 1, text)
            }),
        }
    }

    fn feed(&mut self) -> Option<Card> {
        let card = self.peek();
        match self.channel {
            Channel::Cards => drop(self.hopper.feed()),
            Channel::Printer => {}
            Channel::Tape(unit) => drop(self.tapes.read(*unit)),
            Channel::Inside(inside) => inside.advance(&self.storage),
        }
        card.filter(|card| !card.is_end_of_record())
    }
}

impl Inside {
    fn advance(&mut self, storage: &Storage) {
        self.next = storage.after_text(self.next, self.width);
        self.records_left =
            if storage.holds(self.next.pointer) { self.records_left.saturating_sub(1) } else { 0 };
        self.records_done += 1;
    }
}

impl Interpreter<'_> {
    /// For a job that has met the end of its cards: blank ones before that end did not stop it, so they were data.
    pub fn warn_of_empty_lines(&mut self, channel: &Channel) {
        let read: Vec<&Card> = match channel {
            Channel::Cards => self.hopper.cards[..self.hopper.position].iter().collect(),
            Channel::Tape(unit) => {
                let tape = self.tapes.unit(*unit);
                let records = tape.records.iter().take(tape.position).filter(|_| tape.mounted.is_some());
                records
                    .filter_map(|record| if let Record::Text(card) = record { Some(card) } else { None })
                    .collect()
            }
            Channel::Printer | Channel::Inside(_) => return,
        };
        let empty = read.iter().rev().take_while(|card| card.is_blank()).count();
        if empty > 0 && empty < read.len() && self.has_just_read_blank_line {
            let cause =
                format!("the job read the {} after its last card as zeros", count(empty, "empty line"));
            self.log.push(
                read[read.len() - empty].whole().warning(cause, "remove what an editor has left there"),
            );
        }
    }

    pub fn cards<'m>(&'m mut self, channel: &'m mut Channel) -> (CardFeed<'m>, &'m mut Log) {
        let storage = Storage { words: &self.words, owners: &self.owners, texts: &self.texts };
        (CardFeed { channel, hopper: &mut self.hopper, tapes: &mut self.tapes, storage }, &mut self.log)
    }

    pub fn write_record(&mut self, channel: &mut Channel, record: &[u8]) -> Result<(), ReadError> {
        let refuse = |cause: String| caught(cause, "shorten the list, or lengthen the text");
        match channel {
            Channel::Cards | Channel::Printer => {
                // After DEC's `$`, a plus sign in column 1 goes on along the line.
                match record.strip_prefix(b"+").filter(|_| self.console.is_line_open) {
                    Some(rest) => self.printout.extend_line(&from_latin1(rest)),
                    None => self.printout.record(&from_latin1(record)),
                }
                self.console.is_line_open = false;
                self.printout.check_size().map_err(|error| ReadError::Format(error.cause))
            }
            Channel::Tape(unit) => {
                let card = Card::loose(
                    &format!("unit {unit}"),
                    self.tapes.unit(*unit).position + 1,
                    from_latin1(record),
                );
                self.tapes.write(*unit, Record::Text(card)).map_err(ReadError::Format)
            }
            Channel::Inside(inside) if inside.records_left == 0 => {
                refuse(format!("the text has room for only {}", count(inside.records_done, "record")))
            }
            Channel::Inside(inside) if record.trim_ascii_end().len() > inside.width => refuse(format!(
                "this record has {}, and the text has room for {}",
                count(record.len(), "character"),
                inside.width
            )),
            Channel::Inside(inside) => {
                let mut text = record.to_vec();
                text.resize(inside.width, b' ');
                self.set_running_text(inside.next, &text)?;
                inside.advance(&self.storage());
                Ok(())
            }
        }
    }
}
