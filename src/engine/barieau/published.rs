//! The report's iteration: Newton-Raphson on the exact normal equations, and a step down the gradient
//! whenever that would raise the sum of squares. The report gives no tolerance; this one is ours.

use crate::deck::unknowns::Unknowns;
use crate::fit::{Ending, TRY_MODERN};
use crate::numeric::least_squares::{Analysis, Iterate, Problem};
use nalgebra::DVector;

const MOST_ITERATIONS: usize = 200;
/// The relative gradient at which the normal equations count as satisfied.
const TOLERANCE: f64 = 1e-10;

pub fn iterate(
    problem: &mut dyn Problem,
    unknowns: &Unknowns,
    most_iterations: Option<usize>,
) -> Option<Ending> {
    let (mut x, mut triangle) = (unknowns.start.clone(), problem.linearise(&unknowns.start)?);
    let (mut history, noise) = (Vec::new(), 100.0 * problem.accuracy() * problem.magnitude());
    loop {
        let squares = triangle.sum_of_squares();
        history.push(Iterate { x: x.clone(), sum_of_squares: squares });
        let free = unknowns.free(&x, &triangle);
        let system = triangle.select(&free, &DVector::repeat(x.len(), 1.0));
        let analysis = Analysis::new(&system, problem.accuracy());
        let (offset, threshold) = (
            analysis.offset() / squares.sqrt().max(f64::MIN_POSITIVE),
            (TOLERANCE + noise / squares.sqrt()).min(1.0),
        );
        let stop = |converged, why: &str, x, triangle, history| {
            let reason = format!(
                "{why}the relative gradient, {offset:.1E}, is {} {threshold:.1E}",
                if converged { "within" } else { "above" }
            );
            Some(Ending { x, triangle, history, reason, converged, remedy: TRY_MODERN })
        };
        if offset <= threshold {
            return stop(true, "", x, triangle, history);
        }
        if history.len() > most_iterations.unwrap_or(MOST_ITERATIONS) {
            return stop(false, "the iteration limit was reached, and ", x, triangle, history);
        }
        let Some(curvature) = problem.curvature(&x).map(|all| all.select_rows(&free).select_columns(&free))
        else {
            return stop(false, "the second derivatives are not finite, and ", x, triangle, history);
        };
        let mut try_step = |step: &DVector<f64>, ceiling: f64| {
            let moved = unknowns.moved(&x, &free, step.as_slice());
            problem
                .linearise(&moved)
                .filter(|trial| trial.sum_of_squares() < ceiling)
                .map(|trial| (moved, trial))
        };
        let newton = analysis
            .newton_step(&curvature)
            .and_then(|step| try_step(&step, squares + noise * squares.sqrt()));
        let next = newton.or_else(|| {
            // Equations 85 to 88. Where k is negative, or overshoots, positive values are tried by halving.
            let m = system.gradient();
            let k = (m.norm_squared() / ((system.factor() * &m).norm_squared() - m.dot(&(&curvature * &m))))
                .abs();
            (0..60).find_map(|halvings| try_step(&(&m * (k * 0.5f64.powi(halvings))), squares))
        });
        match next {
            Some(next) => (x, triangle) = next,
            None => {
                return stop(
                    false,
                    "no step down the gradient lowers the sum of squares, and ",
                    x,
                    triangle,
                    history,
                );
            }
        }
    }
}
