//! The search for the least sum of squares beyond the nearest minimum: short descents from seeded draws, with
//! the linear unknowns projected out. Its results depend neither on the clock nor on the number of threads.

mod aliases;
mod draws;
mod symmetry;

pub use aliases::lattice_steps;
pub use draws::{DataScales, Role};

use super::least_squares::projection::Projection;
use super::least_squares::{self, Metric, Problem, Settings};
use draws::Draws;
use rayon::prelude::*;

/// Starts that are tried side by side.
const ROUND: usize = 8;
const MOST_ITERATIONS: usize = 60;
/// How near a trial must come to its minimum, as a share of the residuals.
const TOLERANCE: f64 = 1e-4;

/// Makes a problem afresh for each trial.
pub trait ProblemFactory: Sync {
    fn make(&self) -> Box<dyn Problem + '_>;
}

/// What is searched.
pub struct SearchSpace<'a> {
    pub problem: &'a dyn ProblemFactory,
    pub settings: &'a Settings,
    pub roles: &'a [Role],
    /// The user's starting values.
    pub guesses: &'a [Option<f64>],
    pub data_scales: &'a DataScales,
}

/// When to give up.
#[derive(Clone, Copy)]
pub struct Budget {
    /// Starts without a gain, for each unknown that is not linear.
    pub patience: usize,
    /// Descents that must end in the best minimum for it to be believed at once.
    pub agreement: usize,
    /// In the units of [`Problem::work`].
    pub work: usize,
}

/// Where one or more descents ended with the same sum of squares.
#[derive(Clone)]
pub struct LocalMinimum {
    pub x: Vec<f64>,
    pub squares: f64,
    /// Whether a descent converged there with every unknown determined.
    pub is_sound: bool,
    /// Whether it is the one that was known before the search.
    pub is_known: bool,
    pub descents: usize,
}

#[derive(Default)]
pub struct Findings {
    /// The lowest first.
    pub minima: Vec<LocalMinimum>,
    pub starts: usize,
    work: usize,
}

/// Whether two sums of squares are the same, but for rounding and a trial's tolerance.
pub fn are_level(a: f64, b: f64, problem: &dyn Problem) -> bool {
    let rounding = 100.0 * problem.accuracy() * problem.magnitude();
    (a.sqrt() - b.sqrt()).abs() <= 1e-6 * a.min(b).sqrt() + rounding
}

struct Trial {
    minimum: Option<LocalMinimum>,
    work: usize,
}

impl Findings {
    /// The lowest sound minimum, or else the lowest.
    fn best(&self) -> Option<&LocalMinimum> {
        self.minima.iter().find(|minimum| minimum.is_sound).or(self.minima.first())
    }

    /// Gives whether the best is now clearly lower.
    fn add(&mut self, trial: Trial, problem: &dyn Problem) -> bool {
        self.starts += 1;
        self.work += trial.work;
        let Some(new) = trial.minimum else { return false };
        if let Some(old) = self.minima.iter_mut().find(|old| are_level(old.squares, new.squares, problem)) {
            old.descents += 1;
            if new.is_sound && !old.is_sound {
                *old = LocalMinimum { is_known: old.is_known, descents: old.descents, ..new };
            }
            return false;
        }
        let is_gain = self
            .best()
            .is_some_and(|best| new.squares < 0.999 * best.squares && new.is_sound >= best.is_sound);
        let place = self.minima.partition_point(|minimum| minimum.squares < new.squares);
        self.minima.insert(place, new);
        is_gain
    }
}

