//! A few experiments as one model with all their unknowns, which every way of fitting can then take.

use super::Layout;
use crate::deck::binding::unknowns::Unknowns;
use crate::deck::select::sample::Sample;
use crate::deck::select::subsample::Part;
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::{Break, Ending, March, Model, Refit};
use crate::numeric::least_squares::Problem;
use crate::numeric::multistart::Role;
use crate::numeric::qr::Triangle;
use nalgebra::DMatrix;

pub struct Joint<'a, M> {
    model: &'a M,
    layout: &'a Layout,
    sample: &'a Sample,
    /// Those that have readings, each with the places of its unknowns.
    parts: Vec<(Part, Vec<usize>)>,
    work: usize,
}

fn local(x: &[f64], places: &[usize]) -> Vec<f64> {
    places.iter().map(|&place| x[place]).collect()
}

/// Puts one experiment's `values` among those of the whole.
pub fn scatter(values: Vec<Vec<f64>>, part: &Part, whole: &mut [Vec<f64>]) {
    for (whole, values) in whole.iter_mut().zip(values) {
        part.rows.iter().zip(values).for_each(|(&row, value)| whole[row] = value);
    }
}

impl<'a, M: Model> Joint<'a, M> {
    pub fn new(model: &'a M, layout: &'a Layout, sample: &'a Sample) -> Self {
        let placed = sample.parts().into_iter().enumerate().map(|(index, part)| (part, layout.places(index)));
        Self {
            model,
            layout,
            sample,
            parts: placed.filter(|(part, _)| !part.rows.is_empty()).collect(),
            work: 0,
        }
    }

    fn gather(
        &self,
        x: &[f64],
        each: impl Fn(&mut dyn Refit, &[f64]) -> Result<Vec<Vec<f64>>>,
    ) -> Result<Vec<Vec<f64>>> {
        let mut whole = vec![vec![f64::NAN; self.sample.rows.len()]; self.sample.observed.len()];
        for (part, places) in &self.parts {
            scatter(each(&mut *self.model.on(&part.sample), &local(x, places))?, part, &mut whole);
        }
        Ok(whole)
    }
}

impl<M: Model> Problem for Joint<'_, M> {
    fn linearise(&mut self, x: &[f64]) -> Option<Triangle> {
        let mut whole = Triangle::new(x.len());
        for (part, places) in &self.parts {
            let mut problem = self.model.on(&part.sample);
            let triangle = problem.linearise(&local(x, places));
            self.work += problem.work() + (places.len() + 10) * x.len().pow(2);
            let mut rows = DMatrix::zeros(places.len() + 1, x.len() + 1);
            for (column, &place) in triangle?.matrix().column_iter().zip(places.iter().chain([&x.len()])) {
                rows.set_column(place, &column);
            }
            whole.absorb(rows.as_mut_slice());
        }
        self.work += x.len().pow(3);
        whole.finite()
    }

    fn curvature(&mut self, x: &[f64]) -> Option<DMatrix<f64>> {
        let mut whole = DMatrix::zeros(x.len(), x.len());
        for (part, places) in &self.parts {
            let own = self.model.on(&part.sample).curvature(&local(x, places))?;
            for (j, &row) in places.iter().enumerate() {
                places.iter().enumerate().for_each(|(k, &column)| whole[(row, column)] += own[(j, k)]);
            }
        }
        Some(whole)
    }

    fn magnitude(&self) -> f64 {
        self.sample.magnitude()
    }

    fn accuracy(&self) -> f64 {
        self.model.accuracy()
    }

    fn is_rough(&self) -> bool {
        self.model.is_rough()
    }

    fn work(&self) -> usize {
        self.work
    }
}

impl<M: Model> Refit for Joint<'_, M> {
    fn values(&mut self, x: &[f64]) -> Result<Vec<Vec<f64>>> {
        self.gather(x, |part, x| part.values(x))
    }

    fn sigmas(&mut self, x: &[f64]) -> Result<Vec<Vec<f64>>> {
        self.gather(x, |part, x| part.sigmas(x))
    }

    fn on<'a>(&'a self, sample: &'a Sample) -> Box<dyn Refit + 'a> {
        Box::new(Joint::new(self.model, self.layout, sample))
    }
}

impl<M: Model> Model for Joint<'_, M> {
    const MOST_ITERATIONS: usize = M::MOST_ITERATIONS;
    const IS_CURVED: bool = M::IS_CURVED;

    /// The deck has refused it.
    fn iterate_as_published(&mut self, _: &Unknowns, _: Option<usize>) -> Option<Ending> {
        None
    }

    fn explain(&mut self, start: &[f64]) -> Diagnostic {
        let overflow =
            Diagnostic::error("the sum of squares or a derivative is not finite", "start nearer the answer");
        self.values(start).err().unwrap_or(overflow).note("at the starting values")
    }

    /// That has been asked of the model itself.
    fn is_undefined(&mut self, _: &[f64]) -> bool {
        false
    }

    fn march(&self) -> Option<March> {
        self.model.march()
    }

    fn breaks(&self) -> Vec<Break> {
        let breaks = self.model.breaks();
        let placed = |(unknown, (j, _)): (usize, (usize, _))| {
            breaks.iter().find(|own| own.unknown == j).map(|own| Break { unknown, ..*own })
        };
        self.layout.sources().into_iter().enumerate().filter_map(placed).collect()
    }

    fn roles(&self) -> Vec<Role> {
        let roles = self.model.roles();
        self.layout.sources().into_iter().map(|(j, _)| roles[j].clone()).collect()
    }
}
