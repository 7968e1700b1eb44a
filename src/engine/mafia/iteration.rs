//! The iteration loop and its end (sections 1.4 C and E), for each error model in turn.

use super::deck::Plan;
use super::pass::{self, Editing, Moment, Pass, Request};
use crate::deadline::Deadline;
use crate::diagnostic::{Diagnostic, Result, brief, count};
use crate::fit::{self, Design, Ending, TRY_MODERN};
use crate::numeric::least_squares::{Analysis, Iterate};
use crate::report::{Case, Edited, Method, Series, Status, Trajectory, Weighting};
use nalgebra::{DMatrix, DVector};

/// The relative error taken for the sums, below which a combination of states counts as unseen.
const ACCURACY: f64 = 1e-11;

pub struct Step {
    pub error_model: usize,
    pub sum_of_squares: f64,
    pub correction: DVector<f64>,
    pub x0: DVector<f64>,
    /// The weighted norms of the corrections to X0 and, under error model 2, to the noise.
    pub norm: f64,
    pub noise_norm: f64,
    /// The largest column norm of equation 1.4-71.
    pub inversion_check: f64,
    pub edited: Vec<(usize, usize)>,
}

/// What the listing shows beyond the case.
#[derive(Default)]
pub struct Record {
    pub steps: Vec<Step>,
    pub history: Vec<Moment>,
}

/// Equations 1.4-61 to 1.4-71.
fn inversion_check(pass: &Pass, analysis: &Analysis) -> f64 {
    let (factor, g) =
        (pass.triangle.factor(), pass.triangle.column_norms().map(|norm| norm.max(f64::MIN_POSITIVE)));
    let (information, covariance, n) = (factor.tr_mul(&factor), analysis.covariance(), g.len());
    let cf = DMatrix::from_fn(n, n, |i, j| information[(i, j)] / g[i] / g[j]);
    let a = DMatrix::from_fn(n, n, |i, j| covariance[(i, j)] * g[i] * g[j]);
    (a * cf - DMatrix::identity(n, n)).column_iter().map(|column| column.norm()).fold(0.0, f64::max)
}

/// The length of `change` with each element over its weight, or over its sigma where that is zero.
fn weighted_norm(change: &DVector<f64>, weights: &[f64], sigma: impl Fn(usize) -> f64) -> f64 {
    let share = |i: usize| {
        if change[i] == 0.0 { 0.0 } else { change[i] / if weights[i] > 0.0 { weights[i] } else { sigma(i) } }
    };
    (0..change.len()).map(|i| share(i).powi(2)).sum::<f64>().sqrt()
}

/// d(eps) = T - d^-1 K' dX0 at each record. Gives the largest weighted norm of a change.
fn correct_noise(
    plan: &Plan,
    pass: &Pass,
    correction: &DVector<f64>,
    accumulates: bool,
    noise: &mut [f64],
) -> f64 {
    let (n, by) = (plan.noise.states.len().max(1), (-correction).push(1.0));
    let records = pass.noise_rules.chunks(n * by.len()).zip(noise.chunks_mut(n)).zip(&plan.data.times);
    let norms = records.map(|((rule, noise), &time)| {
        let change = DMatrix::from_column_slice(n, by.len(), rule) * &by;
        noise
            .iter_mut()
            .zip(&change)
            .for_each(|(noise, change)| *noise = change + if accumulates { *noise } else { 0.0 });
        weighted_norm(&(plan.noise.root(time) * change), &plan.noise_test.1, |k| plan.noise.sigma(k, time))
    });
    norms.fold(0.0, f64::max)
}

