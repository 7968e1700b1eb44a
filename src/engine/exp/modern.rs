//! The modern fit: any number of terms and of records, no starting values, any time scale.

use super::plan::Plan;
use super::start::{self, Start};
use super::sum::Sum;
use super::{adequacy, results};
use crate::diagnostic::{Diagnostic, Result, brief};
use crate::engine::steps::Conditions;
use crate::fit::data::sample::{Experiment, Observed, Sample};
use crate::fit::data::unknowns::Unknowns;
use crate::fit::{self, Estimation, Found};
use crate::numeric::statistics::mean;
use crate::report::{Case, Weighting};
use std::borrow::Cow;

const MOST_ITERATIONS: usize = 300;
/// A coefficient is restated only by a factor whose logarithm is within this.
const MOST_GROWTH: f64 = 300.0;

pub fn fit(plan: &Plan, case: &mut Case, Conditions { deadline, curves }: Conditions) -> Result<()> {
    let Plan { heading, terms, decimation, .. } = plan;
    case.intake = plan.sample.intake.clone();
    let sample = decimate(&plan.sample, *decimation);
    let parts = sample.parts();
    let is_alone = parts.is_empty();
    let most_iterations = heading.options.most_iterations.unwrap_or(MOST_ITERATIONS);
    // Several records start from the first that can be fitted alone.
    let records = is_alone.then_some(&*sample).into_iter().chain(parts.iter().map(|part| &part.sample));
    let started = records
        .filter(|record| record.rows.len() > terms.unknowns())
        .find_map(|record| Some((record, start::find(record, *terms, most_iterations, deadline)?)));
    let (record, start) =
        started.ok_or_else(|| deadline.check().err().unwrap_or_else(|| no_start(plan, is_alone)))?;
    let origin = if is_alone { Some(origin(plan, &start, case)) } else { plan.given_origin };
    let sum = Sum { terms: *terms, origin, offsets: plan.offsets() };
    let faults = escapes(plan, &start);
    let summary = start.restated(&sum, sum.origin(record));
    let unknowns = Unknowns::unbounded(terms.names(), summary.x.clone(), plan.is_local.clone());
    let found = (is_alone && heading.options.loss.is_none() && !heading.options.fits_sigmas)
        .then(|| Found { ending: summary.into(), faults });
    let Estimation { mut assessment, views, calculated, .. } =
        fit::estimate(heading.task(&sum, &sample, &unknowns, MOST_ITERATIONS, deadline), found)?;
    if is_alone && !deadline.has_passed() {
        assessment.advise(&adequacy::fewer_terms(*terms));
    }
    case.adopt(assessment);
    results::complete(case, plan, &sum, sample.into_owned(), views, calculated, curves);
    Ok(())
}

fn no_start(plan: &Plan, is_alone: bool) -> Diagnostic {
    let cause = match is_alone {
        true => format!(
            "{} terms cannot be told apart on these readings, or the readings are too large",
            plan.terms.count
        ),
        false => "no experiment can be fitted alone, to give a start".into(),
    };
    Diagnostic::error(cause, "fit fewer TERMS, or rescale the readings")
}

fn escapes(plan: &Plan, start: &Start) -> Vec<Diagnostic> {
    let slow = start
        .is_too_slow
        .then(|| "LAMBDA1 runs to zero: the readings drift or grow, and do not decay like this sum".into());
    let fast = start.is_too_fast.then(|| {
        format!(
            "LAMBDA{} is too fast for the sampling: its term fits only the first reading",
            plan.terms.count
        )
    });
    slow.into_iter()
        .chain(fast)
        .map(|cause: String| Diagnostic::error(cause, adequacy::fewer_terms(plan.terms)))
        .collect()
}

/// The plan's, unless the coefficients would overflow there.
fn origin(plan: &Plan, start: &Start, case: &mut Case) -> f64 {
    let first = plan.sample.x()[0];
    if plan
        .terms
        .pairs()
        .all(|(_, lambda)| (start.summary.x[lambda] * (plan.origin - first)).abs() <= MOST_GROWTH)
    {
        return plan.origin;
    }
    let cause = format!(
        "the coefficients would overflow at time {}, so they are given at time {}",
        brief(plan.origin),
        brief(first)
    );
    case.warnings.push(Diagnostic::warning(cause, "set TZERO near the readings"));
    first
}

/// Averages each `factor` readings of an experiment into one. The means of exponentials are the same exponentials with
/// other coefficients, and the means of independent noise are independent, so the errors stay honest.
fn decimate(sample: &Sample, factor: usize) -> Cow<'_, Sample> {
    let averaged = |record: &Sample| {
        let means = |values: &[f64]| values.chunks_exact(factor).map(mean).collect();
        let signal = &record.observed[0];
        let count = record.rows.len() / factor;
        let weight = |k: usize| {
            factor as f64
                / (k * factor..(k + 1) * factor).map(|row| signal.weight(row).powi(-2)).sum::<f64>().sqrt()
        };
        let weights = (0..count).filter(|_| record.weighting != Weighting::Equal).map(weight).collect();
        Sample {
            x_name: record.x_name.clone(),
            inputs: vec![means(record.x())],
            observed: vec![Observed {
                name: signal.name.clone(),
                values: means(&signal.values),
                weights,
                ..Observed::default()
            }],
            rows: record.rows.chunks_exact(factor).map(|rows| rows[0]).collect(),
            membership: vec![0; count * record.experiments.len()],
            experiments: record
                .experiments
                .iter()
                .map(|experiment| Experiment { index: 0, ..experiment.clone() })
                .collect(),
            weighting: record.weighting,
            ..Sample::default()
        }
    };
    if factor == 1 {
        return Cow::Borrowed(sample);
    }
    let joined = sample.parts().into_iter().map(|part| averaged(&part.sample)).reduce(|mut whole, part| {
        whole.append(part);
        whole
    });
    Cow::Owned(joined.map_or_else(|| averaged(sample), Sample::sorted))
}
