//! The published fit: a direct search, then linearisation with a line search (subroutine LNR).
//!
//! The constants marked "ours" are illegible in the report's listing.

use crate::diagnostic::{Diagnostic, Result};
use crate::engine::exp::model::Terms;
use crate::engine::exp::plan::Plan;
use crate::engine::exp::results;
use crate::engine::exp::sum::Sum;
use crate::fit::data::sample::Sample;
use crate::fit::{self, CovarianceInputs, Ending, TRY_MODERN, View};
use crate::numeric::exponential::decay;
use crate::numeric::least_squares::Iterate;
use crate::numeric::qr::{BLOCK, Triangle};
use crate::numeric::vector::add_scaled;
use crate::report::Case;
use nalgebra::DVector;

/// The first eigenvalue is tried from one end to the other in equal ratios.
const SEARCH_ENDS: (f64, f64) = (-5.0, -0.2);
/// Ours.
const SEARCH_TRIALS: i32 = 20;
/// The second eigenvalue over the first in the search; ours.
const SEARCH_RATIO: f64 = 5.0;
/// The third eigenvalue over the second at its start.
const THIRD_RATIO: f64 = 3.0;
/// The step's growth while the functional falls; ours.
const GROWTH: f64 = 1.5;
/// The share of the way to zero that an eigenvalue may go in one step; ours.
const NEAREST_APPROACH: f64 = 0.9;
/// EPS; ours.
const TOLERANCE: f64 = 1e-6;
/// NOUT; ours.
const MOST_ITERATIONS: usize = 50;
const MOST_HALVINGS: usize = 10;

/// NOPT.
#[derive(Clone, Copy, PartialEq)]
pub enum Termination {
    Converged = 0,
    NoDescent = 1,
    IterationLimit = 2,
    Stagnant = 3,
}

#[derive(Clone)]
pub struct Probe {
    pub parameters: DVector<f64>,
    /// The variance of the residuals, equation 2.
    pub functional: f64,
    triangle: Triangle,
}

impl Probe {
    fn is_minimum(&self) -> bool {
        self.gradient() <= 10.0 * TOLERANCE * self.functional
    }

    fn iterate(&self) -> Iterate {
        Iterate { x: self.parameters.as_slice().to_vec(), sum_of_squares: self.triangle.sum_of_squares() }
    }

    /// The square of the functional's gradient, as subroutine GRAD has it.
    pub fn gradient(&self) -> f64 {
        (self.triangle.gradient()
            * (2.0 * self.functional / self.triangle.sum_of_squares().max(f64::MIN_POSITIVE)))
        .norm_squared()
    }
}

/// The functional before an iteration and after it.
pub struct Fall {
    pub old: f64,
    pub new: f64,
}

/// One run of subroutine LNR.
pub struct Linearisation {
    pub terms: usize,
    /// Of each iteration but one that converges.
    pub falls: Vec<Fall>,
    pub outcome: Termination,
    last: Probe,
    history: Vec<Iterate>,
}

/// What the listing shows of the way to the estimates, as far as it went.
#[derive(Default)]
pub struct Trace {
    pub search: Option<Probe>,
    pub descents: Vec<Linearisation>,
    /// The normalized gradient at the estimates.
    pub gradient: f64,
}

struct Functional<'a> {
    sample: &'a Sample,
    origin: f64,
    terms: Terms,
}

