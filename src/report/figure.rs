//! A number in a column of a listing.

use crate::card::format::exponential;

/// A number with `digits` figures and two blanks before its sign; dashes where there is none.
pub fn figure(value: f64, digits: usize) -> String {
    let width = digits + 8;
    if value.is_nan() { format!("{:>width$}", "---") } else { exponential(value, width, digits - 1) }
}
