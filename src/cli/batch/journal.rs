//! The record of finished runs: a line of JSON each, appended to one file for each shard.
//!
//! A kill can leave only a last line incomplete, and that is passed over. Later releases must read this format.

use crate::card::Input;
use crate::cli::files;
use crate::diagnostic::{Diagnostic, Result};
use crate::report::{Case, Estimate, Goodness, Intervals, Outcome, Status};
use crate::table::Intake;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::fs::{self, File, OpenOptions};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{SystemTime, UNIX_EPOCH};

const FORMAT: u32 = 1;
const LINES_AT_ONCE: usize = 4096;

#[derive(Serialize, Deserialize)]
pub struct Entry {
    format: u32,
    key: String,
    /// When it was made, in microseconds. Of a record's entries the latest stands.
    made: u64,
    pub fingerprint: u64,
    /// The files that the deck named, with their digests.
    pub named: Vec<(String, Option<u64>)>,
    pub products: Vec<String>,
    pub rows: Vec<Row>,
}

/// One case. It has no number if the input was refused.
#[derive(Serialize, Deserialize)]
pub struct Row {
    pub case: Option<usize>,
    pub status: String,
    pub message: String,
    pub estimates: Vec<StoredEstimate>,
    pub time_constant: Option<StoredEstimate>,
    /// Further columns of the summary, by their headings.
    #[serde(default)]
    pub more: Vec<(String, f64)>,
    /// Each used column that states a unit, by its name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub units: Vec<[String; 2]>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredEstimate {
    pub name: String,
    pub value: Option<f64>,
    pub std_error: Option<f64>,
    /// The error that allows for correlation, if it is the larger.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wider_error: Option<f64>,
}

impl StoredEstimate {
    pub fn quoted_error(&self) -> Option<f64> {
        self.wider_error.or(self.std_error)
    }
}

/// The endings of the headings that follow all the others.
pub const LATER_COLUMNS: [&str; 2] = ["_std_error_correlated", "_fitted_sigma"];

/// Of as much as can be read. A fault is left for the run to report.
pub fn digest(mut bytes: impl Read, seed: u64) -> u64 {
    let mut hasher = xxhash_rust::xxh3::Xxh3::with_seed(seed);
    let _ = std::io::copy(&mut bytes, &mut hasher);
    hasher.digest()
}

pub fn digest_file(path: &Path) -> Option<u64> {
    Input::read(path).ok().map(|input| digest(input.raw(), 0))
}

/// Errors first.
fn message<'a>(messages: impl Iterator<Item = &'a Diagnostic>) -> String {
    let mut all: Vec<&Diagnostic> = messages.collect();
    all.sort_by_key(|message| !message.is_error());
    all.iter()
        .take(5)
        .map(|message| message.to_string().replace(char::is_control, " "))
        .collect::<Vec<_>>()
        .join(" | ")
}

/// What the deck asked for beyond the estimates, and the goodness of the fit.
fn further_columns(case: &Case) -> Vec<(String, f64)> {
    let Some(fit) = &case.fit else { return Vec::new() };
    let mut all = Vec::new();
    for p in fit.parameters.iter().filter(|_| fit.intervals != Intervals::Usual) {
        all.extend([(format!("{}_low", p.name), p.interval[0]), (format!("{}_high", p.name), p.interval[1])]);
    }
    let derived = fit.derived.iter().map(|derived| (derived.name.clone(), derived.estimate));
    let calculated =
        derived.chain(fit.predictions.iter().map(|p| (format!("{} at {}", p.name, p.at), p.estimate)));
    for (name, estimate) in calculated.clone() {
        all.extend([(name.clone(), estimate.value), (format!("{name}_std_error"), estimate.std_error)]);
    }
    if let Some(Goodness { r_squared, aic, bic, chi_square_probability }) = fit.goodness {
        all.extend([("r_squared".into(), r_squared), ("aic".into(), aic), ("bic".into(), bic)]);
        all.extend(chi_square_probability.map(|chance| ("chi_square_probability".into(), chance)));
    }
    all.extend(fit.outliers.as_ref().map(|outliers| ("outliers".into(), outliers.len() as f64)));
    let [correlated, sigma] = LATER_COLUMNS;
    if fit.has_second_errors() {
        let parameters = fit.parameters.iter().map(|p| (p.name.clone(), p.estimate()));
        let time_constant = case.time_constant.map(|tau| ("time_constant".into(), tau.estimate));
        let second =
            |(name, estimate): (String, Estimate)| Some((name + correlated, estimate.std_error_correlated?));
        all.extend(parameters.chain(time_constant).chain(calculated).filter_map(second));
    }
    all.extend(fit.sigmas.iter().map(|fitted| (fitted.name.clone() + sigma, fitted.value)));
    all.retain(|(_, value)| value.is_finite());
    all
}

