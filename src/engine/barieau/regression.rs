//! The weighted residuals of a curve as a least-squares problem.

use super::curve::{Curve, Derivative, Order, Points};
use super::deck::Plan;
use super::published;
use crate::deck::binding::derived::Tangent;
use crate::deck::binding::formulation;
use crate::deck::binding::unknowns::Unknowns;
use crate::deck::select::sample::{Observed, Sample};
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::{Ending, Model, Refit};
use crate::numeric::least_squares::Problem;
use crate::numeric::multistart::Role;
use crate::numeric::qr::Triangle;
use crate::numeric::vector::dot;
use crate::process::deadline::Deadline;
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::ops::Range;

/// Rows given to a thread at a time. Their results are joined in order, so the number of threads cannot matter.
const SHARE: usize = 16_384;

pub struct Regression<'a> {
    plan: &'a Plan,
    sample: &'a Sample,
    work: usize,
    inputs: Vec<&'a [f64]>,
    magnitude: f64,
    deadline: Deadline,
}

/// Weights a block's column, and clears the rows that have no reading.
fn weigh(observed: &Observed, rows: &Range<usize>, column: &mut [f64], may_miss: bool) {
    if let Some(weights) = observed.weights.get(rows.clone()) {
        column.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight);
    }
    if may_miss {
        column
            .iter_mut()
            .zip(&observed.values[rows.clone()])
            .filter(|pair| pair.1.is_nan())
            .for_each(|pair| *pair.0 = 0.0);
    }
}

impl<'a> Regression<'a> {
    pub fn new(plan: &'a Plan, sample: &'a Sample, deadline: Deadline) -> Self {
        let inputs = plan.positions.iter().map(|&position| &sample.inputs[position][..]).collect();
        Self { plan, sample, work: 0, inputs, magnitude: sample.magnitude(), deadline }
    }

    /// Folds each share of the rows, block by block, into a value of its own.
    fn fold<T: Send>(
        &self,
        x: &[f64],
        order: Order,
        new: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, Range<usize>, &[f64]) + Sync,
    ) -> Option<Vec<T>> {
        let length = self.sample.rows.len();
        let points = Points { inputs: &self.inputs, readings: &self.sample.observed[0].values };
        let share = |index: usize| {
            let mut value = new();
            let rows = index * SHARE..length.min((index + 1) * SHARE);
            self.plan.curve.sweep(
                x,
                order,
                points,
                rows,
                &|| self.deadline.has_passed(),
                &mut |rows, columns| add(&mut value, rows, columns),
            )?;
            Some(value)
        };
        if length <= SHARE {
            Some(vec![share(0)?])
        } else {
            (0..length.div_ceil(SHARE)).into_par_iter().map(share).collect()
        }
    }

    fn values_of(&self, curve: &Curve, x: &[f64]) -> Vec<Vec<f64>> {
        let sample = self.sample;
        let points = Points { inputs: &self.inputs, readings: &sample.observed[0].values };
        let mut values = vec![vec![f64::NAN; sample.rows.len()]; sample.observed.len()];
        let mut shares: Vec<Vec<&mut [f64]>> =
            (0..sample.rows.len().div_ceil(SHARE)).map(|_| Vec::new()).collect();
        for all in &mut values {
            shares.iter_mut().zip(all.chunks_mut(SHARE)).for_each(|(share, part)| share.push(part));
        }
        let fill = |(index, share): (usize, &mut Vec<&mut [f64]>)| {
            let first = index * SHARE;
            curve.sweep(
                x,
                Order::Values,
                points,
                first..first + share[0].len(),
                &|| false,
                &mut |rows, columns| {
                    let pairs = share.iter_mut().zip(columns.chunks(rows.len()));
                    pairs.for_each(|(part, column)| {
                        part[rows.start - first..rows.end - first].copy_from_slice(column)
                    });
                },
            );
        };
        match &mut shares[..] {
            [only] => fill((0, only)),
            all => all.par_iter_mut().enumerate().for_each(fill),
        }
        values
    }

    fn inputs_at(&self, row: usize) -> Vec<f64> {
        self.inputs.iter().map(|input| input[row]).collect()
    }

    /// The first row that has a reading at which the model's tangent `is_faulty`.
    fn first_fault(&self, x: &[f64], is_faulty: fn(&Tangent) -> bool) -> Option<usize> {
        let all = &self.sample.observed;
        (0..self.sample.rows.len()).find(|&row| {
            let tangents = self.plan.curve.tangents(x, &self.inputs_at(row), all[0].values[row]);
            tangents
                .iter()
                .zip(all)
                .any(|(tangent, observed)| !observed.values[row].is_nan() && is_faulty(tangent))
        })
    }

    fn residuals(&self, quantity: usize, rows: &Range<usize>, columns: &[f64], out: &mut [f64]) {
        let all = &self.sample.observed;
        let calculated = &columns[quantity * rows.len()..];
        out.iter_mut()
            .zip(&all[quantity].values[rows.clone()])
            .zip(calculated)
            .for_each(|((out, observed), calculated)| *out = observed - calculated);
        weigh(&all[quantity], rows, out, all.len() > 1);
    }
}

impl Refit for Regression<'_> {
    fn values(&mut self, x: &[f64]) -> Result<Vec<Vec<f64>>> {
        Ok(self.values_of(&self.plan.curve, x))
    }

    fn sigmas(&mut self, x: &[f64]) -> Result<Vec<Vec<f64>>> {
        Ok(self.plan.sigmas.as_ref().map_or(Vec::new(), |curve| self.values_of(curve, x)))
    }

    fn on<'a>(&'a self, sample: &'a Sample) -> Box<dyn Refit + 'a> {
        Box::new(Regression::new(self.plan, sample, self.deadline))
    }
}

