//! From the end of an iteration to a case's estimates, errors and honest status, for every engine.

pub mod simulation;

use crate::diagnostic::{Diagnostic, brief};
use crate::numeric::least_squares::{Analysis, Iterate, Stop, Summary};
use crate::numeric::triangle::Triangle;
use crate::report::{Case, Estimate, Fit, Method, Parameter, Status, Weighting};
use nalgebra::{DMatrix, DVector};

pub const TRY_MODERN: &str = "try --method modern";

/// A published iteration that claims to have converged must be within this many standard errors of the minimum.
const PUBLISHED_SHORTFALL: f64 = 0.1;

/// Where an iteration ended, and why.
pub struct Ending {
    pub x: Vec<f64>,
    pub triangle: Triangle,
    pub history: Vec<Iterate>,
    /// Why it stopped, with the value beside its threshold.
    pub reason: String,
    pub converged: bool,
    /// What to do if it did not converge.
    pub remedy: &'static str,
}

impl From<Summary> for Ending {
    fn from(summary: Summary) -> Self {
        let [offset, threshold] = [summary.offset, summary.threshold].map(|value| format!("{value:.1E}"));
        let (reason, remedy) = match summary.stop {
            Stop::Converged => (format!("the relative gradient, {offset}, is within {threshold}"), ""),
            Stop::ToleranceUnreachable => {
                (format!("rounding keeps the relative gradient at {offset}, above {threshold}"), "")
            }
            Stop::NoProgress => (
                format!(
                    "no step lowers the sum of squares, though the relative gradient is {offset}, above {threshold}"
                ),
                "start nearer the answer, or bound the unknowns; the minimum may lie on a kink, a jump or a fold of the model, as A**2 has at zero",
            ),
            Stop::IterationLimit => (
                format!(
                    "the iteration limit was reached with the relative gradient at {offset}, above {threshold}"
                ),
                "raise MAXIT or start nearer the answer",
            ),
        };
        Self {
            converged: summary.converged(),
            x: summary.x,
            triangle: summary.triangle,
            history: summary.history,
            reason,
            remedy,
        }
    }
}

/// What is needed, beside the ending, to give errors.
pub struct Design {
    pub names: Vec<String>,
    pub observations: usize,
    pub weighting: Weighting,
    /// The relative error of the derivatives, and the length of the weighted observations.
    pub accuracy: f64,
    pub magnitude: f64,
    /// Unknowns that ended on a bound, which are treated as known.
    pub held: Vec<usize>,
    /// The second-order part of the Hessian, for the exact covariance.
    pub curvature: Option<DMatrix<f64>>,
    /// Whether the deck sets its own test of convergence, which is then not second-guessed.
    pub own_test: bool,
}

impl Design {
    pub fn new(names: Vec<String>, observations: usize, magnitude: f64) -> Self {
        Self {
            names,
            observations,
            weighting: Weighting::Equal,
            accuracy: f64::EPSILON,
            magnitude,
            held: vec![],
            curvature: None,
            own_test: false,
        }
    }
}

/// A matrix G such that the covariance is G G'. Propagating errors through G avoids cancellation.
pub struct Spread(pub DMatrix<f64>);

impl Spread {
    /// The standard error of a quantity with these derivatives.
    pub fn std_error(&self, gradient: &[f64]) -> f64 {
        let involved = || gradient.iter().enumerate().filter(|(_, slope)| **slope != 0.0);
        let along = |k: usize| involved().map(|(j, slope)| slope * self.0[(j, k)]).sum::<f64>();
        (0..self.0.ncols()).map(|k| along(k).powi(2)).fold(0.0, |sum, square| sum + square).sqrt()
    }

    /// A value that cannot be calculated has no error.
    pub fn estimate(&self, value: f64, gradient: &[f64]) -> Estimate {
        Estimate { value, std_error: if value.is_finite() { self.std_error(gradient) } else { f64::NAN } }
    }

    pub fn covariance(&self) -> Vec<Vec<f64>> {
        (&self.0 * self.0.transpose()).row_iter().map(|row| row.iter().copied().collect()).collect()
    }
}

pub fn list(names: &[String], indices: impl IntoIterator<Item = usize>) -> String {
    let mut names: Vec<&str> = indices.into_iter().map(|j| names[j].as_str()).collect();
    match names.pop() {
        Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
        last => last.unwrap_or("the unknowns").into(),
    }
}

