//! Tape images: their containers, and the words and characters of the machines that wrote them.

mod cards;
mod characters;
mod container;
#[cfg(test)]
mod tests;
mod words;

pub use cards::cards;
pub use container::{Container, write};
pub use words::Words;

use crate::diagnostic::{Diagnostic, Log, Result, count};

/// The first word of a tape that `--tape` wrote.
pub const SIGNATURE: &[u8; 8] = b"DECKFIT ";

#[derive(Clone, Debug)]
pub struct Record {
    pub bytes: Vec<u8>,
    /// Whether the drive could not read it cleanly.
    pub is_flagged: bool,
}

#[derive(Debug)]
pub struct Tape {
    pub name: String,
    pub container: Container,
    pub files: Vec<Vec<Record>>,
    /// Why the image could not be read to its end. It concerns the last of `files`.
    pub damage: Option<Diagnostic>,
}

/// What the command line says of how to read a tape.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Choice {
    /// The words on a tape [default: f64]
    #[arg(long, value_name = "KIND")]
    pub words: Option<Words>,
    /// Which file of a tape to read [default: 1]
    #[arg(long, value_name = "N", alias = "file", value_parser = clap::value_parser!(u32).range(1..))]
    pub tape_file: Option<u32>,
    /// Control words to pass over at the head of each record
    #[arg(long, value_name = "N", alias = "skip", default_value_t = 0, hide_default_value = true)]
    pub skip_words: usize,
}

impl Tape {
    /// Nothing if the bytes are not a tape image.
    pub fn recognise(name: &str, bytes: &[u8]) -> Option<Self> {
        container::read(name, bytes)
    }

    fn fault(&self, file: usize, record: usize, cause: &str, remedy: impl Into<String>) -> Diagnostic {
        Diagnostic::error(format!("{}: file {}, record {} {cause}", self.name, file + 1, record + 1), remedy)
    }

    /// The records of a file, counted from 0, which must be whole and sound.
    pub fn file(&self, file: usize) -> Result<&[Record]> {
        if let Some(damage) = self.damage.as_ref().filter(|_| file + 1 >= self.files.len()) {
            return Err(damage.clone());
        }
        let Some(records) = self.files.get(file) else {
            let cause =
                format!("{} has {}, and no file {}", self.name, count(self.files.len(), "file"), file + 1);
            return Err(Diagnostic::error(cause, "`deckfit tape list` shows them"));
        };
        self.flagged(file).next().map_or(Ok(records), Err)
    }

    /// An error for each record of the file that is flagged as bad.
    pub fn flagged(&self, file: usize) -> impl Iterator<Item = Diagnostic> {
        let bad = self.files[file].iter().enumerate().filter(|(_, record)| record.is_flagged);
        let remedy =
            "read the tape again; or check the record in `deckfit tape dump --csv`, and use that table";
        bad.map(move |(record, _)| {
            self.fault(file, record, "is flagged as bad, or fails its parity check", remedy)
        })
    }

    /// The file that the command line chooses; a warning if there are more and it names none.
    pub fn chosen(&self, choice: &Choice, log: &mut Log) -> usize {
        if choice.tape_file.is_none() && self.files.len() > 1 {
            let cause =
                format!("{} has {}, and only the first is read", self.name, count(self.files.len(), "file"));
            log.push(Diagnostic::warning(cause, "choose one with --tape-file N"));
        }
        choice.tape_file.map_or(0, |file| file as usize - 1)
    }

    /// The word format in which the file looks most like numbers, if it does in any.
    pub fn likely_words(&self, file: usize, skip: usize) -> Option<Words> {
        words::likeliest(&self.files[file], skip, self.container)
    }

    /// The format to read in. The default is refused, and a given one doubted, if the words do not look like it.
    pub fn words(&self, file: usize, choice: &Choice, log: &mut Log) -> Result<Words> {
        let words = match (choice.words.unwrap_or(Words::F64), self.container) {
            (Words::F64, Container::GfortranBigEndian) => Words::F64Be,
            (Words::F32, Container::GfortranBigEndian) => Words::F32Be,
            (words, _) => words,
        };
        let merit = |words: Words| words.plausibility(&self.files[file], choice.skip_words);
        if let Some(likely) =
            self.likely_words(file, choice.skip_words).filter(|&likely| merit(words) < merit(likely) - 0.1)
        {
            let cause = format!(
                "file {} of {} does not look like {words} words, but like {likely}",
                file + 1,
                self.name
            );
            if choice.words.is_none() {
                return Err(Diagnostic::error(
                    cause,
                    format!("give --words {likely}, or --words {words} to insist"),
                ));
            }
            log.push(Diagnostic::warning(cause, "check the numbers with `deckfit tape dump`"));
        }
        Ok(words)
    }

    /// The numbers in each record of a file.
    pub fn numbers(&self, file: usize, words: Words, skip: usize) -> Result<Vec<Vec<f64>>> {
        let decode = |(index, Record { bytes, .. }): (usize, &Record)| {
            if !bytes.len().is_multiple_of(words.bytes()) {
                let cause = format!(
                    "has {}, which is not a whole number of {words} words",
                    count(bytes.len(), "byte")
                );
                return Err(self.fault(
                    file,
                    index,
                    &cause,
                    "check --words against `deckfit tape list`; the record may be cut",
                ));
            }
            Ok(bytes.chunks(words.bytes()).skip(skip).map(|word| words.real(word)).collect())
        };
        self.files[file].iter().enumerate().map(decode).collect()
    }

    /// A file as the rows of a table. Of a tape that `--tape` wrote, the first case's rows.
    pub fn rows(&self, choice: &Choice, log: &mut Log) -> Result<Vec<Vec<f64>>> {
        let file = self.chosen(choice, log);
        let is_ours = self.file(file)?.first().is_some_and(|record| record.bytes.starts_with(SIGNATURE));
        let words = if is_ours { Words::F64 } else { self.words(file, choice, log)? };
        let mut rows = self.numbers(file, words, choice.skip_words)?;
        if is_ours {
            let length = rows
                .get(1)
                .and_then(|head| head.get(3 - choice.skip_words.min(3)))
                .map_or(0, |&length| length as usize);
            rows = rows.into_iter().skip(2).take(length).collect();
        }
        if let Some(index) = rows.iter().position(|row| row.len() != rows[0].len()) {
            let cause =
                format!("has {}, but the first has {}", count(rows[index].len(), "word"), rows[0].len());
            return Err(self.fault(
                file,
                index,
                &cause,
                "a table needs records of one length: see `deckfit tape list`",
            ));
        }
        match rows.iter().position(|row| row.iter().any(|x| x.is_infinite())) {
            Some(index) => Err(self.fault(file, index, "holds an infinite number", "check --words")),
            None => Ok(rows),
        }
    }

    /// The file's card images, a line each, and the name of their code, if it holds characters.
    pub fn text(&self, file: usize) -> Option<(String, &'static str)> {
        characters::decode(self.files.get(file)?)
    }
}