impl Model for Regression<'_> {
    const MOST_ITERATIONS: usize = 2000;
    const IS_CURVED: bool = true;

    fn iterate_as_published(
        &mut self,
        unknowns: &Unknowns,
        most_iterations: Option<usize>,
    ) -> Option<Ending> {
        published::iterate(self, unknowns, most_iterations)
    }

    fn roles(&self) -> Vec<Role> {
        const PROBES: usize = 64;
        let last = self.sample.rows.len() - 1;
        let readings = self.plan.curve.is_implicit().then(|| &self.sample.observed[0].values[..]);
        let probe = |column: &[f64]| (0..=PROBES).map(|k| column[k * last / PROBES]).collect();
        self.plan.curve.roles(&self.inputs.iter().copied().chain(readings).map(probe).collect::<Vec<_>>())
    }

    fn is_undefined(&mut self, x: &[f64]) -> bool {
        self.first_fault(x, |tangent| !tangent.value.is_finite()).is_some_and(|row| {
            self.plan.curve.is_undefined(x, &self.inputs_at(row), self.sample.observed[0].values[row])
        })
    }

    /// Names the statement, and the first row at fault.
    fn explain(&mut self, x: &[f64]) -> Diagnostic {
        let Plan { curve, sample, table, unknowns, asked, .. } = self.plan;
        let quantities: Vec<&str> = sample.observed.iter().map(|observed| observed.name.as_str()).collect();
        let readings = &sample.observed[0].values;
        let is_faulty =
            |tangent: &Tangent| !tangent.gradient.iter().chain([&tangent.value]).all(|x| x.is_finite());
        let remedy =
            "start from values at which every row can be evaluated, or leave rows out with FROM and TO";
        let found = self.first_fault(x, is_faulty).and_then(|row| {
            Some((
                row,
                curve.explain(x, &self.inputs_at(row), readings[row], &quantities, &unknowns.labels())?,
            ))
        });
        let Some((row, error)) = found else {
            return Diagnostic::error(
                "the sum of squares overflows at the start",
                "start nearer the answer, or rescale the readings",
            );
        };
        let inputs = formulation::describe(asked.input_names.iter().map(String::as_str), self.inputs_at(row));
        let error = error.note(format!(
            "at the starting values, for the data row at {} ({inputs})",
            table.locate(sample.rows[row])
        ));
        Diagnostic { remedy: if error.remedy.is_empty() { remedy.into() } else { error.remedy }, ..error }
    }
}

impl Problem for Regression<'_> {
    fn linearise(&mut self, x: &[f64]) -> Option<Triangle> {
        let p = x.len();
        let all = &self.sample.observed;
        self.work += 5000 + self.sample.rows.len() * (self.plan.curve.cost() + all.len() * p * p / 2);
        // For each quantity and unknown, the column of results that is the derivative, unless that is zero.
        let mut sources = vec![vec![None; p]; all.len()];
        for (index, entry) in self.plan.curve.entries(Order::First).iter().enumerate() {
            entry.first.into_iter().for_each(|j| sources[entry.quantity][j] = Some(index));
        }
        let add = |(triangle, block): &mut (Triangle, Vec<f64>), rows: Range<usize>, columns: &[f64]| {
            let n = rows.len();
            for (quantity, observed) in all.iter().enumerate() {
                block.resize((p + 1) * n, 0.0);
                for (column, source) in block.chunks_mut(n).zip(&sources[quantity]) {
                    let Some(index) = source else {
                        column.fill(0.0);
                        continue;
                    };
                    column.copy_from_slice(&columns[index * n..][..n]);
                    weigh(observed, &rows, column, all.len() > 1);
                }
                self.residuals(quantity, &rows, columns, &mut block[p * n..]);
                triangle.absorb(block);
            }
        };
        let mut shares = self
            .fold(x, Order::First, || (Triangle::new(p), Vec::new()), add)?
            .into_iter()
            .map(|share| share.0);
        let mut whole = shares.next()?;
        shares.for_each(|share| whole.merge(share));
        whole.finite()
    }

    /// The second sums of equations 19 to 24.
    fn curvature(&mut self, x: &[f64]) -> Option<DMatrix<f64>> {
        let p = x.len();
        let all = &self.sample.observed;
        let entries = self.plan.curve.entries(Order::Second);
        let add = |sums: &mut DMatrix<f64>, rows: Range<usize>, columns: &[f64]| {
            for (index, observed) in all.iter().enumerate() {
                let mut residuals = vec![0.0; rows.len()];
                self.residuals(index, &rows, columns, &mut residuals);
                weigh(observed, &rows, &mut residuals, all.len() > 1);
                for (entry, column) in entries.iter().zip(columns.chunks(rows.len())) {
                    if let Derivative { quantity, first: Some(j), second: Some(k) } = *entry
                        && quantity == index
                    {
                        sums[(j, k)] += dot(&residuals, column);
                        sums[(k, j)] = sums[(j, k)];
                    }
                }
            }
        };
        self.fold(x, Order::Second, || DMatrix::zeros(p, p), add)?
            .into_iter()
            .reduce(|sum, share| sum + share)
    }

    fn magnitude(&self) -> f64 {
        self.magnitude
    }

    fn is_rough(&self) -> bool {
        self.plan.curve.may_jump
    }

    fn work(&self) -> usize {
        self.work
    }

    fn accuracy(&self) -> f64 {
        f64::EPSILON * if self.plan.curve.is_implicit() { 8.0 } else { 1.0 }
    }
}
