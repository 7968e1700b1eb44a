//! The `$CHLOE` group, and the equations and readings that go with it.

use super::drive::Drive;
use crate::deck::formulation::{Column, Form, Formulation, Valued};
use crate::deck::groups::CaseDeck;
use crate::deck::heading::Heading;
use crate::deck::questions::Asked;
use crate::deck::sample::Sample;
use crate::deck::unknowns::{self, Unknowns};
use crate::deck::values::Values;
use crate::deck::{Setting, data, experiments};
use crate::diagnostic::{Log, Result};
use crate::fit::simulation::{Equations, Labelled, Parameter, Roles};
use crate::fortran::model::{Element, Slot};
use crate::report::Engine;
use crate::table::Table;

const FORM: Form = Form { group: "CHLOE", own_names: &["XA"], has_rates: true };

/// A state's value at XA.
#[derive(Clone, Copy)]
pub enum Initial {
    Fixed(f64),
    /// By its place among the unknowns.
    Fitted(usize),
}

pub struct Plan {
    pub heading: Heading,
    pub rates: Equations,
    pub observations: Equations,
    /// Gives the sigmas in place of the observed values, if the model has them.
    pub sigmas: Option<Equations>,
    pub initial: Vec<Initial>,
    /// The unknowns that are not initial conditions.
    pub parameters: Vec<usize>,
    pub unknowns: Unknowns,
    pub sample: Sample,
    pub x_name: String,
    /// XA, if the deck gives it.
    pub given_origin: Option<f64>,
    /// For each experiment, or for the whole.
    drives: Vec<Drive>,
    pub asked: Asked,
}

impl Plan {
    /// The inputs of the experiment whose part this is, or else of the first.
    pub fn drive(&self, sample: &Sample) -> &Drive {
        &self.drives[sample.experiments.first().map_or(0, |experiment| experiment.index)]
    }

    /// XA for the whole sample or for one experiment's part of it, which by default is its least x.
    pub fn origin(&self, sample: &Sample) -> f64 {
        let own = if let [experiment] = &sample.experiments[..] { Some(experiment.least_x) } else { None };
        self.given_origin.or(own).unwrap_or(self.sample.x()[0])
    }
}

/// The states' derivatives, each of which the model must assign.
fn derivatives(Formulation { model, states, .. }: &Formulation, values: &Values) -> Result<Vec<Labelled>> {
    let mut all = Vec::new();
    for (state, slot) in states.iter().flat_map(|state| model.elements(state).zip(model.rates(state))) {
        if !model.assigns(slot) {
            let cause = format!("the model gives no D({})", state.name);
            return Err(values.error("", cause, "give every element of a state its derivative"));
        }
        all.push(Labelled::rate(&state, slot));
    }
    if all.is_empty() {
        let remedy = "write D(Y) = ..., or fit a formula with $BARIEAU";
        return Err(values.error("", "the model has no differential equation", remedy));
    }
    Ok(all)
}

fn independent_column(table: &Table, observed: &[Column], values: &Values) -> Result<usize> {
    let x = data::named_column(table, values, "X")?.unwrap_or(table.usual_x());
    if observed.iter().any(|column| column.index == x) {
        let cause = format!("{} is observed, so it cannot be the independent variable", table.label(x));
        return Err(values.error("X", cause, "name that column, as in X='T'"));
    }
    Ok(x)
}

fn initial_values(states: &[Element], unknowns: &Unknowns, deck: &CaseDeck) -> Result<Vec<Initial>> {
    let constants = unknowns::elements(deck.group("CONST"))?;
    let initial = |state: &Element| {
        let constant = constants.iter().find(|constant| constant.name == state.name);
        let fixed = Initial::Fixed(constant.map_or(0.0, |constant| constant.value));
        unknowns.names.iter().position(|unknown| *unknown == state.name).map_or(fixed, Initial::Fitted)
    };
    Ok(states.iter().map(initial).collect())
}

/// The parts that the deck's groups give to the model's words. The columns' parts are yet to come.
fn roles(formulation: &Formulation, deck: &CaseDeck) -> Result<Roles> {
    let Formulation { model, unknowns, states, .. } = formulation;
    let others = unknowns.names.iter().enumerate().filter(|(_, name)| !states.contains(&name.variable));
    let parameters = others.filter_map(|(column, name)| {
        Some(Parameter { element: Element { name: name.clone(), slot: model.slot(name)? }, column })
    });
    Ok(Roles {
        states: states.iter().flat_map(|state| model.elements(state)).collect(),
        implicit: Valued::all(model, &unknowns::elements(deck.group("GUESS"))?),
        parameters: parameters.collect(),
        known: formulation.held_elements(deck)?,
        ..Roles::default()
    })
}

fn results(columns: &[Column]) -> Vec<Labelled> {
    columns.iter().map(|column| Labelled { label: column.name.clone(), slot: column.slot }).collect()
}

pub fn read(deck: &CaseDeck, setting: &Setting, log: &mut Log) -> Result<Plan> {
    let values = deck.group("CHLOE");
    let formulation = Formulation::read(deck, &FORM, setting, log)?;
    let Formulation { model, table, .. } = &formulation;
    let derivatives = derivatives(&formulation, values)?;
    let mut inputs = formulation.inputs(log)?;
    let observed = formulation.observed(values)?;
    let x = independent_column(table, &observed, values)?;
    let time = inputs.iter().position(|input| input.index == x).map(|position| inputs.remove(position).slot);
    let wanted: Vec<usize> = [x].into_iter().chain(inputs.iter().map(|input| input.index)).collect();
    let sample = formulation.sample(&wanted, &observed, values, deck, log)?;

    let heading = formulation.heading(Engine::Chloe, values, deck, setting)?;
    heading.manner.check(heading.method, &sample, values)?;
    sample.refuse_input_sigmas(deck)?;
    let mut roles = Roles { time, ..roles(&formulation, deck)? };
    let mut driven: Vec<Slot> = derivatives.iter().map(|rate| rate.slot).collect();
    driven.extend(model.equations.iter().map(|equation| equation.residual));
    let mut drives = vec![Drive::default(); sample.experiments.len().max(1)];
    for input in &inputs {
        let sheets = experiments::sheets(&formulation.tables(), &[x, input.index], &sample, values, log)?;
        let is_driving = model.depends(&driven, input.slot);
        drives
            .iter_mut()
            .zip(&sheets)
            .try_for_each(|(drive, sheet)| drive.add(sheet, &table.label(x), input, is_driving))?;
    }
    roles.forced.clone_from(&drives[0].forced);
    let x_name = Some(table.names().swap_remove(x)).filter(|name| !name.is_empty()).unwrap_or("X".into());
    Ok(Plan {
        rates: Equations::new(model, &roles, &derivatives)?,
        observations: Equations::new(model, &roles, &results(&observed))?,
        sigmas: formulation
            .sigma_words(&observed, deck)?
            .map(|words| Equations::new(model, &roles, &results(&words)))
            .transpose()?,
        initial: initial_values(&roles.states, &formulation.unknowns, deck)?,
        parameters: roles.parameters.iter().map(|parameter| parameter.column).collect(),
        asked: Asked {
            derived: formulation.derived(values, deck)?,
            ..Asked::read(deck, vec![x_name.clone()], &sample, log)?
        },
        given_origin: values.real("XA")?,
        heading,
        unknowns: formulation.unknowns,
        sample,
        x_name,
        drives,
    })
}
