//! From the end of the iteration (section 1.4 E) to the case.

use super::deck::Plan;
use super::iteration::{ACCURACY, Correction, End, Trace};
use super::measurement_noise;
use super::pass::{Moment, Pass, ReadingIndex};
use crate::diagnostic::{Diagnostic, brief, count};
use crate::fit::{self, CovarianceInputs, Ending, TRY_MODERN};
use crate::numeric::least_squares::{Analysis, Iterate};
use crate::numeric::statistics::chi_square_tail;
use crate::report::{Case, Edited, Method, Series, Status, Trajectory, Weighting};
use crate::table::{Depiction, Extent};

pub fn conclude(plan: &Plan, case: &mut Case, record: &Trace, end: &End) {
    judge_editing(case, &end.closing);
    give_estimates(plan, case, record, end);
    judge_sigmas(case);
    if case.status == Status::Ok && end.shift > 0.5 {
        let cause = format!(
            "the published method's approximations move the estimates by about {:.1} sigma",
            end.shift
        );
        case.warnings.push(Diagnostic::warning(cause, format!("shorten DELMAX, or {TRY_MODERN}")));
    }
    give_histories(plan, case, record, &end.closing.edited);
}

fn judge_editing(case: &mut Case, closing: &Pass) {
    let edited = count(closing.edited.len(), "reading");
    if closing.used == 0 {
        let cause = "every reading is missing or has been edited out, so the estimates are only the prior";
        case.fail(
            Status::Failed,
            Diagnostic::error(cause, "widen RANGE1 and RANGE2, or start XA nearer the answer"),
        );
    } else if closing.edited.len() * 5 > closing.used {
        let cause = format!(
            "{edited} edited out and only {} used, so the fit may have settled on the wrong ones",
            closing.used
        );
        case.warnings.push(Diagnostic::warning(cause, "widen RANGE1 and RANGE2, or check GW"));
    } else if !closing.edited.is_empty() {
        case.warnings.push(Diagnostic::warning(format!("{edited} edited out; the listing names them"), ""));
    }
}

/// Why the iteration stopped after this step.
fn reason(plan: &Plan, step: &Correction, converged: bool) -> String {
    let relation = |norm: f64, limit: f64| {
        format!("{norm:.1E}, is {} {limit:.1E}", if norm < limit { "below" } else { "not below" })
    };
    let mut reason =
        format!("the weighted norm of the correction, {}", relation(step.norm, plan.state_test.limit));
    if step.error_model == 2 {
        reason += &format!(", and the noise's, {}", relation(step.noise_norm, plan.noise_test.limit));
    }
    if converged { reason } else { format!("error model {} reached MAXIT, and {reason}", step.error_model) }
}

fn give_estimates(plan: &Plan, case: &mut Case, record: &Trace, End { closing, converged, .. }: &End) {
    let last = &record.steps[record.steps.len() - 1];
    let starts = [&plan.prior].into_iter().chain(record.steps.iter().map(|step| &step.x0));
    let ending = Ending {
        x: last.x0.as_slice().to_vec(),
        triangle: closing.triangle.clone(),
        history: starts.map(|x0| Iterate { x: x0.as_slice().to_vec(), sum_of_squares: f64::NAN }).collect(),
        reason: reason(plan, last, *converged),
        converged: *converged,
        remedy: "raise MAXIT, or start XA nearer the answer",
    };
    let names = (1..=plan.sizes.states).map(|i| format!("X({i})")).collect();
    let noise = measurement_noise::model(plan, closing).filter(|_| *converged);
    let is_modern = case.method == Method::Modern;
    // The published listing counts a plain input among the readings.
    let readings = if is_modern {
        measurement_noise::readings(closing).map(|(_, rows)| rows.times.len()).sum()
    } else {
        closing.used
    };
    let inputs = CovarianceInputs {
        noise: noise.as_ref(),
        weighting: Weighting::Absolute,
        accuracy: ACCURACY,
        own_test: true,
        method: case.method,
        ..CovarianceInputs::new(names, readings, 0.0)
    };
    let (mut assessment, _) = fit::conclude(ending, &inputs);
    // A loss of rank is the last error that `conclude` gives.
    let lost_rank = !Analysis::new(&closing.triangle, ACCURACY).undetermined.is_empty();
    if let Some(singular) = assessment.warnings.iter_mut().rfind(|message| lost_rank && message.is_error()) {
        singular
            .notes
            .push("the information matrix is singular, so the minimum-norm solution is given".into());
        singular.remedy = "give them a-priori sigmas in GJ, or take them out of the state".into();
    }
    let priors = plan.prior_rows.column_iter().filter(|column| column.amax() > 0.0).count();
    assessment.fit.degrees_of_freedom = (readings + priors).saturating_sub(plan.sizes.states);
    assessment.fit.log_likelihood = measurement_noise::log_likelihood(plan, closing);
    assessment.fit.sigmas = measurement_noise::fitted_sigmas(plan, closing);
    if let Some(model) = &noise {
        model.describe(&mut assessment);
        model.adopt(&mut assessment.fit);
    }
    if is_modern && assessment.status == Status::Ok {
        assessment.warnings.extend(measurement_noise::unequal_scatters(plan, closing));
    }
    case.adopt(assessment);
}