impl Functional<'_> {
    /// The residuals against the derivatives of equations 28 to 32, taken term by term as the original takes them.
    fn linearise(&self, parameters: &[f64]) -> Option<Triangle> {
        let Self { sample, origin, terms } = *self;
        let mut triangle = Triangle::new(terms.unknowns());
        for (times, readings) in sample.x().chunks(BLOCK).zip(sample.observed[0].values.chunks(BLOCK)) {
            let t: Vec<f64> = times.iter().map(|time| time - origin).collect();
            let mut columns = vec![0.0; terms.unknowns() * t.len()];
            let mut residuals = readings.to_vec();
            terms.fill_basis(decay, &parameters[terms.linear()..], &t, &mut columns);
            columns
                .chunks(t.len())
                .zip(&parameters[..terms.linear()])
                .for_each(|(column, a)| add_scaled(&mut residuals, -a, column));
            for (a, lambda) in terms.pairs() {
                columns[lambda * t.len()..][..t.len()].iter_mut().for_each(|slope| *slope *= parameters[a]);
            }
            triangle.absorb(&mut [columns, residuals].concat());
        }
        triangle.finite()
    }

    fn at(&self, parameters: DVector<f64>) -> Option<Probe> {
        let triangle = self.linearise(parameters.as_slice())?;
        let functional = triangle.sum_of_squares() / (self.sample.rows.len() - self.terms.unknowns()) as f64;
        Some(Probe { parameters, functional, triangle })
    }

    /// With the best coefficients for these eigenvalues (subroutine COF).
    fn projected(&self, eigenvalues: &[f64]) -> Option<Probe> {
        let linear: Vec<usize> = (0..self.terms.linear()).collect();
        let coefficients =
            self.linearise(&[&vec![0.0; linear.len()], eigenvalues].concat())?.select(&linear).solve()?;
        self.at([coefficients.as_slice(), eigenvalues].concat().into())
    }

    fn direct_search(&self) -> Option<Probe> {
        let (from, to) = SEARCH_ENDS;
        let trial = |k: i32| from * (to / from).powf(f64::from(k) / f64::from(SEARCH_TRIALS - 1));
        let points = (0..SEARCH_TRIALS).filter_map(|k| self.projected(&[trial(k), trial(k) * SEARCH_RATIO]));
        points.min_by(|a, b| a.functional.total_cmp(&b.functional))
    }

    /// The point `*step` along `direction`, the step first cut so that no eigenvalue reaches zero
    /// (subroutine DRCHK); and whether it was cut.
    fn along(
        &self,
        from: &Probe,
        direction: &DVector<f64>,
        step: &mut f64,
        project: bool,
    ) -> (Option<Probe>, bool) {
        let rising = self.terms.pairs().map(|(_, lambda)| lambda).filter(|&j| *step * direction[j] > 0.0);
        let room = rising.map(|j| (from.parameters[j] / direction[j]).abs()).fold(f64::INFINITY, f64::min);
        let cut = room <= step.abs();
        if cut {
            *step = (NEAREST_APPROACH * room).copysign(*step);
        }
        let parameters = &from.parameters + direction * *step;
        let projected =
            project.then(|| self.projected(&parameters.as_slice()[self.terms.linear()..])).flatten();
        (projected.or_else(|| self.at(parameters)), cut)
    }

    /// Halves the step until the functional falls, in one direction and then the other; lengthens it until
    /// the functional rises; and tries the least of the parabola through the three points.
    fn line_search(&self, from: &Probe, saved_step: &mut f64, project: bool) -> Option<Probe> {
        let direction = from.triangle.solve()?;
        let mut halved = [1.0, -1.0]
            .into_iter()
            .flat_map(|sign| (0..=MOST_HALVINGS as i32).map(move |k| sign * 0.5f64.powi(k)));
        let (mut best, mut best_step) = halved.find_map(|share| {
            let mut step = share * saved_step.abs();
            let point = self.along(from, &direction, &mut step, project).0?;
            (point.functional < from.functional).then_some((point, step))
        })?;
        for _ in 0..100 {
            let mut step = best_step * GROWTH;
            let (Some(point), cut) = self.along(from, &direction, &mut step, project) else { break };
            if point.functional > best.functional {
                let near = best.functional - from.functional;
                let far = point.functional - from.functional;
                step = 0.5 * (near * step * step - far * best_step * best_step)
                    / (near * step - far * best_step);
                if let Some(least) = self
                    .along(from, &direction, &mut step, project)
                    .0
                    .filter(|p| p.functional <= best.functional)
                {
                    best = least;
                    best_step = step;
                }
                break;
            }
            best = point;
            best_step = step;
            if cut {
                break;
            }
        }
        *saved_step = best_step;
        Some(best)
    }

    fn minimise(&self, mut point: Probe, most_iterations: usize) -> Linearisation {
        let mut history = vec![point.iterate()];
        let mut falls = Vec::new();
        let mut step = 1.0;
        let mut slow = 0;
        let outcome = loop {
            let iteration = history.len();
            if iteration > most_iterations {
                break Termination::IterationLimit;
            }
            let Some(next) = self.line_search(&point, &mut step, iteration % 2 == 1) else {
                // In 16 digits the functional can stop falling before the original's test is reached.
                break if point.is_minimum() { Termination::Converged } else { Termination::NoDescent };
            };
            let old = std::mem::replace(&mut point, next).functional;
            history.push(point.iterate());
            slow = if (old - point.functional) / old > TOLERANCE { 0 } else { slow + 1 };
            if slow > 0 && point.is_minimum() {
                break Termination::Converged;
            }
            falls.push(Fall { old, new: point.functional });
            if slow == 3 {
                break Termination::Stagnant;
            }
        };
        Linearisation { terms: self.terms.count, falls, outcome, last: point, history }
    }

    /// Two terms start from the direct search, and a third from the best two. Gives the last point, sorted.
    fn descend(&self, most_iterations: usize, trace: &mut Trace) -> Option<Probe> {
        let two_terms = Functional { terms: Terms { count: 2, ..self.terms }, ..*self };
        let best = trace.search.insert(two_terms.direct_search()?).clone();
        trace.descents.push(two_terms.minimise(best, most_iterations));
        if self.terms.count == 3 {
            let eigenvalues = trace.descents[0].last.parameters.rows(3, 2);
            let start =
                self.projected(&[eigenvalues.max(), eigenvalues.min(), THIRD_RATIO * eigenvalues.min()])?;
            trace.descents.push(self.minimise(start, most_iterations));
        }
        let mut parameters = trace.descents.last()?.last.parameters.clone();
        self.terms.sort(parameters.as_mut_slice());
        self.at(parameters)
    }
}

