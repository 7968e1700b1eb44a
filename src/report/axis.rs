//! An axis of a picture: its range, its ticks and their labels, for values of any size.

use super::printer_plot::range;
use crate::diagnostic::brief;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Axis {
    pub start: f64,
    pub end: f64,
}

impl Axis {
    /// The values' range with a margin. It is never empty, and never so wide or so fine that it cannot be divided.
    pub fn over<'a>(values: impl Iterator<Item = &'a f64>) -> Self {
        let (low, high) = range(values)
            .map_or((0.0, 0.0), |(low, high)| (low.clamp(-1e300, 1e300), high.clamp(-1e300, 1e300)));
        let margin = if high > low {
            0.04 * (high - low)
        } else if low == 0.0 {
            1.0
        } else {
            0.1 * low.abs()
        };
        let margin = margin.max(1e-12 * low.abs()).max(1e-290);
        Self { start: low - margin, end: high + margin }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    /// A value beyond the axis goes to its end, so that it stays in the picture and its pixel cannot overflow.
    fn map(&self, value: &f64, pixels: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(&value.clamp(self.start, self.end), pixels)
    }

    /// Found on a scaled axis, since plotters gives a range narrower than 2E-16 a single tick.
    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let unit = 10f64.powf((self.end - self.start).log10().floor());
        let scaled = RangedCoordf64::from(self.start / unit..self.end / unit);
        scaled.key_points(hint).into_iter().map(|tick| tick * unit).collect()
    }

    fn range(&self) -> Range<f64> {
        self.start..self.end
    }
}

impl ValueFormatter<f64> for Axis {
    /// A tick's value with just the digits that tell it from its neighbours.
    fn format_ext(&self, &value: &f64) -> String {
        let width = self.end - self.start;
        let digits = ((value.abs() / width).log10().ceil() + 2.0).clamp(2.0, 15.0) as usize;
        match format!("{value:.digits$e}").parse::<f64>().unwrap_or(value) {
            _ if value.abs() < 1e-6 * width => "0".into(),
            rounded if digits > 5 && rounded.abs() > 1e-3 && rounded.abs() < 1e12 => rounded.to_string(),
            rounded if digits > 5 => format!("{rounded:E}"),
            rounded => brief(rounded),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_do_not_depend_on_the_unit() {
        for unit in [1e-200, 1e-20, 1.0, 1e200] {
            let ticks = Axis::over([0.0, 4.0 * unit].iter()).key_points(6);
            let ticks: Vec<f64> = ticks.iter().map(|tick| (tick / unit * 1e6).round() / 1e6).collect();
            assert_eq!(ticks, [0.0, 1.0, 2.0, 3.0, 4.0], "{unit}");
        }
    }
}
