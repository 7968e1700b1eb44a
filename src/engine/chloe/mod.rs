//! CHLOE: ordinary differential equations fitted to observed data.
//!
//! After James W. Bradley, "CHLOE: A FORTRAN subroutine for fitting ordinary differential equations to
//! observed data", BRL Memorandum Report 2184, 1972. `library` is the report's subroutine, for FORTRAN
//! jobs; the `$CHLOE` deck is ours.

mod deck;
mod goodman;
mod increments;
pub mod library;
mod matinv;
mod progress;
mod shooting;

use super::Context;
use crate::card::{Card, Printout};
use crate::deck::groups::{self, Grammar};
use crate::diagnostic::{Diagnostic, Result, brief};
use crate::fit::{self, Design, Ending, Spread};
use crate::numeric::least_squares::{self, Problem};
use crate::numeric::vector::norm;
use crate::report::{Case, CurvePoint, Engine, Method, Prediction, Status, figure, listing};
use deck::Plan;
use shooting::Shooting;

const GRAMMAR: Grammar = Grammar {
    openers: &["CHLOE"],
    others: &["START", "CONST", "LOWER", "UPPER", "SIGMA", "PREDICT", "GUESS", "MODEL", "TABLE"],
};
const MOST_ITERATIONS: usize = 500;

pub fn run(cards: &[Card], context: &mut Context) -> Result<()> {
    for deck in &groups::read(cards, &GRAMMAR, &mut context.log)? {
        let plan = deck::read(deck, context)?;
        let mut case = context.case_for(Engine::Chloe, deck.group("CHLOE"))?;
        if !context.is_check {
            let mut problem = Shooting::new(&plan, case.method, context.deadline);
            if let Err(error) = solve(&mut problem, &mut case, context) {
                case.fail(Status::Failed, error);
            }
            context.list(|out, number| list(out, &case, number, &problem));
        }
        context.outcome.cases.push(case);
    }
    Ok(())
}

fn solve(problem: &mut Shooting, case: &mut Case, context: &Context) -> Result<()> {
    let Plan { unknowns, sample, most_iterations, .. } = problem.plan;
    let ending = match case.method {
        Method::Modern => least_squares::solve(
            problem,
            &unknowns.start,
            &unknowns.settings(most_iterations.unwrap_or(MOST_ITERATIONS)),
        )
        .map(Ending::from),
        Method::Published => goodman::iterate(problem, unknowns, *most_iterations),
    };
    context.deadline.check()?;
    let ending = ending.ok_or_else(|| problem.explain(&unknowns.start))?;
    let x = ending.x.clone();
    let design = Design {
        weighting: sample.weighting,
        accuracy: problem.accuracy(),
        held: unknowns.held(&x),
        ..Design::new(&unknowns.names, sample.observations(), problem.magnitude())
    };
    let spread = fit::conclude(case, ending, &design);
    let calculated = problem.values(&x)?;
    if case.method == Method::Published && !problem.met_tolerance {
        let cause = "MERSON reached its least step without meeting its tolerance, so the solution is not accurate; the equations may be stiff";
        case.warnings.push(Diagnostic::warning(cause, fit::TRY_MODERN));
    }
    if problem.plan.rates.may_jump {
        problem.check_jumps(&x, &spread, case);
    }
    if let Some(fit) = &mut case.fit {
        fit.series = sample.clone().into_series(calculated);
    }
    predict(problem, &x, &spread, case, context.options.curves);
    Ok(())
}

fn predict(problem: &mut Shooting, x: &[f64], spread: &Spread, case: &mut Case, curves: bool) {
    let (plan, Some(fit)) = (problem.plan, &mut case.fit) else { return };
    for &t in &plan.predict_at {
        let at = format!("{} = {}", plan.x_name, brief(t));
        let mut values = vec![(f64::NAN, f64::NAN); plan.sample.observed.len()];
        if let Err(error) = problem.sweep(x, &[t], false, &mut |_, k, value, gradient| {
            values[k] = (value, spread.std_error(gradient))
        }) {
            case.warnings.push(Diagnostic::warning(
                format!("nothing can be calculated at {at}: {}", error.cause),
                "check $PREDICT",
            ));
        }
        let named = plan.sample.observed.iter().zip(values);
        fit.predictions.extend(named.map(|(observed, (value, std_error))| Prediction {
            name: observed.name.clone(),
            at: at.clone(),
            value,
            std_error,
        }));
    }
    if curves {
        let grid = plan.sample.grid();
        let mut add = |i: usize, k: usize, y, gradient: &[f64]| {
            fit.series[k].curve.push(CurvePoint { x: grid[i], y, std_error: spread.std_error(gradient) })
        };
        // As much of the curve as can be calculated is drawn.
        let _ = problem.sweep(x, &grid, false, &mut add);
        fit.series.iter_mut().for_each(|series| series.curve.sort_by(|a, b| a.x.total_cmp(&b.x)));
    }
}

fn list(out: &mut Printout, case: &Case, number: usize, problem: &Shooting) {
    let how = match (case.method, problem.was_stiff) {
        (Method::Published, _) => "GOODMAN'S ITERATION, WITH MERSON'S INTEGRATOR",
        (_, false) => "TRUST REGION, WITH ALL SENSITIVITIES BY DORMAND-PRINCE OF ORDER 8",
        (_, true) => "TRUST REGION, WITH ALL SENSITIVITIES BY RADAU OF ORDER 9, THE EQUATIONS BEING STIFF",
    };
    listing::heading(out, case, number, how);
    out.line(format!("INITIAL CONDITIONS AT {} = {}", problem.plan.x_name, brief(problem.plan.origin)));
    listing::results(out, case);
    if let Some(fit) = &case.fit {
        out.heading("RMS ERROR OF THE FIT, OVER EACH VARIABLE'S READINGS LESS THE UNKNOWNS");
        for series in &fit.series {
            let spare = series.x.len().checked_sub(fit.parameters.len()).filter(|&spare| spare > 0);
            out.line(format!(
                "{:<12}{}",
                series.name,
                figure(spare.map_or(f64::NAN, |spare| norm(&series.residuals()) / (spare as f64).sqrt()), 6)
            ));
        }
    }
    listing::readings(out, case);
}
