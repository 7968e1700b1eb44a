//! The one modern least-squares solver: a scaled trust region on a QR factorisation, with bounds
//! (after Moré, "The Levenberg-Marquardt algorithm: implementation and theory", 1978), finished by
//! Newton steps that are judged on the gradient.

mod bfgs;
mod gradient_sampling;
pub mod projection;
mod rank;
mod step;
#[cfg(test)]
mod tests;
mod trust_region;
mod unseen;

pub use rank::Analysis;
pub use unseen::clear_unseen;

use super::qr::Triangle;
use bfgs::Secants;
use nalgebra::{DMatrix, DVector};

pub trait Problem {
    /// The triangle of `[J | r]` at `x`: r is observed less calculated and J the derivatives of the
    /// calculated values, both weighted. Nothing if the model cannot be evaluated there.
    fn linearise(&mut self, x: &[f64]) -> Option<Triangle>;

    /// The sum over the readings of r times the second derivatives of the calculated value, if known.
    /// Some entries may not be finite.
    fn curvature(&mut self, _x: &[f64]) -> Option<DMatrix<f64>> {
        None
    }

    /// Whether it is a true sum of squares, and no robust loss, so that one step solves for linear unknowns.
    fn is_quadratic(&self) -> bool {
        true
    }

    /// Whether [`Self::curvature`] costs much less than an evaluation. If not, it is used only where steps converge slowly.
    fn is_curvature_cheap(&self) -> bool {
        false
    }

    /// The length of the weighted observations, by which rounding errors are judged.
    fn magnitude(&self) -> f64;

    /// The relative error of a calculated value.
    fn accuracy(&self) -> f64 {
        f64::EPSILON
    }

    /// Whether the model branches or chooses, so that the sum of squares may have corners.
    fn is_rough(&self) -> bool {
        false
    }

    /// A far cheaper problem with about the same minimum, on which to come near that. It is asked for after an evaluation.
    fn sketch(&self) -> Option<Box<dyn Problem + '_>> {
        None
    }

    /// A count of the arithmetic done so far, in units of about a nanosecond. It stands in for a clock,
    /// which would make results depend on the machine.
    fn work(&self) -> usize {
        0
    }
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub most_iterations: usize,
    /// Whether a change of 1 is a fair step in every unknown, as with logarithms. If so there is one
    /// descent and no scaling.
    pub natural_scale: bool,
    /// Stop once a step would explain less than this share of the residuals' length.
    /// Zero asks for the last digits.
    pub tolerance: f64,
}

impl Settings {
    pub fn unbounded(unknowns: usize, most_iterations: usize) -> Self {
        let lower = vec![f64::NEG_INFINITY; unknowns];
        let upper = vec![f64::INFINITY; unknowns];
        Self { lower, upper, most_iterations, natural_scale: false, tolerance: 0.0 }
    }

    /// Those of some of the unknowns.
    pub fn select(&self, unknowns: &[usize]) -> Self {
        let [lower, upper] = [&self.lower, &self.upper].map(|all| unknowns.iter().map(|&j| all[j]).collect());
        Self { lower, upper, ..*self }
    }

    /// Whether unknown j is on a bound.
    pub fn holds(&self, x: &[f64], j: usize) -> bool {
        x[j] == self.lower[j] || x[j] == self.upper[j]
    }

    /// Whether `x` is within the bounds.
    pub fn allows(&self, x: &[f64]) -> bool {
        (0..x.len()).all(|j| (self.lower[j]..=self.upper[j]).contains(&x[j]))
    }

