//! Loops over slices, compiled for each width of vector unit and chosen at run time.
//!
//! Sums run in a fixed order and no multiply is fused, so every processor gives the same bits.

use multiversion::multiversion;
use std::f64::consts::LOG2_E;

/// The sum of a `term` for each pair of entries.
#[inline(always)]
pub fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<16>();
    let (b_chunks, b_rest) = b.as_chunks::<16>();
    let mut sums = [0.0; 16];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..16 {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    let quarter = |i: usize| (sums[i] + sums[i + 4]) + (sums[i + 8] + sums[i + 12]);
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum();
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3)) + rest
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// Whether each entry is greater than the one before.
pub fn ascends(x: &[f64]) -> bool {
    x.iter().zip(x.get(1..).unwrap_or_default()).fold(true, |does, (before, after)| does & (before < after))
}

pub fn has_nan(x: &[f64]) -> bool {
    x.iter().fold(false, |has, entry| has | entry.is_nan())
}

/// The least and the greatest of the entries that are numbers; infinity and minus infinity if none is.
pub fn extremes(x: &[f64]) -> [f64; 2] {
    let lesser = |least: f64, entry: f64| if entry < least { entry } else { least };
    let greater = |greatest: f64, entry: f64| if entry > greatest { entry } else { greatest };
    let (chunks, rest) = x.as_chunks::<8>();
    let mut least = [f64::INFINITY; 8];
    let mut greatest = [f64::NEG_INFINITY; 8];
    for chunk in chunks {
        for lane in 0..8 {
            least[lane] = lesser(least[lane], chunk[lane]);
            greatest[lane] = greater(greatest[lane], chunk[lane]);
        }
    }
    [
        least.iter().chain(rest).copied().fold(f64::INFINITY, lesser),
        greatest.iter().chain(rest).copied().fold(f64::NEG_INFINITY, greater),
    ]
}

/// `y += factor * x`.
#[inline(always)]
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// A power of two that brings `x` near 1, if its sum of `squares` has lost digits or has overflowed.
pub fn rescaling(x: &[f64], squares: f64) -> Option<f64> {
    if (1e-280..1e280).contains(&squares) {
        return None;
    }
    let largest = x.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
    (1e-280..1e280).contains(&largest).then(|| 2f64.powi(-(largest.log2() as i32)))
}

/// As [`norm`], for entries of any size.
pub fn length(x: &[f64]) -> f64 {
    let squares = dot(x, x);
    let rescaled = |scale: f64| x.iter().map(|x| (x * scale).powi(2)).sum::<f64>().sqrt() / scale;
    rescaling(x, squares).map_or(squares.sqrt(), rescaled)
}

/// `y += M x`, where column j of M starts at `matrix[j * stride]`.
#[multiversion(targets("x86_64+avx2"))]
pub fn add_product(y: &mut [f64], matrix: &[f64], stride: usize, x: &[f64]) {
    let (fours, rest) = x.as_chunks::<4>();
    let n = y.len();
    let column = |j: usize| &matrix[j * stride..][..n];
    for (group, x) in fours.iter().enumerate() {
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| column(4 * group + k));
        for i in 0..n {
            y[i] = y[i] + a[i] * x[0] + b[i] * x[1] + c[i] * x[2] + d[i] * x[3];
        }
    }
    for (k, &x) in rest.iter().enumerate() {
        add_scaled(y, x, column(4 * fours.len() + k));
    }
}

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
