//! The `$BARIEAU` group, and the model and readings that go with it.

use super::curve::Curve;
use crate::deck::Setting;
use crate::deck::binding::formulation::{Column, DeckForm, Formulation};
use crate::deck::binding::questions::Asked;
use crate::deck::select::data;
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::heading::Heading;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Log, Result};
use crate::fit::data::sample::Sample;
use crate::fit::data::unknowns::Unknowns;
use crate::report::Engine;
use crate::table::Table;

const FORM: DeckForm = DeckForm { group: "BARIEAU", own_names: &[], has_rates: false };

pub struct Plan {
    pub heading: Heading,
    pub curve: Curve,
    /// Gives the sigmas in place of the values, if the model has them.
    pub sigmas: Option<Curve>,
    pub unknowns: Unknowns,
    pub sample: Sample,
    pub table: Table,
    /// Where each of the model's inputs is among the sample's.
    pub positions: Vec<usize>,
    pub asked: Asked,
}

impl Plan {
    /// Whether the fit depends on x alone.
    pub fn is_plain_curve(&self) -> bool {
        self.positions.iter().all(|&position| position == 0)
    }

    /// The reading whose inputs are nearest these, from which an implicit equation is solved.
    pub fn nearest_reading(&self, inputs: &[f64]) -> f64 {
        if !self.curve.is_implicit() {
            return 0.0;
        }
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

fn check_sigmas(formulation: &Formulation, sample: &Sample, group: &Values) -> Result<()> {
    if sample.has_modelled_sigmas() && !formulation.model.equations.is_empty() {
        let cause = "an implicit model cannot give its own sigmas";
        return Err(group.error("", cause, "give them as a number or a column"));
    }
    if sample.has_input_sigmas() && sample.observed.len() > 1 {
        let cause = "errors in an input can be allowed for only where one quantity is observed";
        return Err(group.error("", cause, "choose one with OBSERVED"));
    }
    Ok(())
}

pub fn read(deck: &CaseDeck, setting: &Setting, log: &mut Log) -> Result<Plan> {
    let values = deck.group("BARIEAU");
    let mut formulation = Formulation::read(deck, &FORM, setting, log)?;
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
    heading.options.check(heading.method, &sample, values)?;
    let sigma_words = formulation.sigma_words(&observed, deck)?;
    check_sigmas(&formulation, &sample, deck.group("SIGMA"))?;
    let input_names = inputs.iter().map(|input| input.name.clone()).collect();
    let asked = formulation.asked(input_names, &sample, values, deck, log)?;
    if let Some(equation) = formulation.model.equations.first().filter(|_| sample.observed[0].is_logarithm) {
        return Err(equation.place.error(
            "LOG cannot be used with an implicit model",
            "give $SIGMA a column of errors that go as the readings",
        ));
    }
    let observed = formulation.matched(&observed, &sample);
    let Formulation { model, unknowns, table, .. } = formulation;
    let parameters: Vec<_> = unknowns.names.iter().filter_map(|name| model.slot(name)).collect();
    let curve = Curve::new(&model, &inputs, &observed, &parameters, &known)?;
    let sigmas =
        sigma_words.map(|words| Curve::new(&model, &inputs, &words, &parameters, &known)).transpose()?;
    let plan = Plan { heading, curve, sigmas, unknowns, sample, table, positions, asked };
    if !plan.asked.levels.is_empty() && !plan.is_plain_curve() {
        return Err(values.error(
            "X",
            "X is not the model's input, which $PREDICT is to find",
            "leave out X",
        ));
    }
    Ok(plan)
}
