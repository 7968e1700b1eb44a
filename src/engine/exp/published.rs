//! The published fit: a direct search, then linearisation with a line search (subroutine LNR).
//!
//! The constants marked "ours" are illegible in the report's listing.

use super::model::{Record, Terms};
use super::{Plan, adequacy, listing, modern};
use crate::card::Printout;
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::{self, Design, Ending, TRY_MODERN};
use crate::numeric::least_squares::Iterate;
use crate::numeric::triangle::Triangle;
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
pub enum Outcome {
    Converged = 0,
    NoDescent = 1,
    IterationLimit = 2,
    Stagnant = 3,
}

#[derive(Clone)]
pub struct Point {
    pub parameters: DVector<f64>,
    /// The variance of the residuals, equation 2.
    pub functional: f64,
    triangle: Triangle,
}

impl Point {
    /// The square of the functional's gradient, as subroutine GRAD has it.
    pub fn gradient(&self) -> f64 {
        (self.triangle.gradient()
            * (2.0 * self.functional / self.triangle.sum_of_squares().max(f64::MIN_POSITIVE)))
        .norm_squared()
    }
}

struct Functional<'a> {
    record: &'a Record,
    terms: Terms,
}

impl Functional<'_> {
    fn at(&self, parameters: DVector<f64>) -> Option<Point> {
        let triangle = self.terms.linearise(parameters.as_slice(), self.record)?;
        let functional = triangle.sum_of_squares() / (self.record.t.len() - self.terms.unknowns()) as f64;
        Some(Point { parameters, functional, triangle })
    }

    /// With the best coefficients for these eigenvalues (subroutine COF).
    fn projected(&self, eigenvalues: &[f64]) -> Option<Point> {
        let coefficients = self.terms.basis(eigenvalues, false, self.record)?.solve()?;
        self.at([coefficients.as_slice(), eigenvalues].concat().into())
    }

    fn direct_search(&self) -> Option<Point> {
        let (from, to) = SEARCH_ENDS;
        let trial = |k: i32| from * (to / from).powf(f64::from(k) / f64::from(SEARCH_TRIALS - 1));
        let points = (0..SEARCH_TRIALS).filter_map(|k| self.projected(&[trial(k), trial(k) * SEARCH_RATIO]));
        points.min_by(|a, b| a.functional.total_cmp(&b.functional))
    }

    /// The point `*step` along `direction`, the step first cut so that no eigenvalue reaches zero
    /// (subroutine DRCHK); and whether it was cut.
    fn along(
        &self,
        from: &Point,
        direction: &DVector<f64>,
        step: &mut f64,
        project: bool,
    ) -> (Option<Point>, bool) {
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
    fn line_search(&self, from: &Point, saved_step: &mut f64, project: bool) -> Option<Point> {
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
                let (near, far) = (best.functional - from.functional, point.functional - from.functional);
                step = 0.5 * (near * step * step - far * best_step * best_step)
                    / (near * step - far * best_step);
                if let Some(least) = self
                    .along(from, &direction, &mut step, project)
                    .0
                    .filter(|p| p.functional <= best.functional)
                {
                    (best, best_step) = (least, step);
                }
                break;
            }
            (best, best_step) = (point, step);
            if cut {
                break;
            }
        }
        *saved_step = best_step;
        Some(best)
    }

    fn minimise(
        &self,
        mut point: Point,
        most_iterations: usize,
        out: &mut Printout,
    ) -> Result<(Point, Outcome, Vec<Iterate>)> {
        let iterate = |p: &Point| Iterate {
            x: p.parameters.as_slice().to_vec(),
            sum_of_squares: p.triangle.sum_of_squares(),
        };
        let (mut history, mut step, mut slow) = (vec![iterate(&point)], 1.0, 0);
        listing::model(out, self.terms.count)?;
        for iteration in 1..=most_iterations {
            let Some(next) = self.line_search(&point, &mut step, iteration % 2 == 1) else {
                // In 16 digits the functional can stop falling before the original's test is reached.
                let at_minimum = point.gradient() <= 10.0 * TOLERANCE * point.functional;
                return Ok((
                    point,
                    if at_minimum { Outcome::Converged } else { Outcome::NoDescent },
                    history,
                ));
            };
            let old = std::mem::replace(&mut point, next).functional;
            history.push(iterate(&point));
            slow = if (old - point.functional) / old > TOLERANCE { 0 } else { slow + 1 };
            if slow > 0 && point.gradient() <= 10.0 * TOLERANCE * point.functional {
                return Ok((point, Outcome::Converged, history));
            }
            listing::iteration(out, iteration, point.functional, old)?;
            if slow == 3 {
                return Ok((point, Outcome::Stagnant, history));
            }
        }
        Ok((point, Outcome::IterationLimit, history))
    }
}

/// Fits and lists one case, and gives its parameters. A third term starts from the `earlier` two.
pub fn fit(
    plan: &Plan,
    case: &mut Case,
    earlier: Option<Vec<f64>>,
    curves: bool,
    out: &mut Printout,
) -> Result<Vec<f64>> {
    let (record, terms) = (Record::new(&plan.sample, plan.origin), plan.terms);
    let most_iterations = plan.most_iterations.unwrap_or(MOST_ITERATIONS);
    let unstartable = || {
        Diagnostic::error(
            "the coefficients cannot be calculated: the published search needs times of the order of seconds, from zero",
            TRY_MODERN,
        )
    };
    let (functional, two) = (
        Functional { record: &record, terms },
        Functional { record: &record, terms: Terms { count: 2, ..terms } },
    );
    let start = match earlier {
        Some(parameters) => parameters,
        None => {
            let best = two.direct_search().ok_or_else(unstartable)?;
            listing::direct_search(out, &best)?;
            let two_terms = if terms.count == 2 { best } else { two.minimise(best, most_iterations, out)?.0 };
            two_terms.parameters.as_slice().to_vec()
        }
    };
    let (slow, fast) = (start[3].max(start[4]), start[3].min(start[4]));
    let start =
        functional.projected(&[slow, fast, THIRD_RATIO * fast][..terms.count]).ok_or_else(unstartable)?;
    let (mut point, outcome, history) = functional.minimise(start, most_iterations, out)?;
    terms.sort(point.parameters.as_mut_slice());
    let point = functional.at(point.parameters).ok_or_else(unstartable)?;
    let (x, gradient) = (point.parameters.as_slice().to_vec(), point.gradient() / point.functional);

    let against = format!("the normalized gradient is {gradient:.1E}, against {:.1E}", 10.0 * TOLERANCE);
    let reason = match outcome {
        Outcome::Converged => format!("NOPT = 0, {against}"),
        Outcome::NoDescent => format!("NOPT = 1, ten halvings did not lower the functional and {against}"),
        Outcome::IterationLimit => format!("NOPT = 2, the iteration limit was reached and {against}"),
        Outcome::Stagnant => {
            format!("NOPT = 3, the functional hardly fell three times running and {against}")
        }
    };
    let converged = outcome == Outcome::Converged;
    let ending =
        Ending { x: x.clone(), triangle: point.triangle, history, reason, converged, remedy: TRY_MODERN };
    let spread =
        fit::conclude(case, ending, &Design::new(&terms.names(), record.t.len(), plan.sample.magnitude()));
    let calculated = terms.values(&x, &record.t);
    if let Some(fit) = &mut case.fit {
        fit.series = vec![plan.sample.series(0, |row| calculated[row])];
    }
    adequacy::check_terms(case, terms);
    modern::finish(case, plan, &plan.sample, &spread, plan.origin, curves);
    listing::published(out, case, outcome, gradient)?;
    Ok(x)
}
