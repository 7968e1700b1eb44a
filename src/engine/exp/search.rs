//! Finds the eigenvalues with no starting values, by variable projection (Golub and Pereyra, 1973, with
//! Kaufman's Jacobian): the coefficients are solved for at every point, which leaves only the eigenvalues.
//!
//! Terms are added one at a time, each from the best places on a grid of rates, on a condensed record.

use super::model::{Record, Terms};
use super::scan::{self, INDEPENDENT};
use crate::numeric::least_squares::{self, Problem, Settings, Summary};
use crate::numeric::qr::Triangle;
use crate::numeric::vector::{dot, norm, sum_of};
use nalgebra::{DMatrix, DVector};

/// The slowest term decays by this much over the record, and the fastest by e to this power in the first step.
const SLOWEST: f64 = 1e-3;
const FASTEST: f64 = 12.0;

/// The unknowns are the logarithms of the rates in units of the record's span, so they suit any time scale.
struct Projection<'a> {
    record: &'a Record,
    terms: Terms,
    scale: Scale,
    magnitude: f64,
    /// The basis triangles of the last two points, one of which is usually where a descent ends.
    recent: Vec<(Vec<f64>, Triangle)>,
}

#[derive(Clone, Copy)]
pub struct Scale {
    span: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Scale {
    /// The record's times start at zero, and some are later.
    pub fn of(record: &Record) -> Self {
        let span = record.t[record.t.len() - 1];
        let first_step = record.t.iter().copied().find(|&t| t > 0.0).unwrap_or(span).max(1e-12 * span);
        Self { span, lower: SLOWEST.ln(), upper: (FASTEST * (span / first_step).min(1e12)).ln() }
    }

    pub fn eigenvalues(self, logarithms: &[f64]) -> Vec<f64> {
        logarithms.iter().map(|u| -u.exp() / self.span).collect()
    }

    /// Whether a descent has ended soundly, within the bounds.
    fn holds(self, summary: &Summary) -> bool {
        summary.is_sound() && summary.x.iter().all(|&u| self.lower < u && u < self.upper)
    }
}

fn squares(summary: &Summary) -> f64 {
    summary.triangle.sum_of_squares()
}

/// Whether the first `linear` columns are independent enough to give coefficients.
fn is_independent(triangle: &Triangle, linear: usize) -> bool {
    let r = triangle.matrix();
    (0..linear).all(|j| r[(j, j)].abs() > INDEPENDENT * r.column(j).norm())
}

impl<'a> Projection<'a> {
    fn new(record: &'a Record, terms: Terms, scale: Scale) -> Self {
        let weighted: Vec<f64> = record.y.iter().zip(&record.weights).map(|(y, w)| y * w).collect();
        Self {
            record,
            terms,
            scale,
            recent: Vec::new(),
            magnitude: norm(if weighted.is_empty() { &record.y } else { &weighted }),
        }
    }

    /// For the rates of `base` with each of the `trials`.
    fn sums_of_squares(&self, base: &[f64], trials: &[f64]) -> Vec<f64> {
        let mut base = self.scale.eigenvalues(base);
        base.splice(..0, self.terms.constant.then_some(0.0));
        scan::sums_of_squares(self.record, &base, &self.scale.eigenvalues(trials))
    }

    fn refine(&mut self, start: &[f64], most_iterations: usize, tolerance: f64) -> Option<Summary> {
        let lower = vec![self.scale.lower; start.len()];
        let upper = vec![self.scale.upper; start.len()];
        least_squares::solve(
            self,
            start,
            &Settings { lower, upper, most_iterations, natural_scale: true, tolerance },
        )
    }
}

impl Problem for Projection<'_> {
    fn linearise(&mut self, logarithms: &[f64]) -> Option<Triangle> {
        let eigenvalues = self.scale.eigenvalues(logarithms);
        let linear = self.terms.linear();
        let count = self.terms.count;
        let all =
            self.terms.basis_with_slopes(&eigenvalues, self.record).filter(|t| is_independent(t, linear))?;
        let r = all.matrix();
        let coefficients = self.terms.coefficients(&all)?;
        let factor =
            |k: usize| eigenvalues.get(k).map_or(1.0, |lambda| lambda * coefficients[linear - count + k]);
        let projected = Triangle::of_triangular(DMatrix::from_fn(count + 1, count + 1, |i, k| {
            r[(linear + i, linear + k)] * factor(k)
        }));
        self.recent.truncate(1);
        self.recent.insert(0, (eigenvalues, all));
        projected.finite()
    }

    /// Without the terms that vanish with the gradient, which leaves Newton's method as quick.
    fn curvature(&mut self, logarithms: &[f64]) -> Option<DMatrix<f64>> {
        let eigenvalues = self.scale.eigenvalues(logarithms);
        let (_, basis) = self.recent.iter().find(|recent| recent.0 == eigenvalues)?;
        let parameters = [self.terms.coefficients(basis)?.as_slice(), &eigenvalues].concat();
        let bends = self.terms.bends(&parameters, self.record);
        let diagonal = DVector::from_fn(bends.len(), |k, _| bends[k] * eigenvalues[k] * eigenvalues[k]);
        diagonal.iter().all(|entry| entry.is_finite()).then(|| DMatrix::from_diagonal(&diagonal))
    }

    fn is_curvature_cheap(&self) -> bool {
        true
    }

    fn magnitude(&self) -> f64 {
        self.magnitude
    }
}

