//! The one driver: start, search, solve, covariance, diagnostics, intervals.

use super::data::options::FitOptions;
use super::data::sample::Sample;
use super::data::unknowns::Unknowns;
use super::diagnostics::goodness;
use super::diagnostics::likelihood::prior_conflict;
use super::diagnostics::residuals::{ResidualDiagnostics, is_exact};
use super::inference::covariance::View;
use super::inference::ending::Ending;
use super::inference::noise::NoiseModel;
use super::inference::refitting::Refitting;
use super::inference::{self, Curvature, intervals};
use super::model::{Model, Wanted, Workload};
use super::objective::Objective;
use super::objective::irls::Weights;
use super::objective::priors::Priors;
use super::search::{Searched, Searcher, minimum};
use crate::diagnostic::{Diagnostic, Result, Severity};
use crate::numeric::least_squares::{Problem, Stop, Summary};
use crate::process::deadline::Deadline;
use crate::report::{Assessment, Intervals, Method, Robust, Search, Status};

/// A fit to be made.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub model: &'a dyn Model,
    pub sample: &'a Sample,
    /// The model's, of which an experiment may have copies.
    pub unknowns: &'a Unknowns,
    pub method: Method,
    pub options: FitOptions,
    /// The limit on the modern method's iterations, unless the options give one.
    pub usual_iterations: usize,
    pub deadline: Deadline,
}

/// Where an engine's own iteration has ended, and why that determines nothing, if it knows.
pub struct Found {
    pub ending: Ending,
    pub faults: Vec<Diagnostic>,
}

pub struct Estimation {
    pub assessment: Assessment,
    /// One for each experiment, or one for all the readings.
    pub views: Vec<View>,
    /// Each quantity's value at every row.
    pub calculated: Vec<Vec<f64>>,
    pub load: Workload,
}

/// What any way to the minimum gives.
struct Located {
    found: Found,
    calculated: Vec<Vec<f64>>,
    curvature: Curvature,
    search: Option<Search>,
    warnings: Vec<Diagnostic>,
    /// The warning that the residuals drift, unless that of correlation is given.
    drift: Option<Diagnostic>,
    /// Nothing if they are the sample's own.
    weights: Option<Weights>,
}

impl<'a> Task<'a> {
    fn objective(&self) -> Objective<'a> {
        let mut objective =
            Objective::new(self.model, self.sample, self.deadline).by_experiment(&self.unknowns.is_local);
        objective.robust =
            self.options.loss.zip(self.options.scale).map(|(loss, scale)| Robust { loss, scale });
        objective.priors = Priors::new(self.unknowns, self.sample);
        objective
    }

    /// Under the published method, where its iteration ends. That gives nothing if it cannot start.
    pub fn as_published(
        &self,
        iterate: impl FnOnce(&mut dyn Problem) -> Option<Ending>,
    ) -> Result<Option<Found>> {
        let found = || {
            let ending = iterate(&mut self.objective())
                .ok_or_else(|| self.objective().explain(&self.unknowns.start))?;
            Ok(Found { ending, faults: Vec::new() })
        };
        (self.method == Method::Published).then(found).transpose()
    }
}

/// Goes on from what has been `found`, or else from the start. An error means that there are no estimates at all.
pub fn estimate(task: Task, found: Option<Found>) -> Result<Estimation> {
    let mut objective = task.objective();
    let unknowns = objective.unknowns(task.unknowns);
    let most_iterations = task.options.most_iterations.unwrap_or(task.usual_iterations);
    let searcher =
        Searcher { unknowns: &unknowns, of_model: task.unknowns, options: task.options, most_iterations };
    let Located { found, calculated, curvature, search, mut warnings, drift, weights } = match found {
        Some(found) => adopt(&mut objective, found, &unknowns)?,
        None => locate(&mut objective, searcher)?,
    };
    let x = found.ending.x.clone();
    let least = found.ending.triangle.sum_of_squares();
    let is_plain = weights.is_none() && task.options.intervals == Intervals::Usual;
    let pseudo_observations = weights.as_ref().and_then(Weights::pseudo_observations);
    let weighted = pseudo_observations.as_ref().or(weights.as_ref().map(|weights| &weights.sample));
    let mut fitted = weighted.map_or_else(|| objective.fresh(), |sample| objective.on(sample));
    fitted.robust = weights.as_ref().and_then(|weights| weights.robust);
    if let Some(scatter) = weights.as_ref().and_then(|weights| weights.scatter) {
        fitted.priors = fitted.priors.held_at(scatter);
    }
    let ending = found.ending.by(task.deadline);
    let is_testable = task.method == Method::Modern
        && ending.converged
        && found.faults.is_empty()
        && !is_exact(least, fitted.magnitude());
    let noise = match is_testable {
        true => NoiseModel::if_needed(
            &fitted,
            &x,
            weights.as_ref().map_or(&calculated, |weights| &weights.calculated),
            task.options.noise,
        )?,
        false => None,
    };
    warnings.extend(drift.filter(|_| noise.is_none() && !task.sample.is_sorted_by_reading()));
    let request = inference::Request {
        unknowns: &unknowns,
        method: task.method,
        curvature,
        is_plain,
        most_iterations,
        noise: noise.as_ref(),
    };
    let (mut assessment, mut views) = inference::infer(fitted, ending, request)?;
    assessment.precede(warnings, found.faults);
    assessment.fit.search = search;
    noise.iter().for_each(|noise| noise.describe(&mut assessment));
    goodness::assess(&mut assessment, task.sample, &calculated, weights.as_ref(), task.method);
    assessment.warnings.extend(prior_conflict(&unknowns, &x));
    let settings = unknowns.settings(most_iterations);
    let refitting = Refitting {
        objective: &objective,
        weights: weights.as_ref(),
        options: task.options,
        settings: &settings,
        x: &x,
        least,
        calculated: &calculated,
    };
    intervals::give(&refitting, &mut assessment);
    if let Some(noise) = noise.filter(NoiseModel::is_adopted) {
        noise.adopt(&mut assessment.fit);
        views.iter_mut().for_each(|view| view.covariance.adopt_correlated());
    }
    if let Some(obstacle) =
        objective.load.obstacle.take().filter(|_| assessment.status != Status::Ok || search.is_some())
    {
        let note = "at values that the fit tried, so it could not go that way";
        assessment.warnings.push(Diagnostic { severity: Severity::Warning, ..obstacle.note(note) });
    }
    Ok(Estimation { assessment, views, calculated, load: objective.load })
}

