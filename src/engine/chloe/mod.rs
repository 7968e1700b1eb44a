//! CHLOE: ordinary differential equations fitted to observed data.
//!
//! After James W. Bradley, "CHLOE: A FORTRAN subroutine for fitting ordinary differential equations to
//! observed data", BRL Memorandum Report 2184, 1972. `library` is the report's subroutine, for FORTRAN
//! jobs; the `$CHLOE` deck is ours.

mod deck;
mod goodman;
mod increments;
pub mod library;
mod listing;
mod matinv;
mod progress;
mod shooting;

use super::steps::{self, Conditions, Reader, Solution};
use crate::deck::groups::Grammar;
use crate::diagnostic::{Diagnostic, Log, Result, in_full};
use crate::fit::{self, Estimates, Spread, Task};
use crate::report::{Case, CurvePoint, Engine, Estimate, Method, Prediction, Status};
use deck::Plan;
use listing::Solved;
use shooting::Shooting;

pub const READER: Reader = Reader {
    grammar: Grammar {
        engine: Engine::Chloe,
        openers: &["CHLOE"],
        others: &["START", "CONST", "LOWER", "UPPER", "SIGMA", "PREDICT", "GUESS", "MODEL", "TABLE"],
    },
    plan: |deck, setting, log| Ok(Box::new(deck::read(deck, setting, log)?)),
};

impl steps::Plan for Plan {
    fn solve(self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<Box<dyn Solution>> {
        let mut case = self.heading.open_case(log);
        let mut problem = Shooting::new(&self, &self.sample, case.method, conditions.deadline);
        if let Err(error) = estimate(&mut problem, &mut case, conditions) {
            case.fail(Status::Failed, error);
        }
        let was_stiff = problem.was_stiff;
        Ok(Box::new(Solved { case, was_stiff, x_name: self.x_name, origin: self.origin }))
    }
}

fn estimate(problem: &mut Shooting, case: &mut Case, conditions: Conditions) -> Result<()> {
    let Plan { unknowns, sample, heading, .. } = problem.plan;
    let task = Task { heading, unknowns, sample, deadline: conditions.deadline };
    let Estimates { x, spread, calculated } = fit::estimate(problem, task, case)?;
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
    predict(problem, &x, &spread, case, conditions.curves);
    Ok(())
}

fn predict(problem: &mut Shooting, x: &[f64], spread: &Spread, case: &mut Case, curves: bool) {
    let plan = problem.plan;
    let Some(fit) = &mut case.fit else { return };
    for &t in &plan.predict_at {
        let at = format!("{} = {}", plan.x_name, in_full(t));
        let mut values = vec![Estimate::NONE; plan.sample.observed.len()];
        if let Err(error) = problem
            .sweep(x, &[t], false, &mut |_, k, value, gradient| values[k] = spread.estimate(value, gradient))
        {
            case.warnings.push(Diagnostic::warning(
                format!("nothing can be calculated at {at}: {}", error.cause),
                "check $PREDICT",
            ));
        }
        let named = plan.sample.observed.iter().zip(values);
        fit.predictions.extend(
            named.map(|(observed, estimate)| Prediction::new(observed.name.clone(), at.clone(), estimate)),
        );
    }
    if curves {
        let grid = plan.sample.grid();
        let mut add = |i: usize, k: usize, y, gradient: &[f64]| {
            fit.series[k].curve.push(CurvePoint::new(grid[i], spread.estimate(y, gradient)))
        };
        // As much of the curve as can be calculated is drawn.
        let _ = problem.sweep(x, &grid, false, &mut add);
        fit.series.iter_mut().for_each(|series| series.curve.sort_by(|a, b| a.x.total_cmp(&b.x)));
    }
}
