//! What a fit's residuals say against it.

use crate::diagnostic::Diagnostic;
use crate::fit::data::sample::Observed;
use crate::fit::objective::Objective;
use crate::numeric::least_squares::{Problem, Summary};
use crate::numeric::residuals::{self, Runs};
use crate::numeric::statistics::{median, variance_ratio_tail};
use crate::numeric::vector::{ascends, dot};
use crate::report::Robust;

/// With fewer values of x than this, the tests of the residuals see too little to be trusted.
const ENOUGH: usize = 30;

pub struct ResidualDiagnostics {
    /// The weighted sum of squares of the readings about each quantity's mean.
    pub variation: f64,
    /// Of the quantity whose residuals are least like noise.
    worst: Option<Drift>,
    /// The chance that noise would stray from the curve as far as the readings do, for their scatter at one x.
    lack_of_fit: f64,
    pub has_few_readings: bool,
    pub is_exact: bool,
}

/// How far one quantity's residuals keep their sign from one x to the next.
struct Drift {
    name: String,
    runs: Runs,
    lag_one: f64,
    /// The chance that noise would do so as much.
    probability: f64,
}

/// Whether residuals with this sum of `squares` are too small beside the readings to be anything but rounding.
pub fn is_exact(squares: f64, magnitude: f64) -> bool {
    squares.sqrt() <= 1e-7 * magnitude
}

/// The weighted residuals, those at one x pooled, since their order says nothing.
pub(super) fn pooled(x: &[f64], observed: &Observed, residuals: Vec<f64>) -> Vec<f64> {
    if ascends(x) {
        return residuals;
    }
    let mut pooled = Vec::new();
    let mut sum = 0.0;
    let mut count = 0.0;
    let mut rows = observed.present().zip(residuals).peekable();
    while let Some((row, residual)) = rows.next() {
        sum += residual;
        count += 1.0;
        if rows.peek().is_none_or(|&(next, _)| x[next] != x[row]) {
            pooled.push(if count == 1.0 { sum } else { sum / f64::sqrt(count) });
            sum = 0.0;
            count = 0.0;
        }
    }
    pooled
}

/// The objective for a level through the readings.
fn variation(observed: &Observed, robust: Option<Robust>) -> f64 {
    let Some(robust) = robust else { return observed.variation() };
    let level = median(observed.present().map(|row| observed.values[row]).collect());
    observed
        .residuals(&vec![level; observed.values.len()])
        .iter()
        .map(|&residual| robust.equivalent(residual).powi(2))
        .sum()
}

impl Drift {
    fn new(name: &str, residuals: &[f64], fitted: usize) -> Option<Self> {
        (residuals.len() >= fitted + 4).then(|| {
            let runs = residuals::runs(residuals, fitted);
            let correlation = residuals::autocorrelation(residuals, fitted);
            let by_runs = if (runs.found as f64) < runs.expected { runs.probability } else { 1.0 };
            let by_correlation = if correlation.lag_one > 0.0 { correlation.probability } else { 1.0 };
            Self {
                name: name.into(),
                runs,
                lag_one: correlation.lag_one,
                probability: by_runs.min(by_correlation),
            }
        })
    }
}

impl ResidualDiagnostics {
    pub fn new(objective: &Objective, calculated: &[Vec<f64>], summary: &Summary) -> Self {
        let Objective { sample, robust, .. } = *objective;
        let unknowns = summary.triangle.unknowns();
        let squares = summary.triangle.sum_of_squares();
        let fitted = unknowns.div_ceil(sample.observed.len());
        let mut distinct = 0;
        let mut pooled_squares = 0.0;
        let mut drifts = Vec::new();
        for (observed, calculated) in sample.observed.iter().zip(calculated) {
            let mut residuals = observed.residuals(calculated);
            robust.iter().for_each(|robust| {
                residuals.iter_mut().for_each(|residual| *residual = robust.equivalent(*residual))
            });
            let residuals = pooled(sample.x(), observed, residuals);
            distinct += residuals.len();
            pooled_squares += dot(&residuals, &residuals);
            drifts.extend(Drift::new(&observed.name, &residuals, fitted));
        }
        let repeats = sample.observations() - distinct;
        let freedom = distinct.saturating_sub(unknowns);
        let ratio = (pooled_squares / freedom as f64) / ((squares - pooled_squares) / repeats as f64);
        Self {
            lack_of_fit: variance_ratio_tail(ratio, freedom, repeats),
            variation: sample.observed.iter().map(|observed| variation(observed, robust)).sum(),
            worst: drifts.into_iter().min_by(|a, b| a.probability.total_cmp(&b.probability)),
            is_exact: is_exact(squares, objective.magnitude()),
            has_few_readings: distinct < ENOUGH.max(5 * unknowns),
        }
    }

    /// The chance that noise would look as the residuals do.
    pub fn probability(&self) -> f64 {
        self.worst.as_ref().map_or(1.0, |drift| drift.probability).min(self.lack_of_fit)
    }

    /// If the drift is both certain and large.
    pub fn warning(&self) -> Option<Diagnostic> {
        let Drift { name, runs, .. } = self
            .worst
            .as_ref()
            .filter(|drift| !self.is_exact && drift.probability < 1e-5 && drift.lag_one > 0.6)?;
        let cause = format!(
            "the residuals of {name} are not noise: they have {} runs of one sign, where noise has about {:.0}",
            runs.found, runs.expected
        );
        let remedy = "look at their plot: the model may lack a term, and the errors may be too small";
        Some(Diagnostic::warning(cause, remedy))
    }
}
