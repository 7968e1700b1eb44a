//! The result as a gfortran sequential tape. The manual's page on tapes gives the layout, which is fixed.

use super::{Case, Outcome};
use crate::tape::{self, Container, SIGNATURE};
use std::io::{self, Write};

const VERSION: f64 = 1.0;

/// The time history, or else the fitted values.
fn rows(case: &Case) -> Vec<Vec<f64>> {
    if let Some(history) = &case.history {
        return history.clone();
    }
    if let Some(trajectory) = &case.trajectory {
        return trajectory
            .time
            .iter()
            .zip(&trajectory.x)
            .map(|(&time, x)| [&[time], &x[..]].concat())
            .collect();
    }
    let series = case.fit.iter().flat_map(|fit| &fit.series).zip(1..);
    let rows = series.flat_map(|(s, number): (_, u32)| {
        (0..s.x.len()).map(move |i| {
            vec![
                s.x[i],
                s.observed[i],
                s.calculated[i],
                s.observed[i] - s.calculated[i],
                number.into(),
                s.rows[i].into(),
            ]
        })
    });
    rows.collect()
}

fn records(case: &Case, number: usize) -> impl Iterator<Item = Vec<f64>> {
    let mut rows = rows(case);
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    rows.iter_mut().for_each(|row| row.resize(width, f64::NAN));
    let parameters = case.fit.as_ref().map_or(&[][..], |fit| &fit.parameters);
    let head = [number, case.engine as usize + 1, case.status as usize, rows.len(), width, parameters.len()]
        .map(|n| n as f64);
    let estimates = case.fit.iter().flat_map(|fit| {
        [fit.parameters.iter().take(fit.covariance.len()).map(|p| p.value).collect(), fit.covariance.concat()]
    });
    [head.to_vec()].into_iter().chain(rows).chain(estimates)
}

pub fn write(outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    let first = vec![f64::from_le_bytes(*SIGNATURE), VERSION, outcome.cases.len() as f64];
    let all = [first]
        .into_iter()
        .chain(outcome.cases.iter().zip(1..).flat_map(|(case, number)| records(case, number)));
    tape::write(
        out,
        Container::Gfortran,
        all.map(|record| record.iter().flat_map(|word| word.to_le_bytes()).collect()),
    )
}
