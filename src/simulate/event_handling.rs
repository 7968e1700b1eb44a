//! Takes the solution and its sensitivities across an instant at which switches turn, WHENs fire or an echo comes.
//!
//! The instant is where some g(t, y, p) reaches an edge, so it moves with the unknowns by
//! -(g_y S + g_p) / (g_t + g_y f). A jump y <- h(t, y, p) takes S to h_y S + h_p and the rate f to h_t + h_y f; and S
//! then gains that motion times what this rate exceeds the new equations' by (Galan, Feehery and Barton, "Parametric
//! sensitivity functions for hybrid discrete/continuous systems", 1999).

use super::dynamics::Whens;
use super::equations::Evaluator;
use super::event_location::EventLocator;
use super::forcing::Dose;
use super::rates::Rates;
use super::zeno::ZenoWatch;
use crate::numeric::ode::{Failure, Shape, Trouble};
use crate::numeric::vector::add_scaled;

/// Changes in a row, with next to no time between them, that are taken to go on without end.
const ENDLESS: usize = 200;

/// What lasts from one instant to the next.
pub struct Discrete<'a> {
    pub levels: Option<EventLocator<'a>>,
    pub whens: Option<(&'a Whens, Evaluator<'a>)>,
    /// Whether each WHEN's condition held when it was last looked at.
    pub truths: Vec<bool>,
    pub zeno_watches: Vec<ZenoWatch>,
    /// The switch that last turned, when that was, and how many have turned in a row.
    pub last_turn: Option<(usize, f64)>,
    pub flurry: usize,
    pub turns: usize,
}

/// Some results, each with its sensitivities and then its rate.
#[derive(Default)]
struct Traced {
    values: Vec<f64>,
    rows: Vec<f64>,
    width: usize,
}

impl Traced {
    fn row(&self, index: usize) -> &[f64] {
        &self.rows[index * self.width..][..self.width]
    }

    fn rate(&self, index: usize) -> f64 {
        self.row(index)[self.width - 1]
    }

    /// The derivatives of the time at which a result has its present value. Zero where it only grazes that.
    fn motion(&self, index: usize) -> Vec<f64> {
        let motion = self.row(index)[..self.width - 1].iter().map(|slope| -slope / self.rate(index));
        motion.map(|motion| if motion.is_finite() { motion } else { 0.0 }).collect()
    }
}

pub struct EventHandler<'a, 'b> {
    discrete: &'b mut Discrete<'a>,
    rates: &'b mut Rates<'a>,
    has_time: bool,
    span: f64,
    t: f64,
    z: &'b mut [f64],
    /// The states' rates before the instant, carried through its jumps.
    drift: Vec<f64>,
    /// The row whose cells the inputs have.
    dose: Option<&'a Dose>,
    /// The switches' arguments, and then the WHENs' truths.
    arguments: Traced,
}

fn are_alike(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-9 * a.abs())
}

impl<'a, 'b> EventHandler<'a, 'b> {
    pub fn new(
        discrete: &'b mut Discrete<'a>,
        rates: &'b mut Rates<'a>,
        has_time: bool,
        span: f64,
        t: f64,
        z: &'b mut [f64],
    ) -> Result<Self, Failure> {
        let drift = rates.at(t, z).ok_or(Failure::undefined(t))?;
        let mut instant =
            Self { discrete, rates, has_time, span, t, z, drift, dose: None, arguments: Traced::default() };
        instant.arguments = instant.look()?;
        Ok(instant)
    }

    /// The time, the inputs, the states and the delayed values.
    fn everything(&mut self) -> Traced {
        let Shape { states, columns } = self.rates.shape;
        let mut all = Traced { width: columns + 1, ..Traced::default() };
        let mut add = |value: f64, sensitivities: &[f64], rate: f64| {
            all.values.push(value);
            all.rows.extend(sensitivities.iter().chain([&rate]));
        };
        let none = vec![0.0; columns];
        if self.has_time {
            add(self.t + self.rates.excitation.epoch, &none, 1.0);
        }
        let just_before =
            self.t - 4.0 * self.rates.excitation.resolution(self.t, self.span).copysign(self.span);
        for (index, forcing) in self.rates.excitation.forcings.iter().enumerate() {
            let cell = self.dose.map(|dose| dose.cells[index]).filter(|cell| !cell.is_nan());
            add(cell.unwrap_or(forcing.at(self.t)), &none, forcing.slope(just_before));
        }
        self.rates.sampled.iter().for_each(|&value| add(value, &none, 0.0));
        (0..states).for_each(|i| add(self.z[i], &self.z[states + i * columns..][..columns], self.drift[i]));
        self.rates.delayed(self.t).for_each(|row| add(row[0], &row[1..=columns], row[columns + 1]));
        all
    }

