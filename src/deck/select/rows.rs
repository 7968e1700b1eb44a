//! Which of a table's rows and readings a fit uses, with an account of the rest.

use crate::deck::syntax::values::Values;
use crate::diagnostic::{Diagnostic, Log, Result};
use crate::numeric::vector::{ascends, has_nan};
use crate::table::{LEFT_OUT, Omission, Readings, is_left_out};
use std::cmp::Ordering;
use std::ops::{Range, RangeInclusive};

/// Whether a cell marks its row.
pub fn is_entry(cell: f64) -> bool {
    !cell.is_nan() && cell != 0.0
}

impl Readings {
    fn marked_rows(&self, columns: &Range<usize>) -> Vec<usize> {
        let is_marked =
            |&row: &usize| self.columns[columns.clone()].iter().any(|column| is_entry(column[row]));
        if columns.is_empty() { Vec::new() } else { (0..self.rows.len()).filter(is_marked).collect() }
    }
}

/// Leaves out the `observed` columns' readings in the rows that have an entry in one of the `marks`.
pub fn omit(readings: &mut Readings, observed: Range<usize>, marks: Range<usize>) {
    let rows = readings.marked_rows(&marks);
    readings.columns[observed]
        .iter_mut()
        .for_each(|column| rows.iter().for_each(|&row| column[row] = LEFT_OUT));
    let omission = |&first: &usize| Omission::new(rows.len(), "row", "that OMIT marks", readings.rows[first]);
    readings.omissions.extend(rows.first().map(omission));
}

/// A row with an entry in one of the `doses` needs no reading. Many files have a zero there, which is not one either.
pub fn excuse_doses(
    readings: &mut Readings,
    observed: Range<usize>,
    doses: Range<usize>,
    name: &str,
    log: &mut Log,
) {
    let rows = readings.marked_rows(&doses);
    let mut bare = Vec::new();
    let mut kept = Vec::new();
    for &row in &rows {
        for cell in readings.columns[observed.clone()].iter_mut().map(|column| &mut column[row]) {
            if !cell.is_nan() {
                kept.push(*cell);
            } else if !is_left_out(*cell) {
                *cell = LEFT_OUT;
                bare.push(row);
            }
        }
    }
    bare.dedup();
    let omission =
        |&first: &usize| Omission::new(bare.len(), "dose", "with no reading", readings.rows[first]);
    readings.omissions.extend(bare.first().map(omission));
    if bare.is_empty() && !kept.is_empty() && kept.iter().all(|&reading| reading == 0.0) {
        log.push(Diagnostic::warning(
            "every row that gives a dose has a reading of zero, which is fitted",
            format!("if those are not readings, give OMIT='{name}'"),
        ));
    }
}

fn window(values: &Values) -> Result<RangeInclusive<f64>> {
    let from = values.real("FROM")?.unwrap_or(f64::NEG_INFINITY);
    let to = values.real("TO")?.unwrap_or(f64::INFINITY);
    if from > to {
        return Err(values.error("TO", "TO is less than FROM", "give the window's lower end as FROM"));
    }
    Ok(from..=to)
}

/// For each `observed` column, the points that FROM, TO and the `marks` of OMIT are to leave out.
pub fn left_out(
    readings: &Readings,
    observed: Range<usize>,
    marks: Range<usize>,
    values: &Values,
) -> Result<Vec<Vec<[f64; 2]>>> {
    let window = window(values)?;
    if marks.is_empty() && window == (f64::NEG_INFINITY..=f64::INFINITY) {
        return Ok(vec![Vec::new(); observed.len()]);
    }
    let x = &readings.columns[0];
    let marks = &readings.columns[marks];
    let is_out = |&row: &usize| !window.contains(&x[row]) || marks.iter().any(|column| is_entry(column[row]));
    let points = |column: &Vec<f64>| {
        let all = (0..x.len()).filter(is_out).map(|row| [x[row], column[row]]);
        all.filter(|[x, y]| !x.is_nan() && !y.is_nan()).collect()
    };
    Ok(readings.columns[observed].iter().map(points).collect())
}

/// Keeps the rows within FROM and TO that have every input and some observation, and sorts them, so
/// that their order in the file cannot matter.
pub fn select(
    readings: &mut Readings,
    inputs: usize,
    observed: usize,
    table_name: &str,
    values: &Values,
    log: &mut Log,
) -> Result<()> {
    let (from, to) = window(values)?.into_inner();
    let Readings { columns, rows, omissions, .. } = readings;
    let x = &columns[0];
    let is_inside = x.first().is_some_and(|&x| x >= from) && x.last().is_some_and(|&x| x <= to);
    if is_inside && ascends(x) && !columns.iter().any(|column| has_nan(column)) {
        return Ok(());
    }
    let is_outside = |&row: &usize| x[row] < from || x[row] > to;
    let mut outside = (0..rows.len()).filter(is_outside);
    omissions.extend(
        outside
            .next()
            .map(|first| Omission::new(1 + outside.count(), "row", "outside FROM and TO", rows[first])),
    );
    let mut order = Vec::with_capacity(rows.len());
    let mut missing = 0;
    let mut first_missing = None;
    for row in (0..rows.len()).filter(|row| !is_outside(row)) {
        let lost = |is_lost: fn(f64) -> bool| {
            let count = |columns: &[Vec<f64>]| columns.iter().filter(|column| is_lost(column[row])).count();
            if count(&columns[..inputs]) > 0 { observed } else { count(&columns[inputs..inputs + observed]) }
        };
        let absent = lost(f64::is_nan);
        // Sentinels have been counted already.
        if absent > 0 && absent > lost(is_left_out) {
            missing += absent - lost(is_left_out);
            first_missing.get_or_insert(rows[row]);
        }
        if absent < observed {
            order.push(row as u32);
        }
    }
    if let Some(omission) = first_missing.map(|first| Omission::new(missing, "missing reading", "", first)) {
        log.push(omission.warning(table_name, ""));
        omissions.push(omission);
    }
    arrange(readings, order);
    Ok(())
}

/// Keeps the rows at these indices, sorted by each column in turn.
fn arrange(Readings { columns, rows, .. }: &mut Readings, mut order: Vec<u32>) {
    order.sort_by(|&a, &b| {
        let mut by_column = columns.iter().map(|column| column[a as usize].total_cmp(&column[b as usize]));
        by_column.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
    });
    if order.len() < rows.len() || !order.is_sorted() {
        columns
            .iter_mut()
            .for_each(|column| *column = order.iter().map(|&row| column[row as usize]).collect());
        *rows = order.iter().map(|&row| rows[row as usize]).collect();
    }
}
