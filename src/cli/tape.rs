//! `deckfit tape`.

use super::{Exit, files, report};
use crate::diagnostic::{Diagnostic, Log, Result, count};
use crate::report::csv::number;
use crate::table::{Data, Layout};
use crate::tape::{self, Choice, Container, SIGNATURE, Tape, Words};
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
            format!("{} is not a gfortran sequential, SIMH or P7B tape image", input.name()),
            "a text file needs no tape commands",
        )
    };
    Tape::recognise(&input.name(), &input.bytes).ok_or_else(unknown)
}

fn is_ours(tape: &Tape, file: usize) -> bool {
    tape.files[file].first().is_some_and(|record| record.bytes.starts_with(SIGNATURE))
}

fn list(tape: &Tape, log: &mut Log) -> Result<()> {
    let mut text = format!("{}: {}, {}\n", tape.name, tape.container.name(), count(tape.files.len(), "file"));
    for (file, records) in tape.files.iter().enumerate() {
        let contents = match (
            tape.text(file),
            tape.likely_words(file, 0).or(tape.likely_words(file, 1)).or(tape.likely_words(file, 2)),
        ) {
            _ if is_ours(tape, file) => "deckfit's results, in f64 words".into(),
            (Some((_, code)), _) => format!("{code} card images"),
            (_, Some(words)) => format!("likely --words {words}"),
            _ => "no likely word format".into(),
        };
        text += &format!("file {}: {}, {contents}\n", file + 1, count(records.len(), "record"));
        let mut lengths: BTreeMap<usize, (usize, usize)> = BTreeMap::new();
        records
            .iter()
            .enumerate()
            .for_each(|(index, record)| lengths.entry(record.bytes.len()).or_insert((0, index + 1)).0 += 1);
        for (length, (records, first)) in lengths {
            text += &format!(
                "  {} of {}, from record {first}\n",
                count(records, "record"),
                count(length, "byte")
            );
        }
        tape.flagged(file).for_each(|error| log.push(error));
    }
    tape.damage.iter().for_each(|damage| log.push(damage.clone()));
    files::write(Path::new("-"), text)
}

/// What can be read of a damaged tape is written, and the damage reported.
fn dump(path: &Path, choice: &Choice, csv: Option<&Path>, json: Option<&Path>, log: &mut Log) -> Result<()> {
    files::check_outputs(&[path], &csv.into_iter().chain(json).collect::<Vec<_>>())?;
    let tape = open(path)?;
    let is_for_reading = csv.or(json).is_none();
    let chosen = choice.tape_file.map_or(0..tape.files.len(), |file| file as usize - 1..file as usize);
    if chosen.end > tape.files.len() {
        tape.file(chosen.start)?;
    }
    let mut numbers = Vec::new();
    let mut text = String::new();
    let mut table = String::new();
    for file in chosen.clone() {
        tape.flagged(file).for_each(|error| log.push(error));
        if let Some((cards, code)) = tape.text(file).filter(|_| choice.words.is_none()) {
            text += &format!("file {}, {code} card images\n{cards}", file + 1);
            if !is_for_reading {
                log.push(Diagnostic::warning(
                    format!("file {} holds card images, and gives no numbers", file + 1),
                    "dump it without --csv and --json",
                ));
            }
            numbers.push(Vec::new());
            continue;
        }
        let words = if is_ours(&tape, file) { Words::F64 } else { tape.words(file, choice, log)? };
        let records = tape.numbers(file, words, choice.skip_words)?;
        for (index, record) in records.iter().enumerate() {
            let join = |separator: &str| {
                record
                    .iter()
                    .map(|&x| if x.is_nan() { "NaN".into() } else { number(x) })
                    .collect::<Vec<_>>()
                    .join(separator)
            };
            text += &format!("file {}, record {}: {}\n", file + 1, index + 1, join(" "));
            table += &(join(",") + "\n");
        }
        numbers.push(records);
    }
    tape.damage.iter().filter(|_| chosen.end == tape.files.len()).for_each(|damage| log.push(damage.clone()));
    if csv.is_some() && chosen.len() > 1 {
        log.push(Diagnostic::warning(
            "the CSV runs the tape's files together",
            "choose one with --tape-file N",
        ));
    }
    csv.map_or(Ok(()), |path| files::write(path, table))?;
    json.map_or(Ok(()), |path| {
        files::write(path, serde_json::json!({"format": 1, "files": numbers}).to_string() + "\n")
    })?;
    if is_for_reading { files::write(Path::new("-"), text) } else { Ok(()) }
}

fn make(table: &Path, path: &Path, words: Words, container: Container, log: &mut Log) -> Result<()> {
    files::check_outputs(&[table], &[path])?;
    if container == Container::P7b && words.bytes() != 6 {
        return Err(Diagnostic::error(
            format!("a seven-track tape cannot hold {words} words"),
            "give --words ibm7094 or univac1108",
        ));
    }
    let table = Data::new(files::read(table)?, &Choice::default(), log)?.table(&Layout::default(), log)?;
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
