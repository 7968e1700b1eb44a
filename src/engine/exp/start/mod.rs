//! Finds the eigenvalues with no starting values, by variable projection: the coefficients are solved for at every
//! point. Terms are added one at a time, each from the best places on a grid of rates, on a condensed record.

mod kernel;
mod scan;

use super::model::Terms;
use super::sum::Sum;
use crate::fit::Objective;
use crate::fit::data::sample::Sample;
use crate::numeric::least_squares::projection::Projection;
use crate::numeric::least_squares::{self, Settings, Summary};
use crate::process::deadline::Deadline;
use kernel::Kernel;

/// The slowest term decays by this much over the record, and the fastest by e to this power in the first step.
const SLOWEST: f64 = 1e-3;
const FASTEST: f64 = 12.0;

/// How widely to look.
#[derive(Clone, Copy)]
struct Breadth {
    /// See [`Finder::condensed`].
    share: f64,
    grid_step: f64,
    /// Solutions carried from one number of terms to the next, and places tried for each new term.
    kept: usize,
    tried: usize,
    /// No more places are tried once a new term leaves less than this share of the sum of squares. The fit is then
    /// far nearer the readings than any with fewer terms, and so short a distance leaves no room for a second minimum.
    decisive: f64,
}

const QUICK: Breadth = Breadth { share: 0.15, grid_step: 0.8, kept: 1, tried: 3, decisive: 0.01 };
const THOROUGH: Breadth = Breadth { share: 0.01, grid_step: 0.4, kept: 3, tried: 6, decisive: 0.0 };

/// The least-squares terms of one record, slowest first, with the coefficients at its `first` time.
pub struct Start {
    /// In the parameters, though its history is not.
    pub summary: Summary,
    first: f64,
    /// Whether a rate has run to its bound.
    pub is_too_slow: bool,
    pub is_too_fast: bool,
}

impl Start {
    /// Restates it in the parameters of a `sum` whose coefficients apply at `origin`.
    pub fn restated(self, sum: &Sum, origin: f64) -> Summary {
        let Self { mut summary, first, .. } = self;
        for (a, lambda) in sum.terms.pairs() {
            let [gain, gain_slope] = sum.gain(summary.x[lambda]);
            let factor = (summary.x[lambda] * (origin - first)).exp() / gain;
            summary.triangle.mix_column(
                lambda,
                1.0 / summary.x[lambda],
                summary.x[a] * (gain_slope - (origin - first)),
                a,
            );
            summary.triangle.scale_column(a, 1.0 / factor);
            summary.x[a] *= factor;
        }
        summary
    }
}

struct Finder<'a> {
    /// Its times start at zero, and some are later.
    record: &'a Sample,
    terms: Terms,
    deadline: Deadline,
    span: f64,
    /// The bounds of the rates' logarithms.
    lower: f64,
    upper: f64,
}

fn squares(summary: &Summary) -> f64 {
    summary.triangle.sum_of_squares()
}

