//! Minimises an objective. With many experiments the descent is in the shared unknowns alone, and at each of its points
//! every experiment's local ones are fitted and eliminated, so that the cost grows as the number of experiments.

use super::Objective;
use super::experiments::Experiments;
use crate::fit::data::sample::pick;
use crate::numeric::least_squares::{self, Problem, Settings, Summary};
use crate::numeric::qr::Triangle;
use rayon::prelude::*;

/// With more unknowns than this, the local ones are eliminated.
const MOST_TOGETHER: usize = 100;
/// The robust weights make a descent converge linearly, so its last digits would be dear.
const ROBUST_TOLERANCE: f64 = 1e-9;

pub struct Elimination<'a> {
    objective: &'a Objective<'a>,
    experiments: &'a Experiments,
    settings: &'a Settings,
    /// All the unknowns at the best point so far, with the sum and each experiment's fit there.
    x: Vec<f64>,
    least: f64,
    pub fits: Vec<Summary>,
}

impl<'a> Elimination<'a> {
    pub fn new(
        objective: &'a Objective,
        experiments: &'a Experiments,
        x: &[f64],
        settings: &'a Settings,
    ) -> Self {
        Self { objective, experiments, settings, x: x.to_vec(), least: f64::INFINITY, fits: Vec::new() }
    }

    /// One experiment's fit with the shared unknowns held, and its system in those.
    fn fit(&self, index: usize, shared: &[f64]) -> Option<(Summary, Triangle)> {
        let places = self.experiments.places(index);
        let mut settings = Settings { tolerance: 1e-8, ..self.settings.select(&places) };
        let mut start = pick(&self.x, &places);
        for (&j, &value) in self.experiments.shared.iter().zip(shared) {
            [settings.lower[j], settings.upper[j], start[j]] = [value; 3];
        }
        let fit = least_squares::solve(&mut self.objective.part(self.experiments, index), &start, &settings)?;
        let free: Vec<usize> =
            self.experiments.local.iter().copied().filter(|&j| !settings.holds(&fit.x, j)).collect();
        let reduced =
            fit.triangle.select(&[&free[..], &self.experiments.shared].concat()).without_first(free.len());
        Some((fit, reduced))
    }
}

impl Problem for Elimination<'_> {
    fn linearise(&mut self, shared: &[f64]) -> Option<Triangle> {
        let each = (0..self.experiments.parts.len()).into_par_iter().map(|index| self.fit(index, shared));
        let (fits, reduced): (Vec<Summary>, Vec<Triangle>) =
            each.collect::<Option<Vec<_>>>()?.into_iter().unzip();
        let mut whole = Triangle::new(shared.len());
        reduced.into_iter().for_each(|part| whole.merge(part));
        if whole.sum_of_squares() < self.least {
            self.least = whole.sum_of_squares();
            for (index, fit) in fits.iter().enumerate() {
                self.experiments
                    .places(index)
                    .into_iter()
                    .zip(&fit.x)
                    .for_each(|(place, &value)| self.x[place] = value);
            }
            self.fits = fits;
        }
        whole.finite()
    }

    fn magnitude(&self) -> f64 {
        self.objective.magnitude()
    }

    /// The inner descents' ends are rounded too.
    fn accuracy(&self) -> f64 {
        self.objective.accuracy().max(100.0 * f64::EPSILON)
    }
}

impl Objective<'_> {
    /// Its experiments, if they are so many that their local unknowns are eliminated.
    pub fn eliminated(&self) -> Option<&Experiments> {
        self.experiments
            .as_deref()
            .filter(|all| all.shared.len() + all.local.len() * all.parts.len() > MOST_TOGETHER)
    }

    /// The nearest minimum, or nothing if `start` cannot be evaluated. Under elimination the summary's triangle and
    /// history are of the shared unknowns, which come first.
    pub fn minimise(&mut self, start: &[f64], settings: &Settings) -> Option<Summary> {
        let tolerance = settings.tolerance.max(if self.is_quadratic() { 0.0 } else { ROBUST_TOLERANCE });
        let settings = &Settings { tolerance, ..settings.clone() };
        let Some(experiments) = self.eliminated() else { return least_squares::solve(self, start, settings) };
        let shared: Vec<usize> = (0..experiments.shared.len()).collect();
        let mut elimination = Elimination::new(self, experiments, start, settings);
        let summary =
            least_squares::solve(&mut elimination, &start[..shared.len()], &settings.select(&shared))?;
        // Rounding may have left another point's sum lower.
        elimination.least = f64::INFINITY;
        elimination.linearise(&summary.x);
        Some(Summary { x: elimination.x, ..summary })
    }
}
