//! The R of a QR factorisation, built a block of rows at a time, so that its size is that of the
//! unknowns and not of the data.

use super::vector::{add_scaled, dot, length, rescaling};
use multiversion::multiversion;
use nalgebra::{DMatrix, DVector};

/// Rows to fold in at a time. Not a power of two: columns of 256 took four times as long for each row.
pub const BLOCK: usize = 224;

/// R for a system `[J | r]`, whose last column is the right side.
#[derive(Clone, Debug)]
pub struct Triangle {
    r: DMatrix<f64>,
}

/// Householder reflections that fold `block` into `r`; both are stored by columns.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn reflect(r: &mut [f64], n: usize, block: &mut [f64], rows: usize) {
    for j in 0..n {
        let (pivot, rest) = block[j * rows..].split_at_mut(rows);
        let mut below = dot(pivot, pivot);
        let mut top = r[j * n + j];
        // The reflection is the same in any unit of the column.
        let scale = rescaling(pivot, below + top * top).filter(|scale| (top * scale).abs() < 1e100);
        if let Some(scale) = scale {
            pivot.iter_mut().for_each(|entry| *entry *= scale);
            below = dot(pivot, pivot);
            top *= scale;
        }
        // Squares this small have lost their digits; the column is as good as zero.
        if below < 1e-300 {
            continue;
        }
        let diagonal = -(top * top + below).sqrt().copysign(top);
        let head = top - diagonal;
        r[j * n + j] = diagonal / scale.unwrap_or(1.0);
        for (k, column) in (j + 1..n).zip(rest.chunks_exact_mut(rows)) {
            let factor = (r[k * n + j] + dot(pivot, column) / head) / diagonal;
            r[k * n + j] += factor * head;
            add_scaled(column, factor, pivot);
        }
    }
}

impl Triangle {
    pub fn new(unknowns: usize) -> Self {
        Self { r: DMatrix::zeros(unknowns + 1, unknowns + 1) }
    }

    /// The triangle of the rows of `[J | r]`.
    pub fn of(mut rows: DMatrix<f64>) -> Self {
        let mut triangle = Self::new(rows.ncols() - 1);
        triangle.absorb(rows.as_mut_slice());
        triangle
    }

    pub fn unknowns(&self) -> usize {
        self.r.ncols() - 1
    }

    /// Adds rows of `[J | r]`, given column after column. The block is overwritten.
    pub fn absorb(&mut self, block: &mut [f64]) {
        let n = self.r.ncols();
        if !block.is_empty() {
            reflect(self.r.as_mut_slice(), n, block, block.len() / n);
        }
    }

    pub fn merge(&mut self, mut other: Self) {
        self.absorb(other.r.as_mut_slice());
    }

    /// Adds a system in some of the unknowns, which stand at these `places`.
    pub fn merge_at(&mut self, other: &Self, places: &[usize]) {
        let mut rows = DMatrix::zeros(other.r.nrows(), self.r.ncols());
        for (column, &place) in other.r.column_iter().zip(places.iter().chain([&self.unknowns()])) {
            rows.set_column(place, &column);
        }
        self.absorb(rows.as_mut_slice());
    }

    /// The best values of the first so many unknowns, the others being held. Nothing unless each of their columns has
    /// more than this `share` of its length outside those before it.
    pub fn solve_first(&self, count: usize, share: f64) -> Option<Vec<f64>> {
        let p = self.unknowns();
        let mut x = self.r.as_slice()[p * (p + 1)..][..count].to_vec();
        for (j, column) in self.r.as_slice().chunks(p + 1).take(count).enumerate().rev() {
            let size = column[..=j].iter().fold(0.0, |size: f64, entry| size.max(entry.abs()));
            let (earlier, rest) = x.split_at_mut(j);
            rest[0] /= Some(column[j]).filter(|pivot| pivot.abs() > share * size)?;
            add_scaled(earlier, -rest[0], column);
        }
        Some(x)
    }

    /// Multiplies every row.
    pub fn scale(&mut self, factor: f64) {
        self.r *= factor;
    }

    /// Adds to the sum of squares what no unknown can explain.
    pub fn add_squares(&mut self, squares: f64) {
        let p = self.unknowns();
        if squares != 0.0 {
            self.r[(p, p)] = self.r[(p, p)].hypot(squares.max(0.0).sqrt());
        }
    }

    /// Nothing if any row held a value that was not finite, or so large that its column has no length.
    pub fn finite(self) -> Option<Self> {
        (self.r.iter().all(|x| x.abs() < 1e280) && self.sum_of_squares().is_finite()).then_some(self)
    }

    /// All of R, with the right side.
    pub fn matrix(&self) -> &DMatrix<f64> {
        &self.r
    }

