//! Goodman's iteration (the report's section IV): whole Gauss-Newton steps until none changes any unknown
//! by more than a thousandth of itself.

use crate::deck::unknowns::Unknowns;
use crate::fit::{Ending, TRY_MODERN};
use crate::numeric::least_squares::{Analysis, Iterate, Problem};
use nalgebra::DVector;

/// The report leaves this limit to the calling program.
const MOST_ITERATIONS: usize = 50;
/// Gamma of equation 17.
pub const TOLERANCE: f64 = 0.001;

/// The largest relative change, which equation 17 tests.
pub fn largest_change(old: &[f64], new: &[f64]) -> f64 {
    let changes =
        old.iter().zip(new).map(|(old, new)| if old == new { 0.0 } else { ((new - old) / new).abs() });
    changes.max_by(f64::total_cmp).unwrap_or(0.0)
}

pub fn describe(change: f64) -> String {
    format!(
        "the largest relative change, {change:.1E}, is {} {TOLERANCE:.1E}",
        if change <= TOLERANCE { "within" } else { "above" }
    )
}

pub fn iterate(
    problem: &mut dyn Problem,
    unknowns: &Unknowns,
    most_iterations: Option<usize>,
) -> Option<Ending> {
    let mut x = unknowns.start.clone();
    let mut triangle = problem.linearise(&unknowns.start)?;
    let mut history = Vec::new();
    let mut change = f64::INFINITY;
    let reason = loop {
        history.push(Iterate { x: x.clone(), sum_of_squares: triangle.sum_of_squares() });
        if change <= TOLERANCE {
            break describe(change);
        }
        if history.len() > most_iterations.unwrap_or(MOST_ITERATIONS) {
            break format!("the iteration limit was reached, and {}", describe(change));
        }
        let free = unknowns.free(&x, &triangle);
        let analysis = Analysis::new(&triangle.select(&free, &DVector::repeat(x.len(), 1.0)), f64::EPSILON);
        if !analysis.undetermined.is_empty() {
            break "the matrix E is singular".into();
        }
        let next = unknowns.moved(&x, &free, analysis.step().as_slice());
        let Some(there) = problem.linearise(&next) else {
            break "the solution blows up, or cannot be evaluated, at the next estimates".into();
        };
        change = largest_change(&x, &next);
        x = next;
        triangle = there;
    };
    Some(Ending { x, triangle, history, reason, converged: change <= TOLERANCE, remedy: TRY_MODERN })
}
