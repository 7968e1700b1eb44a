//! The exponential of many numbers at once. As in [`super::vector`], every processor gives the same bits.

use multiversion::multiversion;
use std::f64::consts::LOG2_E;

/// Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

#[inline(always)]
fn rounded(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

#[inline(always)]
fn power_of_two(k: f64) -> f64 {
    f64::from_bits((k + (ROUNDER + 1023.0)).to_bits() << 52)
}

/// exp(r), where x = k ln 2 + r and |r| <= ln 2 / 2, by its series to the 13th power.
#[inline(always)]
fn reduced_exp(x: f64, k: f64) -> f64 {
    // ln 2 in two parts; the first has so few bits that its product with k is exact.
    const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    const INVERSE_FACTORIALS: [f64; 14] = {
        let mut table = [1.0; 14];
        let mut n = 1;
        let mut factorial = 1.0;
        while n < 14 {
            factorial *= n as f64;
            table[n] = 1.0 / factorial;
            n += 1;
        }
        table
    };
    let high = x - k * LN2_HIGH;
    let low = k * LN2_LOW;
    let r = high - low;
    let c = INVERSE_FACTORIALS;
    let r2 = r * r;
    let pair = |n: usize| c[n] + c[n + 1] * r;
    let r4 = r2 * r2;
    let tail = (pair(2) + r2 * pair(4)) + r4 * ((pair(6) + r2 * pair(8)) + r4 * (pair(10) + r2 * pair(12)));
    1.0 + (high + (r2 * tail - low))
}

/// `exp(x)` to within one unit in the last place, without branches, so that a loop over it is vectorised.
#[inline(always)]
fn exp(x: f64) -> f64 {
    let x = x.clamp(-760.0, 720.0);
    let k = rounded(x * LOG2_E);
    // Two factors reach the subnormal numbers and infinity.
    let half = rounded(k * 0.5);
    reduced_exp(x, k) * power_of_two(half) * power_of_two(k - half)
}

/// The same bits for each, sooner.
#[inline(always)]
pub fn exp_each<const N: usize>(all: &mut [f64; N]) {
    if !all.iter().fold(true, |is_normal, x| is_normal & (x.abs() < 700.0)) {
        return all.iter_mut().for_each(|x| *x = exp(*x));
    }
    let mut powers = [0.0; N];
    for lane in 0..N {
        powers[lane] = rounded(all[lane] * LOG2_E);
    }
    for lane in 0..N {
        all[lane] = reduced_exp(all[lane], powers[lane]) * power_of_two(powers[lane]);
    }
}

/// `out = exp(rate * t)`.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn decay(out: &mut [f64], rate: f64, t: &[f64]) {
    out.iter_mut().zip(t).for_each(|(out, t)| *out = rate * t);
    let (chunks, rest) = out.as_chunks_mut::<32>();
    for chunk in chunks {
        exp_each(chunk);
    }
    rest.iter_mut().for_each(|x| *x = exp(*x));
}

/// As [`decay`], for a negative rate and at most 256 times that ascend from zero or later. Where they are evenly
/// spaced it is several times as fast, and good to a few units in the last place: each run of them is the first, moved on.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn quick_decay(out: &mut [f64], rate: f64, t: &[f64]) {
    const RUN: usize = 16;
    /// Below this, exp(x) is 1 + x.
    const SLIGHT: f64 = 1e-8;
    let runs = t.as_chunks::<RUN>().0;
    if !(4..=RUN).contains(&runs.len()) {
        return decay(out, rate, t);
    }
    let mut offsets = [0.0; RUN];
    let mut first_run = [0.0; RUN];
    let mut starts = [0.0; RUN];
    for lane in 0..RUN {
        offsets[lane] = runs[0][lane] - runs[0][0];
        first_run[lane] = rate * offsets[lane];
    }
    starts.iter_mut().zip(runs).for_each(|(start, run)| *start = rate * run[0]);
    exp_each(&mut first_run);
    exp_each(&mut starts);
    let mut unevenness = [0.0; RUN];
    for ((out, run), start) in out.as_chunks_mut::<RUN>().0.iter_mut().zip(runs).zip(starts) {
        for lane in 0..RUN {
            let slip = rate * ((run[lane] - run[0]) - offsets[lane]);
            unevenness[lane] += slip.abs();
            out[lane] = start * first_run[lane] * (1.0 + slip);
        }
    }
    let done = if unevenness.iter().all(|&sum| sum < SLIGHT) { RUN * runs.len() } else { 0 };
    decay(&mut out[done..], rate, &t[done..]);
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_quick_decay_matches_the_library_at_even_and_uneven_times() {
        for jitter in [0.0, 1e-12, 1e-10, 1e-7, 1e-3] {
            let t: Vec<f64> =
                (0..219).map(|i| 3.0 + f64::from(i) * 0.008 + jitter * f64::from(i).sin()).collect();
            for rate in [-1e-3, -0.25, -4.0, -1e3] {
                let mut values = vec![f64::NAN; t.len()];
                super::quick_decay(&mut values, rate, &t);
                // The product of the rate and the time is rounded too.
                let is_near =
                    |(value, x): (&f64, f64)| (value - x.exp()).abs() <= (4.0 - x) * f64::EPSILON * x.exp();
                assert!(values.iter().zip(t.iter().map(|t| rate * t)).all(is_near), "{jitter} {rate}");
            }
        }
    }

    #[test]
    fn exp_is_within_one_place_of_the_library() {
        for x in (-750_000..712_000).map(|i| f64::from(i) * 1.000_037e-3) {
            assert!(super::exp(x).to_bits().abs_diff(x.exp().to_bits()) <= 1, "{x}");
            let mut pair = [x, 0.0];
            super::exp_each(&mut pair);
            assert_eq!(pair, [super::exp(x), 1.0]);
        }
        assert_eq!([f64::NEG_INFINITY, 0.0, f64::INFINITY].map(super::exp), [0.0, 1.0, f64::INFINITY]);
        assert!(super::exp(f64::NAN).is_nan());
    }
}
