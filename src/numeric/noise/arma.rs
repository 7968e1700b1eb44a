//! The slow part of the noise: white noise beside noise whose correlation decays with time, which at even steps is
//! ARMA(1,1). A fit takes the slowest waves out of its residuals, so each model of a grid is weighed by its restricted
//! likelihood (Patterson and Thompson, 1971), which allows for that.

use crate::numeric::statistics::median;
use crate::numeric::vector::{add_scaled, dot, length};
use multiversion::multiversion;
use nalgebra::DMatrix;

/// The models for each correlation time, from white noise to a little beyond none of it. They are filtered side by side.
const MIXTURES: usize = 12;
type Lanes = [f64; MIXTURES];
/// Values filtered at a time. The product of so many variances cannot underflow.
const CHUNK: usize = 32;
/// A model whose probability is so much less than the best, as a logarithm, counts for nothing.
const NEGLIGIBLE: f64 = 9.0;
/// The correlation times are this many steps, and then twice as many and so on.
const SHORTEST: f64 = 0.7;

fn correlation_time(index: usize) -> f64 {
    SHORTEST * 2f64.powi(index as i32)
}

/// How many correlation times a series of this length can tell apart.
pub fn times_for(length: usize) -> usize {
    (1..).find(|&index| correlation_time(index) >= 0.75 * length as f64).unwrap_or(1)
}

/// The correlated noise's shares of the variance, which put the error of a long mean at even ratios. The last two are
/// above 1, as the means of blocks of a wandering noise need.
fn shares(time: usize) -> Lanes {
    let phi = (-1.0 / correlation_time(time)).exp();
    let ratio = (1.0 - phi).powf(-1.0 / 9.0);
    std::array::from_fn(|lane| {
        let theta =
            if lane < 10 { 1.0 - (1.0 - phi) * ratio.powi(lane as i32) } else { -0.135 * (lane - 9) as f64 };
        (1.0 - phi * theta) * (phi - theta) / (1.0 + theta * theta - 2.0 * phi * theta) / phi
    })
}

#[derive(Clone, Copy)]
struct Candidate {
    share: f64,
    variance: f64,
    log_likelihood: f64,
}

/// One series under every model.
pub struct Grid {
    /// Orthonormal columns that span the Jacobian's, and then the residuals without their parts along those.
    columns: Vec<Vec<f64>>,
    /// For each correlation time, the correlation of each value with the one before.
    decays: Vec<Vec<f64>>,
    candidates: Vec<Candidate>,
}

/// The noise along the orthonormal columns.
pub struct Average {
    pub covariance: DMatrix<f64>,
    /// Satterthwaite's, for the covariance's own uncertainty.
    pub freedom: f64,
    /// The chance that the correlation time is over a tenth of the series.
    pub long_share: f64,
}

/// Takes from `column` its parts along the orthonormal `units`; twice, for rounding.
fn orthogonalise(column: &mut [f64], units: &[Vec<f64>]) {
    for unit in units.iter().chain(units) {
        add_scaled(column, -dot(column, unit), unit);
    }
}

/// Unlike `array::from_fn`, this always becomes vector instructions.
#[inline(always)]
fn lanes(value: impl Fn(usize) -> f64) -> Lanes {
    let mut all = [0.0; MIXTURES];
    for (lane, entry) in all.iter_mut().enumerate() {
        *entry = value(lane);
    }
    all
}

