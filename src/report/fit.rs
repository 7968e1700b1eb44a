//! What a fit gives: estimates, errors and the figures that judge it.

use super::series::{Estimate, Series};
use crate::numeric::least_squares::Iterate;
use crate::numeric::statistics::{NORMAL_95, student_95};
use serde::Serialize;

#[derive(Debug, Default, Serialize)]
pub struct Fit {
    pub iterations: usize,
    /// Why the iteration stopped, with the value beside its threshold.
    pub stopped: String,
    pub observations: usize,
    pub degrees_of_freedom: usize,
    pub sum_of_squares: f64,
    pub parameters: Vec<Parameter>,
    /// Of the first parameters, which are all but for those of very many experiments.
    pub covariance: Vec<Vec<f64>>,
    pub predictions: Vec<Prediction>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub search: Option<Search>,
    pub derived: Vec<Quantity>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub fitted: Vec<Fitted>,
    /// CHLOE's, for each series.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rms: Vec<NamedValue>,
    /// Each observed name's sigma, or the factor on its given ones, where they are fitted.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sigmas: Vec<NamedValue>,
    pub log_likelihood: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub correlated_noise: Option<CorrelatedNoise>,
    #[serde(flatten)]
    pub goodness: Option<Goodness>,
    /// Nothing if they were not sought.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outliers: Option<Vec<Outlier>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub robust: Option<Robust>,
    /// How the parameters' intervals were found.
    pub intervals: Intervals,
    /// What the listing says of how the readings were weighed.
    #[serde(skip)]
    pub remarks: Vec<&'static str>,
    #[serde(skip)]
    pub weighting: Weighting,
    /// The start, then each iteration. The unknowns are left out where they are not the parameters.
    #[serde(skip)]
    pub history: Vec<Iterate>,
    #[serde(skip)]
    pub series: Vec<Series>,
}

/// How the errors that allow for serial correlation stand to the usual ones.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct CorrelatedNoise {
    /// The largest ratio among the parameters.
    pub factor: f64,
    /// Of those errors, for Student's t.
    pub degrees_of_freedom: usize,
    pub record_too_short: bool,
    /// Whether they have replaced the usual ones.
    pub adopted: bool,
}

/// The search that found the answer, where the start does not lead to it.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Search {
    pub starts: usize,
    /// The sum of squares at the end of the descent from the user's start, if there was one.
    pub start_leads_to: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Goodness {
    pub r_squared: f64,
    pub aic: f64,
    pub bic: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chi_square_probability: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Outlier {
    pub name: String,
    pub row: u32,
    pub x: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Loss {
    Huber,
    Cauchy,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Robust {
    pub loss: Loss,
    pub scale: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Intervals {
    /// So many standard errors to either side.
    #[default]
    Usual,
    Profile,
    Bootstrap,
}

/// Something that is calculated from the estimates.
#[derive(Clone, Debug, Serialize)]
pub struct Quantity {
    pub name: String,
    #[serde(flatten)]
    pub estimate: Estimate,
}

/// A quantity's calculated value at every row, in the table's order.
#[derive(Clone, Debug, Serialize)]
pub struct Fitted {
    pub name: String,
    #[serde(skip)]
    pub rows: Vec<u32>,
    pub x: Vec<f64>,
    pub value: Vec<f64>,
    pub std_error: Vec<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub std_error_correlated: Vec<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct NamedValue {
    pub name: String,
    pub value: f64,
}

impl Fit {
    pub fn give_usual_intervals(&mut self) {
        let factor = self.interval_factor();
        for parameter in &mut self.parameters {
            parameter.interval = around(parameter.value, factor * parameter.std_error);
        }
    }

    pub fn variance(&self) -> f64 {
        if self.degrees_of_freedom == 0 {
            f64::NAN
        } else {
            self.sum_of_squares / self.degrees_of_freedom as f64
        }
    }

    /// Half the width of a 95% interval, in standard errors.
    pub fn interval_factor(&self) -> f64 {
        match self.correlated_noise {
            Some(noise) if noise.adopted => self.correlated_interval_factor(),
            _ if self.weighting == Weighting::Absolute => NORMAL_95,
            _ => student_95(self.degrees_of_freedom),
        }
    }

    /// The same for the errors that allow for correlation.
    pub fn correlated_interval_factor(&self) -> f64 {
        self.correlated_noise.map_or(f64::NAN, |noise| student_95(noise.degrees_of_freedom))
    }

    /// The larger of an estimate's errors, and half the width of its 95% interval.
    pub fn quoted(&self, estimate: Estimate) -> [f64; 2] {
        match estimate.wider_error() {
            Some(error) => [error, self.correlated_interval_factor() * error],
            None => [estimate.std_error, self.interval_factor() * estimate.std_error],
        }
    }

    /// Whether it has two kinds of error, side by side.
    pub fn has_second_errors(&self) -> bool {
        self.correlated_noise.is_some_and(|noise| !noise.adopted)
    }
}

pub fn around(value: f64, half_width: f64) -> [f64; 2] {
    [value - half_width, value + half_width]
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Weighting {
    #[default]
    Equal,
    /// Sigmas give only the weights, and the errors are scaled by the scatter.
    Relative,
    Absolute,
}

#[derive(Clone, Debug, Serialize)]
pub struct Parameter {
    pub name: String,
    pub value: f64,
    pub std_error: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub std_error_linearised: Option<f64>,
    /// At 95%. An end that does not exist is NaN.
    pub interval: [f64; 2],
    #[serde(skip_serializing_if = "Option::is_none")]
    pub std_error_correlated: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval_correlated: Option<[f64; 2]>,
}

impl Parameter {
    /// With no intervals yet.
    pub fn new(name: String, estimate: Estimate, std_error_linearised: Option<f64>) -> Self {
        let Estimate { value, std_error, std_error_correlated } = estimate;
        let interval = [f64::NAN; 2];
        Self {
            name,
            value,
            std_error,
            std_error_linearised,
            interval,
            std_error_correlated,
            interval_correlated: None,
        }
    }

    pub fn estimate(&self) -> Estimate {
        Estimate {
            value: self.value,
            std_error: self.std_error,
            std_error_correlated: self.std_error_correlated,
        }
    }

    /// The interval that goes with the larger of its errors.
    pub fn quoted_interval(&self) -> [f64; 2] {
        self.estimate().wider_error().and(self.interval_correlated).unwrap_or(self.interval)
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Prediction {
    pub name: String,
    /// The inputs, in words.
    pub at: String,
    #[serde(flatten)]
    pub estimate: Estimate,
}
