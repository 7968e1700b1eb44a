//! Where the sum of squares has a corner, the gradient on each side points across it. The shortest mean of
//! those gradients points along it, and is zero at a minimum (after Burke, Lewis and Overton, "A robust
//! gradient sampling algorithm for nonsmooth, nonconvex optimization", 2005).

use crate::numeric::guarded::{self, Svd};
use nalgebra::{DMatrix, DVector};

/// The shortest vector that is a weighted mean of the `slopes`. Those that get no weight are dropped.
pub fn shortest_mean(slopes: &mut Vec<DVector<f64>>) -> Option<DVector<f64>> {
    loop {
        let (newest, others) = slopes.split_last()?;
        if others.is_empty() {
            return Some(newest.clone());
        }
        let edges: Vec<DVector<f64>> = others.iter().map(|other| newest - other).collect();
        let edges = DMatrix::from_columns(&edges);
        let negligible = 1e-10 * edges.norm();
        let Svd { u, values, v_t } = guarded::svd(&edges)?;
        let along = u
            .tr_mul(newest)
            .zip_map(&values, |part, value| if value > negligible { part / value } else { 0.0 });
        let weights = v_t.tr_mul(&along);
        let (lightest, weight) = weights.argmin();
        if weight < 0.0 {
            slopes.remove(lightest);
        } else if weights.sum() > 1.0 {
            slopes.pop();
        } else {
            return Some(newest - edges * weights);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn point(xy: &[f64; 2]) -> DVector<f64> {
        DVector::from_column_slice(xy)
    }

    #[test]
    fn the_nearest_point_of_a_triangle_is_inside_it_on_an_edge_or_at_a_vertex() {
        let nearest = |points: &[[f64; 2]]| shortest_mean(&mut points.iter().map(point).collect()).unwrap();
        assert!(nearest(&[[1.0, 1.0], [-2.0, 1.0], [0.0, -3.0]]).norm() < 1e-14);
        assert!((nearest(&[[0.0, 5.0], [1.0, 1.0], [-2.0, 1.0]]) - point(&[0.0, 1.0])).norm() < 1e-14);
        assert_eq!(nearest(&[[1.0, 1.0], [3.0, 2.0]]), point(&[1.0, 1.0]));
    }
}
