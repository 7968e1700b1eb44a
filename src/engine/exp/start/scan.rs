//! What one more term would leave unexplained, for each of many rates, at a small part of the cost of a fit to each.

use crate::fit::data::sample::Sample;
use crate::numeric::exponential::decay;
use crate::numeric::vector::{add_scaled, dot, length};
use multiversion::multiversion;

/// A column is independent of others if more than this share of its length is left without them.
const INDEPENDENT: f64 = 1e-11;

/// Fills `column` with a weighted term, less its parts along the orthonormal `units` (modified Gram-Schmidt), and
/// makes its length 1. False if too little is left.
#[inline(always)]
fn fill_unit(column: &mut [f64], eigenvalue: f64, record: &Sample, units: &[Vec<f64>]) -> bool {
    decay(column, eigenvalue, record.x());
    record.observed[0].weigh(&(0..column.len()), column);
    let whole = length(column);
    units.iter().for_each(|unit| remove(column, unit));
    let left = length(column);
    let scale = 1.0 / left;
    column.iter_mut().for_each(|entry| *entry *= scale);
    left > INDEPENDENT * whole
}

#[inline(always)]
fn remove(column: &mut [f64], unit: &[f64]) {
    add_scaled(column, -dot(column, unit), unit);
}

/// The least sum of squares of the terms with the `base` eigenvalues and each of the `trials` in turn. It is infinite
/// where the terms cannot be told apart. A constant is a term whose eigenvalue is zero.
#[multiversion(targets("x86_64+avx2"))]
pub fn sums_of_squares(record: &Sample, base: &[f64], trials: &[f64]) -> Vec<f64> {
    let mut sums = vec![f64::INFINITY; trials.len()];
    let mut residuals = record.observed[0].values.clone();
    record.observed[0].weigh(&(0..residuals.len()), &mut residuals);
    let mut column = vec![0.0; residuals.len()];
    let mut units = Vec::new();
    for &eigenvalue in base {
        if !fill_unit(&mut column, eigenvalue, record, &units) {
            return sums;
        }
        remove(&mut residuals, &column);
        units.push(column.clone());
    }
    for (sum, &eigenvalue) in sums.iter_mut().zip(trials) {
        if fill_unit(&mut column, eigenvalue, record, &units) {
            let share = dot(&residuals, &column);
            column
                .iter_mut()
                .zip(&residuals)
                .for_each(|(entry, residual)| *entry = residual - share * *entry);
            // An overflow may have left NaN, which `min` makes infinite.
            *sum = dot(&column, &column).min(f64::INFINITY);
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::data::sample::Observed;

    #[test]
    fn three_weighted_readings_leave_what_lies_across_both_columns() {
        // The weighted columns are (1, 2, 1) and (1, 1, 1/4). Their cross product is (-2, 3, -4) / 4.
        let observed = vec![Observed {
            values: vec![3.0, 1.0, 2.0],
            weights: vec![1.0, 2.0, 1.0],
            ..Observed::default()
        }];
        let record = Sample { inputs: vec![vec![0.0, 1.0, 2.0]], observed, ..Sample::default() };
        let sums = sums_of_squares(&record, &[0.0], &[0.5f64.ln(), 0.0]);
        assert!((sums[0] - 64.0 / 29.0).abs() < 1e-14, "{sums:?}");
        assert_eq!(sums[1], f64::INFINITY);
    }
}
