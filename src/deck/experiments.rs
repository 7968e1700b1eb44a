//! The readings of several experiments: told apart by the column that BY names, or each in a file of its own.

use super::data;
use super::groups::CaseDeck;
use super::sample::{Quantity, Sample};
use super::values::Values;
use crate::diagnostic::{Log, Result};
use crate::table::Table;
use std::path::Path;

/// The columns of the first table that a fit uses.
pub struct Columns<'a> {
    /// They start with x.
    pub inputs: &'a [usize],
    pub observed: &'a [Quantity],
}

/// The readings of all the `tables`, whose columns are matched by name to the first's.
pub fn read(
    tables: &[&Table],
    columns: Columns,
    values: &Values,
    deck: &CaseDeck,
    log: &mut Log,
) -> Result<Sample> {
    let first = tables[0];
    let mut sample = Sample::read(first, columns.inputs, columns.observed, values, deck, log)?;
    if let Some(column) = data::named_column(first, values, "BY")? {
        if tables.len() > 1 {
            return Err(values.error("BY", "each of several files is an experiment already", "leave out BY"));
        }
        sample.divide(&first.labels_at(column, &sample.rows, log)?);
    }
    let Some(file) = values.get("FILE").filter(|_| tables.len() > 1) else { return Ok(sample) };
    let mut stems = Vec::new();
    for (index, table) in tables.iter().enumerate() {
        let stem = Path::new(&*table.name).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        if stems.contains(&stem) {
            return Err(file
                .place
                .error(format!("two files have the stem {stem}, which labels them"), "rename one"));
        }
        if index == 0 {
            sample.divide(&vec![stem.clone(); sample.rows.len()]);
        } else {
            let mut more = like_first(table, first, &columns, values, deck, log)?;
            more.divide(&vec![stem.clone(); more.rows.len()]);
            sample.append(more);
        }
        stems.push(stem);
    }
    Ok(sample.sorted())
}

fn like_first(
    table: &Table,
    first: &Table,
    columns: &Columns,
    values: &Values,
    deck: &CaseDeck,
    log: &mut Log,
) -> Result<Sample> {
    let names = first.names();
    let own = |column: usize| match table.find(&names[column])? {
        Some(own) => Ok(own),
        None => Err(values.error(
            "FILE",
            format!("{} has no column named {}", table.name, names[column]),
            table.describe(),
        )),
    };
    let inputs = columns.inputs.iter().map(|&column| own(column)).collect::<Result<Vec<usize>>>()?;
    let quantity = |quantity: &Quantity| Ok(Quantity { column: own(quantity.column)?, ..quantity.clone() });
    let observed = columns.observed.iter().map(quantity).collect::<Result<Vec<Quantity>>>()?;
    Sample::read(table, &inputs, &observed, values, deck, log)
}
