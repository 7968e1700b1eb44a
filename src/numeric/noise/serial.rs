//! The test for serial correlation: whether neighbouring residuals, or sums of 4, 16 and so on, tend to share a sign.
//!
//! A sum of products is judged by the root of the sum of their squares, so that neither a wild reading nor a changing
//! scatter raises an alarm. Noise that alternates passes, since it leaves the usual errors too large.

use crate::numeric::statistics::two_sided;
use crate::numeric::vector::{dot, sum_of};

/// The chance that white noise fails is below this, by Bonferroni's bound over all the scales and series.
const FALSE_ALARMS: f64 = 0.007;
/// Of the values at a scale: for a series to be judged alone, and for it to count beside others.
const FEWEST_ALONE: usize = 12;
const FEWEST: usize = 3;

/// The products of neighbours, in units of the series' variance.
#[derive(Clone, Copy, Default)]
struct Products {
    sum: f64,
    squares: f64,
    values: usize,
}

impl Products {
    fn of(values: &[f64]) -> Self {
        let unit = values.len() as f64 / dot(values, values);
        let before = &values[..values.len() - 1];
        let after = &values[1..];
        let squares = sum_of(before, after, |a, b| (a * b * unit).powi(2));
        Self { sum: dot(before, after) * unit, squares, values: values.len() }
    }

    fn probability(self) -> f64 {
        if self.sum > 0.0 { two_sided(self.sum / self.squares.sqrt()) / 2.0 } else { 1.0 }
    }
}

fn at_each_scale(residuals: &[f64]) -> Vec<Products> {
    let coarser = |values: &[f64]| -> Vec<f64> {
        values.as_chunks().0.iter().map(|[a, b, c, d]| a + b + c + d).collect()
    };
    let sums = std::iter::successors(Some(coarser(residuals)), |sums| Some(coarser(sums)));
    let finest = (residuals.len() >= FEWEST).then(|| Products::of(residuals));
    let all = finest
        .into_iter()
        .chain(sums.take_while(|sums| sums.len() >= FEWEST).map(|sums| Products::of(&sums)));
    all.take_while(|products| products.squares > 0.0).collect()
}

/// The index of the series that is most plainly correlated, if any is, or if they are when taken together.
pub fn most_correlated(series: &[impl AsRef<[f64]>]) -> Option<usize> {
    let each: Vec<Vec<Products>> = series.iter().map(|residuals| at_each_scale(residuals.as_ref())).collect();
    let mut pooled = vec![Products::default(); each.iter().map(Vec::len).max()?];
    for (scale, one) in each.iter().flat_map(|scales| scales.iter().enumerate()) {
        let Products { sum, squares, values } = pooled[scale];
        pooled[scale] =
            Products { sum: sum + one.sum, squares: squares + one.squares, values: values + one.values };
    }
    let fails = |tests: &[Products], level: f64| {
        let counted = || tests.iter().filter(|products| products.values >= FEWEST_ALONE);
        let each_level = level / counted().count() as f64;
        counted().any(|products| products.probability() < each_level)
    };
    let level = if series.len() == 1 { FALSE_ALARMS } else { FALSE_ALARMS / 2.0 };
    let least = |index: usize| each[index].iter().map(|products| products.probability()).fold(1.0, f64::min);
    (fails(&each.concat(), level) || fails(&pooled, level))
        .then(|| (0..each.len()).min_by(|&a, &b| least(a).total_cmp(&least(b))))?
}
