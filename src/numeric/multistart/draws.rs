//! Seeded starting values, drawn for the part that each unknown plays and from the readings' own scales.

use super::{Findings, SearchSpace};
use crate::numeric::least_squares::projection::Projection;
use rand_chacha::{ChaCha8Rng, rand_core::SeedableRng};
use rand_distr::{Distribution, Uniform};
use std::f64::consts::{PI, TAU};

/// The part that an unknown plays in its model.
#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Linear,
    /// It is set against an input, which it matches at these values, from the first row to the last.
    Place(Vec<f64>),
    /// It scales an input, which becomes k where the unknown is a unit times k to the `exponent`. The first
    /// unit is for the input's whole range, and the others for single rows.
    Scale {
        units: Vec<f64>,
        exponent: f64,
        in_wave: bool,
    },
    Phase,
    /// An exponent, or another number that is seldom far from 1.
    Number,
    /// It is likely to be near this value.
    Near(f64),
    Other,
}

impl Role {
    pub fn likely(&self) -> f64 {
        match self {
            Self::Place(values) => values[values.len() / 2],
            Self::Scale { units, exponent, .. } => units[0] * 3f64.powf(*exponent),
            Self::Phase => 0.0,
            Self::Near(value) => *value,
            Self::Linear | Self::Number | Self::Other => 1.0,
        }
    }
}

/// What stands out in the readings.
pub struct DataScales {
    /// The range of x, and the size of the readings.
    pub span: f64,
    pub height: f64,
    /// How many even steps make up that range, if the readings lie on such.
    pub steps: Option<f64>,
    /// Where the readings or the residuals are extreme, from 0 at the first row to 1 at the last.
    pub extremes: Vec<f64>,
    /// The strongest waves in them, as cycles over the range of x.
    pub cycles: Vec<f64>,
}

pub struct Draws<'a> {
    space: &'a SearchSpace<'a>,
    searched: Vec<usize>,
    number: usize,
    random: ChaCha8Rng,
}

/// A start, and its sum of squares.
struct Screened {
    x: Vec<f64>,
    squares: f64,
}

impl<'a> Draws<'a> {
    pub fn new(space: &'a SearchSpace<'a>, number: usize) -> Self {
        Self { space, searched: space.searched(), number, random: ChaCha8Rng::seed_from_u64(number as u64) }
    }

    /// The start of this trial. The ways take turns, since screening finds a narrow minimum but favours a wide one.
    pub fn start(&mut self, projection: &mut Projection, findings: &Findings) -> Vec<f64> {
        let home = self.space.home();
        match (self.number % 8, findings.best()) {
            (3 | 7, _) => self.best_of(4, projection, |draws| draws.redrawn(&home, 1.0, Self::near_guess)).x,
            (0 | 5, Some(best)) => {
                let other = &findings.minima[self.below(findings.minima.len().min(6))];
                let base = if self.chance(0.7) { &best.x } else { &other.x };
                let share = 1.0 / self.searched.len() as f64;
                self.best_of(16, projection, |draws| draws.redrawn(base, share, Self::fresh)).x
            }
            (2, _) => self.best_of(2, projection, |draws| draws.redrawn(&home, 1.0, Self::fresh)).x,
            _ => self.one_by_one(projection, &home),
        }
    }

    /// The best of some fresh starts, improved an unknown at a time.
    fn one_by_one(&mut self, projection: &mut Projection, home: &[f64]) -> Vec<f64> {
        let mut best = self.best_of(8, projection, |draws| draws.redrawn(home, 1.0, Self::fresh));
        for j in self.searched.clone() {
            let other = self.best_of(4, projection, |draws| draws.with(best.x.clone(), j, Self::fresh));
            if other.squares < best.squares {
                best = other;
            }
        }
        best.x
    }

    fn best_of(
        &mut self,
        count: usize,
        projection: &mut Projection,
        draw: impl Fn(&mut Self) -> Vec<f64>,
    ) -> Screened {
        let mut best = Screened { x: draw(self), squares: f64::INFINITY };
        for _ in 0..count {
            let x = draw(self);
            let completed = (!projection.is_spent()).then(|| projection.complete(&x, 1e-2)).flatten();
            if let Some(squares) = completed
                .map(|found| found.triangle.sum_of_squares())
                .filter(|&squares| squares < best.squares)
            {
                best = Screened { x, squares };
            }
        }
        best
    }

    /// `x` with one unknown drawn anew, and this `share` of the others.
    fn redrawn(&mut self, x: &[f64], share: f64, draw: fn(&mut Self, usize, f64) -> f64) -> Vec<f64> {
        let certain = self.below(self.searched.len());
        let mut x = x.to_vec();
        for k in 0..self.searched.len() {
            if k == certain || self.chance(share) {
                x = self.with(x, self.searched[k], draw);
            }
        }
        x
    }

