//! The `$EXP` group.

use super::legacy::rad;
use super::model::Terms;
use super::plan::{Plan, require_times};
use crate::deck::Setting;
use crate::deck::binding::questions::{Asked, Level};
use crate::deck::binding::unknowns;
use crate::deck::select::data::{self, TABLE_NAMES};
use crate::deck::select::experiments;
use crate::deck::select::sample::{Columns, ObservedColumn};
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::heading::{COMMON_NAMES, Heading};
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Diagnostic, Log, Result, Severity};
use crate::fit::TRY_MODERN;
use crate::fit::data::sample::Sample;
use crate::fortran::model::Name;
use crate::numeric::spectrum::even_step;
use crate::report::{Engine, Method, Weighting};
use crate::table::{self, Data, Table};

const NAMES: &[&str] = &["TERMS", "CONSTANT", "TZERO", "DECIMATE", "BY", "EACH", "PLUNGE", "DRAWS"];
const MOST_TERMS: usize = 12;

pub fn read(deck: &CaseDeck, setting: &Setting, log: &mut Log) -> Result<Plan> {
    let values = deck.group("EXP");
    values.check_names("EXP", &[NAMES, COMMON_NAMES, TABLE_NAMES], log);
    log.checkpoint()?;
    plan(deck, sample(deck, values, setting, log)?, 2, setting)
}

/// What the deck's `$EXP` and `$PREDICT` ask of these readings.
pub fn plan(deck: &CaseDeck, sample: Sample, usual_terms: usize, setting: &Setting) -> Result<Plan> {
    let values = deck.group("EXP");
    let count = values.count("TERMS", 1..=MOST_TERMS)?.unwrap_or(usual_terms);
    let terms = Terms { count, constant: values.logical("CONSTANT")?.unwrap_or(true) };
    let decimation = values.count("DECIMATE", 1..=1_000_000)?.unwrap_or(1);
    require_times(&sample, terms, decimation, values)?;
    if decimation > 1 && !has_one_step(&sample, decimation) {
        let cause =
            "DECIMATE needs readings at even steps, with none missing, and the same step in every experiment";
        return Err(values.error("DECIMATE", cause, "leave it out: the fit itself takes any spacing"));
    }
    let asked = asked(deck, &sample)?;
    let given_origin = values.real("TZERO")?;
    let origin = given_origin.unwrap_or(sample.x()[0]);
    let names: Vec<Name> = terms.names().into_iter().map(|variable| Name { variable, index: None }).collect();
    let is_local = unknowns::named_by_each(&names, values)?;
    experiments::check_unknowns(&is_local, &sample, values)?;
    let heading = Heading::read(Engine::Exp, values, setting.options)?;
    heading.options.check(heading.method, &sample, values)?;
    sample.refuse_input_sigmas(deck)?;
    let plunge_times = values.get("PLUNGE").map_or(Ok(Vec::new()), |variable| variable.reals())?;
    if plunge_times.iter().any(|&time| time < 0.0) {
        return Err(values.error("PLUNGE", "a time in PLUNGE is negative", "count them from the plunge"));
    }
    let draws = values.count("DRAWS", 2..=1_000_000)?;
    if is_local[terms.linear()..].contains(&true) && (draws.is_some() || !plunge_times.is_empty()) {
        let cause = "PLUNGE and DRAWS need eigenvalues that the experiments share";
        return Err(values.error("EACH", cause, "fit the records one by one, with `deckfit batch`"));
    }
    let plain = Plan::new(heading, sample, terms, origin);
    let plan = Plan { decimation, asked, given_origin, is_local, plunge_times, draws, ..plain };
    check_method(&plan, values)?;
    Ok(plan)
}

/// Only then does averaging give every term one gain.
fn has_one_step(sample: &Sample, least_rows: usize) -> bool {
    let step = |times: &[f64]| even_step(times).filter(|_| times.len() >= least_rows).unwrap_or(f64::NAN);
    let steps: Vec<f64> = sample.parts().iter().map(|part| step(part.sample.x())).collect();
    let first = steps.first().copied().unwrap_or_else(|| step(sample.x()));
    first > 0.0 && steps.iter().all(|step| (step / first - 1.0).abs() < 1e-3)
}

