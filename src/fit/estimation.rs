//! The fit of a deck's `$MODEL` to its readings, by either method.

use super::{Design, Ending, Spread, conclude};
use crate::deadline::Deadline;
use crate::deck::heading::Heading;
use crate::deck::sample::Sample;
use crate::deck::unknowns::Unknowns;
use crate::diagnostic::{Diagnostic, Result};
use crate::numeric::least_squares::{self, Problem};
use crate::report::{Case, Method};
use nalgebra::DMatrix;

/// What an engine brings to a fit.
pub trait Model: Problem {
    /// The limit on the modern method's iterations, unless MAXIT gives one.
    const MOST_ITERATIONS: usize;
    /// Whether it gives its curvature, so that the errors can be exact.
    const IS_CURVED: bool;

    /// The report's own iteration. Nothing if the model cannot be evaluated at the start.
    fn iterate_as_published(&mut self, unknowns: &Unknowns, most_iterations: Option<usize>)
    -> Option<Ending>;

    /// Why it cannot be evaluated at `start`.
    fn explain(&mut self, start: &[f64]) -> Diagnostic;
}

/// What the deck asks.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub heading: &'a Heading,
    pub unknowns: &'a Unknowns,
    pub sample: &'a Sample,
    pub deadline: Deadline,
}

/// Where the fit ended, which the case's status judges.
pub struct Estimates {
    pub x: Vec<f64>,
    pub spread: Spread,
}

/// Fills in the case's fit and status. An error means that there are no estimates at all.
pub fn estimate<M: Model>(model: &mut M, task: Task, case: &mut Case) -> Result<Estimates> {
    let Task { heading, unknowns, sample, deadline } = task;
    case.intake = sample.intake.clone();
    let ending = match heading.method {
        Method::Published => model.iterate_as_published(unknowns, heading.most_iterations),
        Method::Modern => {
            let settings = unknowns.settings(heading.most_iterations.unwrap_or(M::MOST_ITERATIONS));
            least_squares::solve(model, &unknowns.start, &settings).map(Ending::from)
        }
    };
    deadline.check()?;
    let ending = ending.ok_or_else(|| model.explain(&unknowns.start))?;
    let x = ending.x.clone();
    let design = Design {
        weighting: sample.weighting,
        accuracy: model.accuracy(),
        held: unknowns.held(&x),
        curvature: M::IS_CURVED.then(|| curvature(model, &x, case)),
        ..Design::new(unknowns.labels(), sample.observations(), model.magnitude())
    };
    Ok(Estimates { spread: conclude(case, ending, &design), x })
}

fn curvature(model: &mut dyn Problem, x: &[f64], case: &mut Case) -> DMatrix<f64> {
    model.curvature(x).unwrap_or_else(|| {
        let cause = "the second derivatives are not finite at the estimates, so the errors given as exact are the linearised ones";
        case.warnings.push(Diagnostic::warning(cause, ""));
        DMatrix::zeros(x.len(), x.len())
    })
}
