//! The fit of a deck's `$MODEL` to its readings, by either method.

use super::exploration::{Explored, explore};
use super::misfit::Misfit;
use super::renewal::{self, Settled, Weighed};
use super::{
    CovarianceFactor, CovarianceInputs, Ending, Model, Refitting, Task, View, conclude, goodness, minimum,
};
use crate::diagnostic::{Diagnostic, Result};
use crate::numeric::least_squares::{Stop, clear_unseen};
use crate::report::{Case, Intervals, Method, Robust, Search, Status};
use nalgebra::DMatrix;

/// Where the fit ended, which the case's status judges.
pub struct Estimates {
    /// One for each experiment, or one for all the readings.
    pub views: Vec<View>,
    /// Each quantity's value at every row.
    pub calculated: Vec<Vec<f64>>,
}

/// The same, in all the unknowns at once.
pub struct Solution {
    pub x: Vec<f64>,
    pub spread: CovarianceFactor,
    pub calculated: Vec<Vec<f64>>,
}

/// What any method gives.
struct Reached {
    ending: Ending,
    calculated: Vec<Vec<f64>>,
    curvature: Option<DMatrix<f64>>,
    is_corner: bool,
    search: Option<Search>,
    /// The readings as they were last fitted, if they were renewed.
    weighed: Option<Weighed>,
    robust: Option<Robust>,
}

pub fn solve<M: Model>(model: &mut M, task: Task, case: &mut Case) -> Result<Solution> {
    let Task { heading, unknowns, sample, deadline } = task;
    case.intake = sample.intake.clone();
    let reached = match heading.method {
        Method::Published => as_published(model, task),
        Method::Modern if heading.options.renews(sample) => renewed(model, task, case),
        Method::Modern => modern(model, task, case),
    };
    let Reached { ending, calculated, curvature, is_corner, search, weighed, robust } =
        reached.ok_or_else(|| deadline.check().err().unwrap_or_else(|| model.explain(&unknowns.start)))??;
    let mut ending = ending.by(deadline);
    let x = ending.x.clone();
    match &weighed {
        Some(weighed) => clear_unseen(&mut *model.on(&weighed.sample), &x, &mut ending.triangle),
        None => clear_unseen(model, &x, &mut ending.triangle),
    }
    if M::IS_CURVED && curvature.is_none() && weighed.is_none() {
        case.warnings.push(without_curvature(is_corner));
    }
    let design = CovarianceInputs {
        weighting: sample.weighting,
        accuracy: model.accuracy(),
        held: unknowns.held(&x),
        curvature: M::IS_CURVED.then(|| curvature.unwrap_or(DMatrix::zeros(x.len(), x.len()))),
        ..CovarianceInputs::new(unknowns.labels(), sample.observations(), model.magnitude())
    };
    let spread = conclude(case, ending, &design);
    if let Some(fit) = &mut case.fit {
        fit.search = search;
        fit.robust = robust;
        fit.remarks.extend(
            sample.has_modelled_sigmas().then_some("THE SIGMAS COME FROM THE MODEL AT THE ESTIMATES"),
        );
        fit.remarks.extend(
            sample
                .has_input_sigmas()
                .then_some("THE INPUTS HAVE ERRORS TOO: THE SUM IS THAT OF THE ORTHOGONAL DISTANCES"),
        );
    }
    let fitted = weighed.as_ref().map_or(sample, |own| &own.sample);
    let values = weighed.as_ref().map_or(&calculated, |own| &own.calculated);
    let residuals = goodness::assess(case, sample, fitted, values);
    case.residual_tests.in_order = goodness::residual_tests(fitted, &residuals, x.len());
    let settings = unknowns.settings(M::MOST_ITERATIONS);
    Refitting { model, sample, options: heading.options, settings: &settings }.give_intervals(case);
    if deadline.has_passed() && heading.options.intervals != Intervals::Usual && case.status == Status::Ok {
        case.fit.iter_mut().flat_map(|fit| &mut fit.parameters).for_each(|own| own.interval = [f64::NAN; 2]);
        let cause = format!(
            "the time limit of {} seconds was reached before the intervals were found",
            deadline.seconds()
        );
        case.fail(Status::NotConverged, Diagnostic::error(cause, "raise --time-limit"));
    }
    Ok(Solution { x, spread, calculated })
}

impl Reached {
    fn new(ending: Ending, calculated: Vec<Vec<f64>>) -> Self {
        Self {
            ending,
            calculated,
            curvature: None,
            is_corner: false,
            search: None,
            weighed: None,
            robust: None,
        }
    }
}

/// Here and in the other methods, nothing if the model cannot be evaluated at the start.
fn as_published(model: &mut impl Model, task: Task) -> Option<Result<Reached>> {
    let ending = model.iterate_as_published(task.unknowns, task.heading.most_iterations)?;
    let curvature = minimum::curvature(model, &ending.x, &task.unknowns.held(&ending.x));
    Some(model.values(&ending.x).map(|calculated| Reached { curvature, ..Reached::new(ending, calculated) }))
}

fn modern(model: &mut impl Model, task: Task, case: &mut Case) -> Option<Result<Reached>> {
    let Explored { answer, search, warnings } = explore(model, task)?;
    case.warnings.extend(warnings);
    let is_corner = answer.summary.stop == Stop::Corner;
    Some(Ok(Reached {
        is_corner,
        curvature: answer.curvature,
        search,
        ..Reached::new(answer.summary.into(), answer.calculated)
    }))
}

/// From the least plain sum of squares. Wild readings may have spoilt that, so a robust fit is made from the
/// user's start too, and stands if its residuals are clearly smaller.
fn renewed<M: Model>(model: &mut M, task: Task, case: &mut Case) -> Option<Result<Reached>> {
    let Task { heading, unknowns, sample, .. } = task;
    let plain = explore(model, task)?;
    let settings = unknowns.settings(heading.most_iterations.unwrap_or(M::MOST_ITERATIONS));
    let from = |start: &[f64]| renewal::settle(model, sample, heading.options, start, &settings);
    let mut settled = from(&plain.answer.summary.x);
    if settled.is_err() && task.deadline.has_passed() {
        return Some(Ok(Reached::new(plain.answer.summary.into(), plain.answer.calculated)));
    }
    if heading.options.loss.is_some() || !settled.as_ref().is_ok_and(|first| first.summary.is_sound()) {
        let size = |settled: &Settled| {
            if settled.summary.is_sound() { settled.weighed.median_residual() } else { f64::INFINITY }
        };
        let first = settled.as_ref().map_or(f64::INFINITY, size);
        settled = from(&unknowns.start).ok().filter(|second| size(second) < 0.8 * first).map_or(settled, Ok);
    }
    Some(settled.and_then(|Settled { summary, weighed, scale }| {
        let calculated = model.values(&summary.x)?;
        let misfit = Misfit::new(
            &weighed.sample,
            &weighed.calculated,
            summary.x.len(),
            summary.triangle.sum_of_squares(),
        );
        case.warnings.extend(misfit.warning().filter(|_| summary.is_sound()));
        let robust = heading.options.loss.zip(scale).map(|(loss, scale)| Robust { loss, scale });
        Ok(Reached { weighed: Some(weighed), robust, ..Reached::new(summary.into(), calculated) })
    }))
}

fn without_curvature(is_corner: bool) -> Diagnostic {
    let why = match is_corner {
        true => "the minimum lies on a corner of the model",
        false => "the second derivatives are not finite at the estimates",
    };
    Diagnostic::warning(format!("{why}, so the errors given as exact are the linearised ones"), "")
}
