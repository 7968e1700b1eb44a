//! The names that a deck gives to a model, and those that the model turns out to have.

use super::name::{Element, Name};
use crate::diagnostic::Place;
use crate::fortran::ir::Slot;

/// The name that has a value in a model which gives it none.
pub const PI: &str = "PI";

/// What the deck's groups say of a name.
pub struct Binding {
    pub name: String,
    /// Nothing for a scalar.
    pub length: Option<usize>,
    pub meaning: Meaning,
    pub place: Place,
}

pub enum Meaning {
    Input,
    Constant(Vec<f64>),
    /// An array for the model to assign.
    Result,
    /// The same, with these values until it does: a vector, or by columns a square matrix of the binding's length.
    Preset {
        values: Vec<f64>,
        is_square: bool,
    },
    /// A state of the shape that the model declares, whose initial value INIT gives.
    Initialised,
}

pub struct Variable {
    /// A derivative's is `D(state)`, and a calculated initial value's `INIT(state)`.
    pub name: String,
    pub start: Slot,
    pub length: Option<usize>,
    pub is_real: bool,
    pub set_at: Option<Place>,
    /// Where it is read before anything has given it a value.
    pub read_at: Option<Place>,
}

impl Variable {
    /// Whether it is a derivative or an initial value.
    pub fn is_of_state(&self) -> bool {
        self.name.ends_with(')')
    }

    /// Whether the model reads it and gives it no value.
    pub fn is_only_read(&self) -> bool {
        self.set_at.is_none() && self.read_at.is_some()
    }

    /// Whether it may be read though nothing gives it a value.
    pub fn has_default(&self) -> bool {
        self.name == PI && self.is_real && self.length.is_none()
    }

    pub fn elements(&self) -> impl Iterator<Item = Element> {
        (0..self.length.unwrap_or(1)).map(|index| Element {
            name: Name { variable: self.name.clone(), index: self.length.map(|_| index) },
            slot: self.start + index as Slot,
        })
    }
}