/// Means of the readings over stretches that lengthen with time, each `share` of the time gone by.
fn condense(record: &Record, share: f64) -> Record {
    let longest = record.t[record.t.len() - 1] * share / 3.0;
    let mut short = Record::default();
    let mut first = 0;
    while let Some(&start) = record.t.get(first) {
        let end = first + record.t[first..].partition_point(|&t| t <= start + (share * start).min(longest));
        let weights = record.weights.get(first..end);
        let sum = |values: &[f64]| match weights {
            Some(weights) => sum_of(weights, &values[first..end], |weight, value| weight * weight * value),
            None => values[first..end].iter().sum(),
        };
        let total = weights.map_or((end - first) as f64, |weights| dot(weights, weights));
        short.t.push(sum(&record.t) / total);
        short.y.push(sum(&record.y) / total);
        short.weights.push(total.sqrt());
        first = end;
    }
    short
}

/// How widely to look.
#[derive(Clone, Copy)]
struct Breadth {
    /// See [`condense`].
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

/// The best distinct sets of rates on the condensed record, the best first.
fn candidates(record: &Record, terms: Terms, scale: Scale, effort: Breadth) -> Vec<Summary> {
    let condensed = (record.t.len() > 100).then(|| condense(record, effort.share));
    let record = condensed.as_ref().filter(|short| short.t.len() > 3 * terms.unknowns()).unwrap_or(record);
    let grid: Vec<f64> = (0..)
        .map(|k| -1.5 + f64::from(k) * effort.grid_step)
        .take_while(|&u| u < scale.upper - 1.0)
        .collect();
    let mut bases = vec![Vec::new()];
    let mut found: Vec<Summary> = Vec::new();
    for count in 1..=terms.count {
        let mut problem = Projection::new(record, Terms { count, ..terms }, scale);
        let starts: Vec<Vec<f64>> =
            bases.iter().flat_map(|base| additions(&problem, base, &grid, effort.tried)).collect();
        let tolerance = if count < terms.count { 1e-2 } else { 1e-3 };
        let enough = effort.decisive * found.first().map_or(0.0, squares);
        found.clear();
        for start in &starts {
            found.extend(problem.refine(start, 100, tolerance));
            if found.last().is_some_and(|last| scale.holds(last) && squares(last) < enough) {
                break;
            }
        }
        found.iter_mut().for_each(|summary| summary.x.sort_by(f64::total_cmp));
        found.sort_by(|a, b| squares(a).total_cmp(&squares(b)));
        found.dedup_by(|a, b| a.x.iter().zip(&b.x).all(|(a, b)| (a - b).abs() < 0.05));
        bases = found.iter().take(effort.kept).map(|summary| summary.x.clone()).collect();
    }
    found
}

/// `base` with one more rate, at each of the best local minima along the grid. A trial rate keeps clear
/// of those already there, which are first drawn apart and off their bounds.
fn additions(problem: &Projection, base: &[f64], grid: &[f64], most: usize) -> Vec<Vec<f64>> {
    let mut base: Vec<f64> = base.iter().map(|u| u.clamp(-2.5, problem.scale.upper - 1.0)).collect();
    for k in 1..base.len() {
        base[k] = base[k].max(base[k - 1] + 0.1).min(problem.scale.upper);
    }
    let with = |u: f64| [&base[..], &[u]].concat();
    let grid: Vec<f64> = grid.iter().copied().filter(|u| base.iter().all(|b| (u - b).abs() > 0.05)).collect();
    let squares = problem.sums_of_squares(&base, &grid);
    let is_dip =
        |&k: &usize| squares[k.saturating_sub(1)..squares.len().min(k + 2)].iter().all(|&s| squares[k] <= s);
    let mut minima: Vec<usize> = (0..grid.len()).filter(is_dip).collect();
    minima.sort_by(|&a, &b| squares[a].total_cmp(&squares[b]));
    if most > QUICK.tried {
        minima.extend((0..grid.len()).step_by(grid.len().div_ceil(most).max(1)));
    }
    minima.into_iter().take(2 * most).map(|k| with(grid[k])).collect()
}

pub struct Found {
    /// The least-squares rates, as logarithms in the record's [`Scale`], slowest first.
    pub summary: Summary,
    /// The basis with slopes for them.
    pub basis: Triangle,
}

pub fn solve(record: &Record, terms: Terms, most_iterations: usize) -> Option<Found> {
    let scale = Scale::of(record);
    let mut problem = Projection::new(record, terms, scale);
    let mut best: Option<Summary> = None;
    for effort in [QUICK, THOROUGH] {
        let candidates = candidates(record, terms, scale, effort);
        let least = candidates.first().map_or(0.0, squares);
        for candidate in candidates.iter().take_while(|c| squares(c) <= 1.5 * least).take(3) {
            let summary = problem.refine(&candidate.x, most_iterations, 0.0);
            best = best
                .into_iter()
                .chain(summary)
                .reduce(|old, new| if squares(&new) < squares(&old) * (1.0 - 1e-9) { new } else { old });
        }
        if best.as_ref().is_some_and(|best| scale.holds(best)) && (terms.count <= 2 || effort.kept > 1) {
            break;
        }
    }
    let mut best = best?;
    best.x.sort_by(f64::total_cmp);
    let eigenvalues = scale.eigenvalues(&best.x);
    let known = problem.recent.into_iter().find(|recent| recent.0 == eigenvalues).map(|recent| recent.1);
    Some(Found { summary: best, basis: known.or_else(|| terms.basis_with_slopes(&eigenvalues, record))? })
}
