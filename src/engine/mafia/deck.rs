//! `$SIZE` and `$ATAD`.

use super::atad::Atad;
use super::measurements::{self, Measurements};
use super::statistics::{self, Correlated, Noise};
use super::system::{self, Simulation};

use crate::deck::data::{self, Data, TABLE_NAMES};
use crate::deck::groups::CaseDeck;
use crate::deck::values::Values;
use crate::diagnostic::{Log, Result, brief};
use crate::engine::Context;
use crate::fit;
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
    let data = measurements::read(&table, &atad, sizes, flags[5] as usize, burn, &mut context.log)?;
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
