//! Fits whose weights or readings depend on the answer. Each is an ordinary fit of a sample that is held during a
//! descent and renewed until it settles:
//!
//! - sigmas from the model are taken at the last estimates;
//! - errors in the inputs move each reading along the curve's tangent to its nearest point, and widen its sigma
//!   (Britt and Luecke, "The estimation of parameters in nonlinear, implicit models", 1973);
//! - a robust loss lowers the weights of large residuals.

use super::Refit;
use crate::deck::binding::questions::FitOptions;
use crate::deck::select::sample::Sample;
use crate::diagnostic::{Diagnostic, Result};
use crate::numeric::least_squares::{self, Settings, Stop, Summary};
use crate::numeric::statistics::median;
use crate::report::Loss;
use nalgebra::DVector;

const MOST_RENEWALS: usize = 500;
/// A scale that comes from the residuals is held after so many, so that the fit has one loss to minimise.
const MOST_RESCALINGS: usize = 40;

/// Readings and weights, with the values that the model gives there.
pub struct Weighed {
    pub sample: Sample,
    pub calculated: Vec<Vec<f64>>,
}

pub struct Settled {
    /// Its triangle is that from which the errors follow.
    pub summary: Summary,
    /// With the final sigmas, but not the loss's weights.
    pub weighed: Weighed,
    pub scale: Option<f64>,
}

impl Loss {
    /// The scale, in standard deviations, at which it keeps 95% of the efficiency on normal noise.
    fn tuning(self) -> f64 {
        if self == Self::Huber { 1.345 } else { 2.385 }
    }

    /// The weight of a residual of `u` scales, and the slope of u times that weight.
    fn weight_and_slope(self, u: f64) -> (f64, f64) {
        match self {
            Self::Huber if u.abs() <= 1.0 => (1.0, 1.0),
            Self::Huber => (1.0 / u.abs(), 0.0),
            Self::Cauchy => (1.0 / (1.0 + u * u), (1.0 - u * u) / (1.0 + u * u).powi(2)),
        }
    }
}

impl Weighed {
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

    /// The sample with each reading and its weight changed, given its weighted residual.
    fn changed(&self, change: impl Fn(f64, &mut f64, &mut f64)) -> Sample {
        let mut sample = self.sample.clone();
        for (observed, calculated) in sample.observed.iter_mut().zip(&self.calculated) {
            observed.weights.resize(calculated.len(), 1.0);
            let rows = observed.values.iter_mut().zip(&mut observed.weights).zip(calculated);
            for ((value, weight), calculated) in rows.filter(|((value, _), _)| !value.is_nan()) {
                change((*value - calculated) * *weight, value, weight);
            }
        }
        sample
    }

    /// The sample with the loss's weights.
    fn lightened(&self, loss: Loss, scale: f64) -> Sample {
        self.changed(|residual, _, weight| *weight *= loss.weight_and_slope(residual / scale).0.sqrt())
    }

    /// Readings whose plain fit has the robust one's estimates, and Huber's errors for them (Street, Carroll and
    /// Ruppert, "A note on computing robust regression estimates via iteratively reweighted least squares", 1988).
    fn tamed(&self, loss: Loss, scale: f64) -> Sample {
        let slopes: f64 = self.residuals().map(|residual| loss.weight_and_slope(residual / scale).1).sum();
        let mean_slope = (slopes / self.sample.observations() as f64).max(0.05);
        self.changed(|residual, value, weight| {
            *value += residual / *weight * (loss.weight_and_slope(residual / scale).0 / mean_slope - 1.0)
        })
    }
}

struct Renewal<'a> {
    model: &'a dyn Refit,
    sample: &'a Sample,
    /// How far each input has been moved from its readings, and the last such move.
    shifts: Vec<Vec<f64>>,
    moves: Vec<Vec<f64>>,
    /// The root mean square of the last moves, in sigmas.
    unrest: f64,
    /// A row at which the model's last sigma was not above zero.
    bad_sigma: Option<usize>,
}

