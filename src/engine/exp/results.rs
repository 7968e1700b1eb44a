//! What both methods add to the estimates: the time constant, the tests, the predictions and the curve.

use super::plan::Plan;
use super::{adequacy, time_constant};
use crate::deck::select::sample::Sample;
use crate::diagnostic::Diagnostic;
use crate::fit::{Answers, CovarianceFactor, View};
use crate::report::Case;

/// `sample` is the one that was fitted, and `origin` the time at which the coefficients apply.
pub fn complete(
    case: &mut Case,
    plan: &Plan,
    sample: &Sample,
    spread: &CovarianceFactor,
    origin: f64,
    curves: bool,
) {
    let Some(fit) = &mut case.fit else { return };
    let parameters: Vec<f64> = fit.parameters.iter().map(|p| p.value).collect();
    fit.give_usual_intervals();
    case.time_constant = Some(time_constant::estimate(plan.terms, &fit.parameters, spread));
    let calculator = |view: &View, points: &[Vec<f64>]| plan.terms.calculate(view, points, origin);
    let views = [View { x: parameters, spread: CovarianceFactor(spread.0.clone()), part: None }];
    let answers = Answers { sample, views: &views, calculator: &calculator };
    if curves {
        fit.series[0].curve = answers.curves(1).swap_remove(0);
    }
    answers.give(&plan.asked, &[], case);
    add_plunge(case, plan, &views[0]);
    adequacy::test_residuals(case, sample, plan.terms);
}

/// What PLUNGE and DRAWS ask.
pub fn add_plunge(case: &mut Case, plan: &Plan, view: &View) {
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
