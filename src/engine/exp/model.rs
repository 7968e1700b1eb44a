//! The approximating function, equation 1, and its derivatives.
//!
//! The parameters are the constant if there is one, the coefficients, and then the eigenvalues.

use crate::deck::select::sample::Sample;
use crate::fit::{Calculated, CovarianceFactor, View};
use crate::numeric::exponential::{decay, quick_decay};
use crate::numeric::qr::{BLOCK, Triangle};
use crate::numeric::vector::{add_scaled, dot};
use crate::report::Estimate;
use nalgebra::DVector;

type Decay = fn(&mut [f64], f64, &[f64]);

#[derive(Clone, Copy, Debug)]
pub struct Terms {
    pub count: usize,
    pub constant: bool,
}

/// Times, readings, and weights unless they are all equal.
#[derive(Clone, Default)]
pub struct Record {
    pub t: Vec<f64>,
    pub y: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Record {
    /// The sample with its times counted from `origin`.
    pub fn new(sample: &Sample, origin: f64) -> Self {
        let signal = &sample.observed[0];
        Self {
            t: sample.x().iter().map(|t| t - origin).collect(),
            y: signal.values.clone(),
            weights: signal.weights.clone(),
        }
    }

    /// The triangle of a system with a row for each reading. `fill` gets a block's times, and its columns
    /// one after another; the last holds the readings.
    fn triangle(&self, unknowns: usize, fill: impl Fn(&[f64], &mut [f64])) -> Option<Triangle> {
        let mut triangle = Triangle::new(unknowns);
        let mut block = vec![0.0; self.t.len().min(BLOCK) * (unknowns + 1)];
        for (index, (t, y)) in self.t.chunks(BLOCK).zip(self.y.chunks(BLOCK)).enumerate() {
            let block = &mut block[..t.len() * (unknowns + 1)];
            block[t.len() * unknowns..].copy_from_slice(y);
            fill(t, block);
            if let Some(weights) = self.weights.get(index * BLOCK..index * BLOCK + t.len()) {
                block
                    .chunks_mut(t.len())
                    .for_each(|column| column.iter_mut().zip(weights).for_each(|(x, w)| *x *= w));
            }
            triangle.absorb(block);
        }
        triangle.finite()
    }
}

impl Terms {
    /// The number of parameters that enter linearly.
    pub fn linear(self) -> usize {
        self.count + usize::from(self.constant)
    }

    pub fn unknowns(self) -> usize {
        self.linear() + self.count
    }

    pub fn names(self) -> Vec<String> {
        let coefficients = (usize::from(!self.constant)..=self.count).map(|k| format!("A{k}"));
        coefficients.chain((1..=self.count).map(|k| format!("LAMBDA{k}"))).collect()
    }

    /// The indices of each term's coefficient and eigenvalue.
    pub fn pairs(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.count).map(move |k| (usize::from(self.constant) + k, self.linear() + k))
    }

    /// Puts the slowest term first.
    pub fn sort(self, parameters: &mut [f64]) {
        let mut terms: Vec<(f64, f64)> =
            self.pairs().map(|(a, lambda)| (parameters[a], parameters[lambda])).collect();
        terms.sort_by(|one, other| other.1.total_cmp(&one.1));
        self.pairs().zip(terms).for_each(|((a, lambda), term)| (parameters[a], parameters[lambda]) = term);
    }

    pub fn values(self, parameters: &[f64], t: &[f64]) -> Vec<f64> {
        let mut values = vec![if self.constant { parameters[0] } else { 0.0 }; t.len()];
        let mut term = vec![0.0; t.len()];
        for (a, lambda) in self.pairs() {
            decay(&mut term, parameters[lambda], t);
            add_scaled(&mut values, parameters[a], &term);
        }
        values
    }

    /// At each point's time, for coefficients that apply at `origin`.
    pub fn calculate(self, view: &View, points: &[Vec<f64>], origin: f64) -> Calculated {
        let at = |point: &Vec<f64>| vec![self.predict(&view.x, &view.spread, point[0] - origin)];
        Calculated { points: points.iter().map(at).collect(), obstacle: None }
    }

    fn predict(self, parameters: &[f64], spread: &CovarianceFactor, t: f64) -> Estimate {
        let mut gradient = vec![1.0; self.unknowns()];
        for (a, lambda) in self.pairs() {
            gradient[a] = (parameters[lambda] * t).exp();
            gradient[lambda] = parameters[a] * t * gradient[a];
        }
        spread.estimate(self.values(parameters, &[t])[0], &gradient)
    }

