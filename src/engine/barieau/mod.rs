//! Nonlinear regression with exact propagation of errors.
//!
//! After Robert E. Barieau and B. J. Dalton, "Non-linear regression and the principle of least squares",
//! Bureau of Mines Helium Research Center Internal Report 85, 1966. The report has no program; the deck is ours.

mod curve;
mod deck;
mod published;
mod regression;

use super::Context;
use crate::card::Card;
use crate::deck::columns;
use crate::deck::groups::{self, Grammar};
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::{self, Design, Ending, Spread};
use crate::numeric::least_squares::{self, Problem};
use crate::report::{Case, CurvePoint, Engine, Method, Prediction, Status, listing};
use deck::Plan;
use nalgebra::DMatrix;
use regression::Regression;

const GRAMMAR: Grammar = Grammar {
    openers: &["BARIEAU"],
    others: &["START", "CONST", "LOWER", "UPPER", "SIGMA", "PREDICT", "MODEL", "TABLE"],
};
const MOST_ITERATIONS: usize = 2000;

pub fn run(cards: &[Card], context: &mut Context) -> Result<()> {
    for deck in &groups::read(cards, &GRAMMAR, &mut context.log)? {
        let plan = deck::read(deck, context)?;
        let mut case = context.case_for(Engine::Barieau, deck.group("BARIEAU"))?;
        if !context.is_check {
            if let Err(error) = solve(plan, &mut case, context) {
                case.fail(Status::Failed, error);
            }
            let how = if case.method == Method::Modern {
                "SCALED TRUST REGION, FINISHED BY NEWTON STEPS"
            } else {
                "NEWTON-RAPHSON, WITH THE STEEPEST DESCENT OF EQUATION 85"
            };
            context.list(|out, number| {
                listing::heading(out, &case, number, how);
                listing::results(out, &case);
                listing::readings(out, &case);
            });
        }
        context.outcome.cases.push(case);
    }
    Ok(())
}

fn solve(plan: Plan, case: &mut Case, context: &Context) -> Result<()> {
    let (unknowns, sample) = (&plan.unknowns, &plan.sample);
    let mut problem = Regression::new(&plan, context.deadline);
    let ending = match case.method {
        Method::Modern => least_squares::solve(
            &mut problem,
            &unknowns.start,
            &unknowns.settings(plan.most_iterations.unwrap_or(MOST_ITERATIONS)),
        )
        .map(Ending::from),
        Method::Published => published::iterate(&mut problem, unknowns, plan.most_iterations),
    };
    context.deadline.check()?;
    let ending = ending.ok_or_else(|| problem.explain(&unknowns.start))?;
    let (x, p) = (ending.x.clone(), unknowns.names.len());
    let curvature = problem.curvature(&x).unwrap_or_else(|| {
        let cause = "the second derivatives are not finite at the estimates, so the errors given as exact are the linearised ones";
        case.warnings.push(Diagnostic::warning(cause, ""));
        DMatrix::zeros(p, p)
    });
    let design = Design {
        weighting: sample.weighting,
        accuracy: problem.accuracy(),
        held: unknowns.held(&x),
        curvature: Some(curvature),
        ..Design::new(&unknowns.names, sample.observations(), problem.magnitude())
    };
    let spread = fit::conclude(case, ending, &design);
    predict(&plan, &x, &spread, case);
    let (calculated, curves) =
        (problem.values(&x), context.options.curves.then(|| curves(&plan, &x, &spread)));
    if let Some(fit) = &mut case.fit {
        let is_scattered = !plan.is_plain_curve();
        fit.series = plan.sample.into_series(calculated);
        for (series, curve) in fit.series.iter_mut().zip(curves.unwrap_or_default()) {
            (series.curve, series.scattered) = (curve, is_scattered);
        }
    }
    Ok(())
}

/// Each observed quantity's calculated value and its error (equation 154) at these inputs; NaN where it has none.
fn calculate(plan: &Plan, x: &[f64], spread: &Spread, inputs: &[f64]) -> Vec<(f64, f64)> {
    let gradients = plan.curve.gradients(x, inputs, plan.nearest_reading(inputs));
    gradients
        .into_iter()
        .map(|(value, gradient)| {
            (value, if value.is_finite() { spread.std_error(&gradient) } else { f64::NAN })
        })
        .collect()
}

fn predict(plan: &Plan, x: &[f64], spread: &Spread, case: &mut Case) {
    for point in 0..plan.predict_at.first().map_or(0, Vec::len) {
        let inputs: Vec<f64> = plan.predict_at.iter().map(|input| input[point]).collect();
        let at = columns::describe(plan.input_names.iter().map(String::as_str), inputs.iter().copied());
        for (observed, (value, std_error)) in
            plan.sample.observed.iter().zip(calculate(plan, x, spread, &inputs))
        {
            if !value.is_finite() {
                case.warnings.push(Diagnostic::warning(
                    format!("{} cannot be calculated at {at}", observed.name),
                    "check $PREDICT",
                ));
            }
            case.fit.iter_mut().for_each(|fit| {
                fit.predictions.push(Prediction {
                    name: observed.name.clone(),
                    at: at.clone(),
                    value,
                    std_error,
                })
            });
        }
    }
}

/// The fit at close points if it depends on x alone, or else nothing.
fn curves(plan: &Plan, x: &[f64], spread: &Spread) -> Vec<Vec<CurvePoint>> {
    let mut curves = vec![Vec::new(); plan.sample.observed.len()];
    for at in plan.sample.grid().into_iter().filter(|_| plan.is_plain_curve()) {
        let values = calculate(plan, x, spread, &[at][..plan.input_names.len()]);
        curves
            .iter_mut()
            .zip(values)
            .for_each(|(curve, (y, std_error))| curve.push(CurvePoint { x: at, y, std_error }));
    }
    curves
}
