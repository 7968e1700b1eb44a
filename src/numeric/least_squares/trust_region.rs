//! One descent: trust-region steps while the sum of squares can judge them, then finishing steps.

use super::bfgs::Secants;
use super::{Analysis, Iterate, Metric, Problem, Settings, Stop, Summary, gradient_sampling, step};
use crate::numeric::qr::Triangle;
use crate::process::progress;
use nalgebra::DVector;

/// An offset below this share of the residuals counts as converged.
const CONVERGED: f64 = 1e-8;
/// Below this share, the estimates are far nearer the minimum than their errors, and the finish begins.
const NEAR: f64 = 1e-4;
/// A bound that is met within this share of a step holds from its start.
const HAIR: f64 = 1e-6;

struct Point {
    x: DVector<f64>,
    triangle: Triangle,
    /// The unknowns that no bound holds, and what the data say of them.
    free: Vec<usize>,
    analysis: Analysis,
}

impl Point {
    fn new(x: DVector<f64>, triangle: Triangle, settings: &Settings, accuracy: f64) -> Self {
        let downhill = triangle.gradient();
        let free: Vec<usize> = (0..x.len()).filter(|&j| !is_blocked(settings, &x, j, downhill[j])).collect();
        let narrower = (free.len() < x.len()).then(|| triangle.select(&free));
        let analysis = Analysis::new(narrower.as_ref().unwrap_or(&triangle), accuracy);
        Self { x, triangle, free, analysis }
    }

    fn squares(&self) -> f64 {
        self.triangle.sum_of_squares()
    }

    fn iterate(&self) -> Iterate {
        Iterate { x: self.x.as_slice().to_vec(), sum_of_squares: self.squares() }
    }
}

fn is_blocked(settings: &Settings, x: &DVector<f64>, j: usize, direction: f64) -> bool {
    (x[j] <= settings.lower[j] && direction <= 0.0) || (x[j] >= settings.upper[j] && direction >= 0.0)
}

/// A step in some unknowns as a step in all.
fn spread(step: &DVector<f64>, free: &[usize], unknowns: usize) -> DVector<f64> {
    let mut all = DVector::zeros(unknowns);
    free.iter().zip(step).for_each(|(&j, &value)| all[j] = value);
    all
}

struct Descent<'a> {
    problem: &'a mut dyn Problem,
    settings: &'a Settings,
    metric: Metric,
    point: Point,
    scale: DVector<f64>,
    radius: f64,
    /// The likely length of the errors in the calculated values.
    noise: f64,
    /// Whether Gauss-Newton steps converge so slowly that second derivatives pay.
    slow: bool,
    secants: &'a mut Secants,
    evaluations: usize,
}

/// `secants` are those of an earlier descent to near the start, if there was one.
pub fn run(
    problem: &mut dyn Problem,
    start: DVector<f64>,
    triangle: Triangle,
    settings: &Settings,
    metric: Metric,
    boldness: f64,
    secants: &mut Secants,
) -> Summary {
    let scale = DVector::zeros(start.len());
    let point = Point::new(start, triangle, settings, problem.accuracy());
    let mut descent = Descent {
        problem,
        settings,
        metric,
        point,
        scale,
        radius: 0.0,
        noise: 0.0,
        slow: !secants.is_empty(),
        secants,
        evaluations: 0,
    };
    descent.rescale();
    descent.radius = boldness * descent.first_radius();
    let mut history = vec![descent.point.iterate()];
    let stop = loop {
        if descent.is_finished() {
            break Stop::Converged;
        }
        if descent.is_crawling() {
            break Stop::ToleranceUnreachable;
        }
        if history.len() > settings.most_iterations {
            break if descent.is_within(CONVERGED) { Stop::Converged } else { Stop::IterationLimit };
        }
        let finishing = descent.is_near() && descent.finishing_step();
        let is_stuck = !finishing && (descent.is_within(CONVERGED) || !descent.trust_region_step());
        if is_stuck && let Err(stop) = descent.leave_standstill() {
            break stop;
        }
        descent.rescale();
        progress::step(|| {
            format!("iteration {}, sum of squares {:.5E}", history.len(), descent.point.squares())
        });
        history.push(descent.point.iterate());
    };
    descent.summary(stop, history)
}

