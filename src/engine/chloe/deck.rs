//! The `$CHLOE` group, and the equations and readings that go with it.

use crate::deck::columns::{self, Column, Formulation};
use crate::deck::data;
use crate::deck::groups::CaseDeck;
use crate::deck::sample::Sample;
use crate::deck::unknowns::{self, Unknowns};
use crate::diagnostic::{Log, Result, brief};
use crate::engine::Context;
use crate::fit;
use crate::fit::simulation::{Equations, Forcing, Roles};
use crate::fortran::model::Slot;
use crate::table::Table;

/// A state's value at XA.
#[derive(Clone, Copy)]
pub enum Initial {
    Fixed(f64),
    /// By its place among the unknowns.
    Fitted(usize),
}

pub struct Plan {
    pub rates: Equations,
    pub observations: Equations,
    pub initial: Vec<Initial>,
    /// The unknowns that are not initial conditions.
    pub parameters: Vec<usize>,
    pub unknowns: Unknowns,
    pub sample: Sample,
    pub x_name: String,
    /// XA.
    pub origin: f64,
    /// Where an input that drives the equations has a reading.
    pub corners: Vec<f64>,
    pub predict_at: Vec<f64>,
    pub most_iterations: Option<usize>,
}

/// An input column as a function of x. If it `drives` the equations, it must have one value at each x.
fn forcing(table: &Table, x: usize, input: &Column, drives: bool, log: &mut Log) -> Result<Forcing> {
    let readings = table.read(&[x, input.index], log)?;
    let mut points: Vec<_> = (0..readings.rows.len())
        .map(|i| (readings.columns[0][i], readings.columns[1][i], readings.rows[i]))
        .collect();
    points.retain(|point| !point.0.is_nan() && !point.1.is_nan());
    points.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    if let Some(pair) =
        points.windows(2).find(|pair| drives && pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1)
    {
        let cause = format!(
            "{} drives the equations, but has two values at {} = {}",
            input.name,
            table.label(x),
            brief(pair[0].0)
        );
        return Err(table.fault(pair[1].2, cause, "fit each experiment as a case of its own"));
    }
    Ok(Forcing {
        times: points.iter().map(|point| point.0).collect(),
        values: points.iter().map(|point| point.1).collect(),
    })
}

/// The states' derivatives, each of which the model must assign.
fn derivatives(formulation: &Formulation, deck: &CaseDeck) -> Result<Vec<(String, Slot)>> {
    let values = deck.group("CHLOE");
    let mut all = Vec::new();
    for state in &formulation.states {
        let (Some(state), Some(rate)) =
            (formulation.model.variable(state), formulation.model.variable(&format!("D({state})")))
        else {
            continue;
        };
        for ((name, _), (_, slot)) in state.elements().zip(rate.elements()) {
            if !formulation.model.assigns(slot) {
                return Err(values.error(
                    "",
                    format!("the model gives no D({name})"),
                    "give every element of a state its derivative",
                ));
            }
            all.push((format!("D({name})"), slot));
        }
    }
    if all.is_empty() {
        return Err(values.error(
            "",
            "the model has no differential equation",
            "write D(Y) = ..., or fit a formula with $BARIEAU",
        ));
    }
    Ok(all)
}

pub fn read(deck: &CaseDeck, context: &mut Context) -> Result<Plan> {
    let values = deck.group("CHLOE");
    let formulation = Formulation::read(deck, "CHLOE", &["XA"], true, context)?;
    let (log, model, table, names) =
        (&mut context.log, &formulation.model, &formulation.table, &formulation.unknowns.names);
    let derivatives = derivatives(&formulation, deck)?;
    let (mut inputs, observed) = (formulation.inputs(log)?, formulation.observed(values)?);
    let x = data::named_column(table, values, "X")?.unwrap_or(0);
    if observed.iter().any(|column| column.index == x) {
        return Err(values.error(
            "X",
            format!("{} is observed, so it cannot be the independent variable", table.label(x)),
            "name that column, as in X='T'",
        ));
    }
    let time = inputs.iter().position(|input| input.index == x).map(|position| inputs.remove(position).slot);
    let wanted: Vec<usize> = [x].into_iter().chain(inputs.iter().map(|input| input.index)).collect();
    let named: Vec<(String, usize)> =
        observed.iter().map(|column| (column.name.clone(), column.index)).collect();
    let sample = Sample::read(table, &wanted, &named, values, deck, log)?;
    fit::require_readings(sample.observations(), names.len(), names.len(), values)?;

    let states: Vec<(String, Slot)> = formulation
        .states
        .iter()
        .filter_map(|state| model.variable(state))
        .flat_map(|state| state.elements())
        .collect();
    let is_state = |name: &String| states.iter().any(|state| state.0 == *name);
    let constants = unknowns::elements(deck.group("CONST"))?;
    let fixed = |name: &String| {
        Initial::Fixed(
            constants.iter().find(|constant| constant.0 == *name).map_or(0.0, |constant| constant.1),
        )
    };
    let initial = states
        .iter()
        .map(|(name, _)| {
            names.iter().position(|unknown| unknown == name).map_or_else(|| fixed(name), Initial::Fitted)
        })
        .collect();
    let parameters: Vec<usize> = (0..names.len()).filter(|&j| !is_state(&names[j])).collect();
    let with_slot = |(name, value): &(String, f64)| Some((formulation.slot(name)?, *value));
    let is_mixed = |(name, _): &&(String, f64)| {
        !is_state(name)
            && name.split('(').next().is_some_and(|array| deck.group("START").get(array).is_some())
    };
    let mut roles = Roles {
        time,
        forcing: Vec::new(),
        implicit: unknowns::elements(deck.group("GUESS"))?.iter().filter_map(with_slot).collect(),
        parameters: parameters
            .iter()
            .filter_map(|&j| Some((names[j].clone(), formulation.slot(&names[j])?, j)))
            .collect(),
        known: constants.iter().filter(is_mixed).filter_map(with_slot).collect(),
        states: states.clone(),
    };
    let mut corners = Vec::new();
    let driven: Vec<Slot> = derivatives
        .iter()
        .map(|rate| rate.1)
        .chain(model.equations.iter().map(|equation| equation.0))
        .collect();
    for input in &inputs {
        let drives = model.depends(&driven, input.slot);
        let forcing = forcing(table, x, input, drives, log)?;
        corners.extend(forcing.times.iter().filter(|_| drives));
        roles.forcing.push((input.slot, forcing));
    }
    corners.sort_by(f64::total_cmp);
    let results: Vec<(String, Slot)> =
        observed.into_iter().map(|column| (column.name, column.slot)).collect();
    let (rates, observations) =
        (Equations::new(model, &roles, &derivatives)?, Equations::new(model, &roles, &results)?);
    let x_name = Some(table.names().swap_remove(x)).filter(|name| !name.is_empty()).unwrap_or("X".into());
    let predict_at = columns::predictions(deck, &[&x_name], log)?.swap_remove(0);
    let (origin, most_iterations) =
        (values.real("XA")?.unwrap_or(sample.x()[0]), fit::most_iterations(values)?);
    Ok(Plan {
        rates,
        observations,
        initial,
        parameters,
        unknowns: formulation.unknowns,
        sample,
        x_name,
        origin,
        corners,
        predict_at,
        most_iterations,
    })
}
