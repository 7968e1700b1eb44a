//! A fit that can be made again, as confidence intervals other than the usual ones need.

use crate::fit::data::options::{FitOptions, NoiseKind};
use crate::fit::objective::Objective;
use crate::fit::objective::irls::Weights;
use crate::numeric::least_squares::Settings;
use crate::process::progress;
use crate::report::Fit;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

/// A refit starts beside its answer, so one that needs more is running away.
const MOST_ITERATIONS: usize = 100;

pub struct Refitting<'a> {
    pub objective: &'a Objective<'a>,
    pub options: FitOptions,
    pub settings: &'a Settings,
    /// The estimates; and the objective, the values and any weights there.
    pub x: &'a [f64],
    pub least: f64,
    pub calculated: &'a [Vec<f64>],
    pub weights: Option<&'a Weights>,
}

impl Refitting<'_> {
    /// By how much unknown j's interval is to be widened for correlated noise.
    pub(super) fn widening(&self, fit: &Fit, j: usize) -> f64 {
        let p = &fit.parameters[j];
        let error = p.std_error_correlated.filter(|_| self.options.noise == NoiseKind::Correlated);
        let ratio = error
            .map(|error| fit.correlated_interval_factor() * error / (fit.interval_factor() * p.std_error));
        let of_all = fit.correlated_noise.filter(|_| error.is_some()).map(|noise| noise.factor);
        ratio.filter(|ratio| ratio.is_finite()).or(of_all).unwrap_or(1.0)
    }

    pub(super) fn settings(&self, tolerance: f64) -> Settings {
        Settings { tolerance, most_iterations: MOST_ITERATIONS, ..self.settings.clone() }
    }
}

/// Does the jobs on all cores, and gives their results in order.
pub fn in_parallel<T: Send>(count: usize, what: &str, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let done = AtomicU64::new(1);
    let counted = |index: usize| {
        let result = job(index);
        let position = done.fetch_add(1, Ordering::Relaxed);
        progress::tell(|| format!("{position} of {count} {what}"));
        result
    };
    (0..count).into_par_iter().map(counted).collect()
}