fn judge_sigmas(case: &mut Case) {
    let Some(fit) = case.fit.as_ref().filter(|_| case.status == Status::Ok) else { return };
    let freedom = fit.degrees_of_freedom as f64;
    let is_too_large = match case.method {
        Method::Modern => chi_square_tail(fit.sum_of_squares, fit.degrees_of_freedom) < 1e-3,
        Method::Published => fit.sum_of_squares > 2.0 * freedom + 6.0 * (2.0 * freedom).sqrt() + 10.0,
    };
    if is_too_large {
        let cause = format!(
            "the weighted sum of squares is {} for {freedom} degrees of freedom, so the sigmas given are too small",
            brief(fit.sum_of_squares)
        );
        let remedy = "check GW, GJ and the model, edit wild points with RANGE2, or allow noise in the state";
        case.warnings.push(Diagnostic::warning(cause, remedy));
    }
}

/// The readings of one measurement that were used.
fn series(plan: &Plan, history: &[Moment], edited: &[ReadingIndex], measurement: usize) -> Series {
    let data = &plan.data;
    let name = plan.measurement_labels[measurement].clone();
    let mut series = Series { name, x_name: "TIME".into(), ..Series::default() };
    for moment in history {
        let Some(record) = moment.point.record else { continue };
        let observed = data.columns[measurement][record];
        if !observed.is_nan() && edited.binary_search(&ReadingIndex { record, measurement }).is_err() {
            series.rows.push(data.rows[record]);
            series.x.push(data.times[record]);
            series.observed.push(observed);
            series.calculated.push(moment.calculated[measurement]);
        }
    }
    series.weights = vec![plan.sigmas[measurement].recip(); series.x.len()];
    series
}

fn depiction(plan: &Plan, edited: &[ReadingIndex], measurement: usize) -> Depiction {
    let data = &plan.data;
    let name = plan.measurement_labels[measurement].clone();
    let column = Extent { name: name.clone(), ..data.intake.extents[1 + measurement].clone() };
    let of_measurement = edited.iter().filter(|reading| reading.measurement == measurement);
    let left_out = of_measurement
        .map(|edit| [data.times[edit.record], data.columns[measurement][edit.record]])
        .collect();
    Depiction { name, caption: column.caption(), is_logarithm: false, left_out }
}

/// A row of [`Case::history`], if the moment is at a record.
fn row(plan: &Plan, moment: &Moment) -> Option<Vec<f64>> {
    let record = moment.point.record?;
    let times = [moment.point.time, plan.data.origin + moment.point.time];
    let pairs = plan.data.columns.iter().zip(&moment.calculated);
    let residuals: Vec<f64> = pairs.map(|(column, calculated)| column[record] - calculated).collect();
    Some([&times[..], &moment.states, &moment.calculated, &residuals, &moment.noise].concat())
}

fn give_histories(plan: &Plan, case: &mut Case, Trace { history, .. }: &Trace, edited: &[ReadingIndex]) {
    if let Some(fit) = &mut case.fit {
        fit.series = (0..plan.sizes.measurements).map(|k| series(plan, history, edited, k)).collect();
    }
    if let Some(intake) = &mut case.intake {
        intake.observed = (0..plan.sizes.measurements).map(|k| depiction(plan, edited, k)).collect();
    }
    let named = |reading: &ReadingIndex| {
        let time = plan.data.times[reading.record];
        Edited { time, range_time: plan.data.origin + time, measurement: reading.measurement + 1 }
    };
    case.edited = Some(edited.iter().map(named).collect());
    let printed = || history.iter().filter(|moment| moment.point.is_printed);
    let close = history.iter().step_by(Trajectory::close_stride(history.len()));
    case.trajectory = Some(Trajectory {
        time: printed().map(|moment| moment.point.time).collect(),
        x: printed().map(|moment| moment.states.clone()).collect(),
        noise: printed().map(|moment| moment.point.record.map(|_| moment.noise.clone())).collect(),
        close: close.map(|moment| (moment.point.time, moment.states.clone())).collect(),
        ..Trajectory::default()
    });
    case.history = Some(history.iter().filter_map(|moment| row(plan, moment)).collect());
}
