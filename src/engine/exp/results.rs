//! What both methods add to the estimates: the time constant, the tests, the predictions and the curve.

use super::plan::Plan;
use super::sum::Sum;
use super::{adequacy, time_constant};
use crate::diagnostic::Diagnostic;
use crate::engine::answers::{Answers, add_series};
use crate::fit::View;
use crate::fit::data::options::NoiseKind;
use crate::fit::data::sample::Sample;
use crate::report::{Case, Method, Quantity};

/// `sample` is the one that was fitted.
pub fn complete(
    case: &mut Case,
    plan: &Plan,
    sum: &Sum,
    sample: Sample,
    views: Vec<View>,
    calculated: Vec<Vec<f64>>,
    curves: bool,
) {
    let is_alone = sample.experiments.is_empty();
    if is_alone {
        adequacy::check_terms(case, plan.terms);
    }
    let calculator = |view: &View, points: &[Vec<f64>]| {
        plan.terms.calculate(view, points, sum.origin(view.sample(&sample)))
    };
    let answers = Answers { sample: &sample, views: &views, calculator: &calculator };
    answers.give(&plan.asked, &plan.is_local, case);
    add_time_constants(plan, &views, case);
    add_plunge(case, plan, &views[0]);
    if is_alone {
        let is_taken_as_white =
            plan.heading.method == Method::Published || plan.heading.options.noise == NoiseKind::White;
        adequacy::test_residuals(case, &sample, &calculated[0], plan.terms, is_taken_as_white);
    }
    let curves = curves.then(|| answers.curves(1));
    add_series(case, sample, views, calculated, curves);
}

/// One if the eigenvalues are shared, and otherwise a derived quantity for each record.
fn add_time_constants(plan: &Plan, views: &[View], case: &mut Case) {
    let estimate = |view: &View| time_constant::estimate(plan.terms, view);
    if !plan.is_local.iter().skip(plan.terms.linear()).any(|&is_local| is_local) {
        case.time_constant = views.first().map(estimate);
    } else if let Some(fit) = &mut case.fit {
        fit.derived.extend(views.iter().map(|view| Quantity {
            name: view.labelled("TIME_CONSTANT"),
            estimate: estimate(view).estimate,
        }));
    }
}

/// What PLUNGE and DRAWS ask.
fn add_plunge(case: &mut Case, plan: &Plan, view: &View) {
    case.plunge =
        plan.plunge_times.iter().map(|&time| time_constant::plunge(plan.terms, view, time)).collect();
    let Some((tau, draws)) = case.time_constant.as_mut().zip(plan.draws) else { return };
    let left_out = tau.by_draws.insert(time_constant::by_draws(plan.terms, view, draws)).draws_left_out;
    if left_out > 0 {
        let cause =
            format!("{left_out} of the {draws} draws are left out, for an eigenvalue that is not negative");
        case.warnings.push(Diagnostic::warning(cause, "the eigenvalues are poorly known: fit fewer TERMS"));
    }
}
