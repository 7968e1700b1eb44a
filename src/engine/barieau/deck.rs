//! The `$BARIEAU` group, and the model and readings that go with it.

use super::curve::Curve;
use crate::deck::formulation::{self, Column, Form, Formulation};
use crate::deck::groups::CaseDeck;
use crate::deck::heading::Heading;
use crate::deck::sample::Sample;
use crate::deck::unknowns::Unknowns;
use crate::deck::values::Values;
use crate::deck::{Setting, data};
use crate::diagnostic::{Log, Result};
use crate::report::Engine;
use crate::table::Table;

const FORM: Form = Form { group: "BARIEAU", own_names: &[], has_rates: false };

pub struct Plan {
    pub heading: Heading,
    pub curve: Curve,
    pub unknowns: Unknowns,
    pub sample: Sample,
    pub table: Table,
    pub input_names: Vec<String>,
    /// Where each of the model's inputs is among the sample's.
    pub positions: Vec<usize>,
    pub predict_at: Vec<Vec<f64>>,
}

impl Plan {
    /// Whether the fit depends on x alone.
    pub fn is_plain_curve(&self) -> bool {
        self.positions.iter().all(|&position| position == 0)
    }

    /// The reading whose inputs are nearest these, from which an implicit equation is solved.
    pub fn nearest_reading(&self, inputs: &[f64]) -> f64 {
        let distance = |&row: &usize| -> f64 {
            let apart = |(&position, &input): (&usize, &f64)| {
                let there: f64 = self.sample.inputs[position][row];
                ((there - input) / (there.abs() + input.abs()).max(f64::MIN_POSITIVE)).abs()
            };
            self.positions.iter().zip(inputs).map(apart).sum()
        };
        let rows = (0..self.sample.rows.len()).step_by(self.sample.rows.len().div_ceil(1000));
        rows.min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .map_or(0.0, |row| self.sample.observed[0].values[row])
    }
}

/// Takes the name that an implicit equation is solved for out of the inputs.
fn implicit_unknown(formulation: &Formulation, inputs: &mut Vec<Column>, values: &Values) -> Result<Column> {
    if let Some(second) = formulation.model.equations.get(1) {
        return Err(second
            .place
            .error("a $BARIEAU model has one implicit equation at most", "eliminate the other unknowns"));
    }
    let name = values.text("OBSERVED")?.unwrap_or("Y".into());
    let column = formulation.table.find(&name)?;
    match inputs.iter().position(|input| Some(input.index) == column) {
        Some(position) => Ok(inputs.remove(position)),
        None => Err(formulation.model.equations[0].place.error(
            format!(
                "this equation is to be solved for {name}, which is not a column that the model only reads"
            ),
            "name the measured quantity, as in OBSERVED='P'",
        )),
    }
}

pub fn read(deck: &CaseDeck, setting: &Setting, log: &mut Log) -> Result<Plan> {
    let values = deck.group("BARIEAU");
    let formulation = Formulation::read(deck, &FORM, setting, log)?;
    let mut inputs = formulation.inputs(log)?;
    let observed = match formulation.model.equations.len() {
        0 => formulation.observed(values)?,
        _ => vec![implicit_unknown(&formulation, &mut inputs, values)?],
    };
    let first = formulation.table.usual_x();
    let is_windowed = values.get("FROM").or(values.get("TO")).is_some() && observed[0].index != first;
    let usual = if is_windowed { first } else { inputs.first().unwrap_or(&observed[0]).index };
    let mut wanted = vec![data::named_column(&formulation.table, values, "X")?.unwrap_or(usual)];
    let x = wanted[0];
    wanted.extend(inputs.iter().map(|input| input.index).filter(|&index| index != x));
    let positions =
        inputs.iter().filter_map(|input| wanted.iter().position(|&index| index == input.index)).collect();
    let sample = formulation.sample(&wanted, &observed, values, deck, log)?;
    let known = formulation.held_elements(deck)?;
    let heading = formulation.heading(Engine::Barieau, values, deck, setting)?;
    let Formulation { model, unknowns, table, .. } = formulation;
    let parameters: Vec<_> = unknowns.names.iter().filter_map(|name| model.slot(name)).collect();
    let curve = Curve::new(&model, &inputs, &observed, &parameters, &known)?;
    let input_names: Vec<String> = inputs.into_iter().map(|input| input.name).collect();
    let predict_at =
        formulation::predictions(deck, &input_names.iter().map(String::as_str).collect::<Vec<_>>(), log)?;
    Ok(Plan { heading, curve, unknowns, sample, table, input_names, positions, predict_at })
}
