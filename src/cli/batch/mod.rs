//! `deckfit batch`: many decks, or one deck over many records.
//!
//! Each finished record is appended to a journal. The summary and the index are views of the journals, so
//! they do not depend on threads, shards or interruptions.

mod index;
mod journal;
mod summary;
mod tasks;

use super::outputs::Axes;
use super::run_options::RunOptions;
use super::{Exit, files, report};
use crate::card::Input;
use crate::deck::Options;
use crate::diagnostic::{Diagnostic, Result, count};
use crate::engine;
use crate::process::isolation;
use crate::report::Outcome;
use crate::report::plot::{Logarithms, Picture};
use crate::table::unlike_units;
use crate::tape::Choice;
use indicatif::{ProgressBar, ProgressStyle};
use journal::{Entry, Journal};
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use tasks::Run;

/// Run many decks, or one deck over many records, on all cores
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  deckfit batch lcsr.deck --data archive/ --out results --plots
  deckfit batch decks/*.deck --out results --listings
  deckfit batch lcsr.deck --data archive/ --out results --resume --shard 3/8")]
pub struct Arguments {
    /// Decks, or folders of them
    #[arg(required = true)]
    decks: Vec<PathBuf>,
    /// Records, or folders of them; each deck is run on each
    #[arg(long, value_name = "PATH", num_args = 1..)]
    data: Vec<PathBuf>,
    /// The folder for summary.csv, index.html and the records' own files
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Records run at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Keep the results of records whose deck, data and options have not changed
    #[arg(long)]
    resume: bool,
    /// Run only every Nth record, from the Kth
    #[arg(long, value_name = "K/N", value_parser = shard)]
    shard: Option<(usize, usize)>,
    /// Write each record's listing
    #[arg(long, alias = "listing")]
    listings: bool,
    /// Write each record's JSON
    #[arg(long)]
    json: bool,
    /// Draw each record's plot
    #[arg(long, alias = "plot")]
    plots: bool,
    #[command(flatten)]
    axes: Axes,
    #[command(flatten)]
    how: RunOptions,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let parsed = text.split_once('/').and_then(|(k, n)| Some((k.parse().ok()?, n.parse().ok()?)));
    parsed.filter(|&(k, n)| (1..=n).contains(&k)).ok_or("give K/N with K from 1 to N, as in 2/8")
}

struct Batch<'a> {
    arguments: &'a Arguments,
    options: Options,
    journal: Journal,
}

impl Batch<'_> {
    /// The files that a record should have, by their extensions.
    fn products(&self) -> impl Iterator<Item = &'static str> {
        let Arguments { listings, json, plots, .. } = self.arguments;
        [(listings, "lst"), (json, "json"), (plots, "svg")]
            .into_iter()
            .filter(|product| *product.0)
            .map(|product| product.1)
    }

    /// A digest of all that a record's results depend on, but for files that its deck names.
    fn fingerprint(&self, inputs: &Result<(Input, Option<Input>)>) -> u64 {
        let Options { method, engine, tape, units, time_limit, fortran, .. } = &self.options;
        // Without these options the digest is what it was in a folder of format 1, which can then be resumed.
        let fortran = if fortran.is_empty() { String::new() } else { format!("{fortran:?}") };
        let Choice { words, tape_file, skip_words, record_bytes } = tape;
        let tape =
            format!("Choice {{ words: {words:?}, tape_file: {tape_file:?}, skip_words: {skip_words} }}");
        let record_bytes = record_bytes.map(|bytes| bytes.to_string()).unwrap_or_default();
        let axes = self.arguments.axes.log.as_deref().unwrap_or_default();
        let settings = format!(
            "{} {method:?} {engine:?} {tape} {units:?} {time_limit:?} {:?}{fortran}{record_bytes}{axes}",
            env!("CARGO_PKG_VERSION"),
            inputs.as_ref().err()
        );
        let files = inputs.iter().flat_map(|(deck, data)| [deck].into_iter().chain(data));
        files.fold(journal::digest(settings.as_bytes(), 0), |seed, input| journal::digest(input.raw(), seed))
    }

    /// A record that was refused is always tried again, since a file that its deck names may have been mended.
    fn is_current(&self, entry: &Entry, task: &Run, fingerprint: u64) -> bool {
        let is_there = |product: &str| {
            entry.products.iter().any(|made| made == product)
                && self.arguments.out.join(task.product(product)).is_file()
        };
        entry.fingerprint == fingerprint
            && entry.named.iter().all(|(path, digest)| journal::digest_file(path.as_ref()) == *digest)
            && !entry.is_refused()
            && self.products().all(is_there)
    }

    fn run(&self, task: &Run, earlier: Option<&Entry>) -> Result<()> {
        let inputs = task.read();
        let fingerprint = self.fingerprint(&inputs);
        if earlier.is_some_and(|entry| self.is_current(entry, task, fingerprint)) {
            return Ok(());
        }
        let attempt = || self.enter(task, fingerprint, inputs);
        self.journal.append(&self.isolated(task, fingerprint, attempt))
    }

    /// Whatever happens in the `attempt` costs only its own entry.
    fn isolated(&self, task: &Run, fingerprint: u64, attempt: impl FnOnce() -> Entry) -> Entry {
        let entry = isolation::catching(attempt);
        let entry = entry.unwrap_or_else(|fault| Entry::new(task.key(), fingerprint, &Err(vec![fault])));
        // What an earlier run left would pass for this one's.
        for product in self.products().filter(|product| !entry.products.iter().any(|made| made == product)) {
            let _ = std::fs::remove_file(self.arguments.out.join(task.product(product)));
        }
        entry
    }

    /// Runs a record, and writes its own files.
    fn enter(&self, task: &Run, fingerprint: u64, inputs: Result<(Input, Option<Input>)>) -> Entry {
        let result = inputs
            .map_err(|error| vec![error])
            .and_then(|(deck, data)| engine::run(deck, data, &self.options));
        let mut entry = Entry::new(task.key(), fingerprint, &result);
        let Ok(outcome) = &result else { return entry };
        for product in self.products() {
            let path = self.arguments.out.join(task.product(product));
            match write_product(&path, product, outcome, self.arguments.axes.logarithms()) {
                Ok(()) => entry.products.push(product.into()),
                Err(error) => entry.fail(&error),
            }
        }
        entry
    }
}

fn write_product(path: &Path, product: &str, outcome: &Outcome, logarithms: Logarithms) -> Result<()> {
    path.parent().map_or(Ok(()), files::make_folder)?;
    match product {
        "lst" => files::write(path, outcome.printout.printed()),
        "json" => files::write(path, outcome.json()),
        _ => files::write(path, Picture::of(&outcome.cases, logarithms).svg()),
    }
}

pub fn execute(arguments: Arguments) -> anyhow::Result<Exit> {
    arguments.axes.check(arguments.plots, "--plots")?;
    let tasks = tasks::list(&arguments.decks, &arguments.data, &arguments.out)?;
    files::make_folder(&arguments.out)?;
    let (first, stride) = arguments.shard.unwrap_or((1, 1));
    let options = Options { listing: arguments.listings, curves: arguments.plots, ..arguments.how.options() };
    let batch =
        Batch { arguments: &arguments, options, journal: Journal::open(&arguments.out, first, stride)? };
    let earlier = if arguments.resume { journal::read_all(&arguments.out)? } else { Default::default() };
    let of_shard: Vec<&Run> = tasks.iter().skip(first - 1).step_by(stride).collect();
    // The bar draws itself only on a terminal.
    let bar = ProgressBar::new(of_shard.len() as u64)
        .with_style(ProgressStyle::with_template("{wide_bar} {pos}/{len} records, {eta} left")?);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(arguments.jobs.map_or(0, usize::from))
        .stack_size(isolation::STACK_BYTES)
        .build()?;
    let ran = pool.install(|| {
        of_shard
            .par_iter()
            .with_max_len(1)
            .try_for_each(|task| batch.run(task, earlier.get(&task.key())).inspect(|()| bar.inc(1)))
    });
    bar.finish_and_clear();
    ran?;
    drop(earlier);

    let _lock = journal::lock(&arguments.out)?;
    let entries = pool.install(|| journal::read_all(&arguments.out))?;
    // Another shard's record counts only if it is the result of the present deck, data and options.
    let finished = |(position, task): (usize, &Run)| {
        let entry = entries.get(&task.key())?;
        (position % stride == first - 1 || entry.fingerprint == batch.fingerprint(&task.read()))
            .then_some(entry)
    };
    let done: Vec<(&Run, &Entry)> = tasks
        .iter()
        .zip(tasks.iter().enumerate().map(finished))
        .filter_map(|(task, entry)| Some((task, entry?)))
        .collect();
    let summary = arguments.out.join("summary.csv");
    let (written, index) = pool.join(
        || files::write_with(&summary, |out| summary::write(&done, out)),
        || index::page(&done, tasks.len()),
    );
    written?;
    files::write(&arguments.out.join("index.html"), index)?;
    // Records that one deck fits are meant to be compared; the tables of different decks may have nothing in common.
    let with_units =
        summary::rows(&done).filter(|(_, _, row)| !arguments.data.is_empty() && !row.units.is_empty());
    let stated: Vec<_> = with_units.map(|(task, _, row)| (task.file(), &row.units)).collect();
    report(&unlike_units(
        stated.iter().flat_map(|(file, units)| units.iter().map(move |unit| (file.as_str(), unit))),
    ));
    let failed = of_shard
        .iter()
        .filter(|task| entries.get(&task.key()).is_none_or(|entry| !entry.succeeded()))
        .count();
    if failed > 0 {
        report([&Diagnostic::error(
            format!("{failed} of {} failed", count(of_shard.len(), "record")),
            format!("{} and the index beside it give the reasons", summary.display()),
        )]);
    }
    files::write(
        Path::new("-"),
        format!("{} of {} in {}\n", done.len(), count(tasks.len(), "record"), summary.display()),
    )?;
    Ok(Exit::from_success(failed == 0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::Parser;

    #[derive(Parser)]
    struct CommandLine {
        #[command(flatten)]
        arguments: Arguments,
    }

    #[test]
    fn a_panic_is_a_failed_row_that_is_tried_again_and_leaves_no_old_listing() {
        let folder = tempfile::tempdir().unwrap();
        let out = folder.path().to_str().unwrap();
        let arguments = CommandLine::parse_from(["batch", "a.deck", "--listings", "--out", out]).arguments;
        let task = &tasks::list(&arguments.decks, &[], &arguments.out).unwrap()[0];
        let journal = Journal::open(&arguments.out, 1, 1).unwrap();
        let batch = Batch { arguments: &arguments, options: Options::default(), journal };
        let listing = arguments.out.join(task.product("lst"));
        write_product(&listing, "lst", &Outcome::default(), Logarithms::default()).unwrap();
        let entry = batch.isolated(task, 7, || panic!("a slip"));
        assert!(entry.rows[0].status == "failed" && entry.rows[0].message.contains("deckfit's fault"));
        assert!(!batch.is_current(&entry, task, 7) && !listing.exists());
    }
}
