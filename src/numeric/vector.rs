//! Loops over slices, compiled for each width of vector unit and chosen at run time.
//!
//! Sums run in a fixed order and no multiply is fused, so every processor gives the same bits.

use multiversion::multiversion;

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

#[multiversion(targets("x86_64+avx2"))]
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_extremes_are_found_in_any_place_and_pass_over_nan() {
        for place in 0..18 {
            let mut x = [f64::NAN; 19];
            x[place..place + 2].copy_from_slice(&[7.0, -2.0]);
            assert_eq!(extremes(&x), [-2.0, 7.0]);
        }
        assert_eq!(extremes(&[f64::NAN]), [f64::INFINITY, f64::NEG_INFINITY]);
    }

    #[test]
    fn a_tie_or_a_nan_is_no_ascent() {
        let lists: [&[f64]; 4] = [&[], &[1.0, 2.0, 3.0], &[1.0, 2.0, 2.0], &[1.0, f64::NAN, 3.0]];
        assert_eq!(lists.map(ascends), [true, true, false, false]);
    }
}
