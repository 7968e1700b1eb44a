//! What an engine and a deck bring to a fit.

use super::Ending;
use crate::deck::binding::unknowns::Unknowns;
use crate::deck::select::sample::Sample;
use crate::deck::syntax::heading::Heading;
use crate::diagnostic::{Diagnostic, Result};
use crate::numeric::least_squares::Problem;
use crate::numeric::multistart::Role;
use crate::process::deadline::Deadline;

/// A model on some readings, which can be put on others.
pub trait Refit: Problem + Sync {
    /// Each quantity's calculated value at every row.
    fn values(&mut self, x: &[f64]) -> Result<Vec<Vec<f64>>>;

    /// The same for the sigmas, of those quantities whose sigmas it gives.
    fn sigmas(&mut self, _x: &[f64]) -> Result<Vec<Vec<f64>>> {
        Ok(Vec::new())
    }

    fn on<'a>(&'a self, sample: &'a Sample) -> Box<dyn Refit + 'a>;
}

/// A `$MODEL`.
pub trait Model: Refit {
    /// The limit on the modern method's iterations, unless MAXIT gives one.
    const MOST_ITERATIONS: usize;
    /// Whether it gives its curvature, so that the errors can be exact.
    const IS_CURVED: bool;

    /// The report's own iteration. Nothing if the model cannot be evaluated at the start.
    fn iterate_as_published(&mut self, unknowns: &Unknowns, most_iterations: Option<usize>)
    -> Option<Ending>;

    /// Why it cannot be evaluated at `start`.
    fn explain(&mut self, start: &[f64]) -> Diagnostic;

    /// Whether that is an operation outside its domain, which is the user's to mend, and no mere overflow.
    fn is_undefined(&mut self, start: &[f64]) -> bool;

    /// The part that each unknown plays.
    fn roles(&self) -> Vec<Role>;

    /// Nothing unless each value is reached through those before it, so that a poor start misses by more and more.
    fn march(&self) -> Option<March> {
        None
    }

    fn breaks(&self) -> Vec<Break> {
        Vec::new()
    }
}

/// An unknown that says when something happens.
#[derive(Clone, Copy)]
pub struct Break {
    pub unknown: usize,
    /// The x at which it is zero.
    pub zero: f64,
}

#[derive(Clone, Copy)]
pub struct March {
    /// Where it begins, if not at each experiment's least x.
    pub origin: Option<f64>,
}

/// What the deck asks.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub heading: &'a Heading,
    pub unknowns: &'a Unknowns,
    pub sample: &'a Sample,
    pub deadline: Deadline,
}

impl Task<'_> {
    pub fn freedom(&self) -> usize {
        self.sample.observations().saturating_sub(self.unknowns.names.len())
    }
}
