//! A column of labels, such as the names of experiments, spelt as the table has them.

use super::split;
use crate::diagnostic::{Log, Result, in_full};
use crate::table::{Body, Table};
use std::collections::HashMap;
use std::ops::ControlFlow;

impl Table {
    /// The column's cells, by their rows.
    pub fn cells(&self, column: usize, log: &mut Log) -> Result<HashMap<u32, String>> {
        let mut all: HashMap<u32, String> = HashMap::new();
        if let Body::Text(text) = &self.body {
            text.lines.scan(text.first_row, |cursor| {
                if let Some(line) = cursor.next() {
                    let cells = split::cells(line.text, text.separator);
                    all.extend(cells.get(column).map(|&cell| (line.number as u32, cell.into())));
                }
                ControlFlow::Continue(())
            })?;
        } else {
            let readings = self.read_stored(&[column], log)?;
            let cells =
                readings.rows.into_iter().zip(&readings.columns[0]).filter(|(_, number)| !number.is_nan());
            all.extend(cells.map(|(row, &number)| (row, in_full(number))));
        }
        Ok(all)
    }

    /// The column's cell in each of these `rows`. An empty one is an error.
    pub fn labels_at(&self, column: usize, rows: &[u32], log: &mut Log) -> Result<Vec<String>> {
        let mut all = self.cells(column, log)?;
        let label = |row: &u32| {
            all.remove(row).filter(|label| !label.is_empty()).ok_or_else(|| {
                self.fault(
                    *row,
                    format!("this row has no {}", self.label(column)),
                    "give every row its label",
                )
            })
        };
        rows.iter().map(label).collect()
    }
}
