//! A plan fitted by its method, and listed in that method's manner.

use super::legacy::published::{self, Trace};
use super::plan::Plan;
use super::{listing, modern};
use crate::card::Printout;
use crate::diagnostic::{Log, Result, in_full};
use crate::engine::steps::{self, Conditions, Solution};
use crate::report::{Case, Method, Outcome, Status};

pub struct Solved {
    pub plan: Plan,
    pub case: Case,
    trace: Trace,
    /// The RAD file of a simulated record.
    pub simulated: Option<String>,
}

impl Solved {
    pub fn new(plan: Plan, conditions: Conditions, log: &mut Log) -> Self {
        let curves = conditions.curves;
        let equations = if curves { equations(&plan) } else { Vec::new() };
        let mut case = Case { equations, ..plan.heading.open_case(log) };
        let mut trace = Trace::default();
        let ended = match case.method {
            Method::Modern => modern::fit(&plan, &mut case, conditions),
            Method::Published => published::fit(&plan, &mut case, curves, &mut trace),
        };
        if let Err(error) = ended {
            case.fail(Status::Failed, error);
        }
        Self { plan, case, trace, simulated: None }
    }
}

impl steps::Plan for Plan {
    fn solve(self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<Box<dyn Solution>> {
        Ok(Box::new(Solved::new(*self, conditions, log)))
    }
}

impl Solution for Solved {
    fn list(&self, out: &mut Printout, number: usize) -> Result<()> {
        match self.case.method {
            Method::Modern => listing::modern(out, &self.case, number, &self.plan),
            Method::Published => listing::published(out, &self.case, number, &self.plan, &self.trace)?,
        }
        listing::trials(out, &self.case);
        Ok(())
    }

    fn add_to(self: Box<Self>, outcome: &mut Outcome) {
        outcome.cases.push(self.case);
        outcome.simulated = outcome.simulated.take().or(self.simulated);
    }
}

fn equations(plan: &Plan) -> Vec<String> {
    let time = plan.sample.x_name.to_uppercase();
    let terms = (1..=plan.terms.count).map(|k| format!("A{k}*EXP(LAMBDA{k}*({time} - TZERO))"));
    let terms: Vec<String> = plan.terms.constant.then(|| "A0".into()).into_iter().chain(terms).collect();
    let is_shared = plan.sample.experiments.is_empty() || plan.given_origin.is_some();
    let origin = if is_shared { in_full(plan.origin) } else { "each experiment's first time".into() };
    vec![
        format!("{} = {}", plan.sample.observed[0].name.to_uppercase(), terms.join(" + ")),
        format!("TZERO = {origin}"),
    ]
}