/// Fills in the case's fit and status.
pub fn conclude(case: &mut Case, ending: Ending, design: &Design) -> Spread {
    let (names, p) = (&design.names, design.names.len());
    let free: Vec<usize> = (0..p).filter(|j| !design.held.contains(j)).collect();
    let analysis = Analysis::new(&ending.triangle.select(&free, &DVector::repeat(p, 1.0)), design.accuracy);
    let mut fit = Fit {
        iterations: ending.history.len().saturating_sub(1),
        observations: design.observations,
        degrees_of_freedom: design.observations.saturating_sub(p),
        sum_of_squares: ending.triangle.sum_of_squares(),
        weighting: design.weighting,
        ..Fit::default()
    };
    judge(case, &ending, design, &analysis, &free, &fit);

    let sigma = if design.weighting == Weighting::Absolute { 1.0 } else { fit.variance().sqrt() };
    let spread_of = |root: Option<DMatrix<f64>>| {
        let mut all = DMatrix::zeros(p, free.len());
        for (k, &j) in free.iter().enumerate() {
            match root.as_ref().filter(|_| !analysis.undetermined.contains(&k)) {
                Some(root) => all.set_row(j, &(root.row(k) * sigma)),
                None => all.row_mut(j).fill(f64::NAN),
            }
        }
        Spread(all)
    };
    let curvature = design.curvature.as_ref().map(|all| all.select_rows(&free).select_columns(&free));
    if case.status == Status::Ok && curvature.as_ref().is_some_and(|s| !analysis.is_minimum(s)) {
        let cause = "the exact Hessian is not positive definite, so this point is not a minimum but a saddle or a maximum";
        case.fail(Status::NotConverged, Diagnostic::error(cause, "start from other values"));
    }
    let (spread, linearised) =
        (spread_of(analysis.covariance_root(curvature.as_ref())), spread_of(analysis.covariance_root(None)));
    let error =
        |spread: &Spread, j: usize| if design.held.contains(&j) { f64::NAN } else { spread.0.row(j).norm() };
    let parameter = |j: usize| Parameter {
        name: names[j].clone(),
        value: ending.x[j],
        std_error: error(&spread, j),
        std_error_linearised: curvature.is_some().then(|| error(&linearised, j)),
    };
    (fit.parameters, fit.covariance) = ((0..p).map(parameter).collect(), spread.covariance());
    case.fit = Some(Fit { stopped: ending.reason, history: ending.history, ..fit });
    spread
}

/// Sets the status, naming the unknowns concerned.
fn judge(case: &mut Case, ending: &Ending, design: &Design, analysis: &Analysis, free: &[usize], fit: &Fit) {
    let named = |indices: &[usize]| list(&design.names, indices.iter().map(|&k| free[k]));
    let unmoved = fit.iterations == 0 || ending.history.first().is_some_and(|start| start.x == ending.x);
    let noise = 1e3 * design.accuracy * design.magnitude;
    let shortfall = analysis.offset() / fit.variance().sqrt().max(noise / PUBLISHED_SHORTFALL);
    // On exact data the errors vanish, and five settled digits must do instead.
    let is_settled =
        free.iter().zip(&analysis.step()).all(|(&j, step)| step.abs() <= 1e-5 * ending.x[j].abs());
    let lost_rank = !analysis.undetermined.is_empty();
    if !ending.converged {
        let what = if unmoved { "did not move from its start" } else { "did not converge" };
        let cause =
            format!("the fit {what}: {}; least settled: {}", ending.reason, named(&analysis.unsettled()));
        case.fail(Status::NotConverged, Diagnostic::error(cause, ending.remedy));
    } else if case.method == Method::Published
        && shortfall > PUBLISHED_SHORTFALL
        && !lost_rank
        && !is_settled
        && !design.own_test
    {
        let cause = format!(
            "the published test of convergence was met {} standard errors short of the minimum; least settled: {}",
            brief((shortfall * 100.0).round() / 100.0),
            named(&analysis.unsettled())
        );
        case.fail(Status::NotConverged, Diagnostic::error(cause, TRY_MODERN));
    }
    if lost_rank {
        let (all, norms) = (named(&analysis.undetermined), ending.triangle.column_norms());
        let (cause, remedy) = if analysis.undetermined.iter().all(|&k| norms[free[k]] == 0.0)
            || analysis.undetermined.len() == 1
        {
            let at = if unmoved { "at the start, so the fit did not move" } else { "at these values" };
            (
                format!("the calculated values do not depend on {all} {at}"),
                "start from other values, or hold what the data cannot see in $CONST",
            )
        } else {
            (
                format!("the data cannot tell {all} apart"),
                "hold one of them in $CONST, simplify the model, or start from other values",
            )
        };
        let remedy = if case.method == Method::Published {
            format!("{remedy}; or {TRY_MODERN}")
        } else {
            remedy.into()
        };
        case.fail(Status::Singular, Diagnostic::error(cause, remedy));
    }
    for &j in &design.held {
        let cause = format!("{} is on its bound, {}", design.names[j], brief(ending.x[j]));
        case.warnings
            .push(Diagnostic::warning(cause, "it is given no error, and the other errors take it as known"));
    }
    if fit.degrees_of_freedom == 0 && design.weighting != Weighting::Absolute {
        case.warnings.push(Diagnostic::warning(
            "with as many unknowns as readings, no errors can be given",
            "add readings",
        ));
    }
}
