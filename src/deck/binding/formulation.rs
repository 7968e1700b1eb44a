//! Where a `$MODEL` meets its table: a column that it assigns or integrates is observed, one that it only reads is an input.

use super::derived::{Derived, ModelWords};
use super::questions::Asked;
use super::unknowns::{self, Given};
use crate::card::namelist::Constant;
use crate::deck::Setting;
use crate::deck::select::data::{self, TABLE_NAMES};
use crate::deck::select::experiments;
use crate::deck::select::sample::{Columns, ObservedColumn};
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::heading::{COMMON_NAMES, Heading};
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Diagnostic, Log, Result, in_full, suggestion};
use crate::fit::data::sample::Sample;
use crate::fit::data::unknowns::Unknowns;
use crate::fortran::model::{Element, Model, Slot, Source, Valued, Variable};
use crate::report::{Engine, Method};
use crate::table::Table;

/// A name of the model, its word, and its column.
#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub slot: Slot,
    pub index: usize,
}

impl Valued {
    /// Those of the `given` that the model has.
    pub fn all(model: &Model, given: &[Given]) -> Vec<Self> {
        given
            .iter()
            .filter_map(|given| Some(Self { slot: model.slot(&given.name)?, value: given.value }))
            .collect()
    }
}

/// What `$BARIEAU` and `$CHLOE` decks have in common.
pub struct Formulation {
    pub model: Model,
    pub unknowns: Unknowns,
    /// The names in `$START` and `$CONST`, and those that have a derivative.
    given: Vec<String>,
    pub states: Vec<String>,
    pub table: Table,
    /// Those of the further files that FILE names.
    more_tables: Vec<Table>,
}

/// How one engine's decks differ from the other's.
pub struct DeckForm {
    pub group: &'static str,
    /// The group's further variables.
    pub own_names: &'static [&'static str],
    /// Whether its models have derivatives.
    pub has_rates: bool,
}

pub fn source(deck: &CaseDeck, values: &Values, log: &mut Log) -> Result<Source> {
    let section = deck.model.as_ref().ok_or_else(|| {
        values.error("", "the case has no $MODEL", "add a $MODEL card with the equations under it")
    })?;
    Source::parse(&section.opener, &section.cards, log)
}

/// The error for a name that is read but has no value; `known` are the names that have one.
pub fn unknown_name<'a>(
    variable: &Variable,
    known: impl Iterator<Item = &'a str>,
    otherwise: String,
) -> Diagnostic {
    let nearest = suggestion(&variable.name, known.filter(|known| *known != variable.name))
        .filter(|_| variable.name.len() > 1);
    let error = Diagnostic::error(
        format!("{} has no value: it is not given, not assigned and not a column", variable.name),
        nearest.unwrap_or(otherwise),
    );
    variable.read_at.as_ref().map_or(error.clone(), |place| error.at(place))
}

impl Formulation {
    pub fn read(deck: &CaseDeck, form: &DeckForm, setting: &Setting, log: &mut Log) -> Result<Self> {
        let values = deck.group(form.group);
        values.check_names(
            form.group,
            &[
                form.own_names,
                &["SEARCH", "REPORT", "BY", "EACH", "NAMES", "VALUES", "LOG", "OMIT", "FITTED"],
                COMMON_NAMES,
                TABLE_NAMES,
            ],
            log,
        );
        let unknowns = Unknowns::read(deck, values, log);
        let source = source(deck, values, log);
        let unknowns = log.keep(unknowns);
        let Some((unknowns, source)) = unknowns.zip(log.keep(source)) else { return Err(log.first_error()) };
        let states = if form.has_rates { source.states() } else { Vec::new() };
        let mut bindings = unknowns::bindings(deck, &states)?;
        for guess in &deck.group("GUESS").variables {
            bindings.push(unknowns::binding(guess, true)?);
        }
        let initialised = if form.has_rates { source.initialised() } else { Vec::new() };
        bindings.extend(unknowns::calculated(initialised, &bindings, &source.place, log));
        let model = source.compile(&bindings, form.has_rates, log)?;
        let sources = data::all_outside(values, setting, log)?;
        let tables = sources.into_iter().map(|outside| data::open(outside, deck, values, log));
        let mut more_tables = tables.collect::<Result<Vec<Table>>>()?;
        let names: Vec<&str> = model.variables.iter().map(|variable| variable.name.as_str()).collect();
        more_tables.iter_mut().try_for_each(|table| data::prepare(table, &names, values, log))?;
        let table = more_tables.remove(0);
        let given = bindings.into_iter().map(|binding| binding.name).collect();
        Ok(Self { model, unknowns, given, states, table, more_tables })
    }