    /// The factor of J alone.
    pub fn factor(&self) -> DMatrix<f64> {
        self.r.view((0, 0), (self.unknowns(), self.unknowns())).into()
    }

    /// The part of the right side that the unknowns can explain, Q'r.
    pub fn explained(&self) -> DVector<f64> {
        self.r.column(self.unknowns()).rows(0, self.unknowns()).into()
    }

    pub fn sum_of_squares(&self) -> f64 {
        self.r.column(self.unknowns()).norm_squared()
    }

    /// J'r.
    pub fn gradient(&self) -> DVector<f64> {
        self.r.columns(0, self.unknowns()).tr_mul(&self.r.column(self.unknowns()))
    }

    pub fn column_norms(&self) -> DVector<f64> {
        DVector::from_fn(self.unknowns(), |j, _| length(self.r.column(j).as_slice()))
    }

    /// The least-squares solution of J x = r, if no pivot is zero.
    pub fn solve(&self) -> Option<DVector<f64>> {
        let p = self.unknowns();
        self.r
            .view((0, 0), (p, p))
            .solve_upper_triangular(&self.explained())
            .filter(|x| x.iter().all(|x| x.is_finite()))
    }

    /// Makes the right side what it would be after this change of one unknown, were the problem linear.
    pub fn take_step(&mut self, unknown: usize, change: f64) {
        let explained = self.r.column(unknown) * change;
        self.r.column_mut(self.unknowns()).axpy(-1.0, &explained, 1.0);
    }

    /// The same where the change is the best for the first `count` unknowns, so that they explain nothing more.
    pub fn settle_first(&mut self, count: usize) {
        self.r.view_mut((0, self.unknowns()), (count, 1)).fill(0.0);
    }

    /// Makes an unknown's column `factor` times itself plus `share` times an earlier one's, as a change of variables does.
    pub fn mix_column(&mut self, unknown: usize, factor: f64, share: f64, earlier: usize) {
        (0..self.r.nrows()).for_each(|i| {
            self.r[(i, unknown)] = factor * self.r[(i, unknown)] + share * self.r[(i, earlier)]
        });
    }

    pub fn scale_column(&mut self, unknown: usize, factor: f64) {
        self.r.column_mut(unknown).scale_mut(factor);
    }

    /// The system of the other unknowns, when the first `count` follow them. The sum of squares is kept.
    pub fn without_first(&self, count: usize) -> Self {
        let p = self.unknowns();
        let mut r: DMatrix<f64> = self.r.view((count, count), (p + 1 - count, p + 1 - count)).into();
        r[(p - count, p - count)] = self.r[(p, p)].hypot(self.r.view((0, p), (count, 1)).norm());
        Self { r }
    }

    /// The same system with only these unknowns, in this order.
    pub fn select(&self, unknowns: &[usize]) -> Self {
        let kept = unknowns.len();
        if !unknowns.iter().copied().eq(0..kept) {
            return self.select_scaled(unknowns, &DVector::repeat(self.unknowns(), 1.0));
        }
        let right = self.r.column(self.unknowns());
        let mut r =
            DMatrix::from_fn(kept + 1, kept + 1, |i, j| if j < kept { self.r[(i, j)] } else { right[i] });
        r[(kept, kept)] = length(&right.as_slice()[kept..]).copysign(right[kept]);
        Self { r }
    }

    /// The same, with each column divided by its `scale`.
    pub fn select_scaled(&self, unknowns: &[usize], scale: &DVector<f64>) -> Self {
        let p = self.unknowns();
        let kept = unknowns.len();
        let entry = |i, j| unknowns.get(j).map_or(self.r[(i, p)], |&k| self.r[(i, k)] / scale[k]);
        let r = DMatrix::from_fn(p + 1, kept + 1, entry);
        if kept == p && unknowns.is_sorted() { Self { r } } else { Self::of(r) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_through_three_points_in_two_blocks() {
        // (0, 0), (1, 1), (2, 1): y = 1/6 + x/2, with a sum of squares of 1/6.
        let mut triangle = Triangle::new(2);
        triangle.absorb(&mut [1.0, 1.0, 0.0, 1.0, 0.0, 1.0]);
        triangle.merge(Triangle::of(DMatrix::from_row_slice(1, 3, &[1.0, 2.0, 1.0])));
        let x = triangle.solve().unwrap();
        assert!((x[0] - 1.0 / 6.0).abs() < 1e-15 && (x[1] - 0.5).abs() < 1e-15);
        assert!((triangle.matrix()[(2, 2)].powi(2) - 1.0 / 6.0).abs() < 1e-15);
    }
}
