//! Tests of whether residuals, in order of time, look like independent noise.

use super::spectrum::Spectrum;
use super::statistics::{chi_square_tail, mean, median, two_sided};
use super::vector::{dot, sum_of};
use serde::Serialize;

/// Fewer residuals than this say nothing.
const FEWEST: usize = 20;

#[derive(Clone, Debug, Serialize)]
pub struct Tests {
    pub runs: Runs,
    pub autocorrelation: Autocorrelation,
    pub hum: Option<Hum>,
}

/// Wald and Wolfowitz's count of the runs of one sign.
#[derive(Clone, Debug, Serialize)]
pub struct Runs {
    pub found: usize,
    pub expected: f64,
    /// The chance that noise would stray as far, here and in the other tests.
    pub probability: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Autocorrelation {
    pub lag_one: f64,
    pub probability: f64,
}

/// The highest peak of the periodogram, judged against its neighbours.
#[derive(Clone, Debug, Serialize)]
pub struct Hum {
    /// Cycles in a unit of time.
    pub frequency: f64,
    pub amplitude: f64,
    pub probability: f64,
    #[serde(skip)]
    pub resolution: f64,
    #[serde(skip)]
    pub sampling_rate: f64,
}

/// Whether the residuals' size goes with the calculated value.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Heteroscedasticity {
    /// n times the square of the correlation between that value and the squared residual.
    pub statistic: f64,
    pub probability: f64,
}

pub fn spread(residuals: &[f64], calculated: &[f64]) -> Option<Heteroscedasticity> {
    let count = Some(calculated.len()).filter(|&count| count >= FEWEST)? as f64;
    let middle = mean(calculated);
    let squares = dot(residuals, residuals);
    let fourths = sum_of(residuals, residuals, |residual, _| (residual * residual).powi(2));
    let products = sum_of(residuals, calculated, |residual, value| residual * residual * (value - middle));
    let variation = sum_of(calculated, calculated, |value, _| (value - middle).powi(2));
    let statistic = count * (products / variation) * (products / (fourths - squares * squares / count));
    // Values that are all the same still differ from their rounded mean.
    let is_varied = variation > count * (1e-11 * middle).powi(2);
    (statistic >= 0.0 && is_varied)
        .then(|| Heteroscedasticity { statistic, probability: chi_square_tail(statistic, 1) })
}

/// Without the test of hum, which costs far more. `fitted` unknowns have each taken some correlation out of the residuals.
pub fn test_order(residuals: &[f64], fitted: usize) -> Option<Tests> {
    (residuals.len() >= FEWEST.max(3 * fitted)).then(|| Tests {
        runs: runs(residuals, fitted),
        autocorrelation: autocorrelation(residuals, fitted),
        hum: None,
    })
}

pub fn runs(residuals: &[f64], fitted: usize) -> Runs {
    let found = 1 + residuals.windows(2).filter(|pair| (pair[0] > 0.0) != (pair[1] > 0.0)).count();
    let n = residuals.len() as f64;
    let above = residuals.iter().filter(|r| **r > 0.0).count() as f64;
    let expected = 1.0 + 2.0 * above * (n - above) / n;
    let spread = ((expected - 1.0) * (expected - 2.0) / (n - 1.0)).max(1e-9).sqrt();
    // A smooth fit adds about a third of a run for each unknown.
    let excess = found as f64 - expected - fitted as f64 / 3.0;
    Runs { found, expected, probability: two_sided((excess.abs() - 0.5).max(0.0) / spread) }
}

pub fn autocorrelation(residuals: &[f64], fitted: usize) -> Autocorrelation {
    let n = residuals.len();
    let lag_one = dot(&residuals[1..], &residuals[..n - 1]) / dot(residuals, residuals);
    let free = (n - fitted) as f64;
    Autocorrelation { lag_one, probability: two_sided((lag_one + fitted as f64 / free) * free.sqrt()) }
}

/// `times` ascend.
pub fn hum(times: &[f64], residuals: &[f64]) -> Option<Hum> {
    let n = times.len();
    let span = times.last()? - times[0];
    let Spectrum { power, resolution, padded_length } = Spectrum::new(times, residuals, 1)?;
    // A wrong model leaves a few slow waves, which are not hum.
    let slowest = (6.0 / span / resolution) as usize;
    let peak = (slowest..power.len()).max_by(|&a, &b| power[a].total_cmp(&power[b]))?;
    let reach = (peak - 1).clamp(1, 48);
    let neighbours = &power[peak.saturating_sub(reach)..power.len().min(peak + reach + 1)];
    // The chance that a noise ordinate is this many times the median of m others is the product of
    // i / (i + ratio) over the upper half of their ranks.
    let ratio = power[peak] / median(neighbours.to_vec());
    let m = neighbours.len().div_ceil(2).max(neighbours.len() * n / padded_length);
    let chance: f64 = (m.div_ceil(2)..=m).map(|i| i as f64 / (i as f64 + ratio)).product();
    let in_peak: f64 = power[peak.saturating_sub(2)..power.len().min(peak + 3)].iter().sum();
    Some(Hum {
        frequency: peak as f64 * resolution,
        amplitude: 2.0 * (in_peak / (padded_length * n) as f64).sqrt(),
        probability: (chance * power.len() as f64).min(1.0),
        resolution: 1.0 / span,
        sampling_rate: (n - 1) as f64 / span,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand_chacha::{ChaCha8Rng, rand_core::SeedableRng};
    use rand_distr::{Distribution, StandardNormal};

    fn record(seed: u64, jitter: f64, signal: fn(f64) -> f64) -> Tests {
        let mut noise = StandardNormal.sample_iter(ChaCha8Rng::seed_from_u64(seed));
        let times: Vec<f64> =
            (0..500).map(|i| f64::from(i) * 0.002 + jitter * f64::from(i * i).sin()).collect();
        let residuals: Vec<f64> =
            times.iter().zip(&mut noise).map(|(&t, e): (_, f64)| signal(t) + e).collect();
        Tests { hum: hum(&times, &residuals), ..test_order(&residuals, 0).unwrap() }
    }

    #[test]
    fn noise_fails_each_test_no_more_often_than_it_should() {
        let all: Vec<Tests> = (0..1000).map(|seed| record(seed, 0.0, |_| 0.0)).collect();
        let alarms = |probability: fn(&Tests) -> f64| all.iter().filter(|t| probability(t) < 0.05).count();
        assert!((25..75).contains(&alarms(|t| t.runs.probability)));
        assert!((25..75).contains(&alarms(|t| t.autocorrelation.probability)));
        assert!(alarms(|t| t.hum.as_ref().unwrap().probability) < 75);
    }

    #[test]
    fn hum_is_measured_at_even_and_uneven_times() {
        for jitter in [0.0, 0.0009] {
            let hum = record(1, jitter, |t| 2.0 * (std::f64::consts::TAU * 60.0 * t).sin()).hum.unwrap();
            assert!((hum.frequency - 60.0).abs() < 1.0 && (hum.amplitude - 2.0).abs() < 0.3, "{hum:?}");
            assert!(hum.probability < 1e-6);
        }
    }

    #[test]
    fn a_slow_wave_fails_the_runs_test_but_is_not_hum() {
        let tests = record(2, 0.0, |t| 2.0 * (9.0 * t).sin());
        assert!(tests.runs.probability < 1e-6 && tests.autocorrelation.probability < 1e-6);
        assert!(tests.hum.unwrap().probability > 1e-3);
    }
}
