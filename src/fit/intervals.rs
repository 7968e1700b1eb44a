//! The 95% intervals that are found by fitting again: along each unknown's profile, or to resampled readings.

use super::Refit;
use super::renewal::refit;
use crate::deck::binding::questions::FitOptions;
use crate::deck::select::sample::{Observed, Sample};
use crate::diagnostic::Diagnostic;
use crate::numeric::least_squares::Settings;
use crate::numeric::statistics::{NORMAL_95, mean, root_mean_square};
use crate::process::progress;
use crate::report::{Case, Fit, Intervals, Status, Weighting};
use rand_chacha::{ChaCha8Rng, rand_core::SeedableRng};
use rand_distr::{Distribution, Uniform};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

const RESAMPLES: usize = 1000;
/// A profile that has not risen enough within so many of the usual half-widths has no end.
const FURTHEST: f64 = 1e6;
/// An end is given up after so many points of its profile at which no fit converges.
const MOST_FAILURES: usize = 6;
/// A refit starts beside its answer, so one that needs more is running away.
const MOST_ITERATIONS: usize = 100;

/// A fit that can be made again.
pub struct Refitting<'a> {
    pub model: &'a dyn Refit,
    pub sample: &'a Sample,
    pub options: FitOptions,
    pub settings: &'a Settings,
}

/// A point of a profile. Its height is 0 at the minimum and 1 at the interval's end, and nearly linear between.
struct Rung {
    x: Vec<f64>,
    distance: f64,
    height: f64,
}

/// Does the jobs on all cores, and gives their results in order.
fn in_parallel<T: Send>(count: usize, what: &str, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let done = AtomicU64::new(1);
    let counted = |index: usize| {
        let result = job(index);
        let position = done.fetch_add(1, Ordering::Relaxed);
        progress::tell(|| format!("{position} of {count} {what}"));
        result
    };
    (0..count).into_par_iter().map(counted).collect()
}

