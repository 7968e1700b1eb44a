//! The errors and the verdict where the experiments' local unknowns are eliminated.

use super::blocks::{self, ExperimentBlock};
use super::conclusion::conclude;
use super::covariance::CovarianceFactor;
use super::ending::Ending;
use super::inputs::CovarianceInputs;
use crate::diagnostic::{Diagnostic, count};
use crate::fit::objective::Objective;
use crate::fit::objective::elimination::Elimination;
use crate::fit::objective::experiments::Experiments;
use crate::fit::search::minimum;
use crate::numeric::least_squares::{Problem, Settings, Summary};
use crate::report::{Assessment, Parameter, Status, Weighting};

/// With each experiment's covariance. `inputs` are of all the unknowns.
pub fn infer(
    objective: &Objective,
    experiments: &Experiments,
    ending: Ending,
    inputs: CovarianceInputs,
    settings: &Settings,
) -> Option<(Assessment, Vec<CovarianceFactor>)> {
    let shared = experiments.shared.len();
    let x = ending.x.clone();
    let mut elimination = Elimination::new(objective, experiments, &x, settings);
    let triangle = elimination.linearise(&x[..shared])?;
    let of_shared = CovarianceInputs {
        names: inputs.names[..shared].to_vec(),
        observations: inputs.observations.saturating_sub(x.len() - shared),
        accuracy: elimination.accuracy(),
        held: inputs.held.iter().copied().filter(|&j| j < shared).collect(),
        curvature: None,
        ..inputs
    };
    let (mut assessment, _) = conclude(Ending { x: x[..shared].to_vec(), triangle, ..ending }, &of_shared);
    judge(&elimination.fits, experiments, &mut assessment);

    let block = |(index, fit): (usize, &Summary)| {
        let places = experiments.places(index);
        let held: Vec<usize> = (0..places.len()).filter(|&j| settings.holds(&x, places[j])).collect();
        let free = |all: &[usize]| all.iter().copied().filter(|j| !held.contains(j)).collect();
        let curvature =
            || minimum::curvature(&mut objective.pooled_on(&experiments.parts[index].sample), &fit.x, &held);
        ExperimentBlock {
            factor: fit.triangle.factor(),
            curvature: inputs.curvature.is_some().then(curvature).flatten(),
            shared: free(&experiments.shared),
            local: free(&experiments.local),
        }
    };
    let mut all: Vec<ExperimentBlock> = elimination.fits.iter().enumerate().map(block).collect();
    let fit = &mut assessment.fit;
    let sigma = if fit.weighting == Weighting::Absolute { 1.0 } else { fit.variance().sqrt() };
    let exact = blocks::covariances(&all, sigma);
    all.iter_mut().for_each(|block| block.curvature = None);
    let linearised = objective.model.is_curved().then(|| blocks::covariances(&all, sigma));
    let parameter = |((name, value), (j, experiment)): ((String, f64), (usize, Option<usize>))| {
        let error = |all: &Vec<CovarianceFactor>| {
            Some(all[experiment.unwrap_or(0)].0.row(j).norm())
                .filter(|&error| error != 0.0)
                .unwrap_or(f64::NAN)
        };
        Parameter::new(name, value, error(&exact), linearised.as_ref().map(error))
    };
    fit.parameters =
        inputs.names.into_iter().zip(x.iter().copied()).zip(experiments.sources()).map(parameter).collect();
    fit.covariance = CovarianceFactor(exact[0].0.select_rows(&experiments.shared)).covariance();
    fit.observations = inputs.observations;
    fit.give_usual_intervals();
    Some((assessment, exact))
}

/// Fails the fit if some experiment's local unknowns are not found.
fn judge(fits: &[Summary], experiments: &Experiments, assessment: &mut Assessment) {
    type Test = fn(&Summary) -> bool;
    let faults: [(Status, &str, Test); 2] = [
        (Status::Singular, "the data do not determine the unknowns", |fit| !fit.full_rank),
        (Status::NotConverged, "the fit did not converge in the unknowns", |fit| !fit.converged()),
    ];
    for (status, what, is_faulty) in faults {
        let Some(first) = fits.iter().position(is_faulty) else { continue };
        let faulty = count(fits.iter().filter(|fit| is_faulty(fit)).count(), "experiment");
        let cause = format!(
            "{what} of {faulty}, the first being {}",
            experiments.parts[first].sample.experiments[0].label
        );
        assessment.fail(status, Diagnostic::error(cause, "check its readings, or start from other values"));
    }
}
