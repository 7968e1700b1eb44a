//! Tape images: their containers, labels and blocking, and the words and characters of the machines that wrote them.

mod blocking;
mod cards;
mod characters;
mod choice;
mod container;
mod contents;
mod guess;
mod labels;
mod numbers;
#[cfg(test)]
mod tests;
mod words;

pub use cards::cards;
pub use characters::Cards;
pub use choice::Choice;
pub use container::{Container, Record, write};
pub use contents::Contents;
pub use labels::DataSet;
pub use words::Words;

use crate::diagnostic::{Diagnostic, Log, Result, count};
use std::borrow::Cow;

/// The first word of a tape that `--tape` wrote.
pub const SIGNATURE: &[u8; 8] = b"DECKFIT ";

/// Files are counted from 0 here, and from 1 in messages. Labels are files too.
#[derive(Debug)]
pub struct Tape {
    pub name: String,
    pub container: Container,
    /// The blocks of each.
    pub files: Vec<Vec<Record>>,
    /// Why the image could not be read to its end. It concerns the last of `files`.
    pub damage: Option<Diagnostic>,
    /// The warning of what cannot be read beyond the marks that close the tape.
    pub stale: Option<Diagnostic>,
}

impl Tape {
    /// Nothing if the bytes are not a tape image.
    pub fn recognise(name: &str, bytes: &[u8]) -> Option<Self> {
        let container::Image { container, files, damage, stale, .. } = container::read(bytes)?;
        let stale = (stale > 0).then(|| {
            let cause =
                format!("{name} has {} after its closing marks that are no records", count(stale, "byte"));
            Diagnostic::warning(cause, "they are left from an earlier recording, or else a dropout looks like those marks and the rest is lost: check the count of records in `deckfit tape list`")
        });
        let mut tape = Self { name: name.into(), container, files, damage: None, stale };
        let last = tape.files.len() - 1;
        let remedy = "copy the image again; `deckfit tape dump` shows the records before it";
        tape.damage = damage.map(|cause| tape.fault(last, tape.files[last].len(), &cause, remedy));
        Some(tape)
    }

    fn fault(&self, file: usize, record: usize, cause: &str, remedy: impl Into<String>) -> Diagnostic {
        Diagnostic::error(format!("{}: file {}, record {} {cause}", self.name, file + 1, record + 1), remedy)
    }

    pub fn volume(&self) -> Option<String> {
        labels::volume(&self.files)
    }

    pub fn holds_labels(&self, file: usize) -> bool {
        labels::are_labels(&self.files[file])
    }

    pub fn data_set(&self, file: usize) -> Option<DataSet> {
        DataSet::of(&self.files, file)
    }

    /// Whether `--tape` wrote the file.
    pub fn is_ours(&self, file: usize) -> bool {
        self.files[file].first().is_some_and(|record| record.bytes.starts_with(SIGNATURE))
    }

    /// An error if the tape has no such file.
    pub fn require(&self, file: usize) -> Result<()> {
        if file < self.files.len() {
            return Ok(());
        }
        let cause =
            format!("{} has {}, and no file {}", self.name, count(self.files.len(), "file"), file + 1);
        Err(self.damage.clone().unwrap_or(Diagnostic::error(cause, "`deckfit tape list` shows them")))
    }

    /// The records of a file, as far as the image has it.
    pub fn contents(&self, file: usize, choice: &Choice) -> Result<Contents<'_>> {
        self.require(file)?;
        let blocks = &self.files[file];
        let set = self.data_set(file);
        let format = set.as_ref().and_then(|set| set.format.chars().next());
        let given = choice.record_bytes.map(|bytes| bytes as usize).filter(|_| !self.holds_labels(file));
        let (records, descriptors) = match (format, given, set.and_then(|set| set.record_length)) {
            (_, Some(length), _) | (Some('F'), _, Some(length)) => (blocking::fixed(blocks, length), 0),
            (Some('D'), ..) => (blocking::decimal(blocks), 0),
            _ if format == Some('V') || blocking::is_variable(blocks) => {
                (blocking::variable(blocks), blocking::DESCRIPTORS)
            }
            _ => return Ok(Contents { records: Cow::Borrowed(blocks), is_divided: false, descriptors: 0 }),
        };
        let remedy =
            "check its label and lengths with `deckfit tape list`; --record-bytes N overrides the label";
        let records = records.map_err(|fault| self.fault(file, fault.block, &fault.cause, remedy))?;
        Ok(Contents { records: records.into(), is_divided: true, descriptors })
    }

    /// An error for each block of the file that is flagged as bad, and for a count that its label contradicts.
    pub fn faults(&self, file: usize) -> impl Iterator<Item = Diagnostic> {
        let blocks = &self.files[file];
        let remedy =
            "read the tape again; or check the record in `deckfit tape dump --csv`, and use that table";
        let bad = blocks.iter().enumerate().filter(|(_, block)| block.is_flagged);
        let counted = self
            .data_set(file)
            .and_then(|set| set.blocks)
            .filter(|&counted| counted != blocks.len() % 1_000_000);
        let miscount = counted.map(|counted| {
            let found = count(blocks.len(), "block");
            Diagnostic::error(
                format!("{}: file {} has {found}, but its label counts {counted}", self.name, file + 1),
                remedy,
            )
        });
        bad.map(move |(block, _)| {
            self.fault(file, block, "is flagged as bad, or fails its parity check", remedy)
        })
        .chain(miscount)
    }

    /// The warning for a data set of which this tape has only the start.
    pub fn unfinished(&self, file: usize) -> Option<Diagnostic> {
        let set = self.data_set(file).filter(|set| set.goes_on || !set.is_closed)?;
        let why = if set.goes_on { "it goes on to another reel" } else { "no label closes it" };
        Some(Diagnostic::warning(format!("{} may hold only part of file {}: {why}", self.name, file + 1), ""))
    }

    /// The records of a file that must be whole and sound.
    pub fn sound(&self, file: usize, choice: &Choice, log: &mut Log) -> Result<Contents<'_>> {
        self.require(file)?;
        let damage = self.damage.clone().filter(|_| file + 1 == self.files.len());
        damage.or_else(|| self.faults(file).next()).map_or(Ok(()), Err)?;
        let stale = self.stale.clone().filter(|_| file + 1 == self.files.len());
        self.unfinished(file).into_iter().chain(stale).for_each(|warning| log.push(warning));
        self.contents(file, choice)
    }

    /// The files that hold something other than labels.
    pub fn data_files(&self) -> impl Iterator<Item = usize> {
        (0..self.files.len()).filter(|&file| !self.files[file].is_empty() && !self.holds_labels(file))
    }

    /// The file that the command line names, or else the first that holds data.
    pub fn usual_file(&self, choice: &Choice) -> usize {
        choice.file().or(self.data_files().next()).unwrap_or(self.files.len() - 1)
    }

    /// The same, with a warning if there are others and the command line names none.
    pub fn chosen(&self, choice: &Choice, log: &mut Log) -> usize {
        let file = self.usual_file(choice);
        let files = self.data_files().count()
            + usize::from(self.damage.is_some() && self.files.last().is_some_and(Vec::is_empty));
        if choice.tape_file.is_none() && files > 1 {
            let cause =
                format!("{} has {} of data, and only the first is read", self.name, count(files, "file"));
            log.push(Diagnostic::warning(cause, "choose one with --tape-file N"));
        }
        file
    }

    /// The file's card images, if it holds characters.
    pub fn text(&self, file: usize, choice: &Choice) -> Option<Cards> {
        characters::decode(&self.contents(file, choice).ok()?)
    }
}
