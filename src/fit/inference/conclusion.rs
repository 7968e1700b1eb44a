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

pub fn conclude(ending: Ending, design: &CovarianceInputs) -> (Assessment, CovarianceFactor) {
    let unknowns = design.names.len();
    let free = design.free();
    let analysis = Analysis::new(&ending.triangle.select(&free), design.accuracy);
    let curvature = design.curvature.as_ref().map(|all| all.select_rows(&free).select_columns(&free));
    let fit = Fit {
        iterations: ending.history.len().saturating_sub(1),
        observations: design.observations,
        degrees_of_freedom: design.observations.saturating_sub(unknowns),
        sum_of_squares: ending.triangle.sum_of_squares(),
        weighting: design.weighting,
        ..Fit::default()
    };
    let mut assessment =
        Evidence { ending: &ending, design, fit: &fit, analysis: &analysis, curvature: curvature.as_ref() }
            .judge();

    let sigma = if design.weighting == Weighting::Absolute { 1.0 } else { fit.variance().sqrt() };
    let exact = spread(design, &analysis, curvature.as_ref(), sigma);
    let linearised = spread(design, &analysis, None, sigma);
    let error = |spread: &CovarianceFactor, j: usize| {
        if free.contains(&j) { length(spread.0.row(j).transpose().as_slice()) } else { f64::NAN }
    };
    let parameter = |j: usize| {
        let linearised = curvature.is_some().then(|| error(&linearised, j));
        Parameter::new(design.names[j].clone(), ending.x[j], error(&exact, j), linearised)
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
            format!("the readings say so little of {} that the errors overflow", design.name_free(&lost));
        assessment.fail(
            Status::Singular,
            Diagnostic::error(cause, "simplify the model, or start from other values"),
        );
    }
    (assessment, exact)
}

/// Over all the unknowns: zero for one that a bound holds, and NaN for one that is not determined.
fn spread(
    design: &CovarianceInputs,
    analysis: &Analysis,
    curvature: Option<&DMatrix<f64>>,
    sigma: f64,
) -> CovarianceFactor {
    let free = design.free();
    let root = analysis.covariance_root(curvature);
    let mut all = DMatrix::zeros(design.names.len(), free.len());
    for (k, &j) in free.iter().enumerate() {
        match root.as_ref().filter(|_| !analysis.undetermined.contains(&k)) {
            Some(root) => all.set_row(j, &(root.row(k) * sigma)),
            None => all.row_mut(j).fill(f64::NAN),
        }
    }
    CovarianceFactor(all)
}
