//! `deckfit check`.

use super::run_options::RunOptions;
use super::{Exit, files, report};
use crate::card::{Card, from_latin1};
use crate::diagnostic::{Diagnostic, Inference, Reading, count};
use crate::engine;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const RULER: &str = "----+----1----+----2----+----3----+----4----+----5----+----6----+----7----+----8";
/// Cards between rulers, and cards of a data file that are shown.
const PAGE: usize = 20;

/// Read a deck without running it, and show what each field was read as
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  deckfit check retyped.deck
  deckfit check sensor.TST --data sensor.RAD")]
pub struct Arguments {
    /// The deck, or - for standard input
    deck: PathBuf,
    /// Further files of a FORTRAN program
    #[arg(value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// The readings, which are checked too
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    #[command(flatten)]
    how: RunOptions,
}

/// A card, and under it a mark and a meaning for each field.
fn show(number: usize, text: &str, readings: &[&Reading]) -> String {
    let mut shown = format!(
        "{number:6}  {}\n",
        text.trim_end_matches(|mark: char| mark.is_control() || mark.is_whitespace())
    );
    for Reading { place, meaning } in readings {
        shown += &format!(
            "{:8}{}{} {meaning}\n",
            "",
            " ".repeat(place.column.saturating_sub(1)),
            "^".repeat(place.width.max(1))
        );
    }
    shown
}

fn section<'a>(name: &str, cards: impl Iterator<Item = (usize, String, &'a [&'a Reading])>) -> String {
    let ruled = cards.enumerate().map(|(index, (number, text, readings))| {
        (if index % PAGE == 0 { format!("{:8}{RULER}\n", "") } else { String::new() })
            + &show(number, &text, readings)
    });
    format!("{name}\n{}\n", ruled.collect::<String>())
}

pub fn execute(arguments: Arguments) -> anyhow::Result<Exit> {
    let deck = files::read(&arguments.deck)?;
    let data = arguments.data.as_deref().map(files::read).transpose()?;
    let inspection = engine::check(deck, data, &arguments.how.with_sources(&arguments.sources)?)?;
    let mut by_file: BTreeMap<&str, BTreeMap<usize, Vec<&Reading>>> = BTreeMap::new();
    for reading in &inspection.readings {
        let on_card = by_file.entry(&reading.place.file).or_default().entry(reading.place.card).or_default();
        if on_card.last().is_none_or(|last| last.place.column <= reading.place.column)
            || on_card.iter().all(|other| other.place.column != reading.place.column)
        {
            on_card.push(reading);
        }
    }
    by_file.values_mut().flat_map(BTreeMap::values_mut).for_each(|on_card| {
        on_card.sort_by_key(|reading| reading.place.column);
        on_card.dedup_by(|a, b| a.place == b.place && a.meaning == b.meaning);
    });
    let of_deck = by_file.remove(&*inspection.source.name).unwrap_or_default();
    let line = |card: &Card| {
        let readings = of_deck.get(&card.number).map_or(&[][..], Vec::as_slice);
        (
            card.number,
            readings.first().map_or_else(
                || if card.text().is_ascii() { from_latin1(&card.columns()) } else { card.text().into() },
                |reading| reading.place.text.to_string(),
            ),
            readings,
        )
    };
    let mut text = section(&inspection.source.name, inspection.source.cards().iter().map(line));
    for (name, cards) in &by_file {
        let title =
            if cards.len() > PAGE { format!("{name}, the first {PAGE} rows") } else { name.to_string() };
        text += &section(
            &title,
            cards
                .iter()
                .take(PAGE)
                .map(|(&number, readings)| (number, readings[0].place.text.to_string(), &readings[..])),
        );
    }
    for Inference { verdict, reasons } in &inspection.inferences {
        text += &format!("{verdict}\n");
        for Reading { place, meaning } in reasons {
            text += &format!("  {meaning}, at {place}\n{}", show(place.card, &place.text, &[]));
        }
    }
    let errors = inspection.messages.iter().filter(|message| Diagnostic::is_error(message)).count();
    text +=
        &format!("{}, {}\n", count(errors, "error"), count(inspection.messages.len() - errors, "warning"));
    files::write(Path::new("-"), text.replace(|mark: char| mark.is_control() && mark != '\n', " "))?;
    report(&inspection.messages);
    Ok(if errors == 0 { Exit::Success } else { Exit::BadInput })
}