impl Refitting<'_> {
    /// Replaces the usual intervals of a case that is `ok`, if the deck asks for others.
    pub fn give_intervals(&self, case: &mut Case) {
        let Some(fit) = case.fit.as_mut().filter(|_| case.status == Status::Ok) else { return };
        let x: Vec<f64> = fit.parameters.iter().map(|parameter| parameter.value).collect();
        let ends = match self.options.intervals {
            Intervals::Usual => return,
            Intervals::Profile => in_parallel(2 * x.len(), "ends of profiles", |k| {
                self.profile_end(fit, &x, k / 2, [-1.0, 1.0][k % 2])
            }),
            Intervals::Bootstrap => self.bootstrap(fit, &x, &mut case.warnings),
        };
        fit.intervals = self.options.intervals;
        for (parameter, ends) in fit.parameters.iter_mut().zip(ends.chunks(2)) {
            parameter.interval = [ends[0], ends[1]];
        }
    }

    fn settings(&self, tolerance: f64) -> Settings {
        Settings { tolerance, most_iterations: MOST_ITERATIONS, ..self.settings.clone() }
    }

    /// The best fit with unknown j held at `value`, from the point `near`.
    fn held(&self, fit: &Fit, near: &[f64], j: usize, value: f64) -> Option<(Vec<f64>, f64)> {
        let mut settings = self.settings(1e-6);
        settings.lower[j] = value;
        settings.upper[j] = value;
        let following = |k: usize| fit.covariance[k][j] / fit.covariance[j][j] * (value - near[j]);
        let start = |share: f64| -> Vec<f64> {
            let moved = |k: usize| {
                near[k] + Some(share * following(k)).filter(|step| step.is_finite()).unwrap_or(0.0)
            };
            (0..near.len()).map(|k| moved(k).clamp(settings.lower[k], settings.upper[k])).collect()
        };
        let summary = [1.0, 0.0]
            .into_iter()
            .find_map(|share| refit(self.model, self.sample, self.options, &start(share), &settings))?;
        Some((summary.x, summary.triangle.sum_of_squares()))
    }

    /// Where the profile of unknown j has risen enough on this `side`; or its bound, or NaN.
    fn profile_end(&self, fit: &Fit, x: &[f64], j: usize, side: f64) -> f64 {
        let variance = if fit.weighting == Weighting::Absolute { 1.0 } else { fit.variance() };
        let rise = fit.interval_factor().powi(2) * variance;
        if rise.is_nan() || rise == 0.0 {
            return x[j] + rise;
        }
        let bound = if side < 0.0 { self.settings.lower[j] } else { self.settings.upper[j] };
        let room = (bound - x[j]).abs();
        let usual = Some(fit.interval_factor() * fit.parameters[j].std_error).filter(|usual| *usual > 0.0);
        let usual = usual.unwrap_or(1e-2 * x[j].abs().max(1e-3));
        let mut inner = Rung { x: x.to_vec(), distance: 0.0, height: 0.0 };
        let mut outer: Option<Rung> = None;
        let mut distance = usual.min(room);
        let mut failures = 0;
        for attempt in 0..100 {
            let value = if distance == room { bound } else { x[j] + side * distance };
            let found = self.held(fit, &inner.x, j, value);
            failures += usize::from(found.is_none());
            if failures > MOST_FAILURES {
                break;
            }
            let height = |squares: f64| ((squares - fit.sum_of_squares).max(0.0) / rise).sqrt();
            let rung = found.map_or(Rung { x: vec![], distance, height: f64::NAN }, |(x, squares)| Rung {
                x,
                distance,
                height: height(squares),
            });
            if (rung.height - 1.0).abs() < 1e-7 || rung.height < 1.0 && distance == room {
                return value;
            }
            let slope = (rung.height - inner.height) / (rung.distance - inner.distance);
            let secant = distance + (1.0 - rung.height) / slope;
            if rung.height < 1.0 {
                inner = rung
            } else {
                outer = Some(rung)
            }
            distance = match &outer {
                Some(outer) if outer.distance - inner.distance <= 1e-9 * outer.distance => {
                    return if outer.height.is_nan() { f64::NAN } else { value };
                }
                Some(outer) if secant > inner.distance && secant < outer.distance && attempt % 4 != 3 => {
                    secant
                }
                Some(outer) => (inner.distance + outer.distance) / 2.0,
                None if distance > FURTHEST * usual => break,
                None => if secant > distance { secant.min(3.0 * distance) } else { 3.0 * distance }.min(room),
            };
        }
        f64::NAN
    }

    /// The sample with each reading's residual drawn from its quantity's `pool`.
    fn with_residuals(
        &self,
        calculated: &[Vec<f64>],
        pools: &[Vec<f64>],
        draw: &mut dyn FnMut(usize) -> usize,
    ) -> Sample {
        let mut sample = self.sample.clone();
        for ((observed, calculated), pool) in sample.observed.iter_mut().zip(calculated).zip(pools) {
            for row in observed.present().collect::<Vec<_>>() {
                observed.values[row] = calculated[row] + pool[draw(pool.len())] / observed.weight(row);
            }
        }
        sample
    }

    /// Each quantity's weighted residuals, centred, and widened for what the fit has taken out of them and for
    /// Student's t. Absolute sigmas set their size.
    fn pools(&self, fit: &Fit, calculated: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let for_fitting = (fit.observations as f64 / fit.degrees_of_freedom as f64).sqrt();
        let pool = |(observed, calculated): (&Observed, &Vec<f64>)| {
            let residuals: Vec<f64> = observed.residuals(calculated);
            let centre = if self.options.loss.is_none() { mean(&residuals) } else { 0.0 };
            let centred: Vec<f64> = residuals.iter().map(|residual| residual - centre).collect();
            let factor = match fit.weighting {
                Weighting::Absolute if self.options.loss.is_none() => 1.0 / root_mean_square(&centred),
                _ => for_fitting * fit.interval_factor() / NORMAL_95,
            };
            centred.iter().map(|residual| residual * factor).collect()
        };
        self.sample.observed.iter().zip(calculated).map(pool).collect()
    }

    /// The low and the high end for each unknown in turn. Residuals are resampled; or whole rows, where a
    /// reading's error is not just added to the curve.
    fn bootstrap(&self, fit: &Fit, x: &[f64], warnings: &mut Vec<Diagnostic>) -> Vec<f64> {
        let calculated = self.model.on(self.sample).values(x).unwrap_or_default();
        let pools = self.pools(fit, &calculated);
        let takes_rows = self.sample.has_modelled_sigmas() || self.sample.has_input_sigmas();
        let settings = self.settings(1e-4);
        let resampled = |number: usize| {
            let mut random = ChaCha8Rng::seed_from_u64(number as u64);
            let mut draw =
                |count: usize| Uniform::new(0, count).map_or(0, |uniform| uniform.sample(&mut random));
            let sample = if takes_rows {
                let length = self.sample.rows.len();
                let mut rows: Vec<usize> = (0..length).map(|_| draw(length)).collect();
                rows.sort_unstable();
                self.sample.with_rows(&rows)
            } else {
                self.with_residuals(&calculated, &pools, &mut draw)
            };
            refit(self.model, &sample, self.options, x, &settings)
                .filter(|summary| summary.full_rank)
                .map(|summary| summary.x)
        };
        let all: Vec<Vec<f64>> =
            in_parallel(RESAMPLES, "resamples", resampled).into_iter().flatten().collect();
        if all.len() < RESAMPLES * 39 / 40 {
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
                [values[tail], values[values.len() - 1 - tail]]
            }
        };
        (0..x.len()).flat_map(ends).collect()
    }
}
