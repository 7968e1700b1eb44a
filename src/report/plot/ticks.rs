//! Round numbers along an axis, and their labels, for values of any size.

use crate::report::rounding::{decimal, power_of_ten};

pub struct Tick {
    pub value: f64,
    /// Empty for a minor tick.
    pub label: String,
    /// A second line.
    pub below: String,
}

impl Tick {
    pub fn new(value: f64, label: String) -> Self {
        Self { value, label, below: String::new() }
    }
}

/// The least of 1, 2 and 5 times a power of ten that is as large as this.
pub fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&step| step >= least).unwrap_or(10.0 * power)
}

/// All have as many decimals, and the same power of ten if they need one.
pub fn linear([start, end]: [f64; 2], most: usize) -> Vec<Tick> {
    let step = round_step((end - start) / most as f64);
    let multiples = (start / step).ceil() as i64..=(end / step).floor() as i64;
    let largest = multiples.start().abs().max(multiples.end().abs()).max(1) as f64 * step;
    let [first_place, last_place] = [largest, step].map(|size| (size.log10() + 1e-9).floor() as i32);
    let is_plain = (-3..6).contains(&first_place) || (6..12).contains(&first_place) && last_place < 4;
    let label = |value: f64| match value {
        0.0 if !is_plain => "0".into(),
        _ if is_plain => decimal(value, -last_place),
        _ => {
            let mantissa = decimal(value / 10f64.powi(first_place), first_place - last_place);
            format!("{mantissa}×{}", power_of_ten(first_place))
        }
    };
    multiples.map(|multiple| multiple as f64 * step).map(|value| Tick::new(value, label(value))).collect()
}

/// The ends are logarithms. Some ticks may lie beyond them.
pub fn logarithmic([start, end]: [f64; 2], most: usize) -> Vec<Tick> {
    let decades = end - start;
    if decades < 1.0 {
        return linear([start, end].map(|power| 10f64.powf(power).min(f64::MAX)), most);
    }
    let stride = round_step(decades / most as f64).max(1.0) as i32;
    let is_plain = start > -5.0 && end < 6.0;
    let label = |digit: i32, power: i32| match digit {
        _ if power % stride != 0 => String::new(),
        3 | 4 | 6.. => String::new(),
        2 | 5 if 3.0 * decades > most as f64 && decades >= 2.0 => String::new(),
        _ if is_plain => decimal(f64::from(digit) * 10f64.powi(power), -power),
        1 => power_of_ten(power),
        _ => format!("{digit}×{}", power_of_ten(power)),
    };
    let digits = if stride == 1 { 1..=9 } else { 1..=1 };
    let powers =
        (start.floor() as i32..=end.floor() as i32).filter(|power| stride <= 10 || power % stride == 0);
    let all = powers.flat_map(|power| digits.clone().map(move |digit| (digit, power)));
    all.map(|(digit, power)| Tick::new(f64::from(digit) * 10f64.powi(power), label(digit, power))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ticks: Vec<Tick>) -> String {
        ticks
            .into_iter()
            .map(|tick| tick.label)
            .filter(|label| !label.is_empty())
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn labels_are_round_and_alike() {
        assert_eq!(labels(linear([-0.12, 0.31], 5)), "−0.1 0.0 0.1 0.2 0.3");
        assert_eq!(labels(linear([-1e-21, 1.6e-20], 4)), "0 0.5×10⁻²⁰ 1.0×10⁻²⁰ 1.5×10⁻²⁰");
        assert_eq!(labels(linear([1.7e9 - 1.0, 1.7e9 + 41.0], 3)), "1700000000 1700000020 1700000040");
        assert_eq!(labels(logarithmic([-2.0, 1.1], 6)), "0.01 0.1 1 10");
        assert_eq!(labels(logarithmic([-10.0, 10.5], 5)), "10⁻¹⁰ 10⁻⁵ 10⁰ 10⁵ 10¹⁰");
    }
}
