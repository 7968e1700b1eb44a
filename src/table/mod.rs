//! Tables of readings. A table is opened first, which finds its layout and names; then only the
//! columns that are wanted are read, so the others may hold anything.

mod cell;
mod clock;
mod data;
mod fixed;
mod plain;
mod shape;
mod split;
#[cfg(test)]
mod tests;
mod text;
mod workbook;

pub use clock::{ClockForm, DateOrder};
pub use data::Data;

use crate::card::Card;
use crate::card::format::Format;
use crate::diagnostic::{Diagnostic, Log, Place, Result, suggestion};
use std::sync::Arc;
use text::Text;

/// What a deck may say about a table where the table itself is ambiguous.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub columns: Vec<String>,
    pub format: Option<(Arc<Format>, Place)>,
    /// Lines to pass over before looking for the header.
    pub skip: usize,
    pub decimal: Option<u8>,
    pub dates: Option<DateOrder>,
    pub clock: Option<ClockForm>,
    pub sheet: Option<String>,
}

impl Layout {
    /// For a table that is copied, and not fitted.
    pub fn verbatim() -> Self {
        Self::default()
    }
}

enum Body {
    Text(Text),
    Cards(Vec<Card>, Arc<Format>, Place),
    /// Records of numbers, as from a tape.
    Numbers(Vec<Vec<f64>>),
}

pub struct Table {
    pub name: Arc<str>,
    /// Each column's label; empty where the table names none.
    labels: Vec<String>,
    /// Other lines that could be the header, such as a title or a row of units.
    rivals: Vec<Vec<String>>,
    body: Body,
}

/// The columns asked for, with NaN for a missing reading, and each row's card or record number.
#[derive(Debug, Default)]
pub struct Readings {
    pub columns: Vec<Vec<f64>>,
    pub rows: Vec<u32>,
}

const UNIT_OPENERS: [char; 4] = ['(', '[', '{', '\u{ff08}'];

/// Whether a column's label means `name`, ignoring case and a bracketed unit.
fn means(label: &str, name: &str) -> bool {
    let key = |text: &str| text.trim().to_uppercase().split_whitespace().collect::<Vec<_>>().join("_");
    let bare = label.split(UNIT_OPENERS).next().unwrap_or(label);
    !name.is_empty() && (key(label) == key(name) || key(bare) == key(name))
}

impl Table {
    /// Opens the table whose lines `extent` spans.
    pub fn open(extent: &Card, layout: &Layout, log: &mut Log) -> Result<Self> {
        let name = extent.source.name.clone();
        if let Some((format, place)) = &layout.format {
            let cards =
                extent.source.cards().into_iter().filter(|card| extent.span.contains(&card.span.start));
            let body = Body::Cards(cards.skip(layout.skip).collect(), format.clone(), place.clone());
            return Ok(Self { name, labels: layout.columns.clone(), rivals: Vec::new(), body });
        }
        let (text, mut rivals) = Text::open(extent, layout, log)?;
        let mut labels = rivals.pop().unwrap_or_else(|| vec![String::new(); text.width()]);
        if !layout.columns.is_empty() {
            text.check_names(layout.columns.len())?;
            labels = layout.columns.clone();
            rivals = Vec::new();
        }
        Ok(Self { name, labels, rivals, body: Body::Text(text) })
    }

    /// A table of records that all have the same length.
    pub fn of_records(name: &str, records: Vec<Vec<f64>>, mut labels: Vec<String>) -> Self {
        labels.resize(records.first().map_or(0, Vec::len), String::new());
        Self { name: name.into(), labels, rivals: Vec::new(), body: Body::Numbers(records) }
    }

    /// Of the lines that could be the header, takes the one that has most of these names.
    pub fn prefer(&mut self, names: &[&str]) {
        let score = |labels: &[String]| names.iter().filter(|n| labels.iter().any(|l| means(l, n))).count();
        for rival in &mut self.rivals {
            if score(rival) > score(&self.labels) {
                std::mem::swap(rival, &mut self.labels);
            }
        }
    }

    pub fn width(&self) -> usize {
        self.labels.len()
    }

    pub fn has_names(&self) -> bool {
        self.labels.iter().any(|label| !label.is_empty())
    }

    pub fn label(&self, column: usize) -> String {
        self.labels.get(column).filter(|l| !l.is_empty()).cloned().unwrap_or(format!("column {}", column + 1))
    }

    /// The labels as a model would write them.
    pub fn names(&self) -> Vec<String> {
        let bare = |label: &String| {
            label.split(UNIT_OPENERS).next().unwrap_or("").trim().to_uppercase().replace(' ', "_")
        };
        self.labels.iter().map(bare).collect()
    }

    /// The column with this name, if there is one. Two such columns are an error.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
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
        if self.has_names() {
            format!("the columns of {} are {}", self.name, self.labels.join(", "))
        } else {
            format!("{} has no header: name its columns in the deck, as in COLUMNS='X','Y'", self.name)
        }
    }

    /// Reads the columns with these indices, which must be less than the width.
    pub fn read(&self, wanted: &[usize], log: &mut Log) -> Result<Readings> {
        let readings = match &self.body {
            Body::Text(text) => text.read(wanted, &self.labels, log)?,
            Body::Cards(cards, format, place) => {
                fixed::read(cards, format, place, &self.labels, wanted, log)?
            }
            Body::Numbers(records) => {
                let column = |&j: &usize| records.iter().map(|record| record[j]).collect();
                Readings {
                    columns: wanted.iter().map(column).collect(),
                    rows: (1..=records.len() as u32).collect(),
                }
            }
        };
        log.checkpoint()?;
        Ok(readings)
    }

    /// The place of a row, where it is on a card.
    pub fn place(&self, row: u32) -> Option<Place> {
        match &self.body {
            Body::Text(text) => text.place(row as usize),
            Body::Cards(cards, ..) => cards.iter().find(|card| card.number == row as usize).map(Card::whole),
            Body::Numbers(_) => None,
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
        match self.place(row) {
            Some(place) => place.error(cause, remedy),
            None => Diagnostic::error(format!("{}: {cause}", self.locate(row)), remedy),
        }
    }
}