impl SearchSpace<'_> {
    /// The unknowns that are not projected out.
    fn searched(&self) -> Vec<usize> {
        (0..self.roles.len()).filter(|&j| self.roles[j] != Role::Linear).collect()
    }

    fn projection(&self, allowance: usize) -> Projection<'_> {
        let mut projection =
            Projection::new(self.problem.make(), self.settings, |j| self.roles[j] == Role::Linear);
        projection.allowance = allowance;
        projection
    }

    /// The user's start, with a likely value where there is no guess.
    fn home(&self) -> Vec<f64> {
        let value = |j: usize| self.guesses[j].unwrap_or_else(|| self.roles[j].likely());
        (0..self.roles.len())
            .map(|j| value(j).clamp(self.settings.lower[j], self.settings.upper[j]))
            .collect()
    }

    /// Looks beyond the `known` end of a descent. A gain shows that there are several minima, and raises the
    /// `budget` to `renewed`. Some unknown must not be linear.
    pub fn search(&self, known: Option<&[f64]>, mut budget: Budget, renewed: Budget) -> Findings {
        let judge = self.problem.make();
        let mut findings = Findings::default();
        if let Some(known) = known {
            let trial = self.trial(budget, Metric::Columns, |_| known.to_vec());
            let minimum = trial.minimum.map(|minimum| LocalMinimum { is_known: true, ..minimum });
            findings.add(Trial { minimum, ..trial }, &*judge);
        }
        if findings.add(self.trial(budget, Metric::Columns, |_| self.home()), &*judge) {
            budget = renewed;
        }
        let mut last_gain = findings.starts;
        let searched = self.searched().len().min(12);
        while findings.work < budget.work
            && findings.best().is_none_or(|best| !best.is_sound || best.descents < budget.agreement)
            && findings.starts < (last_gain + budget.patience * searched).min(5 * budget.patience * searched)
        {
            for trial in self.round(&findings, budget) {
                if findings.add(trial, &*judge) {
                    last_gain = findings.starts;
                    budget = renewed;
                }
            }
        }
        findings
    }

    fn round(&self, findings: &Findings, budget: Budget) -> Vec<Trial> {
        let trial = |number: usize| {
            let metric = if number % 3 == 2 { Metric::Relative } else { Metric::Columns };
            self.trial(budget, metric, |projection| Draws::new(self, number).start(projection, findings))
        };
        // A glance is over sooner than threads start.
        match budget.agreement < ROUND {
            true => vec![trial(findings.starts)],
            false => (findings.starts..findings.starts + ROUND).into_par_iter().map(trial).collect(),
        }
    }

    fn trial(&self, budget: Budget, metric: Metric, start: impl Fn(&mut Projection) -> Vec<f64>) -> Trial {
        let mut projection = self.projection(budget.work / 4);
        let start = start(&mut projection);
        let minimum = self.descend(&mut projection, &start, metric, TOLERANCE);
        Trial { minimum, work: projection.work() }
    }

    fn descend(
        &self,
        projection: &mut Projection,
        x: &[f64],
        metric: Metric,
        tolerance: f64,
    ) -> Option<LocalMinimum> {
        let searched = self.searched();
        let part = |all: &[f64]| searched.iter().map(|&j| all[j]).collect::<Vec<f64>>();
        let settings =
            Settings { tolerance, most_iterations: MOST_ITERATIONS, ..self.settings.select(&searched) };
        let summary = least_squares::descend(projection, &part(x), &settings, metric)?;
        let completed = projection.point(&summary.x)?;
        Some(LocalMinimum {
            is_sound: summary.is_sound() && completed.is_determined,
            squares: summary.triangle.sum_of_squares(),
            x: completed.x.clone(),
            is_known: false,
            descents: 1,
        })
    }

    /// The bottom of a minimum, as whichever of its symmetric images and aliases is nearest the user's start. After it come the
    /// aliases that fit a little better or worse, as they do where the steps are not quite even.
    pub fn settle(&self, minimum: &LocalMinimum, budget: Budget) -> Vec<Vec<f64>> {
        let mut projection = self.projection(budget.work);
        let mut bottom =
            self.descend(&mut projection, &minimum.x, Metric::Columns, 1e-7).unwrap_or(minimum.clone());
        let mut rivals = Vec::new();
        for j in self.searched() {
            let Some(alias) = self.alias(&mut projection, &bottom, j) else { continue };
            let is_level = are_level(alias.squares, bottom.squares, &projection);
            if is_level || alias.squares < bottom.squares {
                bottom = alias;
            } else {
                rivals.push(alias);
            }
        }
        [bottom]
            .iter()
            .chain(&rivals)
            .map(|minimum| symmetry::nearest(self, &mut projection, minimum))
            .collect()
    }

    /// The minimum in which unknown j has the alias of its frequency that is nearest the start.
    fn alias(&self, projection: &mut Projection, minimum: &LocalMinimum, j: usize) -> Option<LocalMinimum> {
        let starts = aliases::starts(self, &minimum.x, j).into_iter().filter(|x| self.settings.allows(x));
        let best = starts
            .filter_map(|x| projection.complete(&x, 1e-2))
            .min_by(|a, b| a.triangle.sum_of_squares().total_cmp(&b.triangle.sum_of_squares()))?;
        self.descend(projection, &best.x, Metric::Columns, 1e-7).filter(|alias| alias.is_sound)
    }
}
