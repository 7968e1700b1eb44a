//! Safeguarded Newton iterations for implicit equations.

use super::guarded;
use nalgebra::{DMatrix, DVector};

/// A step this small beside the unknown ends the iteration; so does one below `STALLED` that gains nothing.
const SETTLED: f64 = 4.0 * f64::EPSILON;
const STALLED: f64 = 1e-9;

/// Residuals, and their derivatives.
type Linearised = (DVector<f64>, DMatrix<f64>);

/// A zero of several equations near `start`, by Newton's method with the step halved until the next
/// step would be shorter, a test that does not depend on the equations' units.
pub fn newton(f: &mut dyn FnMut(&[f64]) -> Option<Linearised>, start: &[f64]) -> Option<Vec<f64>> {
    let mut x = DVector::from_column_slice(start);
    let (mut residuals, mut slopes) = f(start)?;
    for _ in 0..100 {
        let factors = guarded::lu(&slopes)?;
        let step = factors.solve(&residuals)?;
        let scale = DVector::from_fn(x.len(), |i, _| {
            x[i].abs().max(step[i].abs()).max(1e-3 * start[i].abs()).max(f64::MIN_POSITIVE)
        });
        let length = step.component_div(&scale).norm();
        if length <= SETTLED {
            return Some((x - step).data.into());
        }
        let mut shares = (0..if length < STALLED { 1 } else { 40 }).map(|halvings| 0.5f64.powi(halvings));
        let better = shares.find_map(|share| {
            let trial = &x - &step * share;
            let found = f(trial.as_slice())?;
            (factors.solve(&found.0)?.component_div(&scale).norm() < (1.0 - share / 4.0) * length)
                .then_some((trial, found))
        });
        let Some(better) = better else { return (length < STALLED).then(|| x.data.into()) };
        (x, (residuals, slopes)) = better;
    }
    None
}

/// A zero of one equation near `start`. Newton's steps must lessen the residual; where they cannot, the
/// search goes outwards to a change of sign and bisects. `f` gives the residual and its derivative.
pub fn scalar(f: &mut dyn FnMut(f64) -> Option<(f64, f64)>, start: f64) -> Option<f64> {
    descend(f, start).or_else(|| {
        let size = if start == 0.0 { 1.0 } else { start.abs() };
        let mut last = [f(start).map(|(residual, _)| (start, residual)); 2];
        for (reach, side) in
            (-8..80).flat_map(|power| [(size * 2f64.powi(power), 0), (-size * 2f64.powi(power), 1)])
        {
            let here = f(start + reach).map(|(residual, _)| (start + reach, residual));
            if let (Some(a), Some(b)) = (last[side], here)
                && a.1 * b.1 <= 0.0
                && let Some(root) = bisect(f, a, b)
            {
                return Some(root);
            }
            // Just inside the edge of the equation's domain, Newton's method may do.
            if let (None, Some((x, _))) = (last[side], here)
                && let Some(root) = descend(f, x)
            {
                return Some(root);
            }
            last[side] = here;
        }
        None
    })
}

fn descend(f: &mut dyn FnMut(f64) -> Option<(f64, f64)>, start: f64) -> Option<f64> {
    let mut x = start;
    let (mut residual, mut slope) = f(start)?;
    for _ in 0..100 {
        let step = if residual == 0.0 { 0.0 } else { residual / slope };
        if step.abs() <= SETTLED * x.abs() {
            return Some(x - step);
        }
        let is_stalled = step.abs() < STALLED * x.abs().max(1e-3 * start.abs());
        let mut trials =
            (0..if is_stalled { 1 } else { 40 }).map(|halvings| x - step * 0.5f64.powi(halvings));
        let Some(better) =
            trials.find_map(|x| f(x).filter(|found| found.0.abs() < residual.abs()).map(|found| (x, found)))
        else {
            return is_stalled.then_some(x);
        };
        (x, (residual, slope)) = better;
    }
    None
}

/// Nothing if the change of sign is a pole or a jump.
fn bisect(f: &mut dyn FnMut(f64) -> Option<(f64, f64)>, mut a: (f64, f64), mut b: (f64, f64)) -> Option<f64> {
    let first = a.1.abs().max(b.1.abs());
    for _ in 0..64 {
        let middle = a.0.midpoint(b.0);
        let residual = f(middle)?.0;
        *(if residual * a.1 > 0.0 { &mut a } else { &mut b }) = (middle, residual);
    }
    (b.1.abs() <= 1e-6 * first).then(|| descend(f, b.0).unwrap_or(b.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_equation_is_solved_where_plain_newton_fails() {
        assert!(scalar(&mut |x| Some((x.atan(), 1.0 / (1.0 + x * x))), 30.0).unwrap().abs() < 1e-15);
        assert!((scalar(&mut |x| Some((x * x * x - 8.0, 3.0 * x * x)), 0.0).unwrap() - 2.0).abs() < 1e-15);
        assert!(
            (scalar(&mut |x| (x > 0.0).then(|| (x.ln() + 3.0, 1.0 / x)), -0.1).unwrap() - (-3f64).exp())
                .abs()
                < 1e-15
        );
        assert_eq!(scalar(&mut |x| Some((x * x + 1.0, 2.0 * x)), 1.0), None);
    }

    #[test]
    fn several_equations_are_solved_where_whole_steps_overshoot() {
        let mut f = |x: &[f64]| {
            let x = DVector::from_column_slice(x);
            Some((
                x.map(|x| (x - 1.0).atan()),
                DMatrix::from_diagonal(&x.map(|x| 1.0 / (1.0 + (x - 1.0).powi(2)))),
            ))
        };
        assert!(newton(&mut f, &[9.0, -6.0]).unwrap().iter().all(|x| (x - 1.0).abs() < 1e-14));
    }

    #[test]
    fn a_circle_meets_a_line() {
        let mut f = |x: &[f64]| {
            Some((
                DVector::from_vec(vec![x[0] * x[0] + x[1] * x[1] - 25.0, 1e9 * (x[0] - x[1] - 1.0)]),
                DMatrix::from_row_slice(2, 2, &[2.0 * x[0], 2.0 * x[1], 1e9, -1e9]),
            ))
        };
        let root = newton(&mut f, &[10.0, 1.0]).unwrap();
        assert!((root[0] - 4.0).abs() < 1e-14 && (root[1] - 3.0).abs() < 1e-14);
    }
}
