//! The choice among the minima that were found, and the warnings of rivals.

use super::minimum::Minimum;
use super::tuning::TUNING;
use crate::diagnostic::{Diagnostic, brief, list};
use crate::numeric::least_squares::Problem;
use crate::numeric::multistart::are_level;
use nalgebra::DVector;

/// The place of the answer among `all`. With `has_local`, the first is where the user's start leads.
pub fn choose(all: &[Minimum], has_local: bool, problem: &dyn Problem) -> Option<usize> {
    let is_lower =
        |a: &Minimum, b: &Minimum| a.squares() < b.squares() && !are_level(a.squares(), b.squares(), problem);
    // Of equal sums the first stands.
    let least = |is_wanted: fn(&Minimum) -> bool| {
        let wanted = (0..all.len()).filter(|&k| is_wanted(&all[k]));
        wanted.reduce(|least, k| if is_lower(&all[k], &all[least]) { k } else { least })
    };
    let lowest = least(|_| true)?;
    let is_local = |k: usize| k == 0 && has_local;
    let stands = |&sound: &usize| match &all[lowest] {
        // Data that cannot tell the unknowns apart at the start's own minimum do not at an equal one.
        local if is_local(lowest) && sound != lowest => {
            local.summary.full_rank && !is_lower(local, &all[sound])
        }
        lowest => is_local(sound) || all[sound].squares() <= TUNING.sound_excess * lowest.squares(),
    };
    Some(least(|minimum| minimum.is_sound).filter(stands).unwrap_or(lowest))
}

pub fn lucky(starts: usize) -> Diagnostic {
    let cause = format!("only one of {starts} starts led to this minimum, so a lower one may remain");
    Diagnostic::warning(cause, "look at the plot, and start from your own best guesses")
}

/// The warning of an `other` end that fits about as well or better, and lies outside the answer's errors.
pub fn rival(
    answer: &Minimum,
    other: &Minimum,
    problem: &dyn Problem,
    labels: &[String],
) -> Option<Diagnostic> {
    let variance = answer.variance();
    let excess = (other.squares() - answer.squares()) / variance;
    let apart = DVector::from_column_slice(&other.summary.x) - DVector::from_column_slice(&answer.summary.x);
    let is_distinct =
        (answer.summary.triangle.factor() * apart).norm_squared() > 4.0 * TUNING.rival_variances * variance;
    if !is_distinct || are_level(other.squares(), answer.squares(), problem) {
        return None;
    }
    let named = labels.iter().zip(&other.summary.x);
    let values: Vec<String> =
        named.take(12).map(|(name, &value)| format!("{name} = {}", brief(value))).collect();
    let values = list(&values)?;
    let squares = brief(other.squares());
    let cause = match other.is_sound {
        true if excess < TUNING.rival_variances => {
            format!("a rival minimum fits about as well, with a sum of squares of {squares} at {values}")
        }
        false if excess < -1.0 => {
            format!("the sum of squares falls to {squares} towards {values}, where the fit does not settle")
        }
        _ => return None,
    };
    Some(Diagnostic::warning(cause, "bound the unknowns to what makes sense, or add readings"))
}
