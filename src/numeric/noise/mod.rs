//! J' S J for noise that is serially correlated, where its covariance S is modelled from the residuals.
//!
//! A series is cut into blocks. What the blocks' means feel is the slow noise, which decides most errors and is hard to
//! see; what is left within them feels the quick noise. Each has its own model, and the two are added.

mod arma;
mod autoregression;
pub mod serial;
#[cfg(test)]
mod tests;

use super::guarded;
use super::qr::{BLOCK, Triangle};
use super::statistics::{mean, root_mean_square};
use super::vector::{add_scaled, dot};
use arma::Grid;
use autoregression::Autoregression;
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::ops::Range;

/// A series of up to so many rows is not cut; and several such share one model, since each tells little.
const SHORT: usize = 128;
const MOST_BLOCKS: usize = 1024;
const FEWEST_BLOCKS: usize = 24;
/// Blocks are doubled while their means have a lag-one correlation above this. The slow model then suits any smooth noise.
const MOST_CORRELATION: f64 = 0.6;
/// A column is rough if its squares within the blocks pass this share of those of their means.
const ROUGH: f64 = 0.05;
/// The rows worth giving to a thread.
const SHARE: usize = 16_384;

/// The weighted rows of one quantity in one experiment, in order of time.
#[derive(Clone, Default)]
pub struct Rows {
    pub times: Vec<f64>,
    pub jacobian: Vec<Vec<f64>>,
    pub residuals: Vec<f64>,
}

pub struct Noise {
    /// R, such that R'R is J'SJ.
    pub root: Triangle,
    /// Of that estimate; infinite for rows that no unknown moves.
    pub freedom: f64,
    /// Whether the series may be too short to show how long its correlation lasts.
    pub is_short: bool,
}

fn blocks(rows: usize, count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).map(move |k| k * rows / count..(k + 1) * rows / count)
}

/// Each block's sum over the root of its length, which leaves white noise as it is.
fn sums(column: &[f64], count: usize) -> Vec<f64> {
    blocks(column.len(), count).map(|rows| (rows.len() as f64).sqrt() * mean(&column[rows])).collect()
}

/// The triangle of these `rows` of some columns, with no right side.
fn triangle(columns: &[Vec<f64>], rows: Range<usize>) -> Triangle {
    let mut triangle = Triangle::new(columns.len());
    let mut block = Vec::new();
    for start in rows.clone().step_by(BLOCK) {
        let part = start..rows.end.min(start + BLOCK);
        block.clear();
        columns.iter().for_each(|column| block.extend(&column[part.clone()]));
        block.resize(block.len() + part.len(), 0.0);
        triangle.absorb(&mut block);
    }
    triangle
}

impl Rows {
    /// How many blocks to cut it into.
    fn block_count(&self) -> usize {
        let n = self.times.len();
        let fewest = FEWEST_BLOCKS.max(4 * self.jacobian.len());
        let mut count = n;
        while count > (n / 8).clamp(SHORT, MOST_BLOCKS).max(2 * fewest) {
            count /= 2;
        }
        // Blocks of very unequal durations would have unequal noise, and one of none would part readings at one time.
        let duration = |rows: Range<usize>| self.times[rows.end.min(n - 1)] - self.times[rows.start];
        let mut durations: Vec<f64> = blocks(n, count).map(duration).collect();
        durations.sort_by(f64::total_cmp);
        if count > 0 && durations[count * 9 / 10] >= 3.0 * durations[count / 10] {
            return n.min(4 * MOST_BLOCKS);
        }
        let is_smooth =
            |sums: Vec<f64>| dot(&sums[1..], &sums[..sums.len() - 1]) > MOST_CORRELATION * dot(&sums, &sums);
        while count >= 2 * fewest && is_smooth(sums(&self.residuals, count)) {
            count /= 2;
        }
        count
    }

    /// Takes the blocks' means out of the Jacobian, and gives them as rows of their own.
    fn split(&mut self, count: usize) -> Self {
        let n = self.times.len();
        let take = |column: &mut Vec<f64>| {
            let take_mean = |rows: Range<usize>| {
                let block = &mut column[rows];
                let mean = mean(block);
                block.iter_mut().for_each(|entry| *entry -= mean);
                mean * (block.len() as f64).sqrt()
            };
            blocks(n, count).map(take_mean).collect()
        };
        Self {
            times: blocks(n, count).map(|rows| mean(&self.times[rows])).collect(),
            jacobian: self.each_column(take),
            residuals: sums(&self.residuals, count),
        }
    }

    fn each_column<T: Send>(&mut self, work: impl Fn(&mut Vec<f64>) -> T + Sync + Send) -> Vec<T> {
        if self.times.len() > SHARE {
            self.jacobian.par_iter_mut().map(work).collect()
        } else {
            self.jacobian.iter_mut().map(work).collect()
        }
    }

    fn triangle(&self) -> Triangle {
        let n = self.times.len();
        if n <= SHARE {
            return triangle(&self.jacobian, 0..n);
        }
        let share = |index: usize| triangle(&self.jacobian, index * SHARE..n.min((index + 1) * SHARE));
        let shares: Vec<Triangle> = (0..n.div_ceil(SHARE)).into_par_iter().map(share).collect();
        let mut whole = Triangle::new(self.jacobian.len());
        shares.into_iter().for_each(|share| whole.merge(share));
        whole
    }

