//! The deck that one line of equations stands for.

use super::groups::{self, Grammar};
use super::values::Values;
use crate::card;
use crate::deck::binding::unknowns;
use crate::deck::select::data;
use crate::diagnostic::{Diagnostic, Log, Result, suggestion};
use crate::fortran::model::{Binding, Meaning, Source, Variable};
use crate::report::Engine;
use crate::table::{Data, Table};

/// Names that are all but never those of unknowns.
const USUAL_INPUTS: [&str; 3] = ["X", "T", "TIME"];
/// The longest card of a group.
const WIDTH: usize = 72;

/// A name, and the text of its value in a group. The text is empty for a guess that is left out.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub name: String,
    pub value: String,
}

pub struct OneLine<'a> {
    /// Statements, parted by semicolons.
    pub equations: &'a str,
    /// The table's path, unless it is standard input.
    pub file: Option<String>,
    pub starts: &'a [Assignment],
    pub constants: &'a [Assignment],
    pub sigmas: &'a [Assignment],
    pub predictions: &'a [Assignment],
    /// Further variables of the engine's group.
    pub settings: &'a [Assignment],
}

pub fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

fn names(all: &[Assignment], name: &str) -> bool {
    all.iter().any(|assignment| assignment.name == name)
}

/// The cards of a group, or none if it is empty.
fn group(name: &str, assignments: &[Assignment]) -> String {
    let mut cards = vec![format!(" ${name}")];
    for (index, Assignment { name, value }) in assignments.iter().enumerate() {
        let item = format!(" {name}={value}{}", if index + 1 < assignments.len() { "," } else { " $END\n" });
        match cards.last_mut().filter(|card| index == 0 || card.len() + item.len() <= WIDTH) {
            Some(card) => *card += &item,
            None => cards.push(format!("  {item}")),
        }
    }
    if assignments.is_empty() { String::new() } else { cards.join("\n") }
}

