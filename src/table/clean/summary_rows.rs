//! Rows of totals and means, which are not readings.
//!
//! A word such as Total may also name a kind of reading. So the word alone decides only in a run of such rows
//! at an end of the table; elsewhere the numbers must bear it out.

use crate::diagnostic::{Diagnostic, Log};
use crate::numeric::statistics::{mean, median, standard_deviation};
use crate::table::readings::{Omission, Readings};
use std::ops::Range;

const SURE: [&str; 14] = [
    "MEAN",
    "MEANS",
    "AVERAGE",
    "AVERAGES",
    "AVG",
    "MEDIAN",
    "TOTAL",
    "TOTALS",
    "SUBTOTAL",
    "SUM",
    "MITTELWERT",
    "SUMME",
    "MOYENNE",
    "STDEV",
];
const POSSIBLE: [&str; 19] = [
    "MIN",
    "MAX",
    "MINIMUM",
    "MAXIMUM",
    "SD",
    "STD",
    "DEV",
    "STDDEV",
    "DEVIATION",
    "SE",
    "SEM",
    "ERROR",
    "CV",
    "RSD",
    "VARIANCE",
    "COUNT",
    "N",
    "RANGE",
    "AVE",
];
/// With more rows than this, the words name kinds of reading.
pub const MOST_ROWS: usize = 10_000;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Hint {
    Possible,
    /// One word of several is a sure one, or such a word does not head its row.
    Likely,
    Sure,
}

/// How strongly a cell suggests a summary. `heads` if nothing stands before it in its row.
pub fn hint(cell: &str, heads: bool) -> Option<Hint> {
    let bare = cell.split(['(', '[']).next().filter(|bare| bare.len() <= 30)?;
    let words = || bare.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let is_in = |list: &[&str], word: &str| list.iter().any(|known| known.eq_ignore_ascii_case(word));
    if words().any(|word| is_in(&SURE, word)) {
        let is_alone = words().all(|word| is_in(&SURE, word) || word.eq_ignore_ascii_case("GRAND"));
        return Some(if heads && is_alone { Hint::Sure } else { Hint::Likely });
    }
    words().next_back().filter(|word| heads && is_in(&POSSIBLE, word)).map(|_| Hint::Possible)
}

/// A row that may be a summary.
pub struct Suspect {
    /// Its place among the readings.
    pub index: usize,
    pub label: String,
    pub hint: Hint,
}

/// Whether a row holds one and the same statistic of the `rows` above it in every column that it fills.
fn is_borne_out(readings: &Readings, index: usize, rows: Range<usize>) -> bool {
    type Statistic = fn(&[f64]) -> f64;
    let statistics: [(Statistic, f64); 6] = [
        (mean, 5e-3),
        (|values| values.iter().sum(), 1e-3),
        (|values| median(values.to_vec()), 0.0),
        (standard_deviation, 2e-2),
        (|values| values.iter().copied().fold(f64::INFINITY, f64::min), 0.0),
        (|values| values.iter().copied().fold(f64::NEG_INFINITY, f64::max), 0.0),
    ];
    let filled = || readings.columns.iter().filter(|column| !column[index].is_nan());
    let holds = |(statistic, tolerance): (Statistic, f64)| {
        filled().all(|column| {
            let values: Vec<f64> =
                column[rows.clone()].iter().copied().filter(|value| !value.is_nan()).collect();
            (statistic(&values) - column[index]).abs() <= tolerance * column[index].abs()
        })
    };
    rows.len() > 1 && filled().next().is_some() && statistics.into_iter().any(holds)
}

/// The suspects that are summaries, and warnings of those that are kept in doubt.
fn judge<'a>(readings: &Readings, suspects: &'a [Suspect], table: &str, log: &mut Log) -> Vec<&'a Suspect> {
    let mut summaries: Vec<&Suspect> = Vec::new();
    let mut kept: Vec<&Suspect> = Vec::new();
    let mut group = 0;
    for run in suspects.chunk_by(|a, b| a.index + 1 == b.index) {
        let rows = run[0].index..run[run.len() - 1].index + 1;
        let is_at_an_end = (rows.start == 0) != (rows.end == readings.rows.len());
        let is_rare = |suspect: &Suspect| {
            let others = suspects.iter().filter(|other| other.label == suspect.label);
            others.filter(|other| summaries.iter().all(|summary| summary.index != other.index)).count() == 1
        };
        let is_named = is_at_an_end
            && run.iter().any(|suspect| suspect.hint == Hint::Sure)
            && run.iter().take(20).all(is_rare);
        if is_named
            || run.len() <= 20
                && run.iter().any(|suspect| is_borne_out(readings, suspect.index, group..rows.start))
        {
            summaries.extend(run);
        } else {
            kept.extend(run.iter().filter(|suspect| suspect.hint > Hint::Possible));
        }
        group = rows.end;
    }
    if let Some(first) = kept.first().filter(|_| 4 * kept.len() <= readings.rows.len()) {
        let row = readings.rows[first.index];
        let cause = format!(
            "row {row} of {table} is marked {}, but is no summary of the rows above, and is used",
            first.label
        );
        log.push(Diagnostic::warning(cause, "if it is not a reading, start it with #"));
    }
    summaries
}

/// A last row with no label is kept even if it is the sum of the others, but not in silence.
fn warn_of_bare_totals(readings: &Readings, table: &str, log: &mut Log) {
    let Some(last) =
        readings.rows.len().checked_sub(1).filter(|&last| last >= 4 && readings.columns.len() > 1)
    else {
        return;
    };
    let is_sum = |column: &Vec<f64>| {
        (column[..last].iter().sum::<f64>() - column[last]).abs() < 1e-6 * column[last].abs()
    };
    if readings.columns.iter().all(is_sum) {
        let cause =
            format!("row {} of {table} holds the sums of the rows above, and is used", readings.rows[last]);
        log.push(Diagnostic::warning(cause, "if it is not a reading, start it with #"));
    }
}

/// Takes the summaries out of the readings.
pub fn leave_out(readings: &mut Readings, suspects: &[Suspect], table: &str, log: &mut Log) {
    let summaries =
        if suspects.len() < MOST_ROWS { judge(readings, suspects, table, log) } else { Vec::new() };
    let Some(first) = summaries.first() else { return warn_of_bare_totals(readings, table, log) };
    let why = format!("of totals or means ({})", first.label);
    let omission = Omission::new(summaries.len(), "row", &why, readings.rows[first.index]);
    log.push(omission.warning(table, "to fit such a row, give it another label"));
    readings.omissions.push(omission);
    readings.remove(&summaries.iter().map(|summary| summary.index).collect::<Vec<_>>());
}
