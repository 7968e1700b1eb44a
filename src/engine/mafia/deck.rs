//! `$SIZE` and `$ATAD`.

use super::atad::Atad;
use super::measurements::{self, Measurements};
use super::sizes::Sizes;
use super::statistics::{self, Correlated, Noise};
use super::system::{self, SystemModel};
use crate::deck::Setting;
use crate::deck::select::data::{self, TABLE_NAMES};
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::heading::Heading;
use crate::diagnostic::{Log, Result, brief};
use crate::fit::data::sample::Sample;
use crate::report::Engine;
use nalgebra::{DMatrix, DVector};

const NAMES: &[&str] = &[
    "XA", "GJ", "CJ", "GW", "CW1", "CW", "CR", "PSI", "RAB", "YY", "RANGE1", "RANGE2", "BURN", "DELMAX",
    "DELPRT", "MAXIT", "EPS", "EPS1", "WX0", "WEPS", "LF", "LAB1", "LAB2", "ERRMOD", "TITLE", "NOISE",
    "SIGMAS",
];
/// Named in the surviving text, which does not say what they do.
const LOST: &[&str] =
    &["IBIAS", "BIAS", "ISCALE", "SCALE", "INDEX", "LOCTRA", "MXKNT", "MXKNT1", "MXKNT2", "MXKNT3", "MXKNT4"];
const MOST_STEPS: f64 = 1e8;
const MOST_PRINTS: f64 = 1e6;
const MOST_ITERATIONS: usize = 20;

/// A test of convergence.
pub struct ConvergenceTest {
    pub limit: f64,
    /// A zero weight stands for the quantity's own sigma.
    pub weights: Vec<f64>,
}

pub struct Plan {
    pub heading: Heading,
    pub sizes: Sizes,
    pub simulation: SystemModel,
    pub data: Measurements,
    /// YY.
    pub guesses: Vec<f64>,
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
    /// EPS with WX0, and EPS1 with WEPS.
    pub state_test: ConvergenceTest,
    pub noise_test: ConvergenceTest,
    pub state_labels: Vec<String>,
    pub measurement_labels: Vec<String>,
}

