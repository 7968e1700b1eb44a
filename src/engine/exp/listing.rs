//! EXP's listings: the original's, read from its FORMAT statements and its sample output, and our own.

use super::legacy::published::{Linearisation, Probe, Termination, Trace};
use super::plan::Plan;
use super::time_constant;
use crate::card::Printout;
use crate::card::format::{Value, values};
use crate::diagnostic::{Result, brief};
use crate::fit::data::sample::Sample;
use crate::numeric::statistics::mean;
use crate::report::{Case, Drawn, Parameter, Plunge, figure, listing};

pub fn published(out: &mut Printout, case: &Case, number: usize, plan: &Plan, trace: &Trace) -> Result<()> {
    plan.print_every.map_or(Ok(()), |every| observations(out, &plan.sample, every))?;
    let goes_on = plan.is_sequel && trace.search.is_some();
    if !case.title.is_empty() || (number > 1 && !goes_on) {
        out.record(&format!("1{}", case.title.replace(char::is_control, " ")));
    }
    trace.search.iter().filter(|_| !goes_on).try_for_each(|best| direct_search(out, best))?;
    trace.descents.iter().skip(goes_on.into()).try_for_each(|descent| iterations(out, descent))?;
    trace.descents.last().map_or(Ok(()), |last| minimum(out, case, last.outcome, trace.gradient))?;
    plunge(out, case);
    Ok(())
}

/// What PLUNGE and DRAWS have asked for, if anything.
fn plunge(out: &mut Printout, case: &Case) {
    if let Some(Drawn { drawn, drawn_std_error, draws_left_out }) =
        case.time_constant.and_then(|tau| tau.by_draws)
    {
        out.line(format!(
            "63.2 PER CENT POINT BY RANDOM DRAWS{}  + OR -{}     {draws_left_out} DRAWS LEFT OUT",
            figure(drawn, 7),
            figure(drawn_std_error, 4)
        ));
    }
    if !case.plunge.is_empty() {
        out.heading(format!(
            "{:>15}{:>18}{:>12}{}     BY EQUATION 33",
            "TIME",
            "PLUNGE RESPONSE",
            "STD. ERROR",
            case.fit.as_ref().map_or("", listing::second_heading)
        ));
    }
    for Plunge { time, estimate } in &case.plunge {
        let second = listing::second_error(estimate.std_error_correlated);
        out.line(
            [figure(*time, 7), figure(estimate.value, 10), figure(estimate.std_error, 4), second].concat(),
        );
    }
}

fn observations(out: &mut Printout, sample: &Sample, every: usize) -> Result<()> {
    let pairs =
        sample.x().iter().zip(&sample.observed[0].values).step_by(every).flat_map(|(&t, &y)| values![t, y]);
    out.write("('0  SELECTED INPUT - OBSERVATION DATA:'/'0       TIME    OBSERVATION'/(2(2X,E12.5)))", pairs)
}

fn direct_search(out: &mut Printout, best: &Probe) -> Result<()> {
    let tau = time_constant::approximate(&best.parameters.as_slice()[3..]).value;
    out.write(
        "('0  RESULTS OF THE DIRECT SEARCH:'/'0  THE FUNCTIONAL VALUE       = ',E12.5/\
         '   THE TIME CONSTANT          = ',E12.5/'   THE EXPANSION COEFFICIENTS = ',3(E12.5,2X)/\
         '   THE EIGENVALUES            = ',2(E12.5,2X))",
        [best.functional, tau].iter().chain(&best.parameters).map(|&value| Value::Real(value)),
    )
}

fn iterations(out: &mut Printout, descent: &Linearisation) -> Result<()> {
    out.write(
        "('0  THE FOLLOWING RESULTS PERTAIN TO AN'/'   APPROXIMATING MODEL WITH ',I3,' EXPONENTIALS:'/)",
        values![descent.terms],
    )?;
    descent.falls.iter().zip(1usize..).try_for_each(|(fall, number)| {
        out.write(
            "('   NEW AND OLD FUNCTIONAL VALUES FOR ITERATION ',I2/'   ARE  ',E12.5,' AND ',E12.5)",
            values![number, fall.new, fall.old],
        )
    })
}

