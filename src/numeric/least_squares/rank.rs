//! What a linearised problem can determine: its rank, its Gauss-Newton step and its covariance.

use crate::numeric::guarded::{self, Svd};
use crate::numeric::qr::Triangle;
use nalgebra::{DMatrix, DVector};

/// J's factor with its columns scaled to length 1, and inverted as far as it can be.
pub struct Analysis {
    /// The inverse of the factor, or its pseudo-inverse, in the unknowns' own units.
    root: DMatrix<f64>,
    /// The right side in the coordinates that `root` takes.
    explained: DVector<f64>,
    /// Unknowns that take part in a combination which the data cannot see.
    pub undetermined: Vec<usize>,
}

impl Analysis {
    /// `accuracy` is the relative error of J's entries.
    pub fn new(triangle: &Triangle, accuracy: f64) -> Self {
        let tolerance = (100.0 * accuracy).max(1e-12);
        let p = triangle.unknowns();
        let mut norms = triangle.column_norms();
        norms.apply(|norm| *norm = if *norm > 0.0 { *norm } else { 1.0 });
        let mut factor = triangle.factor();
        factor.column_iter_mut().zip(&norms).for_each(|(mut column, norm)| column /= *norm);
        let mut root = DMatrix::identity(p, p);
        let has_inverse = factor.solve_upper_triangular_mut(&mut root) && root.norm() * tolerance < 1.0;
        let mut analysis = if has_inverse {
            Self { root, explained: triangle.explained(), undetermined: Vec::new() }
        } else {
            Self::truncated(factor, &triangle.explained(), tolerance)
        };
        analysis.root.row_iter_mut().zip(&norms).for_each(|(mut row, norm)| row /= *norm);
        analysis
    }

    fn truncated(factor: DMatrix<f64>, explained: &DVector<f64>, tolerance: f64) -> Self {
        let p = factor.ncols();
        let Some(Svd { u, values, v_t }) = guarded::svd(&factor) else {
            return Self {
                root: DMatrix::zeros(p, p),
                explained: explained.clone(),
                undetermined: (0..p).collect(),
            };
        };
        let seen = |k: usize| values[k] > tolerance;
        let unseen_share = |j: usize| (0..p).filter(|&k| !seen(k)).map(|k| v_t[(k, j)].powi(2)).sum::<f64>();
        Self {
            root: DMatrix::from_fn(p, p, |j, k| if seen(k) { v_t[(k, j)] / values[k] } else { 0.0 }),
            explained: DVector::from_fn(p, |k, _| if seen(k) { u.column(k).dot(explained) } else { 0.0 }),
            undetermined: (0..p).filter(|&j| unseen_share(j) > 1e-8).collect(),
        }
    }

    /// The length of the residuals' part that a step can explain: zero at a minimum, in any units.
    pub fn offset(&self) -> f64 {
        self.explained.norm()
    }

    /// The Gauss-Newton step; the shortest one, in scaled unknowns, if there are many.
    pub fn step(&self) -> DVector<f64> {
        &self.root * &self.explained
    }

    /// J'r of some other point, in the coordinates in which this point's J'J is I.
    pub fn whitened(&self, gradient: &DVector<f64>) -> DVector<f64> {
        self.root.tr_mul(gradient)
    }

    /// The step that such a gradient asks for.
    pub fn step_along(&self, whitened: &DVector<f64>) -> DVector<f64> {
        &self.root * whitened
    }

    /// The inverse of J'J, or its pseudo-inverse.
    pub fn covariance(&self) -> DMatrix<f64> {
        &self.root * self.root.transpose()
    }

    /// I - R'^-1 S R^-1: half the Hessian, J'J - S, in the coordinates in which J'J is I.
    /// Working there keeps the condition of J from being squared.
    fn whitened_hessian(&self, curvature: &DMatrix<f64>) -> DMatrix<f64> {
        DMatrix::identity(curvature.nrows(), curvature.nrows()) - self.root.tr_mul(&(curvature * &self.root))
    }

    /// Whether the Hessian is positive definite, so that a stationary point is a minimum.
    pub fn is_minimum(&self, curvature: &DMatrix<f64>) -> bool {
        guarded::cholesky(&self.whitened_hessian(curvature)).is_some()
    }

    /// The Newton-Raphson step, if the Hessian can be inverted.
    pub fn newton_step(&self, curvature: &DMatrix<f64>) -> Option<DVector<f64>> {
        Some(&self.root * guarded::lu(&self.whitened_hessian(curvature))?.solve(&self.explained)?)
    }

    /// A matrix G such that G G' is H^-1 J'J H^-1, where H is half the Hessian; or the inverse of J'J
    /// if no curvature is given.
    pub fn covariance_root(&self, curvature: Option<&DMatrix<f64>>) -> Option<DMatrix<f64>> {
        curvature.map_or(Some(self.root.clone()), |s| {
            Some(&self.root * guarded::inverse(&self.whitened_hessian(s))?)
        })
    }

    /// A matrix N such that G N is the like of [`Self::covariance_root`]'s G where J'J gives way to R'R, the covariance of J'r.
    pub fn whitened_noise(&self, noise: &Triangle) -> DMatrix<f64> {
        (noise.factor() * &self.root).transpose()
    }

    /// The unknowns that the Gauss-Newton step changes most, for their errors.
    pub fn unsettled(&self) -> Vec<usize> {
        let step = self.step();
        let shares: Vec<f64> =
            step.iter().zip(self.root.row_iter()).map(|(s, row)| s.abs() / row.norm()).collect();
        let largest = shares.iter().copied().fold(0.0, f64::max);
        (0..shares.len()).filter(|&j| shares[j] >= 0.3 * largest).collect()
    }
}
