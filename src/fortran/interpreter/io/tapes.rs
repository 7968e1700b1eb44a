//! A job's units, and the files in memory that they lead to.

use super::image::StorageImage;
use crate::card::Card;
use crate::fortran::element::Element;
use crate::tape::Words;
use std::collections::BTreeMap;
use std::sync::Arc;

const MOST_BYTES: usize = 1 << 30;

#[derive(Clone, Debug)]
pub enum Record {
    Text(Card),
    /// From a tape that was mounted, and as the job itself wrote it.
    Binary(Vec<u8>, Words),
    Image(Arc<StorageImage>),
    /// The end of a file; under direct access, a record that was never written.
    Mark,
}

impl Record {
    fn size(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Text(card) => card.span.len() + 64,
                Self::Binary(bytes, _) => bytes.len(),
                Self::Image(image) => image.size(),
                Self::Mark => 0,
            }
    }
}

/// A file goes by the name that OPEN gave it, or else by its unit.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum File {
    Unit(i64),
    Named(Arc<str>),
}

#[derive(Default)]
pub struct Tape {
    pub records: Vec<Record>,
    pub position: usize,
    /// Whether a READ has passed the mark that is implied after the last record.
    pub is_past_end: bool,
    pub was_read: bool,
    /// The unit through which it was last written.
    pub writer: Option<i64>,
    /// The name of the file that the command line mounted as it.
    pub mounted: Option<String>,
}

/// What OPEN has said of a unit.
#[derive(Clone, Default)]
pub struct Connection {
    pub name: Option<Arc<str>>,
    pub is_direct: bool,
    pub is_formatted: bool,
    pub record_length: i64,
    pub blanks_are_zeros: bool,
    pub is_scratch: bool,
    /// The variable that is kept at the next record's number.
    pub next: Option<Element>,
}

/// How the last READ of a unit went, for a job that asks afterwards.
#[derive(Clone, Copy, Default)]
pub struct LastRead {
    pub met_end: bool,
    pub words: usize,
}

pub struct Tapes {
    pub files: BTreeMap<File, Tape>,
    /// The units that are the card reader and the printer.
    pub readers: Vec<i64>,
    pub printers: Vec<i64>,
    pub connections: BTreeMap<i64, Connection>,
    /// Each unit with the one whose file it shares.
    pub shared: Vec<(i64, i64)>,
    /// Nothing stands for the card reader.
    pub last_reads: BTreeMap<Option<File>, LastRead>,
    last_written: BTreeMap<i64, File>,
    bytes: usize,
}

impl Default for Tapes {
    fn default() -> Self {
        Self {
            files: BTreeMap::new(),
            readers: vec![5],
            printers: vec![6],
            connections: BTreeMap::new(),
            shared: Vec::new(),
            last_reads: BTreeMap::new(),
            last_written: BTreeMap::new(),
            bytes: 0,
        }
    }
}

impl Tapes {
    /// `name` is that of the file which the records came from.
    pub fn mount(&mut self, unit: i64, name: &str, records: Vec<Record>) {
        self.bytes += records.iter().map(Record::size).sum::<usize>();
        self.readers.retain(|&reader| reader != unit);
        self.files.insert(self.file(unit), Tape { records, mounted: Some(name.into()), ..Tape::default() });
    }

    pub fn file(&self, unit: i64) -> File {
        match self.connections.get(&unit).and_then(|connection| connection.name.clone()) {
            Some(name) => File::Named(name),
            None => File::Unit(self.shared.iter().find(|pair| pair.0 == unit).map_or(unit, |pair| pair.1)),
        }
    }

    /// The file that the job last wrote through the unit, or else the one that it leads to.
    pub fn file_to_keep(&self, unit: i64) -> File {
        self.last_written.get(&unit).cloned().unwrap_or_else(|| self.file(unit))
    }

    pub fn unit(&mut self, unit: i64) -> &mut Tape {
        self.files.entry(self.file(unit)).or_insert_with(|| {
            self.bytes += 4 * size_of::<Tape>();
            Tape::default()
        })
    }

    pub fn is_direct(&self, unit: i64) -> bool {
        self.connections.get(&unit).is_some_and(|connection| connection.is_direct)
    }

    pub fn read(&mut self, unit: i64) -> Option<Record> {
        let tape = self.unit(unit);
        let record = tape.records.get(tape.position).cloned();
        tape.was_read = true;
        tape.is_past_end = record.is_none();
        tape.position += usize::from(record.is_some());
        record
    }

    /// As on a real tape, what lay beyond is lost, unless the access is direct.
    pub fn write(&mut self, unit: i64, record: Record) -> Result<(), String> {
        let is_direct = self.is_direct(unit);
        let tape = self.unit(unit);
        let gap = tape.position.saturating_sub(tape.records.len());
        let added = gap.saturating_mul(Record::Mark.size()).saturating_add(record.size());
        self.has_room(added)?;
        let tape = self.unit(unit);
        tape.records.resize(tape.records.len() + gap, Record::Mark);
        let end = if is_direct { tape.records.len().min(tape.position + 1) } else { tape.records.len() };
        let lost: usize = tape.records.splice(tape.position..end, [record]).map(|old| old.size()).sum();
        tape.position += 1;
        tape.is_past_end = false;
        tape.writer = Some(unit);
        self.bytes = self.bytes + added - lost;
        self.last_written.insert(unit, self.file(unit));
        Ok(())
    }

    pub fn delete(&mut self, file: &File) {
        self.bytes -= self.files.remove(file).map_or(0, |tape| tape.records.iter().map(Record::size).sum());
    }

    pub fn has_room(&self, more: usize) -> Result<(), String> {
        if self.bytes.saturating_add(more) > MOST_BYTES {
            Err(format!("the tapes pass the output limit of {} MiB", MOST_BYTES >> 20))
        } else {
            Ok(())
        }
    }
}
