//! The `$EXP` group.

use super::model::Terms;
use super::{Plan, legacy};
use crate::deck::data::{self, Data, TABLE_NAMES};
use crate::deck::groups::CaseDeck;
use crate::deck::sample::Sample;
use crate::deck::values::Values;
use crate::diagnostic::{Diagnostic, Result, Severity};
use crate::engine::Context;
use crate::fit;
use crate::numeric::residuals::even_step;
use crate::report::{Case, Engine, Method, Weighting};
use crate::table::Table;

const NAMES: &[&str] = &["TERMS", "CONSTANT", "TZERO", "DECIMATE"];
const MOST_TERMS: usize = 12;

pub fn read(deck: &CaseDeck, context: &mut Context) -> Result<(Plan, Case)> {
    let values = deck.group("EXP");
    values.check_names("EXP", &[NAMES, fit::COMMON_NAMES, TABLE_NAMES], &mut context.log);
    context.log.checkpoint()?;
    let sample = sample(deck, values, context)?;
    let plan = plan(deck, sample, 2)?;
    check_method(&plan, context.options.method.or(fit::method(values)?).unwrap_or(Method::Modern), values)?;
    Ok((plan, context.case_for(Engine::Exp, values)?))
}

/// What the deck's `$EXP` and `$PREDICT` ask of these readings.
pub fn plan(deck: &CaseDeck, sample: Sample, usual_terms: usize) -> Result<Plan> {
    let values = deck.group("EXP");
    let count = values.count("TERMS", 1..=MOST_TERMS)?.unwrap_or(usual_terms);
    let terms = Terms { count, constant: values.logical("CONSTANT")?.unwrap_or(true) };
    let decimation = values.count("DECIMATE", 1..=1_000_000)?.unwrap_or(1);
    require_times(&sample, terms, decimation, values)?;
    if decimation > 1 && (even_step(sample.x()).is_none() || sample.weighting != Weighting::Equal) {
        let cause = "DECIMATE needs readings at even steps, with none missing and no sigmas";
        return Err(values.error("DECIMATE", cause, "leave it out: the fit itself takes any spacing"));
    }
    let predict_at = match &deck.group("PREDICT").variables[..] {
        [] => Vec::new(),
        [times] => times.reals()?,
        [_, second, ..] => {
            return Err(second.place.error("EXP has one input, the time", "give one list of times"));
        }
    };
    let origin = values.real("TZERO")?.unwrap_or(sample.x()[0]);
    Ok(Plan {
        decimation,
        most_iterations: fit::most_iterations(values)?,
        predict_at,
        ..Plan::new(sample, terms, origin)
    })
}

pub fn require_times(sample: &Sample, terms: Terms, decimation: usize, values: &Values) -> Result<()> {
    let unknowns = terms.unknowns();
    fit::require_readings(sample.rows.len() / decimation, unknowns + 1, unknowns, values)?;
    match sample.x().chunk_by(|a, b| a == b).take(unknowns).count() {
        distinct if distinct < unknowns => Err(values.error(
            "X",
            format!(
                "too few readings: {} takes only {distinct} different values, for {unknowns} unknowns",
                sample.x_name
            ),
            "check that this column is the time, or fit fewer terms",
        )),
        _ => Ok(()),
    }
}

pub fn check_method(plan: &Plan, method: Method, values: &Values) -> Result<()> {
    let Plan { terms, decimation, sample, .. } = plan;
    let original = (2..=3).contains(&terms.count)
        && terms.constant
        && *decimation == 1
        && sample.weighting == Weighting::Equal;
    if method == Method::Published && !original {
        let cause =
            "the published method fits a constant and two or three terms, with no sigmas and no decimation";
        return Err(values.error("TERMS", cause, fit::TRY_MODERN));
    }
    Ok(())
}

fn sample(deck: &CaseDeck, values: &Values, context: &mut Context) -> Result<Sample> {
    let outside = Data::outside(values, context)?;
    let mut table = match &outside {
        Some(Data::Text(source)) if values.get("COLUMNS").is_none() && legacy::is_rad(source) => {
            legacy::rad_table(source, usize::MAX, &mut context.log)?
        }
        _ => data::open(outside, deck, values, context)?,
    };
    let named = [values.text("X")?, values.text("OBSERVED")?];
    table.prefer(&named.iter().flatten().map(String::as_str).collect::<Vec<_>>());
    let (time, signal) =
        (data::named_column(&table, values, "X")?, data::named_column(&table, values, "OBSERVED")?);
    let time = time.unwrap_or(usize::from(signal == Some(0)));
    let signal = signal.unwrap_or(usize::from(time != 1));
    if table.width() < 2 || time == signal {
        return Err(values.error(
            "OBSERVED",
            "EXP needs two columns, the time and the signal",
            table.describe(),
        ));
    }
    if named.iter().all(Option::is_none) {
        warn_if_time_is_elsewhere(&table, values, context);
    }
    Sample::read(&table, &[time], &[(table.label(signal), signal)], values, deck, &mut context.log)
}

/// Loggers often put a serial number first, which would pass for the time.
fn warn_if_time_is_elsewhere(table: &Table, values: &Values, context: &mut Context) {
    let is_time =
        |name: &String| name.starts_with("TIME") || ["SEC", "SECONDS", "ELAPSED"].contains(&name.as_str());
    let names = table.names();
    if let Some(column) = names.iter().position(is_time).filter(|&column| column > 0 && names[0] != "T") {
        let cause = format!(
            "the first column, {}, is taken as the time, though another is named {}",
            table.label(0),
            table.label(column)
        );
        let remedy = format!("name the columns meant, as in X='{}', OBSERVED='...'", names[column]);
        context.log.push(Diagnostic { severity: Severity::Warning, ..values.error("X", cause, remedy) });
    }
}
