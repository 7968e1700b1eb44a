//! Starts for differential equations, from fits to a window of the readings that grows. A solution that blows up
//! later, or has the wrong period, is still near the first readings, and each window's estimates carry it further.

use super::tuning::TUNING;
use crate::fit::objective::Objective;
use crate::numeric::least_squares::{self, Metric, Problem, Settings};
use rayon::prelude::*;

/// The lowest point to which a schedule leads from `start`.
pub fn start(objective: &Objective, start: &[f64], bounds: &Settings) -> Option<Vec<f64>> {
    let sample = objective.sample.thinned(TUNING.most_rows);
    let grow = |&(readings, factor, most_iterations): &(f64, f64, usize)| {
        let settings = Settings { tolerance: 1e-2, most_iterations, ..bounds.clone() };
        let mut share = (readings * start.len() as f64 / sample.observations() as f64).min(0.5);
        let mut x = start.to_vec();
        loop {
            let window = sample.window(share.min(1.0), objective.model.given_origin());
            let mut problem = objective.on(&window);
            // Few readings may have led far astray, so the start is weighed again in each window.
            let mut squares =
                |x: &[f64]| problem.linearise(x).map_or(f64::INFINITY, |triangle| triangle.sum_of_squares());
            let from = if squares(start) < squares(&x) { start } else { &x };
            let summary = least_squares::descend(&mut problem, from, &settings, Metric::Relative);
            match summary {
                Some(summary) if share >= 1.0 => return Some((summary.triangle.sum_of_squares(), summary.x)),
                Some(summary) => x = summary.x,
                None => return None,
            }
            share *= factor;
        }
    };
    let ends: Vec<(f64, Vec<f64>)> = TUNING.window_schedules.par_iter().filter_map(grow).collect();
    ends.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, x)| x)
}
