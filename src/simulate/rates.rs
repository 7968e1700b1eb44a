//! The states' rates as the integrator sees them: with the switches held, and the delayed values looked up.

use super::delays::Lags;
use super::dynamics::Dynamics;
use super::equations::Evaluator;
use super::forcing::Excitation;
use crate::numeric::ode::{Shape, System};
use crate::process::deadline::Deadline;

pub struct Rates<'a> {
    pub excitation: &'a Excitation,
    /// The forced words after the drive's, which keep their values from one visit to the next.
    pub sampled: Vec<f64>,
    pub shape: Shape,
    pub plain: Evaluator<'a>,
    /// Nothing if there are no switches, or they have no levels yet.
    pub held: Option<Evaluator<'a>>,
    pub lags: Option<Lags<'a>>,
    pattern: Vec<(usize, usize)>,
    /// Where in the pattern each derivative of the plain and the held equations goes. One by a delayed value
    /// goes to as many entries as there are unknowns.
    places: [Vec<usize>; 2],
    delayed: Vec<f64>,
    seen: Vec<f64>,
    results: Vec<f64>,
}

impl<'a> Rates<'a> {
    pub fn new(
        dynamics: &'a Dynamics,
        excitation: &'a Excitation,
        shape: Shape,
        parameters: &[f64],
        deadline: Deadline,
    ) -> Self {
        let seen = dynamics.roles.states.len();
        let plain = &dynamics.rates.pattern;
        let held = dynamics.switching.as_ref().map_or(&[][..], |switching| &switching.rates.pattern);
        let mut pattern = Vec::new();
        let mut place = |&(row, variable): &(usize, usize)| {
            let first = pattern.len();
            match variable.checked_sub(seen) {
                Some(column) => pattern.push((row, shape.states + column)),
                None if variable < shape.states => pattern.push((row, variable)),
                None => pattern.extend((0..shape.columns).map(|column| (row, shape.states + column))),
            }
            first
        };
        let of_plain: Vec<usize> = plain.iter().map(&mut place).collect();
        let shared = |entry| plain.binary_search(entry).ok().map(|index| of_plain[index]);
        let of_held = held.iter().map(|entry| shared(entry).unwrap_or_else(|| place(entry))).collect();
        let places = [of_plain, of_held];
        Self {
            excitation,
            sampled: Vec::new(),
            shape,
            plain: dynamics.rates.evaluator(parameters, deadline),
            held: None,
            lags: None,
            pattern,
            places,
            delayed: Vec::new(),
            seen: Vec::new(),
            results: Vec::new(),
        }
    }

    /// For each DELAY: its value, its sensitivities and its rate.
    pub fn delayed(&mut self, t: f64) -> std::slice::Chunks<'_, f64> {
        if let Some(lags) = &self.lags {
            self.delayed.resize(lags.len() * lags.width(), 0.0);
            lags.read(t, &mut self.delayed);
        }
        self.delayed.chunks(self.shape.columns + 2)
    }

    /// The solution `z`, with the delayed values as further states.
    pub fn with_delayed(&mut self, t: f64, z: &[f64], out: &mut Vec<f64>) {
        let Shape { states, columns } = self.shape;
        let delayed = self.delayed(t);
        out.clear();
        out.extend(&z[..states]);
        out.extend(delayed.clone().map(|row| row[0]));
        out.extend(&z[states..]);
        delayed.for_each(|row| out.extend(&row[1..=columns]));
    }

    /// The rates alone.
    pub fn at(&mut self, t: f64, z: &[f64]) -> Option<Vec<f64>> {
        let states = self.shape.states;
        Some(self.evaluate(t, &z[..states])?[..states].to_vec())
    }
}

impl System for Rates<'_> {
    fn pattern(&self) -> &[(usize, usize)] {
        &self.pattern
    }

    /// Beyond a switch the held equations may have no value, as a root has none. The plain ones then stand in.
    fn evaluate(&mut self, t: f64, y: &[f64]) -> Option<&[f64]> {
        let clock = t + self.excitation.epoch;
        if self.held.is_none() && self.lags.is_none() {
            return self.plain.evaluate(clock, self.excitation.with(t, &self.sampled), y);
        }
        let mut seen = std::mem::take(&mut self.seen);
        seen.clear();
        seen.extend(y.iter().copied().chain(self.delayed(t).map(|row| row[0])));
        self.seen = seen;
        let Shape { states, columns } = self.shape;
        let of_held = self.held.as_mut().and_then(|held| {
            let pattern = &held.equations.pattern;
            Some((
                held.evaluate(clock, self.excitation.with(t, &self.sampled), &self.seen)?,
                pattern,
                &self.places[1],
            ))
        });
        let plain_pattern = &self.plain.equations.pattern;
        let (evaluated, pattern, places) = match of_held {
            Some(found) => found,
            None => (
                self.plain.evaluate(clock, self.excitation.with(t, &self.sampled), &self.seen)?,
                plain_pattern,
                &self.places[0],
            ),
        };
        self.results.clear();
        self.results.extend(&evaluated[..states]);
        self.results.resize(states + self.pattern.len(), 0.0);
        for ((&slope, &(_, variable)), place) in evaluated[states..].iter().zip(pattern).zip(places) {
            let entries = &mut self.results[states + place..];
            match variable.checked_sub(states).and_then(|lag| self.delayed.chunks(columns + 2).nth(lag)) {
                Some(row) => {
                    entries.iter_mut().zip(&row[1..=columns]).for_each(|(entry, by)| *entry = slope * by)
                }
                None => entries[0] = slope,
            }
        }
        Some(&self.results)
    }
}
