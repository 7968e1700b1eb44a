//! `$SIZE`, `$ATAD` and the measurements.

use super::statistics::{self, Correlated, Noise};
use super::system::{self, Simulation};
use crate::card::table::Table;
use crate::diagnostic::{Diagnostic, Log, Result, Severity, brief, count};
use crate::engine::data::{self, Data, TABLE_NAMES};
use crate::engine::groups::CaseDeck;
use crate::engine::values::Values;
use crate::engine::{Context, fit};
use nalgebra::{DMatrix, DVector};

const NAMES: &[&str] = &[
    "XA", "GJ", "CJ", "GW", "CW1", "CW", "CR", "PSI", "RAB", "YY", "RANGE1", "RANGE2", "BURN", "DELMAX",
    "DELPRT", "MAXIT", "EPS", "EPS1", "WX0", "WEPS", "LF", "LAB1", "LAB2", "ERRMOD", "TITLE",
];
/// Named in the surviving text, which does not say what they do.
const LOST: &[&str] =
    &["IBIAS", "BIAS", "ISCALE", "SCALE", "INDEX", "LOCTRA", "MXKNT", "MXKNT1", "MXKNT2", "MXKNT3", "MXKNT4"];
/// Times this close are the same (equation 1.4-55).
pub const SAME_TIME: f64 = 1e-4;
const MOST_SIZE: usize = 200;
const MOST_STEPS: f64 = 1e8;
const MOST_PRINTS: f64 = 1e6;

#[derive(Clone, Copy)]
pub struct Sizes {
    /// MD1, MD3, MD4 and N.
    pub states: usize,
    pub moving: usize,
    pub measurements: usize,
    pub noisy: usize,
}

/// The records from the first that is used to BURN.
pub struct Measurements {
    /// TIME, which starts at zero, and the range time at which it does.
    pub times: Vec<f64>,
    pub origin: f64,
    /// A column for each measurement, with NaN for a missing reading.
    pub columns: Vec<Vec<f64>>,
    pub rows: Vec<u32>,
}

pub struct Plan {
    pub sizes: Sizes,
    pub simulation: Simulation,
    pub data: Measurements,
    pub prior: DVector<f64>,
    /// Rows whose products with X0 - XA have unit covariance.
    pub prior_rows: DMatrix<f64>,
    pub sigmas: Vec<f64>,
    pub correlated: Option<Correlated>,
    pub noise: Noise,
    pub error_model: usize,
    /// RANGE1 and RANGE2.
    pub ranges: [f64; 2],
    pub burn: f64,
    pub longest_step: f64,
    pub print_interval: f64,
    pub most_iterations: usize,
    /// EPS with WX0, and EPS1 with WEPS. A zero weight stands for the quantity's own sigma.
    pub state_test: (f64, Vec<f64>),
    pub noise_test: (f64, Vec<f64>),
    pub state_labels: Vec<String>,
    pub measurement_labels: Vec<String>,
    pub expects_case: bool,
}

/// `$ATAD`'s values. As in the original, what is not given is zero.
pub struct Atad<'a> {
    pub values: &'a Values,
    /// The card of the run's `$SIZE`. Elements given before it may lie beyond the present sizes.
    run_card: usize,
}

impl Atad<'_> {
    /// `size` says what fixes the length, for the message if there are more values.
    pub fn array(&self, name: &str, length: usize, size: &str) -> Result<Vec<f64>> {
        let mut all = vec![0.0; length];
        let Some(variable) = self.values.get(name) else { return Ok(all) };
        for (index, item) in variable.given() {
            match all.get_mut(index) {
                Some(element) => *element = variable.real(item)?,
                None if item.place.card < self.run_card => {}
                None => {
                    return Err(item.place.error(
                        format!("{name} has room for {}, since {size}", count(length, "value")),
                        "remove the extra values, or correct $SIZE",
                    ));
                }
            }
        }
        Ok(all)
    }

    pub fn warn(&self, name: &str, cause: impl Into<String>, remedy: &str, log: &mut Log) {
        log.push(Diagnostic { severity: Severity::Warning, ..self.values.error(name, cause, remedy) });
    }

    pub fn not_negative(&self, name: &str, length: usize, size: &str) -> Result<Vec<f64>> {
        let all = self.array(name, length, size)?;
        match all.iter().position(|&value| value < 0.0) {
            Some(index) => Err(self.values.error(
                name,
                format!("{name} has a negative value, {}", brief(all[index])),
                "give its size",
            )),
            None => Ok(all),
        }
    }

    /// A scalar that takes `default` if it is zero or not given.
    fn scalar(&self, name: &str, default: f64) -> Result<f64> {
        Ok(Some(self.not_negative(name, 1, "it is not an array")?[0])
            .filter(|&value| value > 0.0)
            .unwrap_or(default))
    }

    fn labels(&self, name: &str, defaults: Vec<String>) -> Result<Vec<String>> {
        let mut labels = defaults;
        for variable in self.values.get(name).into_iter() {
            for (index, item) in variable.given() {
                let too_many = || {
                    item.place.error(
                        format!("{name} has more labels than there are things to label"),
                        "remove the extra ones",
                    )
                };
                *labels.get_mut(index).ok_or_else(too_many)? = variable.text(item)?;
            }
        }
        Ok(labels)
    }
}