    /// `x` with unknown j drawn anew, within its bounds.
    fn with(&mut self, mut x: Vec<f64>, j: usize, draw: fn(&mut Self, usize, f64) -> f64) -> Vec<f64> {
        let lower = self.space.settings.lower[j];
        let upper = self.space.settings.upper[j];
        let inside = (0..3).map(|_| draw(self, j, x[j])).find(|value| (lower..=upper).contains(value));
        x[j] = match inside.filter(|value| value.is_finite()) {
            Some(value) => value,
            None if (upper - lower).is_finite() => self.between(lower, upper),
            None if lower.is_finite() => lower + lower.abs().max(1.0) * self.decades(-3.0, 1.0),
            None => {
                upper.min(f64::MAX.sqrt())
                    - upper.abs().max(1.0).min(f64::MAX.sqrt()) * self.decades(-3.0, 1.0)
            }
        };
        x
    }

    /// Within a factor of ten of the user's guess, and now and then of the other sign.
    fn near_guess(&mut self, j: usize, present: f64) -> f64 {
        match self.space.guesses[j].filter(|&guess| guess != 0.0 && self.chance(0.8)) {
            Some(guess) => guess * self.decades(-1.0, 1.0) * self.sign(0.9),
            None => self.fresh(j, present),
        }
    }

    fn fresh(&mut self, j: usize, present: f64) -> f64 {
        let space = self.space;
        if self.chance(0.1) {
            return self.any();
        }
        let luck = self.between(0.0, 1.0);
        match &space.roles[j] {
            Role::Place(values) => self.place(values, present),
            Role::Scale { units, exponent, in_wave: true } if luck < 0.8 => {
                // A later factor of 2 pi in the model is not seen.
                let turn = if self.chance(0.75) { TAU } else { 1.0 };
                units[0] * (turn * self.cycles()).powf(*exponent)
            }
            Role::Scale { units, exponent, .. } => {
                let unit = if self.chance(0.6) { units[0] } else { units[self.below(units.len())] };
                unit * self.decades(-1.0, 2.2).powf(*exponent) * self.sign(0.7)
            }
            Role::Phase => self.between(-PI, PI),
            Role::Number if luck < 0.7 => self.decades(-1.0, 1.0) * self.sign(0.65),
            Role::Near(value) if luck < 0.7 => value * self.decades(-0.3, 0.3),
            _ => self.any(),
        }
    }

    /// Among the rows, beside the `present` value, or beyond an end.
    fn place(&mut self, values: &[f64], present: f64) -> f64 {
        let last = values.len() - 1;
        let at = |fraction: f64| {
            let position = fraction * last as f64;
            let before = position as usize;
            values[before] + position.fract() * (values[last.min(before + 1)] - values[before])
        };
        let range = values[last] - values[0];
        let extremes = &self.space.data_scales.extremes;
        match self.below(10) {
            0..=3 => at(self.between(0.0, 1.0)),
            4 | 5 => at(extremes[self.below(extremes.len())]) + range * self.between(-0.005, 0.005),
            6 => present + range * self.decades(-2.0, -1.0) * self.sign(0.5),
            7 => values[0] - range * self.decades(-2.5, 1.0),
            8 => values[last] + range * self.decades(-2.5, 1.0),
            _ => -at(self.between(0.0, 1.0)) * self.decades(-1.0, 1.0),
        }
    }

    /// One of the strong waves, the stronger the likelier.
    fn cycles(&mut self) -> f64 {
        let all = &self.space.data_scales.cycles;
        let rank = self.between(0.0, 1.0).powi(2) * all.len() as f64;
        all.get(rank as usize).map_or(1.0, |cycles| cycles + self.between(-0.1, 0.1))
    }

    /// In some unit that the readings' own scales make.
    fn any(&mut self) -> f64 {
        let DataScales { span, height, .. } = *self.space.data_scales;
        let size = match self.below(12) {
            0..=2 => self.decades(-1.0, 2.0) / span,
            3 => self.decades(-2.0, 0.5) * span,
            4 | 5 => self.decades(-1.5, 0.7) * height,
            6 => self.decades(-1.0, 1.5) * height / span,
            7 => self.decades(-1.0, 2.0) / (height * span),
            8 => (TAU * self.cycles() / span).powi(1 + self.below(2) as i32),
            9 => self.decades(-1.0, 1.0),
            _ => self.decades(-6.0, 6.0),
        };
        size * self.sign(0.85)
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        Uniform::new(low, high).map_or(low, |uniform| uniform.sample(&mut self.random))
    }

    fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    fn sign(&mut self, chance_of_plus: f64) -> f64 {
        if self.chance(chance_of_plus) { 1.0 } else { -1.0 }
    }
}
