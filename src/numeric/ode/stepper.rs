//! Chooses each step's length and method.

use super::dormand_prince::DormandPrince;
use super::radau::Radau;
use super::{ErrorWeights, Failure, Shape, StepCounts, System, TOLERANCE, Trouble};

const MOST_FORCED: usize = 8;
/// A first step's share of the whole way.
const FIRST: f64 = 0.01;

/// How far the next step may go.
#[derive(Clone, Copy)]
pub struct Reach {
    /// Where the equations change, or the integration ends.
    pub stop: f64,
    /// Where the solution is next wanted. An implicit step, whose dense output is of a lower order, ends there.
    pub next: f64,
    pub longest: f64,
    /// Whether something that has been zero so far may be set going within the step.
    pub is_wary: bool,
}

pub struct Stepper {
    explicit: DormandPrince,
    implicit: Option<Radau>,
    scales: ErrorWeights,
    /// Where the last step began and ended.
    pub from: f64,
    pub t: f64,
    pub z: Vec<f64>,
    /// The next step to try, with its sign.
    pub h: f64,
    end: f64,
    span: f64,
    /// How many recent steps stability seems to have limited.
    signs_of_stiffness: usize,
    /// How many it takes to try the implicit method; and by which step that must reach which length.
    patience: usize,
    probation: Option<(usize, f64)>,
    /// Grows with each step that had to be taken though it missed the tolerance, and shrinks with the others.
    forced: usize,
    pub most_steps: usize,
    pub effort: StepCounts,
}

impl Stepper {
    pub fn new(shape: Shape, pattern: &[(usize, usize)], [start, end]: [f64; 2], z: &[f64]) -> Self {
        Self {
            explicit: DormandPrince::new(shape, pattern),
            implicit: None,
            scales: ErrorWeights::new(shape, z),
            from: start,
            t: start,
            z: z.to_vec(),
            h: FIRST * (end - start),
            end,
            span: end - start,
            signs_of_stiffness: 0,
            patience: 15,
            probation: None,
            forced: 0,
            most_steps: usize::MAX,
            effort: StepCounts::default(),
        }
    }

    /// Allows so many times the usual error.
    pub fn loosen(&mut self, factor: f64) {
        self.scales.tolerance = TOLERANCE * factor;
    }

    /// Goes on from `t` and `z` as they have been set, where the equations or the solution have jumped.
    pub fn restart(&mut self) {
        self.from = self.t;
        self.h = self.h.abs().min(FIRST * self.span.abs()).copysign(self.span);
        self.explicit.restart();
        self.implicit.iter_mut().for_each(Radau::restart);
        self.scales.accept(&self.z);
    }

    /// The solution at a time within the last step.
    pub fn at(&mut self, system: &mut dyn System, time: f64, out: &mut [f64]) -> Result<(), Failure> {
        if time == self.t {
            out.copy_from_slice(&self.z);
            return Ok(());
        }
        let share = (time - self.from) / (self.t - self.from);
        let Some(implicit) = &mut self.implicit else {
            return self.explicit.interpolate(system, share, out).ok_or(Failure::undefined(time));
        };
        implicit.interpolate(share, out);
        Ok(())
    }

