//! Integrates states and all their sensitivities in one pass: explicitly with dense output, and
//! implicitly from the point where the problem shows itself stiff.

mod explicit;
mod implicit;
pub mod merson;
mod scales;
mod tableau;
#[cfg(test)]
mod tests;

use super::vector::add_scaled;
use explicit::Explicit;
use implicit::Implicit;
use multiversion::multiversion;
use scales::Scales;

/// The relative error allowed in a step.
pub const TOLERANCE: f64 = 1e-11;
const MOST_FORCED: usize = 8;

/// dy/dt = f(t, y), with the derivatives of f.
pub trait System {
    /// The (row, variable) of each derivative that is not structurally zero. The variables are the
    /// states, then the columns of the sensitivities.
    fn pattern(&self) -> &[(usize, usize)];

    /// f, then its derivatives in the order of the pattern. Nothing if they are not all finite.
    fn evaluate(&mut self, t: f64, y: &[f64]) -> Option<&[f64]>;
}

/// A vector here is the states, then their sensitivities row after row.
#[derive(Clone, Copy)]
pub struct Shape {
    pub states: usize,
    pub columns: usize,
}

impl Shape {
    pub fn length(self) -> usize {
        self.states * (1 + self.columns)
    }

    /// Sets `out` to some functions of the states and to their sensitivities, by the chain rule.
    /// `evaluated` is as [`System::evaluate`] gives it.
    pub fn chain(self, pattern: &[(usize, usize)], evaluated: &[f64], z: &[f64], out: &mut [f64]) {
        let (values, slopes) = evaluated.split_at(evaluated.len() - pattern.len());
        let (head, rows) = out.split_at_mut(values.len());
        head.copy_from_slice(values);
        rows.fill(0.0);
        add_rows(self.states, self.columns, pattern, slopes, &z[self.states..], rows);
    }

