//! Nonlinear regression with exact propagation of errors.
//!
//! After Robert E. Barieau and B. J. Dalton, "Non-linear regression and the principle of least squares",
//! Bureau of Mines Helium Research Center Internal Report 85, 1966. The report has no program; the deck is ours.

mod curve;
mod deck;
mod published;
mod regression;

use super::steps::{self, Conditions, Reader, Solution};
use crate::card::Printout;
use crate::deck::formulation;
use crate::deck::groups::Grammar;
use crate::diagnostic::{Diagnostic, Log, Result};
use crate::fit::{self, Estimates, Spread, Task};
use crate::report::{Case, CurvePoint, Engine, Estimate, Method, Outcome, Prediction, Status, listing};
use deck::Plan;
use regression::Regression;

pub const READER: Reader = Reader {
    grammar: Grammar {
        engine: Engine::Barieau,
        openers: &["BARIEAU"],
        others: &["START", "CONST", "LOWER", "UPPER", "SIGMA", "PREDICT", "MODEL", "TABLE"],
    },
    plan: |deck, setting, log| Ok(Box::new(deck::read(deck, setting, log)?)),
};

impl steps::Plan for Plan {
    fn solve(self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<Box<dyn Solution>> {
        let mut case = self.heading.open_case(log);
        if let Err(error) = estimate(*self, &mut case, conditions) {
            case.fail(Status::Failed, error);
        }
        Ok(Box::new(Solved(case)))
    }
}

struct Solved(Case);

impl Solution for Solved {
    fn list(&self, out: &mut Printout, number: usize) -> Result<()> {
        let how = match self.0.method {
            Method::Modern => "SCALED TRUST REGION, FINISHED BY NEWTON STEPS",
            Method::Published => "NEWTON-RAPHSON, WITH THE STEEPEST DESCENT OF EQUATION 85",
        };
        listing::heading(out, &self.0, number, how);
        listing::results(out, &self.0);
        listing::readings(out, &self.0);
        Ok(())
    }

    fn add_to(self: Box<Self>, outcome: &mut Outcome) {
        outcome.cases.push(self.0);
    }
}

fn estimate(plan: Plan, case: &mut Case, conditions: Conditions) -> Result<()> {
    let mut problem = Regression::new(&plan, &plan.sample, conditions.deadline);
    let Plan { heading, unknowns, sample, .. } = &plan;
    let task = Task { heading, unknowns, sample, deadline: conditions.deadline };
    let Estimates { x, spread, calculated } = fit::estimate(&mut problem, task, case)?;
    predict(&plan, &x, &spread, case);
    let curves = conditions.curves.then(|| curves(&plan, &x, &spread));
    if let Some(fit) = &mut case.fit {
        let is_scattered = !plan.is_plain_curve();
        fit.series = plan.sample.into_series(calculated);
        for (series, curve) in fit.series.iter_mut().zip(curves.unwrap_or_default()) {
            series.curve = curve;
            series.scattered = is_scattered;
        }
    }
    Ok(())
}

/// Each observed quantity's calculated value and its error (equation 154) at these inputs.
fn calculate(plan: &Plan, x: &[f64], spread: &Spread, inputs: &[f64]) -> Vec<Estimate> {
    let tangents = plan.curve.tangents(x, inputs, plan.nearest_reading(inputs));
    tangents.iter().map(|tangent| spread.estimate(tangent.value, &tangent.gradient)).collect()
}

fn predict(plan: &Plan, x: &[f64], spread: &Spread, case: &mut Case) {
    let Some(fit) = &mut case.fit else { return };
    for point in 0..plan.predict_at.first().map_or(0, Vec::len) {
        let inputs: Vec<f64> = plan.predict_at.iter().map(|input| input[point]).collect();
        let at = formulation::describe(plan.input_names.iter().map(String::as_str), inputs.iter().copied());
        for (observed, estimate) in plan.sample.observed.iter().zip(calculate(plan, x, spread, &inputs)) {
            if !estimate.value.is_finite() {
                let cause = format!("{} cannot be calculated at {at}", observed.name);
                case.warnings.push(Diagnostic::warning(cause, "check $PREDICT"));
            }
            fit.predictions.push(Prediction::new(observed.name.clone(), at.clone(), estimate));
        }
    }
}

/// The fit at close points if it depends on x alone, or else nothing.
fn curves(plan: &Plan, x: &[f64], spread: &Spread) -> Vec<Vec<CurvePoint>> {
    let mut curves = vec![Vec::new(); plan.sample.observed.len()];
    for at in plan.sample.grid().into_iter().filter(|_| plan.is_plain_curve()) {
        let values = calculate(plan, x, spread, &[at][..plan.input_names.len()]);
        curves.iter_mut().zip(values).for_each(|(curve, estimate)| curve.push(CurvePoint::new(at, estimate)));
    }
    curves
}
