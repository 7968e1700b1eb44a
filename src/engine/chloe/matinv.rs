//! The report's MATINV (appendix C): Gauss-Jordan elimination in place, with no pivoting.

/// Inverts the leading `n` columns of `a`, whose columns are `stride` apart, and solves for its further
/// `columns` and for `right`, if that is not empty. Gives the determinant, or nothing at a zero pivot.
pub fn invert(a: &mut [f64], stride: usize, n: usize, columns: usize, right: &mut [f64]) -> Option<f64> {
    let mut determinant = 1.0;
    for i in 0..n {
        let pivot = Some(a[i * stride + i]).filter(|&pivot| pivot != 0.0)?;
        let factor = 1.0 / pivot;
        determinant *= pivot;
        a[i * stride + i] = 1.0;
        (0..columns).for_each(|l| a[l * stride + i] *= factor);
        right.iter_mut().skip(i).take(1).for_each(|value| *value *= factor);
        for j in (0..n).filter(|&j| j != i) {
            let factor = std::mem::take(&mut a[i * stride + j]);
            (0..columns).for_each(|l| a[l * stride + j] -= factor * a[l * stride + i]);
            if !right.is_empty() {
                right[j] -= factor * right[i];
            }
        }
    }
    Some(determinant)
}
