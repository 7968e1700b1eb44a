//! Special functions, and those of their derivatives that no crate gives.

use super::guarded;
use std::f64::consts::{FRAC_2_SQRT_PI, PI};

pub use guarded::{digamma, faddeeva, lambert};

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

/// The derivative of this `order` of exp(x^2) erfc(x). For a large x the recurrence cancels, and the
/// asymptotic series is differentiated instead.
pub fn erfcx(x: f64, order: i32) -> f64 {
    match order {
        0 => guarded::erfcx(x),
        _ if x >= 7.0 => {
            let mut term = FRAC_2_SQRT_PI / 2.0 * x.powi(-1 - order);
            let mut sum = 0.0;
            for power in (1..70).step_by(2) {
                sum += term * (power..power + order).map(|factor| -f64::from(factor)).product::<f64>();
                term *= -f64::from(power) / (2.0 * x * x);
            }
            sum
        }
        1 => 2.0 * x * erfcx(x, 0) - FRAC_2_SQRT_PI,
        _ => 2.0 * x * erfcx(x, order - 1) + 2.0 * f64::from(order - 1) * erfcx(x, order - 2),
    }
}

/// The modified Bessel function of the first kind, by its series, whose terms are all of one sign.
pub fn bessel_i(x: f64, order: i32) -> f64 {
    let order = order.abs();
    let mut term: f64 = (1..=order).map(|k| x / 2.0 / f64::from(k)).product();
    let mut sum = term;
    let mut k = 0.0;
    while term.abs() > 1e-17 * sum.abs() {
        k += 1.0;
        term *= x * x / (4.0 * k * (k + f64::from(order)));
        sum += term;
    }
    if x.is_nan() { x } else { sum }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values are mpmath's.
    #[test]
    fn the_others_match_an_independent_library() {
        let pairs = [
            (erfcx(1.5, 2), 1.52302079710955e-01),
            (erfcx(7.0, 1), -1.11784064873715e-02),
            (erfcx(1e4, 2), 1.12837913324414e-12),
            (bessel_i(-3.0, 1), -3.95337021740261e+00),
            (bessel_i(300.0, 0), 4.47584736793505e+128),
            (lambert(10.0), 1.74552800274070e+00),
            (faddeeva(1.5, 0.25).re, 1.65774096755502e-01),
        ];
        for (index, (found, expected)) in pairs.into_iter().enumerate() {
            assert!((found / expected - 1.0_f64).abs() < 1e-12, "{index}: {found}");
        }
    }

    #[test]
    fn trigamma_has_its_closed_forms() {
        for (x, value) in [(1.0, PI * PI / 6.0), (0.5, PI * PI / 2.0), (-0.5, PI * PI / 2.0 + 4.0)] {
            assert!((trigamma(x) - value).abs() < 1e-14, "{x}");
        }
    }
}