fn sizes(size: &Values, log: &mut Log) -> Result<Sizes> {
    size.check_names("SIZE", &[&["MD1", "MD3", "MD4", "N"]], log);
    let needed = |name: &str, what: &str| {
        size.count(name, 1..=MOST_SIZE)?.ok_or_else(|| {
            size.error(
                "",
                format!("$SIZE does not give {name}, the number of {what}"),
                "a run starts with $SIZE MD1=..., MD3=..., MD4=..., N=... $END",
            )
        })
    };
    let (states, measurements) = (needed("MD1", "states")?, needed("MD4", "measurements")?);
    Ok(Sizes {
        states,
        measurements,
        moving: size.count("MD3", 0..=states)?.unwrap_or(0),
        noisy: size.count("N", 0..=states)?.unwrap_or(0),
    })
}

/// The flags LF, by their index from 1, after a warning for each that can have no effect.
fn flags(atad: &Atad, log: &mut Log) -> Result<Vec<f64>> {
    let flags = [vec![0.0], atad.not_negative("LF", 100, "there are no more flags")?].concat();
    for (index, _) in
        flags.iter().enumerate().filter(|&(index, &flag)| flag != 0.0 && ![1, 5, 6, 11, 12].contains(&index))
    {
        let why = if [7, 8].contains(&index) {
            "the states after MD3 are always constant"
        } else {
            "its meaning is not in the surviving manual"
        };
        atad.warn("LF", format!("LF({index}) has no effect: {why}"), "", log);
    }
    for name in LOST.iter().filter(|name| atad.values.get(name).is_some()) {
        atad.warn(
            name,
            format!("{name} has no effect: its meaning is not in the surviving manual"),
            "if it changed the data or the equations, do so in the $MODEL",
            log,
        );
    }
    Ok(flags)
}

fn measurements(
    table: &Table,
    atad: &Atad,
    sizes: Sizes,
    skipped: usize,
    burn: f64,
    log: &mut Log,
) -> Result<Measurements> {
    let width = sizes.measurements + 1;
    let shape = format!(
        "{} has {}, where the time and MD4 = {} readings make {width}",
        table.name,
        count(table.width(), "column"),
        sizes.measurements
    );
    if table.width() < width {
        return Err(Diagnostic::error(shape, "correct MD4 or the data"));
    } else if table.width() > width {
        log.push(Diagnostic::warning(shape, "the rest are not read; on a tape, check --skip-words"));
    }
    let mut readings = table.read(&(0..width).collect::<Vec<_>>(), log)?;
    let (all, rows) = (readings.columns.remove(0), &readings.rows);
    let origin = *all.get(skipped).ok_or_else(|| {
        atad.values.error(
            "LF",
            format!("LF(5) skips {skipped} records, and {} has {}", table.name, all.len()),
            "skip fewer",
        )
    })?;
    let mut times: Vec<f64> = Vec::new();
    for (row, &time) in all.iter().enumerate().skip(skipped) {
        if time.is_nan() || time < all[row.saturating_sub(1).max(skipped)] {
            let cause = if time.is_nan() {
                "this record has no time".into()
            } else {
                format!("the time steps back, from {} to {time}", all[row - 1])
            };
            return Err(table.fault(
                rows[row],
                cause,
                "put the records in order of time, or start after this one with LF(5)",
            ));
        }
        if time - origin > burn + SAME_TIME {
            break;
        }
        times.push(time - origin);
    }
    let used = skipped..skipped + times.len();
    if used.end == all.len() && times[times.len() - 1] < burn - SAME_TIME {
        let cause = format!(
            "the data end at TIME = {}, before BURN = {}",
            brief(times[times.len() - 1]),
            brief(burn)
        );
        return Err(table.fault(
            rows[used.end - 1],
            cause,
            format!("shorten BURN; TIME counts from the first record used, at {origin}"),
        ));
    }
    let columns: Vec<Vec<f64>> =
        readings.columns.iter().map(|column| column[used.clone()].to_vec()).collect();
    let missing = columns.iter().flatten().filter(|reading| reading.is_nan()).count();
    if missing > 0 {
        log.push(Diagnostic::warning(
            format!("{} left out of {}", count(missing, "missing reading"), table.name),
            "",
        ));
    }
    Ok(Measurements { times, origin, columns, rows: rows[used].to_vec() })
}