fn minimum(out: &mut Printout, case: &Case, outcome: Termination, gradient: f64) -> Result<()> {
    let Some((fit, tau)) = case.fit.as_ref().zip(case.time_constant) else { return Ok(()) };
    // FORM is the original's own spelling.
    out.heading("  RESULTS FORM THE MINIMIZATION ALGORITHM:");
    if outcome != Termination::Converged {
        out.write("('0  ABNORMAL CONVERGENCE. NOPT = ',I2)", values![outcome as usize])?;
    }
    out.write(
        "('0  EXPECTED VALUE OF RESIDUAL         = ',E12.5/'   STANDARD DEVIATION OF THE RESIDUAL = ',E12.5/\
         '   VARIANCE OF THE RESIDUAL           = ',E12.5/'   THE NORMALIZED GRADIENT            = ',E12.5)",
        values![mean(&fit.series[0].residuals()), fit.variance().sqrt(), fit.variance(), gradient],
    )?;
    let (coefficients, eigenvalues) = fit.parameters.split_at(fit.parameters.len().div_ceil(2));
    for (title, parameters) in [("EXPANSION COEFFICIENTS", coefficients), ("EIGENVALUES", eigenvalues)] {
        let pairs = parameters.iter().flat_map(|p: &Parameter| values![p.value, p.std_error]);
        out.write(&format!("('0  {title} ARE:'/('0',5X,E12.5,' + OR - ',E12.5))"), pairs)?;
    }
    out.write(
        "('0  THE TIME CONSTANT = ',E12.5,' + OR - ',E12.5/'0  CORRECTED ERROR OF THE TIME CONSTANT (NOT IN THE ORIGINAL) = ',E12.5)",
        values![tau.estimate.value, tau.std_error_as_published, tau.estimate.std_error],
    )
}

pub fn modern(out: &mut Printout, case: &Case, number: usize, plan: &Plan) {
    listing::heading(out, case, number, "VARIABLE PROJECTION, WITH NO STARTING VALUES");
    let constant = if plan.terms.constant { "A0 + " } else { "" };
    out.line(format!(
        "MODEL   {constant}SUM OF AK*EXP(LAMBDAK*(T - TZERO)), K = 1 TO {}, TZERO = {}",
        plan.terms.count,
        if plan.sample.experiments.is_empty() || plan.given_origin.is_some() {
            brief(plan.origin)
        } else {
            "EACH EXPERIMENT'S FIRST TIME".into()
        }
    ));
    if plan.decimation > 1 {
        out.line(format!("EACH READING IS THE MEAN OF {} IN THE RECORD", plan.decimation));
    }
    listing::results(out, case);
    if let Some(tau) = case.time_constant {
        let second = |error: Option<f64>| {
            error.map_or(String::new(), |error| format!("     FOR CORRELATED NOISE{}", figure(error, 4)))
        };
        out.heading(format!(
            "TIME CONSTANT BY EQUATION 35       {}  + OR -{}{}",
            figure(tau.estimate.value, 7),
            figure(tau.estimate.std_error, 4),
            second(tau.estimate.std_error_correlated)
        ));
        out.line(format!(
            "63.2 PER CENT POINT OF THE PLUNGE  {}  + OR -{}{}",
            figure(tau.exact, 7),
            figure(tau.exact_std_error, 4),
            second(tau.exact_std_error_correlated)
        ));
    }
    plunge(out, case);
    if let Some(tests) = &case.residual_tests.in_order {
        let mut test = |first: bool, found: String, probability: f64| {
            if first {
                out.heading(format!("{:<64}CHANCE IN WHITE NOISE", "TESTS OF THE RESIDUALS"));
            }
            out.line(format!("{found:<64}{probability:21.4}"));
        };
        test(
            true,
            format!("RUNS OF ONE SIGN  {}, EXPECTED {:.1}", tests.runs.found, tests.runs.expected),
            tests.runs.probability,
        );
        test(
            false,
            format!("AUTOCORRELATION   {:.4} AT LAG ONE", tests.autocorrelation.lag_one),
            tests.autocorrelation.probability,
        );
        if let Some(hum) = &tests.hum {
            let [amplitude, frequency] = [hum.amplitude, hum.frequency].map(|value| figure(value, 4));
            test(false, format!("STRONGEST HUM   {amplitude} AT FREQUENCY{frequency}"), hum.probability);
        }
    }
    listing::readings(out, case);
}

pub fn trials(out: &mut Printout, case: &Case) {
    let Some(trials) = &case.trials else { return };
    out.heading(format!(
        "{} SIMULATED RECORDS, OF WHICH {} COULD NOT BE FITTED; THE FIRST IS LISTED ABOVE",
        trials.count, trials.failed
    ));
    out.heading(format!(
        "{:<14}{:>14}{:>14}{:>12}{:>12}   95 PER CENT INTERVAL HOLDS THE TRUTH",
        "", "TRUTH", "MEAN", "SCATTER", "MEAN ERROR"
    ));
    for e in &trials.estimates {
        let numbers =
            [figure(e.truth, 6), figure(e.mean, 6), figure(e.scatter, 4), figure(e.mean_std_error, 4)]
                .concat();
        let coverage =
            if e.coverage.is_nan() { "---".into() } else { format!("{:.1} PER CENT", 100.0 * e.coverage) };
        out.line(format!("{:<14}{numbers}{coverage:>17}", e.name.to_uppercase().replace('_', " ")));
    }
}