pub fn estimate(plan: &Plan, case: &mut Case, record: &mut Record, deadline: Deadline) -> Result<()> {
    let (mut x0, mut noise) =
        (plan.prior.clone(), vec![0.0; plan.data.times.len() * plan.noise.states.len()]);
    let (mut error_model, mut iterations) = (0, 0);
    let (last, converged) = loop {
        let editing = Editing::Beyond(plan.ranges[usize::from(!record.steps.is_empty())]);
        let request = Request {
            method: case.method,
            error_model,
            x0: &x0,
            noise: &noise,
            editing,
            keeps_history: false,
        };
        let pass = pass::run(plan, request, deadline)
            .map_err(|error| error.note(format!("in iteration {}", record.steps.len() + 1)))?;
        let analysis = Analysis::new(&pass.triangle, ACCURACY);
        let (correction, covariance) = (analysis.step(), analysis.covariance());
        let norm = weighted_norm(&correction, &plan.state_test.1, |i| covariance[(i, i)].sqrt());
        let change = correct_noise(plan, &pass, &correction, error_model == 2, &mut noise);
        let noise_norm = if error_model == 2 { change } else { 0.0 };
        x0 += &correction;
        let (sum_of_squares, inversion_check) =
            (pass.triangle.sum_of_squares(), inversion_check(&pass, &analysis));
        record.steps.push(Step {
            error_model,
            sum_of_squares,
            correction,
            x0: x0.clone(),
            norm,
            noise_norm,
            inversion_check,
            edited: pass.edited.clone(),
        });
        iterations += 1;
        match norm < plan.state_test.0 && noise_norm < plan.noise_test.0 {
            true if error_model < plan.error_model => (error_model, iterations) = (error_model + 1, 0),
            false if iterations < plan.most_iterations => {}
            converged => break (pass, converged),
        }
    };
    // One more time loop gives the history at the final estimates.
    let request = Request {
        method: case.method,
        error_model,
        x0: &x0,
        noise: &noise,
        editing: Editing::Listed(&last.edited),
        keeps_history: true,
    };
    let mut closing = pass::run(plan, request, deadline)?;
    record.history = std::mem::take(&mut closing.history);
    conclude(plan, case, record, &closing, converged);
    if case.method == Method::Published && case.status == Status::Ok && plan.sizes.moving > 0 {
        check_integration(
            plan,
            Request { method: Method::Modern, keeps_history: false, ..request },
            case,
            deadline,
        );
    }
    Ok(())
}

/// Warns if integrating to full accuracy would move the estimates by much of a sigma.
fn check_integration(plan: &Plan, request: Request, case: &mut Case, deadline: Deadline) {
    let shift = pass::run(plan, request, deadline)
        .map_or(0.0, |pass| Analysis::new(&pass.triangle, ACCURACY).offset());
    if shift > 0.5 {
        let cause =
            format!("the published method's approximations move the estimates by about {shift:.1} sigma");
        case.warnings.push(Diagnostic::warning(cause, format!("shorten DELMAX, or {TRY_MODERN}")));
    }
}

fn conclude(plan: &Plan, case: &mut Case, record: &Record, closing: &Pass, converged: bool) {
    let step = &record.steps[record.steps.len() - 1];
    let relation = |norm: f64, limit: f64| {
        format!("{norm:.1E}, is {} {limit:.1E}", if norm < limit { "below" } else { "not below" })
    };
    let mut reason =
        format!("the weighted norm of the correction, {}", relation(step.norm, plan.state_test.0));
    if step.error_model == 2 {
        reason += &format!(", and the noise's, {}", relation(step.noise_norm, plan.noise_test.0));
    }
    if !converged {
        reason = format!("error model {} reached MAXIT, and {reason}", step.error_model);
    }
    if closing.used == 0 {
        case.fail(
            Status::Failed,
            Diagnostic::error(
                "every reading is missing or has been edited out, so the estimates are only the prior",
                "widen RANGE1 and RANGE2, or start XA nearer the answer",
            ),
        );
    } else if closing.edited.len() * 5 > closing.used {
        let cause = format!(
            "{} edited out and only {} used, so the fit may have settled on the wrong ones",
            count(closing.edited.len(), "reading"),
            closing.used
        );
        case.warnings.push(Diagnostic::warning(cause, "widen RANGE1 and RANGE2, or check GW"));
    } else if !closing.edited.is_empty() {
        case.warnings.push(Diagnostic::warning(
            format!("{} edited out; the listing names them", count(closing.edited.len(), "reading")),
            "",
        ));
    }
    let names: Vec<String> = (1..=plan.sizes.states).map(|i| format!("X({i})")).collect();
    let starts = [&plan.prior].into_iter().chain(record.steps.iter().map(|step| &step.x0));
    let history = starts.map(|x0| Iterate { x: x0.as_slice().to_vec(), sum_of_squares: f64::NAN }).collect();
    let ending = Ending {
        x: step.x0.as_slice().to_vec(),
        triangle: closing.triangle.clone(),
        history,
        reason,
        converged,
        remedy: "raise MAXIT, or start XA nearer the answer",
    };
    let messages = case.warnings.len();
    let design = Design {
        weighting: Weighting::Absolute,
        accuracy: ACCURACY,
        own_test: true,
        ..Design::new(&names, closing.used, 0.0)
    };
    fit::conclude(case, ending, &design);
    // A loss of rank is the last error that `conclude` gives.
    let lost_rank = !Analysis::new(&closing.triangle, ACCURACY).undetermined.is_empty();
    if let Some(singular) =
        case.warnings[messages..].iter_mut().rfind(|message| lost_rank && message.is_error())
    {
        singular
            .notes
            .push("the information matrix is singular, so the minimum-norm solution is given".into());
        singular.remedy = "give them a-priori sigmas in GJ, or take them out of the state".into();
    }
    fill_results(plan, case, record, closing);
}

