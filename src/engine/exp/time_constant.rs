//! The time constant of a plunge test, from the eigenvalues of a step test.

use super::model::Terms;
use crate::fit::View;
use crate::numeric::statistics::{mean, standard_deviation};
use crate::report::{Drawn, Plunge, TimeConstant};
use nalgebra::{Complex, DVector};
use rand_chacha::{ChaCha8Rng, rand_core::SeedableRng};
use rand_distr::{Distribution, StandardNormal};

/// A time, and its derivatives by the eigenvalues.
pub struct Differentiated {
    pub value: f64,
    slopes: Vec<f64>,
}

/// Equation 35 and its derivatives, equations 37 and 38. `eigenvalues` start with the slowest.
pub fn approximate(eigenvalues: &[f64]) -> Differentiated {
    match *eigenvalues {
        [first, second, ..] => {
            let tau = ((1.0 - first / second).ln() - 1.0) / first;
            Differentiated {
                value: tau,
                slopes: vec![(1.0 / (first - second) - tau) / first, 1.0 / (second * (second - first))],
            }
        }
        _ => Differentiated { value: -1.0 / eigenvalues[0], slopes: vec![eigenvalues[0].powi(-2)] },
    }
}

/// What is left of a plunge at time `t`: one less equation 33, extended to every term.
fn remainder(eigenvalues: &[Complex<f64>], t: Complex<f64>) -> Complex<f64> {
    let term = |(i, eigenvalue): (usize, &Complex<f64>)| {
        let others = eigenvalues.iter().enumerate().filter(|(j, _)| *j != i);
        others.fold((eigenvalue * t).exp(), |product, (_, other)| product * other / (other - eigenvalue))
    };
    eigenvalues.iter().enumerate().map(term).sum()
}

/// What is left of a plunge, as a function of the eigenvalues and then the time.
struct Remainder<'a>(&'a [f64]);

impl Remainder<'_> {
    /// A tiny imaginary part in one argument gives the derivative by it, free of cancellation.
    const NUDGE: f64 = 1e-30;

    fn at(&self, t: f64, nudged: usize) -> Complex<f64> {
        let argument = |(k, &value): (usize, &f64)| {
            Complex::new(value, if k == nudged { Self::NUDGE * value } else { 0.0 })
        };
        let arguments: Vec<_> = self.0.iter().chain([&t]).enumerate().map(argument).collect();
        remainder(&arguments[..self.0.len()], arguments[self.0.len()])
    }

    fn value(&self, t: f64) -> f64 {
        self.at(t, usize::MAX).re
    }

    fn slope(&self, t: f64, k: usize) -> f64 {
        self.at(t, k).im / (Self::NUDGE * self.0.get(k).unwrap_or(&t))
    }

    /// The time at which it is 1/e, equation 34.
    fn time_constant(&self) -> f64 {
        // The mean delay lies just past the inflection, from where Newton's method converges.
        let delay = self.0.iter().map(|lambda| -1.0 / lambda).sum();
        (0..8).fold(delay, |t, _| t - (self.value(t) - (-1.0f64).exp()) / self.slope(t, self.0.len()))
    }
}

fn exact(eigenvalues: &[f64]) -> Differentiated {
    let left = Remainder(eigenvalues);
    let t = left.time_constant();
    let slopes = (0..eigenvalues.len()).map(|k| -left.slope(t, k) / left.slope(t, eigenvalues.len()));
    Differentiated { value: t, slopes: slopes.collect() }
}

/// Equation 33 at one time.
pub fn plunge(terms: Terms, view: &View, time: f64) -> Plunge {
    let left = Remainder(&view.x[terms.linear()..]);
    let slopes = (0..terms.count).map(|k| left.slope(time, k));
    let gradient: Vec<f64> = std::iter::repeat_n(0.0, terms.linear()).chain(slopes).collect();
    let value = if time == 0.0 { 0.0 } else { 1.0 - left.value(time) };
    Plunge { time, estimate: view.covariance.estimate(value, &gradient) }
}

/// The report's second way to the error: equation 34 for draws from the eigenvalues' joint normal distribution.
pub fn by_draws(terms: Terms, view: &View, draws: usize) -> Drawn {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let centre = DVector::from_column_slice(&view.x[terms.linear()..]);
    let root = view.covariance.usual.rows(terms.linear(), terms.count);
    let draw = |_| {
        let eigenvalues =
            &centre + root * DVector::from_fn(root.ncols(), |_, _| StandardNormal.sample(&mut random));
        let decays = eigenvalues.iter().all(|&lambda| lambda < 0.0);
        decays.then(|| Remainder(eigenvalues.as_slice()).time_constant()).filter(|time| time.is_finite())
    };
    let times: Vec<f64> = (0..draws).filter_map(draw).collect();
    Drawn {
        drawn: mean(&times),
        drawn_std_error: standard_deviation(&times),
        draws_left_out: draws - times.len(),
    }
}

pub fn estimate(terms: Terms, View { x, covariance, .. }: &View) -> TimeConstant {
    let eigenvalues = &x[terms.linear()..];
    let with_errors = |Differentiated { value, slopes }: &Differentiated| {
        covariance.estimate(*value, &[&vec![0.0; terms.linear()][..], slopes].concat())
    };
    let approximate = approximate(eigenvalues);
    let exact = with_errors(&exact(eigenvalues));
    // The original hands standard deviations to equation 36, which wants variances.
    let as_published: f64 = approximate
        .slopes
        .iter()
        .zip(terms.linear()..)
        .map(|(slope, j)| slope * slope * covariance.usual.row(j).norm())
        .sum();
    TimeConstant {
        estimate: with_errors(&approximate),
        std_error_as_published: as_published.sqrt(),
        exact: exact.value,
        exact_std_error: exact.std_error,
        exact_std_error_correlated: exact.std_error_correlated,
        by_draws: None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reports_eigenvalues_give_its_time_constant() {
        assert!((approximate(&[-0.60614, -2.4854]).value - 2.1110).abs() < 1e-4);
    }

    #[test]
    fn the_exact_point_matches_a_closed_form() {
        // With eigenvalues -1, -2 and -3 the plunge response is (1 - exp(-t)) cubed.
        let expected = -(1.0 - (1.0 - (-1.0f64).exp()).cbrt()).ln();
        let Differentiated { value: t, slopes } = exact(&[-1.0, -2.0, -3.0]);
        assert!((t - expected).abs() < 1e-14);
        // Doubling every eigenvalue halves the time, which fixes this sum of the derivatives.
        assert!((slopes[0] + 2.0 * slopes[1] + 3.0 * slopes[2] - expected).abs() < 1e-13);
    }
}
