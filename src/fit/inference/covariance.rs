//! The uncertainty of the estimates, and its propagation to what is calculated from them.

use crate::fit::data::sample::Sample;
use crate::fit::data::subsample::Part;
use crate::numeric::vector::length;
use crate::report::Estimate;
use nalgebra::DMatrix;

/// Matrices G such that a covariance is G G'. Propagating errors through G avoids cancellation.
pub struct CovarianceFactor {
    pub usual: DMatrix<f64>,
    /// The one that allows for serial correlation, if there are two.
    pub correlated: Option<DMatrix<f64>>,
}

/// The standard error of a quantity with these derivatives.
fn std_error(factor: &DMatrix<f64>, gradient: &[f64]) -> f64 {
    let involved = || gradient.iter().enumerate().filter(|(_, slope)| **slope != 0.0);
    // An unknown on its bound adds nothing, even where the slope is infinite.
    let part = |slope: f64, entry: f64| if entry == 0.0 { 0.0 } else { slope * entry };
    let along = |k: usize| involved().map(|(j, &slope)| part(slope, factor[(j, k)])).sum::<f64>();
    (0..factor.ncols()).map(|k| along(k).powi(2)).fold(0.0, |sum, square| sum + square).sqrt()
}

impl CovarianceFactor {
    fn with_errors(&self, value: f64, error: impl Fn(&DMatrix<f64>) -> f64) -> Estimate {
        Estimate {
            value,
            std_error: error(&self.usual),
            std_error_correlated: self.correlated.as_ref().map(error),
        }
    }

    /// Of a quantity with these derivatives. A value that cannot be calculated has no error.
    pub fn estimate(&self, value: f64, gradient: &[f64]) -> Estimate {
        self.with_errors(
            value,
            |factor| if value.is_finite() { std_error(factor, gradient) } else { f64::NAN },
        )
    }

    /// Of unknown j. One that a bound holds has no error.
    pub fn of_unknown(&self, j: usize, value: f64, is_held: bool) -> Estimate {
        self.with_errors(
            value,
            |factor| if is_held { f64::NAN } else { length(factor.row(j).transpose().as_slice()) },
        )
    }

    /// Of these unknowns alone.
    pub fn select(&self, unknowns: &[usize]) -> Self {
        let rows = |factor: &DMatrix<f64>| factor.select_rows(unknowns);
        Self { usual: rows(&self.usual), correlated: self.correlated.as_ref().map(rows) }
    }

    /// The usual covariance; or the other, if there is one and it `is_adopted`.
    pub fn covariance(&self, is_adopted: bool) -> Vec<Vec<f64>> {
        let factor = self.correlated.as_ref().filter(|_| is_adopted).unwrap_or(&self.usual);
        (factor * factor.transpose()).row_iter().map(|row| row.iter().copied().collect()).collect()
    }

    /// Leaves only the one that allows for correlation.
    pub fn adopt_correlated(&mut self) {
        self.correlated.take().into_iter().for_each(|factor| self.usual = factor);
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
