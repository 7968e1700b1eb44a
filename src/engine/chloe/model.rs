//! The differential equations as a model to be fitted.

use super::deck::Plan;
use super::shooting::Shooting;
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::data::sample::Sample;
use crate::fit::{Break, Evaluation, Model, RowSink, TRY_MODERN, Wanted, Workload};
use crate::numeric::multistart::Role;
use crate::numeric::ode;
use crate::numeric::qr::BLOCK;
use crate::report::Method;
use std::ops::Range;

impl Plan {
    /// Why a pass fails, if it does, and whether that is the user's to mend.
    fn obstacle(&self, at: Evaluation) -> Option<(Diagnostic, bool)> {
        let mut shooting = Shooting::new(self, at.sample, at.deadline.with_grace());
        Some((shooting.sweep(at.x, at.sample.x(), true, &mut |_, _, _, _| ()).err()?, shooting.was_undefined))
    }
}

impl Model for Plan {
    fn evaluate(
        &self,
        at: Evaluation,
        wanted: Wanted,
        _: Range<usize>,
        load: &mut Workload,
        sink: &mut RowSink,
    ) -> Result<()> {
        let Evaluation { sample, x, deadline, looseness } = at;
        let mut shooting = Shooting::new(self, sample, deadline);
        shooting.observations =
            self.sigmas.as_ref().filter(|_| wanted == Wanted::Sigmas).unwrap_or(&self.observations);
        shooting.looseness = looseness;
        shooting.load = std::mem::take(load);
        let p = if wanted == Wanted::Jacobian { x.len() } else { 0 };
        // The rows before XA come first, and backwards, so no block holds rows of both sides.
        let before = sample.x().partition_point(|&time| time < self.origin(sample));
        let mut blocks = vec![Vec::new(); sample.observed.len()];
        let swept = shooting.sweep(x, sample.x(), true, &mut |row, quantity, value, gradient| {
            let side = if row < before { 0..before } else { before..sample.rows.len() };
            let first = row - (row - side.start) % BLOCK;
            let rows = first..side.end.min(first + BLOCK);
            let block = &mut blocks[quantity];
            block.resize((p + 1) * rows.len(), 0.0);
            let entries = gradient[..p].iter().chain([&value]);
            block[row - first..]
                .iter_mut()
                .step_by(rows.len())
                .zip(entries)
                .for_each(|(cell, entry)| *cell = *entry);
            if row == if row < before { first } else { rows.end - 1 } {
                sink(quantity, rows, block);
            }
        });
        *load = shooting.load;
        swept
    }

    fn is_marched(&self) -> bool {
        true
    }

    fn given_origin(&self) -> Option<f64> {
        self.given_origin
    }

    fn accuracy(&self) -> f64 {
        ode::TOLERANCE
    }

    fn is_rough(&self) -> bool {
        self.dynamics.has_moving_breaks()
    }

    /// The initial value of a state that is observed is near its nearest reading.
    fn roles(&self, sample: &Sample) -> Vec<Role> {
        let origin = self.origin(sample);
        let distance = |row: &usize| (sample.x()[*row] - origin).abs();
        let role = |name: &String| {
            let observed = sample.observed.iter().find(|observed| observed.name == *name)?;
            let nearest = observed.present().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
            let value = observed.values[nearest];
            Some(Role::Near(if observed.is_logarithm { value.exp() } else { value }))
        };
        let mut roles: Vec<Role> =
            self.unknowns.labels.iter().map(|name| role(name).unwrap_or(Role::Other)).collect();
        for Break { unknown, zero } in self.breaks(sample) {
            let x = sample.x();
            roles[unknown] = Role::Place(x.iter().step_by(x.len().div_ceil(64)).map(|x| x - zero).collect());
        }
        roles
    }

    fn breaks(&self, sample: &Sample) -> Vec<Break> {
        let times = self.dynamics.switch_times();
        let lags = self.dynamics.lags();
        let zero = |j| times.contains(&j).then_some(0.0).or(lags.contains(&j).then(|| self.origin(sample)));
        self.parameters.iter().filter_map(|&unknown| Some(Break { unknown, zero: zero(unknown)? })).collect()
    }

    fn is_undefined(&self, at: Evaluation) -> bool {
        self.obstacle(at).is_some_and(|(_, is_undefined)| is_undefined)
    }

    fn explain(&self, at: Evaluation) -> Diagnostic {
        let overflow = Diagnostic::error("the sum of squares overflows", "");
        let error = self.obstacle(at).map_or(overflow, |(error, _)| error).note("at the starting values");
        let usual = match self.heading.method {
            Method::Published => format!("start nearer the answer, or {TRY_MODERN}"),
            Method::Modern => "start nearer the answer, or fit a shorter stretch first with TO".into(),
        };
        Diagnostic { remedy: if error.remedy.is_empty() { usual } else { error.remedy }, ..error }
    }
}
