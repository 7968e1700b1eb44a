//! Where an iteration ended, whatever its method.

use crate::numeric::least_squares::{Iterate, Stop, Summary};
use crate::numeric::qr::Triangle;
use crate::process::deadline::Deadline;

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

impl Ending {
    /// If the time limit has passed, it may have cut the descent or the search short.
    pub fn by(self, deadline: Deadline) -> Self {
        if !deadline.has_passed() {
            return self;
        }
        let reason = format!(
            "the time limit of {} seconds was reached, and this is the best point so far",
            deadline.seconds()
        );
        Self { reason, converged: false, remedy: "raise --time-limit, or start from these estimates", ..self }
    }
}

impl From<Summary> for Ending {
    fn from(summary: Summary) -> Self {
        let [offset, threshold] = [summary.offset, summary.threshold].map(|value| format!("{value:.1E}"));
        let (reason, remedy) = match summary.stop {
            Stop::Converged => (format!("the relative gradient, {offset}, is within {threshold}"), ""),
            Stop::ToleranceUnreachable => {
                (format!("the relative gradient, {offset}, is as small as rounding lets it be"), "")
            }
            Stop::Corner => ("the sum of squares has a corner here, and rises to every side".into(), ""),
            Stop::NoProgress => (
                format!(
                    "no step lowers the sum of squares, though the relative gradient is {offset}, above {threshold}"
                ),
                "start nearer the answer, or bound the unknowns; the minimum may lie on a kink, a jump or a fold of the model, as A**2 has at zero",
            ),
            Stop::Unsettled => (
                "the weights did not settle".into(),
                "check the sigmas and SCALE, or start nearer the answer",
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
