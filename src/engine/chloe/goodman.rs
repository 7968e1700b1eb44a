//! Goodman's iteration (the report's section IV): whole Gauss-Newton steps until none changes any unknown
//! by more than a thousandth of itself.

use crate::deck::binding::unknowns::{self, Given};
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Result, list};
use crate::fit::data::unknowns::Unknowns;
use crate::fit::{Ending, TRY_MODERN};
use crate::numeric::least_squares::{Analysis, Iterate, Problem};
use crate::numeric::ode::merson;

/// The report leaves this limit to the calling program.
const MOST_ITERATIONS: usize = 50;
/// Gamma of equation 17.
pub const TOLERANCE: f64 = 0.001;
const TRY_DMAX: &str =
    "an unknown whose best value is zero needs a tolerance of its own in $DMAX; or try --method modern";

pub struct Tolerances {
    /// Gamma, and Merson's Q.
    relative: f64,
    pub merson: f64,
    /// DMAX of section X, for the unknowns that have one.
    absolute: Vec<Option<f64>>,
}

/// The largest relative change, which equation 17 tests.
pub fn largest_change(old: &[f64], new: &[f64]) -> f64 {
    let changes =
        old.iter().zip(new).map(|(old, new)| if old == new { 0.0 } else { ((new - old) / new).abs() });
    changes.max_by(f64::total_cmp).unwrap_or(0.0)
}

pub fn describe(change: f64, tolerance: f64) -> String {
    format!(
        "the largest relative change, {change:.1E}, is {} {tolerance:.1E}",
        if change <= tolerance { "within" } else { "above" }
    )
}

impl Tolerances {
    pub fn read(deck: &CaseDeck, values: &Values, unknowns: &Unknowns) -> Result<Self> {
        let group = deck.group("DMAX");
        let mut absolute = vec![None; unknowns.names.len()];
        for Given { name, value } in unknowns::elements(group)? {
            let is_known = unknowns.names.iter().any(|unknown| name.covers(unknown))
                || deck.group("CONST").get(&name.variable).is_some();
            if !is_known || value < 0.0 {
                let cause = format!("{name} is not an unknown, or its DMAX is negative");
                return Err(group.error(
                    &name.variable,
                    cause,
                    "give the change at which a name in $START has settled",
                ));
            }
            absolute
                .iter_mut()
                .zip(&unknowns.names)
                .filter(|(_, unknown)| name.covers(unknown))
                .for_each(|(tolerance, _)| *tolerance = Some(value));
        }
        Ok(Self {
            relative: values.positive("EPS")?.unwrap_or(TOLERANCE),
            merson: values.real("Q")?.unwrap_or(merson::TOLERANCE),
            absolute,
        })
    }

    fn unsettled(&self, old: &[f64], new: &[f64]) -> Vec<usize> {
        let has_settled = |j: usize| match self.absolute[j] {
            Some(most) => (new[j] - old[j]).abs() <= most,
            None => largest_change(&old[j..=j], &new[j..=j]) <= self.relative,
        };
        (0..new.len()).filter(|&j| !has_settled(j)).collect()
    }

    fn describe(&self, old: &[f64], new: &[f64]) -> String {
        let by_ratio = |all: &[f64]| {
            all.iter()
                .zip(&self.absolute)
                .filter(|pair| pair.1.is_none())
                .map(|pair| *pair.0)
                .collect::<Vec<_>>()
        };
        let others =
            if self.absolute.iter().any(Option::is_some) { ", but for the unknowns in $DMAX" } else { "" };
        describe(largest_change(&by_ratio(old), &by_ratio(new)), self.relative) + others
    }
}

/// Why the iteration stops.
struct Verdict {
    reason: String,
    converged: bool,
    remedy: &'static str,
}

impl Verdict {
    fn failed(reason: impl Into<String>, remedy: &'static str) -> Self {
        Self { reason: reason.into(), converged: false, remedy }
    }

    /// Nothing if it is to go on.
    fn of(
        history: &[Iterate],
        tolerances: &Tolerances,
        names: &[String],
        most_iterations: usize,
    ) -> Option<Self> {
        let [earlier @ .., before, now] = history else { return None };
        let change = tolerances.describe(&before.x, &now.x);
        let Some(unsettled) = list(tolerances.unsettled(&before.x, &now.x).into_iter().map(|j| &names[j]))
        else {
            return Some(Self { reason: change, converged: true, remedy: TRY_MODERN });
        };
        // Section X, 1c.
        if let Some(again) =
            earlier.iter().rposition(|iterate| tolerances.unsettled(&iterate.x, &now.x).is_empty())
        {
            let reason = format!(
                "the estimates oscillate in {unsettled}, and have come back to those of iteration {again}"
            );
            return Some(Self::failed(reason, TRY_DMAX));
        }
        let reason = format!("the iteration limit was reached with {unsettled} unsettled, and {change}");
        (history.len() > most_iterations).then(|| Self::failed(reason, TRY_DMAX))
    }
}

pub fn iterate(
    problem: &mut dyn Problem,
    unknowns: &Unknowns,
    tolerances: &Tolerances,
    most_iterations: Option<usize>,
) -> Option<Ending> {
    let mut x = unknowns.start.clone();
    let mut triangle = problem.linearise(&unknowns.start)?;
    let mut history = Vec::new();
    let names = unknowns.labels.clone();
    let Verdict { reason, converged, remedy } = loop {
        history.push(Iterate { x: x.clone(), sum_of_squares: triangle.sum_of_squares() });
        if let Some(verdict) =
            Verdict::of(&history, tolerances, &names, most_iterations.unwrap_or(MOST_ITERATIONS))
        {
            break verdict;
        }
        let free = unknowns.free(&x, &triangle);
        let analysis = Analysis::new(&triangle.select(&free), f64::EPSILON);
        if !analysis.undetermined.is_empty() {
            break Verdict::failed("the matrix E is singular", TRY_MODERN);
        }
        let next = unknowns.moved(&x, &free, analysis.step().as_slice());
        let Some(there) = problem.linearise(&next) else {
            break Verdict::failed(
                "the solution blows up, or cannot be evaluated, at the next estimates",
                TRY_MODERN,
            );
        };
        x = next;
        triangle = there;
    };
    Some(Ending { x, triangle, history, reason, converged, remedy })
}
