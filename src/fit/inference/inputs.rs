//! What is needed, beside an iteration's ending, to judge it and give errors.

use crate::diagnostic::list;
use crate::report::{Method, Weighting};
use nalgebra::DMatrix;

pub struct CovarianceInputs {
    pub names: Vec<String>,
    pub observations: usize,
    pub weighting: Weighting,
    /// The relative error of the derivatives, and the length of the weighted observations.
    pub accuracy: f64,
    pub magnitude: f64,
    /// Unknowns that ended on a bound, which are treated as known.
    pub held: Vec<usize>,
    /// The second-order part of the Hessian, for the exact covariance.
    pub curvature: Option<DMatrix<f64>>,
    /// Whether the deck sets its own test of convergence, which is then not second-guessed.
    pub own_test: bool,
    pub method: Method,
}

impl CovarianceInputs {
    pub fn new(names: Vec<String>, observations: usize, magnitude: f64) -> Self {
        Self {
            names,
            observations,
            weighting: Weighting::Equal,
            accuracy: f64::EPSILON,
            magnitude,
            held: vec![],
            curvature: None,
            own_test: false,
            method: Method::Published,
        }
    }

    /// The unknowns that no bound holds.
    pub fn free(&self) -> Vec<usize> {
        (0..self.names.len()).filter(|j| !self.held.contains(j)).collect()
    }

    /// Unknowns in words, given their places among the free ones.
    pub fn name_free(&self, places: &[usize]) -> String {
        let free = self.free();
        list(places.iter().map(|&k| &self.names[free[k]])).unwrap_or("the unknowns".into())
    }
}