/// Kalman's filter of all the columns, the last being the residuals, and from it the restricted likelihoods.
#[multiversion(targets("x86_64+avx2"))]
fn filter(columns: &[Vec<f64>], decays: &[f64], shares: Lanes) -> [Candidate; MIXTURES] {
    let width = columns.len();
    let at = |j: usize, k: usize| j * (j + 1) / 2 + k;
    let mut gram = vec![[0.0; MIXTURES]; at(width, 0)];
    let mut states = vec![[0.0; MIXTURES]; width];
    let mut innovations = vec![[[0.0; MIXTURES]; CHUNK]; width];
    let mut weights = [[0.0; MIXTURES]; CHUNK];
    let mut gains = [[0.0; MIXTURES]; CHUNK];
    let mut weighted = [[0.0; MIXTURES]; CHUNK];
    let mut uncertainty = shares;
    let mut log_determinant = [0.0; MIXTURES];
    for (chunk, decays) in decays.chunks(CHUNK).enumerate() {
        let mut determinant = [1.0; MIXTURES];
        for ((decay, weight), gain) in decays.iter().zip(&mut weights).zip(&mut gains) {
            let predicted = lanes(|l| shares[l] + decay * decay * (uncertainty[l] - shares[l]));
            let variance = lanes(|l| predicted[l] + (1.0 - shares[l]));
            *weight = lanes(|l| 1.0 / variance[l]);
            *gain = lanes(|l| predicted[l] * weight[l]);
            uncertainty = lanes(|l| (1.0 - shares[l]) * gain[l]);
            // A model that these times cannot have leaves NaN.
            determinant = lanes(|l| determinant[l] * if variance[l] > 1e-9 { variance[l] } else { f64::NAN });
        }
        log_determinant = lanes(|l| log_determinant[l] + determinant[l].ln());
        for j in 0..width {
            let mut state = states[j];
            for (row, (decay, value)) in decays.iter().zip(&columns[j][chunk * CHUNK..]).enumerate() {
                let innovation = lanes(|l| value - decay * state[l]);
                state = lanes(|l| decay * state[l] + gains[row][l] * innovation[l]);
                weighted[row] = lanes(|l| innovation[l] * weights[row][l]);
                innovations[j][row] = innovation;
            }
            states[j] = state;
            for (sum, others) in gram[at(j, 0)..=at(j, j)].iter_mut().zip(&innovations) {
                let mut running = *sum;
                for (a, b) in weighted[..decays.len()].iter().zip(others) {
                    running = lanes(|l| running[l] + a[l] * b[l]);
                }
                *sum = running;
            }
        }
    }
    // Eliminating the columns leaves the generalised sum of squares.
    for k in 0..width - 1 {
        let pivot = gram[at(k, k)];
        log_determinant = lanes(|l| log_determinant[l] + pivot[l].ln());
        for i in k + 1..width {
            let factor: Lanes = lanes(|l| gram[at(i, k)][l] / pivot[l]);
            for j in k + 1..=i {
                gram[at(i, j)] = lanes(|l| gram[at(i, j)][l] - factor[l] * gram[at(j, k)][l]);
            }
        }
    }
    let freedom = (decays.len() + 1 - width) as f64;
    std::array::from_fn(|l| {
        let variance = gram[gram.len() - 1][l] / freedom;
        let log_likelihood = (-0.5 * (log_determinant[l] + freedom * variance.ln())).max(f64::MIN);
        Candidate { share: shares[l], variance, log_likelihood }
    })
}

impl Grid {
    /// Nothing if the `jacobian` leaves the `residuals` too little to tell by.
    pub fn new(
        times: &[f64],
        jacobian: &[Vec<f64>],
        residuals: &[f64],
        correlation_times: usize,
    ) -> Option<Self> {
        let mut columns: Vec<Vec<f64>> = Vec::new();
        for (index, whole) in jacobian.iter().map(Vec::as_slice).chain([residuals]).enumerate() {
            let mut column = whole.to_vec();
            orthogonalise(&mut column, &columns);
            let left = length(&column);
            if index == jacobian.len() {
                (times.len() >= columns.len() + 3 && left > 0.0).then(|| columns.push(column))?;
            } else if left > 1e-12 * length(whole) {
                columns.push(column.iter().map(|entry| entry / left).collect());
            }
        }
        let gaps: Vec<f64> = times.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        let step = median(gaps.iter().copied().filter(|&gap| gap > 0.0).collect());
        let steps = gaps.iter().map(|gap| if step > 0.0 { gap / step } else { 1.0 });
        let longest = correlation_time(correlation_times - 1);
        let slowest: Vec<f64> =
            [0.0].into_iter().chain(steps.map(|steps| (-steps / longest).exp())).collect();
        let halved = |decays: &Vec<f64>| Some(decays.iter().map(|decay| decay * decay).collect());
        let mut decays: Vec<Vec<f64>> =
            std::iter::successors(Some(slowest), halved).take(correlation_times).collect();
        decays.reverse();
        let candidates = decays
            .iter()
            .enumerate()
            .flat_map(|(time, decays)| filter(&columns, decays, shares(time)))
            .collect();
        Some(Self { columns, decays, candidates })
    }

