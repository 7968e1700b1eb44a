//! The quick part of the noise, as an autoregression.

use crate::numeric::vector::dot;

const MOST_ORDER: usize = 24;
/// More residuals than this tell no more of its shape.
const ENOUGH: usize = 65_536;

pub struct Autoregression {
    /// The latest value's comes first.
    coefficients: Vec<f64>,
    innovation_sigma: f64,
}

impl Autoregression {
    /// By Yule and Walker's equations and Levinson's recursion, which always give a stable one. Schwarz's criterion
    /// chooses the order.
    pub fn fit(all: &[f64]) -> Self {
        let residuals = &all[all.len().saturating_sub(ENOUGH) / 2..][..all.len().min(ENOUGH)];
        let n = residuals.len();
        let lagged: Vec<f64> =
            (0..=MOST_ORDER.min(n / 8)).map(|lag| dot(&residuals[lag..], &residuals[..n - lag])).collect();
        let cost = |order: usize, share: f64| n as f64 * share.ln() + order as f64 * (n as f64).ln();
        let mut coefficients: Vec<f64> = Vec::new();
        let mut unexplained = 1.0;
        let mut best = (Vec::new(), 1.0);
        for order in 1..lagged.len() {
            let predicted: f64 =
                coefficients.iter().zip(lagged[1..order].iter().rev()).map(|(a, r)| a * r).sum();
            let reflection = (lagged[order] - predicted) / (lagged[0] * unexplained);
            let reversed = coefficients.iter().rev();
            coefficients = coefficients
                .iter()
                .zip(reversed)
                .map(|(a, b)| a - reflection * b)
                .chain([reflection])
                .collect();
            unexplained *= 1.0 - reflection * reflection;
            if unexplained > 0.0 && cost(order, unexplained) < cost(best.0.len(), best.1) {
                best = (coefficients.clone(), unexplained);
            }
        }
        Self { coefficients: best.0, innovation_sigma: (best.1 * dot(all, all) / all.len() as f64).sqrt() }
    }

    /// Turns a column c into one whose squared length is c' S c, where S is the noise's covariance.
    pub fn colour(&self, column: &mut [f64]) {
        let Some((first, earlier)) = self.coefficients.split_first() else {
            return column.iter_mut().for_each(|entry| *entry *= self.innovation_sigma);
        };
        let mut last = 0.0;
        for row in 0..column.len() {
            let past = column[..row.saturating_sub(1)].iter().rev().zip(earlier);
            last = past.fold(self.innovation_sigma * column[row], |sum, (value, a)| sum + a * value)
                + first * last;
            column[row] = last;
        }
    }
}
