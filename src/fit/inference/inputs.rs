//! What is needed, beside an iteration's ending, to judge it and give errors.

use super::noise::NoiseModel;
use crate::diagnostic::list;
use crate::report::{Fit, Method, Weighting};
use nalgebra::DMatrix;

pub struct CovarianceInputs<'a> {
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
    pub priors: PriorRows,
    pub noise: Option<&'a NoiseModel>,
}

/// The priors' part in an ending's triangle.
#[derive(Clone, Copy, Default)]
pub struct PriorRows {
    pub count: usize,
    pub squares: f64,
    /// The readings' scatter, if they were weighed against that.
    pub scatter: Option<f64>,
}

impl CovarianceInputs<'_> {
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
            priors: PriorRows::default(),
            noise: None,
        }
    }

    /// The error of a weighted reading.
    pub fn sigma(&self, fit: &Fit) -> f64 {
        match self.priors.scatter {
            _ if self.weighting == Weighting::Absolute => 1.0,
            Some(scatter) if fit.degrees_of_freedom > 0 => scatter,
            _ => fit.variance().sqrt(),
        }
    }

    /// Whether the errors that allow for correlation are to replace the usual ones.
    pub fn adopts_noise(&self) -> bool {
        self.noise.is_some_and(NoiseModel::is_adopted)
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
