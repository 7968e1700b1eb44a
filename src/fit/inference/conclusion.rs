//! From the end of an iteration to estimates, errors and status.

use super::covariance::CovarianceFactor;
use super::ending::Ending;
use super::inputs::CovarianceInputs;
use super::noise::NoiseModel;
use super::verdict::Evidence;
use crate::diagnostic::Diagnostic;
use crate::fit::diagnostics::likelihood::log_likelihood;
use crate::numeric::least_squares::Analysis;
use crate::report::{Assessment, Fit, Parameter, Status};
use nalgebra::DMatrix;

pub fn conclude(ending: Ending, inputs: &CovarianceInputs) -> (Assessment, CovarianceFactor) {
    let unknowns = inputs.names.len();
    let free = inputs.free();
    let analysis = Analysis::new(&ending.triangle.select(&free), inputs.accuracy);
    let curvature = inputs.curvature.as_ref().map(|all| all.select_rows(&free).select_columns(&free));
    let sum_of_squares = (ending.triangle.sum_of_squares() - inputs.priors.squares).max(0.0);
    let fit = Fit {
        iterations: ending.history.len().saturating_sub(1),
        observations: inputs.observations,
        degrees_of_freedom: (inputs.observations + inputs.priors.count).saturating_sub(unknowns),
        sum_of_squares,
        log_likelihood: log_likelihood(inputs.observations, sum_of_squares, inputs.weighting),
        weighting: inputs.weighting,
        ..Fit::default()
    };
    let mut assessment =
        Evidence { ending: &ending, inputs, fit: &fit, analysis: &analysis, curvature: curvature.as_ref() }
            .judge();

    let sigma = inputs.sigma(&fit);
    let root = analysis.covariance_root(curvature.as_ref());
    let over_all = |root: Option<DMatrix<f64>>| over_all_unknowns(inputs, &analysis, root);
    let correlated = |noise: &NoiseModel| {
        over_all(root.as_ref().map(|root| root * analysis.whitened_noise(&noise.roots[0].select(&free))))
    };
    let exact = CovarianceFactor {
        correlated: inputs.noise.filter(|_| assessment.status == Status::Ok).map(correlated),
        usual: over_all(root.map(|root| root * sigma)),
    };
    let usual = over_all(analysis.covariance_root(None).map(|root| root * sigma));
    let linearised = CovarianceFactor { usual, correlated: None };
    let parameter = |j: usize| {
        let estimate =
            |covariance: &CovarianceFactor| covariance.of_unknown(j, ending.x[j], !free.contains(&j));
        Parameter::new(
            inputs.names[j].clone(),
            estimate(&exact),
            curvature.is_some().then(|| estimate(&linearised).std_error),
        )
    };
    let parameters = (0..unknowns).map(parameter).collect();
    assessment.fit = Fit {
        parameters,
        covariance: exact.covariance(inputs.adopts_noise()),
        stopped: ending.reason,
        history: ending.history,
        ..fit
    };
    assessment.fit.give_usual_intervals();
    let lost: Vec<usize> =
        (0..free.len()).filter(|&k| !assessment.fit.parameters[free[k]].std_error.is_finite()).collect();
    if !lost.is_empty() && sigma.is_finite() && assessment.status == Status::Ok {
        let cause =
            format!("the readings say so little of {} that the errors overflow", inputs.name_free(&lost));
        assessment.fail(
            Status::Singular,
            Diagnostic::error(cause, "simplify the model, or start from other values"),
        );
    }
    (assessment, exact)
}

/// The free unknowns' factor, with zero for one that a bound holds, and NaN for one that is not determined.
fn over_all_unknowns(
    inputs: &CovarianceInputs,
    analysis: &Analysis,
    root: Option<DMatrix<f64>>,
) -> DMatrix<f64> {
    let free = inputs.free();
    let mut all = DMatrix::zeros(inputs.names.len(), free.len());
    for (k, &j) in free.iter().enumerate() {
        match root.as_ref().filter(|_| !analysis.undetermined.contains(&k)) {
            Some(root) => all.set_row(j, &root.row(k)),
            None => all.row_mut(j).fill(f64::NAN),
        }
    }
    all
}