    /// What the engine's group says. A guess can be left out only where there is a search.
    pub fn heading(
        &self,
        engine: Engine,
        values: &Values,
        deck: &CaseDeck,
        setting: &Setting,
    ) -> Result<Heading> {
        let heading = Heading::read(engine, values, setting.options)?;
        let Unknowns { names, guesses, prior_sigmas, .. } = &self.unknowns;
        if heading.method == Method::Published && prior_sigmas.iter().any(Option::is_some) {
            return Err(deck.group("PRIOR").error(
                "",
                "the published method has no priors",
                "use --method modern",
            ));
        }
        let (why, remedy) = match heading.method {
            Method::Published => {
                ("the published method does not search", "give it one, or use --method modern")
            }
            Method::Modern if heading.options.stays_local => {
                ("SEARCH is .FALSE.", "give it one, or leave out SEARCH")
            }
            Method::Modern => return Ok(heading),
        };
        let Some(name) = guesses.iter().position(Option::is_none).map(|j| &names[j]) else {
            return Ok(heading);
        };
        Err(deck.group("START").error(&name.variable, format!("{name} is given no value, and {why}"), remedy))
    }

    /// The elements that `$CONST` holds, of arrays whose others are in `$START`. A state's are left out.
    pub fn held_elements(&self, deck: &CaseDeck) -> Result<Vec<Valued>> {
        let mut held = unknowns::elements(deck.group("CONST"))?;
        held.retain(|given| {
            deck.group("START").get(&given.name.variable).is_some()
                && !self.states.contains(&given.name.variable)
        });
        Ok(Valued::all(&self.model, &held))
    }

    /// The readings of the `observed` columns and of the `inputs`, which start with x.
    pub fn sample(
        &self,
        inputs: &[usize],
        observed: &[Column],
        values: &Values,
        deck: &CaseDeck,
        log: &mut Log,
    ) -> Result<Sample> {
        let logarithms = self.logarithms(observed, values)?;
        let flags = self.model.jumps.flags.iter();
        let doses = flags
            .map(|flag| self.table.require(&flag.column, &flag.place))
            .collect::<Result<Vec<usize>>>()?;
        self.warn_of_spare_columns(observed, values, deck, log);
        self.warn_of_later_columns(values, log)?;
        let quantity = |column: &Column| {
            let has_modelled_sigma = self.modelled_sigma(column, deck)?.is_some();
            Ok(ObservedColumn {
                name: column.name.clone(),
                column: column.index,
                has_modelled_sigma,
                is_logarithm: logarithms.contains(&column.index),
            })
        };
        let observed = observed.iter().map(quantity).collect::<Result<Vec<ObservedColumn>>>()?;
        let sample = experiments::read(
            &self.tables(),
            Columns { inputs, observed: &observed, doses: &doses },
            values,
            deck,
            log,
        )?;
        experiments::check_unknowns(&self.unknowns.is_local, &sample, values)?;
        Ok(sample)
    }

    /// The first file's columns decide what is fitted, so one that only a later file has would be dropped.
    fn warn_of_later_columns(&self, values: &Values, log: &mut Log) -> Result<()> {
        for Variable { name, .. } in self.model.variables.iter().filter(|_| values.get("OBSERVED").is_none())
        {
            let later =
                self.more_tables.iter().find(|table| table.find(name).is_ok_and(|column| column.is_some()));
            if let Some(table) = later
                && self.table.find(name)?.is_none()
            {
                let cause = format!(
                    "{} has a column {name}, which is not used because {} has none",
                    table.name, self.table.name
                );
                log.push(Diagnostic::warning(
                    cause,
                    "give every file that column, with NA where it has no readings",
                ));
            }
        }
        Ok(())
    }

