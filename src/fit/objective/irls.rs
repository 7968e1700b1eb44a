//! Iteratively reweighted least squares, for what depends on the answer: sigmas that are fitted or come from the model,
//! errors in the inputs, the scale of a loss and the weight of the priors.
//! Each is held during a descent, and found again at its end until nothing changes.

use super::Objective;
use super::errors_in_variables::InputShifts;
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::data::options::FitOptions;
use crate::fit::data::sample::Sample;
use crate::fit::model::Wanted;
use crate::numeric::least_squares::{Problem, Settings, Stop, Summary};
use crate::numeric::statistics::{median, root_mean_square, scatter};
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
    /// What each quantity's sigmas were multiplied by, if they are fitted.
    pub factors: Vec<f64>,
    /// That of the weighted readings, if priors are weighed against it.
    pub scatter: Option<f64>,
}

impl Weights {
    pub fn new(sample: Sample, calculated: Vec<Vec<f64>>, robust: Option<Robust>) -> Self {
        Self { sample, calculated, robust, factors: Vec::new(), scatter: None }
    }

    /// Scales each quantity's sigmas to its residuals, as maximum likelihood does; or under a loss, to their median.
    fn fit_sigmas(&mut self, is_robust: bool) {
        for (observed, calculated) in self.sample.observed.iter_mut().zip(&self.calculated) {
            // An exact fit must leave a weight that is finite.
            let least = 1e-13 * root_mean_square(&observed.residuals(&vec![0.0; calculated.len()]));
            let found = scatter(&observed.residuals(calculated), is_robust).max(least);
            let factor = if found > 0.0 { found } else { 1.0 };
            observed.weights = (0..calculated.len()).map(|row| observed.weight(row) / factor).collect();
            self.factors.push(factor);
        }
    }

    /// The standard deviation of a fit with so many degrees of `freedom`, which is never quite zero.
    fn deviation(&self, freedom: usize) -> f64 {
        let weight =
            |residual: f64| self.robust.map_or(1.0, |Robust { loss, scale }| loss.weight(residual / scale));
        let squares: f64 = self.residuals().map(|residual| (residual * weight(residual)).powi(2)).sum();
        (squares.sqrt() / self.mean_slope()).max(1e-9 * self.sample.magnitude())
            / (freedom.max(1) as f64).sqrt()
    }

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
            || options.fits_sigmas
            || self.priors.is_provisional
    }

    pub fn under<'b>(&self, weights: &'b Weights) -> Objective<'b>
    where
        'a: 'b,
    {
        // A loss bends less than a sum of squares, so the priors must too.
        let held = weights.scatter.map(|scatter| self.priors.held_at(scatter * weights.mean_slope().sqrt()));
        Objective {
            robust: weights.robust,
            priors: held.unwrap_or_else(|| self.priors.clone()),
            ..self.on(&weights.sample)
        }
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
            let mut weights = Weights::new(sample, calculated, robust);
            if options.fits_sigmas {
                weights.fit_sigmas(options.loss.is_some());
            }
            if let Some(loss) =
                options.loss.filter(|_| self.robust.is_none() && history.len() <= MOST_RESCALINGS)
            {
                let deviation = (weights.median_residual() / 0.6745).max(1e-14 * weights.sample.magnitude());
                weights.robust = Some(Robust { loss, scale: loss.tuning() * deviation.max(1e-300) });
            }
            let rescaling =
                robust.zip(weights.robust).map_or(0.0, |(old, new)| (new.scale / old.scale - 1.0).abs());
            robust = weights.robust;
            let rows = self.sample.observations() + self.priors.count(self.experiments.as_deref());
            weights.scatter =
                self.priors.is_provisional.then(|| weights.deviation(rows.saturating_sub(x.len())));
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