fn fill_results(plan: &Plan, case: &mut Case, record: &Record, closing: &Pass) {
    let (data, Some(fit)) = (&plan.data, &mut case.fit) else { return };
    let priors = plan.prior_rows.column_iter().filter(|column| column.amax() > 0.0).count();
    fit.degrees_of_freedom = (closing.used + priors).saturating_sub(plan.sizes.states);
    let at_records = || record.history.iter().filter_map(|moment| Some((moment.point.record?, moment)));
    for (k, label) in plan.measurement_labels.iter().enumerate() {
        let mut series = Series { name: label.clone(), x_name: "TIME".into(), ..Series::default() };
        for (index, moment) in at_records().filter(|&(index, _)| {
            !data.columns[k][index].is_nan() && closing.edited.binary_search(&(index, k)).is_err()
        }) {
            series.rows.push(data.rows[index]);
            series.x.push(data.times[index]);
            series.observed.push(data.columns[k][index]);
            series.calculated.push(moment.calculated[k]);
        }
        fit.series.push(series);
    }
    let (chi_square, freedom) = (fit.sum_of_squares, fit.degrees_of_freedom as f64);
    if case.status == Status::Ok && chi_square > 2.0 * freedom + 6.0 * (2.0 * freedom).sqrt() + 10.0 {
        let cause = format!(
            "the weighted sum of squares is {} for {freedom} degrees of freedom, so the sigmas given are too small",
            brief(chi_square)
        );
        case.warnings.push(Diagnostic::warning(
            cause,
            "check GW, GJ and the model, edit wild points with RANGE2, or allow noise in the state",
        ));
    }
    let edited = |&(index, k): &(usize, usize)| Edited {
        time: data.times[index],
        range_time: data.origin + data.times[index],
        measurement: k + 1,
    };
    case.edited = Some(closing.edited.iter().map(edited).collect());
    let printed = || record.history.iter().filter(|moment| moment.point.is_printed);
    case.trajectory = Some(Trajectory {
        time: printed().map(|moment| moment.point.time).collect(),
        x: printed().map(|moment| moment.states.clone()).collect(),
    });
    let row = |(index, moment): (usize, &Moment)| {
        let residuals = data
            .columns
            .iter()
            .zip(&moment.calculated)
            .map(|(column, calculated)| column[index] - calculated);
        let times = [moment.point.time, data.origin + moment.point.time];
        times
            .iter()
            .chain(&moment.states)
            .chain(&moment.calculated)
            .copied()
            .chain(residuals)
            .chain(moment.noise.iter().copied())
            .collect()
    };
    case.history = Some(at_records().map(row).collect());
}
