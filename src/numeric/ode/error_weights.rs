//! The error allowed in each state and sensitivity.

use super::{Shape, TOLERANCE};

/// The size against which each element's error is judged. No absolute tolerance enters, so units do not matter.
pub struct ErrorWeights {
    pub shape: Shape,
    pub tolerance: f64,
    largest: Vec<f64>,
    /// The largest among the states, then in each column.
    pub of_columns: Vec<f64>,
    weights: Vec<f64>,
}

impl ErrorWeights {
    pub fn new(shape: Shape, z: &[f64]) -> Self {
        let mut scales = Self {
            shape,
            tolerance: TOLERANCE,
            largest: vec![0.0; z.len()],
            of_columns: vec![0.0; 1 + shape.columns],
            weights: Vec::new(),
        };
        scales.accept(z);
        scales
    }

    /// One over the error allowed in each element of a step from `old` to `new`.
    pub fn weigh(&mut self, old: &[f64], new: &[f64]) -> &[f64] {
        let Shape { states, columns } = self.shape;
        let mut floors = self.of_columns.clone();
        Self::raise(self.shape, &mut floors, new);
        let weight = |i: usize, floor: f64, tolerance: f64| {
            let size = old[i].abs().max(new[i].abs()).max(1e-3 * self.largest[i]).max(1e-6 * floor);
            1.0 / (tolerance * size).max(1e-290)
        };
        self.weights.clear();
        self.weights.extend((0..states).map(|i| weight(i, floors[0], self.tolerance)));
        for row in 0..states {
            self.weights.extend(
                (0..columns)
                    .map(|j| weight(states + row * columns + j, floors[1 + j], 100.0 * self.tolerance)),
            );
        }
        &self.weights
    }

    pub fn raise(shape: Shape, floors: &mut [f64], z: &[f64]) {
        floors[0] = z[..shape.states].iter().fold(floors[0], |largest, y| largest.max(y.abs()));
        for row in z[shape.states..].chunks(shape.columns.max(1)) {
            floors[1..].iter_mut().zip(row).for_each(|(largest, s)| *largest = largest.max(s.abs()));
        }
    }

    pub fn accept(&mut self, z: &[f64]) {
        self.largest.iter_mut().zip(z).for_each(|(largest, z)| *largest = largest.max(z.abs()));
        Self::raise(self.shape, &mut self.of_columns, z);
    }
}
