//! A user's file as named columns. A table is opened first, which finds its layout and names; then only the
//! columns that are wanted are read, so the others may hold anything.
//!
//! No reader guesses in silence. Where a file can be read in two ways, the rest of the file decides and a warning
//! says how, or it is refused with the setting that decides.

mod clean;
mod clock;
mod intake;
mod layout;
mod names;
mod parse;
mod readings;
mod sniff;
mod source;
#[cfg(test)]
mod tests;

pub use clean::sentinel::{LEFT_OUT, is_left_out};
pub use clock::Origin;
pub use intake::{Depiction, Extent, Intake, unlike_units};
pub use layout::{ClockForm, DateOrder, Fields, Layout};
pub use names::means;
pub use readings::{Omission, Readings};
pub use source::data::Data;

use crate::card::Card;
use crate::diagnostic::{Diagnostic, Log, Place, Result, suggestion};
use clean::sentinel;
use parse::delimited::Delimited;
use parse::fixed_width::Fixed;
use parse::{pivot, rows};
use sniff::header;
use sniff::timebase::Timebase;
use source::lines::Lines;
use std::sync::Arc;

enum Body {
    Text(Delimited),
    Fixed(Fixed),
    /// Records of numbers, as from a tape.
    Numbers(Vec<Vec<f64>>),
}

pub struct Table {
    pub name: Arc<str>,
    pub layout: Layout,
    /// Each column's label; empty where the table names none.
    labels: Vec<String>,
    /// Other lines that could be the header, such as a title or a row of units.
    rivals: Vec<Vec<String>>,
    /// What gives the last column, TIME, if that is not in the file.
    timebase: Option<Timebase>,
    pivot: Option<pivot::Pivot>,
    body: Body,
}

impl Table {
    /// Opens the table whose lines `extent` spans.
    pub fn open(extent: &Card, layout: &Layout, log: &mut Log) -> Result<Self> {
        Self::of_lines(Lines::Held(extent.clone()), layout, log)
    }

    fn new(name: Arc<str>, layout: &Layout, body: Body) -> Self {
        Self {
            name,
            layout: layout.clone(),
            labels: layout.columns.clone(),
            rivals: Vec::new(),
            timebase: None,
            pivot: None,
            body,
        }
    }

    fn of_lines(lines: Lines, layout: &Layout, log: &mut Log) -> Result<Self> {
        let head = lines.head();
        let name = head.source.name.clone();
        if let Some(fields) = layout.fields.clone() {
            let body =
                Body::Fixed(Fixed { name: name.clone(), lines, first: head.number + layout.skip, fields });
            return Ok(Self::new(name, layout, body));
        }
        let text = Delimited::open(lines, layout, log)?;
        let mut rivals =
            if layout.columns.is_empty() { text.headers.clone() } else { vec![layout.columns.clone()] };
        let mut labels = rivals.pop().unwrap_or_else(|| vec![String::new(); text.width]);
        let timebase = text.timebase.filter(|_| !labels.iter().any(|label| names::means(label, "TIME")));
        if timebase.is_some() {
            labels.push("TIME".into());
            rivals.clear();
        }
        Ok(Self { labels, rivals, timebase, ..Self::new(name, layout, Body::Text(text)) })
    }

    /// A table of records that all have the same length.
    pub fn of_records(name: &str, records: Vec<Vec<f64>>, layout: &Layout) -> Self {
        let mut labels = layout.columns.clone();
        labels.resize(records.first().map_or(0, Vec::len), String::new());
        Self { labels, ..Self::new(name.into(), layout, Body::Numbers(records)) }
    }

    /// Of the lines that could be the header, takes the one that has most of these names.
    pub fn prefer(&mut self, wanted: &[&str]) {
        let score = |labels: &[String]| {
            wanted.iter().filter(|name| labels.iter().any(|label| names::means(label, name))).count()
        };
        for rival in &mut self.rivals {
            if score(rival) > score(&self.labels) {
                std::mem::swap(rival, &mut self.labels);
            }
        }
    }

    pub fn width(&self) -> usize {
        self.labels.len()
    }