impl OneLine<'_> {
    fn model(&self) -> String {
        let statements = self.equations.split([';', '\n']).map(str::trim).filter(|text| !text.is_empty());
        statements.fold("$MODEL\n".into(), |model, statement| model + "      " + statement + "\n")
    }

    /// An error if a name that would be an unknown looks meant for a column that the model does not use.
    fn check_spelling(
        &self,
        unknown: &Variable,
        table: &Table,
        unused: &[String],
        has_input: bool,
    ) -> Result<()> {
        let name = &unknown.name;
        let near = suggestion(name, unused.iter().map(String::as_str)).filter(|_| name.len() > 2);
        let is_usual = !has_input && USUAL_INPUTS.contains(&name.as_str());
        if names(self.starts, name) || near.is_none() && !is_usual {
            return Ok(());
        }
        let cause = format!("{name} is not a column, but looks meant for one; {}", table.describe());
        let otherwise = format!("if it is an unknown, say so with --start {name}=");
        let error = Diagnostic::error(
            cause,
            near.map_or(otherwise.clone(), |near| format!("{near} Or, {otherwise}")),
        );
        Err(unknown.read_at.as_ref().map_or(error.clone(), |place| error.at(place)))
    }

    /// The names that the model only reads and that are no columns, in the order in which it reads them.
    fn unknowns(&self, variables: &[Variable], table: &Table, has_rates: bool) -> Result<Vec<String>> {
        let mut used = Vec::new();
        let mut unknowns = Vec::new();
        let mut has_input = false;
        for variable in variables {
            let column = table.find(&variable.name)?;
            used.extend(column);
            has_input |= column.is_some() && variable.is_only_read();
            let is_sought = column.is_none() && !variable.has_default() || names(self.starts, &variable.name);
            unknowns.extend((variable.is_only_read() && is_sought).then_some(variable));
        }
        let columns = table.names().into_iter().enumerate();
        let unused: Vec<String> =
            columns.filter(|(column, _)| !used.contains(column)).map(|(_, name)| name).collect();
        unknowns.sort_by_key(|unknown| unknown.read_at.as_ref().map(|place| (place.card, place.column)));
        unknowns.iter().try_for_each(|unknown| self.check_spelling(unknown, table, &unused, has_input))?;
        if !has_input && !has_rates && unknowns.len() > 1 {
            return Err(Diagnostic::error("the equations read no column", table.describe()));
        }
        Ok(unknowns.into_iter().map(|unknown| unknown.name.clone()).collect())
    }

    /// The settings as the deck will have them, for those that say how the table is read.
    fn settings(&self, log: &mut Log) -> Result<Values> {
        let grammar = Grammar { engine: Engine::Barieau, openers: &["FIT"], others: &[] };
        let text = card::Source::new("<fit>", group("FIT", self.settings));
        let cases =
            if self.settings.is_empty() { Vec::new() } else { groups::read(&text.cards(), &grammar, log)? };
        Ok(cases.first().map(|case| case.group("FIT").clone()).unwrap_or_default())
    }

    pub fn deck(&self, readings: Data, log: &mut Log) -> Result<String> {
        let settings = self.settings(log)?;
        let mut table = readings.table(&data::layout(&settings)?, log)?;
        let model = self.model();
        let text = card::Source::new("<fit>", model.clone());
        let cards = text.cards();
        let source = Source::parse(&cards[0], &cards[1..], log)?;
        let states = source.states();
        let input = |name: &String| Binding {
            name: name.clone(),
            length: None,
            meaning: Meaning::Input,
            place: cards[0].whole(),
        };
        let held = self.constants.iter().map(|constant| &constant.name).filter(|name| !states.contains(name));
        let initialised = source.initialised();
        let given = || states.iter().filter(|state| !initialised.contains(state));
        let mut bindings: Vec<Binding> = given().chain(held).map(input).collect();
        bindings.extend(unknowns::calculated(initialised.clone(), &bindings, &source.place, log));
        let variables = source.compile(&bindings, !states.is_empty(), log)?.variables;
        let model_names: Vec<&str> = variables.iter().map(|variable| variable.name.as_str()).collect();
        data::prepare(&mut table, &model_names, &settings, log)?;
        let mut unknowns = self.unknowns(&variables, &table, !states.is_empty())?;
        unknowns.extend(given().filter(|state| !names(self.constants, state)).cloned());
        self.check_starts(&unknowns)?;

        let start = |name: String| {
            let given = self.starts.iter().rfind(|start| start.name == name).cloned();
            given.unwrap_or(Assignment { name, value: String::new() })
        };
        let starts: Vec<Assignment> = unknowns.into_iter().map(start).collect();
        let file = self.file.iter().map(|file| Assignment { name: "FILE".into(), value: quoted(file) });
        let settings: Vec<Assignment> = file.chain(self.settings.iter().cloned()).collect();
        let engine = if states.is_empty() { "BARIEAU" } else { "CHLOE" };
        let opener =
            if settings.is_empty() { format!(" ${engine} $END\n") } else { group(engine, &settings) };
        Ok([
            opener,
            group("START", &starts),
            group("CONST", self.constants),
            group("SIGMA", self.sigmas),
            group("PREDICT", self.predictions),
            model,
        ]
        .concat())
    }

    fn check_starts(&self, unknowns: &[String]) -> Result<()> {
        if let Some(Assignment { name, .. }) =
            self.starts.iter().find(|start| !unknowns.contains(&start.name))
        {
            let remedy = suggestion(name, unknowns.iter().map(String::as_str));
            let cause = format!("--start names {name}, which is not an unknown of the equations");
            return Err(Diagnostic::error(
                cause,
                remedy.unwrap_or(format!("they have {}", unknowns.join(", "))),
            ));
        }
        if unknowns.is_empty() {
            let remedy = "use a name that is not a column, as A and B are in 'y = a + b*x'";
            return Err(Diagnostic::error("the equations have no unknowns", remedy));
        }
        Ok(())
    }
}