impl Descent<'_> {
    fn rescale(&mut self) {
        let norms = self.point.triangle.column_norms();
        let x = &self.point.x;
        let reach = norms.component_mul(x).amax();
        let length = self.point.squares().sqrt();
        let magnitude = self.problem.magnitude();
        // Terms that cancel, and the last bit of a large unknown, add to the rounding. Only so much is
        // excused, or unknowns that run off together would pass for converged.
        let cancellation = (f64::EPSILON * reach).min(2e-4 * length);
        self.noise = (self.problem.accuracy() * (magnitude + reach.min(1e6 * magnitude))).max(cancellation);
        for (j, scale) in self.scale.iter_mut().enumerate() {
            *scale = match self.metric {
                Metric::Natural => 1.0,
                Metric::Columns => scale.max(norms[j]),
                // An unknown near zero may change by as much as would explain a hundredth of the residuals.
                Metric::Relative if x[j] == 0.0 => norms[j] / length,
                Metric::Relative => {
                    (1.0 / x[j].abs()).min(if *scale > 0.0 { 1.2 * *scale } else { f64::MAX })
                }
            };
        }
    }

    fn first_radius(&self) -> f64 {
        match self.metric {
            Metric::Natural | Metric::Relative => 1.0,
            Metric::Columns => match self.scale.component_mul(&self.point.x).norm() {
                0.0 => self.point.squares().sqrt(),
                size => size.max(1e-6 * self.point.squares().sqrt()),
            },
        }
    }

    fn threshold(&self, share: f64) -> f64 {
        share * self.point.squares().sqrt() + 10.0 * self.noise
    }

    fn is_within(&self, share: f64) -> bool {
        self.point.analysis.offset() <= self.threshold(share)
    }

    /// How much the sum of squares may change by rounding alone.
    fn rounding(&self) -> f64 {
        4.0 * self.noise * (self.point.squares().sqrt() + self.noise)
    }

    fn is_near(&self) -> bool {
        self.is_within(NEAR) || self.point.analysis.offset().powi(2) <= 100.0 * self.rounding()
    }

    /// Whether the tolerance is met, or the next step would change no digit that can be trusted.
    fn is_finished(&self) -> bool {
        let Point { x, free, analysis, .. } = &self.point;
        let digits = (100.0 * self.problem.accuracy()).max(1e-12);
        let negligible = |(&j, step): (&usize, &f64)| {
            step.abs() <= digits * if self.settings.natural_scale { 1.0 } else { x[j].abs() }
        };
        analysis.offset() <= self.settings.tolerance * self.point.squares().sqrt()
            || self.is_within(CONVERGED) && free.iter().zip(&analysis.step()).all(negligible)
    }

    /// Whether the steps shrink slowly, and would change the sum of squares by less than an integration's error.
    fn is_crawling(&self) -> bool {
        let is_lost = self.point.analysis.offset().powi(2) <= self.rounding();
        self.is_integrated() && self.slow && is_lost && self.is_within(NEAR / 40.0)
    }

    /// Whether the calculated values have errors far above rounding. Such a problem gives no curvature.
    fn is_integrated(&self) -> bool {
        self.problem.accuracy() > 1e3 * f64::EPSILON
    }

    /// Takes a step where the usual ones fail, or says why the descent ends.
    fn leave_standstill(&mut self) -> Result<(), Stop> {
        if self.is_within(CONVERGED) {
            Err(Stop::Converged)
        } else if self.is_within(NEAR / 10.0) {
            Err(Stop::ToleranceUnreachable)
        } else if self.problem.is_rough() {
            self.corner_step()
        } else {
            Err(Stop::NoProgress)
        }
    }

    fn clamped(&self, step: &DVector<f64>) -> DVector<f64> {
        let Settings { lower, upper, .. } = self.settings;
        DVector::from_fn(step.len(), |j, _| (self.point.x[j] + step[j]).clamp(lower[j], upper[j]))
    }

    fn evaluate(&mut self, x: DVector<f64>) -> Option<Point> {
        if x == self.point.x || x.iter().any(|x| !x.is_finite()) {
            return None;
        }
        self.evaluations += 1;
        let triangle = self.settings.linearise(self.problem, x.as_slice())?;
        Some(Point::new(x, triangle, self.settings, self.problem.accuracy()))
    }

    /// Takes a Newton or Gauss-Newton step if it lowers the gradient. Near a minimum the sum of squares
    /// changes by less than its own rounding, so it can only veto.
    fn finishing_step(&mut self) -> bool {
        let free = self.point.free.clone();
        let does_curvature_pay = self.slow || self.problem.is_curvature_cheap();
        let curvature = does_curvature_pay.then(|| self.problem.curvature(self.point.x.as_slice())).flatten();
        let curvature = curvature.map(|all| all.select_rows(&free).select_columns(&free));
        let analysis = &self.point.analysis;
        let newton = curvature.filter(|s| analysis.is_minimum(s)).and_then(|s| analysis.newton_step(&s));
        let offset = analysis.offset();
        let downhill = self.point.triangle.gradient();
        let mut step = newton.unwrap_or_else(|| self.secants.step(&free, analysis, &downhill));
        // With large residuals a whole Gauss-Newton step can overshoot.
        let shortenings = if offset <= self.noise { &[0.0][..] } else { &[0.5, 0.25, 0.0] };
        for shortening in shortenings {
            let Some(trial) = self.evaluate(self.clamped(&spread(&step, &free, self.scale.len()))) else {
                break;
            };
            self.slow |= trial.analysis.offset() > 0.05 * offset && offset > 100.0 * self.noise;
            let has_learnt = self.slow
                && self.is_integrated()
                && self.secants.add(
                    &free,
                    &(&trial.x - &self.point.x),
                    &(&downhill - trial.triangle.gradient()),
                );
            let ceiling = self.point.squares() * (1.0 + 1e-12) + self.rounding();
            if trial.analysis.offset() < 0.98 * offset && trial.squares() <= ceiling {
                self.point = trial;
                return true;
            }
            step = if has_learnt {
                self.secants.step(&free, &self.point.analysis, &downhill)
            } else {
                step * *shortening
            };
        }
        self.secants.forget();
        false
    }

    /// Shrinks the region until a step lowers the sum of squares. False if none does.
    fn trust_region_step(&mut self) -> bool {
        for _ in 0..100 {
            let x = self.proposal();
            let step = &x - &self.point.x;
            let length = step.component_mul(&self.scale).norm();
            let predicted = step::predicted_fall(&self.point.triangle, &step);
            if predicted.is_nan() || predicted <= f64::EPSILON * self.point.squares() {
                return false;
            }
            // A point that cannot be evaluated, or that hides an unknown from the data, is a rejected step.
            let trial = self.evaluate(x).filter(|trial| !self.loses_an_unknown(trial));
            let ratio = trial
                .as_ref()
                .map_or(f64::NEG_INFINITY, |t| (self.point.squares() - t.squares()) / predicted);
            if ratio < 0.25 {
                self.radius = length.min(self.radius) * if ratio < -1.0 { 0.25 } else { 0.5 };
            } else if ratio > 0.75 {
                self.radius = self.radius.max(2.0 * length);
            }
            if let Some(trial) = trial.filter(|_| ratio > 1e-4) {
                self.point = trial;
                return true;
            }
        }
        false
    }

    /// Takes a step along a corner of the sum of squares, or says why there is none.
    fn corner_step(&mut self) -> Result<(), Stop> {
        let free = self.point.free.clone();
        let slope_at =
            |at: &Point, here: &Analysis| here.whitened(&at.triangle.gradient().select_rows(&free));
        let mut slopes = vec![slope_at(&self.point, &self.point.analysis)];
        for _ in 0..2 * free.len() + 4 {
            let mean = gradient_sampling::shortest_mean(&mut slopes).ok_or(Stop::NoProgress)?;
            if mean.norm() <= self.threshold(NEAR / 10.0) {
                return Err(Stop::Corner);
            }
            let step = spread(&self.point.analysis.step_along(&mean), &free, self.scale.len());
            let least = self.threshold(NEAR / 100.0) / mean.norm();
            let beside = self.evaluate(self.clamped(&(&step * least))).ok_or(Stop::NoProgress)?;
            let slope = slope_at(&beside, &self.point.analysis);
            if slope.dot(&mean) > 0.5 * mean.norm_squared() {
                return self.line_step(&step, least).ok_or(Stop::NoProgress);
            }
            slopes.push(slope);
        }
        Err(Stop::NoProgress)
    }

    /// Takes the first fraction of `step`, down to `least`, that lowers the sum of squares.
    fn line_step(&mut self, step: &DVector<f64>, least: f64) -> Option<()> {
        let mut fractions = (0..).map(|k| 0.25f64.powi(k)).take_while(|&fraction| fraction >= least);
        let lower = fractions.find_map(|fraction| {
            self.evaluate(self.clamped(&(step * fraction)))
                .filter(|trial| trial.squares() < self.point.squares())
        })?;
        self.radius = (&lower.x - &self.point.x).component_mul(&self.scale).norm();
        self.point = lower;
        Some(())
    }

    /// Whether, in one step, the data's hold on some unknown falls a millionfold beside the others'.
    fn loses_an_unknown(&self, trial: &Point) -> bool {
        let old = self.point.triangle.column_norms();
        let new = trial.triangle.column_norms();
        let at_bound = |j: usize| self.settings.holds(trial.x.as_slice(), j);
        let exact = trial.squares().sqrt() <= 1e3 * self.noise;
        let shares = || old.iter().zip(&new).filter(|(old, _)| **old > 0.0).map(|(old, new)| new / old);
        let lost = shares().any(|share| share < 1e-6 * shares().fold(0.0, f64::max).min(1.0));
        lost && !exact && !(0..old.len()).any(at_bound)
    }

    /// The best point within the region and the bounds.
    fn proposal(&self) -> DVector<f64> {
        let Point { x, analysis, .. } = &self.point;
        let mut free = self.point.free.clone();
        let mut step = spread(&analysis.step(), &free, x.len());
        if step.component_mul(&self.scale).norm() > 1.1 * self.radius {
            step = self.damped_step(&free);
        }
        // An unknown a hair inside a bound is put on it, or it would cut the step down to nothing.
        let mut edge = x.clone();
        let meets_bound = |step: &DVector<f64>, j: usize| {
            let Settings { lower, upper, .. } = self.settings;
            let bound = if step[j] < 0.0 { lower[j] } else { upper[j] };
            (step[j] != 0.0 && (bound - x[j]) / step[j] <= HAIR).then_some(bound)
        };
        while let Some((index, bound)) = (0..free.len()).find_map(|k| Some((k, meets_bound(&step, free[k])?)))
        {
            edge[free.remove(index)] = bound;
            step = self.damped_step(&free);
        }
        let mut point = self.within_bounds(&step);
        (0..x.len()).filter(|&j| edge[j] != x[j]).for_each(|j| point[j] = edge[j]);
        point
    }

    /// The better of a step's end moved onto the bounds, and the point at which it first meets one.
    fn within_bounds(&self, step: &DVector<f64>) -> DVector<f64> {
        let Point { x, triangle, .. } = &self.point;
        let projected = self.clamped(step);
        let room = |j: usize| if step[j] == 0.0 { 1.0 } else { (projected[j] - x[j]) / step[j] };
        let Some(first) = (0..x.len())
            .filter(|&j| projected[j] != x[j] + step[j])
            .min_by(|&a, &b| room(a).total_cmp(&room(b)))
        else {
            return projected;
        };
        let mut shortened = self.clamped(&(step * room(first)));
        shortened[first] = projected[first];
        let fall = |to: &DVector<f64>| step::predicted_fall(triangle, &(to - x));
        if fall(&projected) >= fall(&shortened) { projected } else { shortened }
    }

    fn damped_step(&self, free: &[usize]) -> DVector<f64> {
        let scale = self.scale.map(|scale| if scale > 0.0 { scale } else { 1.0 });
        let step = step::damped(&self.point.triangle.select_scaled(free, &scale), self.radius);
        spread(&step, free, scale.len()).component_div(&scale)
    }

    fn summary(self, stop: Stop, history: Vec<Iterate>) -> Summary {
        let length = self.point.squares().sqrt().max(f64::MIN_POSITIVE);
        let threshold = self.threshold(CONVERGED.max(self.settings.tolerance)) / length;
        let Point { x, triangle, analysis, .. } = self.point;
        Summary {
            x: x.as_slice().to_vec(),
            triangle,
            stop,
            offset: analysis.offset() / length,
            threshold: threshold.min(1.0),
            history,
            evaluations: self.evaluations,
            full_rank: analysis.undetermined.is_empty(),
        }
    }
}