    /// The problem at `x`; or, if a slope is infinite on a bound, the least distance inside it.
    pub fn linearise(&self, problem: &mut dyn Problem, x: &[f64]) -> Option<Triangle> {
        const HAIR: f64 = 1e-100;
        problem.linearise(x).or_else(|| {
            let inward = |(j, &x): (usize, &f64)| match x {
                x if x == self.lower[j] => x.next_up().max(x + HAIR),
                x if x == self.upper[j] => x.next_down().min(x - HAIR),
                x => x,
            };
            let inside: Vec<f64> = x.iter().enumerate().map(inward).collect();
            (inside != x).then(|| problem.linearise(&inside))?
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    Converged,
    /// Rounding keeps the tolerance from being reached, but the point is a minimum for any practical purpose.
    ToleranceUnreachable,
    /// The gradient is not zero, but the sum of squares rises to every side.
    Corner,
    /// No step lowers the sum of squares, though the gradient is not zero.
    NoProgress,
    IterationLimit,
    /// The problem was renewed after each descent, and went on changing.
    Unsettled,
}

#[derive(Clone, Debug)]
pub struct Iterate {
    pub x: Vec<f64>,
    pub sum_of_squares: f64,
}

#[derive(Clone, Debug)]
pub struct Summary {
    pub x: Vec<f64>,
    pub triangle: Triangle,
    pub stop: Stop,
    /// The length of the residuals' part that a step could still explain, over their whole length.
    pub offset: f64,
    /// The offset below which the fit counts as converged.
    pub threshold: f64,
    /// The start and every accepted point.
    pub history: Vec<Iterate>,
    /// Points at which the model was evaluated, by all descents.
    pub evaluations: usize,
    pub full_rank: bool,
}

impl Summary {
    pub fn converged(&self) -> bool {
        matches!(self.stop, Stop::Converged | Stop::ToleranceUnreachable | Stop::Corner)
    }

    pub fn is_sound(&self) -> bool {
        self.converged() && self.full_rank
    }
}

/// How a descent measures its steps.
#[derive(Clone, Copy)]
pub enum Metric {
    /// By the largest norm that each column of J has had.
    Columns,
    /// By the size of each unknown, which keeps one that the data hardly see from running away.
    Relative,
    Natural,
}

/// As [`solve`], with one descent.
pub fn descend(
    problem: &mut dyn Problem,
    start: &[f64],
    settings: &Settings,
    metric: Metric,
) -> Option<Summary> {
    let first = settings.linearise(problem, start)?;
    Some(trust_region::run(
        problem,
        DVector::from_column_slice(start),
        first,
        settings,
        metric,
        0.5,
        &mut Secants::default(),
    ))
}

/// The descent on a problem's sketch stands as the first iteration. Nothing if there is none, or if it ends badly.
fn by_way_of_sketch(
    problem: &mut dyn Problem,
    start: &DVector<f64>,
    first: &Triangle,
    settings: &Settings,
) -> Option<Summary> {
    const FEWEST_ITERATIONS: usize = 100;
    let mut sketch = problem.sketch().filter(|_| settings.most_iterations >= FEWEST_ITERATIONS)?;
    let rough = Settings { tolerance: 1e-6, ..settings.clone() };
    let begun = settings.linearise(&mut *sketch, start.as_slice())?;
    let mut secants = Secants::default();
    let near = Some(trust_region::run(
        &mut *sketch,
        start.clone(),
        begun,
        &rough,
        Metric::Columns,
        1.0,
        &mut secants,
    ))
    .filter(Summary::converged)?;
    drop(sketch);
    let there = settings
        .linearise(problem, &near.x)
        .filter(|there| there.sum_of_squares() < first.sum_of_squares())?;
    let mut summary =
        trust_region::run(problem, near.x.into(), there, settings, Metric::Columns, 1.0, &mut secants);
    summary
        .history
        .insert(0, Iterate { x: start.as_slice().to_vec(), sum_of_squares: first.sum_of_squares() });
    summary.is_sound().then_some(summary)
}

/// Minimises the sum of squares from `start`. Nothing if the model cannot be evaluated there.
///
/// A descent that ends badly is tried again from the start, with steps measured another way.
pub fn solve(problem: &mut dyn Problem, start: &[f64], settings: &Settings) -> Option<Summary> {
    const DESCENTS: [(Metric, f64); 3] =
        [(Metric::Columns, 1.0), (Metric::Relative, 0.5), (Metric::Columns, 0.01)];
    let descents = if settings.natural_scale { &[(Metric::Natural, 1.0)][..] } else { &DESCENTS };
    let start = DVector::from_column_slice(start);
    let first = settings.linearise(problem, start.as_slice())?;
    if let Some(summary) = by_way_of_sketch(problem, &start, &first, settings) {
        return Some(summary);
    }
    let mut best: Option<Summary> = None;
    let mut evaluations = 1;
    for &(metric, boldness) in descents {
        let summary = trust_region::run(
            problem,
            start.clone(),
            first.clone(),
            settings,
            metric,
            boldness,
            &mut Secants::default(),
        );
        evaluations += summary.evaluations;
        let squares = |summary: &Summary| summary.triangle.sum_of_squares();
        // A sound end is preferred unless another is clearly lower: then it is not the minimum.
        let margin =
            |best: &Summary| if summary.is_sound() { 1.0 + 1e-6 } else { 1.0 - 1e-6 } * squares(best);
        if best.as_ref().is_none_or(|best| squares(&summary) < margin(best)) {
            best = Some(summary);
        }
        if best.as_ref().is_some_and(Summary::is_sound) {
            break;
        }
    }
    best.map(|best| Summary { evaluations, ..best })
}
