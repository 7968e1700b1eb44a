//! The derivatives of the logarithm of the gamma function.

use std::f64::consts::PI;

pub use statrs::function::gamma::digamma;

/// By reflection and recurrence up to 20, where the asymptotic series is good to the last digit.
pub fn trigamma(x: f64) -> f64 {
    if x <= 0.0 {
        return (PI / (PI * x).sin()).powi(2) - trigamma(1.0 - x);
    }
    if x < 20.0 {
        return trigamma(x + 1.0) + 1.0 / (x * x);
    }
    let bernoulli = [5.0 / 66.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 1.0 / 6.0];
    let series = bernoulli.iter().fold(0.0, |sum, b| (sum + b) / (x * x));
    (1.0 + 0.5 / x + series) / x
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trigamma_has_its_closed_forms() {
        for (x, value) in [(1.0, PI * PI / 6.0), (0.5, PI * PI / 2.0), (-0.5, PI * PI / 2.0 + 4.0)] {
            assert!((trigamma(x) - value).abs() < 1e-14, "{x}");
        }
    }
}
