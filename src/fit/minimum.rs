//! The end of a descent on all the readings, with what is needed to judge it.

use super::Model;
use super::misfit::Misfit;
use crate::deck::binding::unknowns::Unknowns;
use crate::deck::select::sample::Sample;
use crate::numeric::least_squares::{self, Analysis, Problem, Settings, Stop, Summary};
use nalgebra::{DMatrix, DVector};

pub struct Minimum {
    pub summary: Summary,
    /// Each quantity's value at every row.
    pub calculated: Vec<Vec<f64>>,
    /// The second-order part of the Hessian, if the model has one there.
    pub curvature: Option<DMatrix<f64>>,
    pub misfit: Misfit,
    /// Whether it converged, determines every unknown and is no saddle.
    pub is_sound: bool,
    /// Each free unknown's error over its value, if the readings' error were 1.
    looseness: Vec<f64>,
}

/// The second-order part of the Hessian in the unknowns that are not `held`, if it is finite.
pub fn curvature(problem: &mut dyn Problem, x: &[f64], held: &[usize]) -> Option<DMatrix<f64>> {
    let is_held = |j: usize, k: usize| held.contains(&j) || held.contains(&k);
    let all = problem.curvature(x)?.map_with_location(|j, k, entry| if is_held(j, k) { 0.0 } else { entry });
    all.iter().all(|entry| entry.is_finite()).then_some(all)
}

impl Minimum {
    /// Nothing if the model cannot be evaluated at `start`.
    pub fn reach(
        model: &mut impl Model,
        start: &[f64],
        settings: &Settings,
        sample: &Sample,
        unknowns: &Unknowns,
    ) -> Option<Self> {
        let summary = least_squares::solve(model, start, settings)?;
        let x = &summary.x;
        let held = unknowns.held(x);
        let free: Vec<usize> = (0..x.len()).filter(|j| !held.contains(j)).collect();
        let system = summary.triangle.select(&free, &DVector::repeat(x.len(), 1.0));
        let analysis = Analysis::new(&system, model.accuracy());
        let curvature = curvature(model, x, &held).filter(|_| summary.stop != Stop::Corner);
        let is_saddle = curvature
            .as_ref()
            .is_some_and(|all| !analysis.is_minimum(&all.select_rows(&free).select_columns(&free)));
        let calculated = model.values(x).ok()?;
        let variances = analysis.covariance().diagonal();
        Some(Self {
            misfit: Misfit::new(sample, &calculated, x.len(), summary.triangle.sum_of_squares()),
            is_sound: summary.is_sound() && !is_saddle,
            looseness: free
                .iter()
                .zip(&variances)
                .map(|(&j, variance)| variance.sqrt() / x[j].abs())
                .collect(),
            calculated,
            curvature,
            summary,
        })
    }

    pub fn squares(&self) -> f64 {
        self.summary.triangle.sum_of_squares()
    }

    /// Whether two unknowns or more have errors above this `share` of their values. One may just be near zero.
    pub fn is_vague(&self, freedom: usize, share: f64) -> bool {
        let sigma = (self.squares() / freedom.max(1) as f64).sqrt();
        self.looseness.iter().filter(|&&looseness| looseness * sigma > share).count() >= 2
    }
}
