//! The units other than the card reader and the printer.

use crate::card::Card;
use crate::tape::Words;
use std::collections::BTreeMap;

const MOST_BYTES: usize = 1 << 30;

#[derive(Clone, Debug)]
pub enum Record {
    Text(Card),
    Binary(Vec<u8>, Words),
    /// The end of a file.
    Mark,
}

impl Record {
    fn bytes(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Text(card) => card.span.len() + 64,
                Self::Binary(bytes, _) => bytes.len(),
                Self::Mark => 0,
            }
    }
}

#[derive(Default)]
pub struct Tape {
    pub records: Vec<Record>,
    pub position: usize,
    pub was_read: bool,
    pub was_written: bool,
}

pub struct Tapes {
    pub units: BTreeMap<i64, Tape>,
    /// The units that are the card reader and the printer.
    pub readers: Vec<i64>,
    pub printers: Vec<i64>,
    bytes: usize,
}

impl Default for Tapes {
    fn default() -> Self {
        Self { units: BTreeMap::new(), readers: vec![5], printers: vec![6], bytes: 0 }
    }
}

impl Tapes {
    pub fn mount(&mut self, unit: i64, records: Vec<Record>) {
        self.bytes += records.iter().map(Record::bytes).sum::<usize>();
        self.readers.retain(|&reader| reader != unit);
        self.units.insert(unit, Tape { records, ..Tape::default() });
    }

    pub fn unit(&mut self, unit: i64) -> &mut Tape {
        self.units.entry(unit).or_default()
    }

    pub fn read(&mut self, unit: i64) -> Option<Record> {
        let tape = self.unit(unit);
        tape.was_read = true;
        let record = tape.records.get(tape.position)?.clone();
        tape.position += 1;
        Some(record)
    }

    /// As on a real tape, what lay beyond is lost.
    pub fn write(&mut self, unit: i64, record: Record) -> Result<(), String> {
        let tape = self.units.entry(unit).or_default();
        self.bytes -= tape.records.drain(tape.position..).map(|record| record.bytes()).sum::<usize>();
        self.bytes += record.bytes();
        tape.records.push(record);
        (tape.position, tape.was_written) = (tape.position + 1, true);
        self.has_room(0)
    }

    pub fn has_room(&self, more: usize) -> Result<(), String> {
        if self.bytes + more > MOST_BYTES {
            Err(format!("the tapes pass the output limit of {} MiB", MOST_BYTES >> 20))
        } else {
            Ok(())
        }
    }
}
