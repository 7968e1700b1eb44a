//! The sum of exponentials in all its parameters, as robust losses, intervals and experiments need it.

use super::model::{Record, Terms};
use crate::deck::binding::unknowns::Unknowns;
use crate::deck::select::sample::Sample;
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::{Ending, Model, Refit};
use crate::numeric::least_squares::Problem;
use crate::numeric::multistart::Role;
use crate::numeric::qr::Triangle;

pub struct Sum {
    terms: Terms,
    /// The time at which the coefficients apply, unless each experiment has its first.
    origin: Option<f64>,
    record: Record,
    magnitude: f64,
}

impl Sum {
    pub fn new(terms: Terms, sample: &Sample, origin: Option<f64>) -> Self {
        let first = sample.experiments.first().map_or(sample.x()[0], |experiment| experiment.least_x);
        Self {
            terms,
            origin,
            record: Record::new(sample, origin.unwrap_or(first)),
            magnitude: sample.magnitude(),
        }
    }
}

impl Problem for Sum {
    fn linearise(&mut self, x: &[f64]) -> Option<Triangle> {
        self.terms.linearise(x, &self.record)
    }

    fn magnitude(&self) -> f64 {
        self.magnitude
    }
}

impl Refit for Sum {
    fn values(&mut self, x: &[f64]) -> Result<Vec<Vec<f64>>> {
        Ok(vec![self.terms.values(x, &self.record.t)])
    }

    fn on<'a>(&'a self, sample: &'a Sample) -> Box<dyn Refit + 'a> {
        Box::new(Self::new(self.terms, sample, self.origin))
    }
}

impl Model for Sum {
    const MOST_ITERATIONS: usize = 300;
    const IS_CURVED: bool = false;

    /// The report fits one record, in its own way.
    fn iterate_as_published(&mut self, _: &Unknowns, _: Option<usize>) -> Option<Ending> {
        None
    }

    fn explain(&mut self, _: &[f64]) -> Diagnostic {
        Diagnostic::error("the exponentials overflow", "set TZERO near the readings, or leave it out")
    }

    fn is_undefined(&mut self, _: &[f64]) -> bool {
        false
    }

    fn roles(&self) -> Vec<Role> {
        let span = self.record.t[self.record.t.len() - 1] - self.record.t[0];
        let eigenvalue = Role::Scale { units: vec![-1.0 / span], exponent: 1.0, in_wave: false };
        [vec![Role::Linear; self.terms.linear()], vec![eigenvalue; self.terms.count]].concat()
    }
}
