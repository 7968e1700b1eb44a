//! The fit of a deck's `$MODEL` to its readings, by either method.

use super::exploration::{Explored, explore};
use super::{Design, Ending, Model, Spread, Task, conclude, minimum};
use crate::diagnostic::{Diagnostic, Result, brief};
use crate::numeric::least_squares::Stop;
use crate::numeric::statistics::chi_square_tail;
use crate::report::{Case, Fit, Method, Search, Status, Weighting};
use nalgebra::DMatrix;

/// Where the fit ended, which the case's status judges.
pub struct Estimates {
    pub x: Vec<f64>,
    pub spread: Spread,
    /// Each quantity's value at every row.
    pub calculated: Vec<Vec<f64>>,
}

/// What either method gives.
struct Reached {
    ending: Ending,
    /// If the method has calculated them.
    calculated: Option<Vec<Vec<f64>>>,
    curvature: Option<DMatrix<f64>>,
    is_corner: bool,
    search: Option<Search>,
}

/// Fills in the case's fit and status. An error means that there are no estimates at all.
pub fn estimate<M: Model>(model: &mut M, task: Task, case: &mut Case) -> Result<Estimates> {
    let Task { heading, unknowns, sample, deadline } = task;
    case.intake = sample.intake.clone();
    let reached = match heading.method {
        Method::Published => as_published(model, task),
        Method::Modern => modern(model, task, case),
    };
    deadline.check()?;
    let Reached { ending, calculated, curvature, is_corner, search } =
        reached.ok_or_else(|| model.explain(&unknowns.start))?;
    let x = ending.x.clone();
    if M::IS_CURVED && curvature.is_none() {
        case.warnings.push(without_curvature(is_corner));
    }
    let design = Design {
        weighting: sample.weighting,
        accuracy: model.accuracy(),
        held: unknowns.held(&x),
        curvature: M::IS_CURVED.then(|| curvature.unwrap_or(DMatrix::zeros(x.len(), x.len()))),
        ..Design::new(unknowns.labels(), sample.observations(), model.magnitude())
    };
    let spread = conclude(case, ending, &design);
    if let Some(fit) = &mut case.fit {
        fit.search = search;
        case.warnings.extend(beyond_sigmas(fit).filter(|_| case.status == Status::Ok));
    }
    let calculated = calculated.map_or_else(|| model.values(&x), Ok)?;
    Ok(Estimates { x, spread, calculated })
}

fn as_published(model: &mut impl Model, task: Task) -> Option<Reached> {
    let ending = model.iterate_as_published(task.unknowns, task.heading.most_iterations)?;
    let curvature = minimum::curvature(model, &ending.x, &task.unknowns.held(&ending.x));
    Some(Reached { ending, calculated: None, curvature, is_corner: false, search: None })
}

fn modern(model: &mut impl Model, task: Task, case: &mut Case) -> Option<Reached> {
    let Explored { answer, search, warnings } = explore(model, task)?;
    case.warnings.extend(warnings);
    Some(Reached {
        is_corner: answer.summary.stop == Stop::Corner,
        ending: answer.summary.into(),
        calculated: Some(answer.calculated),
        curvature: answer.curvature,
        search,
    })
}

fn without_curvature(is_corner: bool) -> Diagnostic {
    let why = match is_corner {
        true => "the minimum lies on a corner of the model",
        false => "the second derivatives are not finite at the estimates",
    };
    Diagnostic::warning(format!("{why}, so the errors given as exact are the linearised ones"), "")
}

/// If absolute sigmas are far too small for the scatter, so that the errors are too.
fn beyond_sigmas(fit: &Fit) -> Option<Diagnostic> {
    let is_absolute = fit.weighting == Weighting::Absolute;
    (is_absolute && chi_square_tail(fit.sum_of_squares, fit.degrees_of_freedom) < 1e-3).then(|| {
        let cause = format!(
            "chi-square is {} on {} degrees of freedom, so the errors are too small: the scatter is {:.2} times the sigmas",
            brief(fit.sum_of_squares),
            fit.degrees_of_freedom,
            fit.variance().sqrt()
        );
        Diagnostic::warning(cause, "check the model and the sigmas, or leave out ABSOLUTE to scale the errors")
    })
}
