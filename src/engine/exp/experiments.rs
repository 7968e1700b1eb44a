//! Several records fitted together, with some parameters shared.

use super::model::Record;
use super::plan::Plan;
use super::refit::Sum;
use super::search::{self, Found, Scale};
use super::{results, time_constant};
use crate::deck::binding::unknowns::Unknowns;
use crate::deck::select::sample::Sample;
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::{self, Answers, Estimates, Model, Task, View};
use crate::process::deadline::Deadline;
use crate::report::{Case, Parameter, Quantity};

/// The parameters of the first record that can be fitted alone.
fn start(plan: &Plan) -> Option<Vec<f64>> {
    plan.sample.parts().iter().find_map(|part| {
        let record = Record::new(&part.sample, part.sample.x()[0]);
        let is_enough = record.t.len() > plan.terms.unknowns();
        let Found { summary, basis } =
            is_enough.then(|| search::solve(&record, plan.terms, Sum::MOST_ITERATIONS))??;
        Some(plan.terms.complete(&basis, &Scale::of(&record).eigenvalues(&summary.x))?.0)
    })
}

pub fn fit(plan: &Plan, case: &mut Case, curves: bool, deadline: Deadline) -> Result<()> {
    let Plan { heading, sample, terms, own, given_origin, .. } = plan;
    let no_start =
        || Diagnostic::error("no experiment can be fitted alone, to give a start", "fit fewer TERMS");
    let start = start(plan).ok_or_else(no_start)?;
    let unknowns = Unknowns::unbounded(terms.names(), start, own.clone());
    let mut model = Sum::new(*terms, sample, *given_origin);
    let Estimates { views, calculated } =
        fit::estimate(&mut model, Task { heading, unknowns: &unknowns, sample, deadline }, case)?;
    let origin = |part: &Sample| given_origin.unwrap_or(part.x()[0]);
    let calculator =
        |view: &View, points: &[Vec<f64>]| terms.calculate(view, points, origin(view.sample(sample)));
    let answers = Answers { sample, views: &views, calculator: &calculator };
    answers.give(&plan.asked, own, case);
    add_time_constants(plan, &views, case);
    results::add_plunge(case, plan, &views[0]);
    let curves = curves.then(|| answers.curves(1));
    fit::add_series(case, sample.clone(), views, calculated, curves);
    Ok(())
}

/// One if the eigenvalues are shared, and otherwise a derived quantity for each record.
fn add_time_constants(plan: &Plan, views: &[View], case: &mut Case) {
    let estimate = |view: &View| {
        let parameter =
            |j: usize| Parameter::new(String::new(), view.x[j], view.spread.0.row(j).norm(), None);
        time_constant::estimate(
            plan.terms,
            &(0..view.x.len()).map(parameter).collect::<Vec<_>>(),
            &view.spread,
        )
    };
    if !plan.own[plan.terms.linear()..].contains(&true) {
        case.time_constant = views.first().map(estimate);
    } else if let Some(fit) = &mut case.fit {
        fit.derived.extend(views.iter().map(|view| {
            let tau = estimate(view);
            Quantity { name: view.labelled("TIME_CONSTANT"), value: tau.value, std_error: tau.std_error }
        }));
    }
}
