//! From the end of an iteration to estimates, errors and status.

use super::covariance::CovarianceFactor;
use super::ending::Ending;
use super::inputs::CovarianceInputs;
use super::verdict::Evidence;
use crate::diagnostic::Diagnostic;
use crate::numeric::least_squares::Analysis;
use crate::numeric::vector::length;
use crate::report::{Assessment, Fit, Parameter, Status, Weighting};
use nalgebra::DMatrix;

pub fn conclude(ending: Ending, inputs: &CovarianceInputs) -> (Assessment, CovarianceFactor) {
    let unknowns = inputs.names.len();
    let free = inputs.free();
    let analysis = Analysis::new(&ending.triangle.select(&free), inputs.accuracy);
    let curvature = inputs.curvature.as_ref().map(|all| all.select_rows(&free).select_columns(&free));
    let fit = Fit {
        iterations: ending.history.len().saturating_sub(1),
        observations: inputs.observations,
        degrees_of_freedom: inputs.observations.saturating_sub(unknowns),
        sum_of_squares: ending.triangle.sum_of_squares(),
        weighting: inputs.weighting,
        ..Fit::default()
    };
    let mut assessment =
        Evidence { ending: &ending, inputs, fit: &fit, analysis: &analysis, curvature: curvature.as_ref() }
            .judge();

    let sigma = if inputs.weighting == Weighting::Absolute { 1.0 } else { fit.variance().sqrt() };
    let exact = covariance(inputs, &analysis, curvature.as_ref(), sigma);
    let linearised = covariance(inputs, &analysis, None, sigma);
    let error = |covariance: &CovarianceFactor, j: usize| {
        if free.contains(&j) { length(covariance.0.row(j).transpose().as_slice()) } else { f64::NAN }
    };
    let parameter = |j: usize| {
        let linearised = curvature.is_some().then(|| error(&linearised, j));
        Parameter::new(inputs.names[j].clone(), ending.x[j], error(&exact, j), linearised)
    };
    let parameters = (0..unknowns).map(parameter).collect();
    assessment.fit = Fit {
        parameters,
        covariance: exact.covariance(),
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

/// Over all the unknowns: zero for one that a bound holds, and NaN for one that is not determined.
fn covariance(
    inputs: &CovarianceInputs,
    analysis: &Analysis,
    curvature: Option<&DMatrix<f64>>,
    sigma: f64,
) -> CovarianceFactor {
    let free = inputs.free();
    let root = analysis.covariance_root(curvature);
    let mut all = DMatrix::zeros(inputs.names.len(), free.len());
    for (k, &j) in free.iter().enumerate() {
        match root.as_ref().filter(|_| !analysis.undetermined.contains(&k)) {
            Some(root) => all.set_row(j, &(root.row(k) * sigma)),
            None => all.row_mut(j).fill(f64::NAN),
        }
    }
    CovarianceFactor(all)
}