impl Finder<'_> {
    fn kernel(&self, count: usize) -> Kernel {
        Kernel { terms: Terms { count, ..self.terms }, span: self.span }
    }

    fn projection<'a>(
        &self,
        kernel: &'a Kernel,
        record: &'a Sample,
        unbounded: &'a Settings,
    ) -> Projection<'a> {
        let objective = Box::new(Objective::new(kernel, record, self.deadline));
        let mut projection = Projection::new(objective, unbounded, |j| j < kernel.terms.linear());
        projection.multipliers = kernel.terms.pairs().map(|(a, _)| a).collect();
        projection
    }

    fn refine(
        &self,
        problem: &mut Projection,
        start: &[f64],
        most_iterations: usize,
        tolerance: f64,
    ) -> Option<Summary> {
        let [lower, upper] = [self.lower, self.upper].map(|bound| vec![bound; start.len()]);
        least_squares::solve(
            problem,
            start,
            &Settings { lower, upper, most_iterations, natural_scale: true, tolerance },
        )
    }

    /// Whether a descent has ended soundly, within the bounds.
    fn holds(&self, summary: &Summary) -> bool {
        summary.is_sound() && summary.x.iter().all(|&u| self.lower < u && u < self.upper)
    }

    /// Means of the readings over stretches that lengthen with time, each `share` of the time gone by.
    fn condensed(&self, share: f64) -> Sample {
        let t = self.record.x();
        let stretch = |first: usize| {
            let last = t.get(first)? + (share * t[first]).min(self.span * share / 3.0);
            Some(first..first + t[first..].partition_point(|&time| time <= last))
        };
        self.record.condensed(std::iter::successors(stretch(0), |rows| stretch(rows.end)))
    }

    /// The best distinct sets of rates on the condensed record, the best first.
    fn candidates(&self, breadth: Breadth) -> Vec<Summary> {
        let condensed = (self.record.rows.len() > 100).then(|| self.condensed(breadth.share));
        let record = condensed
            .as_ref()
            .filter(|short| short.rows.len() > 3 * self.terms.unknowns())
            .unwrap_or(self.record);
        let grid: Vec<f64> = (0..)
            .map(|k| -1.5 + f64::from(k) * breadth.grid_step)
            .take_while(|&u| u < self.upper - 1.0)
            .collect();
        let mut bases = vec![Vec::new()];
        let mut found: Vec<Summary> = Vec::new();
        for count in 1..=self.terms.count {
            let kernel = self.kernel(count);
            let unbounded = Settings::unbounded(kernel.terms.unknowns(), 0);
            let mut problem = self.projection(&kernel, record, &unbounded);
            let starts: Vec<Vec<f64>> =
                bases.iter().flat_map(|base| self.additions(record, base, &grid, breadth.tried)).collect();
            let tolerance = if count < self.terms.count { 1e-2 } else { 1e-3 };
            let enough = breadth.decisive * found.first().map_or(0.0, squares);
            found.clear();
            for start in &starts {
                found.extend(self.refine(&mut problem, start, 100, tolerance));
                if found.last().is_some_and(|last| self.holds(last) && squares(last) < enough) {
                    break;
                }
            }
            found.iter_mut().for_each(|summary| summary.x.sort_by(f64::total_cmp));
            found.sort_by(|a, b| squares(a).total_cmp(&squares(b)));
            found.dedup_by(|a, b| a.x.iter().zip(&b.x).all(|(a, b)| (a - b).abs() < 0.05));
            bases = found.iter().take(breadth.kept).map(|summary| summary.x.clone()).collect();
        }
        found
    }

    /// `base` with one more rate, at each of the best local minima along the grid. A trial rate keeps clear
    /// of those already there, which are first drawn apart and off their bounds.
    fn additions(&self, record: &Sample, base: &[f64], grid: &[f64], most: usize) -> Vec<Vec<f64>> {
        let mut base: Vec<f64> = base.iter().map(|u| u.clamp(-2.5, self.upper - 1.0)).collect();
        for k in 1..base.len() {
            base[k] = base[k].max(base[k - 1] + 0.1).min(self.upper);
        }
        let with = |u: f64| [&base[..], &[u]].concat();
        let grid: Vec<f64> =
            grid.iter().copied().filter(|u| base.iter().all(|b| (u - b).abs() > 0.05)).collect();
        let kernel = self.kernel(1);
        let mut known = kernel.eigenvalues(&base);
        known.splice(..0, self.terms.constant.then_some(0.0));
        let squares = scan::sums_of_squares(record, &known, &kernel.eigenvalues(&grid));
        let is_minimum = |&k: &usize| {
            squares[k.saturating_sub(1)..squares.len().min(k + 2)].iter().all(|&s| squares[k] <= s)
        };
        let mut minima: Vec<usize> = (0..grid.len()).filter(is_minimum).collect();
        minima.sort_by(|&a, &b| squares[a].total_cmp(&squares[b]));
        if most > QUICK.tried {
            minima.extend((0..grid.len()).step_by(grid.len().div_ceil(most).max(1)));
        }
        minima.into_iter().take(2 * most).map(|k| with(grid[k])).collect()
    }

    fn best(&self, problem: &mut Projection, most_iterations: usize) -> Option<Summary> {
        let mut best: Option<Summary> = None;
        for breadth in [QUICK, THOROUGH] {
            let candidates = self.candidates(breadth);
            let least = candidates.first().map_or(0.0, squares);
            for candidate in candidates.iter().take_while(|c| squares(c) <= 1.5 * least).take(3) {
                let summary = self.refine(problem, &candidate.x, most_iterations, 0.0);
                best = best
                    .into_iter()
                    .chain(summary)
                    .reduce(|old, new| if squares(&new) < squares(&old) * (1.0 - 1e-9) { new } else { old });
            }
            if best.as_ref().is_some_and(|best| self.holds(best))
                && (self.terms.count <= 2 || breadth.kept > 1)
            {
                break;
            }
        }
        best
    }
}

pub fn find(sample: &Sample, terms: Terms, most_iterations: usize, deadline: Deadline) -> Option<Start> {
    let first = *sample.x().first()?;
    let shifted = (first != 0.0).then(|| Sample {
        inputs: vec![sample.x().iter().map(|t| t - first).collect()],
        observed: sample.observed.clone(),
        rows: sample.rows.clone(),
        ..Sample::default()
    });
    let record = shifted.as_ref().unwrap_or(sample);
    let span = Some(record.x()[record.rows.len() - 1]).filter(|span| span.is_normal())?;
    let first_step = record.x().iter().copied().find(|&t| t > 0.0).unwrap_or(span).max(1e-12 * span);
    let upper = (FASTEST * (span / first_step).min(1e12)).ln();
    let finder = Finder { record, terms, deadline, span, lower: SLOWEST.ln(), upper };
    let kernel = finder.kernel(terms.count);
    let unbounded = Settings::unbounded(terms.unknowns(), 0);
    let mut problem = finder.projection(&kernel, record, &unbounded);
    let mut best = finder.best(&mut problem, most_iterations)?;
    best.x.sort_by(f64::total_cmp);
    let [is_too_slow, is_too_fast] = [finder.lower, upper].map(|bound| best.x.contains(&bound));
    let point = problem.point(&best.x)?;
    let x = [&point.x[..terms.linear()], &kernel.eigenvalues(&best.x)].concat();
    best.history.iter_mut().for_each(|iterate| iterate.x.clear());
    Some(Start {
        summary: Summary { x, triangle: point.triangle.clone().finite()?, ..best },
        first,
        is_too_slow,
        is_too_fast,
    })
}
