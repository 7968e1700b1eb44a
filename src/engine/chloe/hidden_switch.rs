//! Where a switch that is not located moves with the unknowns, the sensitivities miss that movement. A change of each
//! unknown by a tenth of its error shows whether they do.

use super::deck::Plan;
use super::shooting::Shooting;
use crate::diagnostic::{Diagnostic, list};
use crate::fit::{TRY_MODERN, View};
use crate::numeric::vector::norm;
use crate::process::deadline::Deadline;
use crate::report::Method;

pub fn check(plan: &Plan, view: &View, deadline: Deadline) -> Option<Diagnostic> {
    let sample = view.sample(&plan.sample);
    let View { x, covariance, .. } = view;
    // Each value, with its derivative by unknown j.
    let solution = |x: &[f64], j: usize| {
        let mut all = Vec::new();
        let mut visit = |_, _, value: f64, gradient: &[f64]| all.push((value, gradient[j]));
        Shooting::new(plan, sample, deadline).sweep(x, sample.x(), true, &mut visit).ok().map(|()| all)
    };
    let is_wrong = |j: usize| {
        let change = (0.1 * covariance.usual.row(j).norm()).clamp(1e-5 * x[j].abs(), 1e-3 * x[j].abs());
        let [below, here, above] =
            [-change, 0.0, change].map(|change| solution(&plan.unknowns.moved(x, &[j], &[change]), j));
        let sizes: Vec<f64> = above?.iter().zip(below?).map(|(above, below)| above.0 - below.0).collect();
        let misses: Vec<f64> =
            sizes.iter().zip(here?).map(|(size, (_, slope))| size - 2.0 * change * slope).collect();
        Some(norm(&misses) > 0.02 * norm(&sizes) + 1e-8 * sample.magnitude())
    };
    let held = plan.unknowns.held(x);
    let wrong = (0..x.len()).filter(|&j| !held.contains(&j) && is_wrong(j) == Some(true));
    let names = list(wrong.map(|j| &plan.unknowns.labels[j]))?;
    let cause = format!(
        "the equations jump at a point that moves with {names}, which their derivatives cannot follow"
    );
    let remedy = match plan.heading.method {
        Method::Published => TRY_MODERN,
        Method::Modern => "move the switch out of its loop, or give the loop constant bounds",
    };
    Some(Diagnostic::error(cause, remedy))
}
