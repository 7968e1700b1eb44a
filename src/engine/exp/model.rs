//! The approximating function, equation 1, and its derivatives.
//!
//! The parameters are the constant if there is one, the coefficients, and then the eigenvalues.

use crate::engine::answers::Calculated;
use crate::fit::{CovarianceFactor, View};
use crate::numeric::exponential::decay;
use crate::numeric::vector::add_scaled;
use crate::report::Estimate;

type Decay = fn(&mut [f64], f64, &[f64]);

#[derive(Clone, Copy, Debug)]
pub struct Terms {
    pub count: usize,
    pub constant: bool,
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
        let at = |point: &Vec<f64>| vec![self.predict(&view.x, &view.covariance, point[0] - origin)];
        Calculated { points: points.iter().map(at).collect(), obstacle: None }
    }

    fn predict(self, parameters: &[f64], covariance: &CovarianceFactor, t: f64) -> Estimate {
        let mut gradient = vec![1.0; self.unknowns()];
        for (a, lambda) in self.pairs() {
            gradient[a] = (parameters[lambda] * t).exp();
            gradient[lambda] = parameters[a] * t * gradient[a];
        }
        covariance.estimate(self.values(parameters, &[t])[0], &gradient)
    }

    /// Fills the columns 1, exp(lambda t) and t exp(lambda t).
    pub fn fill_basis(self, decay: Decay, eigenvalues: &[f64], t: &[f64], block: &mut [f64]) {
        let (basis, slopes) = block.split_at_mut(self.linear() * t.len());
        let (ones, decays) = basis.split_at_mut(usize::from(self.constant) * t.len());
        ones.fill(1.0);
        decays.chunks_mut(t.len()).zip(eigenvalues).for_each(|(column, &lambda)| decay(column, lambda, t));
        for (slope, column) in slopes.chunks_mut(t.len()).zip(decays.chunks(t.len())) {
            slope.iter_mut().zip(column.iter().zip(t)).for_each(|(slope, (e, t))| *slope = e * t);
        }
    }
}
