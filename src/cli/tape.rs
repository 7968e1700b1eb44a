//! `deckfit tape`.

use super::{Exit, files, report};
use crate::diagnostic::{Diagnostic, Log, Result, count};
use crate::report::csv::number;
use crate::table::{Data, Layout};
use crate::tape::{self, Cards, Choice, Container, Contents, DataSet, Record, Tape, Words};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// List, dump or make a tape image
#[derive(clap::Subcommand)]
#[command(after_help = "\
Examples:
  deckfit tape list flight.tap
  deckfit tape dump flight.tap --words ibm7094 --skip-words 1 --csv flight.csv
  deckfit tape make flight.csv flight.tap --container simh --words ibm7094")]
pub enum Command {
    /// Show a tape's files, records and lengths, and its likely word format
    List { tape: PathBuf },
    /// Show a tape's numbers, or its card images
    Dump {
        tape: PathBuf,
        #[command(flatten)]
        choice: Choice,
        /// Write the numbers as CSV, a record a row
        #[arg(long, value_name = "FILE")]
        csv: Option<PathBuf>,
        /// Write the numbers as JSON
        #[arg(long, value_name = "FILE")]
        json: Option<PathBuf>,
    },
    /// Write a table as a tape, a row a record
    Make {
        table: PathBuf,
        #[arg(required_unless_present = "output")]
        tape: Option<PathBuf>,
        /// The tape, if it is not named after the table
        #[arg(short, long, value_name = "TAPE", alias = "tape", conflicts_with = "tape")]
        output: Option<PathBuf>,
        #[arg(long, value_name = "KIND", default_value = "f64")]
        words: Words,
        #[arg(long, default_value = "gfortran")]
        container: Container,
    },
}

pub fn execute(command: Command) -> anyhow::Result<Exit> {
    let mut log = Log::default();
    let result = match command {
        Command::List { tape } => open(&tape).and_then(|tape| list(&tape, &mut log)),
        Command::Dump { tape, choice, csv, json } => {
            dump(&tape, &choice, csv.as_deref(), json.as_deref(), &mut log)
        }
        Command::Make { table, tape, output, words, container } => {
            make(&table, &tape.or(output).unwrap_or_default(), words, container, &mut log)
        }
    };
    log.keep(result);
    let exit = if log.checkpoint().is_ok() { Exit::Success } else { Exit::BadInput };
    report(&log.take());
    Ok(exit)
}

fn open(path: &Path) -> Result<Tape> {
    let input = files::read(path)?;
    let unknown = || {
        Diagnostic::error(
            format!("{} is not a gfortran sequential, SIMH, P7B, AWS or HET tape image", input.name()),
            "a text file needs no tape commands",
        )
    };
    Tape::recognise(&input.name(), &input.bytes()?).ok_or_else(unknown)
}

/// What a file holds, in a few words.
fn describe(tape: &Tape, file: usize, contents: &Contents) -> String {
    if tape.is_ours(file) {
        return "deckfit's results, in f64 words".into();
    }
    match tape.text(file, &Choice::default()) {
        _ if contents.records.is_empty() => "empty".into(),
        _ if tape.holds_labels(file) => "labels".into(),
        Some(Cards { code, guessed_width: Some(width), .. }) => {
            format!("{code} lines, likely of {width} characters")
        }
        Some(cards) => format!("{} card images", cards.code),
        None => match (0..3).find_map(|skip| tape.likely_words(contents, skip)) {
            Some(words) => format!("likely --words {words}"),
            None => "no likely word format".into(),
        },
    }
}

/// A line for each length that the records have, with the first of that length.
fn lengths(records: &[Record]) -> String {
    const MOST_LINES: usize = 20;
    let mut by_length: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    records
        .iter()
        .zip(1..)
        .for_each(|(record, number)| by_length.entry(record.bytes.len()).or_default().push(number));
    let line = |(&length, numbers): (&usize, &Vec<usize>)| {
        format!(
            "  {} of {}, from record {}\n",
            count(numbers.len(), "record"),
            count(length, "byte"),
            numbers[0]
        )
    };
    let longer = by_length
        .len()
        .checked_sub(MOST_LINES + 1)
        .map(|more| format!("  and {} more\n", count(more + 1, "length")));
    by_length.iter().take(MOST_LINES).map(line).chain(longer).collect()
}

fn list(tape: &Tape, log: &mut Log) -> Result<()> {
    let volume = tape.volume().map(|serial| format!(", volume {serial}")).unwrap_or_default();
    let mut text =
        format!("{}: {}, {}{volume}\n", tape.name, tape.container.name(), count(tape.files.len(), "file"));
    for (file, blocks) in tape.files.iter().enumerate() {
        let undivided = Contents { records: blocks.into(), is_divided: false, descriptors: 0 };
        let contents = log.keep(tape.contents(file, &Choice::default())).unwrap_or(undivided);
        text += &format!(
            "file {}: {}, {}\n",
            file + 1,
            count(contents.records.len(), "record"),
            describe(tape, file, &contents)
        );
        if let Some(DataSet { name, format, .. }) = tape.data_set(file) {
            text += &format!("  data set {name}, format {format}, in {}\n", count(blocks.len(), "block"));
        } else if contents.is_divided {
            text += &format!("  with IBM's descriptors, in {}\n", count(blocks.len(), "block"));
        }
        text += &lengths(&contents.records);
        tape.faults(file).chain(tape.unfinished(file)).for_each(|message| log.push(message));
    }
    tape.damage.iter().chain(&tape.stale).for_each(|message| log.push(message.clone()));
    files::write(Path::new("-"), text)
}