impl Termination {
    fn reason(self, gradient: f64) -> String {
        let why = match self {
            Self::Converged => "",
            Self::NoDescent => "ten halvings did not lower the functional and ",
            Self::IterationLimit => "the iteration limit was reached and ",
            Self::Stagnant => "the functional hardly fell three times running and ",
        };
        let limit = 10.0 * TOLERANCE;
        format!(
            "NOPT = {}, {why}the normalized gradient is {gradient:.1E}, against {limit:.1E}",
            self as usize
        )
    }
}

pub fn fit(plan: &Plan, case: &mut Case, curves: bool, trace: &mut Trace) -> Result<()> {
    let Plan { sample, terms, origin, .. } = plan;
    let most_iterations = plan.heading.options.most_iterations.unwrap_or(MOST_ITERATIONS);
    let point = Functional { sample, origin: *origin, terms: *terms }.descend(most_iterations, trace);
    let Some((point, descent)) = point.zip(trace.descents.last()) else {
        return Err(Diagnostic::error(
            "the coefficients cannot be calculated: the published search needs times of the order of seconds, from zero",
            TRY_MODERN,
        ));
    };
    trace.gradient = point.gradient() / point.functional;
    let x = point.parameters.as_slice().to_vec();
    let calculated = terms.values(&x, &sample.x().iter().map(|time| time - origin).collect::<Vec<_>>());
    let ending = Ending {
        x: x.clone(),
        triangle: point.triangle,
        history: descent.history.clone(),
        reason: descent.outcome.reason(trace.gradient),
        converged: descent.outcome == Termination::Converged,
        remedy: TRY_MODERN,
    };
    let (assessment, covariance) =
        fit::conclude(ending, &CovarianceInputs::new(terms.names(), sample.rows.len(), sample.magnitude()));
    case.adopt(assessment);
    let sum = Sum { terms: *terms, origin: Some(*origin), offsets: Vec::new() };
    results::complete(
        case,
        plan,
        &sum,
        sample.clone(),
        vec![View { x, covariance, part: None }],
        vec![calculated],
        curves,
    );
    Ok(())
}