    fn trace(evaluator: &mut Evaluator, t: f64, all: Traced) -> Result<Traced, Failure> {
        let equations = evaluator.equations;
        let evaluated = evaluator.evaluate(t, [].into_iter(), &all.values).ok_or(Failure::undefined(t))?;
        let mut values = vec![0.0; equations.names.len() * (1 + all.width)];
        let shape = Shape { states: all.values.len(), columns: all.width };
        shape.chain(&equations.pattern, evaluated, &[all.values, all.rows].concat(), &mut values);
        let rows = values.split_off(equations.names.len());
        Ok(Traced { values, rows, width: all.width })
    }

    fn look(&mut self) -> Result<Traced, Failure> {
        let all = self.everything();
        let Some(levels) = &mut self.discrete.levels else { return Ok(Traced::default()) };
        levels.hold(self.rates);
        Self::trace(&mut levels.arguments, self.t, all)
    }

    /// Gives its own level to each switch whose argument has jumped, until none has.
    fn settle(&mut self) -> Result<(), Failure> {
        let blur = 8.0 * self.rates.excitation.resolution(self.t, self.span);
        for _ in 0..ENDLESS {
            let now = self.look()?;
            let before = std::mem::replace(&mut self.arguments, now);
            let Some(levels) = &mut self.discrete.levels else { break };
            let mut has_changed = false;
            for (index, switch) in levels.switching.switches.iter().enumerate() {
                let [old, new] = [&before, &self.arguments].map(|traced| traced.values[index]);
                let blur = Some(blur * self.arguments.rate(index).abs())
                    .filter(|blur| blur.is_finite())
                    .unwrap_or(0.0);
                if levels.is_loose[index] || (new - old).abs() <= blur || new.to_bits() == old.to_bits() {
                    continue;
                }
                // What would be on an edge but for the rounding of the instant is on it.
                let edge = switch.stair.nearest_edge(new);
                let argument = if (new - edge).abs() <= blur { edge } else { new };
                has_changed |= !switch.stair.has_level(argument, levels.values[index]);
                levels.values[index] = switch.stair.level(argument);
            }
            if !has_changed {
                break;
            }
        }
        Ok(())
    }

    /// Whether each WHEN's condition holds.
    fn truths(&self) -> Vec<bool> {
        let values = &self.arguments.values;
        values[values.len() - self.discrete.truths.len()..].iter().map(|&truth| truth == 1.0).collect()
    }

    /// Makes one WHEN's jump.
    fn jump(&mut self, when: usize) -> Result<(), Failure> {
        let Shape { states, columns } = self.rates.shape;
        let all = self.everything();
        let Some((whens, evaluator)) = &mut self.discrete.whens else { return Ok(()) };
        let new = Self::trace(evaluator, self.t, all)?;
        if !new.row(when).iter().chain([&new.values[when]]).all(|x| x.is_finite()) {
            return Err(Failure::undefined(self.t));
        }
        let state = whens.targets[when];
        self.z[state] = new.values[when];
        self.z[states + state * columns..][..columns].copy_from_slice(&new.row(when)[..columns]);
        self.drift[state] = new.rate(when);
        if self.dose.is_none() && self.discrete.zeno_watches[when].accumulates(self.t, self.span) {
            return Err(Failure { t: self.t, trouble: Trouble::Accumulation(when) });
        }
        self.settle()
    }

    /// Fires the WHENs that have turned true, in the order written, and then any that those set off. One that those
    /// before it have made false is passed over, unless one of them has its very condition. Gives whether any fired.
    fn fire(&mut self) -> Result<bool, Failure> {
        let Some(&(Whens { events, .. }, _)) = self.discrete.whens.as_ref() else { return Ok(false) };
        for round in 0.. {
            let now = self.truths();
            let before = std::mem::replace(&mut self.discrete.truths, now.clone());
            let turned: Vec<usize> = (0..now.len()).filter(|&k| now[k] && !before[k]).collect();
            match turned.first() {
                None => return Ok(round > 0),
                Some(&when) if round > ENDLESS => {
                    return Err(Failure { t: self.t, trouble: Trouble::Cascade(when) });
                }
                Some(_) => {}
            }
            let mut fired = Vec::new();
            for when in turned {
                if fired.contains(&events[when]) || self.truths()[when] {
                    fired.push(events[when]);
                    self.jump(when)?;
                } else {
                    self.discrete.truths[when] = false;
                }
            }
        }
        Ok(true)
    }

