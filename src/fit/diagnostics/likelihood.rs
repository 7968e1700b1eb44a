//! The normal likelihood, and whether the weights and the priors suit the readings.

use crate::diagnostic::{Diagnostic, to_digits};
use crate::fit::data::unknowns::Unknowns;
use crate::numeric::statistics::{scatter, variance_ratio_tail};
use crate::report::Weighting;
use std::f64::consts::TAU;

/// Two scatters plainly differ if one is so many times the other, and chance would seldom make it so.
const PLAIN_RATIO: f64 = 2.0;
const SIGNIFICANCE: f64 = 1e-4;
/// An estimate so many sigmas from its prior contradicts it.
const CONFLICT: f64 = 3.5;

/// Of so many weighted residuals with this sum of `squares`. The logarithms of their weights are still to be added.
pub fn log_likelihood(count: usize, squares: f64, weighting: Weighting) -> f64 {
    let n = count as f64;
    -0.5 * if weighting == Weighting::Absolute {
        squares + n * TAU.ln()
    } else {
        n + n * (TAU * squares / n).ln()
    }
}

/// If the weighted residuals of some observed names plainly differ in size.
pub fn unequal_scatters(all: &[(&str, &[f64])], is_robust: bool) -> Option<Diagnostic> {
    let judged = all.iter().filter(|(_, residuals)| all.len() > 1 && residuals.len() >= 5);
    let mut sizes: Vec<_> =
        judged.map(|&(name, residuals)| (name, scatter(residuals, is_robust), residuals.len() - 2)).collect();
    sizes.sort_by(|a, b| a.1.total_cmp(&b.1));
    let &(quiet, least, below) = sizes.first()?;
    let &(loud, most, above) = sizes.last()?;
    let ratio = most / least;
    let chance = variance_ratio_tail(ratio * ratio, above, below) * (sizes.len() * (sizes.len() - 1)) as f64;
    (ratio > PLAIN_RATIO && chance < SIGNIFICANCE).then(|| {
        let cause = format!(
            "the weighted residuals of {loud} are {} times those of {quiet}, so {quiet} has too little say in the estimates",
            to_digits(ratio, 2)
        );
        Diagnostic::warning(cause, "give SIGMAS='FITTED', which weights each by its own scatter")
    })
}

/// If the readings have moved an unknown further than its prior allows.
pub fn prior_conflict(unknowns: &Unknowns, x: &[f64]) -> Option<Diagnostic> {
    let (j, deviation) = unknowns.prior_deviations(x).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    (deviation.abs() > CONFLICT).then(|| {
        let cause = format!(
            "the readings put {} {:.1} sigmas from its prior value",
            unknowns.labels[j],
            deviation.abs()
        );
        Diagnostic::warning(cause, "check its value in $START, its sigma in $PRIOR, and the model")
    })
}
