//! Starts for differential equations, from fits to a window of the readings that grows. A solution that blows up
//! later, or has the wrong period, is still near the first readings, and each window's estimates carry it further.

use super::{March, Model, Task};
use crate::numeric::least_squares::{self, Metric, Settings};
use rayon::prelude::*;

/// The readings in the first window for each unknown, the factor by which it grows, and the iterations in each.
const SCHEDULES: [(f64, f64, usize); 4] = [(2.0, 1.3, 6), (3.0, 1.5, 20), (1.2, 1.25, 3), (5.0, 1.4, 12)];
/// The rows of a long record that the last window has.
const MOST_ROWS: usize = 1500;

/// The lowest point to which a schedule leads from the user's start.
pub fn start(model: &impl Model, task: Task, march: March) -> Option<Vec<f64>> {
    let start = &task.unknowns.start[..];
    let sample = task.sample.thinned(MOST_ROWS);
    let grow = |&(readings, factor, most_iterations): &(f64, f64, usize)| {
        let settings = Settings { tolerance: 1e-2, ..task.unknowns.settings(most_iterations) };
        let mut share = (readings * start.len() as f64 / sample.observations() as f64).min(0.5);
        let mut x = start.to_vec();
        loop {
            let window = sample.window(share.min(1.0), march.origin);
            let mut problem = model.on(&window);
            // Few readings may have led far astray, so the start is weighed again in each window.
            let mut squares =
                |x: &[f64]| problem.linearise(x).map_or(f64::INFINITY, |own| own.sum_of_squares());
            let from = if squares(start) < squares(&x) { start } else { &x };
            let summary = least_squares::descend(&mut *problem, from, &settings, Metric::Relative);
            match summary {
                Some(summary) if share >= 1.0 => return Some((summary.triangle.sum_of_squares(), summary.x)),
                Some(summary) => x = summary.x,
                None => return None,
            }
            share *= factor;
        }
    };
    let ends: Vec<(f64, Vec<f64>)> = SCHEDULES.par_iter().filter_map(grow).collect();
    ends.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, x)| x)
}