impl Plan {
    pub fn most_iterations(&self) -> usize {
        self.heading.options.most_iterations.unwrap_or(MOST_ITERATIONS)
    }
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

fn warn_of_carried_values(deck: &CaseDeck, atad: &Atad, log: &mut Log) {
    let earlier = atad.values.variables.iter().filter(|variable| variable.place.card < atad.run_card);
    let carried: Vec<&str> = earlier.map(|variable| variable.name.as_str()).collect();
    if !carried.is_empty() && deck.gives("SIZE") {
        let cause = format!("this run keeps {} from the run before, as the original did", carried.join(", "));
        atad.warn("", cause, "give them again to change them", log);
    }
}

/// LF(1) told the original which group to read next. Here the groups tell, and a conflict is pointed out.
fn check_sequence(deck: &CaseDeck, atad: &Atad, expects_case: bool, log: &mut Log) {
    if deck.next_gives.as_ref().is_some_and(|next| next.iter().any(|group| group == "SIZE") == expects_case) {
        let cause = if expects_case {
            "LF(1) = 1 announces a new case, but a new run follows"
        } else {
            "LF(1) = 0 announces a new run, but a new case follows"
        };
        atad.warn("LF", cause, "it is run all the same; correct LF(1)", log);
    }
}

fn measurement_sigmas(atad: &Atad, sizes: Sizes) -> Result<Vec<f64>> {
    let sigmas = atad.not_negative("GW", sizes.measurements, &sizes.by_measurements())?;
    let Some(index) = sigmas.iter().position(|&sigma| sigma == 0.0) else { return Ok(sigmas) };
    let cause = format!("GW({}), the sigma of a measurement, is zero", index + 1);
    Err(atad.values.error("GW", cause, "give every measurement a sigma"))
}

fn burn(atad: &Atad) -> Result<f64> {
    let cause = "BURN, the time at which the case ends, is not given or is negative";
    let burn = atad.values.real("BURN")?.filter(|&burn| burn >= 0.0);
    burn.ok_or_else(|| atad.values.error("BURN", cause, "give it in $ATAD"))
}

/// An interval of which BURN may hold `most`. One that is not given is infinite.
fn interval(atad: &Atad, name: &str, burn: f64, most: f64) -> Result<f64> {
    let interval = atad.scalar(name, f64::INFINITY)?;
    if burn / interval > most {
        let cause = format!("BURN over {name} passes the limit of {} steps", brief(most));
        return Err(atad.values.error(name, cause, format!("lengthen {name}")));
    }
    Ok(interval)
}

fn test(atad: &Atad, limit: &str, weights: &str, sizes: Sizes) -> Result<ConvergenceTest> {
    Ok(ConvergenceTest {
        limit: atad.scalar(limit, 1e-4)?,
        weights: atad.not_negative(weights, sizes.states, &sizes.by_states())?,
    })
}

pub fn read(deck: &CaseDeck, setting: &Setting, log: &mut Log) -> Result<Plan> {
    let values = deck.group("ATAD");
    values.check_names("ATAD", &[NAMES, LOST, TABLE_NAMES], log);
    let sizes = Sizes::read(deck.group("SIZE"), log)?;
    let atad = &Atad { values, run_card: deck.group("SIZE").place.as_ref().map_or(0, |place| place.card) };
    if !deck.gives("ATAD") {
        return Err(deck.group("SIZE").error("", "no $ATAD follows this $SIZE", "add one"));
    }
    warn_of_carried_values(deck, atad, log);
    let flags = flags(atad, log)?;
    let sigmas = measurement_sigmas(atad, sizes)?;
    let prior = DVector::from_vec(atad.array("XA", sizes.states, &sizes.by_states())?);
    let burn = burn(atad)?;
    let longest_step = interval(atad, "DELMAX", burn, MOST_STEPS)?;
    let print_interval = interval(atad, "DELPRT", burn, MOST_PRINTS)?;
    let prior_rows = statistics::prior_rows(atad, sizes.states, &sizes.by_states(), log)?;
    let correlated =
        Correlated::read(atad, sizes.measurements, flags[12] != 0.0, &sizes.by_measurements(), log)?;
    let error_model = values.count("ERRMOD", 0..=2)?.unwrap_or(0);
    let noise = Noise::read(atad, sizes, error_model, flags[11] != 0.0, burn, log)?;
    log.checkpoint()?;

    let mut table = data::open(data::outside(values, setting, log)?, deck, values, log)?;
    // A deck that edits wild points deals with sentinels in the original's way.
    if atad.scalar("RANGE1", 0.0)? > 0.0 {
        table.layout.sentinels.get_or_insert_default();
    }
    let data = measurements::read(&table, atad, sizes, flags[5] as usize, burn, log)?;
    let guesses = atad.array("YY", sizes.measurements, &sizes.by_measurements())?;
    let method = Heading::legacy(Engine::Mafia, setting.options).method;
    let simulation = system::compile(deck, sizes, &data, &guesses, method, log)?;
    check_sequence(deck, atad, flags[1] != 0.0, log);
    let heading = Heading { method, ..Heading::read(Engine::Mafia, values, setting.options)? };
    heading.options.check(method, &Sample::default(), values)?;
    if heading.options.fits_sigmas && (error_model > 0 || correlated.is_some()) {
        let cause = "sigmas can be fitted only to independent measurements of a state that has no noise";
        return Err(values.error("SIGMAS", cause, "leave out SIGMAS, or else ERRMOD, CW and CW1"));
    }
    let column_label =
        |k: usize| if table.has_names() { table.label(k).to_uppercase() } else { format!("Y({k})") };
    Ok(Plan {
        ranges: [atad.scalar("RANGE1", f64::INFINITY)?, atad.scalar("RANGE2", f64::INFINITY)?],
        heading,
        state_test: test(atad, "EPS", "WX0", sizes)?,
        noise_test: test(atad, "EPS1", "WEPS", sizes)?,
        state_labels: atad.labels("LAB1", (1..=sizes.states).map(|i| format!("X({i})")).collect())?,
        measurement_labels: atad.labels("LAB2", (1..=sizes.measurements).map(column_label).collect())?,
        sizes,
        simulation,
        data,
        guesses,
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
