//! A number in a column of a listing.

use crate::card::format::exponential;

/// A number with `digits` figures and two blanks before its sign; dashes where there is none.
pub fn figure(value: f64, digits: usize) -> String {
    let width = digits + 8;
    if value.is_nan() { format!("{:>width$}", "---") } else { exponential(value, width, digits - 1) }
}

/// The figures that show a number of this `size` down to the `resolution`, and at least the `usual` ones.
/// A resolution that is lost in rounding asks for no more.
pub fn digits_for(size: f64, resolution: f64, usual: usize) -> usize {
    let needed = size.abs().log10().floor() - resolution.log10().floor() + 1.0;
    if needed <= 16.0 { usual.max(needed as usize) } else { usual }
}

/// The same for the ends of a range, which must be told apart to a hundredth of it.
pub fn digits_for_range(least: f64, greatest: f64, usual: usize) -> usize {
    digits_for(least.abs().max(greatest.abs()), (greatest - least) / 100.0, usual)
}
