//! A curve as a model to be fitted.

use super::curve::{Derivative, Order, Points};
use super::deck::Plan;
use crate::deck::binding::derived::Tangent;
use crate::deck::binding::formulation;
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::data::sample::Sample;
use crate::fit::{Evaluation, Model, Multipliers, RowSink, Wanted, Workload, overflow};
use crate::numeric::multistart::Role;
use crate::numeric::vector::dot;
use nalgebra::DMatrix;
use std::ops::Range;

impl Plan {
    fn inputs<'a>(&self, sample: &'a Sample) -> Vec<&'a [f64]> {
        self.positions.iter().map(|&position| &sample.inputs[position][..]).collect()
    }

    pub fn inputs_at(&self, sample: &Sample, row: usize) -> Vec<f64> {
        self.positions.iter().map(|&position| sample.inputs[position][row]).collect()
    }

    /// The first row that has a reading at which the model's tangent `is_faulty`.
    fn first_fault(
        &self,
        Evaluation { sample, x, .. }: Evaluation,
        is_faulty: fn(&Tangent) -> bool,
    ) -> Option<usize> {
        (0..sample.rows.len()).find(|&row| {
            let tangents =
                self.curve.tangents(x, &self.inputs_at(sample, row), sample.observed[0].values[row]);
            tangents
                .iter()
                .zip(&sample.observed)
                .any(|(tangent, observed)| !observed.values[row].is_nan() && is_faulty(tangent))
        })
    }
}

impl Model for Plan {
    fn evaluate(
        &self,
        at: Evaluation,
        wanted: Wanted,
        rows: Range<usize>,
        load: &mut Workload,
        sink: &mut RowSink,
    ) -> Result<()> {
        let curve = self.sigmas.as_ref().filter(|_| wanted == Wanted::Sigmas).unwrap_or(&self.curve);
        let (order, p) =
            if wanted == Wanted::Jacobian { (Order::First, at.x.len()) } else { (Order::Values, 0) };
        load.work += p.min(1) * (5000 + rows.len() * curve.cost());
        // For each quantity, the result that fills each column of its block, unless that is zero.
        let mut sources = vec![vec![None; p + 1]; at.sample.observed.len()];
        for (index, entry) in curve.entries(order).iter().enumerate() {
            sources[entry.quantity][entry.first.unwrap_or(p)] = Some(index);
        }
        let mut block = Vec::new();
        let points = Points { inputs: &self.inputs(at.sample), readings: &at.sample.observed[0].values };
        let swept =
            curve.sweep(at.x, order, points, rows, &|| at.deadline.has_passed(), &mut |rows, results| {
                let n = rows.len();
                block.resize((p + 1) * n, 0.0);
                for (quantity, sources) in sources.iter().enumerate() {
                    for (column, source) in block.chunks_mut(n).zip(sources) {
                        match source {
                            Some(index) => column.copy_from_slice(&results[index * n..][..n]),
                            None => column.fill(0.0),
                        }
                    }
                    sink(quantity, rows.clone(), &mut block);
                }
            });
        // A value that is not reached stays blank.
        if swept.is_none() && wanted == Wanted::Jacobian { Err(overflow()) } else { Ok(()) }
    }

    /// The second sums of equations 19 to 24.
    fn curvature(
        &self,
        at: Evaluation,
        rows: Range<usize>,
        multipliers: &Multipliers,
    ) -> Option<DMatrix<f64>> {
        let mut sums = DMatrix::zeros(at.x.len(), at.x.len());
        let points = Points { inputs: &self.inputs(at.sample), readings: &at.sample.observed[0].values };
        self.curve.sweep(
            at.x,
            Order::Second,
            points,
            rows,
            &|| at.deadline.has_passed(),
            &mut |rows, results| {
                let columns = || results.chunks(rows.len());
                for (index, values) in columns().take(at.sample.observed.len()).enumerate() {
                    let mut factors = values.to_vec();
                    multipliers(index, rows.clone(), &mut factors);
                    for (entry, column) in self.curve.entries(Order::Second).iter().zip(columns()) {
                        if let Derivative { quantity, first: Some(j), second: Some(k) } = *entry
                            && quantity == index
                        {
                            sums[(j, k)] += dot(&factors, column);
                            sums[(k, j)] = sums[(j, k)];
                        }
                    }
                }
            },
        )?;
        Some(sums)
    }

    fn is_curved(&self) -> bool {
        true
    }

    fn is_rough(&self) -> bool {
        self.curve.may_jump
    }

    fn accuracy(&self) -> f64 {
        f64::EPSILON * if self.curve.is_implicit() { 8.0 } else { 1.0 }
    }

    fn roles(&self, sample: &Sample) -> Vec<Role> {
        const PROBES: usize = 64;
        let last = sample.rows.len() - 1;
        let readings = self.curve.is_implicit().then(|| &sample.observed[0].values[..]);
        let probe = |column: &[f64]| (0..=PROBES).map(|k| column[k * last / PROBES]).collect();
        self.curve.roles(&self.inputs(sample).into_iter().chain(readings).map(probe).collect::<Vec<_>>())
    }

    fn is_undefined(&self, at: Evaluation) -> bool {
        self.first_fault(at, |tangent| !tangent.value.is_finite()).is_some_and(|row| {
            self.curve.is_undefined(at.x, &self.inputs_at(at.sample, row), at.sample.observed[0].values[row])
        })
    }

    /// Names the statement, and the first row at fault.
    fn explain(&self, at: Evaluation) -> Diagnostic {
        let Self { curve, table, unknowns, asked, .. } = self;
        let Evaluation { sample, x, .. } = at;
        let quantities: Vec<&str> = sample.observed.iter().map(|observed| observed.name.as_str()).collect();
        let readings = &sample.observed[0].values;
        let is_faulty =
            |tangent: &Tangent| !tangent.gradient.iter().chain([&tangent.value]).all(|x| x.is_finite());
        let remedy =
            "start from values at which every row can be evaluated, or leave rows out with FROM and TO";
        let found = self.first_fault(at, is_faulty).and_then(|row| {
            Some((
                row,
                curve.explain(
                    x,
                    &self.inputs_at(sample, row),
                    readings[row],
                    &quantities,
                    &unknowns.labels,
                )?,
            ))
        });
        let Some((row, error)) = found else {
            return overflow();
        };
        let inputs =
            formulation::describe(asked.input_names.iter().map(String::as_str), self.inputs_at(sample, row));
        let error = error.note(format!(
            "at the starting values, for the data row at {} ({inputs})",
            table.locate(sample.rows[row])
        ));
        Diagnostic { remedy: if error.remedy.is_empty() { remedy.into() } else { error.remedy }, ..error }
    }
}
