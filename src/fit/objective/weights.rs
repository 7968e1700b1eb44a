//! The one place where readings are weighted.

use crate::fit::data::sample::{Observed, Sample};
use crate::numeric::statistics::mean;
use crate::numeric::vector::{dot, has_nan, sum_of};
use crate::report::Robust;
use std::ops::Range;

impl Observed {
    /// Weights each of a block's `columns`, and clears the rows that have no reading.
    #[inline(always)]
    pub fn weigh(&self, rows: &Range<usize>, columns: &mut [f64]) {
        let readings = &self.values[rows.clone()];
        let has_gaps = has_nan(readings);
        if !has_gaps && self.weights.is_empty() {
            return;
        }
        for column in columns.chunks_mut(rows.len()) {
            let weights = self.weights.get(rows.clone()).unwrap_or_default();
            column.iter_mut().zip(weights).for_each(|(entry, weight)| *entry *= weight);
            if has_gaps {
                column.iter_mut().zip(readings).filter(|pair| pair.1.is_nan()).for_each(|pair| *pair.0 = 0.0);
            }
        }
    }

    /// Turns the last of a block's columns from calculated values into residuals, and weights them all.
    pub(super) fn subtract_and_weigh(&self, rows: &Range<usize>, columns: &mut [f64]) {
        let last = columns.len() - rows.len();
        columns[last..]
            .iter_mut()
            .zip(&self.values[rows.clone()])
            .for_each(|(entry, reading)| *entry = reading - *entry);
        self.weigh(rows, columns);
    }

    /// The weighted residuals of the rows that have a reading.
    pub fn residuals(&self, calculated: &[f64]) -> Vec<f64> {
        let mut all: Vec<f64> =
            self.values.iter().zip(calculated).map(|(reading, value)| reading - value).collect();
        all.iter_mut().zip(&self.weights).for_each(|(residual, weight)| *residual *= weight);
        if self.is_whole() { all } else { self.present().map(|row| all[row]).collect() }
    }

    /// The weighted sum of squares of the readings about their mean.
    pub fn variation(&self) -> f64 {
        if self.weights.is_empty() && self.is_whole() {
            let mean = mean(&self.values);
            return sum_of(&self.values, &self.values, |value, _| (value - mean).powi(2));
        }
        let weighted = || self.present().map(|row| (self.weight(row).powi(2), self.values[row]));
        let (total, sum) = weighted()
            .fold((0.0, 0.0), |(total, sum), (weight, value)| (total + weight, sum + weight * value));
        weighted().map(|(weight, value)| weight * (value - sum / total).powi(2)).sum()
    }
}

impl Sample {
    /// The length of the weighted readings.
    pub fn magnitude(&self) -> f64 {
        let squares = |o: &Observed| match self.observed.len() {
            1 if o.weights.is_empty() => dot(&o.values, &o.values),
            _ => o.present().map(|row| (o.values[row] * o.weight(row)).powi(2)).sum(),
        };
        self.observed.iter().map(squares).sum::<f64>().sqrt()
    }

    /// The weighted mean of x and of the one observed quantity over each of some `stretches` of the rows.
    pub fn condensed(&self, stretches: impl Iterator<Item = Range<usize>>) -> Self {
        let observed = &self.observed[0];
        let mut x = Vec::new();
        let mut means = Observed::default();
        for rows in stretches {
            let weights = observed.weights.get(rows.clone());
            let sum = |values: &[f64]| match weights {
                Some(weights) => {
                    sum_of(weights, &values[rows.clone()], |weight, value| weight * weight * value)
                }
                None => values[rows.clone()].iter().sum(),
            };
            let total = weights.map_or(rows.len() as f64, |weights| dot(weights, weights));
            x.push(sum(self.x()) / total);
            means.values.push(sum(&observed.values) / total);
            means.weights.push(total.sqrt());
        }
        Self { rows: vec![0; x.len()], inputs: vec![x], observed: vec![means], ..Self::default() }
    }
}

impl Robust {
    /// The residual whose square is this one's loss.
    pub fn equivalent(self, residual: f64) -> f64 {
        (self.scale * self.loss.value(residual / self.scale).sqrt()).copysign(residual)
    }

    /// Gives a block of `[J | r]` with so many `rows` its robust weights, which keep the gradient of the loss, and
    /// returns how far the loss exceeds the squares that are left.
    pub(super) fn weigh(self, rows: usize, columns: &mut [f64]) -> f64 {
        let mut excess = 0.0;
        for row in 0..rows {
            let u = columns[columns.len() - rows + row] / self.scale;
            let weight = self.loss.weight(u);
            if weight < 1.0 {
                excess += self.loss.value(u) - weight * u * u;
                columns[row..].iter_mut().step_by(rows).for_each(|entry| *entry *= weight.sqrt());
            }
        }
        excess * self.scale.powi(2)
    }
}
