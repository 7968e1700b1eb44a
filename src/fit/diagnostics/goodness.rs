//! How good a fit is.

use super::likelihood::{log_likelihood, unequal_scatters};
use super::outliers;
use super::residuals::is_exact;
use crate::diagnostic::{Diagnostic, brief};
use crate::fit::data::sample::{Observed, Sample};
use crate::fit::objective::irls::Weights;
use crate::numeric::residuals;
use crate::numeric::statistics::chi_square_tail;
use crate::numeric::vector::{ascends, dot};
use crate::report::{Assessment, Fit, Goodness, Method, NamedValue, Outlier, Status, Weighting};

/// Adds the statistics, the tests of the residuals and the outliers.
pub fn assess(
    assessment: &mut Assessment,
    sample: &Sample,
    calculated: &[Vec<f64>],
    weights: Option<&Weights>,
    method: Method,
) {
    let Assessment { status, warnings, fit, residual_tests: tests } = assessment;
    let (weighted, calculated) =
        weights.map_or((sample, calculated), |weights| (&weights.sample, &weights.calculated));
    fit.robust = weights.and_then(|weights| weights.robust);
    fit.remarks
        .extend(sample.has_modelled_sigmas().then_some("THE SIGMAS COME FROM THE MODEL AT THE ESTIMATES"));
    fit.remarks.extend(
        sample
            .has_input_sigmas()
            .then_some("THE INPUTS HAVE ERRORS TOO: THE SUM IS THAT OF THE ORTHOGONAL DISTANCES"),
    );
    let residuals: Vec<Vec<f64>> = weighted
        .observed
        .iter()
        .zip(calculated)
        .map(|(observed, values)| observed.residuals(values))
        .collect();
    let squares: f64 = residuals.iter().map(|series| dot(series, series)).sum();
    let log_weights = |observed: &Observed| {
        if observed.weights.is_empty() {
            0.0
        } else {
            observed.present().map(|row| observed.weights[row].ln()).sum()
        }
    };
    fit.log_likelihood = log_likelihood(fit.observations, squares, fit.weighting)
        + weighted.observed.iter().map(log_weights).sum::<f64>();
    let factors = weights.map_or(&[][..], |weights| &weights.factors);
    let named =
        |(observed, &value): (&Observed, &f64)| NamedValue { name: observed.name.to_uppercase(), value };
    fit.sigmas = weighted.observed.iter().zip(factors).map(named).collect();
    let rescaling =
        residuals.iter().zip(factors).map(|(series, factor)| 2.0 * series.len() as f64 * factor.ln()).sum();
    fit.goodness = Some(goodness(
        fit,
        rescaling,
        1.0 - squares / weighted.observed.iter().map(Observed::variation).sum::<f64>(),
    ));
    if let [only] = &residuals[..] {
        tests.spread = residuals::spread(only, &calculated[0]);
        let is_series = sample.experiments.is_empty() && ascends(weighted.x());
        tests.in_order = is_series.then(|| residuals::test_order(only, fit.parameters.len())).flatten();
    }
    if *status != Status::Ok {
        return;
    }
    let is_exact = is_exact(squares, weighted.magnitude());
    let mut all = Vec::new();
    for (observed, residuals) in weighted.observed.iter().zip(&residuals).filter(|_| !is_exact) {
        let outlier = |row: usize| Outlier {
            name: observed.name.to_uppercase(),
            row: sample.rows[row],
            x: sample.x()[row],
        };
        all.extend(outliers::rows(observed, residuals, fit).into_iter().map(outlier));
    }
    warnings.extend(outliers::warning(&all, &sample.x_name, fit.robust.is_some()));
    warnings.extend(beyond_sigmas(fit));
    if method == Method::Modern && fit.sigmas.is_empty() && !is_exact {
        let named: Vec<_> = weighted
            .observed
            .iter()
            .zip(&residuals)
            .map(|(observed, series)| (&*observed.name, &series[..]))
            .collect();
        warnings.extend(unequal_scatters(&named, fit.robust.is_some()));
    }
    if tests.spread.is_some_and(|spread| spread.probability < 1e-3) && !is_exact && fit.robust.is_none() {
        let cause = format!(
            "the scatter of the residuals changes with {}, so the errors may be wrong",
            weighted.observed[0].label()
        );
        warnings.push(Diagnostic::warning(cause, "weight the readings with $SIGMA"));
    }
    fit.outliers = Some(all);
}

/// `rescaling` is what fitted sigmas have taken out of the deviance.
fn goodness(fit: &Fit, rescaling: f64, r_squared: f64) -> Goodness {
    let n = fit.observations as f64;
    let p = fit.parameters.len().min(fit.observations) as f64;
    let is_absolute = fit.weighting == Weighting::Absolute && fit.sigmas.is_empty();
    let deviance = match fit.robust {
        Some(_) => f64::NAN,
        None if is_absolute => fit.sum_of_squares,
        None => n * (fit.sum_of_squares / n).ln() + rescaling,
    };
    Goodness {
        r_squared,
        aic: deviance + 2.0 * p,
        bic: deviance + p * n.ln(),
        chi_square_probability: (is_absolute && fit.robust.is_none())
            .then(|| chi_square_tail(deviance, fit.degrees_of_freedom)),
    }
}

/// If absolute sigmas are far too small for the scatter, so that the errors are too.
fn beyond_sigmas(fit: &Fit) -> Option<Diagnostic> {
    let probability = fit.goodness?.chi_square_probability?;
    (probability < 1e-3).then(|| {
        let cause = format!(
            "chi-square is {} on {} degrees of freedom, so the errors are too small: the scatter is {:.2} times the sigmas",
            brief(fit.sum_of_squares),
            fit.degrees_of_freedom,
            fit.variance().sqrt()
        );
        Diagnostic::warning(cause, "check the model and the sigmas, or leave out ABSOLUTE to scale the errors")
    })
}
