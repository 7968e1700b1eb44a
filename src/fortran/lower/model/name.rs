//! The name of one number in a model.

use crate::fortran::ir::Slot;
use std::fmt;

/// A scalar, or one element of an array.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub variable: String,
    /// From 0; it is shown from 1.
    pub index: Option<usize>,
}

impl Name {
    /// Whether it is `other`, or the whole array of which `other` is an element.
    pub fn covers(&self, other: &Self) -> bool {
        self.variable == other.variable && (self.index.is_none() || self.index == other.index)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.index {
            Some(index) => write!(f, "{}({})", self.variable, index + 1),
            None => f.write_str(&self.variable),
        }
    }
}

/// A name and its word.
#[derive(Clone)]
pub struct Element {
    pub name: Name,
    pub slot: Slot,
}
