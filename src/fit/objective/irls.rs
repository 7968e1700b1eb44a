//! Iteratively reweighted least squares, for what depends on the answer: sigmas from the model, errors in the inputs,
//! and the scale of a loss. Each is held during a descent, and found again at its end until nothing changes.

use super::Objective;
use super::errors_in_variables::InputShifts;
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::data::options::FitOptions;
use crate::fit::data::sample::Sample;
use crate::fit::model::Wanted;
use crate::numeric::least_squares::{Problem, Settings, Stop, Summary};
use crate::numeric::statistics::median;
use crate::report::Robust;
use nalgebra::DVector;

const MOST_ROUNDS: usize = 500;
/// A scale that comes from the residuals is held after so many, so that the fit has one loss to minimise.
const MOST_RESCALINGS: usize = 40;

/// What was held during a descent.
pub struct Weights {
    /// With the sigmas, but not the robust weights; and the model's values there.
    pub sample: Sample,
    pub calculated: Vec<Vec<f64>>,
    pub robust: Option<Robust>,
}

impl Weights {
    fn residuals(&self) -> impl Iterator<Item = f64> {
        self.sample
            .observed
            .iter()
            .zip(&self.calculated)
            .flat_map(|(observed, calculated)| observed.residuals(calculated))
    }

    pub fn median_residual(&self) -> f64 {
        median(self.residuals().map(f64::abs).collect())
    }

    /// That of the influence function, by which the loss bends less than a sum of squares.
    pub fn mean_slope(&self) -> f64 {
        let Some(Robust { loss, scale }) = self.robust else { return 1.0 };
        let slopes: f64 = self.residuals().map(|residual| loss.slope(residual / scale)).sum();
        (slopes / self.sample.observations() as f64).max(0.05)
    }

    /// Readings whose plain fit has the robust one's estimates, and Huber's errors for them (Street, Carroll and
    /// Ruppert, "A note on computing robust regression estimates via iteratively reweighted least squares", 1988).
    pub fn pseudo_observations(&self) -> Option<Sample> {
        let Robust { loss, scale } = self.robust?;
        let mean_slope = self.mean_slope();
        let mut sample = self.sample.clone();
        for (observed, calculated) in sample.observed.iter_mut().zip(&self.calculated) {
            for (row, calculated) in calculated.iter().enumerate() {
                let residual = observed.values[row] - calculated;
                observed.values[row] +=
                    residual * (loss.weight(residual * observed.weight(row) / scale) / mean_slope - 1.0);
            }
        }
        Some(sample)
    }
}

/// Gives a row at which a sigma is not above zero. On the way, such a one counts as the least that is.
fn take_sigmas(sample: &mut Sample, all: Vec<Vec<f64>>) -> Option<usize> {
    let mut bad_row = None;
    for (observed, sigmas) in sample.observed.iter_mut().zip(all).filter(|pair| pair.0.has_modelled_sigma) {
        let is_good = |sigma: &f64| *sigma > 0.0 && sigma.is_finite();
        let least = sigmas.iter().copied().filter(is_good).reduce(f64::min).unwrap_or(1.0);
        bad_row = bad_row.or(observed.present().find(|&row| !is_good(&sigmas[row])));
        observed.weights =
            sigmas.iter().map(|sigma| 1.0 / if is_good(sigma) { *sigma } else { least }).collect();
    }
    bad_row
}

/// Whether a descent from `start` changed the calculated values by nothing that matters.
fn has_stayed(summary: &Summary, start: &[f64], noise: f64) -> bool {
    let Summary { x, triangle, .. } = summary;
    let step = DVector::from_fn(triangle.unknowns(), |j, _| x[j] - start[j]);
    let have_eliminated_stayed = (step.len()..x.len()).all(|j| (x[j] - start[j]).abs() <= 1e-6 * x[j].abs());
    have_eliminated_stayed
        && (triangle.factor() * step).norm() <= 1e-8 * triangle.sum_of_squares().sqrt() + noise
}

