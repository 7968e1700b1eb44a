//! A model's differential equations, compiled with all that their integration needs.

use super::equations::{self, Equations};
use super::pulse_scan::PulseScan;
use super::variables::{Labelled, Variables};
use crate::diagnostic::{Place, Result};
use crate::fortran::autodiff::{Function, Switch, Switched};
use crate::fortran::model::{Model, Slot};
use std::collections::HashMap;

/// What a DELAY looks back at, by its place among the states or the forced words.
#[derive(Clone, Copy, PartialEq)]
pub enum Delayed {
    State(usize),
    Column(usize),
}

pub struct Delays {
    pub sources: Vec<Delayed>,
    /// Of the parameters alone.
    pub lags: Equations,
    pub places: Vec<Place>,
}

pub struct Switching {
    pub switches: Vec<Switch>,
    /// The rates with the switches held.
    pub rates: Equations,
    /// The switches' arguments and then the truths of the WHENs, with derivatives by the time too.
    pub arguments: Equations,
}

pub struct Whens {
    /// The state that each sets, and its new value, with derivatives by the time too.
    pub targets: Vec<usize>,
    pub values: Equations,
    /// For each, the first that has the same condition.
    pub events: Vec<usize>,
    pub places: Vec<Place>,
}

pub struct Dynamics {
    /// The delayed values are further states here, which have no rates.
    pub roles: Variables,
    pub states: usize,
    /// With no switch held.
    pub rates: Equations,
    pub(super) switching: Option<Switching>,
    pub(super) whens: Option<Whens>,
    pub(super) delays: Option<Delays>,
    pub(super) pulse_scan: Option<PulseScan>,
    /// Whether a switch is in a loop that could not be written out, so that it cannot be located.
    pub has_hidden_switch: bool,
}

fn labelled(label: &str, slots: impl Iterator<Item = Slot>) -> Vec<Labelled> {
    slots.map(|slot| Labelled { label: label.into(), slot }).collect()
}

fn state_at(roles: &Variables, address: Option<Slot>) -> Option<usize> {
    roles.states.iter().position(|state| Some(state.slot) == address)
}

impl Delays {
    fn new(model: &Model, roles: &Variables) -> Result<Self> {
        let delays = &model.jumps.delays;
        let words: Vec<Slot> = delays.iter().map(|delay| delay.lag).collect();
        let lags = model.function(&roles.inputs(), &words).unrolled(1);
        let mut sources = Vec::new();
        for (index, address) in
            model.addresses(delays.iter().map(|delay| delay.source)).into_iter().enumerate()
        {
            let place = &delays[index].place;
            let lag = lags.select([index]);
            if (0..roles.varying()).any(|input| lag.uses(input)) {
                let remedy = "calculate it from the unknowns and constants alone, and under no IF";
                return Err(place.error("the lag of a DELAY must not change with time", remedy));
            }
            let column = roles.forced.iter().position(|&slot| Some(slot) == address).map(Delayed::Column);
            sources.push(state_at(roles, address).map(Delayed::State).or(column).ok_or_else(|| {
                let remedy = "delay the states or columns from which it is calculated";
                place
                    .error("DELAY needs a state or an input column, with a constant subscript if any", remedy)
            })?);
        }
        let steady = Variables {
            parameters: roles.parameters.clone(),
            known: roles.known.clone(),
            ..Variables::default()
        };
        let function = model.function(&steady.inputs(), &words).unrolled(1);
        Ok(Self {
            sources,
            lags: Equations::of(&function, &steady, vec!["the lag of a DELAY".into(); delays.len()])?,
            places: delays.iter().map(|delay| delay.place.clone()).collect(),
        })
    }
}

impl Whens {
    fn new(model: &Model, roles: &Variables) -> Result<Self> {
        let whens = &model.jumps.whens;
        let addresses = model.addresses(whens.iter().map(|when| when.target));
        let targets = whens.iter().zip(addresses).map(|(when, address)| {
            let remedy = "to keep a value between jumps, make it a state whose derivative is 0";
            let cause = "WHEN can set only a state, with a constant subscript if any";
            state_at(roles, address).ok_or_else(|| when.place.error(cause, remedy))
        });
        let results = labelled("the value that WHEN gives", whens.iter().map(|when| when.value));
        let mut firsts = HashMap::new();
        Ok(Self {
            events: whens
                .iter()
                .enumerate()
                .map(|(k, when)| *firsts.entry(&when.event).or_insert(k))
                .collect(),
            targets: targets.collect::<Result<_>>()?,
            values: Equations::new(model, &roles.clocked(), &results)?.lenient(true),
            places: whens.iter().map(|when| when.place.clone()).collect(),
        })
    }
}