    /// The columns in the order in which they stand for x and then for readings, where the deck names none.
    pub fn usual_order(&self) -> Vec<usize> {
        let Some(Timebase { sequence, .. }) = self.timebase else {
            let has_row_names = matches!(&self.body, Body::Text(text) if text.has_row_names && self.layout.columns.is_empty());
            let is_spread = |column| {
                self.pivot.as_ref().is_some_and(|pivot| [pivot.names, pivot.values].contains(&column))
            };
            return (usize::from(has_row_names)..self.width()).filter(|&column| !is_spread(column)).collect();
        };
        let time = self.stored_width() - 1;
        [time].into_iter().chain((0..time).filter(|&column| Some(column) != sequence)).collect()
    }

    /// The independent column, where the deck names none.
    pub fn usual_x(&self) -> usize {
        self.usual_order().first().copied().unwrap_or(0)
    }

    pub fn has_names(&self) -> bool {
        self.labels.iter().any(|label| !label.is_empty())
    }

    pub fn label(&self, column: usize) -> String {
        self.labels.get(column).filter(|l| !l.is_empty()).cloned().unwrap_or(format!("column {}", column + 1))
    }

    /// A column's unit: from a row that is plainly of units, or else from a row of short words under the header.
    fn unit(&self, column: usize) -> Option<String> {
        let Body::Text(Delimited { headers, .. }) = &self.body else { return None };
        let others = || headers.iter().filter(|row| **row != self.labels);
        let below = headers.iter().position(|row| *row == self.labels).and_then(|line| headers.get(line + 1));
        let is_short = |row: &&Vec<String>| row.iter().all(|cell| cell.chars().count() <= 12);
        let row = others().find(|row| header::is_units(row)).or(below.filter(is_short))?;
        let unit = row.get(column)?.trim_matches(['(', ')', '[', ']']);
        (!matches!(unit, "" | "-") && unit != self.label(column)).then(|| unit.into())
    }

    pub fn extent(&self, column: usize, values: &[f64]) -> Extent {
        Extent { unit: self.unit(column), ..Extent::of(self.label(column), values) }
    }

    /// The labels as a model would write them.
    pub fn names(&self) -> Vec<String> {
        self.labels.iter().map(|label| names::of(label)).collect()
    }

