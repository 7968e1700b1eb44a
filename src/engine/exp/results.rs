//! What both methods add to the estimates: the time constant, the tests, the predictions and the curve.

use super::plan::Plan;
use super::{adequacy, time_constant};
use crate::deck::sample::Sample;
use crate::diagnostic::brief;
use crate::fit::Spread;
use crate::report::{Case, CurvePoint, Prediction};

/// `sample` is the one that was fitted, and `origin` the time at which the coefficients apply.
pub fn complete(case: &mut Case, plan: &Plan, sample: &Sample, spread: &Spread, origin: f64, curves: bool) {
    let Some(fit) = &mut case.fit else { return };
    let parameters: Vec<f64> = fit.parameters.iter().map(|p| p.value).collect();
    let estimate = |t: f64| plan.terms.predict(&parameters, spread, t - origin);
    for &t in &plan.predict_at {
        let at = format!("{} = {}", sample.x_name.to_uppercase(), brief(t));
        fit.predictions.push(Prediction::new(sample.observed[0].name.to_uppercase(), at, estimate(t)));
    }
    if curves {
        fit.series[0].curve = sample.grid().into_iter().map(|x| CurvePoint::new(x, estimate(x))).collect();
    }
    case.time_constant = Some(time_constant::estimate(plan.terms, &fit.parameters, spread));
    adequacy::test_residuals(case, sample, plan.terms);
}