impl Dynamics {
    pub fn new(model: &Model, mut roles: Variables, rates: &[Labelled], is_published: bool) -> Result<Self> {
        roles.check(model)?;
        if let Some((place, keyword)) = model.jumps.first().filter(|_| is_published) {
            return Err(place.error(format!("the published method has no {keyword}"), "use --method modern"));
        }
        roles.states.extend(model.jumps.delayed_values());
        let truths = labelled("a condition", model.jumps.whens.iter().map(|when| when.truth));
        let whole = equations::function(model, &roles, &[rates, &truths].concat());
        let layout =
            OutputCounts { rates: rates.len(), truths: truths.len(), residuals: model.equations.len() };
        let names: Vec<String> = rates.iter().map(|rate| rate.label.clone()).collect();
        let Switched { function, switches, features, has_hidden } =
            whole.switched(roles.varying(), roles.time.is_some());
        if let Some(when) = model.jumps.whens.first().filter(|_| has_hidden) {
            let cause = "the model has a switch in a loop whose bounds are not constants, so WHEN cannot tell its instant";
            return Err(when.place.error(cause, "move the IF, MAX or the like out of the loop"));
        }
        let first_feature = layout.end() + switches.len();
        let pulse_scan = || PulseScan::new(function.select(first_feature..first_feature + features), &roles);
        let plain = if truths.is_empty() { whole } else { whole.select(layout.of_rates()) };
        let needs_switching = !switches.is_empty() || !truths.is_empty();
        Ok(Self {
            states: rates.len(),
            rates: Equations::of(&plain, &roles, names.clone())?,
            pulse_scan: (features > 0).then(pulse_scan),
            switching: needs_switching
                .then(|| layout.switching(&function, switches, &roles, names))
                .transpose()?,
            whens: (!truths.is_empty()).then(|| Whens::new(model, &roles)).transpose()?,
            delays: (!model.jumps.delays.is_empty()).then(|| Delays::new(model, &roles)).transpose()?,
            has_hidden_switch: has_hidden,
            roles,
        })
    }

    /// Other results of the model, in the states and the delayed values.
    pub fn results(&self, model: &Model, results: &[Labelled]) -> Result<Equations> {
        Equations::new(model, &self.roles, results)
    }

    pub fn has_switches(&self) -> bool {
        self.switching.is_some() || self.has_hidden_switch
    }

    /// The columns of the parameters on which a switch of the time depends.
    pub fn switch_times(&self) -> Vec<usize> {
        let first = self.roles.clocks() + self.roles.states.len();
        let Some(Switching { switches, arguments, .. }) = &self.switching else { return Vec::new() };
        let of_timed = arguments
            .pattern
            .iter()
            .filter(|(row, _)| switches.get(*row).is_some_and(|switch| switch.is_timed));
        of_timed.filter_map(|(_, variable)| variable.checked_sub(first)).collect()
    }

    /// Those on which a lag does.
    pub fn lags(&self) -> Vec<usize> {
        self.delays.iter().flat_map(|delays| &delays.lags.pattern).map(|&(_, column)| column).collect()
    }

    /// Whether a switch or a lag may move with the unknowns.
    pub fn has_moving_breaks(&self) -> bool {
        let moves = |&(_, variable): &(usize, usize)| variable >= self.roles.clocks();
        self.switching.as_ref().is_some_and(|switching| switching.arguments.pattern.iter().any(moves))
            || !self.lags().is_empty()
    }
}

/// The numbers of the outputs of each kind, in their order. A switched function has the arguments after them.
struct OutputCounts {
    rates: usize,
    truths: usize,
    residuals: usize,
}

impl OutputCounts {
    fn end(&self) -> usize {
        self.rates + self.truths + self.residuals
    }

    fn of_rates(&self) -> impl Iterator<Item = usize> {
        (0..self.rates).chain(self.end() - self.residuals..self.end())
    }

    fn switching(
        &self,
        function: &Function,
        switches: Vec<Switch>,
        roles: &Variables,
        names: Vec<String>,
    ) -> Result<Switching> {
        let arguments =
            function.select((self.end()..self.end() + switches.len()).chain(self.rates..self.end()));
        let conditions = vec!["a condition".into(); switches.len() + self.truths];
        Ok(Switching {
            rates: Equations::of(&function.select(self.of_rates()), roles, names)?,
            arguments: Equations::of(&arguments, &roles.clocked(), conditions)?.lenient(true),
            switches,
        })
    }
}
