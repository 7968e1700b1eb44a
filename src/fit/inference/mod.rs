//! From a minimum to errors, intervals and a verdict.

mod blocks;
mod bootstrap;
pub mod conclusion;
pub mod covariance;
mod eliminated;
pub mod ending;
pub mod inputs;
pub mod intervals;
pub mod noise;
mod profile;
pub mod refitting;
mod verdict;

use super::data::unknowns::Unknowns;
use super::objective::Objective;
use super::search::minimum;
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::data::sample::pick;
use crate::numeric::least_squares::{Problem, clear_unseen};
use crate::report::{Assessment, Method};
use covariance::{CovarianceFactor, View};
use ending::Ending;
use inputs::{CovarianceInputs, PriorRows};
use nalgebra::DMatrix;
use noise::NoiseModel;

/// A fit with moving weights or other intervals has the covariance of all its unknowns, up to so many.
const MOST_IN_FULL: usize = 500;

/// The second-order part of the Hessian, or why there is none.
pub enum Curvature {
    Known(DMatrix<f64>),
    AtCorner,
    NotFinite,
    /// The weights depend on the answer, so the errors are the linearised ones.
    Ignored,
}

pub struct Request<'a> {
    pub unknowns: &'a Unknowns,
    pub method: Method,
    pub curvature: Curvature,
    /// Whether the weights are fixed and the intervals the usual ones.
    pub is_plain: bool,
    pub most_iterations: usize,
    pub noise: Option<&'a NoiseModel>,
}

/// `objective` has the weights and the pseudo-observations that hold at the `ending`.
pub fn infer(
    mut objective: Objective,
    mut ending: Ending,
    request: Request,
) -> Result<(Assessment, Vec<View>)> {
    let Request { unknowns, method, curvature, is_plain, most_iterations, noise } = request;
    let x = ending.x.clone();
    let settings = unknowns.settings(most_iterations);
    let is_robust = objective.robust.take().is_some();
    objective.deadline = objective.deadline.with_grace();
    let scatter = objective.priors.scatter;
    let priors = PriorRows {
        count: unknowns.prior_deviations(&x).count(),
        squares: unknowns.prior_deviations(&x).map(|(_, deviation)| (scatter * deviation).powi(2)).sum(),
        scatter: Some(scatter).filter(|_| !objective.priors.all.is_empty()),
    };
    let inputs = CovarianceInputs {
        priors,
        noise,
        weighting: objective.sample.weighting,
        accuracy: objective.accuracy(),
        held: unknowns.held(&x),
        method,
        ..CovarianceInputs::new(
            unknowns.labels.clone(),
            objective.sample.observations(),
            objective.magnitude(),
        )
    };
    let (assessment, covariances) =
        match objective.eliminated().filter(|_| is_plain || x.len() > MOST_IN_FULL) {
            Some(experiments) => {
                let curvature = (!matches!(curvature, Curvature::Ignored)).then(DMatrix::default);
                let inferred = eliminated::infer(
                    &objective,
                    experiments,
                    ending,
                    CovarianceInputs { curvature, ..inputs },
                    &settings,
                );
                inferred.ok_or_else(|| objective.explain(&x))?
            }
            None => {
                if is_robust || ending.triangle.unknowns() < x.len() {
                    ending.triangle =
                        settings.linearise(&mut objective, &x).ok_or_else(|| objective.explain(&x))?;
                }
                in_full(&mut objective, ending, inputs, curvature)
            }
        };
    let view = |(index, covariance)| match &objective.experiments {
        Some(all) => {
            View { x: pick(&x, &all.places(index)), covariance, part: Some(all.parts[index].clone()) }
        }
        None => View { x: x.clone(), covariance, part: None },
    };
    Ok((assessment, covariances.into_iter().enumerate().map(view).collect()))
}

/// With the covariance of each experiment, or of the whole.
fn in_full(
    objective: &mut Objective,
    mut ending: Ending,
    inputs: CovarianceInputs,
    curvature: Curvature,
) -> (Assessment, Vec<CovarianceFactor>) {
    let x = &ending.x;
    clear_unseen(objective, x, &mut ending.triangle);
    let (known, why_not) = match curvature {
        Curvature::Known(known) => (Some(known), None),
        Curvature::Ignored => (None, None),
        Curvature::AtCorner => (None, Some("the minimum lies on a corner of the model")),
        Curvature::NotFinite => match objective
            .eliminated()
            .is_some()
            .then(|| minimum::curvature(objective, x, &inputs.held))
            .flatten()
        {
            None => (None, Some("the second derivatives are not finite at the estimates")),
            known => (known, None),
        },
    };
    let is_curved = objective.model.is_curved();
    let curvature = is_curved.then(|| known.unwrap_or(DMatrix::zeros(x.len(), x.len())));
    let joined =
        inputs.noise.zip(objective.experiments.as_deref()).map(|(noise, all)| noise.joined(all, x.len()));
    let noise = joined.as_ref().or(inputs.noise);
    let (mut assessment, covariance) =
        conclusion::conclude(ending, &CovarianceInputs { curvature, noise, ..inputs });
    let warning =
        |why| Diagnostic::warning(format!("{why}, so the errors given as exact are the linearised ones"), "");
    assessment.precede(why_not.filter(|_| is_curved).map(warning).into_iter().collect(), Vec::new());
    let Some(all) = &objective.experiments else { return (assessment, vec![covariance]) };
    let of_experiment = |index| covariance.select(&all.places(index));
    (assessment, (0..all.parts.len()).map(of_experiment).collect())
}
