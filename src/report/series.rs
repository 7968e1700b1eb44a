//! Readings beside their calculated values.

use serde::Serialize;

/// A calculated value and its standard error.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Estimate {
    pub value: f64,
    pub std_error: f64,
    /// The error that allows for serial correlation, where the residuals show some.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub std_error_correlated: Option<f64>,
}

impl Estimate {
    pub const NONE: Self = Self { value: f64::NAN, std_error: f64::NAN, std_error_correlated: None };

    /// That of a function with this `value`, whose slope is of this size.
    pub fn mapped(self, value: f64, slope: f64) -> Self {
        Self {
            value,
            std_error: slope * self.std_error,
            std_error_correlated: self.std_error_correlated.map(|error| slope * error),
        }
    }

    pub fn exp(self) -> Self {
        self.mapped(self.value.exp(), self.value.exp())
    }

    /// The error that allows for correlation, if it is the larger.
    pub fn wider_error(self) -> Option<f64> {
        self.std_error_correlated.filter(|&error| error > self.std_error)
    }
}

/// The readings of one observed quantity, in order of x.
#[derive(Clone, Debug, Default)]
pub struct Series {
    pub name: String,
    pub x_name: String,
    /// Each reading's card or record number.
    pub rows: Vec<u32>,
    pub x: Vec<f64>,
    pub observed: Vec<f64>,
    pub calculated: Vec<f64>,
    /// One over each reading's sigma, and the sigma of its x. Empty where none is given.
    pub weights: Vec<f64>,
    pub x_sigmas: Vec<f64>,
    /// The experiment that it is of; or each reading's, where it holds them all.
    pub experiment: Option<Label>,
    pub membership: Vec<u32>,
    /// The fit and its standard error at close points, where a picture is wanted.
    pub curve: Vec<CurvePoint>,
    /// Whether the fit depends on more than x, so that the points of `curve` are not to be joined.
    pub scattered: bool,
}

/// An experiment's place among them all, and its name.
#[derive(Clone, Debug)]
pub struct Label {
    pub index: usize,
    pub label: String,
}

impl Series {
    /// Its name without its experiment's.
    pub fn quantity(&self) -> &str {
        let suffix = self.experiment.as_ref().map_or(String::new(), |run| format!("({})", run.label));
        self.name.strip_suffix(&suffix).unwrap_or(&self.name)
    }

    pub fn residuals(&self) -> Vec<f64> {
        self.observed
            .iter()
            .zip(&self.calculated)
            .map(|(observed, calculated)| observed - calculated)
            .collect()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct CurvePoint {
    pub x: f64,
    pub y: Estimate,
}
