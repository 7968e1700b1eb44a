//! Nonlinear regression with exact propagation of errors.
//!
//! After Robert E. Barieau and B. J. Dalton, "Non-linear regression and the principle of least squares",
//! Bureau of Mines Helium Research Center Internal Report 85, 1966. The report has no program; the deck is ours.

mod curve;
mod deck;
mod published;
mod regression;

use super::answers::{Answers, Calculated, add_series};
use super::fitted::add_fitted;
use super::steps::{self, Conditions, Reader, Solution};
use crate::card::Printout;
use crate::deck::syntax::groups::Grammar;
use crate::diagnostic::{Log, Result};
use crate::fit::{self, Estimation, View};
use crate::report::{Case, Engine, Estimate, Method, Outcome, Status, listing};
use deck::Plan;

const MOST_ITERATIONS: usize = 2000;

pub const READER: Reader = Reader {
    grammar: Grammar {
        engine: Engine::Barieau,
        openers: &["BARIEAU"],
        others: &["START", "CONST", "LOWER", "UPPER", "PRIOR", "SIGMA", "PREDICT", "MODEL", "TABLE"],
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
    let Plan { heading, unknowns, sample, .. } = &plan;
    case.intake = sample.intake.clone();
    let task = heading.task(&plan, sample, unknowns, MOST_ITERATIONS, conditions.deadline);
    let found =
        task.as_published(|problem| published::iterate(problem, unknowns, task.options.most_iterations))?;
    let Estimation { assessment, views, calculated, .. } = fit::estimate(task, found)?;
    case.adopt(assessment);
    let calculator = |view: &View, points: &[Vec<f64>]| Calculated {
        points: points
            .iter()
            .map(|inputs| calculate(&plan, view, inputs, plan.nearest_reading(inputs)))
            .collect(),
        obstacle: None,
    };
    let answers = Answers { sample, views: &views, calculator: &calculator };
    answers.give(&plan.asked, &unknowns.is_local, case);
    if plan.asked.at_rows {
        add_fitted(case, sample, &views, &[], |view| {
            let part = view.sample(sample);
            let at =
                |row: usize| calculate(&plan, view, &plan.inputs_at(part, row), part.observed[0].values[row]);
            (0..part.rows.len()).map(at).collect()
        });
    }
    let curves = || if plan.is_plain_curve() { answers.curves(plan.positions.len()) } else { Vec::new() };
    let curves = conditions.curves.then(curves);
    add_series(case, plan.sample, views, calculated, curves);
    Ok(())
}

/// Each observed quantity's calculated value and its error (equation 154) at these inputs.
/// An implicit equation is solved from the `reading`.
fn calculate(plan: &Plan, view: &View, inputs: &[f64], reading: f64) -> Vec<Estimate> {
    let tangents = plan.curve.tangents(&view.x, inputs, reading);
    tangents.iter().map(|tangent| view.covariance.estimate(tangent.value, &tangent.gradient)).collect()
}
