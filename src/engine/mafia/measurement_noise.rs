//! What the residuals say of the measurements' noise: its size and its serial correlation. All of this is ours.

use super::deck::Plan;
use super::iteration::{self, End, Trace};
use super::pass::Pass;
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::diagnostics::likelihood;
use crate::fit::{NoiseModel, Reason};
use crate::numeric::noise::{Rows, serial};
use crate::numeric::qr::Triangle;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::vector::dot;
use crate::process::deadline::Deadline;
use crate::report::{Method, NamedValue, Weighting};

const MOST_ROUNDS: usize = 100;
/// Weighted residuals below this are the integration's errors, and no noise.
const EXACT: f64 = 1e-5;

/// The measurements with their rows, but for plain inputs such as Y(2) = YS(2), whose rows are all zero.
pub fn readings(closing: &Pass) -> impl Iterator<Item = (usize, &Rows)> {
    let is_reading =
        |rows: &Rows| rows.jacobian.iter().flatten().chain(&rows.residuals).any(|&entry| entry != 0.0);
    closing.whitened.iter().enumerate().filter(move |(_, rows)| is_reading(rows))
}

fn noisy_readings(closing: &Pass) -> impl Iterator<Item = (usize, &Rows)> {
    readings(closing).filter(|(_, rows)| root_mean_square(&rows.residuals) > EXACT)
}

/// Iterates; and under SIGMAS='FITTED' does so again with each sigma at its residuals' scatter, until those settle.
pub fn iterate(plan: &mut Plan, record: &mut Trace, deadline: Deadline) -> Result<End> {
    let given = plan.sigmas.clone();
    for _ in 0..MOST_ROUNDS {
        let end = iteration::iterate(plan, record, deadline)?;
        if !plan.heading.options.fits_sigmas || !end.converged {
            return Ok(end);
        }
        let mut sigmas = plan.sigmas.clone();
        for (k, rows) in readings(&end.closing) {
            sigmas[k] = (sigmas[k] * root_mean_square(&rows.residuals)).max(EXACT * given[k]);
        }
        if sigmas.iter().zip(&plan.sigmas).all(|(new, old)| (new / old - 1.0).abs() < 1e-6) {
            return Ok(end);
        }
        plan.sigmas = sigmas;
    }
    Err(Diagnostic::error("the fitted sigmas did not settle", "widen RANGE2, or give the sigmas in GW"))
}

pub fn fitted_sigmas(plan: &Plan, closing: &Pass) -> Vec<NamedValue> {
    let named =
        |(k, _): (usize, _)| NamedValue { name: plan.measurement_labels[k].clone(), value: plan.sigmas[k] };
    readings(closing).filter(|_| plan.heading.options.fits_sigmas).map(named).collect()
}

pub fn log_likelihood(plan: &Plan, closing: &Pass) -> f64 {
    let of_measurement = |(k, Rows { residuals, .. }): (usize, &Rows)| {
        likelihood::log_likelihood(residuals.len(), dot(residuals, residuals), Weighting::Absolute)
            - residuals.len() as f64 * plan.sigmas[k].ln()
    };
    readings(closing).map(of_measurement).sum::<f64>() + closing.log_determinant
}

pub fn unequal_scatters(plan: &Plan, closing: &Pass) -> Option<Diagnostic> {
    let named: Vec<_> = noisy_readings(closing)
        .map(|(k, rows)| (&*plan.measurement_labels[k], &rows.residuals[..]))
        .collect();
    likelihood::unequal_scatters(&named, false)
}

/// Under the modern method, if it is asked for or the residuals fail the test.
pub fn model(plan: &Plan, closing: &Pass) -> Option<NoiseModel> {
    let (measurements, residuals): (Vec<usize>, Vec<&[f64]>) =
        noisy_readings(closing).map(|(k, rows)| (k, &rows.residuals[..])).unzip();
    (plan.heading.method == Method::Modern && !residuals.is_empty()).then_some(())?;
    let test = || {
        serial::most_correlated(&residuals).map(|index| plan.measurement_labels[measurements[index]].clone())
    };
    let reason = Reason::of(plan.heading.options.noise, test)?;
    let series = readings(closing).map(|(_, rows)| vec![rows.clone()]).collect();
    let of_priors = Triangle::of(plan.prior_rows.clone().insert_column(plan.sizes.states, 0.0));
    Some(NoiseModel::new(series, vec![of_priors], Weighting::Absolute, reason))
}
