//! The `$CHLOE` group, and the equations and readings that go with it.

use super::dosing;
use super::goodman::Tolerances;
use super::inputs::{Circumstances, InputColumn};
use crate::deck::Setting;
use crate::deck::binding::formulation::{Column, DeckForm, Formulation};
use crate::deck::binding::questions::Asked;
use crate::deck::binding::unknowns;
use crate::deck::select::{data, experiments};
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::heading::Heading;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Diagnostic, Log, Result, count, in_full};
use crate::fit::data::sample::Sample;
use crate::fit::data::unknowns::Unknowns;
use crate::fortran::model::{Element, Model, Slot, Valued};
use crate::report::{Engine, Method};
use crate::simulate::{Dynamics, Equations, FittedWord, Initials, Labelled, Variables};
use crate::table::Table;

const FORM: DeckForm = DeckForm { group: "CHLOE", own_names: &["XA", "EPS", "Q"], has_rates: true };

/// A state's value at XA.
#[derive(Clone, Copy)]
pub enum Initial {
    Fixed(f64),
    /// By its place among the unknowns.
    Fitted(usize),
}

pub struct Plan {
    pub heading: Heading,
    pub dynamics: Dynamics,
    pub observations: Equations,
    /// Gives the sigmas in place of the observed values, if the model has them.
    pub sigmas: Option<Equations>,
    /// Gives the states that have no readings, if FITTED asks for them.
    pub unmeasured: Option<Equations>,
    pub tolerances: Tolerances,
    pub initial: Vec<Initial>,
    /// Those that INIT gives in their place.
    pub calculated: Option<Initials>,
    /// For each forced word, its place among the sample's inputs if it is one.
    pub positions: Vec<Option<usize>>,
    /// The unknowns that are not initial conditions.
    pub parameters: Vec<usize>,
    pub unknowns: Unknowns,
    pub sample: Sample,
    pub x_name: String,
    /// XA, if the deck gives it.
    pub given_origin: Option<f64>,
    /// For each experiment, or for the whole.
    circumstances: Vec<Circumstances>,
    /// Whether XA may by default be at a row with no reading, such as that of a dose.
    starts_at_any_row: bool,
    pub asked: Asked,
}

impl Plan {
    /// Those of the experiment whose part this is, or else of the first.
    pub fn circumstances(&self, sample: &Sample) -> &Circumstances {
        &self.circumstances[sample.experiments.first().map_or(0, |experiment| experiment.index)]
    }

    /// XA for the whole sample or for one experiment's part of it, which by default is its least x.
    pub fn origin(&self, sample: &Sample) -> f64 {
        let of_experiment =
            if let [experiment] = &sample.experiments[..] { Some(experiment.least_x) } else { None };
        let of_rows = self.starts_at_any_row.then(|| self.circumstances(sample).least_x);
        self.given_origin.or(of_rows).or(of_experiment).unwrap_or(self.sample.x()[0])
    }

    fn set_epochs(&mut self) {
        let x = self.sample.x();
        for (index, Circumstances { excitation, .. }) in self.circumstances.iter_mut().enumerate() {
            let first = self.sample.experiments.get(index).map_or(x[0], |experiment| experiment.least_x);
            let origin = self.given_origin.unwrap_or(first);
            excitation.count_from(origin, (x[x.len() - 1] - origin).max(origin - x[0]));
        }
    }