    /// Adds the quick noise to the `slow` noise of the `means` that have been taken out.
    fn add_quick_noise(mut self, means: &Self, mut slow: Triangle) -> Triangle {
        let is_rough = |(within, sums): (&Vec<f64>, &Vec<f64>)| dot(within, within) > ROUGH * dot(sums, sums);
        let are_coupled = self.jacobian.iter().zip(&means.jacobian).any(is_rough);
        let model = Autoregression::fit(&self.residuals);
        self.each_column(|column| model.colour(column));
        let coupled = are_coupled.then(|| self.coupled_root(means, &slow, &model)).flatten();
        coupled.unwrap_or_else(|| {
            slow.merge(self.triangle());
            slow
        })
    }

    /// A wave as short as a block has two parts that feel the same noise. So the whole is put under the quick `model`, and
    /// the means' part in that gives way to the `slow` one. Nothing if what results is no covariance.
    fn coupled_root(&self, means: &Self, slow: &Triangle, model: &Autoregression) -> Option<Triangle> {
        let steps = |sums: &Vec<f64>| {
            let step = |(rows, sum): (Range<usize>, &f64)| {
                std::iter::repeat_n(sum / (rows.len() as f64).sqrt(), rows.len())
            };
            blocks(self.times.len(), sums.len()).zip(sums).flat_map(step).collect()
        };
        let mut rows = Self {
            times: self.times.clone(),
            jacobian: means.jacobian.iter().map(steps).collect(),
            residuals: Vec::new(),
        };
        rows.each_column(|column| model.colour(column));
        let of_means = rows.triangle();
        rows.jacobian
            .iter_mut()
            .zip(&self.jacobian)
            .for_each(|(column, within)| add_scaled(column, 1.0, within));
        let gram = |root: &Triangle| root.factor().tr_mul(&root.factor());
        let mut whole = gram(&rows.triangle()) - gram(&of_means) + gram(slow);
        // Unknowns that this series does not see leave it singular.
        whole.set_diagonal(&whole.diagonal().map(|entry| entry * (1.0 + 1e-14) + f64::MIN_POSITIVE));
        Some(Triangle::of(guarded::cholesky(&whole)?.transpose().insert_column(self.jacobian.len(), 0.0)))
    }

    /// Of the blocks' means, under their `grid` of models.
    fn slow_noise(&self, grid: &Grid, posterior: &[f64]) -> Option<Noise> {
        let average = grid.average(posterior);
        let basis = grid.basis();
        let column = |j: usize| self.jacobian.get(j).unwrap_or(&self.residuals);
        let mut along =
            DMatrix::from_fn(basis.len(), self.jacobian.len() + 1, |k, j| dot(&basis[k], column(j)));
        let misfit = along.column(self.jacobian.len()).clone_owned();
        along.column_mut(self.jacobian.len()).fill(0.0);
        let mut root = Triangle::of(guarded::cholesky(&average.covariance)?.transpose() * &along);
        // One of several series may miss the shared curve as a whole, by more than its own noise explains.
        if misfit.norm_squared() > 9.0 * average.covariance.trace() {
            root.absorb((misfit.transpose() * along).as_mut_slice());
        }
        Some(Noise { root, freedom: average.freedom, is_short: average.long_share > 0.2 })
    }

    /// For want of a better model.
    fn white_noise(&self, sigma: f64) -> Noise {
        let mut root = triangle(&self.jacobian, 0..self.times.len());
        let is_short = root.matrix().amax() > 0.0;
        root.scale(sigma);
        Noise { root, freedom: f64::INFINITY, is_short }
    }
}

/// The noise of one quantity in each experiment. A series' scatter counts as no less than `least_sigma`.
pub fn model(mut series: Vec<Rows>, least_sigma: f64) -> Vec<Noise> {
    let squares: f64 = series.iter().map(|rows| dot(&rows.residuals, &rows.residuals)).sum();
    let freedom: usize =
        series.iter().map(|rows| rows.times.len().saturating_sub(rows.jacobian.len()).max(1)).sum();
    let sigma = (squares / freedom as f64).sqrt().max(least_sigma);
    let short = || series.iter().map(|rows| rows.times.len()).filter(|&length| length <= SHORT);
    let pooled_times = short().max().filter(|_| short().count() > 1).map(arma::times_for);
    let is_pooled = |rows: &Rows| pooled_times.is_some() && rows.times.len() <= SHORT;
    let analyse = |rows: &mut Rows| {
        let count = if is_pooled(rows) { rows.times.len() } else { rows.block_count() };
        let means = rows.split(count);
        let times = pooled_times.filter(|_| is_pooled(rows)).unwrap_or(arma::times_for(count));
        (Grid::new(&means.times, &means.jacobian, &means.residuals, times), means)
    };
    let (grids, means): (Vec<Option<Grid>>, Vec<Rows>) = series.iter_mut().map(analyse).unzip();
    let pool: Vec<&Grid> =
        grids.iter().zip(&series).filter(|pair| is_pooled(pair.1)).flat_map(|pair| pair.0).collect();
    let shared = Grid::posterior(&pool);
    let noise = |((rows, grid), means): ((Rows, &Option<Grid>), Rows)| {
        let posterior = |grid| if is_pooled(&rows) { shared.clone() } else { Grid::posterior(&[grid]) };
        let slow = grid
            .as_ref()
            .filter(|grid| !grid.basis().is_empty())
            .and_then(|grid| means.slow_noise(grid, &posterior(grid)));
        let floor =
            if slow.is_some() { (least_sigma / root_mean_square(&rows.residuals)).max(1.0) } else { 1.0 };
        let mut noise = slow.unwrap_or_else(|| means.white_noise(sigma));
        if means.times.len() < rows.times.len() {
            noise.root = rows.add_quick_noise(&means, noise.root);
        }
        noise.root.scale(floor);
        noise
    };
    series.into_iter().zip(&grids).zip(means).map(noise).collect()
}
