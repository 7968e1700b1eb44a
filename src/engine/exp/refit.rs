//! The sum of exponentials in all its parameters, as the robust losses and the intervals need it.

use super::model::{Record, Terms};
use crate::deck::sample::Sample;
use crate::diagnostic::Result;
use crate::fit::Refit;
use crate::numeric::least_squares::Problem;
use crate::numeric::triangle::Triangle;

pub struct Sum {
    terms: Terms,
    /// The time at which the coefficients apply.
    origin: f64,
    record: Record,
    magnitude: f64,
}

impl Sum {
    pub fn new(terms: Terms, sample: &Sample, origin: f64) -> Self {
        Self { terms, origin, record: Record::new(sample, origin), magnitude: sample.magnitude() }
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
