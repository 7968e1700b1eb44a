//! The part that each of a model's words plays in its differential equations.

use crate::diagnostic::{Diagnostic, Result, count};
use crate::fortran::model::{Element, Model, Name, Slot, Valued};

const MOST_STATES: usize = 200;

/// A word of the model, and what messages call it.
#[derive(Clone)]
pub struct Labelled {
    pub label: String,
    pub slot: Slot,
}

impl Labelled {
    /// The derivative of `state`, which is in `slot`.
    pub fn rate(state: &Element, slot: Slot) -> Self {
        Self { label: format!("D({})", state.name), slot }
    }
}

impl From<&Element> for Labelled {
    fn from(element: &Element) -> Self {
        Self { label: element.name.to_string(), slot: element.slot }
    }
}

#[derive(Clone)]
pub struct FittedWord {
    pub element: Element,
    /// Its column among the sensitivities.
    pub column: usize,
}

#[derive(Clone, Default)]
pub struct Variables {
    pub time: Option<Slot>,
    /// The words that a drive sets.
    pub forced: Vec<Slot>,
    pub states: Vec<Element>,
    /// The unknowns of the implicit equations, with their first guesses.
    pub implicit: Vec<Valued>,
    pub parameters: Vec<FittedWord>,
    /// Inputs that keep one value.
    pub known: Vec<Valued>,
}

impl Variables {
    /// In the order in which every function of the model takes them.
    pub fn inputs(&self) -> Vec<Slot> {
        let mut inputs: Vec<Slot> = self.time.iter().chain(&self.forced).copied().collect();
        inputs.extend(self.states.iter().map(|state| state.slot));
        inputs.extend(self.implicit.iter().map(|unknown| unknown.slot));
        inputs.extend(self.parameters.iter().map(|parameter| parameter.element.slot));
        inputs.extend(self.known.iter().map(|known| known.slot));
        inputs
    }

    /// The number of inputs before the states.
    pub fn clocks(&self) -> usize {
        usize::from(self.time.is_some()) + self.forced.len()
    }

    /// The number of inputs that change with time.
    pub fn varying(&self) -> usize {
        self.clocks() + self.states.len() + self.implicit.len()
    }

    /// With the time and the forced words taken as states too, so that there are derivatives by them.
    pub fn clocked(&self) -> Self {
        let name = Name { variable: "the time".into(), index: None };
        let clocks = self.time.iter().chain(&self.forced).map(|&slot| Element { name: name.clone(), slot });
        let states = clocks.chain(self.states.iter().cloned()).collect();
        Self { time: None, forced: Vec::new(), states, ..self.clone() }
    }

    /// The values of the inputs that do not change with time.
    pub fn fixed(&self, parameters: &[f64]) -> Vec<f64> {
        parameters.iter().copied().chain(self.known.iter().map(|known| known.value)).collect()
    }

    pub fn check(&self, model: &Model) -> Result<()> {
        if self.states.len() > MOST_STATES {
            return Err(Diagnostic::error(
                format!("the model passes the limit of {MOST_STATES} states"),
                "use fewer",
            ));
        }
        if self.implicit.len() == model.equations.len() {
            return Ok(());
        }
        let cause = format!(
            "the model has {} but {} to solve for",
            count(model.equations.len(), "implicit equation"),
            count(self.implicit.len(), "name")
        );
        let error = Diagnostic::error(cause, "give one name and its first value in $GUESS for each equation");
        Err(model.equations.first().map_or(error.clone(), |equation| error.at(&equation.place)))
    }

    pub fn first_guesses(&self) -> Vec<f64> {
        self.implicit.iter().map(|unknown| unknown.value).collect()
    }
}