fn row(number: usize, case: &Case, more: &[Diagnostic]) -> Row {
    let finite = |x: f64| x.is_finite().then_some(x);
    let estimate = |name: &str, estimate: Estimate| StoredEstimate {
        name: name.into(),
        value: finite(estimate.value),
        std_error: finite(estimate.std_error),
        wider_error: estimate.wider_error().and_then(finite),
    };
    Row {
        case: Some(number),
        status: case.status.name().into(),
        message: message(case.warnings.iter().chain(more)),
        estimates: case
            .fit
            .iter()
            .flat_map(|fit| &fit.parameters)
            .map(|p| estimate(&p.name, p.estimate()))
            .collect(),
        time_constant: case.time_constant.map(|tau| estimate("time_constant", tau.estimate)),
        more: further_columns(case),
        units: case.intake.as_ref().map_or(Vec::new(), Intake::stated_units),
    }
}

impl Row {
    pub fn is_ok(&self) -> bool {
        self.status == Status::Ok.name()
    }
}

impl Entry {
    pub fn new(key: String, fingerprint: u64, result: &Result<Outcome, Vec<Diagnostic>>) -> Self {
        let rows = match result {
            Ok(outcome) => outcome
                .cases
                .iter()
                .zip(1..)
                .map(|(case, number)| row(number, case, &outcome.messages))
                .collect(),
            Err(messages) => vec![Row {
                case: None,
                status: Status::Failed.name().into(),
                message: message(messages.iter()),
                estimates: vec![],
                time_constant: None,
                more: Vec::new(),
                units: Vec::new(),
            }],
        };
        let named = result
            .iter()
            .flat_map(|outcome| &outcome.inputs)
            .map(|path| (path.display().to_string(), digest_file(path)))
            .collect();
        let made = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_micros() as u64);
        Self { format: FORMAT, key, made, fingerprint, named, products: Vec::new(), rows }
    }

    /// For a fault outside the cases, which keep their estimates.
    pub fn fail(&mut self, error: &Diagnostic) {
        for row in &mut self.rows {
            row.status = Status::Failed.name().into();
            let parting = if row.message.is_empty() { "" } else { " | " };
            row.message = format!("{}{parting}{}", message([error].into_iter()), row.message);
        }
    }

    pub fn succeeded(&self) -> bool {
        self.rows.iter().all(Row::is_ok)
    }

    pub fn is_refused(&self) -> bool {
        self.rows.iter().any(|row| row.case.is_none())
    }
}

pub struct Journal {
    path: PathBuf,
    file: Mutex<File>,
}

impl Journal {
    pub fn open(out: &Path, shard: usize, shards: usize) -> Result<Self> {
        files::make_folder(&out.join("journal"))?;
        let path = out.join("journal").join(format!("{shard}-of-{shards}.jsonl"));
        // The line end closes a line that a kill has cut.
        let file = OpenOptions::new()
            .create(true)
            .append(true)
            .open(&path)
            .and_then(|mut file| file.write_all(b"\n").map(|()| file));
        Ok(Self { file: file.map_err(|error| files::cannot_write(&path, &error))?.into(), path })
    }

    pub fn append(&self, entry: &Entry) -> Result<()> {
        let mut file = self.file.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let line = serde_json::to_string(entry).map_err(std::io::Error::from);
        line.and_then(|line| file.write_all((line + "\n").as_bytes()))
            .map_err(|error| files::cannot_write(&self.path, &error))
    }
}

/// The latest entry for each record, from every shard's journal.
pub fn read_all(out: &Path) -> Result<HashMap<String, Entry>> {
    let mut latest: HashMap<String, Entry> = HashMap::new();
    let mut read = || -> std::io::Result<()> {
        for journal in fs::read_dir(out.join("journal"))? {
            let mut lines = BufReader::new(File::open(journal?.path())?).split(b'\n').peekable();
            while lines.peek().is_some() {
                let some = lines.by_ref().take(LINES_AT_ONCE).collect::<Result<Vec<_>, _>>()?;
                let entries: Vec<Entry> =
                    some.par_iter().filter_map(|line| serde_json::from_slice(line).ok()).collect();
                for entry in entries.into_iter().filter(|entry| entry.format == FORMAT) {
                    if latest.get(&entry.key).is_none_or(|other| other.made <= entry.made) {
                        latest.insert(entry.key.clone(), entry);
                    }
                }
            }
        }
        Ok(())
    };
    read().map_err(|error| {
        Diagnostic::error(
            format!("cannot read the journal in {}: {error}", out.display()),
            "check the folder's permissions",
        )
    })?;
    Ok(latest)
}

/// Holds off other shards until it is dropped, so that the last summary written has seen every journal.
pub fn lock(out: &Path) -> Result<File> {
    let path = out.join("journal").join("lock");
    // Windows cannot lock a file that is opened only to append.
    let file = OpenOptions::new()
        .create(true)
        .write(true)
        .truncate(false)
        .open(&path)
        .map_err(|error| files::cannot_write(&path, &error))?;
    // Some shared file systems have no locks. A closing run with --resume then makes the summary sure.
    let _ = file.lock();
    Ok(file)
}
