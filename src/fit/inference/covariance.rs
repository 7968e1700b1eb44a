//! The uncertainty of the estimates, and its propagation to what is calculated from them.

use crate::fit::data::sample::Sample;
use crate::fit::data::subsample::Part;
use crate::report::Estimate;
use nalgebra::DMatrix;

/// A matrix G such that the covariance is G G'. Propagating errors through G avoids cancellation.
pub struct CovarianceFactor(pub DMatrix<f64>);

impl CovarianceFactor {
    /// The standard error of a quantity with these derivatives.
    pub fn std_error(&self, gradient: &[f64]) -> f64 {
        let involved = || gradient.iter().enumerate().filter(|(_, slope)| **slope != 0.0);
        // An unknown on its bound adds nothing, even where the slope is infinite.
        let part = |slope: f64, covariance: f64| if covariance == 0.0 { 0.0 } else { slope * covariance };
        let along = |k: usize| involved().map(|(j, &slope)| part(slope, self.0[(j, k)])).sum::<f64>();
        (0..self.0.ncols()).map(|k| along(k).powi(2)).fold(0.0, |sum, square| sum + square).sqrt()
    }

    /// A value that cannot be calculated has no error.
    pub fn estimate(&self, value: f64, gradient: &[f64]) -> Estimate {
        Estimate { value, std_error: if value.is_finite() { self.std_error(gradient) } else { f64::NAN } }
    }

    pub fn covariance(&self) -> Vec<Vec<f64>> {
        (&self.0 * self.0.transpose()).row_iter().map(|row| row.iter().copied().collect()).collect()
    }
}

/// The model's unknowns as one experiment has them, or as a fit with no experiments does.
pub struct View {
    pub x: Vec<f64>,
    pub covariance: CovarianceFactor,
    pub part: Option<Part>,
}

impl View {
    pub fn sample<'a>(&'a self, whole: &'a Sample) -> &'a Sample {
        self.part.as_ref().map_or(whole, |part| &part.sample)
    }

    pub fn labelled(&self, name: &str) -> String {
        self.part.as_ref().map_or(name.into(), |part| part.sample.experiments[0].copy_of(name))
    }
}
