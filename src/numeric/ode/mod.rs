//! Integrates states and all their sensitivities in one pass: explicitly with dense output, and
//! implicitly from the point where the problem shows itself stiff.

mod collocation;
pub mod crossing;
mod dormand_prince;
mod error_weights;
pub mod features;
pub mod history;
mod lu;
pub mod merson;
mod radau;
mod stepper;
mod tableau;
#[cfg(test)]
mod tests;

use super::vector::add_scaled;
use error_weights::ErrorWeights;
use multiversion::multiversion;

pub use stepper::{Reach, Stepper};

/// The relative error allowed in a step.
pub const TOLERANCE: f64 = 1e-11;

/// dy/dt = f(t, y), with the derivatives of f.
pub trait System {
    /// The (row, variable) of each derivative that is not structurally zero. The variables are the
    /// states, then the columns of the sensitivities.
    fn pattern(&self) -> &[(usize, usize)];

    /// f, then its derivatives in the order of the pattern. Nothing if they are not all finite.
    fn evaluate(&mut self, t: f64, y: &[f64]) -> Option<&[f64]>;
}

/// A vector here is the states, then their sensitivities row after row.
#[derive(Clone, Copy)]
pub struct Shape {
    pub states: usize,
    pub columns: usize,
}

impl Shape {
    pub fn length(self) -> usize {
        self.states * (1 + self.columns)
    }

    /// Sets `out` to some functions of the states and to their sensitivities, by the chain rule.
    /// `evaluated` is as [`System::evaluate`] gives it.
    pub fn chain(self, pattern: &[(usize, usize)], evaluated: &[f64], z: &[f64], out: &mut [f64]) {
        let (values, slopes) = evaluated.split_at(evaluated.len() - pattern.len());
        let (head, rows) = out.split_at_mut(values.len());
        head.copy_from_slice(values);
        rows.fill(0.0);
        add_rows(self.states, self.columns, pattern, slopes, &z[self.states..], rows);
    }

    fn rates(
        self,
        system: &mut dyn System,
        pattern: &[(usize, usize)],
        t: f64,
        z: &[f64],
        out: &mut [f64],
    ) -> Option<()> {
        self.chain(pattern, system.evaluate(t, &z[..self.states])?, z, out);
        Some(())
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_rows(
    states: usize,
    columns: usize,
    pattern: &[(usize, usize)],
    slopes: &[f64],
    sensitivities: &[f64],
    rows: &mut [f64],
) {
    for (&(row, variable), &slope) in pattern.iter().zip(slopes) {
        let row = &mut rows[row * columns..][..columns];
        match variable.checked_sub(states) {
            Some(column) => row[column] += slope,
            None => add_scaled(row, slope, &sensitivities[variable * columns..]),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    /// The equations have no value at, or just beyond, this point.
    Undefined,
    /// The steps shrank to nothing, as they do where a solution runs to infinity.
    Singularity,
    TooManySteps,
    /// The switch with this number turns back and forth without end.
    Chatter(usize),
    /// The jump with this number sets itself off without end.
    Cascade(usize),
    /// The jump with this number comes ever faster, and infinitely often before some time.
    Accumulation(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Failure {
    pub t: f64,
    pub trouble: Trouble,
}

impl Failure {
    pub fn undefined(t: f64) -> Self {
        Self { t, trouble: Trouble::Undefined }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct StepCounts {
    pub steps: usize,
    pub implicit_steps: usize,
}
