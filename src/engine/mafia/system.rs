//! The `$MODEL` that stands for the lost simulation region, Nemesis. It gives D(X(i)) and Y(i); M and U-dot are derived.

use super::deck::Sizes;
use super::measurements::Measurements;
use crate::deck::groups::CaseDeck;
use crate::deck::{columns, unknowns};
use crate::diagnostic::{Log, Result};
use crate::fit::simulation::{Equations, Forcing, Roles};
use crate::fortran::model::{Binding, Meaning, Model, Slot};

pub struct Simulation {
    pub rates: Equations,
    pub measurements: Equations,
}

fn elements(model: &Model, name: &str) -> Vec<(String, Slot)> {
    model.variable(name).map_or(Vec::new(), |variable| variable.elements().collect())
}

/// `guesses` is YY, from which a measurement that is only in an implicit equation is first sought.
pub fn compile(
    deck: &CaseDeck,
    sizes: Sizes,
    data: &Measurements,
    guesses: &[f64],
    log: &mut Log,
) -> Result<Simulation> {
    let source = columns::source(deck, deck.group("ATAD"), log)?;
    let place =
        deck.model.iter().map(|section| section.opener.whole()).next().ok_or_else(|| log.first_error())?;
    let own = [
        ("X", Some(sizes.states), Meaning::Input),
        ("Y", Some(sizes.measurements), Meaning::Result),
        ("TIME", None, Meaning::Input),
        ("TTIME", None, Meaning::Input),
    ];
    let mut bindings: Vec<Binding> = own
        .into_iter()
        .map(|(name, length, meaning)| Binding { name: name.into(), length, meaning, place: place.clone() })
        .collect();
    for (variable, is_input) in ["CONST", "GUESS"].into_iter().flat_map(|group| {
        deck.group(group).variables.iter().map(move |variable| (variable, group == "GUESS"))
    }) {
        if bindings.iter().any(|binding| binding.name == variable.name) {
            return Err(variable
                .place
                .error(format!("{} has a meaning in the model already", variable.name), "use another name"));
        }
        bindings.push(unknowns::binding(variable, is_input)?);
    }
    let model = source.compile(&bindings, true, log)?;
    for variable in
        model.variables.iter().filter(|v| v.set_at.is_none() && v.read_at.is_some() && v.name != "Y")
    {
        let known = bindings
            .iter()
            .map(|binding| &binding.name)
            .chain(model.variables.iter().filter(|v| v.set_at.is_some()).map(|v| &v.name));
        log.push(columns::unknown_name(
            variable,
            known.map(String::as_str),
            "give it in $CONST, or in $GUESS if an implicit equation fixes it; the time is TIME".into(),
        ));
    }

    let (states, results, mut rates) = (elements(&model, "X"), elements(&model, "Y"), Vec::new());
    let slots = elements(&model, "D(X)");
    for (i, (name, _)) in states.iter().enumerate() {
        match slots.get(i).map(|rate| rate.1).filter(|&slot| model.assigns(slot)) {
            Some(slot) if i < sizes.moving => rates.push((format!("D({name})"), slot)),
            None if i < sizes.moving => log.push(place.error(
                format!("MD3 = {}, but the model gives no D({name})", sizes.moving),
                "add it, or lower MD3",
            )),
            Some(slot) if model.assigns_by_name(slot) => log.push(place.error(
                format!("the model gives D({name}), but MD3 = {} makes that state constant", sizes.moving),
                "raise MD3; the states that change come first",
            )),
            _ => {}
        }
    }
    let slot_of = |name: &str| {
        elements(&model, name.split('(').next().unwrap_or(name))
            .into_iter()
            .find(|element| element.0 == name)
            .map(|element| element.1)
    };
    let mut implicit: Vec<(Slot, f64)> = unknowns::elements(deck.group("GUESS"))?
        .iter()
        .filter_map(|(name, guess)| Some((slot_of(name)?, *guess)))
        .collect();
    for (k, (name, slot)) in results.iter().enumerate().filter(|(_, result)| !model.assigns(result.1)) {
        if model.equations.is_empty() || !model.reads(*slot) {
            log.push(place.error(
                format!("MD4 = {}, but the model gives no {name}", sizes.measurements),
                "add it, or lower MD4",
            ));
        }
        let first_reading = data.columns[k].iter().copied().find(|reading| !reading.is_nan());
        implicit
            .push((*slot, Some(guesses[k]).filter(|&guess| guess != 0.0).or(first_reading).unwrap_or(1.0)));
    }
    log.checkpoint()?;
    let end = 2.0 * data.times[data.times.len() - 1] + 1e9;
    let range_time = Forcing { times: vec![0.0, end], values: vec![data.origin, data.origin + end] };
    let roles = Roles {
        time: slot_of("TIME"),
        forcing: slot_of("TTIME")
            .filter(|&slot| model.reads(slot))
            .map(|slot| (slot, range_time))
            .into_iter()
            .collect(),
        states: states[..sizes.moving].to_vec(),
        implicit,
        parameters: states
            .iter()
            .enumerate()
            .skip(sizes.moving)
            .map(|(column, (name, slot))| (name.clone(), *slot, column))
            .collect(),
        known: Vec::new(),
    };
    Ok(Simulation {
        rates: Equations::new(&model, &roles, &rates)?,
        measurements: Equations::new(&model, &roles, &results)?,
    })
}
