//! The time constant of a plunge test, from the eigenvalues of a step test.

use super::model::Terms;
use crate::fit::Spread;
use crate::report::{Parameter, TimeConstant};
use nalgebra::Complex;

/// A time, and its derivatives by the eigenvalues.
pub struct Time {
    pub value: f64,
    slopes: Vec<f64>,
}

/// Equation 35 and its derivatives, equations 37 and 38. `eigenvalues` start with the slowest.
pub fn approximate(eigenvalues: &[f64]) -> Time {
    match *eigenvalues {
        [first, second, ..] => {
            let tau = ((1.0 - first / second).ln() - 1.0) / first;
            Time {
                value: tau,
                slopes: vec![(1.0 / (first - second) - tau) / first, 1.0 / (second * (second - first))],
            }
        }
        _ => Time { value: -1.0 / eigenvalues[0], slopes: vec![eigenvalues[0].powi(-2)] },
    }
}

/// What is left of a plunge at time `t`: one less equation 33, extended to every term.
fn remainder(eigenvalues: &[Complex<f64>], t: Complex<f64>) -> Complex<f64> {
    let term = |(i, own): (usize, &Complex<f64>)| {
        let others = eigenvalues.iter().enumerate().filter(|(j, _)| *j != i);
        others.fold((own * t).exp(), |product, (_, other)| product * other / (other - own))
    };
    eigenvalues.iter().enumerate().map(term).sum()
}

/// The time at which 1/e of the plunge is left, equation 34, and its derivatives.
fn exact(eigenvalues: &[f64]) -> Time {
    // A tiny imaginary part in one argument gives the derivative by it, free of cancellation.
    const NUDGE: f64 = 1e-30;
    let at = |t: f64, nudged: usize| {
        let argument =
            |(k, &value): (usize, &f64)| Complex::new(value, if k == nudged { NUDGE * value } else { 0.0 });
        let arguments: Vec<_> = eigenvalues.iter().chain([&t]).enumerate().map(argument).collect();
        remainder(&arguments[..eigenvalues.len()], arguments[eigenvalues.len()])
    };
    let slope = |t: f64, k: usize| at(t, k).im / (NUDGE * eigenvalues.get(k).unwrap_or(&t));
    // The mean delay lies just past the inflection, from where Newton's method converges.
    let mut t: f64 = eigenvalues.iter().map(|lambda| -1.0 / lambda).sum();
    for _ in 0..8 {
        t -= (at(t, usize::MAX).re - (-1.0f64).exp()) / slope(t, eigenvalues.len());
    }
    Time {
        value: t,
        slopes: (0..eigenvalues.len()).map(|k| -slope(t, k) / slope(t, eigenvalues.len())).collect(),
    }
}

pub fn estimate(terms: Terms, parameters: &[Parameter], spread: &Spread) -> TimeConstant {
    let fitted = &parameters[terms.linear()..];
    let eigenvalues: Vec<f64> = fitted.iter().map(|p| p.value).collect();
    let std_error = |slopes: &[f64]| spread.std_error(&[&vec![0.0; terms.linear()], slopes].concat());
    let Time { value, slopes } = approximate(&eigenvalues);
    let exact = exact(&eigenvalues);
    // The original hands standard deviations to equation 36, which wants variances.
    let as_published: f64 = slopes.iter().zip(fitted).map(|(slope, p)| slope * slope * p.std_error).sum();
    TimeConstant {
        value,
        std_error: std_error(&slopes),
        std_error_as_published: as_published.sqrt(),
        exact: exact.value,
        exact_std_error: std_error(&exact.slopes),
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
        let Time { value: t, slopes } = exact(&[-1.0, -2.0, -3.0]);
        assert!((t - expected).abs() < 1e-14);
        // Doubling every eigenvalue halves the time, which fixes this sum of the derivatives.
        assert!((slopes[0] + 2.0 * slopes[1] + 3.0 * slopes[2] - expected).abs() < 1e-13);
    }
}