    /// Takes one step that meets the tolerance.
    pub fn step(&mut self, system: &mut dyn System, reach: Reach) -> Result<(), Failure> {
        self.choose_method(system);
        let is_next_first = self.implicit.is_some() && (reach.stop - reach.next) * self.span > 0.0;
        let stop = if is_next_first { reach.next } else { reach.stop };
        let least = (16.0 * f64::EPSILON * self.t.abs()).max(1e-40 * self.span.abs());
        let mut growth: f64 = if self.implicit.is_some() { 4.0 } else { 8.0 };
        loop {
            self.effort.steps += 1;
            if self.effort.steps > self.most_steps {
                return Err(Failure { t: self.t, trouble: Trouble::TooManySteps });
            }
            let wanted = self.h.abs().min(reach.longest).max(least).copysign(self.span);
            let to = if (stop - self.t) / wanted <= 1.05 { stop } else { self.t + wanted };
            let h = to - self.t;
            let error = match &mut self.implicit {
                Some(implicit) => implicit.attempt(system, self.t, h, &self.z, &mut self.scales),
                None => self.explicit.attempt(system, self.t, h, &self.z, &mut self.scales),
            };
            let order = if self.implicit.is_some() { 6.0 } else { 8.0 };
            let factor = error
                .filter(|error| error.is_finite())
                .map_or(0.25, |error| (0.9 * error.powf(-1.0 / order)).clamp(0.1, growth));
            // A step of the same length can keep its factors.
            let factor = if self.implicit.is_some() && (1.0..1.15).contains(&factor) { 1.0 } else { factor };
            let is_least = h.abs() <= 1.1 * least;
            // Across a jump or a corner in the equations, the shortest step there is must be good enough.
            let is_accurate = error.is_some_and(|error| error <= 1.0);
            if is_accurate || (is_least && error.is_some() && self.forced < MOST_FORCED) {
                self.forced = if is_accurate { self.forced.saturating_sub(1) } else { self.forced + 2 };
                self.h = if to == stop && factor >= 1.0 {
                    wanted.abs().max(factor * h.abs()).copysign(h)
                } else {
                    factor * h
                };
                self.accept(to);
                return Ok(());
            }
            if is_least {
                return Err(Failure {
                    t: self.t,
                    trouble: if error.is_some() || self.forced > 0 {
                        Trouble::Singularity
                    } else {
                        Trouble::Undefined
                    },
                });
            }
            if reach.is_wary {
                self.seed_scales(system, to);
                self.seed_scales(system, to + h);
            }
            self.h = factor * h;
            growth = 1.0;
        }
    }

    /// Tries the implicit method when many steps lie ahead and stability seems to limit them, and gives it
    /// up again if its steps are not far longer.
    fn choose_method(&mut self, system: &dyn System) {
        if self.implicit.is_none()
            && self.signs_of_stiffness > self.patience
            && (self.end - self.t) / self.h > 300.0
        {
            self.implicit = Some(Radau::new(self.scales.shape, system.pattern()));
            self.probation = Some((self.effort.implicit_steps + 20, 5.0 * self.h.abs()));
        }
        if let Some((_, needed)) = self.probation.take_if(|(until, _)| self.effort.implicit_steps >= *until)
            && self.h.abs() < needed
        {
            self.explicit = DormandPrince::new(self.scales.shape, system.pattern());
            self.implicit = None;
            self.signs_of_stiffness = 0;
            self.patience *= 4;
            self.effort.implicit_steps = 0;
        }
    }

    /// What has been zero so far has no size to judge its error by, until the forcing at `to` shows one.
    fn seed_scales(&mut self, system: &mut dyn System, to: f64) {
        let shape = self.scales.shape;
        let pattern = system.pattern().to_vec();
        let mut change = vec![0.0; self.z.len()];
        if self.scales.of_columns.contains(&0.0)
            && shape.rates(system, &pattern, to, &self.z, &mut change).is_some()
        {
            let mut sizes = vec![0.0; 1 + shape.columns];
            ErrorWeights::raise(shape, &mut sizes, &change);
            self.scales
                .of_columns
                .iter_mut()
                .zip(sizes)
                .filter(|pair| *pair.0 == 0.0)
                .for_each(|(floor, size)| *floor = size * (to - self.t).abs());
        }
    }

    fn accept(&mut self, to: f64) {
        if let Some(implicit) = &mut self.implicit {
            implicit.accept();
            self.z.copy_from_slice(&implicit.end);
            self.effort.implicit_steps += 1;
        } else {
            let is_limited = self.explicit.accept(&mut self.z) > 0.3;
            self.signs_of_stiffness = if is_limited {
                self.signs_of_stiffness + 1
            } else {
                self.signs_of_stiffness.saturating_sub(1)
            };
        }
        self.from = self.t;
        self.t = to;
        self.scales.accept(&self.z);
    }
}
