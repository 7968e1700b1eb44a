//! CHLOE: ordinary differential equations fitted to observed data.
//!
//! After James W. Bradley, "CHLOE: A FORTRAN subroutine for fitting ordinary differential equations to
//! observed data", BRL Memorandum Report 2184, 1972. `library` is the report's subroutine, for FORTRAN
//! jobs; the `$CHLOE` deck is ours.

mod calls;
mod deck;
mod dosing;
mod goodman;
mod hidden_switch;
mod increments;
mod inputs;
pub mod library;
mod listing;
mod matinv;
mod model;
mod rms;
mod shooting;

use super::answers::{Answers, Calculated, add_series};
use super::fitted::add_fitted;
use super::steps::{self, Conditions, Reader, Solution};
use crate::deck::syntax::groups::Grammar;
use crate::diagnostic::{Diagnostic, Log, Result};
use crate::fit::{self, Estimation, View};
use crate::report::{Case, Engine, Estimate, Method, Status};
use deck::Plan;
use listing::Solved;
use shooting::Shooting;

const MOST_ITERATIONS: usize = 500;

pub const READER: Reader = Reader {
    grammar: Grammar {
        engine: Engine::Chloe,
        openers: &["CHLOE"],
        others: &[
            "START", "CONST", "LOWER", "UPPER", "PRIOR", "SIGMA", "PREDICT", "GUESS", "DMAX", "MODEL",
            "TABLE",
        ],
    },
    plan: |deck, setting, log| Ok(Box::new(deck::read(deck, setting, log)?)),
};

impl steps::Plan for Plan {
    fn solve(self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<Box<dyn Solution>> {
        let mut case = self.heading.open_case(log);
        case.intake = self.sample.intake.clone();
        let was_stiff = estimate(&self, &mut case, conditions)
            .map_err(|error| case.fail(Status::Failed, error))
            == Ok(true);
        let origin =
            self.given_origin.or(self.sample.experiments.is_empty().then(|| self.origin(&self.sample)));
        Ok(Box::new(Solved { case, was_stiff, x_name: self.x_name, origin }))
    }
}

/// Gives whether the equations are stiff at the estimates.
fn estimate(plan: &Plan, case: &mut Case, conditions: Conditions) -> Result<bool> {
    let Plan { unknowns, sample, heading, dynamics, .. } = plan;
    let task = heading.task(plan, sample, unknowns, MOST_ITERATIONS, conditions.deadline);
    let found = task.as_published(|problem| {
        goodman::iterate(problem, unknowns, &plan.tolerances, task.options.most_iterations)
    })?;
    let Estimation { assessment, views, calculated, load } = fit::estimate(task, found)?;
    case.adopt(assessment);
    if load.missed_tolerance {
        let cause = "MERSON reached its least step without meeting its tolerance, so the solution is not accurate; the equations may be stiff";
        case.warnings.push(Diagnostic::warning(cause, fit::TRY_MODERN));
    }
    // A fit that has met the time limit must still be listed.
    let deadline = conditions.deadline.with_grace();
    let misses_switches =
        dynamics.has_hidden_switch || heading.method == Method::Published && dynamics.has_switches();
    let mut suspects = views.iter().filter(|_| misses_switches && case.status == Status::Ok);
    if let Some(error) = suspects.find_map(|view| hidden_switch::check(plan, view, deadline)) {
        case.fail(Status::NotConverged, error);
    }
    let calculator = |view: &View, points: &[Vec<f64>]| {
        let times = points.concat();
        let mut points = vec![vec![Estimate::NONE; sample.observed.len()]; times.len()];
        let swept = Shooting::new(plan, view.sample(sample), deadline).sweep(
            &view.x,
            &times,
            false,
            &mut |point, quantity, value, gradient| {
                points[point][quantity] = view.covariance.estimate(value, gradient)
            },
        );
        Calculated { points, obstacle: swept.err().map(|error| error.cause) }
    };
    let answers = Answers { sample, views: &views, calculator: &calculator };
    answers.give(&plan.asked, &unknowns.is_local, case);
    if let Some(unmeasured) = &plan.unmeasured {
        add_fitted(case, sample, &views, &unmeasured.names, |view| {
            let part = view.sample(sample);
            let mut shooting = Shooting::new(plan, part, deadline);
            let mut rows =
                vec![vec![Estimate::NONE; sample.observed.len() + unmeasured.names.len()]; part.rows.len()];
            for (first, results) in [(0, &plan.observations), (sample.observed.len(), unmeasured)] {
                shooting.observations = results;
                // What cannot be calculated stays blank.
                _ = shooting.sweep(&view.x, part.x(), true, &mut |row, quantity, value, gradient| {
                    rows[row][first + quantity] = view.covariance.estimate(value, gradient)
                });
            }
            rows
        });
    }
    let curves = conditions.curves.then(|| answers.curves(1));
    add_series(case, sample.clone(), views, calculated, curves);
    case.fit.iter_mut().for_each(rms::add);
    Ok(load.was_stiff)
}