impl<'a> Objective<'a> {
    /// Whether anything in it depends on the answer.
    pub fn is_adaptive(&self, options: FitOptions) -> bool {
        options.loss.is_some() && self.robust.is_none()
            || self.sample.has_modelled_sigmas()
            || self.sample.has_input_sigmas()
    }

    pub fn under<'b>(&self, weights: &'b Weights) -> Objective<'b>
    where
        'a: 'b,
    {
        Objective { robust: weights.robust, ..self.on(&weights.sample) }
    }

    /// Descends from `start` until the weights settle. A loss that has a scale keeps it.
    pub fn reweight(
        &self,
        options: FitOptions,
        start: &[f64],
        settings: &Settings,
    ) -> Result<(Summary, Weights)> {
        let lost = || {
            Diagnostic::error(
                "the model cannot be evaluated where the new weights lead",
                "check the sigmas, and start nearer the answer",
            )
        };
        let mut shifts = InputShifts::new(self);
        let mut x = start.to_vec();
        let mut robust = self.robust;
        let mut history = Vec::new();
        loop {
            let mut sample = shifts.shifted();
            let calculated = self.on(&sample).calculate(&x, Wanted::Values)?;
            let sigmas = sample.has_modelled_sigmas().then(|| self.on(&sample).calculate(&x, Wanted::Sigmas));
            let bad_row = sigmas.transpose()?.and_then(|sigmas| take_sigmas(&mut sample, sigmas));
            if sample.has_input_sigmas() {
                shifts.follow_tangents(&mut sample, &calculated[0], &x)?;
            }
            let mut weights = Weights { sample, calculated, robust };
            if let Some(loss) =
                options.loss.filter(|_| self.robust.is_none() && history.len() <= MOST_RESCALINGS)
            {
                let deviation = (weights.median_residual() / 0.6745).max(1e-14 * weights.sample.magnitude());
                weights.robust = Some(Robust { loss, scale: loss.tuning() * deviation.max(1e-300) });
            }
            let rescaling =
                robust.zip(weights.robust).map_or(0.0, |(old, new)| (new.scale / old.scale - 1.0).abs());
            robust = weights.robust;
            // A rough descent is enough until the weights have nearly settled.
            let is_rough = history.is_empty() || shifts.unrest.max(rescaling) > 1e-3;
            let descent = Settings { tolerance: if is_rough { 1e-4 } else { 1e-9 }, ..settings.clone() };
            let mut held = self.under(&weights);
            let mut summary = held.minimise(&x, &descent).ok_or_else(lost)?;
            let noise = 100.0 * held.accuracy() * held.magnitude();
            let is_still = !is_rough && shifts.unrest <= 1e-6 && has_stayed(&summary, &x, noise);
            // A descent that cannot end would only be repeated.
            let is_hopeless = summary.stop == Stop::IterationLimit && history.len() >= MOST_RESCALINGS / 4;
            history.extend(summary.history.pop());
            x.clone_from(&summary.x);
            if !is_still && !is_hopeless && history.len() < MOST_ROUNDS {
                continue;
            }
            if let Some(row) = bad_row {
                let cause = format!(
                    "at the estimates the model's sigma is not above zero, first in row {}",
                    self.sample.rows[row]
                );
                return Err(Diagnostic::error(
                    cause,
                    "bound the unknowns, or give the sigma a floor with MAX",
                ));
            }
            let stop = if is_still || is_hopeless { summary.stop } else { Stop::Unsettled };
            return Ok((Summary { history, stop, ..summary }, weights));
        }
    }

    /// The minimum near `start`, with whatever reweighting it needs. Nothing unless it converges.
    pub fn refit(&self, options: FitOptions, start: &[f64], settings: &Settings) -> Option<Summary> {
        let summary = match self.is_adaptive(options) {
            true => self.reweight(options, start, settings).ok()?.0,
            false => self.fresh().minimise(start, settings)?,
        };
        summary.converged().then_some(summary)
    }
}
