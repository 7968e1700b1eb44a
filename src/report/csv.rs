//! The fitted values and residuals, or the trajectory, as CSV.

use super::Outcome;
use std::io::{self, Write};

/// Users' text as a cell that no spreadsheet will take for a formula.
pub fn text(cell: &str) -> String {
    if cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']) {
        format!("'{cell}")
    } else {
        cell.into()
    }
}

/// A number that reads back exactly; empty for NaN.
pub fn number(value: f64) -> String {
    if value.is_nan() { String::new() } else { format!("{value:?}") }
}

pub fn write(outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    if outcome.cases.iter().all(|case| case.fit.is_none() && case.trajectory.is_some()) {
        trajectories(outcome, &mut table).map_err(cause)?;
    } else {
        fitted_values(outcome, &mut table).map_err(cause)?;
    }
    table.flush()
}

/// The error of the stream itself, so that a closed pipe is known for one.
fn cause(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

fn fitted_values(outcome: &Outcome, table: &mut csv::Writer<&mut dyn Write>) -> csv::Result<()> {
    table.write_record(["case", "name", "row", "x", "observed", "calculated", "residual"])?;
    for (index, case) in outcome.cases.iter().enumerate() {
        for series in case.fit.iter().flat_map(|fit| &fit.series) {
            let mut order: Vec<usize> = (0..series.rows.len()).collect();
            order.sort_by_key(|&i| series.rows[i]);
            for i in order {
                let observed = series.observed[i];
                let calculated = series.calculated[i];
                let labels = [(index + 1).to_string(), text(&series.name), series.rows[i].to_string()];
                let numbers = [series.x[i], observed, calculated, observed - calculated].map(number);
                table.write_record(labels.iter().chain(&numbers))?;
            }
        }
    }
    Ok(())
}

fn trajectories(outcome: &Outcome, table: &mut csv::Writer<&mut dyn Write>) -> csv::Result<()> {
    let all = || {
        outcome
            .cases
            .iter()
            .enumerate()
            .filter_map(|(index, case)| Some((index + 1, case.trajectory.as_ref()?)))
    };
    let states = all().flat_map(|(_, trajectory)| &trajectory.x).map(Vec::len).max().unwrap_or(0);
    table.write_record(
        ["case".into(), "time".into()].into_iter().chain((1..=states).map(|i| format!("X({i})"))),
    )?;
    for (case, trajectory) in all() {
        for (&time, x) in trajectory.time.iter().zip(&trajectory.x) {
            let cells = (0..states).map(|i| x.get(i).map_or(String::new(), |&value| number(value)));
            table.write_record([case.to_string(), number(time)].into_iter().chain(cells))?;
        }
    }
    Ok(())
}
