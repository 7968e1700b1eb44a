//! The constants of the Radau IIA method with five stages, worked out from its nodes.

use nalgebra::{Complex, ComplexField, SMatrix, SVector};
use std::sync::LazyLock;

pub const STAGES: usize = 5;
/// The zeros of the fourth derivative of x^4 (x - 1)^5.
pub const NODES: [f64; STAGES] = [
    0.057_104_196_114_517_68,
    0.276_843_013_638_123_8,
    0.583_590_432_368_916_8,
    0.860_240_135_656_219_5,
    1.0,
];

type Square = SMatrix<f64, STAGES, STAGES>;

pub struct Collocation {
    /// From the stages' changes to the polynomial's slopes at the nodes, in a step of 1; and to its slope at the start.
    pub slopes: [[f64; STAGES]; STAGES],
    pub first_slope: [f64; STAGES],
    /// The eigenvalues of `slopes`: the real one, and one of each complex pair.
    pub eigenvalues: [Complex<f64>; 3],
    /// To the coordinates in which those act, a real one and then the two parts of each pair's; and back.
    pub apart: [[f64; STAGES]; STAGES],
    pub together: [[f64; STAGES]; STAGES],
}

/// Each stage's share in the polynomial's change from the start to `x`.
pub fn shares(x: f64) -> [f64; STAGES] {
    NODES.map(|node| {
        let others = NODES.iter().filter(|&&other| other != node);
        others.fold(x / node, |product, other| product * (x - other) / (node - other))
    })
}

/// The slope at the node `x` of the share of the stage at `own`.
fn slope(node: f64, x: f64) -> f64 {
    let others = || NODES.into_iter().chain([0.0]).filter(move |&other| other != node);
    if x == node {
        return others().map(|other| 1.0 / (node - other)).sum();
    }
    others().filter(|&other| other != x).map(|other| (x - other) / (node - other)).product::<f64>()
        / (node - x)
}

/// By inverse iteration.
fn eigenvector(matrix: &Square, eigenvalue: Complex<f64>) -> SVector<Complex<f64>, STAGES> {
    let shifted =
        (matrix.map(Complex::from) - SMatrix::from_diagonal_element(eigenvalue * (1.0 + 1e-10))).lu();
    (0..2).fold(SVector::repeat(Complex::from(1.0)), |vector, _| {
        shifted.solve(&vector).unwrap_or(vector).normalize()
    })
}

pub static RADAU: LazyLock<Collocation> = LazyLock::new(|| {
    let slopes = Square::from_fn(|i, j| slope(NODES[j], NODES[i]));
    let mut all: Vec<Complex<f64>> = slopes.complex_eigenvalues().iter().copied().collect();
    all.sort_by(|a, b| a.im.total_cmp(&b.im));
    let eigenvalues = [Complex::from(all[2].re), all[3], all[4]];
    let [real, first, second] = eigenvalues.map(|eigenvalue| eigenvector(&slopes, eigenvalue));
    let parts =
        |vector: SVector<Complex<f64>, STAGES>| [vector.map(|z| z.real()), vector.map(|z| -z.imaginary())];
    let together = Square::from_columns(&[&[parts(real)[0]][..], &parts(first), &parts(second)].concat());
    let rows = |matrix: Square| matrix.transpose().data.0;
    Collocation {
        slopes: rows(slopes),
        first_slope: NODES.map(|node| slope(node, 0.0)),
        eigenvalues,
        apart: rows(together.try_inverse().unwrap_or(together)),
        together: rows(together),
    }
});