/// What one file holds.
enum Dumped {
    Cards(Cards),
    Numbers(Vec<Vec<f64>>),
}

impl Dumped {
    fn read(tape: &Tape, file: usize, choice: &Choice, log: &mut Log) -> Result<Self> {
        tape.faults(file).for_each(|error| log.push(error));
        match tape.text(file, choice).filter(|_| choice.words.is_none() || tape.holds_labels(file)) {
            Some(cards) => Ok(Self::Cards(cards)),
            None if tape.holds_labels(file) => Ok(Self::Numbers(Vec::new())),
            None => tape.numbers(file, &tape.contents(file, choice)?, choice, log).map(Self::Numbers),
        }
    }

    fn records(&self) -> &[Vec<f64>] {
        if let Self::Numbers(records) = self { records } else { &[] }
    }

    fn text(&self, file: usize) -> String {
        let line = |(record, number): (&Vec<f64>, usize)| {
            format!("file {}, record {number}: {}\n", file + 1, joined(record, " "))
        };
        match self {
            Self::Cards(Cards { text, code, .. }) => {
                format!(
                    "file {}, {code} card images\n{}",
                    file + 1,
                    text.replace(|c: char| c.is_control() && c != '\n', " ")
                )
            }
            Self::Numbers(records) => records.iter().zip(1..).map(line).collect(),
        }
    }
}

fn joined(record: &[f64], separator: &str) -> String {
    record
        .iter()
        .map(|&x| if x.is_nan() { "NaN".into() } else { number(x) })
        .collect::<Vec<_>>()
        .join(separator)
}

/// What can be read of a damaged tape is written, and the damage reported.
fn dump(path: &Path, choice: &Choice, csv: Option<&Path>, json: Option<&Path>, log: &mut Log) -> Result<()> {
    files::check_outputs(&[path], &csv.into_iter().chain(json).collect::<Vec<_>>())?;
    let tape = open(path)?;
    let chosen = choice.file().map_or(0..tape.files.len(), |file| file..file + 1);
    tape.require(chosen.start)?;
    if chosen.end == tape.files.len() {
        tape.damage.iter().chain(&tape.stale).for_each(|message| log.push(message.clone()));
    }
    if csv.or(json).is_none() {
        // A file that cannot be read does not hide the others.
        let mut text = |file| {
            let dumped = Dumped::read(&tape, file, choice, log);
            log.keep(dumped).map(|dumped| dumped.text(file))
        };
        return files::write(Path::new("-"), chosen.filter_map(&mut text).collect::<String>());
    }
    let all =
        chosen.clone().map(|file| Dumped::read(&tape, file, choice, log)).collect::<Result<Vec<_>>>()?;
    for (file, _) in chosen
        .zip(&all)
        .filter(|(file, dumped)| matches!(dumped, Dumped::Cards(_)) && !tape.holds_labels(*file))
    {
        let cause = format!("file {} holds card images, and gives no numbers", file + 1);
        log.push(Diagnostic::warning(cause, "dump it without --csv and --json"));
    }
    let numbers: Vec<&[Vec<f64>]> = all.iter().map(Dumped::records).collect();
    if let Some(path) = csv {
        if numbers.iter().filter(|records| !records.is_empty()).count() > 1 {
            log.push(Diagnostic::warning(
                "the CSV runs the tape's files together",
                "choose one with --tape-file N",
            ));
        }
        files::write(
            path,
            numbers.iter().copied().flatten().map(|record| joined(record, ",") + "\n").collect::<String>(),
        )?;
    }
    json.map_or(Ok(()), |path| {
        files::write(path, serde_json::json!({"format": 1, "files": numbers}).to_string() + "\n")
    })
}

fn make(table: &Path, path: &Path, words: Words, container: Container, log: &mut Log) -> Result<()> {
    files::check_outputs(&[table], &[path])?;
    if container == Container::P7b && !words.is_in_frames() {
        return Err(Diagnostic::error(
            format!("a seven-track tape cannot hold {words} words"),
            "give --words ibm7094, univac1108 or cdc",
        ));
    }
    let table = Data::new(files::read(table)?, &Choice::default(), log)?.table(&Layout::verbatim(), log)?;
    let columns = table.read(&(0..table.width()).collect::<Vec<_>>(), log)?.columns;
    let record = |row: usize| {
        let word = |column: &Vec<f64>| {
            let what =
                if column[row].is_nan() { "a missing reading".into() } else { format!("{:E}", column[row]) };
            words.encode(column[row]).ok_or_else(|| {
                Diagnostic::error(
                    format!("row {} of the table has {what}, which no {words} word can hold", row + 1),
                    "use --words f64",
                )
            })
        };
        Ok(columns.iter().map(word).collect::<Result<Vec<_>>>()?.concat())
    };
    let records = (0..columns.first().map_or(0, Vec::len)).map(record).collect::<Result<Vec<_>>>()?;
    files::write_with(path, |out| tape::write(out, container, records.into_iter()))
}
