//! The modern fit: any number of terms, no starting values, any time scale.

use super::model::{Record, Terms};
use super::plan::Plan;
use super::refit::Sum;
use super::search::{self, Found, Scale};
use super::{adequacy, results};
use crate::deck::select::sample::{Observed, Sample};
use crate::diagnostic::{Diagnostic, Result, brief};
use crate::fit::renewal::{self, Settled};
use crate::fit::{self, CovarianceFactor, CovarianceInputs, Ending, Model, Refitting, goodness};
use crate::numeric::least_squares::Settings;
use crate::numeric::statistics::mean;
use crate::report::{Case, Fit, Intervals, Robust, Status};
use std::borrow::Cow;

pub fn fit(plan: &Plan, case: &mut Case, curves: bool) -> Result<()> {
    case.intake = plan.sample.intake.clone();
    let sample = decimate(&plan.sample, plan.decimation);
    let terms = plan.terms;
    let first = sample.x()[0];
    let record = Record::new(&sample, first);
    let Some(mut ending) =
        solve(&record, terms, plan.heading.most_iterations.unwrap_or(Sum::MOST_ITERATIONS), case)
    else {
        let cause = format!(
            "{} terms cannot be told apart on these readings, or the readings are too large",
            terms.count
        );
        return Err(Diagnostic::error(cause, "fit fewer TERMS, or rescale the readings"));
    };
    let options = plan.heading.options;
    let settings = Settings::unbounded(terms.unknowns(), Sum::MOST_ITERATIONS);
    let mut robust = None;
    if let Some(loss) = options.loss {
        let Settled { summary, scale, .. } =
            renewal::settle(&Sum::new(terms, &sample, Some(first)), &sample, options, &ending.x, &settings)?;
        ending = summary.into();
        robust = scale.map(|scale| Robust { loss, scale });
    }
    let calculated = [terms.values(&ending.x, &record.t)];
    let messages = case.warnings.len();
    let design = CovarianceInputs {
        weighting: sample.weighting,
        ..CovarianceInputs::new(terms.names(), record.t.len(), sample.magnitude())
    };
    let mut spread = fit::conclude(case, ending, &design);
    for message in case.warnings[messages..].iter_mut().filter(|message| message.is_error()) {
        message.remedy = adequacy::fewer_terms(terms);
    }
    adequacy::check_terms(case, terms);
    let Some(fit) = &mut case.fit else { return Ok(()) };
    fit.series = vec![sample.series(0, &calculated[0])];
    fit.robust = robust;
    let mut origin = plan.origin;
    if !move_origin(fit, &mut spread, plan, origin - first) {
        origin = plan.sample.x()[0];
        move_origin(fit, &mut spread, plan, origin - first);
        let cause = format!(
            "the coefficients would overflow at time {}, so they are given at time {}",
            brief(plan.origin),
            brief(origin)
        );
        case.warnings.push(Diagnostic::warning(cause, "set TZERO near the readings"));
    }
    results::complete(case, plan, &sample, &spread, origin, curves);
    goodness::assess(case, &sample, &sample, &calculated);
    if options.intervals != Intervals::Usual {
        Refitting {
            model: &Sum::new(terms, &sample, Some(origin)),
            sample: &sample,
            options,
            settings: &settings,
        }
        .give_intervals(case);
    }
    Ok(())
}

fn solve(record: &Record, terms: Terms, most_iterations: usize, case: &mut Case) -> Option<Ending> {
    let Found { summary, basis } = search::solve(record, terms, most_iterations)?;
    let scale = Scale::of(record);
    let (x, triangle) = terms.complete(&basis, &scale.eigenvalues(&summary.x))?;
    let escapes = [
        (
            scale.lower,
            "LAMBDA1 runs to zero: the readings drift or grow, and do not decay like this sum".to_string(),
        ),
        (
            scale.upper,
            format!(
                "LAMBDA{} is too fast for the sampling: its term fits only the first reading",
                terms.count
            ),
        ),
    ];
    for (_, cause) in escapes.into_iter().filter(|(bound, _)| summary.x.contains(bound)) {
        case.fail(Status::Singular, Diagnostic::error(cause, adequacy::fewer_terms(terms)));
    }
    let mut ending = Ending { triangle, x, ..summary.into() };
    ending.history.iter_mut().for_each(|iterate| iterate.x.clear());
    Some(ending)
}

/// Averages each `factor` readings into one. The means of exponentials are the same exponentials with
/// other coefficients, and the means of independent noise are independent, so the errors stay honest.
fn decimate(sample: &Sample, factor: usize) -> Cow<'_, Sample> {
    if factor == 1 {
        return Cow::Borrowed(sample);
    }
    let means = |values: &[f64]| values.chunks_exact(factor).map(mean).collect();
    let signal = &sample.observed[0];
    Cow::Owned(Sample {
        x_name: sample.x_name.clone(),
        inputs: vec![means(sample.x())],
        observed: vec![Observed {
            name: signal.name.clone(),
            values: means(&signal.values),
            ..Observed::default()
        }],
        rows: sample.rows.chunks_exact(factor).map(|rows| rows[0]).collect(),
        weighting: sample.weighting,
        ..Sample::default()
    })
}

/// Restates the coefficients for a time `shift` later, and undoes the gain of the averaging.
/// False, with nothing changed, if they would overflow.
fn move_origin(fit: &mut Fit, spread: &mut CovarianceFactor, plan: &Plan, shift: f64) -> bool {
    let block = &plan.sample.x()[..plan.decimation];
    let offsets: Vec<f64> = block.iter().map(|t| t - mean(block)).collect();
    if plan.terms.pairs().any(|(_, lambda)| (fit.parameters[lambda].value * shift).abs() > 300.0) {
        return false;
    }
    for (a, lambda) in plan.terms.pairs().filter(|_| shift != 0.0 || plan.decimation > 1) {
        let eigenvalue = fit.parameters[lambda].value;
        let gains: Vec<f64> = offsets.iter().map(|t| (eigenvalue * t).exp()).collect();
        let gain_slope = crate::numeric::vector::dot(&gains, &offsets) / gains.iter().sum::<f64>();
        let factor = (eigenvalue * shift).exp() / mean(&gains);
        let coefficient = &mut fit.parameters[a];
        coefficient.value *= factor;
        let row =
            spread.0.row(a) * factor + spread.0.row(lambda) * (coefficient.value * (shift - gain_slope));
        coefficient.std_error = row.norm();
        spread.0.set_row(a, &row);
    }
    fit.covariance = spread.covariance();
    true
}
