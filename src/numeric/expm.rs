//! The matrix exponential and its integral, to full precision.

use nalgebra::{DMatrix, DVector};

/// C = exp(A t) and HP, its integral from 0 to t, by scaling and squaring.
///
/// Each diagonal element is carried both as it is and less one. Squaring 1 + e directly would lose the
/// digits of a slow mode beside a fast one, and keeping only e would lose a mode that has died away.
pub fn exponentials(a: &DMatrix<f64>, t: f64) -> (DMatrix<f64>, DMatrix<f64>) {
    let n = a.nrows();
    let size = a.column_iter().map(|column| column.abs().sum()).fold(0.0, f64::max) * t.abs();
    let doublings = (size.log2().ceil() + 2.0).clamp(0.0, 1020.0) as i32;
    let step = t * 0.5f64.powi(doublings);
    let (mut off, mut hp) = series(&(a * step), step);
    let mut less_one = off.diagonal();
    let mut diagonal = less_one.add_scalar(1.0);
    off.fill_diagonal(0.0);
    for _ in 0..doublings {
        hp += (&off + DMatrix::from_diagonal(&diagonal)) * &hp;
        let squared = &off * &off;
        let returns: DVector<f64> = squared.diagonal();
        off = DMatrix::from_fn(n, n, |i, j| {
            if i == j { 0.0 } else { squared[(i, j)] + off[(i, j)] * (diagonal[i] + diagonal[j]) }
        });
        for i in 0..n {
            less_one[i] = less_one[i] * (2.0 + less_one[i]) + returns[i];
            diagonal[i] = diagonal[i] * diagonal[i] + returns[i];
            if less_one[i].abs() < 0.5 {
                diagonal[i] = 1.0 + less_one[i];
            } else {
                less_one[i] = diagonal[i] - 1.0;
            }
        }
    }
    off.set_diagonal(&diagonal);
    (off, hp)
}

/// exp(M) - I and its integral over `step`, summed until no element changes. M is A times `step`, and small.
fn series(m: &DMatrix<f64>, step: f64) -> (DMatrix<f64>, DMatrix<f64>) {
    let n = m.nrows();
    let mut term = DMatrix::identity(n, n);
    let mut less_one = DMatrix::zeros(n, n);
    let mut integral = &term * step;
    for k in 1..n + 30 {
        term = &term * m / k as f64;
        less_one += &term;
        integral += &term * (step / (k + 1) as f64);
        if term.iter().zip(&less_one).all(|(term, sum): (&f64, &f64)| term.abs() <= 1e-17 * sum.abs()) {
            break;
        }
    }
    (less_one, integral)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_decay_beside_a_very_fast_one_keeps_its_digits() {
        let fast = 1e12;
        let slow = 0.3f64;
        let (c, hp) = exponentials(
            &DMatrix::from_row_slice(3, 3, &[-fast, 0.0, 0.0, fast, -slow, 0.0, 0.0, 0.0, -50.0]),
            2.0,
        );
        let decayed = (-2.0 * slow).exp();
        let pairs = [
            (c[(1, 1)], decayed),
            (c[(1, 0)], fast / (fast - slow) * decayed),
            (c[(2, 2)], (-100.0f64).exp()),
            (hp[(1, 1)], (1.0 - decayed) / slow),
            (hp[(0, 0)], 1.0 / fast),
        ];
        for (found, exact) in pairs {
            assert!((found / exact - 1.0).abs() < 1e-13, "{found} {exact}");
        }
    }

    #[test]
    fn a_rotation_backwards() {
        let (c, _) = exponentials(&DMatrix::from_row_slice(2, 2, &[0.0, 1.0, -1.0, 0.0]), -100.0);
        assert!((c[(0, 0)] - 100f64.cos()).abs() < 1e-13 && (c[(1, 0)] - 100f64.sin()).abs() < 1e-13);
    }
}
