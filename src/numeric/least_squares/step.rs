//! The best step of a given length for a linearised problem.

use crate::numeric::qr::Triangle;
use nalgebra::{DMatrix, DVector};

/// The step that minimises |r - J s| with |s| about `radius`: Newton's method on the reciprocal of
/// the step's length as a function of the damping, kept within bounds that close in on it.
pub fn damped(system: &Triangle, radius: f64) -> DVector<f64> {
    let p = system.unknowns();
    let mut low = 0.0f64;
    let mut high = system.gradient().norm() / radius;
    let mut damping = 1e-3 * high;
    let mut best = DVector::zeros(p);
    for _ in 0..60 {
        let mut damped = system.clone();
        damped.absorb((DMatrix::<f64>::identity(p, p + 1) * damping.sqrt()).as_mut_slice());
        let Some(step) = damped.solve() else { break };
        let length = step.norm();
        let slope = damped.factor().tr_solve_upper_triangular(&(&step / length)).map(|v| v.norm_squared());
        best = step;
        if (length - radius).abs() <= 0.1 * radius {
            break;
        }
        *(if length > radius { &mut low } else { &mut high }) = damping;
        damping += (length - radius) / radius / slope.unwrap_or(f64::NAN);
        if !(damping > low && damping < high) {
            damping = (low * high).sqrt().max(1e-3 * high);
        }
    }
    let length = best.norm();
    if length > 1.1 * radius { best * (radius / length) } else { best }
}

/// The fall in the sum of squares that the linear model predicts for `step`.
pub fn predicted_fall(system: &Triangle, step: &DVector<f64>) -> f64 {
    let change = system.factor() * step;
    change.dot(&(system.explained() * 2.0 - &change))
}
