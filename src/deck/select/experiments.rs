//! The readings of several experiments: told apart by the column that BY names, or each in a file of its own.

use super::data;
use super::sample::{Columns, ObservedColumn, require_readings};
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Diagnostic, Log, Result, Severity};
use crate::fit::data::sample::{Experiment, Sample};
use crate::table::{Intake, Readings, Table, unlike_units};
use std::collections::HashMap;
use std::path::Path;

/// Some columns of one experiment at every row, even those that are not fitted.
pub struct Sheet<'a> {
    pub table: &'a Table,
    pub readings: Readings,
}

/// The `wanted` columns of the first table, for each of the sample's experiments or else for the whole.
pub fn sheets<'a>(
    tables: &[&'a Table],
    wanted: &[usize],
    sample: &Sample,
    values: &Values,
    log: &mut Log,
) -> Result<Vec<Sheet<'a>>> {
    let first = tables[0];
    let Some(by) = data::named_column(first, values, "BY")? else {
        let sheet = |&table: &&'a Table| {
            let counterparts = wanted
                .iter()
                .map(|&column| counterpart(table, first, column, values))
                .collect::<Result<Vec<_>>>()?;
            Ok(Sheet { table, readings: table.read(&counterparts, log)? })
        };
        return tables.iter().map(sheet).collect();
    };
    let whole = first.read(wanted, log)?;
    let indices: HashMap<&str, usize> =
        sample.experiments.iter().map(|one| (one.label.as_str(), one.index)).collect();
    let mut sheets: Vec<Sheet> =
        indices.iter().map(|_| Sheet { table: first, readings: Readings::new(wanted.len()) }).collect();
    for (row, label) in first.labels_at(by, &whole.rows, log)?.iter().enumerate() {
        let Some(Sheet { readings, .. }) = indices.get(label.as_str()).map(|&index| &mut sheets[index])
        else {
            continue;
        };
        readings.rows.push(whole.rows[row]);
        readings.columns.iter_mut().zip(&whole.columns).for_each(|(column, all)| column.push(all[row]));
    }
    Ok(sheets)
}

/// The column of `table` that has the name of this one of the `first`.
fn counterpart(table: &Table, first: &Table, column: usize, values: &Values) -> Result<usize> {
    let name = first.names().swap_remove(column);
    if std::ptr::eq(table, first) || name.is_empty() && column < table.width() {
        return Ok(column);
    }
    let cause = format!("{} has no column named {name}", table.name);
    table.find(&name)?.ok_or_else(|| values.error("FILE", cause, table.describe()))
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
    let mut sample = Sample::read(first, columns, values, deck, log)?;
    if let Some(column) = data::named_column(first, values, "BY")? {
        if tables.len() > 1 {
            return Err(values.error("BY", "each of several files is an experiment already", "leave out BY"));
        }
        sample.divide(&first.labels_at(column, &sample.rows, log)?);
        warn_of_like_labels(&sample, values, log);
    }
    let Some(file) = values.get("FILE").filter(|_| tables.len() > 1) else { return Ok(sample) };
    let mut stems = Vec::new();
    let stated = |sample: &Sample| sample.intake.as_ref().map_or(Vec::new(), Intake::stated_units);
    let mut units = vec![stated(&sample)];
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
            units.push(stated(&more));
            sample.append(more);
        }
        stems.push(stem);
    }
    let by_file =
        tables.iter().zip(&units).flat_map(|(table, units)| units.iter().map(|unit| (&*table.name, unit)));
    unlike_units(by_file).into_iter().for_each(|warning| log.push(warning));
    Ok(sample.sorted())
}

/// Labels that differ only in capitals, stray marks or the spelling of a number were probably meant as one.
fn warn_of_like_labels(sample: &Sample, values: &Values, log: &mut Log) {
    let mut seen: HashMap<String, &str> = HashMap::new();
    for Experiment { label, .. } in &sample.experiments {
        let bare = label
            .trim_matches(|mark: char| mark.is_control() || mark.is_whitespace() || ",;*_".contains(mark));
        let plain =
            bare.parse().map_or(bare.trim_end_matches('.').to_lowercase(), |number: f64| number.to_string());
        if let Some(other) = seen.insert(plain, label) {
            let cause = format!("{other:?} and {label:?} are taken as two experiments");
            log.push(Diagnostic {
                severity: Severity::Warning,
                ..values.error("BY", cause, "if they are one, spell it alike")
            });
        }
    }
}

fn like_first(
    table: &Table,
    first: &Table,
    columns: &Columns,
    values: &Values,
    deck: &CaseDeck,
    log: &mut Log,
) -> Result<Sample> {
    let in_table = |column: usize| counterpart(table, first, column, values);
    let inputs = columns.inputs.iter().map(|&column| in_table(column)).collect::<Result<Vec<usize>>>()?;
    let quantity = |quantity: &ObservedColumn| {
        Ok(ObservedColumn { column: in_table(quantity.column)?, ..quantity.clone() })
    };
    let observed = columns.observed.iter().map(quantity).collect::<Result<Vec<ObservedColumn>>>()?;
    let doses = columns.doses.iter().map(|&column| in_table(column)).collect::<Result<Vec<usize>>>()?;
    Sample::read(table, Columns { inputs: &inputs, observed: &observed, doses: &doses }, values, deck, log)
}

/// An error unless there are readings enough, and experiments for the unknowns that are local.
pub fn check_unknowns(is_local: &[bool], sample: &Sample, values: &Values) -> Result<()> {
    let repeated = is_local.iter().filter(|&&is_local| is_local).count();
    if repeated > 0 && sample.experiments.is_empty() {
        let remedy = "name the column that tells them apart in BY, or several files in FILE";
        return Err(values.error("EACH", "EACH needs several experiments", remedy));
    }
    let unknowns = is_local.len() + repeated * sample.experiments.len().saturating_sub(1);
    require_readings(sample.observations(), unknowns, unknowns, values)
}
