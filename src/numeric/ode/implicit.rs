//! One step of the Radau IIA method with five stages, of order 9, judged against two half steps
//! (Hairer and Wanner, "Solving Ordinary Differential Equations II", 1996).
//!
//! Newton's method solves for the states' stages. Their sensitivities then follow from one linear system.

use super::{Scales, Shape, System};
use nalgebra::{DMatrix, DVector, Dyn, LU};

const STAGES: usize = 5;
/// The zeros of the fourth derivative of x^4 (x - 1)^5.
const NODES: [f64; STAGES] = [
    0.057_104_196_114_517_68,
    0.276_843_013_638_123_8,
    0.583_590_432_368_916_8,
    0.860_240_135_656_219_5,
    1.0,
];

pub struct Implicit {
    shape: Shape,
    pattern: Vec<(usize, usize)>,
    weights: DMatrix<f64>,
    /// What the system gave at each stage.
    evaluated: Vec<Vec<f64>>,
    start: Vec<f64>,
    pub end: Vec<f64>,
}

impl Implicit {
    pub fn new(shape: Shape, pattern: &[(usize, usize)]) -> Self {
        // Each stage integrates the powers of x below the fifth exactly.
        let powers = DMatrix::from_fn(STAGES, STAGES, |k, j| NODES[j].powi(k as i32));
        let integrals = DMatrix::from_fn(STAGES, STAGES, |k, i| NODES[i].powi(k as i32 + 1) / (k + 1) as f64);
        let weights = powers.lu().solve(&integrals).unwrap_or(integrals).transpose();
        Self {
            shape,
            pattern: pattern.to_vec(),
            weights,
            evaluated: vec![Vec::new(); STAGES],
            start: Vec::new(),
            end: Vec::new(),
        }
    }

    /// The step's error over the error allowed. Nothing if the stages cannot be solved for.
    pub fn attempt(
        &mut self,
        system: &mut dyn System,
        t: f64,
        h: f64,
        z: &[f64],
        scales: &mut Scales,
    ) -> Option<f64> {
        z.clone_into(&mut self.start);
        let whole = self.step(system, t, h, z, scales)?;
        let middle = self.step(system, t, h / 2.0, z, scales)?;
        self.end = self.step(system, t + h / 2.0, h / 2.0, &middle, scales)?;
        let errors = self
            .end
            .iter()
            .zip(&whole)
            .zip(scales.weigh(z, &self.end))
            .map(|((a, b), weight)| ((a - b) * weight).powi(2));
        // Even where stiffness lowers the order to five, the halves err by a thirtieth of this difference.
        Some(errors.sum::<f64>().sqrt() / 30.0)
    }

    /// The solution at `h` from the start of the last step, which was at `t`.
    pub fn retake(
        &mut self,
        system: &mut dyn System,
        t: f64,
        h: f64,
        scales: &mut Scales,
        out: &mut [f64],
    ) -> Option<()> {
        let middle = self.step(system, t, h / 2.0, &self.start.clone(), scales)?;
        out.copy_from_slice(&self.step(system, t + h / 2.0, h / 2.0, &middle, scales)?);
        Some(())
    }

    fn slopes(&self, stage: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        self.pattern
            .iter()
            .zip(&self.evaluated[stage][self.shape.states..])
            .map(|(&(row, variable), &slope)| (row, variable, slope))
    }

    fn factorise(&self, h: f64) -> LU<f64, Dyn, Dyn> {
        let n = self.shape.states;
        let mut matrix = DMatrix::identity(STAGES * n, STAGES * n);
        for j in 0..STAGES {
            for (row, state, slope) in self.slopes(j).filter(|entry| entry.1 < n) {
                (0..STAGES)
                    .for_each(|i| matrix[(i * n + row, j * n + state)] -= h * self.weights[(i, j)] * slope);
            }
        }
        matrix.lu()
    }

    /// The states at the last stage. The system has then been evaluated at every stage.
    fn solve_stages(
        &mut self,
        system: &mut dyn System,
        t: f64,
        h: f64,
        z: &[f64],
        scales: &mut Scales,
    ) -> Option<Vec<f64>> {
        let n = self.shape.states;
        let mut changes = DVector::zeros(STAGES * n);
        let mut end = z.to_vec();
        let mut factors = None;
        let mut before = f64::INFINITY;
        for _ in 0..12 {
            for (stage, evaluated) in self.evaluated.iter_mut().enumerate() {
                (0..n).for_each(|i| end[i] = z[i] + changes[stage * n + i]);
                system.evaluate(t + NODES[stage] * h, &end[..n])?.clone_into(evaluated);
            }
            if before < 0.3 {
                return Some(end);
            }
            let gain = |k: usize| {
                h * (0..STAGES).map(|j| self.weights[(k / n, j)] * self.evaluated[j][k % n]).sum::<f64>()
            };
            let defect = DVector::from_fn(STAGES * n, |k, _| gain(k) - changes[k]);
            let correction = factors.get_or_insert_with(|| self.factorise(h)).solve(&defect)?;
            changes += &correction;
            (0..n).for_each(|i| end[i] = z[i] + changes[(STAGES - 1) * n + i]);
            let weights = scales.weigh(z, &end);
            let size = correction
                .iter()
                .enumerate()
                .map(|(k, change)| (change * weights[k % n]).powi(2))
                .sum::<f64>()
                .sqrt();
            if size.is_nan() || size > 2.0 * before {
                return None;
            }
            if size > 0.01 * before {
                factors = None;
            }
            before = size;
        }
        None
    }

    fn step(
        &mut self,
        system: &mut dyn System,
        t: f64,
        h: f64,
        z: &[f64],
        scales: &mut Scales,
    ) -> Option<Vec<f64>> {
        let Shape { states: n, columns } = self.shape;
        let mut end = self.solve_stages(system, t, h, z, scales)?;
        let mut sensitivities =
            DMatrix::from_fn(STAGES * n, columns, |k, column| z[n + k % n * columns + column]);
        for j in 0..STAGES {
            for (row, variable, slope) in self.slopes(j).filter(|entry| entry.1 >= n) {
                (0..STAGES).for_each(|i| {
                    sensitivities[(i * n + row, variable - n)] += h * self.weights[(i, j)] * slope
                });
            }
        }
        self.factorise(h).solve_mut(&mut sensitivities).then_some(())?;
        (0..n * columns)
            .for_each(|k| end[n + k] = sensitivities[((STAGES - 1) * n + k / columns, k % columns)]);
        Some(end)
    }
}