    /// Fills the columns 1, exp(lambda t) and, if there is room, t exp(lambda t).
    fn fill_basis(self, decay: Decay, eigenvalues: &[f64], t: &[f64], block: &mut [f64]) {
        let (basis, slopes) = block.split_at_mut(self.linear() * t.len());
        let (ones, decays) = basis.split_at_mut(usize::from(self.constant) * t.len());
        ones.fill(1.0);
        decays.chunks_mut(t.len()).zip(eigenvalues).for_each(|(column, &lambda)| decay(column, lambda, t));
        if slopes.len() > t.len() {
            for (slope, column) in slopes.chunks_mut(t.len()).zip(decays.chunks(t.len())) {
                slope.iter_mut().zip(column.iter().zip(t)).for_each(|(slope, (e, t))| *slope = e * t);
            }
        }
    }

    /// The readings against the constant and the exponentials.
    pub fn basis(self, eigenvalues: &[f64], record: &Record) -> Option<Triangle> {
        record.triangle(self.linear(), |t, block| self.fill_basis(decay, eigenvalues, t, block))
    }

    /// Against each t exp(lambda t) too. The eigenvalues are negative, and the times start at zero.
    pub fn basis_with_slopes(self, eigenvalues: &[f64], record: &Record) -> Option<Triangle> {
        record.triangle(self.unknowns(), |t, block| self.fill_basis(quick_decay, eigenvalues, t, block))
    }

    /// From the basis with slopes: the constant and the coefficients.
    pub fn coefficients(self, basis: &Triangle) -> Option<DVector<f64>> {
        let r = basis.matrix();
        let linear = self.linear();
        r.view((0, 0), (linear, linear)).solve_upper_triangular(&r.column(self.unknowns()).rows(0, linear))
    }

    /// From the basis with slopes: all the parameters, and what [`Terms::linearise`] would give for them.
    pub fn complete(self, basis: &Triangle, eigenvalues: &[f64]) -> Option<(Vec<f64>, Triangle)> {
        let mut r = basis.matrix().clone();
        let coefficients = self.coefficients(basis)?;
        r.view_mut((0, self.unknowns()), (self.linear(), 1)).fill(0.0);
        self.pairs().for_each(|(a, lambda)| r.column_mut(lambda).scale_mut(coefficients[a]));
        Some((coefficients.iter().chain(eigenvalues).copied().collect(), Triangle::of(r).finite()?))
    }

    /// For each term, the weighted sum of the residuals times the second derivative by its eigenvalue.
    pub fn bends(self, parameters: &[f64], record: &Record) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        let mut columns = vec![0.0; record.t.len().min(BLOCK) * self.unknowns()];
        for (index, (t, y)) in record.t.chunks(BLOCK).zip(record.y.chunks(BLOCK)).enumerate() {
            let (basis, rest) = columns.split_at_mut(self.linear() * t.len());
            self.fill_basis(quick_decay, &parameters[self.linear()..], t, basis);
            let residuals = &mut rest[..t.len()];
            residuals.copy_from_slice(y);
            basis.chunks(t.len()).zip(parameters).for_each(|(column, a)| add_scaled(residuals, -a, column));
            residuals.iter_mut().zip(t).for_each(|(residual, t)| *residual *= t * t);
            let weights = record.weights.get(index * BLOCK..).unwrap_or_default();
            residuals.iter_mut().zip(weights).for_each(|(residual, weight)| *residual *= weight * weight);
            for (sum, (a, _)) in sums.iter_mut().zip(self.pairs()) {
                *sum += parameters[a] * dot(residuals, &basis[a * t.len()..][..t.len()]);
            }
        }
        sums
    }

    /// The residuals against the derivatives of equations 28 to 32.
    pub fn linearise(self, parameters: &[f64], record: &Record) -> Option<Triangle> {
        record.triangle(self.unknowns(), |t, block| {
            self.fill_basis(decay, &parameters[self.linear()..], t, block);
            let (columns, residuals) = block.split_at_mut(self.unknowns() * t.len());
            for (column, &coefficient) in columns.chunks(t.len()).zip(&parameters[..self.linear()]) {
                add_scaled(residuals, -coefficient, column);
            }
            for (a, lambda) in self.pairs() {
                columns[lambda * t.len()..][..t.len()].iter_mut().for_each(|slope| *slope *= parameters[a]);
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bend_is_the_weighted_sum_of_the_residuals_times_the_second_derivative() {
        // 1 + 8 / 2^t is 9, 5 and 3, which leaves 0, 1 and -2; and 8 t^2 / 2^t is 0, 4 and 8.
        let record = Record { t: vec![0.0, 1.0, 2.0], y: vec![9.0, 6.0, 1.0], weights: vec![1.0, 3.0, 1.0] };
        let bends = Terms { count: 1, constant: true }.bends(&[1.0, 8.0, 0.5f64.ln()], &record);
        assert!((bends[0] - (9.0 * 4.0 - 2.0 * 8.0)).abs() < 1e-12, "{bends:?}");
    }
}
