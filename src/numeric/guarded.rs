//! The one door to the libraries' factorisations, distributions and special functions.
//!
//! Several of those panic, or loop, on a number that is not finite. Here every argument passes [`finite`] first, and
//! what fails it gives nothing or NaN. The architecture test finds any call that goes round this file.

use errorfunctions::{ComplexErrorFunctions, RealErrorFunctions};
use nalgebra::{Complex, DMatrix, DVector, Dyn, LU};
use statrs::distribution::{ContinuousCDF, FisherSnedecor, StudentsT};
use statrs::function::gamma;

/// Calls `routine` only if all the `arguments` are finite.
fn finite<T>(arguments: &[f64], routine: impl FnOnce() -> Option<T>) -> Option<T> {
    arguments.iter().all(|argument| argument.is_finite()).then(routine)?
}

fn or_nan(argument: f64, routine: impl FnOnce() -> Option<f64>) -> f64 {
    finite(&[argument], routine).unwrap_or(f64::NAN)
}

/// The singular value decomposition U diag(values) V', with the values in no order.
pub struct Svd {
    pub u: DMatrix<f64>,
    pub values: DVector<f64>,
    pub v_t: DMatrix<f64>,
}

pub fn svd(matrix: &DMatrix<f64>) -> Option<Svd> {
    let found = finite(matrix.as_slice(), || {
        let most_iterations = 1000 * matrix.ncols();
        // Sorting is what panics, should the iteration itself make a NaN.
        (!matrix.is_empty())
            .then(|| matrix.clone().try_svd_unordered(true, true, f64::EPSILON, most_iterations))?
    })?;
    let values = found.singular_values;
    finite(values.clone().as_slice(), || Some(Svd { u: found.u?, values, v_t: found.v_t? }))
}

/// L, such that the matrix is L L'. Nothing unless it is positive definite.
pub fn cholesky(matrix: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    finite(matrix.as_slice(), || Some(matrix.clone().cholesky()?.unpack()))
}

/// The inverse of a matrix that must be positive definite.
pub fn definite_inverse(matrix: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    finite(matrix.as_slice(), || Some(matrix.clone().cholesky()?.inverse()))
}

pub fn inverse(matrix: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    finite(matrix.as_slice(), || matrix.clone().try_inverse())
}

pub fn lu(matrix: &DMatrix<f64>) -> Option<LU<f64, Dyn, Dyn>> {
    finite(matrix.as_slice(), || Some(matrix.clone().lu()))
}

pub fn student_quantile(probability: f64, degrees_of_freedom: usize) -> f64 {
    let distribution = StudentsT::new(0.0, 1.0, degrees_of_freedom as f64).ok();
    or_nan(probability, || Some(distribution?.inverse_cdf(probability)))
}

/// The chance of exceeding `value`, from a `survival` function that is asked only where it is safe.
fn tail(value: f64, survival: impl FnOnce(f64) -> Option<f64>) -> f64 {
    // statrs halves its argument, and panics if that leaves zero or overflows when squared.
    or_nan(value, || if value < 1e-150 { survival(0.0) } else { survival(value.min(1e150)) })
}

/// The chance that Student's t is above a `value` that is not negative.
pub fn student_above(value: f64, degrees_of_freedom: usize) -> f64 {
    tail(value, |value| Some(StudentsT::new(0.0, 1.0, degrees_of_freedom as f64).ok()?.sf(value)))
}

/// The chance that chi-square is above this value.
pub fn chi_square_tail(value: f64, degrees_of_freedom: usize) -> f64 {
    let shape = Some(degrees_of_freedom as f64 / 2.0).filter(|&shape| shape > 0.0);
    tail(value, |value| {
        if value == 0.0 { shape.and(Some(1.0)) } else { gamma::checked_gamma_ur(shape?, value / 2.0).ok() }
    })
}

/// The chance that Fisher's F is above this value.
pub fn variance_ratio_tail(value: f64, above: usize, below: usize) -> f64 {
    tail(value, |value| Some(FisherSnedecor::new(above as f64, below as f64).ok()?.sf(value)))
}

pub fn digamma(x: f64) -> f64 {
    or_nan(x, || Some(gamma::digamma(x)))
}

/// The principal branch of Lambert's W.
pub fn lambert(x: f64) -> f64 {
    if x == f64::INFINITY { x } else { or_nan(x, || Some(lambert_w::lambert_w0(x))) }
}

/// exp(x^2) erfc(x).
pub fn erfcx(x: f64) -> f64 {
    or_nan(x.clamp(f64::MIN, f64::MAX), || Some(RealErrorFunctions::erfcx(x.clamp(f64::MIN, f64::MAX))))
}

pub fn faddeeva(re: f64, im: f64) -> Complex<f64> {
    finite(&[re, im], || Some(Complex::new(re, im).w())).unwrap_or(Complex::new(f64::NAN, f64::NAN))
}

#[cfg(test)]
mod tests {
    use super::*;

    const AWKWARD: [f64; 12] = [
        f64::NAN,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::MAX,
        f64::MIN,
        5e-324,
        -5e-324,
        0.0,
        1e-160,
        1e160,
        -1.0,
        1.0,
    ];

    #[test]
    fn a_matrix_that_is_not_finite_has_no_factors_and_none_panics() {
        for (a, b) in AWKWARD.into_iter().flat_map(|a| AWKWARD.map(|b| (a, b))) {
            let matrix = DMatrix::from_row_slice(3, 3, &[a, b, 1.0, 0.0, b, a, 0.0, 0.0, a]);
            let found = [
                svd(&matrix).is_some(),
                cholesky(&matrix).is_some(),
                inverse(&matrix).is_some(),
                lu(&matrix).is_some(),
            ];
            assert!(a.is_finite() && b.is_finite() || found == [false; 4], "{a} {b}");
        }
        assert!(svd(&DMatrix::zeros(0, 0)).is_none());
    }

    #[test]
    fn a_tail_is_a_probability_for_any_finite_value() {
        for (value, freedom) in AWKWARD.into_iter().flat_map(|value| [1, 2, 7, 1_000_000].map(|n| (value, n)))
        {
            let tails = [
                chi_square_tail(value, freedom),
                student_above(value, freedom),
                variance_ratio_tail(value, freedom, 3),
            ];
            assert!(
                tails.iter().all(|tail| (0.0..=1.0).contains(tail) == value.is_finite()),
                "{value} {freedom} {tails:?}"
            );
        }
        assert_eq!(chi_square_tail(5e-324, 4), 1.0);
        assert!((chi_square_tail(3.0, 2) - (-1.5f64).exp()).abs() < 1e-14);
    }

    #[test]
    fn the_special_functions_return_for_any_argument() {
        for x in AWKWARD {
            let values =
                [digamma(x), lambert(x), erfcx(x)].into_iter().chain(AWKWARD.map(|y| faddeeva(x, y).re));
            assert!(values.filter(|value| value.is_nan()).count() == 15 || !x.is_nan());
        }
    }
}