    pub fn basis(&self) -> &[Vec<f64>] {
        &self.columns[..self.columns.len() - 1]
    }

    /// Each model's probability, for series that share one. Beforehand it goes inversely as the correlation time.
    pub fn posterior(all: &[&Self]) -> Vec<f64> {
        let score = |index: usize| {
            let sum: f64 = all.iter().map(|grid| grid.candidates[index].log_likelihood).sum();
            sum - std::f64::consts::LN_2 * (index / MIXTURES) as f64
        };
        let scores: Vec<f64> = (0..all.first().map_or(0, |grid| grid.candidates.len())).map(score).collect();
        let best = scores.iter().copied().fold(f64::MIN, f64::max);
        let odds: Vec<f64> = scores
            .iter()
            .map(|score| if best - score < NEGLIGIBLE { (score - best).exp() } else { 0.0 })
            .collect();
        let total: f64 = odds.iter().sum();
        odds.iter().map(|odds| odds / total).collect()
    }

    /// Q' C Q, where C has the correlations of the decaying noise alone.
    fn along_basis(&self, decays: &[f64]) -> DMatrix<f64> {
        let basis = self.basis();
        let mut sums = basis.to_vec();
        for row in 1..decays.len() {
            sums.iter_mut().for_each(|sum| sum[row] += decays[row] * sum[row - 1]);
        }
        let lower = DMatrix::from_fn(basis.len(), basis.len(), |j, k| dot(&basis[j], &sums[k]));
        &lower + lower.transpose() - DMatrix::identity(basis.len(), basis.len())
    }

    /// The mean over the models, at the geometric mean of their sizes, which a few wild ones cannot rule.
    pub fn average(&self, posterior: &[f64]) -> Average {
        let rank = self.basis().len();
        let length = self.columns[0].len();
        let mut covariance = DMatrix::zeros(rank, rank);
        let mut logarithms = 0.0;
        let mut squares = 0.0;
        let mut long_share = 0.0;
        let times = posterior.chunks(MIXTURES).zip(self.candidates.chunks(MIXTURES)).enumerate();
        for (time, (weights, candidates)) in
            times.filter(|(_, (weights, _))| weights.iter().any(|&weight| weight > 0.0))
        {
            let decaying = self.along_basis(&self.decays[time]);
            let mut of_decaying = 0.0;
            let mut of_white = 0.0;
            for (weight, Candidate { share, variance, .. }) in
                weights.iter().zip(candidates).filter(|pair| *pair.0 > 0.0)
            {
                of_decaying += weight * variance * share;
                of_white += weight * variance * (1.0 - share);
                let size = (variance * (share * decaying.trace() + (1.0 - share) * rank as f64)).ln();
                logarithms += weight * size;
                squares += weight * size * size;
                long_share += if correlation_time(time) > length as f64 / 10.0 { *weight } else { 0.0 };
            }
            covariance += decaying * of_decaying + DMatrix::identity(rank, rank) * of_white;
        }
        covariance *= logarithms.exp() / covariance.trace();
        let freedom = 2.0 / (squares - logarithms * logarithms + 2.0 / (length - rank) as f64);
        // One model may take all the weight only because the grid is coarse, and then this count says more.
        let independent = dot(&self.columns[rank], &self.columns[rank]) * rank as f64 / covariance.trace();
        Average { covariance, freedom: freedom.min(independent), long_share }
    }
}
