//! The 95% confidence intervals that are found by fitting again.

use super::refitting::Refitting;
use super::{bootstrap, profile};
use crate::diagnostic::Diagnostic;
use crate::report::{Assessment, Intervals, Status};

/// Replaces the usual intervals of a fit that is `ok`, if others are asked for.
pub fn give(refitting: &Refitting, assessment: &mut Assessment) {
    let Assessment { status: Status::Ok, warnings, fit, .. } = assessment else { return };
    let ends = match refitting.options.intervals {
        Intervals::Usual => return,
        Intervals::Profile => profile::ends(refitting, fit),
        Intervals::Bootstrap => bootstrap::ends(refitting, fit, warnings),
    };
    let deadline = refitting.objective.deadline;
    let is_late = deadline.has_passed();
    fit.intervals = refitting.options.intervals;
    for (parameter, ends) in fit.parameters.iter_mut().zip(ends.chunks(2)) {
        parameter.interval = if is_late { [f64::NAN; 2] } else { [ends[0], ends[1]] };
    }
    if is_late {
        let cause = format!(
            "the time limit of {} seconds was reached before the intervals were found",
            deadline.seconds()
        );
        assessment.fail(Status::NotConverged, Diagnostic::error(cause, "raise --time-limit"));
    }
}
