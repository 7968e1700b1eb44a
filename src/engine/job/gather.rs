//! Gathers a job's source and data cards from its deck, its further sources and what they include.

use super::folders;
use crate::card::control::{self, Job};
use crate::card::{Card, Input, Source};
use crate::deck::Setting;
use crate::diagnostic::{Diagnostic, Log, Result};
use crate::fortran::source::extent;
use crate::fortran::source::include::Shelf;
use crate::table::Data;
use crate::tape::{self, Choice};
use std::sync::Arc;

/// A deck's cards. FORTRAN that was copied from tape a block to a line is cut into cards again.
pub fn cards(input: &Input, choice: &Choice, log: &mut Log) -> Result<Arc<Source>> {
    let source = tape::cards(input, choice, log)?;
    let is_fortran = |cards: &Arc<Source>| extent::is_source(&cards.cards()) && cards.text.contains("END");
    Ok(source.unblocked().filter(is_fortran).unwrap_or(source))
}

fn further_source(input: &Input, choice: &Choice, log: &mut Log) -> Result<Job> {
    let source = cards(input, choice, log)?;
    let job = control::divide(source.cards(), log)?;
    if extent::is_source(if job.divided { &job.source } else { &job.rest }) {
        return Ok(job);
    }
    Err(Diagnostic::error(
        format!("{} is named as a further source, but holds no FORTRAN", input.name()),
        "give data cards with --data",
    ))
}

/// Leaves the job's source in `source` and its data in `rest`.
fn part(job: &mut Job, has_more_cards: bool, log: &mut Log) {
    if job.divided {
        job.source = extent::part(&job.source, true, log).source;
        return;
    }
    let parts = extent::part(&job.rest, false, log);
    job.source = parts.source;
    job.rest = if has_more_cards && extent::is_padding(&parts.data) { Vec::new() } else { parts.data };
}

fn data_cards(data: &Data) -> Result<Vec<Card>> {
    let Some(text) = data.text()? else {
        return Err(Diagnostic::error(
            "for a FORTRAN deck, --data gives further data cards",
            "tie a tape to a unit with --unit-in N=FILE",
        ));
    };
    // A line of two or three cards' length may be one long record, but a block is far longer.
    let is_block =
        text.text.lines().next().is_some_and(|line| line.len() >= 800 && line.len().is_multiple_of(80));
    Ok(text.unblocked().filter(|_| is_block).unwrap_or(text).cards())
}

/// The whole job, with all that its source includes.
pub fn gather(deck: Job, setting: &Setting, log: &mut Log) -> Result<Job> {
    let options = &setting.options.fortran;
    let mut files = vec![deck];
    for input in &options.sources {
        files.push(further_source(input, &setting.options.tape, log)?);
    }
    let mut shelf = Shelf::default();
    for file in &mut files {
        shelf.take_from(if file.divided { &mut file.source } else { &mut file.rest });
    }
    let has_more_cards = setting.data.is_some() || files.len() > 1;
    let mut whole = Job { divided: true, ..Job::default() };
    for mut file in files {
        part(&mut file, has_more_cards, log);
        whole.source.append(&mut file.source);
        whole.rest.append(&mut file.rest);
        whole.inline_units.append(&mut file.inline_units);
        whole.printed_units.append(&mut file.printed_units);
        whole.monitor = whole.monitor.or(file.monitor);
    }
    whole.rest.extend(setting.data.as_ref().map(data_cards).transpose()?.unwrap_or_default());
    let mut included = Vec::new();
    let mut read = |name: &str| {
        let path = folders::find(name, &options.include)?;
        let input = Input::read(&path)?;
        included.push(path);
        Ok(Source::decode(&input.name(), input.bytes()?)?.cards())
    };
    whole.source = shelf.expand(&whole.source, &mut read, log)?;
    included.into_iter().for_each(|path| log.opened(path));
    Ok(whole)
}
