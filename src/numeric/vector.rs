//! Loops over slices, compiled for each width of vector unit and chosen at run time.
//!
//! Sums run in a fixed order and no multiply is fused, so every processor gives the same bits.

use multiversion::multiversion;

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<16>();
    let (b_chunks, b_rest) = b.as_chunks::<16>();
    let mut sums = [0.0; 16];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..16 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let quarter = |i: usize| (sums[i] + sums[i + 4]) + (sums[i + 8] + sums[i + 12]);
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3)) + rest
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

/// `exp(x)` to within one unit in the last place, without branches, so that a loop over it is vectorised.
///
/// With x = k ln 2 + r and |r| <= ln 2 / 2, the series for exp(r) is summed to its 13th power.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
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
    let x = x.clamp(-760.0, 720.0);
    let k = (x * std::f64::consts::LOG2_E + ROUNDER) - ROUNDER;
    let high = x - k * LN2_HIGH;
    let low = k * LN2_LOW;
    let r = high - low;
    let c = INVERSE_FACTORIALS;
    let r2 = r * r;
    let pair = |n: usize| c[n] + c[n + 1] * r;
    let r4 = r2 * r2;
    let tail = (pair(2) + r2 * pair(4)) + r4 * ((pair(6) + r2 * pair(8)) + r4 * (pair(10) + r2 * pair(12)));
    // Two factors reach the subnormal numbers and infinity.
    let power_of_two = |k: f64| f64::from_bits((k + (ROUNDER + 1023.0)).to_bits() << 52);
    let half = (k * 0.5 + ROUNDER) - ROUNDER;
    (1.0 + (high + (r2 * tail - low))) * power_of_two(half) * power_of_two(k - half)
}

/// `out = exp(rate * t)`.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn decay(out: &mut [f64], rate: f64, t: &[f64]) {
    out.iter_mut().zip(t).for_each(|(out, t)| *out = exp(rate * t));
}

#[cfg(test)]
mod tests {
    #[test]
    fn exp_is_within_one_place_of_the_library() {
        for x in (-750_000..712_000).map(|i| f64::from(i) * 1.000_037e-3) {
            assert!(super::exp(x).to_bits().abs_diff(x.exp().to_bits()) <= 1, "{x}");
        }
        assert_eq!([f64::NEG_INFINITY, 0.0, f64::INFINITY].map(super::exp), [0.0, 1.0, f64::INFINITY]);
        assert!(super::exp(f64::NAN).is_nan());
    }
}
