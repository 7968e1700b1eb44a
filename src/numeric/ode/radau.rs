//! One step of the Radau IIA method with five stages, of order 9 (Hairer and Wanner, "Solving Ordinary Differential
//! Equations II", 1996, section IV.8).
//!
//! A simplified Newton iteration finds the stages of the states and of all their sensitivities together. Its matrix falls
//! apart into one real and two complex ones of the Jacobian's order, whose factors last while they serve.

use super::collocation::{NODES, RADAU, STAGES, shares};
use super::lu::Factors;
use super::{ErrorWeights, Shape, System};
use crate::numeric::vector::{add_product, add_scaled};
use multiversion::multiversion;
use nalgebra::DMatrix;

/// The estimate of the error is of order 5 only, and overstates that at the step's end by far more than this, but in
/// the fastest states.
const MARGIN: f64 = 30.0;
const MOST_ITERATIONS: usize = 12;

/// Here a vector has a row for each state: its value, its sensitivities, and zeros up to a multiple of four.
pub struct Radau {
    shape: Shape,
    width: usize,
    pattern: Vec<(usize, usize)>,
    /// For each eigenvalue; and the step for which they were found, if they are still good.
    factors: [Factors; 3],
    factored: Option<f64>,
    start: Vec<f64>,
    /// Each stage's change from the start, one vector after another; and the length of their step.
    changes: Vec<f64>,
    h: f64,
    /// What gives the polynomial's slope at each stage from those changes, negated.
    slopes: [[f64; STAGES]; STAGES],
    /// The length and the changes of the last step that was accepted, if the solution goes on smoothly from it.
    accepted: Option<(f64, Vec<f64>)>,
    work: [Vec<f64>; 2],
    point: Vec<f64>,
    states: Vec<f64>,
    weights: Vec<f64>,
    pub end: Vec<f64>,
}