    /// The column with this name, if there is one. Two that have it equally well are an error.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        let is_spelt_so = self.labels.iter().any(|label| names::is_exactly(label, name));
        let means = if is_spelt_so { names::is_exactly } else { names::means };
        let mut found = (0..self.width()).filter(|&column| means(&self.labels[column], name));
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => Err(Diagnostic::error(
                format!("columns {} and {} of {} are both named {name}", first + 1, second + 1, self.name),
                "rename one, or name all the columns in the deck with COLUMNS='A','B',...",
            )),
            (first, _) => Ok(first),
        }
    }

    /// The column that the deck names at `place`.
    pub fn require(&self, name: &str, place: &Place) -> Result<usize> {
        self.find(name)?.ok_or_else(|| {
            let names = self.names();
            let remedy = suggestion(&name.to_uppercase(), names.iter().map(String::as_str));
            place
                .error(format!("{} has no column named {name}", self.name), remedy.unwrap_or(self.describe()))
        })
    }

    /// Which columns there are, as a remedy.
    pub fn describe(&self) -> String {
        if !self.has_names() {
            return format!(
                "{} has no header: name its columns in the deck, as in COLUMNS='X','Y'",
                self.name
            );
        }
        let shown = |label: &String| match names::of(label) {
            name if name.is_empty() || names::is_exactly(label, &name) => label.clone(),
            name => format!("{label} as {name}"),
        };
        let named = self.labels.iter().filter(|label| !label.is_empty());
        format!("the columns of {} are {}", self.name, named.map(shown).collect::<Vec<_>>().join(", "))
    }

    /// Reads the columns with these indices, which must be less than the width.
    pub fn read(&self, wanted: &[usize], log: &mut Log) -> Result<Readings> {
        let timebase_of = |column: usize| self.timebase.filter(|_| column + 1 == self.stored_width());
        let stored = |&column: &usize| match &self.pivot {
            Some(pivot) if column >= pivot.first => pivot.values,
            _ => timebase_of(column).map_or(column, |timebase| timebase.sequence.unwrap_or(0)),
        };
        let mut readings = self.read_stored(&wanted.iter().map(stored).collect::<Vec<_>>(), log)?;
        log.checkpoint()?;
        self.leave_out_failures(&mut readings, log)?;
        wanted.iter().filter_map(|&column| self.namesake(column)).for_each(|warning| log.push(warning));
        self.pivot.iter().for_each(|pivot| pivot.separate(&mut readings, wanted));
        for (values, &column) in readings.columns.iter_mut().zip(wanted) {
            if let Some(Timebase { start, step, sequence }) = timebase_of(column) {
                let time = |(row, value): (usize, &mut f64)| {
                    *value = start + step * if sequence.is_some() { *value } else { row as f64 }
                };
                values.iter_mut().enumerate().for_each(time);
                continue;
            }
            let given = self.layout.sentinels.as_deref();
            for omission in sentinel::leave_out(values, &self.label(column), &readings.rows, given) {
                let remedy = "instruments write that for no reading; if it is one, give MISSING='NONE'";
                log.push(omission.warning(&self.name, if given.is_some() { "" } else { remedy }));
                readings.omissions.push(omission);
            }
        }
        Ok(readings)
    }

    /// If a column has won its name from another only by lacking punctuation, as `Im(Y)` does from `-Im(Z)`.
    fn namesake(&self, column: usize) -> Option<Diagnostic> {
        let label = self.labels.get(column)?;
        let name = Some(names::of(label))
            .filter(|name| names::is_exactly(label, name) && !name.eq_ignore_ascii_case(label))?;
        let other = self
            .labels
            .iter()
            .position(|other| names::of(other) == name && !names::is_exactly(other, &name))?;
        let cause = format!(
            "columns {} and {} of {} are both named {name}, and {label} is the one that is used",
            other.min(column) + 1,
            other.max(column) + 1,
            self.name
        );
        Some(Diagnostic::warning(cause, "to use the other, name the columns with COLUMNS='A','B',..."))
    }

    /// In a batch's summary, a row that is not `ok` holds the last estimates of a fit that failed.
    fn leave_out_failures(&self, readings: &mut Readings, log: &mut Log) -> Result<()> {
        if !self.labels.iter().take(4).eq(["file", "case", "status", "message"]) {
            return Ok(());
        }
        let statuses = self.cells(2, log)?;
        let has_failed =
            |index: &usize| statuses.get(&readings.rows[*index]).is_some_and(|status| status != "ok");
        let failed: Vec<usize> = (0..readings.rows.len()).filter(has_failed).collect();
        let Some(&first) = failed.first() else { return Ok(()) };
        let omission = Omission::new(failed.len(), "row", "whose status is not ok", readings.rows[first]);
        log.push(omission.warning(&self.name, ""));
        readings.omissions.push(omission);
        readings.remove(&failed);
        Ok(())
    }

    fn read_stored(&self, wanted: &[usize], log: &mut Log) -> Result<Readings> {
        let labels = &self.labels[..self.stored_width()];
        match &self.body {
            Body::Text(text) => rows::read(text, wanted, labels, &self.layout, log),
            Body::Fixed(fixed) => fixed.read(labels, wanted, log),
            Body::Numbers(records) => Ok(Readings {
                columns: wanted
                    .iter()
                    .map(|&column| records.iter().map(|record| record[column]).collect())
                    .collect(),
                rows: (1..=records.len() as u32).collect(),
                all_rows: records.len(),
                ..Readings::default()
            }),
        }
    }

    /// A row in words, such as "run.csv:17".
    pub fn locate(&self, row: u32) -> String {
        match self.body {
            Body::Numbers(_) => format!("{}, record {row}", self.name),
            _ => format!("{}:{row}", self.name),
        }
    }

    /// An error about one row.
    pub fn fault(&self, row: u32, cause: String, remedy: impl Into<String>) -> Diagnostic {
        let card = match &self.body {
            Body::Text(text) => text.find(row as usize),
            Body::Fixed(fixed) => fixed.find(row as usize),
            Body::Numbers(_) => None,
        };
        match card {
            Some(card) => card.whole().error(cause, remedy),
            None => Diagnostic::error(format!("{}: {cause}", self.locate(row)), remedy),
        }
    }
}
