//! Starts for a break or a lag in the other gaps between the readings. The sum of squares has a corner wherever a
//! break passes a reading, so each gap may hold a minimum of its own.

use super::{Break, Model, Task};
use crate::numeric::least_squares::{self, Metric, Settings};
use rayon::prelude::*;

/// The gaps that are tried to each side of the present one, and those spread over all the record.
const NEAR: usize = 2;
const SPREAD: usize = 10;
/// In the units of a problem's work.
const BUDGET: usize = 500_000_000;
const MOST_ITERATIONS: usize = 25;

/// The middles of some gaps, those beside the `present` x first.
fn candidates(x: &[f64], present: f64) -> Vec<f64> {
    let middles: Vec<f64> =
        x.windows(2).filter(|pair| pair[0] < pair[1]).map(|pair| pair[0].midpoint(pair[1])).collect();
    let own = middles.partition_point(|&middle| middle < present);
    let mut gaps: Vec<usize> = (own.saturating_sub(NEAR + 1)..middles.len().min(own + NEAR + 1)).collect();
    gaps.sort_by(|&a, &b| (middles[a] - present).abs().total_cmp(&(middles[b] - present).abs()));
    let spread = (0..middles.len()).step_by(middles.len().div_ceil(SPREAD).max(1));
    gaps.extend(spread.filter(|gap| !gaps.contains(gap)).collect::<Vec<_>>());
    gaps.into_iter().map(|gap| middles[gap]).collect()
}

/// A point clearly lower than `x`, whose sum is `squares`. `descent` is the work that a descent takes.
pub fn lower_start(
    model: &impl Model,
    task: Task,
    x: &[f64],
    squares: f64,
    descent: usize,
) -> Option<Vec<f64>> {
    let breaks = model.breaks();
    let settings = Settings { tolerance: 1e-3, ..task.unknowns.settings(MOST_ITERATIONS) };
    let mut best = (squares * (1.0 - 1e-6), None);
    for Break { unknown, zero } in breaks.iter().copied() {
        let from: &[f64] = best.1.as_deref().unwrap_or(x);
        let mut values: Vec<f64> =
            candidates(task.sample.x(), from[unknown] + zero).iter().map(|x| x - zero).collect();
        values.retain(|value| (settings.lower[unknown]..=settings.upper[unknown]).contains(value));
        values.truncate(BUDGET / descent.max(1) / breaks.len());
        let descend = |&value: &f64| {
            let mut start = from.to_vec();
            start[unknown] = value;
            let summary =
                least_squares::descend(&mut *model.on(task.sample), &start, &settings, Metric::Columns)?;
            summary.full_rank.then(|| (summary.triangle.sum_of_squares(), Some(summary.x)))
        };
        let ends: Vec<_> = values.par_iter().filter_map(descend).collect();
        best = ends.into_iter().fold(best, |best, end| if end.0 < best.0 { end } else { best });
    }
    best.1
}