    fn rates(
        self,
        system: &mut dyn System,
        pattern: &[(usize, usize)],
        t: f64,
        z: &[f64],
        out: &mut [f64],
    ) -> Option<()> {
        self.chain(pattern, system.evaluate(t, &z[..self.states])?, z, out);
        Some(())
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_rows(
    states: usize,
    columns: usize,
    pattern: &[(usize, usize)],
    slopes: &[f64],
    sensitivities: &[f64],
    rows: &mut [f64],
) {
    for (&(row, variable), &slope) in pattern.iter().zip(slopes) {
        let row = &mut rows[row * columns..][..columns];
        match variable.checked_sub(states) {
            Some(column) => row[column] += slope,
            None => add_scaled(row, slope, &sensitivities[variable * columns..]),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    /// The equations have no value at, or just beyond, this point.
    Undefined,
    /// The steps shrank to nothing, as they do where a solution runs to infinity.
    Singularity,
    TooManySteps,
}

#[derive(Clone, Copy, Debug)]
pub struct Failure {
    pub t: f64,
    pub trouble: Trouble,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub steps: usize,
    pub implicit_steps: usize,
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub most_steps: usize,
    /// For equations that may jump: steps are short, so that none passes over a brief pulse.
    pub cautious: bool,
    /// Rising times at which the equations have a corner, and a step must end.
    pub corners: &'a [f64],
}

struct Integration<'a> {
    system: &'a mut dyn System,
    settings: Settings<'a>,
    explicit: Explicit,
    implicit: Option<Implicit>,
    scales: Scales,
    t: f64,
    z: Vec<f64>,
    /// The next step to try, with its sign.
    h: f64,
    span: f64,
    /// How many recent steps stability seems to have limited.
    signs_of_stiffness: usize,
    /// How many it takes to try the implicit method; and by which step that must reach which length.
    patience: usize,
    probation: Option<(usize, f64)>,
    /// Grows with each step that had to be taken though it missed the tolerance, and shrinks with the others.
    forced: usize,
    effort: Effort,
}

/// Integrates from `z` at `start`, and calls `visit` at each of `times`, which lead away from it.
/// The pass ends as undefined where `visit` gives nothing.
pub fn integrate(
    system: &mut dyn System,
    shape: Shape,
    (start, z): (f64, &[f64]),
    times: &[f64],
    settings: Settings,
    visit: &mut dyn FnMut(usize, &[f64]) -> Option<()>,
) -> Result<Effort, Failure> {
    let end = times.last().copied().unwrap_or(start);
    let scales = Scales::new(shape, z);
    let explicit = Explicit::new(shape, system.pattern());
    let span = end - start;
    let mut pass = Integration {
        system,
        settings,
        explicit,
        implicit: None,
        scales,
        t: start,
        z: z.to_vec(),
        h: 0.01 * span,
        span,
        signs_of_stiffness: 0,
        patience: 15,
        probation: None,
        forced: 0,
        effort: Effort::default(),
    };
    let mut old = start;
    let mut between = vec![0.0; z.len()];
    for (index, &time) in times.iter().enumerate() {
        while (time - pass.t) * span > 0.0 {
            old = pass.t;
            pass.step(time, end)?;
        }
        let undefined = Failure { t: time, trouble: Trouble::Undefined };
        if time != pass.t {
            pass.explicit
                .interpolate(pass.system, (time - old) / (pass.t - old), &mut between)
                .ok_or(undefined)?;
        }
        visit(index, if time == pass.t { &pass.z } else { &between }).ok_or(undefined)?;
    }
    Ok(pass.effort)
}

impl Integration<'_> {
    /// Takes one step that meets the tolerance. An implicit one, which has no dense output, stops at `next`.
    fn step(&mut self, next: f64, end: f64) -> Result<(), Failure> {
        self.choose_method(end);
        let stop = self.stop(if self.implicit.is_some() { next } else { end });
        let least = (16.0 * f64::EPSILON * self.t.abs()).max(1e-40 * self.span.abs());
        let mut growth: f64 = 8.0;
        loop {
            self.effort.steps += 1;
            if self.effort.steps > self.settings.most_steps {
                return Err(Failure { t: self.t, trouble: Trouble::TooManySteps });
            }
            let most = self.span.abs() * if self.settings.cautious { 0.002 } else { 1.0 };
            let wanted = self.h.abs().min(most).max(least).copysign(self.span);
            let to = if (stop - self.t) / wanted <= 1.05 { stop } else { self.t + wanted };
            let h = to - self.t;
            let error = match &mut self.implicit {
                Some(implicit) => implicit.attempt(self.system, self.t, h, &self.z, &mut self.scales),
                None => self.explicit.attempt(self.system, self.t, h, &self.z, &mut self.scales),
            };
            let factor = error
                .filter(|error| error.is_finite())
                .map_or(0.25, |error| (0.9 * error.powf(-0.125)).clamp(0.1, growth));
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
            if self.settings.cautious {
                self.seed_scales(to + h);
            }
            self.h = factor * h;
            growth = 1.0;
        }
    }

    /// Tries the implicit method when many steps lie ahead and stability seems to limit them, and gives it
    /// up again if its steps are not far longer.
    fn choose_method(&mut self, end: f64) {
        if self.implicit.is_none()
            && self.signs_of_stiffness > self.patience
            && (end - self.t) / self.h > 300.0
        {
            self.implicit = Some(Implicit::new(self.scales.shape, self.system.pattern()));
            self.probation = Some((self.effort.implicit_steps + 20, 5.0 * self.h.abs()));
        }
        if let Some((_, needed)) = self.probation.take_if(|(until, _)| self.effort.implicit_steps >= *until)
            && self.h.abs() < needed
        {
            self.explicit = Explicit::new(self.scales.shape, self.system.pattern());
            self.implicit = None;
            self.signs_of_stiffness = 0;
            self.patience *= 4;
            self.effort.implicit_steps = 0;
        }
    }

    /// What has been zero so far has no size to judge its error by, until the forcing at `to` shows one.
    fn seed_scales(&mut self, to: f64) {
        let shape = self.scales.shape;
        let pattern = self.system.pattern().to_vec();
        let mut change = vec![0.0; self.z.len()];
        if self.scales.of_columns.contains(&0.0)
            && shape.rates(self.system, &pattern, to, &self.z, &mut change).is_some()
        {
            let mut sizes = vec![0.0; 1 + shape.columns];
            Scales::raise(shape, &mut sizes, &change);
            self.scales
                .of_columns
                .iter_mut()
                .zip(sizes)
                .filter(|pair| *pair.0 == 0.0)
                .for_each(|(floor, size)| *floor = size * (to - self.t).abs());
        }
    }

    /// The first corner on the way to `limit`, or `limit`.
    fn stop(&self, limit: f64) -> f64 {
        let corners = self.settings.corners;
        if self.span > 0.0 {
            corners
                .get(corners.partition_point(|&corner| corner <= self.t))
                .map_or(limit, |corner| corner.min(limit))
        } else {
            corners[..corners.partition_point(|&corner| corner < self.t)]
                .last()
                .map_or(limit, |corner| corner.max(limit))
        }
    }

    fn accept(&mut self, to: f64) {
        if let Some(implicit) = &self.implicit {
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
        self.t = to;
        self.scales.accept(&self.z);
    }
}
