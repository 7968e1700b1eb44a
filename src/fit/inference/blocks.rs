//! The covariance H^-1 J'J H^-1 of many experiments, a block at a time.
//!
//! An experiment's noise reaches its normal equations as N'z, where z is white with unit variance. Eliminating its own
//! unknowns leaves a change of the shared ones that is the sum of A z over the experiments; its own then change by
//! D z less B times that.

use crate::numeric::guarded;
use nalgebra::DMatrix;

/// One experiment, in the model's unknowns.
#[derive(Clone)]
pub struct ExperimentBlock {
    pub factor: DMatrix<f64>,
    pub curvature: Option<DMatrix<f64>>,
    /// N, such that the noise reaches its normal equations as N'z.
    pub noise: DMatrix<f64>,
    /// Those that no bound holds.
    pub shared: Vec<usize>,
    pub local: Vec<usize>,
}

/// A block with its own unknowns eliminated.
struct Reduced {
    /// Its share of the Hessian of the shared unknowns, and how its noise reaches their equations.
    hessian: DMatrix<f64>,
    noise: DMatrix<f64>,
    b: DMatrix<f64>,
    d: DMatrix<f64>,
}

/// NaN if there is none.
fn inverse(matrix: DMatrix<f64>) -> DMatrix<f64> {
    guarded::definite_inverse(&matrix).unwrap_or(matrix * f64::NAN)
}

impl ExperimentBlock {
    fn reduced(&self) -> Reduced {
        let mut hessian = self.factor.tr_mul(&self.factor);
        if let Some(curvature) = &self.curvature {
            hessian -= curvature;
        }
        let part = |rows: &[usize], columns: &[usize]| hessian.select_rows(rows).select_columns(columns);
        let local_inverse = inverse(part(&self.local, &self.local));
        let b = &local_inverse * part(&self.local, &self.shared);
        let local_noise = self.noise.select_columns(&self.local).transpose();
        Reduced {
            hessian: part(&self.shared, &self.shared) - part(&self.shared, &self.local) * &b,
            noise: self.noise.select_columns(&self.shared).transpose() - b.transpose() * &local_noise,
            d: local_inverse * local_noise,
            b,
        }
    }
}

/// A root of a covariance that may be singular.
fn root(covariance: &DMatrix<f64>, whole: &DMatrix<f64>) -> DMatrix<f64> {
    let lifted = covariance + DMatrix::from_diagonal(&whole.diagonal()) * 1e-13;
    guarded::cholesky(&lifted).unwrap_or(covariance * f64::NAN)
}

/// For each experiment, the covariance factor of the model's unknowns there.
pub fn covariances(blocks: &[ExperimentBlock]) -> Vec<DMatrix<f64>> {
    let reduced: Vec<Reduced> = blocks.iter().map(ExperimentBlock::reduced).collect();
    let shared = blocks[0].shared.len();
    let zero = DMatrix::zeros(shared, shared);
    let shared_inverse = inverse(reduced.iter().fold(zero.clone(), |sum, block| sum + &block.hessian));
    let responses: Vec<DMatrix<f64>> = reduced.iter().map(|block| &shared_inverse * &block.noise).collect();
    let covariance = responses.iter().fold(zero, |sum, a| sum + a * a.transpose());
    let covariance = |((block, Reduced { b, d, .. }), a): ((&ExperimentBlock, &Reduced), &DMatrix<f64>)| {
        let unknowns = block.factor.ncols();
        // The columns are this experiment's noise, and then that of all the others.
        let mut of_shared = a.clone().resize_horizontally(unknowns + shared, 0.0);
        of_shared
            .columns_mut(unknowns, shared)
            .copy_from(&root(&(&covariance - a * a.transpose()), &covariance));
        let of_local = d.clone().resize_horizontally(unknowns + shared, 0.0) - b * &of_shared;
        let mut all = DMatrix::zeros(unknowns, unknowns + shared);
        let rows =
            block.shared.iter().zip(of_shared.row_iter()).chain(block.local.iter().zip(of_local.row_iter()));
        rows.for_each(|(&j, row)| all.set_row(j, &row));
        all
    };
    blocks.iter().zip(&reduced).zip(&responses).map(covariance).collect()
}
