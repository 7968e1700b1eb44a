//! Finds the first time in an interval at which some switch leaves its level.

use crate::numeric::step_function::Stair;

/// The parts of a step in which an argument that may turn is looked at.
const PARTS: usize = 4;

/// A switch, by its place among the arguments, and the level at which it is held.
#[derive(Clone, Copy)]
pub struct Held {
    pub index: usize,
    pub stair: Stair,
    pub level: f64,
}

/// The switches' arguments at one time.
#[derive(Clone)]
pub struct Look {
    pub t: f64,
    pub arguments: Vec<f64>,
}

pub struct RootFinder<'a> {
    pub held: &'a [Held],
    pub arguments_at: &'a mut dyn FnMut(f64) -> Option<Vec<f64>>,
    /// Times this close are not told apart.
    pub resolution: &'a dyn Fn(f64) -> f64,
}

impl Held {
    fn is_left(&self, argument: f64) -> bool {
        !self.stair.has_level(argument, self.level)
    }

    /// The share of the way between two arguments at which the level ends, if they were joined by a line.
    fn share(&self, before: f64, after: f64, weights: [f64; 2]) -> f64 {
        let edge = self.stair.edge(self.level, self.stair.level(after) > self.level);
        let short = weights[0] * (edge - before).abs();
        short / (short + weights[1] * (after - edge).abs())
    }

    /// Where the parabola through three evenly spaced arguments turns, from -1 to 1, if that may be off the level.
    fn excursion(&self, [first, middle, last]: [f64; 3]) -> Option<f64> {
        let bend = first - 2.0 * middle + last;
        let vertex = (first - last) / (2.0 * bend);
        // The parabola is only a guide, so its reach is overstated.
        let reach = middle - bend * (vertex * vertex / 2.0 + 0.05);
        (vertex.abs() < 1.0 && self.is_left(reach)).then_some(vertex)
    }
}

impl RootFinder<'_> {
    fn look(&mut self, t: f64) -> Option<Look> {
        Some(Look { t, arguments: (self.arguments_at)(t)? })
    }

    fn has_changed(&self, look: &Look) -> bool {
        self.held.iter().any(|held| held.is_left(look.arguments[held.index]))
    }

    /// Where each argument is known to go one way. The outer nothing means that one could not be evaluated.
    pub fn first_of_monotone(&mut self, from: f64, to: f64) -> Option<Option<f64>> {
        let last = self.look(to)?;
        if !self.has_changed(&last) {
            return Some(None);
        }
        let first = self.look(from)?;
        self.narrow(first, last).map(Some)
    }

    /// The same within a step, where an argument may leave its level and come back.
    pub fn first_in_step(&mut self, from: f64, to: f64) -> Option<Option<f64>> {
        let part = (to - from) / PARTS as f64;
        let time = |k: usize| if k == PARTS { to } else { from + part * k as f64 };
        let mut looks = (0..=PARTS).map(|k| self.look(time(k))).collect::<Option<Vec<Look>>>()?;
        let mut suspects = Vec::new();
        for (three, held) in
            looks.windows(3).flat_map(|three| self.held.iter().map(move |held| (three, held)))
        {
            let vertex = held.excursion([0, 1, 2].map(|k| three[k].arguments[held.index]));
            suspects.extend(vertex.map(|vertex| three[1].t + vertex * part));
        }
        for time in suspects {
            looks.push(self.look(time)?);
        }
        looks.sort_by(|a, b| (a.t - from).abs().total_cmp(&(b.t - from).abs()));
        match (1..looks.len()).find(|&k| self.has_changed(&looks[k])) {
            Some(k) => self.narrow(looks[k - 1].clone(), looks[k].clone()).map(Some),
            None => Some(None),
        }
    }

    /// The first time beyond the change, by the Illinois form of false position, with a bisection where that is slow.
    fn narrow(&mut self, mut before: Look, mut after: Look) -> Option<f64> {
        let mut weights = [1.0; 2];
        let mut last_moved = None;
        for round in 1.. {
            let width = after.t - before.t;
            let margin = (self.resolution)(before.t.abs().max(after.t.abs())) / width.abs() / 2.0;
            if margin >= 0.5 || margin.is_nan() {
                break;
            }
            let changed = self.held.iter().filter(|held| held.is_left(after.arguments[held.index]));
            let shares = changed
                .map(|held| held.share(before.arguments[held.index], after.arguments[held.index], weights));
            let share = shares.fold(f64::NAN, f64::min);
            let share = if share.is_nan() || round > 8 && round % 2 == 0 { 0.5 } else { share };
            let look = self.look(before.t + width * share.clamp(margin, 1.0 - margin))?;
            let side = usize::from(self.has_changed(&look));
            weights[side] = 1.0;
            weights[1 - side] *= if last_moved.replace(side) == Some(side) { 0.5 } else { 1.0 };
            *[&mut before, &mut after][side] = look;
        }
        Some(after.t)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_brief_excursion_between_the_looks_is_found_to_the_last_digits() {
        let mut watch = RootFinder {
            held: &[Held { index: 0, stair: Stair::Above, level: 0.0 }],
            arguments_at: &mut |t: f64| Some(vec![(t - 0.37).cos() - 0.9999]),
            resolution: &|t| 4.0 * f64::EPSILON * t,
        };
        let found = watch.first_in_step(0.0, 1.0).unwrap().unwrap();
        assert!((found - (0.37 - 0.9999f64.acos())).abs() < 1e-13, "{found}");
    }
}
