//! The listing, which is our own design: the manual's chapter on output is lost.

use super::deck::Plan;
use super::iteration::{Correction, Trace};
use crate::card::Printout;
use crate::diagnostic::brief;
use crate::numeric::statistics::{mean, root_mean_square};
use crate::report::{Case, Fit, Method, figure, listing};

/// Editing messages for one iteration, and columns of the time history across the page.
const MOST_MESSAGES: usize = 100;
const ACROSS: usize = 7;

pub fn write(out: &mut Printout, case: &Case, number: usize, plan: &Plan, record: &Trace) {
    let how = if case.method == Method::Published {
        "EQUATIONS 1.4-11 AND 1.4-60, BY STEPS OF DELMAX"
    } else {
        "X AND PHI INTEGRATED TO FULL ACCURACY"
    };
    listing::heading(out, case, number, how);
    let sizes = plan.sizes;
    let data = &plan.data;
    out.line(format!(
        "MD1 = {}, MD3 = {}, MD4 = {}, N = {}, ERROR MODEL {}",
        sizes.states, sizes.moving, sizes.measurements, sizes.noisy, plan.error_model
    ));
    out.line(format!(
        "{} RECORDS, FROM RANGE TIME {} TO BURN = {} LATER",
        data.times.len(),
        data.origin,
        brief(plan.burn)
    ));
    listing::intake(out, case);
    record.steps.iter().zip(1..).for_each(|(step, number)| iteration(out, plan, step, number));
    listing::verdict(out, case);
    let Some(fit) = &case.fit else { return };
    out.heading(format!("{:<8}{:<14}{:>19}{:>14}{:>19}", "STATE", "", "AT TIME 0", "SIGMA", "A PRIORI"));
    for ((p, label), prior) in fit.parameters.iter().zip(&plan.state_labels).zip(&plan.prior) {
        out.line(format!(
            "{:<8}{:<14.14}{}{}{}",
            p.name,
            if *label == p.name { "" } else { label },
            figure(p.value, 11),
            figure(p.std_error, 6),
            figure(*prior, 11)
        ));
    }
    out.heading(format!(
        "WEIGHTED SUM OF SQUARES{}     {} READINGS, {} DEGREES OF FREEDOM",
        figure(fit.sum_of_squares, 8),
        fit.observations,
        fit.degrees_of_freedom
    ));
    listing::noise(out, fit);
    listing::correlations(out, fit);
    history(out, plan, record);
    residual_statistics(out, plan, case, fit);
}

fn iteration(out: &mut Printout, plan: &Plan, step: &Correction, number: usize) {
    out.heading(format!(
        "ITERATION {number}, ERROR MODEL {}     SUM OF SQUARES{}",
        step.error_model,
        figure(step.sum_of_squares, 8)
    ));
    for at_one_time in step.edited.chunk_by(|a, b| a.record == b.record).take(MOST_MESSAGES) {
        let time = plan.data.times[at_one_time[0].record];
        let times = format!("AT TIME {} (RANGE TIME {})", brief(time), plan.data.origin + time);
        for reading in at_one_time {
            out.line(format!("MEASUREMENT {} EDITED {times}", reading.measurement + 1));
        }
        if at_one_time.len() == plan.sizes.measurements {
            out.line(format!("ALL DATA EDITED OUT {times}"));
        }
    }
    if step.edited.len() > MOST_MESSAGES {
        out.line(format!("{} READINGS EDITED IN ALL", step.edited.len()));
    }
    out.line(format!("{:<22}{:>14}{:>19}", "STATE", "CORRECTION", "NEW X0"));
    for (i, label) in plan.state_labels.iter().enumerate() {
        out.line(format!("{label:<22.22}{}{}", figure(step.correction[i], 6), figure(step.x0[i], 11)));
    }
    let noise = if step.error_model == 2 {
        format!("     OF THE NOISE{}", figure(step.noise_norm, 3))
    } else {
        String::new()
    };
    out.line(format!(
        "WEIGHTED NORM{}{noise}     INVERSION CHECK{}",
        figure(step.norm, 3),
        figure(step.inversion_check, 1)
    ));
}

fn history(out: &mut Printout, plan: &Plan, record: &Trace) {
    let printed: Vec<_> = record.history.iter().filter(|moment| moment.point.is_printed).collect();
    let noisy = plan.noise.states.iter().take(printed.first().map_or(0, |moment| moment.noise.len()));
    let parts = [
        ("STATES", plan.state_labels[..plan.sizes.moving].iter().collect::<Vec<_>>()),
        ("RESIDUALS", plan.measurement_labels.iter().collect()),
        ("ESTIMATED NOISE", noisy.map(|&state| &plan.state_labels[state]).collect()),
    ];
    for (part, (title, labels)) in parts.iter().enumerate() {
        for (page, labels) in labels.chunks(ACROSS).enumerate() {
            out.heading(format!("TIME HISTORY: {title}"));
            out.line(format!(
                "{:>12}{:>14}{}",
                "TIME",
                "RANGE TIME",
                labels.iter().map(|label| format!("{label:>15.14}")).collect::<String>()
            ));
            for moment in printed.iter().filter(|moment| part == 0 || moment.point.record.is_some()) {
                let value = |k: usize| match (part, moment.point.record) {
                    (1, Some(index)) => plan.data.columns[k][index] - moment.calculated[k],
                    (2, _) => moment.noise[k],
                    _ => moment.states[k],
                };
                let values: String = (0..labels.len()).map(|k| figure(value(page * ACROSS + k), 7)).collect();
                out.line(format!(
                    "{:12.4}{:14.4}{values}",
                    moment.point.time,
                    plan.data.origin + moment.point.time
                ));
            }
        }
    }
}

fn residual_statistics(out: &mut Printout, plan: &Plan, case: &Case, fit: &Fit) {
    out.heading(format!(
        "{:<22}{:>8}{:>8}{:>12}{:>12}{:>12}{:>12}",
        "RESIDUAL STATISTICS", "USED", "EDITED", "MEAN", "RMS", "LARGEST", "GW"
    ));
    for (k, series) in fit.series.iter().enumerate() {
        let residuals = series.residuals();
        let edited = case.edited.iter().flatten().filter(|edited| edited.measurement == k + 1).count();
        let largest =
            residuals.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(f64::NAN);
        let figures = [mean(&residuals), root_mean_square(&residuals), largest, plan.sigmas[k]]
            .map(|value| figure(value, 4))
            .concat();
        out.line(format!("{:<22.22}{:8}{edited:8}{figures}", series.name, residuals.len()));
    }
}