/// A list under the signal's name asks for the times at which it has those values. Any other is of times.
fn asked(deck: &CaseDeck, sample: &Sample) -> Result<Asked> {
    let mut asked = Asked { input_names: vec![sample.x_name.to_uppercase()], ..Asked::default() };
    for variable in &deck.group("PREDICT").variables {
        if table::means(&sample.observed[0].name, &variable.name) {
            asked.levels.extend(variable.reals()?.into_iter().map(|value| Level { quantity: 0, value }));
        } else if asked.points.is_empty() {
            asked.points = variable.reals()?.into_iter().map(|time| vec![time]).collect();
        } else {
            return Err(variable.place.error("EXP has one input, the time", "give one list of times"));
        }
    }
    Ok(asked)
}

fn check_method(plan: &Plan, values: &Values) -> Result<()> {
    let Plan { heading, terms, decimation, sample, .. } = plan;
    let original = (2..=3).contains(&terms.count)
        && terms.constant
        && *decimation == 1
        && sample.weighting == Weighting::Equal;
    if heading.method == Method::Published && !original {
        let cause =
            "the published method fits a constant and two or three terms, with no sigmas and no decimation";
        return Err(values.error("TERMS", cause, TRY_MODERN));
    }
    Ok(())
}

fn sample(deck: &CaseDeck, values: &Values, setting: &Setting, log: &mut Log) -> Result<Sample> {
    let is_tabular = values.get("COLUMNS").is_some();
    let open = |outside: Option<Data>, log: &mut Log| match &outside {
        Some(data) if !is_tabular && data.head().is_some_and(|head| rad::is_rad(head)) => {
            rad::table(data, usize::MAX, log)
        }
        _ => data::open(outside, deck, values, log),
    };
    let sources = data::all_outside(values, setting, log)?;
    let mut more_tables =
        sources.into_iter().map(|outside| open(outside, log)).collect::<Result<Vec<Table>>>()?;
    let mut table = more_tables.remove(0);
    let named = [values.text("X")?, values.text("OBSERVED")?];
    table.prefer(&named.iter().flatten().map(String::as_str).collect::<Vec<_>>());
    let time = data::named_column(&table, values, "X")?;
    let signal = data::named_column(&table, values, "OBSERVED")?;
    let order = table.usual_order();
    let usual = |place: usize| order.get(place).copied().unwrap_or(place);
    let time = time.unwrap_or(usual(usize::from(signal == Some(usual(0)))));
    let signal = signal.unwrap_or(usual(usize::from(time != usual(1))));
    if table.width() < 2 || time == signal {
        return Err(values.error(
            "OBSERVED",
            "EXP needs two columns, the time and the signal",
            table.describe(),
        ));
    }
    if named.iter().all(Option::is_none) {
        warn_if_time_is_elsewhere(&table, values, log);
    }
    let observed =
        [ObservedColumn { name: table.label(signal), column: signal, ..ObservedColumn::default() }];
    let tables: Vec<&Table> = [&table].into_iter().chain(&more_tables).collect();
    experiments::read(
        &tables,
        Columns { inputs: &[time], observed: &observed, doses: &[] },
        values,
        deck,
        log,
    )
}

/// Loggers often put a serial number first, which would pass for the time.
fn warn_if_time_is_elsewhere(table: &Table, values: &Values, log: &mut Log) {
    let is_time =
        |name: &String| name.starts_with("TIME") || ["SEC", "SECONDS", "ELAPSED"].contains(&name.as_str());
    let names = table.names();
    let first = table.usual_x();
    if let Some(column) =
        names.iter().position(is_time).filter(|&column| column != first && names[first] != "T")
    {
        let cause = format!(
            "the first column, {}, is taken as the time, though another is named {}",
            table.label(first),
            table.label(column)
        );
        let remedy = format!("name the columns meant, as in X='{}', OBSERVED='...'", names[column]);
        log.push(Diagnostic { severity: Severity::Warning, ..values.error("X", cause, remedy) });
    }
}
