//! The initial values that INIT calculates.

use super::dynamics::Dynamics;
use super::equations::{Equations, Evaluator};
use super::variables::Labelled;
use crate::diagnostic::{Diagnostic, Result};
use crate::fortran::model::{Model, Slot};
use crate::numeric::ode::Shape;

pub struct Initials {
    /// By their places among the states.
    states: Vec<usize>,
    pub equations: Equations,
    /// One may use another, so they are calculated as often as the longest such chain is long.
    rounds: usize,
}

/// The length of the longest chain of `uses`, each a user and what it uses; or else a member of a circle.
fn depth(count: usize, uses: &[(usize, usize)]) -> Result<usize, usize> {
    let mut is_known = vec![false; count];
    for depth in 0.. {
        let Some(first) = is_known.iter().position(|&is_known| !is_known) else { return Ok(depth) };
        let is_ready = |user| uses.iter().all(|&(reader, used)| reader != user || is_known[used]);
        let next: Vec<bool> = (0..count).map(is_ready).collect();
        if std::mem::replace(&mut is_known, next) == is_known {
            return Err(first);
        }
    }
    Ok(count)
}

impl Initials {
    /// Nothing if the model has no INIT.
    pub fn new(model: &Model, dynamics: &Dynamics) -> Result<Option<Self>> {
        let roles = &dynamics.roles;
        let mut states = Vec::new();
        let mut results = Vec::new();
        for (index, state) in roles.states.iter().enumerate() {
            let Some(slot) = model.initial(&state.name) else { continue };
            states.push(index);
            results.push(Labelled { label: format!("INIT({})", state.name), slot });
        }
        if states.is_empty() {
            return Ok(None);
        }
        let outputs: Vec<Slot> = results.iter().map(|result| result.slot).collect();
        let by: Vec<usize> = states.iter().map(|state| roles.clocks() + state).collect();
        let (_, entries) =
            model.function(&roles.inputs(), &outputs).unrolled(1).with_derivatives(&by, |_, _| true)?;
        let uses: Vec<(usize, usize)> =
            entries.iter().map(|&(user, input)| (user, by.partition_point(|&other| other < input))).collect();
        let depth = depth(states.len(), &uses).map_err(|member| {
            let Labelled { label, .. } = &results[member];
            let error = Diagnostic::error(
                format!("{label} rests on a circle of initial values"),
                "give one in $START or $CONST",
            );
            let name = format!("INIT({})", roles.states[states[member]].name.variable);
            model
                .variable(&name)
                .and_then(|variable| variable.set_at.as_ref())
                .map_or(error.clone(), |place| error.at(place))
        })?;
        let rounds = if roles.implicit.is_empty() { depth } else { states.len() };
        Ok(Some(Self { states, equations: dynamics.results(model, &results)?.lenient(true), rounds }))
    }

    /// Sets their values and sensitivities in `z`, which has the delayed values as further states.
    pub fn apply(
        &self,
        evaluator: &mut Evaluator,
        t: f64,
        inputs: &[f64],
        shape: Shape,
        z: &mut [f64],
    ) -> Option<()> {
        let Shape { states, columns } = shape;
        let count = self.states.len();
        let mut results = vec![0.0; count * (1 + columns)];
        self.states.iter().for_each(|&state| z[state] = 1.0);
        for _ in 0..self.rounds {
            let evaluated = evaluator.evaluate(t, inputs.iter().copied(), &z[..states])?;
            shape.chain(&self.equations.pattern, evaluated, z, &mut results);
            for (k, &state) in self.states.iter().enumerate() {
                z[state] = results[k];
                z[states + state * columns..][..columns]
                    .copy_from_slice(&results[count + k * columns..][..columns]);
            }
        }
        results.iter().all(|x| x.is_finite()).then_some(())
    }
}