pub fn read(deck: &CaseDeck, context: &mut Context) -> Result<Plan> {
    let (values, log) = (deck.group("ATAD"), &mut context.log);
    values.check_names("ATAD", &[NAMES, LOST, TABLE_NAMES], log);
    let sizes = sizes(deck.group("SIZE"), log)?;
    let atad = Atad { values, run_card: deck.group("SIZE").place.as_ref().map_or(0, |place| place.card) };
    if !deck.own.iter().any(|group| group == "ATAD") {
        return Err(deck.group("SIZE").error("", "no $ATAD follows this $SIZE", "add one"));
    }
    let carried: Vec<&str> =
        values.variables.iter().filter(|v| v.place.card < atad.run_card).map(|v| v.name.as_str()).collect();
    if !carried.is_empty() && deck.own.iter().any(|group| group == "SIZE") {
        atad.warn(
            "",
            format!("this run keeps {} from the run before, as the original did", carried.join(", ")),
            "give them again to change them",
            log,
        );
    }
    let flags = flags(&atad, log)?;
    let (by_states, by_measurements) =
        (format!("MD1 = {}", sizes.states), format!("MD4 = {}", sizes.measurements));
    let (prior, sigmas) = (
        atad.array("XA", sizes.states, &by_states),
        atad.not_negative("GW", sizes.measurements, &by_measurements)?,
    );
    let prior = DVector::from_vec(prior?);
    if let Some(index) = sigmas.iter().position(|&sigma| sigma == 0.0) {
        return Err(values.error(
            "GW",
            format!("GW({}), the sigma of a measurement, is zero", index + 1),
            "give every measurement a sigma",
        ));
    }
    let burn = values.real("BURN")?.filter(|&burn| burn >= 0.0).ok_or_else(|| {
        values.error(
            "BURN",
            "BURN, the time at which the case ends, is not given or is negative",
            "give it in $ATAD",
        )
    })?;
    let (longest_step, print_interval) =
        (atad.scalar("DELMAX", f64::INFINITY)?, atad.scalar("DELPRT", f64::INFINITY)?);
    for (name, interval, most) in
        [("DELMAX", longest_step, MOST_STEPS), ("DELPRT", print_interval, MOST_PRINTS)]
    {
        if burn / interval > most {
            return Err(values.error(
                name,
                format!("BURN over {name} passes the limit of {} steps", brief(most)),
                format!("lengthen {name}"),
            ));
        }
    }
    let prior_rows = statistics::prior_rows(&atad, sizes.states, &by_states, log)?;
    let correlated = Correlated::read(&atad, sizes.measurements, flags[12] != 0.0, &by_measurements, log)?;
    let error_model = values.count("ERRMOD", 0..=2)?.unwrap_or(0);
    let noise = Noise::read(&atad, sizes, error_model, flags[11] != 0.0, burn, log)?;
    log.checkpoint()?;

    let table = data::open(Data::outside(values, context)?, deck, values, context)?;
    let data = measurements(&table, &atad, sizes, flags[5] as usize, burn, &mut context.log)?;
    let simulation = system::compile(
        deck,
        sizes,
        &data,
        &atad.array("YY", sizes.measurements, &by_measurements)?,
        &mut context.log,
    )?;
    let column_label =
        |k: usize| if table.has_names() { table.label(k).to_uppercase() } else { format!("Y({k})") };
    Ok(Plan {
        ranges: [atad.scalar("RANGE1", f64::INFINITY)?, atad.scalar("RANGE2", f64::INFINITY)?],
        most_iterations: fit::most_iterations(values)?.unwrap_or(20),
        state_test: (atad.scalar("EPS", 1e-4)?, atad.not_negative("WX0", sizes.states, &by_states)?),
        noise_test: (atad.scalar("EPS1", 1e-4)?, atad.not_negative("WEPS", sizes.states, &by_states)?),
        state_labels: atad.labels("LAB1", (1..=sizes.states).map(|i| format!("X({i})")).collect())?,
        measurement_labels: atad.labels("LAB2", (1..=sizes.measurements).map(column_label).collect())?,
        expects_case: flags[1] != 0.0,
        sizes,
        simulation,
        data,
        prior,
        prior_rows,
        sigmas,
        correlated,
        noise,
        error_model,
        burn,
        longest_step,
        print_interval,
    })
}
