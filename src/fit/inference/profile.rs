//! Profile likelihood intervals: each ends where the least objective with its unknown held has risen enough.
//!
//! Sigmas that move, the scale of a loss and the weight of the priors are held as they are at the estimates. Under a loss the rise is that
//! of Hampel's tau test, which allows for the loss bending less than a sum of squares.

use super::refitting::{Refitting, in_parallel};
use crate::fit::data::options::FitOptions;
use crate::fit::objective::Objective;
use crate::fit::objective::irls::Weights;
use crate::report::{Fit, Weighting};

/// A profile that has not risen enough within so many of the usual half-widths has no end.
const FURTHEST: f64 = 1e6;
/// An end is given up after so many points of its profile at which no fit converges.
const MOST_FAILURES: usize = 6;

/// A point of a profile. Its height is 0 at the minimum and 1 at the interval's end, and nearly linear between.
struct Rung {
    x: Vec<f64>,
    distance: f64,
    height: f64,
}

struct Profile<'a> {
    refitting: &'a Refitting<'a>,
    fit: &'a Fit,
    objective: Objective<'a>,
    options: FitOptions,
}

/// The low and the high end for each unknown in turn.
pub fn ends(refitting: &Refitting, fit: &Fit) -> Vec<f64> {
    let Refitting { objective, weights, x, .. } = *refitting;
    let mut sample = objective.sample.clone();
    let mut options = refitting.options;
    if let Some(weights) = weights.filter(|_| !sample.has_input_sigmas()) {
        options.fits_sigmas = false;
        sample.observed.clone_from(&weights.sample.observed);
        sample.observed.iter_mut().for_each(|observed| observed.has_modelled_sigma = false);
    }
    let held = weights.map_or_else(|| objective.fresh(), |weights| objective.under(weights));
    let profile = Profile { refitting, fit, objective: held.on(&sample), options };
    in_parallel(2 * x.len(), "ends of profiles", |k| profile.end(k / 2, [-1.0, 1.0][k % 2]))
}

impl Profile<'_> {
    /// The best fit with unknown j held at `value`, from the point `near`.
    fn held(&self, near: &[f64], j: usize, value: f64) -> Option<(Vec<f64>, f64)> {
        let mut settings = self.refitting.settings(1e-6);
        settings.lower[j] = value;
        settings.upper[j] = value;
        let covariance = |k: usize| Some(*self.fit.covariance.get(k)?.get(j)?);
        let following = |k: usize| {
            Some(covariance(k)? / covariance(j)? * (value - near[j])).filter(|step| step.is_finite())
        };
        let start = |share: f64| -> Vec<f64> {
            let moved = |k: usize| near[k] + share * following(k).unwrap_or(0.0);
            (0..near.len()).map(|k| moved(k).clamp(settings.lower[k], settings.upper[k])).collect()
        };
        let summary = [1.0, 0.0]
            .into_iter()
            .find_map(|share| self.objective.refit(self.options, &start(share), &settings))?;
        Some((summary.x, summary.triangle.sum_of_squares()))
    }

    /// Where the profile of unknown j has risen enough on this `side`; or its bound, or NaN.
    fn end(&self, j: usize, side: f64) -> f64 {
        let Self { refitting: Refitting { x, settings, least, weights, .. }, fit, .. } = *self;
        let variance = if fit.weighting == Weighting::Absolute { 1.0 } else { fit.variance() };
        let width = fit.interval_factor() * self.refitting.widening(fit, j);
        let rise = width.powi(2) * variance * weights.map_or(1.0, Weights::mean_slope);
        if rise.is_nan() || rise == 0.0 {
            return x[j] + rise;
        }
        let bound = if side < 0.0 { settings.lower[j] } else { settings.upper[j] };
        let room = (bound - x[j]).abs();
        let usual = Some(width * fit.parameters[j].std_error).filter(|usual| *usual > 0.0);
        let usual = usual.unwrap_or(1e-2 * x[j].abs().max(1e-3));
        let mut inner = Rung { x: x.to_vec(), distance: 0.0, height: 0.0 };
        let mut outer: Option<Rung> = None;
        let mut distance = usual.min(room);
        let mut failures = 0;
        for attempt in 0..100 {
            let value = if distance == room { bound } else { x[j] + side * distance };
            let found = self.held(&inner.x, j, value);
            failures += usize::from(found.is_none());
            if failures > MOST_FAILURES {
                break;
            }
            let height = |squares: f64| ((squares - least).max(0.0) / rise).sqrt();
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
}
