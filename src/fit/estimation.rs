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
    let mut is_corner = false;
    let ending = match heading.method {
        Method::Published => model.iterate_as_published(unknowns, heading.most_iterations),
        Method::Modern => {
            let settings = unknowns.settings(heading.most_iterations.unwrap_or(M::MOST_ITERATIONS));
            let summary = least_squares::solve(model, &unknowns.start, &settings);
            is_corner = summary.as_ref().is_some_and(|summary| summary.stop == least_squares::Stop::Corner);
            summary.map(Ending::from)
        }
    };
    deadline.check()?;
    let ending = ending.ok_or_else(|| model.explain(&unknowns.start))?;
    let x = ending.x.clone();
    let held = unknowns.held(&x);
    let design = Design {
        weighting: sample.weighting,
        accuracy: model.accuracy(),
        curvature: M::IS_CURVED.then(|| curvature(model, &x, is_corner, &held, case)),
        held,
        ..Design::new(unknowns.labels(), sample.observations(), model.magnitude())
    };
    Ok(Estimates { spread: conclude(case, ending, &design), x })
}

/// The second-order part of the Hessian. Zero, with a warning, where there is none.
fn curvature(
    model: &mut dyn Problem,
    x: &[f64],
    is_corner: bool,
    held: &[usize],
    case: &mut Case,
) -> DMatrix<f64> {
    let is_held = |j: usize, k: usize| held.contains(&j) || held.contains(&k);
    let free =
        |all: DMatrix<f64>| all.map_with_location(|j, k, entry| if is_held(j, k) { 0.0 } else { entry });
    let found = model.curvature(x).map(free).filter(|free| free.iter().all(|x| x.is_finite()));
    found.filter(|_| !is_corner).unwrap_or_else(|| {
        let why = match is_corner {
            true => "the minimum lies on a corner of the model",
            false => "the second derivatives are not finite at the estimates",
        };
        let cause = format!("{why}, so the errors given as exact are the linearised ones");
        case.warnings.push(Diagnostic::warning(cause, ""));
        DMatrix::zeros(x.len(), x.len())
    })
}
