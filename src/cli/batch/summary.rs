//! `summary.csv`: a row a case, in input order.

use super::journal::{Entry, LATER_COLUMNS, Row, StoredEstimate};
use super::tasks::Run;
use crate::report::csv::{number, text};
use std::collections::HashSet;
use std::io::{self, Write};

pub fn rows<'a>(done: &[(&'a Run, &'a Entry)]) -> impl Iterator<Item = (&'a Run, &'a Entry, &'a Row)> {
    done.iter().flat_map(|&(task, entry)| entry.rows.iter().map(move |row| (task, entry, row)))
}

/// The estimates' names, in the order first met.
pub fn names<'a>(done: &[(&'a Run, &'a Entry)]) -> Vec<&'a str> {
    let mut seen = HashSet::new();
    rows(done)
        .flat_map(|(_, _, row)| &row.estimates)
        .map(|estimate| estimate.name.as_str())
        .filter(|name| seen.insert(*name))
        .collect()
}

pub fn write(done: &[(&Run, &Entry)], out: &mut dyn Write) -> io::Result<()> {
    let names = names(done);
    let has_time_constant = rows(done).any(|(_, _, row)| row.time_constant.is_some());
    let mut head: Vec<String> =
        ["file", "case", "status", "message"].iter().chain(&names).map(|name| text(name)).collect();
    head.extend(names.iter().map(|name| format!("{name}_std_error")));
    head.extend(
        ["time_constant", "time_constant_std_error"]
            .map(String::from)
            .into_iter()
            .filter(|_| has_time_constant),
    );
    let mut seen = HashSet::new();
    let more = rows(done).flat_map(|(_, _, row)| &row.more).map(|(heading, _)| heading.as_str());
    let (later, more): (Vec<&str>, Vec<&str>) = more
        .filter(|heading| seen.insert(*heading))
        .partition(|heading| LATER_COLUMNS.iter().any(|ending| heading.ends_with(ending)));
    head.extend(more.iter().map(|heading| text(heading)));
    head.extend(done.first().and_then(|(task, _)| task.other_deck()).map(|_| "deck".into()));
    head.extend(later.iter().map(|heading| text(heading)));
    let mut table = csv::Writer::from_writer(out);
    table.write_record(head)?;
    let value = |estimate: Option<&StoredEstimate>| {
        estimate.and_then(|estimate| estimate.value).map_or(String::new(), number)
    };
    let error = |estimate: Option<&StoredEstimate>| {
        estimate.and_then(|estimate| estimate.std_error).map_or(String::new(), number)
    };
    for (task, _, row) in rows(done) {
        let estimates =
            || names.iter().map(|name| row.estimates.iter().find(|estimate| estimate.name == *name));
        let mut cells = vec![
            text(&task.file()),
            row.case.unwrap_or(1).to_string(),
            row.status.clone(),
            text(&row.message),
        ];
        cells.extend(estimates().map(value).chain(estimates().map(error)));
        cells.extend(
            [value(row.time_constant.as_ref()), error(row.time_constant.as_ref())]
                .into_iter()
                .filter(|_| has_time_constant),
        );
        let cell = |heading: &&str| {
            row.more
                .iter()
                .find(|column| column.0 == *heading)
                .map_or(String::new(), |column| number(column.1))
        };
        cells.extend(more.iter().map(cell));
        cells.extend(task.other_deck().map(|deck| text(&deck)));
        cells.extend(later.iter().map(cell));
        table.write_record(cells)?;
    }
    table.flush()
}
