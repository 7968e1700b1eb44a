//! The `$MODEL` that stands for the lost simulation region, Nemesis. It gives D(X(i)) and Y(i); M and U-dot are derived.

use super::measurements::Measurements;
use super::sizes::Sizes;
use crate::deck::binding::{formulation, reserved, unknowns};
use crate::deck::syntax::groups::CaseDeck;
use crate::diagnostic::{Log, Place, Result};
use crate::fortran::model::{Binding, Element, Meaning, Model, Slot, Valued};
use crate::report::Method;
use crate::simulate::{Dynamics, Equations, Excitation, FittedWord, Forcing, Labelled, Variables};

pub struct SystemModel {
    pub dynamics: Dynamics,
    pub excitation: Excitation,
    /// Whether the model reads YS.
    pub reads_data: bool,
    pub measurements: Equations,
}

/// With `reads_data`, YS too.
fn bindings(deck: &CaseDeck, sizes: Sizes, reads_data: bool, place: &Place) -> Result<Vec<Binding>> {
    let reserve =
        |name: &str, length, meaning| Binding { name: name.into(), length, meaning, place: place.clone() };
    let mut bindings = vec![
        reserve("X", Some(sizes.states), Meaning::Input),
        reserve("Y", Some(sizes.measurements), Meaning::Result),
        reserve("TIME", None, Meaning::Input),
        reserve("TTIME", None, Meaning::Input),
    ];
    bindings.extend(reads_data.then(|| reserve("YS", Some(sizes.measurements), Meaning::Input)));
    reserved::bindings(bindings, deck)
}

/// The derivatives of the first MD3 states, which must be all that the model gives.
fn rates(model: &Model, moving: usize, place: &Place, log: &mut Log) -> Vec<Labelled> {
    let slots = model.rates("X");
    let mut rates = Vec::new();
    for (i, state) in model.elements("X").enumerate() {
        let name = &state.name;
        match slots.get(i).copied().filter(|&slot| model.assigns(slot)) {
            Some(slot) if i < moving => rates.push(Labelled::rate(&state, slot)),
            None if i < moving => {
                log.push(place.error(
                    format!("MD3 = {moving}, but the model gives no D({name})"),
                    "add it, or lower MD3",
                ))
            }
            Some(slot) if model.assigns_by_name(slot) => log.push(place.error(
                format!("the model gives D({name}), but MD3 = {moving} makes that state constant"),
                "raise MD3; the states that change come first",
            )),
            _ => {}
        }
    }
    rates
}

/// The measurements that only an implicit equation gives, each sought first from its YY or its first reading.
fn implicit_measurements(
    model: &Model,
    data: &Measurements,
    guesses: &[f64],
    place: &Place,
    log: &mut Log,
) -> Vec<Valued> {
    let mut implicit = Vec::new();
    for (k, Element { name, slot }) in model.elements("Y").enumerate().filter(|(_, y)| !model.assigns(y.slot))
    {
        if model.equations.is_empty() || !model.reads(slot) {
            let cause = format!("MD4 = {}, but the model gives no {name}", guesses.len());
            log.push(place.error(cause, "add it, or lower MD4"));
        }
        let first_reading = data.columns[k].iter().copied().find(|reading| !reading.is_nan());
        let value = Some(guesses[k]).filter(|&guess| guess != 0.0).or(first_reading).unwrap_or(1.0);
        implicit.push(Valued { slot, value });
    }
    implicit
}

/// TTIME as a function of TIME.
fn range_times(data: &Measurements) -> Forcing {
    let end = 2.0 * data.times[data.times.len() - 1] + 1e9;
    Forcing { times: vec![0.0, end], values: vec![data.origin, data.origin + end] }
}

/// `guesses` is YY.
pub fn compile(
    deck: &CaseDeck,
    sizes: Sizes,
    data: &Measurements,
    guesses: &[f64],
    method: Method,
    log: &mut Log,
) -> Result<SystemModel> {
    let source = formulation::source(deck, deck.group("ATAD"), log)?;
    let place = source.place.clone();
    let reads_data =
        source.lacks("YS") && ["CONST", "GUESS"].iter().all(|group| deck.group(group).get("YS").is_none());
    let bindings = bindings(deck, sizes, reads_data, &place)?;
    let model = source.compile(&bindings, true, log)?;
    let remedy = "give it in $CONST, or in $GUESS if an implicit equation fixes it; the time is TIME";
    reserved::check_names(&model, &bindings, remedy, log);
    let rates = rates(&model, sizes.moving, &place, log);
    let mut implicit = Valued::all(&model, &unknowns::elements(deck.group("GUESS"))?);
    implicit.extend(implicit_measurements(&model, data, guesses, &place, log));
    log.checkpoint()?;
    if let Some(flag) = model.jumps.flags.first() {
        return Err(flag
            .place
            .error("MAFIA's table has no column of doses for GIVEN", "use WHEN (TIME .GE. ...)"));
    }
    let range_time = model.variable("TTIME").map(|variable| variable.start).filter(|&slot| model.reads(slot));
    let excitation = Excitation {
        forcings: range_time.map(|_| range_times(data)).into_iter().collect(),
        ..Excitation::default()
    };
    let readings: Vec<Slot> =
        model.elements("YS").filter(|_| reads_data).map(|reading| reading.slot).collect();
    let delays = &model.jumps.delays;
    let is_reading = |address: &Option<Slot>| address.is_some_and(|slot| readings.contains(&slot));
    if let Some(index) = model.addresses(delays.iter().map(|delay| delay.source)).iter().position(is_reading)
    {
        return Err(delays[index].place.error("YS cannot be delayed", "delay a state that it drives"));
    }
    let constant_states = model.elements("X").enumerate().skip(sizes.moving);
    let roles = Variables {
        time: model.variable("TIME").map(|variable| variable.start),
        forced: range_time.into_iter().chain(readings).collect(),
        states: model.elements("X").take(sizes.moving).collect(),
        implicit,
        parameters: constant_states.map(|(column, element)| FittedWord { element, column }).collect(),
        known: Vec::new(),
    };
    let results: Vec<Labelled> = model.elements("Y").map(|element| Labelled::from(&element)).collect();
    let dynamics = Dynamics::new(&model, roles, &rates, method == Method::Published)?;
    Ok(SystemModel { measurements: dynamics.results(&model, &results)?, dynamics, excitation, reads_data })
}