    /// The columns that LOG names.
    fn logarithms(&self, observed: &[Column], values: &Values) -> Result<Vec<usize>> {
        let column = |name: &String| {
            let index = self
                .table
                .find(name)?
                .filter(|&index| observed.iter().any(|measured| measured.index == index));
            let names: Vec<&str> = observed.iter().map(|measured| measured.name.as_str()).collect();
            let cause = format!("LOG names {name}, which is not observed");
            index.ok_or_else(|| values.error("LOG", cause, format!("observed: {}", names.join(", "))))
        };
        values.texts("LOG")?.iter().map(column).collect()
    }

    /// The words that are matched to the sample's values: the `observed` ones, or new ones for their logarithms.
    pub fn matched(&mut self, observed: &[Column], sample: &Sample) -> Vec<Column> {
        let mut all = observed.to_vec();
        for (column, quantity) in
            all.iter_mut().zip(&sample.observed).filter(|(_, measured)| measured.is_logarithm)
        {
            column.slot = self.model.logarithm(column.slot);
            column.name = quantity.label();
        }
        all
    }

    pub fn tables(&self) -> Vec<&Table> {
        [&self.table].into_iter().chain(&self.more_tables).collect()
    }

    /// The working value that `$SIGMA` names for an observed column. A column of that name comes first.
    fn modelled_sigma(&self, observed: &Column, deck: &CaseDeck) -> Result<Option<Column>> {
        let given = deck.group("SIGMA").get(&observed.name).map(|variable| variable.single()).transpose()?;
        let Some(Constant::Text(name)) = given.map(|item| &item.constant) else { return Ok(None) };
        let name = name.trim().to_uppercase();
        let is_column = self.table.find(&name)?.is_some();
        let is_working =
            |variable: &&Variable| variable.set_at.is_some() && variable.is_real && variable.length.is_none();
        let variable = self.model.variable(&name).filter(is_working).filter(|_| !is_column);
        Ok(variable.map(|variable| Column { name, slot: variable.start, index: observed.index }))
    }

    /// If the model gives some sigmas: the word of each, and for the others that of the quantity itself.
    pub fn sigma_words(&self, observed: &[Column], deck: &CaseDeck) -> Result<Option<Vec<Column>>> {
        let all =
            observed.iter().map(|column| self.modelled_sigma(column, deck)).collect::<Result<Vec<_>>>()?;
        let or_own = |(sigma, column): (&Option<Column>, &Column)| sigma.as_ref().unwrap_or(column).clone();
        Ok(all.iter().any(Option::is_some).then(|| all.iter().zip(observed).map(or_own).collect()))
    }

    /// What the groups ask of the estimates. `input_names` are those that `$PREDICT` may give.
    pub fn asked(
        &self,
        input_names: Vec<String>,
        sample: &Sample,
        values: &Values,
        deck: &CaseDeck,
        log: &mut Log,
    ) -> Result<Asked> {
        Ok(Asked {
            derived: self.derived(values, deck)?,
            at_rows: values.logical("FITTED")?.unwrap_or(false),
            ..Asked::read(deck, input_names, sample, log)?
        })
    }

    /// What REPORT names. It may not depend on a column, a state or what an implicit equation fixes.
    fn derived(&self, values: &Values, deck: &CaseDeck) -> Result<Option<Derived>> {
        let varies = |variable: &&Variable| {
            let is_column =
                variable.is_only_read() && self.table.find(&variable.name).is_ok_and(|found| found.is_some());
            is_column
                || self.states.contains(&variable.name)
                || deck.group("GUESS").get(&variable.name).is_some()
        };
        let mut varying: Vec<Element> =
            self.model.variables.iter().filter(varies).flat_map(Variable::elements).collect();
        varying.extend(self.model.jumps.delayed_values());
        let unknowns: Vec<Slot> =
            self.unknowns.names.iter().filter_map(|name| self.model.slot(name)).collect();
        let known = self.held_elements(deck)?;
        Derived::read(
            &self.model,
            values,
            ModelWords { unknowns: &unknowns, known: &known, varying: &varying },
        )
    }

