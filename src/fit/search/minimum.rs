//! The end of a descent on all the readings, with what is needed to judge it.

use crate::fit::diagnostics::residuals::ResidualDiagnostics;
use crate::fit::model::Wanted;
use crate::fit::objective::Objective;
use crate::numeric::least_squares::{Analysis, Problem, Settings, Stop, Summary};
use nalgebra::DMatrix;

pub struct Minimum {
    pub summary: Summary,
    /// Each quantity's value at every row.
    pub calculated: Vec<Vec<f64>>,
    /// The second-order part of the Hessian, if the model has one there.
    pub curvature: Option<DMatrix<f64>>,
    pub diagnostics: ResidualDiagnostics,
    pub freedom: usize,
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
    pub fn reach(objective: &mut Objective, start: &[f64], settings: &Settings) -> Option<Self> {
        let summary = objective.minimise(start, settings)?;
        let x = &summary.x;
        let (held, free): (Vec<usize>, Vec<usize>) =
            (0..summary.triangle.unknowns()).partition(|&j| settings.holds(x, j));
        let analysis = Analysis::new(&summary.triangle.select(&free), objective.accuracy());
        let has_curvature = summary.stop != Stop::Corner && objective.eliminated().is_none();
        let curvature = has_curvature.then(|| curvature(objective, x, &held)).flatten();
        let is_saddle = curvature
            .as_ref()
            .is_some_and(|all| !analysis.is_minimum(&all.select_rows(&free).select_columns(&free)));
        let calculated = objective.calculate(x, Wanted::Values).ok()?;
        let variances = analysis.covariance().diagonal();
        Some(Self {
            diagnostics: ResidualDiagnostics::new(objective, &calculated, &summary),
            freedom: objective.sample.observations().saturating_sub(x.len()),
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

    pub fn variance(&self) -> f64 {
        self.squares() / self.freedom.max(1) as f64
    }

    /// Whether two unknowns or more have errors above this `share` of their values. One may just be near zero.
    pub fn is_vague(&self, share: f64) -> bool {
        self.looseness.iter().filter(|&&looseness| looseness * self.variance().sqrt() > share).count() >= 2
    }
}