fn adopt(objective: &mut Objective, found: Found, unknowns: &Unknowns) -> Result<Located> {
    let x = &found.ending.x;
    let curvature =
        minimum::curvature(objective, x, &unknowns.held(x)).map_or(Curvature::NotFinite, Curvature::Known);
    let calculated = objective.calculate(x, Wanted::Values)?;
    Ok(Located {
        found,
        calculated,
        curvature,
        search: None,
        warnings: Vec::new(),
        drift: None,
        weights: None,
    })
}

/// The least minimum that a search finds, with the weights that hold there.
fn locate(objective: &mut Objective, searcher: Searcher) -> Result<Located> {
    let mut searched =
        searcher.search(objective, None).ok_or_else(|| objective.explain(&searcher.start(objective)))?;
    let reweighted =
        objective.is_adaptive(searcher.options).then(|| reweight(objective, searcher, &mut searched));
    let reweighted =
        reweighted.filter(|ended| ended.is_ok() || !objective.deadline.has_passed()).transpose()?;
    let minimum = searched.answer;
    let (summary, calculated, diagnostics, weights) = match reweighted {
        Some((summary, weights)) => {
            let diagnostics =
                ResidualDiagnostics::new(&objective.under(&weights), &weights.calculated, &summary);
            let calculated = objective.calculate(&summary.x, Wanted::Values)?;
            (summary, calculated, diagnostics, Some(weights))
        }
        None => {
            let robust = objective.robust;
            let weights =
                robust.map(|_| Weights::new(objective.sample.clone(), minimum.calculated.clone(), robust));
            (minimum.summary, minimum.calculated, minimum.diagnostics, weights)
        }
    };
    let curvature = match minimum.curvature {
        _ if weights.is_some() => Curvature::Ignored,
        _ if summary.stop == Stop::Corner => Curvature::AtCorner,
        known => known.map_or(Curvature::NotFinite, Curvature::Known),
    };
    let drift = diagnostics.warning().filter(|_| summary.is_sound());
    let found = Found { ending: summary.into(), faults: Vec::new() };
    Ok(Located {
        found,
        calculated,
        curvature,
        search: searched.search,
        warnings: searched.warnings,
        drift,
        weights,
    })
}

/// Settles the weights from the `searched` minimum, and searches again under them.
fn reweight(
    objective: &Objective,
    searcher: Searcher,
    searched: &mut Searched,
) -> Result<(Summary, Weights)> {
    let Searcher { unknowns, options, .. } = searcher;
    let settings = unknowns.settings(searcher.most_iterations);
    let from = |start: &[f64]| objective.reweight(options, start, &settings);
    let size = |(summary, weights): &(Summary, Weights)| {
        if summary.is_sound() { weights.median_residual() } else { f64::INFINITY }
    };
    let first = from(&searched.answer.summary.x);
    let first_size = first.as_ref().map_or(f64::INFINITY, size);
    // Wild readings may have spoilt the plain minimum, so the user's start stands if its residuals are clearly smaller.
    let second =
        (options.loss.is_some() || first_size.is_infinite()).then(|| from(&unknowns.start).ok()).flatten();
    let settled = second.filter(|second| size(second) < 0.8 * first_size).map_or(first, Ok)?;
    searched.warnings.clear();
    // Errors in the inputs are allowed for along the tangents, which hold only near these estimates.
    let again = (!objective.sample.has_input_sigmas())
        .then(|| searcher.search(&mut objective.under(&settled.1), Some(&settled.0.x)));
    let Some(again) = again.flatten() else { return Ok(settled) };
    searched.warnings = again.warnings;
    let moved = again.search.and_then(|_| from(&again.answer.summary.x).ok());
    let moved = moved.filter(|moved| moved.0.is_sound() || !settled.0.is_sound());
    searched.search = again.search.filter(|_| moved.is_some()).or(searched.search);
    Ok(moved.unwrap_or(settled))
}