/// `out += matrix * vectors`, where each element is a vector of this `length`.
#[multiversion(targets("x86_64+avx2"))]
fn mix(out: &mut [f64], matrix: &[[f64; STAGES]], vectors: &[f64], length: usize) {
    let [a, b, c, d, e]: [&[f64]; STAGES] = std::array::from_fn(|stage| &vectors[stage * length..][..length]);
    for (out, weights) in out.chunks_exact_mut(length).zip(matrix) {
        let [u, v, w, x, y] = *weights;
        for i in 0..length {
            out[i] = out[i] + a[i] * u + b[i] * v + c[i] * w + d[i] * x + e[i] * y;
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_rates(
    states: usize,
    width: usize,
    pattern: &[(usize, usize)],
    evaluated: &[f64],
    point: &[f64],
    out: &mut [f64],
) {
    out.fill(0.0);
    for (&(row, variable), &slope) in pattern.iter().zip(&evaluated[states..]) {
        let row = &mut out[row * width..][..width];
        match variable.checked_sub(states) {
            Some(column) => row[1 + column] += slope,
            None => {
                let from = point[variable * width..][..width].as_chunks::<4>().0;
                for (entry, from) in row.as_chunks_mut::<4>().0.iter_mut().zip(from) {
                    *entry = std::array::from_fn(|k| entry[k] + slope * from[k]);
                }
            }
        }
    }
    out.iter_mut().step_by(width).zip(evaluated).for_each(|(entry, &rate)| *entry = rate);
}

impl Radau {
    pub fn new(shape: Shape, pattern: &[(usize, usize)]) -> Self {
        let width = (1 + shape.columns).next_multiple_of(4);
        let vectors = |count: usize| vec![0.0; count * width * shape.states];
        Self {
            shape,
            width,
            pattern: pattern.to_vec(),
            factors: Default::default(),
            factored: None,
            start: vectors(1),
            changes: vectors(STAGES),
            h: 0.0,
            slopes: RADAU.slopes,
            accepted: None,
            work: [vectors(STAGES), vectors(STAGES)],
            point: vectors(1),
            states: vec![0.0; shape.states],
            weights: vectors(1),
            end: vec![0.0; shape.length()],
        }
    }

    pub fn restart(&mut self) {
        self.accepted = None;
        self.factored = None;
    }

    pub fn accept(&mut self) {
        let (h, changes) = self.accepted.get_or_insert_default();
        *h = self.h;
        changes.clone_from(&self.changes);
    }

    fn pack(shape: Shape, width: usize, z: &[f64], out: &mut [f64]) {
        let Shape { states, columns } = shape;
        for (i, row) in out.chunks_mut(width).enumerate() {
            row[0] = z[i];
            row[1..=columns].copy_from_slice(&z[states + i * columns..][..columns]);
        }
    }

    /// The collocation polynomial at this share of the step.
    pub fn interpolate(&mut self, share: f64, out: &mut [f64]) {
        let Shape { states, columns } = self.shape;
        self.point.copy_from_slice(&self.start);
        add_product(&mut self.point, &self.changes, self.start.len(), &shares(share));
        for (i, row) in self.point.chunks(self.width).enumerate() {
            out[i] = row[0];
            out[states + i * columns..][..columns].copy_from_slice(&row[1..=columns]);
        }
    }

    /// Sets vector `index` of the first work array to the rates at `point`, and gives the derivatives there.
    fn rates<'s>(&mut self, system: &'s mut dyn System, t: f64, index: usize) -> Option<&'s [f64]> {
        let length = self.point.len();
        self.states.iter_mut().zip(self.point.iter().step_by(self.width)).for_each(|(y, &value)| *y = value);
        let evaluated = system.evaluate(t, &self.states)?;
        let out = &mut self.work[0][index * length..][..length];
        add_rates(self.shape.states, self.width, &self.pattern, evaluated, &self.point, out);
        Some(&evaluated[self.shape.states..])
    }

    fn factorise(&mut self, slopes: &[f64]) -> Option<()> {
        let n = self.shape.states;
        let mut jacobian = DMatrix::zeros(n, n);
        self.pattern
            .iter()
            .zip(slopes)
            .filter(|(at, _)| at.1 < n)
            .for_each(|(&at, slope)| jacobian[at] += slope);
        let mut each = self.factors.iter_mut().zip(RADAU.eigenvalues);
        each.try_for_each(|(factors, eigenvalue)| factors.renew(eigenvalue / self.h, &jacobian))
    }

    /// Solves with the factors for each of the first `count` vectors of the second work array, into the first.
    fn solve(&mut self, count: usize) {
        let groups = self.width / 4;
        let length = self.start.len();
        let [solved, rights] = &mut self.work;
        let (real, pairs) = rights[..count * length].as_chunks_mut::<4>().0.split_at_mut(length / 4);
        self.factors[0].solve(real, groups);
        for (factors, pair) in self.factors[1..].iter().zip(pairs.chunks_mut(length / 2)) {
            let (real, imaginary) = pair.split_at_mut(length / 4);
            factors.solve_complex(real, imaginary, groups);
        }
        for (index, (solved, right)) in
            solved.chunks_mut(length).zip(rights.chunks(length)).take(count).enumerate()
        {
            let rows = solved.chunks_mut(self.width).zip(&self.factors[index.div_ceil(2)].pivots);
            rows.for_each(|(row, pivot)| row.copy_from_slice(&right[pivot * self.width..][..self.width]));
        }
    }

    /// The weighted lengths of the states, and of their sensitivities, in the first `count` vectors of a work array.
    /// It overwrites `point`.
    fn sizes(&mut self, array: usize, count: usize) -> [f64; 2] {
        let length = self.weights.len();
        let squares = &mut self.point;
        squares.fill(0.0);
        for vector in self.work[array].chunks_exact(length).take(count) {
            let weighted = vector.iter().zip(&self.weights).map(|(x, weight)| x * weight);
            squares.iter_mut().zip(weighted).for_each(|(sum, x)| *sum += x * x);
        }
        let rows = || squares.chunks_exact(self.width);
        let states: f64 = rows().map(|row| row[0]).sum();
        let sensitivities: f64 = rows().map(|row| row[1..].iter().sum::<f64>()).sum();
        [states.sqrt(), sensitivities.sqrt()]
    }

    /// From the last step's polynomial.
    fn predict(&mut self) {
        self.changes.fill(0.0);
        let Some((h, changes)) = &self.accepted else { return };
        let mut matrix = NODES.map(|node| shares(1.0 + node * self.h / h));
        matrix.iter_mut().for_each(|row| row[STAGES - 1] -= 1.0);
        mix(&mut self.changes, &matrix, changes, self.start.len());
    }

    /// Makes one correction of the stages, which it leaves in the second work array.
    fn correct(&mut self, system: &mut dyn System, t: f64, is_stale: bool) -> Option<()> {
        let length = self.start.len();
        for (stage, node) in NODES.iter().enumerate() {
            let sums = self.start.iter().zip(&self.changes[stage * length..]).map(|(y, change)| y + change);
            self.point.iter_mut().zip(sums).for_each(|(entry, sum)| *entry = sum);
            let slopes = self.rates(system, t + node * self.h, stage)?;
            // The Jacobian at the middle stage is the nearest to all the others.
            if is_stale && stage == STAGES / 2 {
                self.factorise(slopes)?;
            }
        }
        let [defects, apart] = &mut self.work;
        mix(defects, &self.slopes, &self.changes, length);
        apart.fill(0.0);
        mix(apart, &RADAU.apart, defects, length);
        self.solve(STAGES);
        let [solved, corrections] = &mut self.work;
        corrections.fill(0.0);
        mix(corrections, &RADAU.together, solved, length);
        add_scaled(&mut self.changes, 1.0, corrections);
        Some(())
    }

    /// Gives whether the factors are worth keeping.
    fn iterate(
        &mut self,
        system: &mut dyn System,
        t: f64,
        z: &[f64],
        scales: &mut ErrorWeights,
        is_stale: bool,
    ) -> Option<bool> {
        let mut before = [f64::INFINITY; 2];
        for iteration in 0..MOST_ITERATIONS {
            self.correct(system, t, is_stale && iteration == 0)?;
            if iteration < 2 {
                let mut end = std::mem::take(&mut self.end);
                self.interpolate(1.0, &mut end);
                Self::pack(self.shape, self.width, scales.weigh(z, &end), &mut self.weights);
                self.end = end;
            }
            let sizes = self.sizes(1, STAGES);
            let left = |k: usize| {
                sizes[k] * if iteration == 0 { 1.0 } else { (2.0 * sizes[k] / before[k]).min(1.0) }
            };
            if left(0) <= 1.0 && left(1) <= 1.0 {
                return Some(iteration < 3);
            }
            if sizes[0].is_nan() || iteration > 1 && sizes[0] > before[0].max(1.0) {
                return None;
            }
            before = sizes;
        }
        None
    }

    /// The step's error over the error allowed. Nothing if the stages cannot be solved for.
    pub fn attempt(
        &mut self,
        system: &mut dyn System,
        t: f64,
        h: f64,
        z: &[f64],
        scales: &mut ErrorWeights,
    ) -> Option<f64> {
        let length = self.start.len();
        Self::pack(self.shape, self.width, z, &mut self.start);
        self.h = h;
        self.slopes = RADAU.slopes.map(|row| row.map(|slope| -slope / h));
        self.predict();
        let factored = self.factored.take().filter(|length| (length / h - 1.0).abs() < 1e-6);
        let serves = self.iterate(system, t, z, scales, factored.is_none())?;
        self.factored = serves.then_some(factored.unwrap_or(h));
        let mut end = std::mem::take(&mut self.end);
        self.interpolate(1.0, &mut end);
        self.end = end;
        // Equation 8.19: the polynomial's defect at the start, damped where the equations are stiff.
        self.point.copy_from_slice(&self.start);
        self.rates(system, t, 0)?;
        let [defect, right] = &mut self.work;
        add_product(&mut defect[..length], &self.changes, length, &RADAU.first_slope.map(|slope| -slope / h));
        right[..length].copy_from_slice(&defect[..length]);
        self.solve(1);
        let [states, sensitivities] = self.sizes(0, 1);
        Some(states.hypot(sensitivities) / MARGIN)
    }
}
