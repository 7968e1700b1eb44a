//! Starts for a break or a lag in the other gaps between the readings. The sum of squares has a corner wherever a
//! break passes a reading, so each gap may hold a minimum of its own.

use super::tuning::TUNING;
use crate::fit::model::Break;
use crate::fit::objective::Objective;
use crate::numeric::least_squares::{self, Metric, Settings};
use rayon::prelude::*;

/// The middles of some gaps, those beside the `present` x first.
fn candidates(x: &[f64], present: f64) -> Vec<f64> {
    let middles: Vec<f64> =
        x.windows(2).filter(|pair| pair[0] < pair[1]).map(|pair| pair[0].midpoint(pair[1])).collect();
    let here = middles.partition_point(|&middle| middle < present);
    let mut gaps: Vec<usize> =
        (here.saturating_sub(TUNING.near_gaps + 1)..middles.len().min(here + TUNING.near_gaps + 1)).collect();
    gaps.sort_by(|&a, &b| (middles[a] - present).abs().total_cmp(&(middles[b] - present).abs()));
    let spread = (0..middles.len()).step_by(middles.len().div_ceil(TUNING.far_gaps).max(1));
    gaps.extend(spread.filter(|gap| !gaps.contains(gap)).collect::<Vec<_>>());
    gaps.into_iter().map(|gap| middles[gap]).collect()
}

/// A point clearly lower than `x`, whose sum is `squares`. `descent` is the work that a descent takes.
pub fn lower_start(
    objective: &Objective,
    bounds: &Settings,
    x: &[f64],
    squares: f64,
    descent: usize,
) -> Option<Vec<f64>> {
    let of_model = objective.model.breaks(objective.sample);
    let sources = objective.repeated((0..x.len()).collect()).into_iter().enumerate();
    let placed = |(unknown, j)| {
        of_model.iter().find(|found| found.unknown == j).map(|&found| Break { unknown, ..found })
    };
    let breaks: Vec<Break> = sources.filter_map(placed).collect();
    let settings = Settings { tolerance: 1e-3, most_iterations: TUNING.break_iterations, ..bounds.clone() };
    let mut best = (squares * (1.0 - 1e-6), None);
    for Break { unknown, zero } in breaks.iter().copied() {
        let from: &[f64] = best.1.as_deref().unwrap_or(x);
        let mut values: Vec<f64> =
            candidates(objective.sample.x(), from[unknown] + zero).iter().map(|x| x - zero).collect();
        values.retain(|value| (settings.lower[unknown]..=settings.upper[unknown]).contains(value));
        values.truncate(TUNING.break_work / descent.max(1) / breaks.len());
        let descend = |&value: &f64| {
            let mut start = from.to_vec();
            start[unknown] = value;
            let summary = least_squares::descend(&mut objective.fresh(), &start, &settings, Metric::Columns)?;
            summary.full_rank.then(|| (summary.triangle.sum_of_squares(), Some(summary.x)))
        };
        let ends: Vec<_> = values.par_iter().filter_map(descend).collect();
        best = ends.into_iter().fold(best, |best, end| if end.0 < best.0 { end } else { best });
    }
    best.1
}
