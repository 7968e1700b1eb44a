//! What an engine brings to a fit: unweighted values and derivatives, for one experiment at a time.

use super::data::sample::Sample;
use crate::diagnostic::{Diagnostic, Result};
use crate::numeric::multistart::Role;
use crate::process::deadline::Deadline;
use nalgebra::DMatrix;
use std::ops::Range;

/// Where a model is evaluated.
#[derive(Clone, Copy)]
pub struct Evaluation<'a> {
    pub sample: &'a Sample,
    pub x: &'a [f64],
    pub deadline: Deadline,
    /// The error allowed in an integration, over the usual one.
    pub looseness: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Values,
    /// For a quantity whose sigma the model does not give, anything.
    Sigmas,
    /// A column for each unknown, and then the values.
    Jacobian,
}

/// Takes a quantity, a block of rows and its columns, which it may overwrite.
pub type RowSink<'a> = dyn FnMut(usize, Range<usize>, &mut [f64]) + 'a;

/// Turns a quantity's values in a block of rows into the multipliers of their second derivatives.
pub type Multipliers<'a> = dyn Fn(usize, Range<usize>, &mut [f64]) + Sync + 'a;

/// What the evaluations so far have cost and met.
#[derive(Clone, Default)]
pub struct Workload {
    /// In the units of a problem's work.
    pub work: usize,
    /// The most steps that an integration has needed. A trial point that needs far more is given up.
    pub most_steps: Option<usize>,
    /// What stopped a trial point, if it may have kept a descent from its minimum.
    pub obstacle: Option<Diagnostic>,
    /// Both are of the last evaluation.
    pub was_stiff: bool,
    pub missed_tolerance: bool,
}

impl Workload {
    /// Adds that of another part of the same evaluation.
    pub fn add(&mut self, part: Self) {
        self.work += part.work;
        self.most_steps = self.most_steps.max(part.most_steps);
        self.obstacle = part.obstacle.or(self.obstacle.take());
        self.was_stiff |= part.was_stiff;
    }
}

/// An unknown that says when something happens.
#[derive(Clone, Copy)]
pub struct Break {
    pub unknown: usize,
    /// The x at which it is zero.
    pub zero: f64,
}

/// Why a model cannot be evaluated, where it knows no better.
pub fn overflow() -> Diagnostic {
    Diagnostic::error(
        "the sum of squares overflows at the start",
        "start nearer the answer, or rescale the readings",
    )
}

pub trait Model: Sync {
    /// Hands over every quantity at these `rows`, a block at a time.
    fn evaluate(
        &self,
        at: Evaluation,
        wanted: Wanted,
        rows: Range<usize>,
        load: &mut Workload,
        sink: &mut RowSink,
    ) -> Result<()>;

    /// The sum over the `rows` of the multipliers times the second derivatives, if it has those.
    fn curvature(
        &self,
        _at: Evaluation,
        _rows: Range<usize>,
        _multipliers: &Multipliers,
    ) -> Option<DMatrix<f64>> {
        None
    }

    /// Whether it gives its curvature, so that the errors can be exact.
    fn is_curved(&self) -> bool {
        false
    }

    /// Whether each value is reached through those before it. Then all the rows are evaluated at once, and a poor start
    /// misses by more and more.
    fn is_marched(&self) -> bool {
        false
    }

    /// Where the march begins, if not at each experiment's least x.
    fn given_origin(&self) -> Option<f64> {
        None
    }

    /// The relative error of a value.
    fn accuracy(&self) -> f64 {
        f64::EPSILON
    }

    /// Whether it branches or chooses, so that the objective may have corners.
    fn is_rough(&self) -> bool {
        false
    }

    /// Why it cannot be evaluated there.
    fn explain(&self, _at: Evaluation) -> Diagnostic {
        overflow()
    }

    /// Whether that is an operation outside its domain, which is the user's to mend, and no mere overflow.
    fn is_undefined(&self, _at: Evaluation) -> bool {
        false
    }

    /// The part that each unknown plays.
    fn roles(&self, _sample: &Sample) -> Vec<Role> {
        Vec::new()
    }

    fn breaks(&self, _sample: &Sample) -> Vec<Break> {
        Vec::new()
    }
}
