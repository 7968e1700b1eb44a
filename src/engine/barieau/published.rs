//! The report's iteration: Newton-Raphson on the exact normal equations, and a step down the gradient
//! whenever that would raise the sum of squares. The report gives no tolerance; this one is ours.

use crate::fit::data::unknowns::Unknowns;
use crate::fit::{Ending, TRY_MODERN};
use crate::numeric::least_squares::{Analysis, Iterate, Problem};
use crate::numeric::qr::Triangle;
use nalgebra::{DMatrix, DVector};

const MOST_ITERATIONS: usize = 200;
/// The relative gradient at which the normal equations count as satisfied.
const TOLERANCE: f64 = 1e-10;

struct Point {
    x: Vec<f64>,
    triangle: Triangle,
}

/// The normal equations at a point, in the unknowns that no bound holds.
struct NormalEquations<'a> {
    at: &'a Point,
    unknowns: &'a Unknowns,
    free: Vec<usize>,
    system: Triangle,
    analysis: Analysis,
    /// The length of the residuals, and of their rounding errors.
    length: f64,
    noise: f64,
}

impl<'a> NormalEquations<'a> {
    fn new(at: &'a Point, unknowns: &'a Unknowns, problem: &dyn Problem) -> Self {
        let free = unknowns.free(&at.x, &at.triangle);
        let system = at.triangle.select(&free);
        let analysis = Analysis::new(&system, problem.accuracy());
        let length = at.triangle.sum_of_squares().sqrt();
        let noise = 100.0 * problem.accuracy() * problem.magnitude();
        Self { at, unknowns, free, system, analysis, length, noise }
    }

    fn relative_gradient(&self) -> f64 {
        self.analysis.offset() / self.length.max(f64::MIN_POSITIVE)
    }

    fn threshold(&self) -> f64 {
        (TOLERANCE + self.noise / self.length).min(1.0)
    }

    fn are_satisfied(&self) -> bool {
        self.relative_gradient() <= self.threshold()
    }

    /// The point after `step`, if the sum of squares there is less than `allowance` above this one's.
    fn try_step(&self, problem: &mut dyn Problem, step: &DVector<f64>, allowance: f64) -> Option<Point> {
        let x = self.unknowns.moved(&self.at.x, &self.free, step.as_slice());
        let triangle = problem.linearise(&x)?;
        (triangle.sum_of_squares() < self.at.triangle.sum_of_squares() + allowance)
            .then_some(Point { x, triangle })
    }

    fn newton_raphson(&self, problem: &mut dyn Problem, curvature: &DMatrix<f64>) -> Option<Point> {
        self.try_step(problem, &self.analysis.newton_step(curvature)?, self.noise * self.length)
    }

    /// Equations 85 to 88. Where k is negative, or overshoots, positive values are tried by halving.
    fn steepest_descent(&self, problem: &mut dyn Problem, curvature: &DMatrix<f64>) -> Option<Point> {
        let m = self.system.gradient();
        let k = (m.norm_squared() / ((self.system.factor() * &m).norm_squared() - m.dot(&(curvature * &m))))
            .abs();
        (0..60).find_map(|halvings| self.try_step(problem, &(&m * (k * 0.5f64.powi(halvings))), 0.0))
    }

    /// The next point, or why there is none.
    fn step(&self, problem: &mut dyn Problem) -> Result<Point, &'static str> {
        let curvature = problem
            .curvature(&self.at.x)
            .map(|all| all.select_rows(&self.free).select_columns(&self.free))
            .filter(|free| free.iter().all(|entry| entry.is_finite()))
            .ok_or("the second derivatives are not finite")?;
        self.newton_raphson(problem, &curvature)
            .or_else(|| self.steepest_descent(problem, &curvature))
            .ok_or("no step down the gradient lowers the sum of squares")
    }

    fn describe(&self) -> String {
        let relation = if self.are_satisfied() { "within" } else { "above" };
        format!(
            "the relative gradient, {:.1E}, is {relation} {:.1E}",
            self.relative_gradient(),
            self.threshold()
        )
    }
}

pub fn iterate(
    problem: &mut dyn Problem,
    unknowns: &Unknowns,
    most_iterations: Option<usize>,
) -> Option<Ending> {
    let mut point = Point { x: unknowns.start.clone(), triangle: problem.linearise(&unknowns.start)? };
    let mut history = Vec::new();
    let (converged, reason) = loop {
        history.push(Iterate { x: point.x.clone(), sum_of_squares: point.triangle.sum_of_squares() });
        let equations = NormalEquations::new(&point, unknowns, problem);
        if equations.are_satisfied() {
            break (true, equations.describe());
        }
        let is_too_late = history.len() > most_iterations.unwrap_or(MOST_ITERATIONS);
        match if is_too_late { Err("the iteration limit was reached") } else { equations.step(problem) } {
            Ok(next) => point = next,
            Err(why) => break (false, format!("{why}, and {}", equations.describe())),
        }
    };
    Some(Ending { x: point.x, triangle: point.triangle, history, reason, converged, remedy: TRY_MODERN })
}