    /// Follows up a change to the levels, the inputs or the delayed values, whose time has this `motion`.
    fn follow(&mut self, motion: &[f64], depth: usize) -> Result<(), Failure> {
        let Shape { states, columns } = self.rates.shape;
        self.settle()?;
        let has_jumped = self.fire()?;
        let after = self.rates.at(self.t, self.z).ok_or(Failure::undefined(self.t))?;
        let rows = self.z[states..].chunks_mut(columns.max(1));
        for (row, (before, after)) in rows.zip(self.drift.iter().zip(&after)) {
            add_scaled(row, before - after, motion);
        }
        self.drift = after;
        if let Some(lags) = &mut self.rates.lags {
            lags.propagate_discontinuity(self.t, motion, if has_jumped { 0 } else { depth });
        }
        self.arguments = self.look()?;
        Ok(())
    }

    /// Holds each switch at its level at the start, and fires the WHENs that are true there. A switch of the time
    /// that is just on its edge and moves with the unknowns is taken to be still ahead, so that they can move it.
    pub fn start(&mut self, doses: &'a [Dose]) -> Result<(), Failure> {
        self.dose = doses.first();
        self.arguments = self.look()?;
        if let Some(levels) = &mut self.discrete.levels {
            for (index, switch) in levels.switching.switches.iter().enumerate() {
                let argument = self.arguments.values[index];
                let moves = self.arguments.motion(index).iter().any(|&motion| motion != 0.0);
                let is_tied = switch.is_timed && moves && argument == switch.stair.nearest_edge(argument);
                let nudge =
                    if is_tied { -1e-9f64.copysign(self.arguments.rate(index) * self.span) } else { 0.0 };
                levels.values[index] = switch.stair.level(argument + nudge);
            }
        }
        self.follow(&[], 1)?;
        self.end_dose()?;
        self.cross(doses.get(1..).unwrap_or(&[]))
    }

    /// Gives the sampled inputs new values.
    pub fn resample(&mut self, values: &[f64]) -> Result<(), Failure> {
        if self.rates.sampled == values {
            return Ok(());
        }
        values.clone_into(&mut self.rates.sampled);
        self.follow(&[], 1)
    }

    fn end_dose(&mut self) -> Result<(), Failure> {
        self.dose.take().map_or(Ok(()), |_| self.follow(&[], usize::MAX))
    }

    /// Everything that is due now. Switches whose times move alike turn together.
    pub fn cross(&mut self, doses: &'a [Dose]) -> Result<(), Failure> {
        if let Some(lags) = &mut self.rates.lags
            && let Some(discontinuity) = lags.due(self.t)
        {
            lags.pass(self.t);
            self.follow(&discontinuity.motion, discontinuity.depth)?;
        }
        let mut doses = doses.iter();
        while let Some(motion) = self.turn_switches()? {
            self.dose = motion.iter().all(|&motion| motion == 0.0).then(|| doses.next()).flatten();
            self.follow(&motion, 1)?;
            self.end_dose()?;
        }
        for dose in doses {
            self.dose = Some(dose);
            self.follow(&[], 1)?;
            self.end_dose()?;
        }
        Ok(())
    }

    /// Turns the first switch that is off its level, and those that move with it. Gives their motion.
    fn turn_switches(&mut self) -> Result<Option<Vec<f64>>, Failure> {
        let Discrete { levels: Some(levels), last_turn, flurry, turns, .. } = self.discrete else {
            return Ok(None);
        };
        let switches = &levels.switching.switches;
        let arguments = &self.arguments;
        let is_off = |&index: &usize| {
            !levels.is_loose[index]
                && !switches[index].stair.has_level(arguments.values[index], levels.values[index])
        };
        let off: Vec<usize> = (0..switches.len()).filter(is_off).collect();
        let Some(&first) = off.first() else { return Ok(None) };
        let motion = arguments.motion(first);
        for index in off.into_iter().filter(|&index| are_alike(&motion, &arguments.motion(index))) {
            levels.values[index] = switches[index].stair.next(levels.values[index], arguments.values[index]);
        }
        let instant =
            (1e-9 * self.span.abs()).max(100.0 * self.rates.excitation.resolution(self.t, self.span));
        let is_prompt =
            last_turn.replace((first, self.t)).is_some_and(|(_, t)| (self.t - t).abs() <= instant);
        *flurry = if is_prompt { *flurry + 1 } else { 0 };
        *turns += 1;
        if *flurry > ENDLESS + 4 * switches.len() {
            if !switches[first].is_corner {
                return Err(Failure { t: self.t, trouble: Trouble::Chatter(first) });
            }
            levels.is_loose[first] = true;
            levels.values[first] = f64::NAN;
        }
        Ok(Some(motion))
    }
}
