//! What was known of the unknowns beforehand, as more rows.

use super::experiments::Experiments;
use crate::fit::data::sample::{Observed, Sample};
use crate::fit::data::unknowns::Unknowns;
use crate::numeric::qr::Triangle;
use crate::report::Weighting;
use nalgebra::DMatrix;

/// Of one of the model's unknowns.
#[derive(Clone)]
pub struct Prior {
    pub unknown: usize,
    /// One for every experiment, or one for each.
    pub centres: Vec<f64>,
    pub sigma: f64,
}

#[derive(Clone, Default)]
pub struct Priors {
    pub all: Vec<Prior>,
    /// That of the weighted readings. A prior's sigma is a true one, so its row is weighted to have the same.
    pub scatter: f64,
    /// Whether that is a guess, to be replaced by the residuals' scatter.
    pub is_provisional: bool,
}

impl Priors {
    pub fn new(unknowns: &Unknowns, sample: &Sample) -> Self {
        let prior = |(unknown, sigma): (usize, &Option<f64>)| {
            Some(Prior { unknown, sigma: (*sigma)?, centres: vec![unknowns.start[unknown]] })
        };
        let all: Vec<Prior> = unknowns.prior_sigmas.iter().enumerate().filter_map(prior).collect();
        let is_provisional = !all.is_empty() && sample.weighting != Weighting::Absolute;
        let guess = || {
            let variation: f64 = sample.observed.iter().map(Observed::variation).sum();
            (0.01 * variation.sqrt()).max(1e-6 * sample.magnitude()) / (sample.observations() as f64).sqrt()
        };
        Self { all, scatter: if is_provisional { guess() } else { 1.0 }, is_provisional }
    }

    pub fn held_at(&self, scatter: f64) -> Self {
        Self { all: self.all.clone(), scatter, is_provisional: false }
    }

    /// One experiment's: its local unknowns' priors, and an equal part of each shared one's.
    pub fn of_experiment(&self, experiments: &Experiments, index: usize) -> Self {
        let part = |prior: &Prior| {
            let parts = if experiments.local.contains(&prior.unknown) { 1 } else { experiments.parts.len() };
            let centres = vec![prior.centres[index % prior.centres.len()]];
            Prior { unknown: prior.unknown, centres, sigma: prior.sigma * (parts as f64).sqrt() }
        };
        Self { all: self.all.iter().map(part).collect(), ..*self }
    }

    /// Adds the rows at `x`, in the model's unknowns.
    pub fn add_to(&self, triangle: &mut Triangle, x: &[f64]) {
        let mut rows = DMatrix::zeros(self.all.len(), x.len() + 1);
        for (row, Prior { unknown, centres, sigma }) in self.all.iter().enumerate() {
            rows[(row, *unknown)] = self.scatter / sigma;
            rows[(row, x.len())] = self.scatter / sigma * (centres[0] - x[*unknown]);
        }
        triangle.absorb(rows.as_mut_slice());
    }

    /// How many rows they are, among all the experiments.
    pub fn count(&self, experiments: Option<&Experiments>) -> usize {
        let copies = |prior: &Prior| {
            experiments.filter(|all| all.local.contains(&prior.unknown)).map_or(1, |all| all.parts.len())
        };
        self.all.iter().map(copies).sum()
    }
}