    /// WHEN and DELAY act only after XA.
    fn check_origins(&self, model: &Model, values: &Values, log: &mut Log) -> Result<()> {
        let Some((_, keyword)) = model.jumps.first() else { return Ok(()) };
        if self.given_origin.is_some_and(|origin| origin > self.sample.x()[0]) {
            let cause =
                format!("equations with {keyword} cannot be followed back from XA to the readings before it");
            let remedy =
                format!("make XA {} or less, or leave those out with FROM", in_full(self.sample.x()[0]));
            return Err(values.error("XA", cause, remedy));
        }
        let early = |inputs: &Circumstances| {
            inputs
                .excitation
                .doses
                .partition_point(|dose| dose.time < self.given_origin.unwrap_or(inputs.least_x))
        };
        let early: usize = self.circumstances.iter().map(early).sum();
        let cause = format!("{} before XA left out", count(early, "dose"));
        if early > 0 {
            log.push(Diagnostic::warning(cause, "give an XA at or before the first"));
        }
        Ok(())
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
fn roles(formulation: &Formulation, deck: &CaseDeck) -> Result<Variables> {
    let Formulation { model, unknowns, states, .. } = formulation;
    let others = unknowns.names.iter().enumerate().filter(|(_, name)| !states.contains(&name.variable));
    let parameters = others.filter_map(|(column, name)| {
        Some(FittedWord { element: Element { name: name.clone(), slot: model.slot(name)? }, column })
    });
    Ok(Variables {
        states: states.iter().flat_map(|state| model.elements(state)).collect(),
        implicit: Valued::all(model, &unknowns::elements(deck.group("GUESS"))?),
        parameters: parameters.collect(),
        known: formulation.held_elements(deck)?,
        ..Variables::default()
    })
}

fn results(columns: &[Column]) -> Vec<Labelled> {
    columns.iter().map(|column| Labelled { label: column.name.clone(), slot: column.slot }).collect()
}

/// What each of the `columns` is for. One that only WHEN, INIT or DELAY reads may have gaps.
fn inputs(
    formulation: &Formulation,
    columns: Vec<Column>,
    rates: &[Labelled],
    results: &[Column],
) -> Vec<InputColumn> {
    let Formulation { model, table, .. } = formulation;
    let mut driven: Vec<Slot> = rates.iter().map(|rate| rate.slot).collect();
    driven.extend(model.equations.iter().map(|equation| equation.residual));
    let truths: Vec<Slot> = model.jumps.whens.iter().map(|when| when.truth).collect();
    let results: Vec<Slot> = results.iter().map(|result| result.slot).collect();
    let delayed = model.addresses(model.jumps.delays.iter().map(|delay| delay.source));
    let mut positions = 1..;
    let input = |column: Column| {
        let drives = model.depends(&driven, column.slot);
        let may_have_gaps = table.is_made(column.index)
            || model.jumps.flags.iter().any(|flag| flag.column == column.name)
            || model.has_history() && !drives && !model.depends(&results, column.slot);
        InputColumn {
            drives: drives || delayed.contains(&Some(column.slot)),
            bends: drives || !truths.is_empty() && model.depends(&truths, column.slot),
            position: (!may_have_gaps).then(|| positions.next()).flatten(),
            column,
        }
    };
    columns.into_iter().map(input).collect()
}

fn circumstances(
    formulation: &Formulation,
    x: usize,
    inputs: &[InputColumn],
    sample: &Sample,
    values: &Values,
    log: &mut Log,
) -> Result<Vec<Circumstances>> {
    let Formulation { model, table, .. } = formulation;
    if inputs.is_empty() && !model.has_history() {
        let none =
            || Circumstances { excitation: Default::default(), first_row: Vec::new(), least_x: f64::NAN };
        return Ok((0..sample.experiments.len().max(1)).map(|_| none()).collect());
    }
    let flags = model.jumps.flags.iter().map(|flag| {
        let cause = format!("GIVEN needs a column that the model only reads, which {} is not", flag.column);
        let found = inputs.iter().position(|input| input.column.name == flag.column);
        found.ok_or_else(|| flag.place.error(cause, "name the column of the doses"))
    });
    let flags = flags.collect::<Result<Vec<usize>>>()?;
    let wanted: Vec<usize> = [x].into_iter().chain(inputs.iter().map(|input| input.column.index)).collect();
    let from = values.real("FROM")?.unwrap_or(f64::NEG_INFINITY);
    let sheets = experiments::sheets(&formulation.tables(), &wanted, sample, values, log)?;
    sheets.iter().map(|sheet| Circumstances::read(sheet, &table.label(x), inputs, &flags, from)).collect()
}

pub fn read(deck: &CaseDeck, setting: &Setting, log: &mut Log) -> Result<Plan> {
    let values = deck.group("CHLOE");
    let mut formulation = Formulation::read(deck, &FORM, setting, log)?;
    let derivatives = derivatives(&formulation, values)?;
    let mut columns = formulation.inputs(log)?;
    let observed = formulation.observed(values)?;
    let x = independent_column(&formulation.table, &observed, values)?;
    let time =
        columns.iter().position(|input| input.index == x).map(|position| columns.remove(position).slot);
    let sigmas = formulation.sigma_words(&observed, deck)?;
    let inputs = inputs(
        &formulation,
        columns,
        &derivatives,
        &[&observed[..], sigmas.as_deref().unwrap_or(&[])].concat(),
    );
    let in_rows = inputs.iter().filter(|input| input.position.is_some()).map(|input| input.column.index);
    let sample = formulation.sample(
        &[x].into_iter().chain(in_rows).collect::<Vec<_>>(),
        &observed,
        values,
        deck,
        log,
    )?;
    let observed = formulation.matched(&observed, &sample);
    let Formulation { model, table, .. } = &formulation;

    let heading = formulation.heading(Engine::Chloe, values, deck, setting)?;
    heading.options.check(heading.method, &sample, values)?;
    sample.refuse_input_sigmas(deck)?;
    let circumstances = circumstances(&formulation, x, &inputs, &sample, values, log)?;
    let flags = &model.jumps.flags;
    if let Some(flag) = flags.first() {
        dosing::warn_of_unread_columns(&formulation, &flag.place, log);
    }
    let forced =
        inputs.iter().map(|input| input.column.slot).chain(flags.iter().map(|flag| flag.slot)).collect();
    let roles = Variables { time, forced, ..roles(&formulation, deck)? };
    let initial = initial_values(&roles.states, &formulation.unknowns, deck)?;
    let is_measured = |state: &Labelled| sample.observed.iter().any(|observed| observed.name == state.label);
    let unmeasured: Vec<Labelled> =
        roles.states.iter().map(Labelled::from).filter(|state| !is_measured(state)).collect();
    let dynamics = Dynamics::new(model, roles, &derivatives, heading.method == Method::Published)?;
    let has_logarithms = sample.observed.iter().any(|observed| observed.is_logarithm);
    let x_name = Some(table.names().swap_remove(x)).filter(|name| !name.is_empty()).unwrap_or("X".into());
    let asked = formulation.asked(vec![x_name.clone()], &sample, values, deck, log)?;
    let mut plan = Plan {
        observations: dynamics.results(model, &results(&observed))?.lenient(has_logarithms),
        sigmas: sigmas.map(|words| dynamics.results(model, &results(&words))).transpose()?,
        calculated: Initials::new(model, &dynamics)?,
        positions: inputs.iter().map(|input| input.position).chain(flags.iter().map(|_| None)).collect(),
        parameters: dynamics.roles.parameters.iter().map(|parameter| parameter.column).collect(),
        tolerances: Tolerances::read(deck, values, &formulation.unknowns)?,
        unmeasured: asked.at_rows.then(|| dynamics.results(model, &unmeasured)).transpose()?,
        asked,
        given_origin: values.real("XA")?,
        starts_at_any_row: model.has_history(),
        unknowns: formulation.unknowns.clone(),
        heading,
        dynamics,
        initial,
        sample,
        x_name,
        circumstances,
    };
    plan.check_origins(model, values, log)?;
    if plan.heading.method == Method::Modern {
        plan.set_epochs();
    }
    Ok(plan)
}
