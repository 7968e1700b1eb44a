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
use crate::report::{Assessment, Parameter, Status};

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
        noise: None,
        ..inputs
    };
    let (mut assessment, _) = conclude(Ending { x: x[..shared].to_vec(), triangle, ..ending }, &of_shared);
    judge(&elimination.fits, experiments, &mut assessment);

    let sigma = of_shared.sigma(&assessment.fit);
    let block = |(index, fit): (usize, &Summary)| {
        let places = experiments.places(index);
        let held: Vec<usize> = (0..places.len()).filter(|&j| settings.holds(&x, places[j])).collect();
        let free = |all: &[usize]| all.iter().copied().filter(|j| !held.contains(j)).collect();
        let curvature = || minimum::curvature(&mut objective.part(experiments, index), &fit.x, &held);
        ExperimentBlock {
            factor: fit.triangle.factor(),
            noise: fit.triangle.factor() * sigma,
            curvature: inputs.curvature.is_some().then(curvature).flatten(),
            shared: free(&experiments.shared),
            local: free(&experiments.local),
        }
    };
    let mut all: Vec<ExperimentBlock> = elimination.fits.iter().enumerate().map(block).collect();
    let mut exact: Vec<CovarianceFactor> = blocks::covariances(&all)
        .into_iter()
        .map(|usual| CovarianceFactor { usual, correlated: None })
        .collect();
    let flat = |block: &ExperimentBlock| ExperimentBlock { curvature: None, ..block.clone() };
    let linearised =
        objective.model.is_curved().then(|| blocks::covariances(&all.iter().map(flat).collect::<Vec<_>>()));
    if let Some(noise) = inputs.noise.filter(|_| assessment.status == Status::Ok) {
        all.iter_mut().zip(&noise.roots).for_each(|(block, root)| block.noise = root.factor());
        exact
            .iter_mut()
            .zip(blocks::covariances(&all))
            .for_each(|(both, factor)| both.correlated = Some(factor));
    }
    let parameter = |(place, (j, experiment)): (usize, (usize, Option<usize>))| {
        let index = experiment.unwrap_or(0);
        let is_held = settings.holds(&x, place);
        let linearised =
            linearised.as_ref().map(|all| if is_held { f64::NAN } else { all[index].row(j).norm() });
        Parameter::new(inputs.names[place].clone(), exact[index].of_unknown(j, x[place], is_held), linearised)
    };
    let fit = &mut assessment.fit;
    fit.parameters = experiments.sources().into_iter().enumerate().map(parameter).collect();
    fit.covariance = exact[0].select(&experiments.shared).covariance(inputs.adopts_noise());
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
