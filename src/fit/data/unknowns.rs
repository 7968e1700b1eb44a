//! The unknowns of a fit, with their guesses and bounds.

use super::sample::Experiment;
use crate::fortran::model::Name;
use crate::numeric::least_squares::Settings;
use crate::numeric::qr::Triangle;

/// The unknowns in the order reported, an array's by its elements.
#[derive(Clone)]
pub struct Unknowns {
    pub names: Vec<Name>,
    /// With 1, or the nearest bound, where there is no guess.
    pub start: Vec<f64>,
    pub guesses: Vec<Option<f64>>,
    /// Whether EACH gives it a value of its own in each experiment.
    pub is_local: Vec<bool>,
    /// The names as the results show them.
    pub labels: Vec<String>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The sigma of each guess that was known beforehand.
    pub prior_sigmas: Vec<Option<f64>>,
}

impl Unknowns {
    /// Those of an engine that finds its own start.
    pub fn unbounded(labels: Vec<String>, start: Vec<f64>, is_local: Vec<bool>) -> Self {
        Self {
            names: labels.iter().map(|label| Name { variable: label.clone(), index: None }).collect(),
            guesses: start.iter().copied().map(Some).collect(),
            lower: vec![f64::NEG_INFINITY; start.len()],
            upper: vec![f64::INFINITY; start.len()],
            prior_sigmas: vec![None; start.len()],
            start,
            is_local,
            labels,
        }
    }

    /// Some of these unknowns, each by its index, and as often as it has an experiment's index beside it.
    pub fn repeated(&self, sources: &[(usize, Option<usize>)], experiments: &[Experiment]) -> Self {
        fn picked<T: Clone>(all: &[T], sources: &[(usize, Option<usize>)]) -> Vec<T> {
            sources.iter().map(|&(j, _)| all[j].clone()).collect()
        }
        let label = |&(j, experiment): &(usize, Option<usize>)| {
            experiment.map_or(self.labels[j].clone(), |index| experiments[index].copy_of(&self.labels[j]))
        };
        Self {
            names: picked(&self.names, sources),
            start: picked(&self.start, sources),
            guesses: picked(&self.guesses, sources),
            is_local: picked(&self.is_local, sources),
            labels: sources.iter().map(label).collect(),
            lower: picked(&self.lower, sources),
            upper: picked(&self.upper, sources),
            prior_sigmas: picked(&self.prior_sigmas, sources),
        }
    }

    pub fn settings(&self, most_iterations: usize) -> Settings {
        Settings {
            lower: self.lower.clone(),
            upper: self.upper.clone(),
            ..Settings::unbounded(self.names.len(), most_iterations)
        }
    }

    /// Each one that has a prior, with its distance from that in sigmas.
    pub fn prior_deviations(&self, x: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        (0..x.len()).filter_map(move |j| Some((j, (x[j] - self.start[j]) / self.prior_sigmas[j]?)))
    }

    /// Those that are on a bound.
    pub fn held(&self, x: &[f64]) -> Vec<usize> {
        (0..x.len()).filter(|&j| x[j] == self.lower[j] || x[j] == self.upper[j]).collect()
    }

    /// Those that no bound keeps from going downhill.
    pub fn free(&self, x: &[f64], triangle: &Triangle) -> Vec<usize> {
        let downhill = triangle.gradient();
        (0..x.len())
            .filter(|&j| {
                !(x[j] <= self.lower[j] && downhill[j] < 0.0 || x[j] >= self.upper[j] && downhill[j] > 0.0)
            })
            .collect()
    }

    /// `x` after a step in the `free` unknowns, kept within the bounds.
    pub fn moved(&self, x: &[f64], free: &[usize], step: &[f64]) -> Vec<f64> {
        let mut x = x.to_vec();
        free.iter().zip(step).for_each(|(&j, step)| x[j] = (x[j] + step).clamp(self.lower[j], self.upper[j]));
        x
    }
}
