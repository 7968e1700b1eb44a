//! The terms in the form that variable projection can use with one pass over the readings.

use crate::diagnostic::Result;
use crate::engine::exp::model::Terms;
use crate::fit::{Evaluation, Model, Multipliers, RowSink, Wanted, Workload};
use crate::numeric::exponential::quick_decay;
use crate::numeric::qr::BLOCK;
use crate::numeric::vector::{add_scaled, dot};
use nalgebra::DMatrix;
use std::ops::Range;

/// The unknowns are the coefficients, and the logarithms of the rates in units of the record's span, which suit any
/// time scale. The times start at zero.
pub struct Kernel {
    pub terms: Terms,
    pub span: f64,
}

impl Kernel {
    pub fn eigenvalues(&self, logarithms: &[f64]) -> Vec<f64> {
        logarithms.iter().map(|u| -u.exp() / self.span).collect()
    }

    /// Visits each block's rows with its basis, a column of zeros after that, and the eigenvalues.
    fn blocks(
        &self,
        at: Evaluation,
        rows: Range<usize>,
        mut visit: impl FnMut(Range<usize>, &mut [f64], &[f64]),
    ) {
        let eigenvalues = self.eigenvalues(&at.x[self.terms.linear()..]);
        let mut columns = vec![0.0; rows.len().min(BLOCK) * (at.x.len() + 1)];
        for start in rows.clone().step_by(BLOCK) {
            let rows = start..rows.end.min(start + BLOCK);
            let block = &mut columns[..rows.len() * (at.x.len() + 1)];
            self.terms.fill_basis(quick_decay, &eigenvalues, &at.sample.x()[rows.clone()], block);
            block[rows.len() * at.x.len()..].fill(0.0);
            visit(rows, block, &eigenvalues);
        }
    }
}

impl Model for Kernel {
    /// The Jacobian where the coefficients are zero, but with each rate's column as if its coefficient were 1.
    fn evaluate(
        &self,
        at: Evaluation,
        _: Wanted,
        rows: Range<usize>,
        _: &mut Workload,
        sink: &mut RowSink,
    ) -> Result<()> {
        self.blocks(at, rows, |rows, block, eigenvalues| {
            for (slopes, lambda) in block.chunks_mut(rows.len()).skip(self.terms.linear()).zip(eigenvalues) {
                slopes.iter_mut().for_each(|slope| *slope *= lambda);
            }
            sink(0, rows, block);
        });
        Ok(())
    }

    /// Of the rates alone, without the terms that vanish with the gradient.
    fn curvature(
        &self,
        at: Evaluation,
        rows: Range<usize>,
        multipliers: &Multipliers,
    ) -> Option<DMatrix<f64>> {
        let mut sums = DMatrix::zeros(at.x.len(), at.x.len());
        self.blocks(at, rows, |rows, block, eigenvalues| {
            let n = rows.len();
            let (columns, factors) = block.split_at_mut(n * at.x.len());
            columns
                .chunks(n)
                .zip(&at.x[..self.terms.linear()])
                .for_each(|(column, &a)| add_scaled(factors, a, column));
            multipliers(0, rows.clone(), factors);
            factors.iter_mut().zip(&at.sample.x()[rows]).for_each(|(factor, t)| *factor *= t);
            for ((a, u), lambda) in self.terms.pairs().zip(eigenvalues) {
                sums[(u, u)] += at.x[a] * lambda * lambda * dot(factors, &columns[u * n..][..n]);
            }
        });
        Some(sums)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::Objective;
    use crate::fit::data::sample::{Observed, Sample};
    use crate::numeric::least_squares::Problem;
    use crate::process::deadline::Deadline;
    use std::f64::consts::LN_2;

    #[test]
    fn the_curvature_is_the_weighted_sum_of_the_residuals_times_the_second_derivative() {
        // 1 + 8 / 2^t is 9, 5 and 3, which leaves 0, 1 and -2; and 8 t^2 / 2^t is 0, 4 and 8.
        let observed = vec![Observed {
            values: vec![9.0, 6.0, 1.0],
            weights: vec![1.0, 3.0, 1.0],
            ..Observed::default()
        }];
        let sample =
            Sample { inputs: vec![vec![0.0, 1.0, 2.0]], observed, rows: vec![0; 3], ..Sample::default() };
        let kernel = Kernel { terms: Terms { count: 1, constant: true }, span: 1.0 };
        let mut objective = Objective::new(&kernel, &sample, Deadline::after(std::time::Duration::MAX));
        let curvature = objective.curvature(&[1.0, 8.0, LN_2.ln()]).unwrap();
        assert!((curvature[(2, 2)] - (9.0 * 4.0 - 2.0 * 8.0) * LN_2 * LN_2).abs() < 1e-12, "{curvature}");
    }
}