    /// A working value that happens to have a column's name is fitted to that column, which may not be meant.
    fn warn_of_spare_columns(&self, observed: &[Column], values: &Values, deck: &CaseDeck, log: &mut Log) {
        let is_working = |column: &&Column| {
            let variable = self.model.variable(&column.name).filter(|_| !self.states.contains(&column.name));
            variable.is_some()
                && self.model.reads(column.slot)
                && deck.group("SIGMA").get(&column.name).is_none()
        };
        let is_open = values.get("OBSERVED").is_none() && observed.len() > 1;
        for Column { name, .. } in observed.iter().filter(is_working).filter(|_| is_open) {
            let warning = Diagnostic::warning(
                format!(
                    "{name} is a working value of the model and also a column, so that column is fitted too"
                ),
                "name what is to be fitted in OBSERVED, or give the working value another name",
            );
            let place = self.model.variable(name).and_then(|variable| variable.set_at.as_ref());
            log.push(place.map_or(warning.clone(), |place| warning.at(place)));
        }
    }

    /// The names that are only read, in the order of their columns.
    pub fn inputs(&self, log: &mut Log) -> Result<Vec<Column>> {
        let mut inputs = Vec::new();
        let columns = self.table.names();
        for variable in self.model.variables.iter().filter(|variable| variable.is_only_read()) {
            match self.table.find(&variable.name)? {
                Some(index) if variable.is_real && variable.length.is_none() => {
                    inputs.push(Column { name: variable.name.clone(), slot: variable.start, index })
                }
                Some(_) => log.push(Diagnostic::error(
                    format!(
                        "the column {} is a real number, but the model declares it otherwise",
                        variable.name
                    ),
                    "remove the declaration",
                )),
                None if variable.has_default() => {}
                None => {
                    let assigned =
                        self.model.variables.iter().filter(|v| v.set_at.is_some()).map(|v| &v.name);
                    let known = self
                        .given
                        .iter()
                        .chain(&columns)
                        .chain(assigned)
                        .map(String::as_str)
                        .filter(|_| self.table.has_names());
                    log.push(unknown_name(
                        variable,
                        known,
                        format!("give it in $START or $CONST; {}", self.table.describe()),
                    ));
                }
            }
        }
        for name in self.given.iter().filter(|name| !self.states.contains(name) && columns.contains(name)) {
            log.push(Diagnostic::warning(
                format!("{name} has its value from the deck, so the column of that name is not used"),
                "rename one of them",
            ));
        }
        log.checkpoint()?;
        inputs.sort_by_key(|input| input.index);
        Ok(inputs)
    }

    /// The columns that the model assigns or integrates, or those of them that OBSERVED names.
    pub fn observed(&self, values: &Values) -> Result<Vec<Column>> {
        let is_result = |v: &&Variable| {
            v.is_real && !v.is_of_state() && (v.set_at.is_some() || self.states.contains(&v.name))
        };
        let results: Vec<Element> =
            self.model.variables.iter().filter(is_result).flat_map(Variable::elements).collect();
        let named: Vec<String> = values.texts("OBSERVED")?.iter().map(|name| name.to_uppercase()).collect();
        let mut observed = Vec::new();
        for result in &results {
            let name = result.name.to_string();
            observed.extend(self.table.find(&name)?.map(|index| Column { name, slot: result.slot, index }));
        }
        let mut indices = Vec::new();
        for (name, variable) in named.iter().zip(values.get("OBSERVED").into_iter().cycle()) {
            indices.push(self.table.require(name, &variable.place)?);
            if observed.iter().all(|column| Some(&column.index) != indices.last()) {
                return Err(values.error(
                    "OBSERVED",
                    format!("the model does not calculate {name}"),
                    format!("add a statement {name} = ..."),
                ));
            }
        }
        observed.retain(|column| named.is_empty() || indices.contains(&column.index));
        if observed.is_empty() {
            let names: Vec<String> = results.iter().take(12).map(|result| result.name.to_string()).collect();
            let cause = format!(
                "no column is observed: the model calculates {}",
                if names.is_empty() { "nothing".into() } else { names.join(", ") }
            );
            return Err(values.error(
                "OBSERVED",
                cause,
                format!("give the result its column's name; {}", self.table.describe()),
            ));
        }
        observed.sort_by_key(|column| column.index);
        Ok(observed)
    }
}

/// Inputs in words, such as "X = 1, T = 20".
pub fn describe<'a>(
    names: impl IntoIterator<Item = &'a str>,
    values: impl IntoIterator<Item = f64>,
) -> String {
    names
        .into_iter()
        .zip(values)
        .map(|(name, value)| format!("{name} = {}", in_full(value)))
        .collect::<Vec<_>>()
        .join(", ")
}
