use super::*;
use rand_chacha::{ChaCha8Rng, rand_core::SeedableRng};
use rand_distr::{Distribution, StandardNormal};

/// AR(1) with unit variance, at these whole times.
fn lagged(seed: u64, rho: f64, times: &[f64]) -> Vec<f64> {
    let shocks = StandardNormal.sample_iter(ChaCha8Rng::seed_from_u64(seed));
    let step = |(value, before): &mut (f64, f64), (&time, shock): (&f64, f64)| {
        let kept = rho.powf(time - std::mem::replace(before, time));
        *value = kept * *value + (1.0 - kept * kept).sqrt() * shock;
        Some(*value)
    };
    times.iter().zip(shocks).scan((0.0, -1e9), step).collect()
}

fn even(count: u32) -> Vec<f64> {
    (0..count).map(f64::from).collect()
}

/// The modelled error of the score of one column, over the true one, as a mean over some series.
fn ratio(times: &[f64], shape: fn(f64) -> f64, rho: f64, count: u64) -> f64 {
    let column: Vec<f64> = times.iter().map(|&time| shape(time)).collect();
    let pairs = || times.iter().zip(&column);
    let truth: f64 =
        pairs().flat_map(|(s, a)| pairs().map(move |(t, b)| a * b * rho.powi((s - t).abs() as i32))).sum();
    let rows = |seed: u64| {
        let mut residuals = lagged(seed, rho, times);
        let slope = dot(&residuals, &column) / dot(&column, &column);
        add_scaled(&mut residuals, -slope, &column);
        Rows { times: times.to_vec(), jacobian: vec![column.clone()], residuals }
    };
    let errors: Vec<f64> =
        model((0..count).map(rows).collect(), 0.0).iter().map(|noise| noise.root.column_norms()[0]).collect();
    mean(&errors) / truth.sqrt()
}

#[test]
fn the_modelled_error_is_the_true_one() {
    let crowded: Vec<f64> = (0..400).map(|k| f64::from(k + k * k / 40)).collect();
    let ratios = [
        ratio(&even(1000), |_| 1.0, 0.7, 12),
        // A quick wave feels less noise than white noise would give it.
        ratio(&even(1000), |time| (2.0 * time).sin(), 0.7, 6),
        ratio(&even(1000), |time| (0.3 * time).sin(), 0.7, 6),
        ratio(&crowded, |time| (-time / 300.0).exp(), 0.9, 12),
        // Short series share a model.
        ratio(&even(20), |_| 1.0, 0.5, 200),
    ];
    assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.13), "{ratios:?}");
}

#[test]
fn white_noise_seldom_fails_however_many_series_there_are() {
    for (count, length) in [(1, 25), (1, 400), (30, 16)] {
        let fails = |trial: &u64| {
            let series: Vec<Vec<f64>> =
                (0..count).map(|k| lagged(trial * count + k, 0.0, &even(length))).collect();
            serial::most_correlated(&series).is_some()
        };
        assert!((0..1000).filter(fails).count() < 10, "{count} of {length}");
    }
}

#[test]
fn the_correlated_series_is_named_and_many_faint_ones_add_up() {
    let series =
        |rho: fn(u64) -> f64, length| (0..60).map(|k| lagged(k, rho(k), &even(length))).collect::<Vec<_>>();
    assert_eq!(serial::most_correlated(&series(|k| if k == 7 { 0.6 } else { 0.0 }, 200)), Some(7));
    assert!(serial::most_correlated(&series(|_| 0.25, 10)).is_some());
    assert_eq!(serial::most_correlated(&[vec![0.0; 99], vec![], vec![1.0]]), None);
}
