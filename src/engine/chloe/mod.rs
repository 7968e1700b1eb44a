//! CHLOE: ordinary differential equations fitted to observed data.
//!
//! After James W. Bradley, "CHLOE: A FORTRAN subroutine for fitting ordinary differential equations to
//! observed data", BRL Memorandum Report 2184, 1972. `library` is the report's subroutine, for FORTRAN
//! jobs; the `$CHLOE` deck is ours.

mod calls;
mod deck;
mod dosing;
mod goodman;
mod increments;
mod inputs;
pub mod library;
mod listing;
mod matinv;
mod rms;
mod shooting;

use super::steps::{self, Conditions, Reader, Solution};
use crate::deck::syntax::groups::Grammar;
use crate::diagnostic::{Diagnostic, Log, Result, Severity};
use crate::fit::{self, Answers, Calculated, Estimates, Task, View};
use crate::report::{Case, Engine, Estimate, Method, Status};
use deck::Plan;
use listing::Solved;
use shooting::Shooting;

pub const READER: Reader = Reader {
    grammar: Grammar {
        engine: Engine::Chloe,
        openers: &["CHLOE"],
        others: &["START", "CONST", "LOWER", "UPPER", "SIGMA", "PREDICT", "GUESS", "DMAX", "MODEL", "TABLE"],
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
        let origin =
            self.given_origin.or(self.sample.experiments.is_empty().then(|| self.origin(&self.sample)));
        Ok(Box::new(Solved { case, was_stiff, x_name: self.x_name, origin }))
    }
}

fn estimate(problem: &mut Shooting, case: &mut Case, conditions: Conditions) -> Result<()> {
    let Plan { unknowns, sample, heading, .. } = problem.plan;
    let task = Task { heading, unknowns, sample, deadline: conditions.deadline };
    let Estimates { views, calculated } = fit::estimate(problem, task, case)?;
    if case.method == Method::Published && !problem.met_tolerance {
        let cause = "MERSON reached its least step without meeting its tolerance, so the solution is not accurate; the equations may be stiff";
        case.warnings.push(Diagnostic::warning(cause, fit::TRY_MODERN));
    }
    let is_moved = case.fit.as_ref().is_some_and(|fit| fit.search.is_some());
    if let Some(error) = problem.accumulation.take().filter(|_| case.status != Status::Ok || is_moved) {
        let error = error.note("at values that the fit tried, so it could not go that way");
        case.warnings.push(Diagnostic { severity: Severity::Warning, ..error });
    }
    let plan = problem.plan;
    let misses_switches = plan.dynamics.has_hidden_switch
        || heading.method == Method::Published && plan.dynamics.has_switches();
    for view in views.iter().filter(|_| misses_switches) {
        Shooting::new(plan, view.sample(sample), heading.method, conditions.deadline).check_jumps(
            &view.x,
            &view.spread,
            case,
        );
    }
    let calculator = |view: &View, points: &[Vec<f64>]| {
        calculate(Shooting::new(plan, view.sample(sample), heading.method, conditions.deadline), view, points)
    };
    let answers = Answers { sample, views: &views, calculator: &calculator };
    answers.give(&plan.asked, &unknowns.own, case);
    if let Some(unmeasured) = &plan.unmeasured {
        fit::add_fitted(case, sample, &views, &unmeasured.names, |view| {
            let own = view.sample(sample);
            let problem = Shooting::new(plan, own, heading.method, conditions.deadline);
            let mut rows =
                vec![vec![Estimate::NONE; sample.observed.len() + unmeasured.names.len()]; own.rows.len()];
            for (first, results) in [(0, &plan.observations), (sample.observed.len(), unmeasured)] {
                // What cannot be calculated stays blank.
                _ = problem.of(results).sweep(
                    &view.x,
                    own.x(),
                    true,
                    &mut |row, quantity, value, gradient| {
                        rows[row][first + quantity] = view.spread.estimate(value, gradient)
                    },
                );
            }
            rows
        });
    }
    let curves = conditions.curves.then(|| answers.curves(1));
    fit::add_series(case, sample.clone(), views, calculated, curves);
    case.fit.iter_mut().for_each(rms::add);
    Ok(())
}

fn calculate(mut problem: Shooting, view: &View, points: &[Vec<f64>]) -> Calculated {
    let times = points.concat();
    let mut points = vec![vec![Estimate::NONE; problem.plan.sample.observed.len()]; times.len()];
    let swept = problem.sweep(&view.x, &times, false, &mut |point, quantity, value, gradient| {
        points[point][quantity] = view.spread.estimate(value, gradient)
    });
    Calculated { points, obstacle: swept.err().map(|error| error.cause) }
}
