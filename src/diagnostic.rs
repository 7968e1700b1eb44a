//! A message as data: place, cause, remedy.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

pub type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// Messages of one severity beyond this many are counted, not kept.
const MOST_MESSAGES: usize = 50;

/// A run of columns on one card. Cards and columns count from 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub file: Arc<str>,
    pub card: usize,
    pub column: usize,
    pub width: usize,
    pub text: Arc<str>,
}

impl Place {
    pub fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> Diagnostic {
        Diagnostic::error(cause, remedy).at(self)
    }

    pub fn warning(&self, cause: impl Into<String>, remedy: impl Into<String>) -> Diagnostic {
        Diagnostic::warning(cause, remedy).at(self)
    }

    /// The card, made printable and long enough for the mark, with the mark's byte range.
    fn marked(&self) -> (String, std::ops::Range<usize>) {
        let start = self.column.saturating_sub(1);
        let end = start + self.width.max(1);
        let printable = self.text.chars().map(|c| if c.is_control() { ' ' } else { c });
        let length = self.text.chars().count().clamp(end, end + 200);
        let line: String = printable.chain(std::iter::repeat(' ')).take(length).collect();
        let byte = |column| line.char_indices().nth(column).map_or(line.len(), |(at, _)| at);
        let range = byte(start)..byte(end);
        (line, range)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.card, self.column)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Severity {
    Warning,
    Error,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub place: Option<Box<Place>>,
    pub cause: String,
    pub remedy: String,
    pub notes: Vec<String>,
}

impl Diagnostic {
    pub fn error(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        let cause = cause.into();
        let remedy = remedy.into();
        Self { severity: Severity::Error, place: None, cause, remedy, notes: Vec::new() }
    }

    pub fn warning(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(cause, remedy) }
    }

    pub fn at(mut self, place: &Place) -> Self {
        self.place = Some(Box::new(place.clone()));
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The full form for standard error, with the card and a mark under the place.
    pub fn render(&self) -> String {
        let level = if self.is_error() { Level::ERROR } else { Level::WARNING };
        let mut group = Group::with_title(level.primary_title(&self.cause));
        if let Some(place) = &self.place {
            let (line, range) = place.marked();
            let snippet = Snippet::source(line).line_start(place.card).path(&*place.file);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(range)));
        }
        group = group.elements(self.notes.iter().map(|note| Level::NOTE.message(note)));
        if !self.remedy.is_empty() {
            group = group.element(Level::HELP.message(&self.remedy));
        }
        let text = Renderer::plain().render(&[group]);
        // With no card to show, the renderer's margin would be an empty line.
        if self.place.is_some() { text } else { text.replacen("\n |\n", "\n", 1) }
    }
}

/// The one-line form, for JSON and summaries.
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.cause)?;
        self.notes.iter().chain([&self.remedy]).filter(|s| !s.is_empty()).try_for_each(|s| write!(f, "; {s}"))
    }
}

impl std::error::Error for Diagnostic {}

/// What one field of a card was read as.
#[derive(Clone, Debug)]
pub struct Reading {
    pub place: Place,
    pub meaning: String,
}

/// Something that no card states, with the cards that decided it.
#[derive(Clone, Debug)]
pub struct Inference {
    pub verdict: String,
    pub reasons: Vec<Reading>,
}

/// The record of reading a deck: its messages, so that one run reports all it can find, the files that it
/// named, what was inferred, and on request every field read.
#[derive(Debug, Default)]
pub struct Log {
    messages: Vec<Diagnostic>,
    dropped: usize,
    /// The messages that no longer count towards the limit.
    settled: usize,
    pub readings: Option<Vec<Reading>>,
    pub inferences: Vec<Inference>,
    pub files: Vec<PathBuf>,
}

impl Log {
    pub fn push(&mut self, message: Diagnostic) {
        if self.messages.contains(&message) {
            return;
        }
        if self.messages[self.settled..].iter().filter(|m| m.severity == message.severity).count()
            < MOST_MESSAGES
        {
            self.messages.push(message);
        } else {
            self.dropped += 1;
        }
    }

    /// Starts the limit afresh, so that a noisy compilation cannot hide what happens in the run.
    pub fn renew(&mut self) {
        self.settled = self.messages.len();
    }

    /// Notes an error and goes on without the value.
    pub fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    /// Fails if any error has been noted. The errors stay in the log.
    pub fn checkpoint(&self) -> Result<()> {
        self.messages.iter().find(|m| m.is_error()).cloned().map_or(Ok(()), Err)
    }

    /// The first error noted, by a caller that knows there is one.
    pub fn first_error(&self) -> Diagnostic {
        self.checkpoint().err().unwrap_or(Diagnostic::error("the deck cannot be read", ""))
    }

    pub fn read_as(&mut self, reading: impl FnOnce() -> (Place, String)) {
        if let Some(readings) = &mut self.readings {
            let (place, meaning) = reading();
            readings.push(Reading { place, meaning });
        }
    }

    pub fn opened(&mut self, path: PathBuf) {
        if !self.files.contains(&path) {
            self.files.push(path);
        }
    }

    pub fn sort_by_card(&mut self) {
        self.messages.sort_by_key(|message| message.place.as_ref().map(|place| (place.card, place.column)));
    }

    pub fn take(&mut self) -> Vec<Diagnostic> {
        let mut messages = std::mem::take(&mut self.messages);
        self.settled = 0;
        match std::mem::take(&mut self.dropped) {
            0 => {}
            more => messages.push(Diagnostic::warning(format!("{more} more messages are not shown"), "")),
        }
        messages
    }
}

/// "did you mean ...?" for the known name nearest to a misspelt one, if any is near.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let distances = known.into_iter().map(|k| (strsim::damerau_levenshtein(name, k), k));
    let (distance, nearest) = distances.min()?;
    (distance <= (name.len() + 1).max(3) / 3).then(|| format!("did you mean {nearest}?"))
}

/// "1 row", "3 rows".
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// "A, B and C".
pub fn list<'a>(names: impl IntoIterator<Item = &'a String>) -> Option<String> {
    let mut names: Vec<&str> = names.into_iter().map(String::as_str).collect();
    let last = names.pop()?;
    Some(if names.is_empty() { last.into() } else { format!("{} and {last}", names.join(", ")) })
}

/// A number in a message: at most six digits, with an exponent only where it is needed.
pub fn brief(value: f64) -> String {
    to_digits(value, 6)
}

/// The same, with all the digits that a user can have typed.
pub fn in_full(value: f64) -> String {
    to_digits(value, 15)
}

pub fn to_digits(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let is_long = (1e7..1e15).contains(&rounded.abs()) && digits > 6 && format!("{rounded:E}").len() > 10;
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) || is_long {
        format!("{rounded}")
    } else {
        format!("{rounded:E}")
    }
}
