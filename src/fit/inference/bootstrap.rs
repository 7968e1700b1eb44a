//! Bootstrap intervals: percentiles of refits to resampled readings.

use super::refitting::{Refitting, in_parallel};
use crate::diagnostic::Diagnostic;
use crate::fit::data::sample::{Observed, Sample};
use crate::fit::objective::Objective;
use crate::numeric::statistics::{NORMAL_95, mean, root_mean_square};
use crate::report::{Fit, Weighting};
use rand_chacha::{ChaCha8Rng, rand_core::SeedableRng};
use rand_distr::{Distribution, StandardNormal, Uniform};

const RESAMPLES: usize = 1000;

/// The sample with each reading's residual drawn from its quantity's `pool`.
fn with_residuals(refitting: &Refitting, pools: &[Vec<f64>], draw: &mut dyn FnMut(usize) -> usize) -> Sample {
    let mut sample = refitting.objective.sample.clone();
    for ((observed, calculated), pool) in sample.observed.iter_mut().zip(refitting.calculated).zip(pools) {
        for row in observed.present().collect::<Vec<_>>() {
            observed.values[row] = calculated[row] + pool[draw(pool.len())] / observed.weight(row);
        }
    }
    sample
}

/// Each quantity's weighted residuals, centred, and widened for what the fit has taken out of them and for
/// Student's t. Absolute sigmas set their size.
fn pools(refitting: &Refitting, fit: &Fit) -> Vec<Vec<f64>> {
    let for_fitting = (fit.observations as f64 / fit.degrees_of_freedom as f64).sqrt();
    let pool = |(observed, calculated): (&Observed, &Vec<f64>)| {
        let residuals: Vec<f64> = observed.residuals(calculated);
        let centre = if refitting.options.loss.is_none() { mean(&residuals) } else { 0.0 };
        let centred: Vec<f64> = residuals.iter().map(|residual| residual - centre).collect();
        let factor = match fit.weighting {
            Weighting::Absolute if refitting.options.loss.is_none() => 1.0 / root_mean_square(&centred),
            _ => for_fitting * fit.interval_factor() / NORMAL_95,
        };
        centred.iter().map(|residual| residual * factor).collect()
    };
    refitting.objective.sample.observed.iter().zip(refitting.calculated).map(pool).collect()
}

/// Moves each prior by an error of its own size, in each experiment that has its own copy of the unknown.
fn redraw_priors(objective: &mut Objective, random: &mut ChaCha8Rng) {
    for prior in &mut objective.priors.all {
        let local = objective.experiments.as_ref().filter(|all| all.local.contains(&prior.unknown));
        let errors = StandardNormal.sample_iter(&mut *random).take(local.map_or(1, |all| all.parts.len()));
        prior.centres = errors.map(|error: f64| prior.centres[0] + prior.sigma * error).collect();
    }
}

/// The low and the high end for each unknown in turn. Residuals are resampled; or whole rows, where a
/// reading's error is not just added to the curve.
pub fn ends(refitting: &Refitting, fit: &Fit, warnings: &mut Vec<Diagnostic>) -> Vec<f64> {
    let Refitting { objective, options, x, .. } = *refitting;
    let pools = pools(refitting, fit);
    let takes_rows =
        refitting.objective.sample.has_modelled_sigmas() || refitting.objective.sample.has_input_sigmas();
    let settings = refitting.settings(1e-4);
    let resampled = |number: usize| {
        objective.deadline.check().ok()?;
        let mut random = ChaCha8Rng::seed_from_u64(number as u64);
        let mut draw = |count: usize| Uniform::new(0, count).map_or(0, |uniform| uniform.sample(&mut random));
        let sample = if takes_rows {
            let length = refitting.objective.sample.rows.len();
            let mut rows: Vec<usize> = (0..length).map(|_| draw(length)).collect();
            rows.sort_unstable();
            refitting.objective.sample.with_rows(&rows)
        } else {
            with_residuals(refitting, &pools, &mut draw)
        };
        let mut again = objective.on(&sample);
        redraw_priors(&mut again, &mut random);
        again.refit(options, x, &settings).filter(|summary| summary.full_rank).map(|summary| summary.x)
    };
    let all: Vec<Vec<f64>> = in_parallel(RESAMPLES, "resamples", resampled).into_iter().flatten().collect();
    if all.len() < RESAMPLES * 39 / 40 && !objective.deadline.has_passed() {
        let cause = format!(
            "{} of {RESAMPLES} resamples could not be fitted, so the intervals may be too narrow",
            RESAMPLES - all.len()
        );
        warnings.push(Diagnostic::warning(
            cause,
            "try INTERVALS='PROFILE', which shows an end that does not exist",
        ));
    }
    let ends = |j: usize| {
        let mut values: Vec<f64> = all.iter().map(|x| x[j]).collect();
        values.sort_by(f64::total_cmp);
        let tail = values.len() / 40;
        if values.len() < RESAMPLES / 2 {
            [f64::NAN; 2]
        } else {
            let widened = |end: f64| end + (end - x[j]) * (refitting.widening(fit, j) - 1.0);
            [values[tail], values[values.len() - 1 - tail]]
                .map(|end| widened(end).clamp(settings.lower[j], settings.upper[j]))
        }
    };
    (0..x.len()).flat_map(ends).collect()
}
