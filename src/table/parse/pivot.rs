//! A long table, whose rows each have a name and a value, as one with a column for each name.

use crate::diagnostic::{Diagnostic, Log, Result};
use crate::table::clean::sentinel::LEFT_OUT;
use crate::table::readings::{Omission, Readings};
use crate::table::{Table, names};
use std::collections::HashMap;

const MOST_NAMES: usize = 1000;

pub struct Pivot {
    /// The columns of the names and of the values.
    pub names: usize,
    pub values: usize,
    /// The first of the columns that are made; and by its number, the one that each row belongs to.
    pub first: usize,
    columns: HashMap<u32, usize>,
}

impl Pivot {
    /// Blanks each made column in the rows of other names, which leaves no reading missing.
    pub fn separate(&self, readings: &mut Readings, wanted: &[usize]) {
        let Readings { columns, rows, omissions, .. } = readings;
        for (values, column) in columns.iter_mut().zip(wanted).filter(|(_, column)| **column >= self.first) {
            let others =
                values.iter_mut().zip(&*rows).filter(|(_, row)| self.columns.get(row) != Some(column));
            others.for_each(|(value, _)| *value = LEFT_OUT);
        }
        let is_unused = |row: &&u32| self.columns.get(row).is_none_or(|column| !wanted.contains(column));
        let mut unused = rows.iter().filter(is_unused);
        if let Some(&first) = unused.next().filter(|_| wanted.iter().any(|&column| column >= self.first)) {
            omissions.push(Omission::new(1 + unused.count(), "row", "of other names", first));
        }
    }
}

/// A name's letters and digits alone, with East Asian type's wide ones as the usual ones.
fn bare(label: &str) -> String {
    let narrow = |mark: char| match mark {
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(mark) - 0xfee0) as u8),
        _ => mark,
    };
    label.to_uppercase().chars().map(narrow).filter(|mark| mark.is_alphanumeric()).collect()
}

impl Table {
    /// Adds a column for each name in the column `names`. A number, which a model could not write, follows the name
    /// of the `values`.
    pub fn pivot(&mut self, names: usize, values: usize, log: &mut Log) -> Result<()> {
        let stored = self.read_stored(&[values], log)?;
        let mut cells = self.cells(names, log)?;
        let first = self.width();
        let mut indices: HashMap<String, usize> = HashMap::new();
        let mut spellings = HashMap::new();
        let mut columns = HashMap::new();
        for (&row, value) in stored.rows.iter().zip(&stored.columns[0]) {
            let mut label = match cells.remove(&row).filter(|cell| !cell.is_empty()) {
                Some(label) => label,
                None if value.is_nan() => continue,
                None => {
                    return Err(self.fault(
                        row,
                        format!("this row has no {}", self.label(names)),
                        "give every value its name",
                    ));
                }
            };
            if label.starts_with(|first: char| first.is_ascii_digit()) {
                label = format!("{}_{label}", names::of(&self.label(values)));
            }
            let column = *indices.entry(label.to_uppercase()).or_insert(self.labels.len());
            if column == self.labels.len() {
                if let Some(alike) = spellings.insert(bare(&label), label.clone()) {
                    let cause =
                        format!("{}: '{label}' is taken for another name than '{alike}'", self.locate(row));
                    log.push(Diagnostic::warning(cause, "if they are one, spell them alike"));
                }
                self.labels.push(label);
            }
            columns.insert(row, column);
            if indices.len() > MOST_NAMES {
                let cause = format!("{} passes the limit of {MOST_NAMES} names", self.label(names));
                return Err(Diagnostic::error(cause, "NAMES is the column that tells what each value is of"));
            }
        }
        self.pivot = Some(Pivot { names, values, first, columns });
        Ok(())
    }

    /// Whether the column is made from one name's rows.
    pub fn is_made(&self, column: usize) -> bool {
        column >= self.stored_width()
    }

    pub fn stored_width(&self) -> usize {
        self.pivot.as_ref().map_or(self.width(), |pivot| pivot.first)
    }
}
