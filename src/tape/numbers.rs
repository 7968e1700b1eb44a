//! A file of words as numbers, and as the rows of a table.

use super::guess::{self, PLAUSIBLE, WordType};
use super::{Choice, Container, Contents, Tape, Words};
use crate::diagnostic::{Diagnostic, Log, Result, count, list};
use std::collections::BTreeMap;

impl Tape {
    /// The word format in which the records look most like numbers, if they do in any.
    pub fn likely_words(&self, contents: &Contents, skip: usize) -> Option<Words> {
        guess::likeliest(contents, skip, self.container)
    }

    /// The format to read in. The default is refused, and a given one doubted, if the words do not look like it.
    pub fn words(&self, file: usize, contents: &Contents, choice: &Choice, log: &mut Log) -> Result<Words> {
        let words = match (choice.words.unwrap_or(Words::F64), self.container) {
            _ if self.is_ours(file) => return Ok(Words::F64),
            (Words::F64, Container::GfortranBigEndian) => Words::F64Be,
            (Words::F32, Container::GfortranBigEndian) => Words::F32Be,
            (words, _) => words,
        };
        let merit = |words: Words| guess::plausibility(contents, words, choice.skip_words);
        let Some(chosen_merit) = merit(words) else { return Ok(words) };
        let unlike = format!("file {} of {} does not look like {words} words", file + 1, self.name);
        let likely = self.likely_words(contents, choice.skip_words);
        let (cause, remedy) = match likely
            .filter(|&likely| merit(likely).is_some_and(|merit| chosen_merit < merit - 0.1))
        {
            Some(likely) => (format!("{unlike}, but like {likely}"), format!("give --words {likely}, or")),
            None if chosen_merit < PLAUSIBLE => {
                (format!("{unlike}, nor like any numbers"), "see `deckfit tape list`, or give".into())
            }
            None => return Ok(words),
        };
        // A file of gfortran's has f64 words unless it shows others, however wild their sizes.
        let is_expected = likely.is_none() && self.container == Container::Gfortran;
        if choice.words.is_none() && !is_expected {
            return Err(Diagnostic::error(cause, format!("{remedy} --words {words} to insist")));
        }
        log.push(Diagnostic::warning(cause, "check the numbers with `deckfit tape dump`"));
        Ok(words)
    }

    /// The numbers in each record of a file. A place that holds integers in all the records of one length is read so.
    pub fn numbers(
        &self,
        file: usize,
        contents: &Contents,
        choice: &Choice,
        log: &mut Log,
    ) -> Result<Vec<Vec<f64>>> {
        let words = self.words(file, contents, choice, log)?;
        let size = words.bytes();
        let records: Vec<_> = contents.payloads(words, choice.skip_words).collect();
        let mut by_length: BTreeMap<usize, Vec<&[u8]>> = BTreeMap::new();
        for (index, bytes) in records.iter().enumerate() {
            if !bytes.len().is_multiple_of(size) {
                let length = count(contents.records[index].bytes.len(), "byte");
                let cause = format!("has {length}, which is not a whole number of {words} words");
                return Err(self.fault(
                    file,
                    index,
                    &cause,
                    "check --words against `deckfit tape list`; the record may be cut",
                ));
            }
            by_length.entry(bytes.len()).or_default().push(bytes);
        }
        let mut types = BTreeMap::new();
        for (length, alike) in by_length {
            types.insert(
                length,
                if self.is_ours(file) {
                    vec![WordType::Real; length / size]
                } else {
                    self.types(file, &alike, words, log)?
                },
            );
        }
        let decode = |bytes: &[u8]| {
            bytes.chunks(size).zip(&types[&bytes.len()]).map(|(word, ty)| ty.value(word, words)).collect()
        };
        Ok(records.iter().map(|bytes| decode(bytes)).collect())
    }

    /// The type of each word in records of one length.
    fn types(&self, file: usize, records: &[&[u8]], words: Words, log: &mut Log) -> Result<Vec<WordType>> {
        let size = words.bytes();
        let column = |place: usize| records.iter().map(move |bytes| &bytes[place * size..][..size]);
        let types: Vec<WordType> =
            (0..records[0].len() / size).map(|place| WordType::of(column(place), words)).collect();
        let integers = || (0..types.len()).filter(|&place| types[place] != WordType::Real);
        if let Some(place) = integers().find(|&place| guess::are_integer_pairs(column(place), words)) {
            let cause = format!(
                "in file {} of {}, word {} looks like two 4-byte integers",
                file + 1,
                self.name,
                place + 1
            );
            let remedy = "give a 4-byte format with --words, or pass over the pair with --skip-words";
            return Err(Diagnostic::error(cause, remedy));
        }
        let mut places: Vec<String> = integers().take(9).map(|place| (place + 1).to_string()).collect();
        places.iter_mut().skip(8).for_each(|last| *last = "others".into());
        if let Some(all) = list(&places) {
            let (noun, verb) = if places.len() == 1 { ("word", "is") } else { ("words", "are") };
            let whose = if types.contains(&WordType::Decrement) { "FORTRAN II's INTEGER" } else { "INTEGER" };
            let cause = format!(
                "in file {} of {}, {noun} {all} of the records {verb} read as {whose}",
                file + 1,
                self.name
            );
            log.push(Diagnostic::warning(cause, "as reals they would be unnormalised or all but zero"));
        }
        Ok(types)
    }

    /// A file as the rows of a table for which the deck has so many `names`. Of a tape that `--tape` wrote, the
    /// first case's rows.
    pub fn rows(&self, choice: &Choice, names: usize, log: &mut Log) -> Result<Vec<Vec<f64>>> {
        let file = self.chosen(choice, log);
        let contents = self.sound(file, choice, log)?;
        if self.holds_labels(file) || contents.records.is_empty() {
            let what = if contents.records.is_empty() { "is empty" } else { "holds only labels" };
            let cause = format!("file {} of {} {what}", file + 1, self.name);
            return Err(Diagnostic::error(cause, "`deckfit tape list` shows which files hold data"));
        }
        let mut rows = self.numbers(file, &contents, choice, log)?;
        if self.is_ours(file) {
            let length = rows.get(1).and_then(|head| head.get(3 - choice.skip_words.min(3)));
            let length = length.map_or(0, |&length| length as usize);
            return Ok(rows.into_iter().skip(2).take(length).collect());
        }
        if let Some(index) = rows.iter().position(|row| row.len() != rows[0].len()) {
            let cause =
                format!("has {}, but the first has {}", count(rows[index].len(), "word"), rows[0].len());
            let remedy =
                "a table needs records of one length; if these are blocks of several, give --record-bytes";
            return Err(self.fault(file, index, &cause, remedy));
        }
        if let Some(index) = rows.iter().position(|row| row.iter().any(|x| x.is_infinite())) {
            return Err(self.fault(file, index, "holds an infinite number", "check --words"));
        }
        let width = rows[0].len();
        // A deck may name the descriptors as columns, in order to pass over them.
        let descriptors =
            (contents.descriptors / choice.words.map_or(8, Words::bytes)).saturating_sub(choice.skip_words);
        if descriptors > 0 && names == width + descriptors {
            rows.iter_mut().for_each(|row| drop(row.splice(0..0, vec![f64::NAN; descriptors])));
        } else if !contents.is_divided && names > 0 && width > names && width.is_multiple_of(names) {
            let cause = format!(
                "the records of {} have {width} words, and only the {names} that COLUMNS names are read",
                self.name
            );
            log.push(Diagnostic::warning(
                cause,
                "if each is a block of several rows, give a row's length with --record-bytes",
            ));
        }
        Ok(rows)
    }
}
