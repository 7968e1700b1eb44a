//! An axis: its range, and where a value lies on it.

use super::ticks::{self, Tick};
use super::{calendar, scene::Point};
use crate::report::printer_plot::range;
use crate::table::Origin;
use std::f64::consts::LN_10;

#[derive(Clone, Copy)]
pub enum AxisScale {
    Linear,
    Logarithmic,
    /// Natural logarithms, which are labelled with their numbers.
    Powers,
    /// Seconds, which are labelled as dates.
    Dates(Origin),
}

/// Which axes are to be logarithmic.
#[derive(Clone, Copy, Default)]
pub struct Logarithms {
    pub x: bool,
    pub y: bool,
}

impl Logarithms {
    pub(super) fn upright(self) -> AxisScale {
        if self.y { AxisScale::Logarithmic } else { AxisScale::Linear }
    }
}

#[derive(Clone, Copy)]
pub struct Axis {
    pub scale: AxisScale,
    /// Logarithms, if the scale is.
    start: f64,
    end: f64,
}

impl AxisScale {
    /// Not finite for a value that has no place.
    fn measure(self, value: f64) -> f64 {
        match self {
            Self::Logarithmic => value.log10(),
            Self::Powers => value.clamp(-700.0, 700.0) / LN_10,
            _ if value.is_finite() => value.clamp(-1e300, 1e300),
            _ => f64::NAN,
        }
    }
}

impl Axis {
    /// The values' range with a margin. It is never empty, and never so wide or so fine that it cannot be divided.
    /// It is linear where no value has a logarithm.
    pub fn over(values: impl Iterator<Item = f64> + Clone, scale: AxisScale) -> Self {
        let has_logarithm = || values.clone().any(|value| value > 0.0);
        let scale = if matches!(scale, AxisScale::Logarithmic) && !has_logarithm() {
            AxisScale::Linear
        } else {
            scale
        };
        let measures: Vec<f64> = values.map(|value| scale.measure(value)).collect();
        let (low, high) = range([&measures[..]]).unwrap_or((0.0, 0.0));
        let margin = if high > low {
            0.04 * (high - low)
        } else if low == 0.0 {
            1.0
        } else {
            0.1 * low.abs()
        };
        let margin = margin.max(1e-12 * low.abs()).max(1e-290);
        Self { scale, start: low - margin, end: high + margin }
    }

    /// Over the `main` values, and those of the `others` that lie within half that range of it, so that a pole or a
    /// wild reading which was left out does not flatten the picture.
    pub fn around(
        main: impl Iterator<Item = f64> + Clone,
        others: impl Iterator<Item = f64> + Clone,
        scale: AxisScale,
    ) -> Self {
        let near = Self::over(main.clone(), scale);
        Self::over(main.chain(others.filter(|&value| (-0.5..=1.5).contains(&near.share(value)))), near.scale)
    }

    pub fn is_logarithmic(&self) -> bool {
        matches!(self.scale, AxisScale::Logarithmic | AxisScale::Powers)
    }

    /// From 0 at its start to 1 at its end. NaN for a value that has no place.
    pub fn share(&self, value: f64) -> f64 {
        let measure = self.scale.measure(value);
        if measure.is_finite() {
            ((measure - self.start) / (self.end - self.start)).clamp(-1e6, 1e6)
        } else {
            f64::NAN
        }
    }

    /// Nothing for an axis that is not of dates, or is too short for them.
    pub fn dates(&self, most: usize) -> Option<Vec<Tick>> {
        let AxisScale::Dates(origin) = self.scale else { return None };
        calendar::ticks(origin, self.ends(), most)
    }

    fn ends(&self) -> Point {
        [self.start, self.end]
    }

    /// About so many at `most` have labels.
    pub fn ticks(&self, most: usize) -> Vec<Tick> {
        let numbers = || match self.scale {
            AxisScale::Logarithmic => ticks::logarithmic(self.ends(), most),
            AxisScale::Powers => {
                let all = ticks::logarithmic(self.ends(), most).into_iter();
                all.map(|tick| Tick { value: tick.value.ln(), ..tick }).collect()
            }
            _ => ticks::linear(self.ends(), most),
        };
        let mut all = self.dates(most).unwrap_or_else(numbers);
        all.retain(|tick| (0.0..=1.0).contains(&self.share(tick.value)));
        all
    }
}