impl Renewal<'_> {
    fn weigh(&mut self, x: &[f64]) -> Result<Weighed> {
        let mut sample = self.sample.clone();
        for (input, shifts) in sample.inputs.iter_mut().zip(&self.shifts) {
            input.iter_mut().zip(shifts).for_each(|(input, shift)| *input += shift);
        }
        let calculated = self.model.on(&sample).values(x)?;
        if sample.has_modelled_sigmas() {
            let sigmas = self.model.on(&sample).sigmas(x)?;
            self.take_sigmas(&mut sample, sigmas);
        }
        if sample.has_input_sigmas() {
            self.follow_tangents(&mut sample, &calculated[0], x)?;
        }
        Ok(Weighed { sample, calculated })
    }

    /// On the way, a sigma that is not above zero counts as the least that is.
    fn take_sigmas(&mut self, sample: &mut Sample, all: Vec<Vec<f64>>) {
        self.bad_sigma = None;
        for (observed, sigmas) in sample.observed.iter_mut().zip(all).filter(|pair| pair.0.has_modelled_sigma)
        {
            let is_good = |sigma: &f64| *sigma > 0.0 && sigma.is_finite();
            let least = sigmas.iter().copied().filter(is_good).reduce(f64::min).unwrap_or(1.0);
            self.bad_sigma = self.bad_sigma.or(observed.present().find(|&row| !is_good(&sigmas[row])));
            observed.weights =
                sigmas.iter().map(|sigma| 1.0 / if is_good(sigma) { *sigma } else { least }).collect();
        }
    }

    /// The slope by one input at each row, by a difference over a thousandth of its sigma.
    fn slopes(&self, sample: &Sample, input: usize, calculated: &[f64], x: &[f64]) -> Result<Vec<f64>> {
        let sigmas = &self.sample.input_sigmas[input];
        let beside = |step: f64| {
            let mut moved = sample.clone();
            moved.inputs[input].iter_mut().zip(sigmas).for_each(|(input, sigma)| *input += step * sigma);
            let values = self.model.on(&moved).values(x)?.swap_remove(0);
            Ok((moved.inputs.swap_remove(input), values))
        };
        let sides: [Result<(Vec<f64>, Vec<f64>)>; 2] = [-1e-3, 1e-3].map(beside);
        let [below, above] = sides;
        let sides = [below?, above?];
        let slope = |row: usize| {
            // At the edge of the model's domain one side must do.
            let here = (sample.inputs[input][row], calculated[row]);
            let [low, high] = sides
                .each_ref()
                .map(|(at, values)| if values[row].is_finite() { (at[row], values[row]) } else { here });
            if high.0 == low.0 { 0.0 } else { (high.1 - low.1) / (high.0 - low.0) }
        };
        Ok((0..sigmas.len()).map(slope).collect())
    }

    fn follow_tangents(&mut self, sample: &mut Sample, calculated: &[f64], x: &[f64]) -> Result<()> {
        let sigmas = &self.sample.input_sigmas;
        let loose: Vec<usize> = (0..sigmas.len()).filter(|&input| !sigmas[input].is_empty()).collect();
        let slopes = loose
            .iter()
            .map(|&input| self.slopes(sample, input, calculated, x))
            .collect::<Result<Vec<_>>>()?;
        let observed = &mut sample.observed[0];
        observed.weights.resize(calculated.len(), 1.0);
        let mut squares = 0.0;
        for (row, calculated) in calculated.iter().enumerate() {
            let mut variance = observed.weights[row].powi(-2);
            for (&input, slopes) in loose.iter().zip(&slopes) {
                variance += (slopes[row] * sigmas[input][row]).powi(2);
                observed.values[row] += slopes[row] * self.shifts[input][row];
            }
            observed.weights[row] = 1.0 / variance.sqrt();
            for (&input, slopes) in loose.iter().zip(&slopes).filter(|(input, _)| sigmas[**input][row] > 0.0)
            {
                let nearest =
                    slopes[row] * sigmas[input][row].powi(2) * (observed.values[row] - calculated) / variance;
                let change = nearest - self.shifts[input][row];
                let last = std::mem::replace(&mut self.moves[input][row], change);
                // Where the curve bends sharply, whole moves would swing to and fro.
                self.shifts[input][row] +=
                    if change * last < -0.25 * last * last { change / 3.0 } else { change };
                squares += (change / sigmas[input][row]).powi(2);
            }
        }
        self.unrest = (squares / calculated.len() as f64).sqrt();
        Ok(())
    }
}

