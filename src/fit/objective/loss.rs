//! The robust losses, as SciPy defines them. Each is of a residual of `u` scales, and is u squared near zero.

use crate::report::Loss;

impl Loss {
    /// The scale, in standard deviations, at which it keeps 95% of the efficiency on normal noise.
    pub fn tuning(self) -> f64 {
        if self == Self::Huber { 1.345 } else { 2.385 }
    }

    pub fn value(self, u: f64) -> f64 {
        match self {
            Self::Huber if u.abs() <= 1.0 => u * u,
            Self::Huber => 2.0 * u.abs() - 1.0,
            Self::Cauchy => (u * u).ln_1p(),
        }
    }

    /// The robust weight: the influence function over u.
    pub fn weight(self, u: f64) -> f64 {
        if self == Self::Huber { 1.0 / u.abs().max(1.0) } else { 1.0 / (1.0 + u * u) }
    }

    /// The slope of the influence function.
    pub fn slope(self, u: f64) -> f64 {
        if self == Self::Huber { f64::from(u.abs() <= 1.0) } else { (1.0 - u * u) / (1.0 + u * u).powi(2) }
    }
}
