//! The level at which each switch is held, and the search for where one must change.

use super::dynamics::Switching;
use super::equations::Evaluator;
use super::rates::Rates;
use crate::numeric::ode::crossing::{Held, RootFinder};
use crate::numeric::ode::{Failure, Stepper};

pub struct EventLocator<'a> {
    pub switching: &'a Switching,
    pub arguments: Evaluator<'a>,
    /// NaN for a switch in a branch that is not taken, and for one that is loose.
    pub values: Vec<f64>,
    /// Corners that the solution runs along, which are left to the control of the steps.
    pub is_loose: Vec<bool>,
    has_time: bool,
    span: f64,
}

impl<'a> EventLocator<'a> {
    pub fn new(switching: &'a Switching, arguments: Evaluator<'a>, has_time: bool, span: f64) -> Self {
        let count = switching.switches.len();
        Self {
            switching,
            arguments,
            values: vec![f64::NAN; count],
            is_loose: vec![false; count],
            has_time,
            span,
        }
    }

    /// Makes the equations follow the levels as they have been set.
    pub fn hold(&mut self, rates: &mut Rates) {
        self.arguments.set_levels(&self.values);
        rates.held.iter_mut().for_each(|held| held.set_levels(&self.values));
    }

    fn held(&self, is_timed: bool) -> Vec<Held> {
        let switches = self.switching.switches.iter().enumerate();
        let watched =
            switches.filter(|(index, switch)| switch.is_timed == is_timed && !self.is_loose[*index]);
        watched
            .map(|(index, switch)| Held { index, stair: switch.stair, level: self.values[index] })
            .collect()
    }

    fn arguments_at(&mut self, rates: &mut Rates, t: f64, y: &[f64]) -> Option<Vec<f64>> {
        let mut all: Vec<f64> = self
            .has_time
            .then_some(t + rates.excitation.epoch)
            .into_iter()
            .chain(rates.excitation.with(t, &rates.sampled))
            .collect();
        all.extend(y.iter().copied().chain(rates.delayed(t).map(|row| row[0])));
        Some(self.arguments.evaluate(t, [].into_iter(), &all)?[..self.values.len()].to_vec())
    }

    /// Where a switch that depends on the time alone first changes, on the way to `stop`.
    pub fn next_timed(&mut self, rates: &mut Rates, stepper: &Stepper, stop: f64) -> Option<f64> {
        let held = Some(self.held(true)).filter(|held| !held.is_empty())?;
        let span = self.span;
        let excitation = rates.excitation;
        let y = &stepper.z[..rates.shape.states];
        let arguments_at = &mut |t| self.arguments_at(rates, t, y);
        let mut watch =
            RootFinder { held: &held, arguments_at, resolution: &|t| excitation.resolution(t, span) };
        // The implicit equations may have no solution for these states at a later time.
        watch
            .first_of_monotone(stepper.t, stop)
            .unwrap_or(Some(stepper.t + stepper.h).filter(|t| (stop - t) * span > 0.0))
    }

    /// Where any other first changed within the last step.
    pub fn first_in_step(
        &mut self,
        rates: &mut Rates,
        stepper: &mut Stepper,
    ) -> Result<Option<f64>, Failure> {
        let held = self.held(false);
        if held.is_empty() {
            return Ok(None);
        }
        let span = self.span;
        let excitation = rates.excitation;
        let from = stepper.from;
        let to = stepper.t;
        let mut z = stepper.z.clone();
        let arguments_at = &mut |t| {
            stepper.at(rates, t, &mut z).ok()?;
            self.arguments_at(rates, t, &z[..rates.shape.states])
        };
        let mut watch =
            RootFinder { held: &held, arguments_at, resolution: &|t| excitation.resolution(t, span) };
        watch.first_in_step(from, to).ok_or(Failure::undefined(from))
    }
}
