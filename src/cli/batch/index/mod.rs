//! `index.html`: the records, with the failed and the unusual first, and then each estimate across them.

mod distribution;
mod records;

use super::journal::{Entry, Row};
use super::summary::names;
use super::tasks::Run;
use crate::diagnostic::count;
use crate::report::markup;
use distribution::Distribution;
use records::{IndexRow, Standing};

fn verdict(done: &[(&Run, &Entry)], total: usize, lines: &[IndexRow]) -> String {
    let failed = done.iter().filter(|(_, entry)| !entry.succeeded()).count();
    let mut text = format!("{}: {} succeeded, {failed} failed", count(total, "record"), done.len() - failed);
    if done.len() < total {
        text += &format!(", {} left to other shards", total - done.len());
    }
    let unusual = lines.iter().filter(|line| line.kind() == Standing::Unusual).count();
    if unusual > 0 {
        text += &format!("; {}", count(unusual, "unusual result"));
    }
    markup::verdict(failed == 0, &text)
}

pub fn page(done: &[(&Run, &Entry)], total: usize) -> String {
    let numbered =
        || (1..).zip(done).flat_map(|(number, &run)| run.1.rows.iter().map(move |row| (number, run, row)));
    let rows: Vec<(usize, &Row)> = numbered().map(|(number, _, row)| (number, row)).collect();
    let time_constant = rows.iter().find_map(|(_, row)| row.time_constant.as_ref());
    let names: Vec<&str> =
        time_constant.map(|tau| tau.name.as_str()).into_iter().chain(names(done)).collect();
    let distributions = Distribution::all(&rows, &names);
    let lines: Vec<IndexRow> = numbered()
        .map(|(number, (task, entry), row)| IndexRow {
            number,
            task,
            entry,
            row,
            oddities: records::oddities(row, &distributions),
        })
        .collect();
    let body = verdict(done, total, &lines)
        + &records::section(lines, &names)
        + &distribution::section(&distributions);
    markup::page_with_script("deckfit batch", &body, include_str!("records.js"))
}
