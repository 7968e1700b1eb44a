//! Unknowns that an exact fit does not fix, though the Jacobian has full rank.
//!
//! Constant readings leave a wave an amplitude of 1E-17. The column of its frequency is then tiny but independent,
//! and since the residuals vanish too, the frequency would get an error of zero.

use super::Problem;
use crate::numeric::qr::Triangle;

/// The change of the calculated values by which an unknown is probed, in rounding errors.
const PROBE: f64 = 1e4;

/// Clears the column of each unknown whose whole value is lost in rounding, unless it is just near zero: a small
/// change of that has the effect which its column predicts.
pub fn clear_unseen(problem: &mut dyn Problem, x: &[f64], triangle: &mut Triangle) {
    let rounding = 100.0 * problem.accuracy() * problem.magnitude().max(1e-100);
    if triangle.sum_of_squares().sqrt() > rounding {
        return;
    }
    for (j, &norm) in triangle.column_norms().iter().enumerate() {
        if norm == 0.0 || norm * x[j].abs() > PROBE * rounding {
            continue;
        }
        let effect = |side: f64| {
            let mut probe = x.to_vec();
            probe[j] += side * PROBE * rounding / norm;
            Some(problem.linearise(&probe)?.sum_of_squares().sqrt() / (PROBE * rounding))
        };
        let effects: Vec<f64> = [-1.0, 1.0].into_iter().filter_map(effect).collect();
        if effects.is_empty() || effects.iter().any(|effect| !(0.5..2.0).contains(effect)) {
            triangle.scale_column(j, 0.0);
        }
    }
}
