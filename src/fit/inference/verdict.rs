//! Whether an ending is a solution, and if not, which unknowns are to blame.

use super::ending::Ending;
use super::inputs::CovarianceInputs;
use crate::diagnostic::{Diagnostic, brief};
use crate::fit::TRY_MODERN;
use crate::numeric::least_squares::Analysis;
use crate::report::{Assessment, Fit, Method, Status, Weighting};
use nalgebra::DMatrix;

/// A published iteration that claims to have converged must be within this many standard errors of the minimum.
const PUBLISHED_SHORTFALL: f64 = 0.1;

pub struct Evidence<'a> {
    pub ending: &'a Ending,
    pub inputs: &'a CovarianceInputs<'a>,
    pub fit: &'a Fit,
    /// Both are of the unknowns that no bound holds.
    pub analysis: &'a Analysis,
    pub curvature: Option<&'a DMatrix<f64>>,
}

impl Evidence<'_> {
    /// The status, with the reasons and the warnings, and no fit yet.
    pub fn judge(&self) -> Assessment {
        let mut verdict = Assessment {
            status: Status::Ok,
            warnings: Vec::new(),
            fit: Fit::default(),
            residual_tests: Default::default(),
        };
        if let Some(error) = self.unconverged().or_else(|| self.stopped_short(self.inputs.method)) {
            verdict.fail(Status::NotConverged, error);
        }
        if let Some(error) = self.lost_rank(self.inputs.method) {
            verdict.fail(Status::Singular, error);
        }
        verdict.warnings.extend(self.inputs.held.iter().map(|&j| self.on_bound(j)));
        verdict.warnings.extend(self.without_freedom());
        if let Some(error) = self.saddle().filter(|_| verdict.status == Status::Ok) {
            verdict.fail(Status::NotConverged, error);
        }
        verdict
    }

    fn is_unmoved(&self) -> bool {
        self.fit.iterations == 0 || self.ending.history.first().is_some_and(|start| start.x == self.ending.x)
    }

    fn least_settled(&self) -> String {
        format!("least settled: {}", self.inputs.name_free(&self.analysis.unsettled()))
    }

    fn unconverged(&self) -> Option<Diagnostic> {
        let Ending { converged, reason, remedy, .. } = self.ending;
        let what = if self.is_unmoved() { "did not move from its start" } else { "did not converge" };
        (!converged).then(|| {
            Diagnostic::error(format!("the fit {what}: {reason}; {}", self.least_settled()), *remedy)
        })
    }

    fn stopped_short(&self, method: Method) -> Option<Diagnostic> {
        let Self { ending, inputs, analysis, fit, .. } = self;
        if method != Method::Published || inputs.own_test || !analysis.undetermined.is_empty() {
            return None;
        }
        let noise = 1e3 * inputs.accuracy * inputs.magnitude;
        let shortfall = analysis.offset() / fit.variance().sqrt().max(noise / PUBLISHED_SHORTFALL);
        // On exact data the errors vanish, and five settled digits must do instead.
        let is_settled = inputs
            .free()
            .iter()
            .zip(&analysis.step())
            .all(|(&j, step)| step.abs() <= 1e-5 * ending.x[j].abs());
        (shortfall > PUBLISHED_SHORTFALL && !is_settled).then(|| {
            let cause = format!(
                "the published test of convergence was met {} standard errors short of the minimum; {}",
                brief((shortfall * 100.0).round() / 100.0),
                self.least_settled()
            );
            Diagnostic::error(cause, TRY_MODERN)
        })
    }

    fn lost_rank(&self, method: Method) -> Option<Diagnostic> {
        let undetermined = Some(&self.analysis.undetermined).filter(|all| !all.is_empty())?;
        let all = self.inputs.name_free(undetermined);
        let norms = self.ending.triangle.column_norms();
        let free = self.inputs.free();
        let mut error = if undetermined.len() == 1 || undetermined.iter().all(|&k| norms[free[k]] == 0.0) {
            let at =
                if self.is_unmoved() { "at the start, so the fit did not move" } else { "at these values" };
            Diagnostic::error(
                format!("the calculated values do not depend on {all} {at}"),
                "start from other values, or hold what the data cannot see in $CONST",
            )
        } else {
            Diagnostic::error(
                format!("the data cannot tell {all} apart"),
                "hold one of them in $CONST, simplify the model, or start from other values",
            )
        };
        if method == Method::Published {
            error.remedy += &format!("; or {TRY_MODERN}");
        }
        Some(error)
    }

    fn on_bound(&self, j: usize) -> Diagnostic {
        let cause = format!("{} is on its bound, {}", self.inputs.names[j], brief(self.ending.x[j]));
        Diagnostic::warning(cause, "it is given no error, and the other errors take it as known")
    }

    fn without_freedom(&self) -> Option<Diagnostic> {
        (self.fit.degrees_of_freedom == 0 && self.inputs.weighting != Weighting::Absolute).then(|| {
            Diagnostic::warning("with as many unknowns as readings, no errors can be given", "add readings")
        })
    }

    fn saddle(&self) -> Option<Diagnostic> {
        let cause = "the exact Hessian is not positive definite, so this point is not a minimum but a saddle or a maximum";
        (!self.analysis.is_minimum(self.curvature?))
            .then(|| Diagnostic::error(cause, "start from other values"))
    }
}