/// Whether a descent from `start` changed the calculated values by nothing that matters.
fn has_stayed(summary: &Summary, start: &[f64], noise: f64) -> bool {
    let step = DVector::from_column_slice(&summary.x) - DVector::from_column_slice(start);
    (summary.triangle.factor() * step).norm() <= 1e-8 * summary.triangle.sum_of_squares().sqrt() + noise
}

/// Fits `sample` from `start` in the deck's manner.
pub fn settle(
    model: &dyn Refit,
    sample: &Sample,
    options: FitOptions,
    start: &[f64],
    settings: &Settings,
) -> Result<Settled> {
    let zeros: Vec<Vec<f64>> = sample.input_sigmas.iter().map(|sigmas| vec![0.0; sigmas.len()]).collect();
    let mut renewal =
        Renewal { model, sample, shifts: zeros.clone(), moves: zeros, unrest: 0.0, bad_sigma: None };
    let lost = || {
        Diagnostic::error(
            "the model cannot be evaluated where the renewed weights lead",
            "check the sigmas, and start nearer the answer",
        )
    };
    let mut x = start.to_vec();
    let mut scale = options.scale;
    let mut history = Vec::new();
    loop {
        let weighed = renewal.weigh(&x)?;
        if let Some(loss) =
            options.loss.filter(|_| options.scale.is_none() && history.len() <= MOST_RESCALINGS)
        {
            let deviation = weighed.median_residual() / 0.6745;
            scale = Some(loss.tuning() * deviation.max(1e-14 * weighed.sample.magnitude()).max(1e-300));
        }
        let robust = options.loss.zip(scale);
        let lightened = robust.map(|(loss, scale)| weighed.lightened(loss, scale));
        let held = lightened.as_ref().unwrap_or(&weighed.sample);
        // A rough step is enough until the sample has settled.
        let is_rough = history.is_empty() || renewal.unrest > 1e-3;
        let descent = Settings { tolerance: if is_rough { 1e-4 } else { 1e-9 }, ..settings.clone() };
        let mut summary = least_squares::solve(&mut *model.on(held), &x, &descent).ok_or_else(lost)?;
        let noise = 100.0 * model.accuracy() * held.magnitude();
        let is_still = !is_rough && renewal.unrest <= 1e-6 && has_stayed(&summary, &x, noise);
        history.extend(summary.history.pop());
        x.clone_from(&summary.x);
        if !is_still && history.len() < MOST_RENEWALS {
            continue;
        }
        if let Some(row) = renewal.bad_sigma {
            let cause = format!(
                "at the estimates the model's sigma is not above zero, first in row {}",
                sample.rows[row]
            );
            return Err(Diagnostic::error(cause, "bound the unknowns, or give the sigma a floor with MAX"));
        }
        if let Some((loss, scale)) = robust {
            summary.triangle =
                settings.linearise(&mut *model.on(&weighed.tamed(loss, scale)), &x).ok_or_else(lost)?;
        }
        let stop = if is_still { summary.stop } else { Stop::Unsettled };
        return Ok(Settled { summary: Summary { history, stop, ..summary }, weighed, scale });
    }
}

/// As [`settle`], or a plain descent if nothing is to be renewed. Nothing unless it converges.
pub fn refit(
    model: &dyn Refit,
    sample: &Sample,
    options: FitOptions,
    start: &[f64],
    settings: &Settings,
) -> Option<Summary> {
    let summary = match options.renews(sample) {
        true => settle(model, sample, options, start, settings).ok()?.summary,
        false => least_squares::solve(&mut *model.on(sample), start, settings)?,
    };
    summary.converged().then_some(summary)
}
