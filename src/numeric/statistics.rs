//! Quantiles and tail areas.

use super::guarded::{student_above, student_quantile};

pub use super::guarded::{chi_square_tail, variance_ratio_tail};

/// The normal distribution's 97.5% point.
pub const NORMAL_95: f64 = 1.959_963_984_540_054;

/// The half-width of a 95% interval, in standard errors.
pub fn student_95(degrees_of_freedom: usize) -> f64 {
    let n = degrees_of_freedom as f64;
    let z = NORMAL_95;
    if degrees_of_freedom < 200 {
        return student_quantile(0.975, degrees_of_freedom);
    }
    // statrs drifts for many degrees of freedom, where Fisher's expansion in 1/n is good to nine places.
    let odd = |coefficients: &[f64]| z * coefficients.iter().fold(0.0, |sum, c| sum * z * z + c);
    z + (odd(&[1.0, 1.0]) / 4.0
        + (odd(&[5.0, 16.0, 3.0]) / 96.0 + odd(&[3.0, 19.0, 17.0, -15.0]) / 384.0 / n) / n)
        / n
}

/// The chance that a normal deviate is further from zero than `z`.
pub fn two_sided(z: f64) -> f64 {
    libm::erfc(z.abs() / std::f64::consts::SQRT_2)
}

/// The chance that Student's t is further from zero than this value.
pub fn student_tail(value: f64, degrees_of_freedom: usize) -> f64 {
    2.0 * student_above(value.abs().min(f64::MAX), degrees_of_freedom)
}

pub fn mean(values: &[f64]) -> f64 {
    // Eight running sums do not wait on each other.
    let (chunks, rest) = values.as_chunks::<8>();
    let sums =
        chunks.iter().fold([0.0; 8], |sums, chunk| std::array::from_fn(|lane| sums[lane] + chunk[lane]));
    sums.iter().chain(rest).sum::<f64>() / values.len() as f64
}

pub fn standard_deviation(values: &[f64]) -> f64 {
    let mean = mean(values);
    (values.iter().map(|v| (v - mean).powi(2)).sum::<f64>() / (values.len() as f64 - 1.0)).sqrt()
}

pub fn root_mean_square(values: &[f64]) -> f64 {
    super::vector::norm(values) / (values.len() as f64).sqrt()
}

/// The sigma of normal residuals: from their squares, or if some may be wild, from their median size.
pub fn scatter(residuals: &[f64], is_robust: bool) -> f64 {
    if is_robust {
        median(residuals.iter().map(|residual| residual.abs()).collect()) / 0.6745
    } else {
        root_mean_square(residuals)
    }
}

/// The middle value, or the upper of the two; NaN if there are none.
pub fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() { f64::NAN } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

#[cfg(test)]
mod tests {
    #[test]
    fn students_quantile_matches_the_tables() {
        for (n, t) in
            [(1, 12.706_205), (10, 2.228_139), (200, 1.971_896), (1000, 1.962_339), (10_000_000, 1.959_964)]
        {
            assert!((super::student_95(n) - t).abs() < 1e-6, "{n}");
        }
    }
}
