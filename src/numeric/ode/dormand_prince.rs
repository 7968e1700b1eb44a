//! One step of Dormand and Prince's method of order 8.

use super::tableau::{DENSE, ERRORS, NODES, STAGES};
use super::{ErrorWeights, Shape, System};
use crate::numeric::vector::add_product;

const END: usize = 12;
/// The dense output errs by about this much more than the estimate for the step's end.
const MARGIN: f64 = 30.0;

pub struct DormandPrince {
    shape: Shape,
    pattern: Vec<(usize, usize)>,
    /// The rates at each stage, one after another.
    rates: Vec<f64>,
    t: f64,
    h: f64,
    start: Vec<f64>,
    /// The last stage before the end, and the end.
    points: [Vec<f64>; 2],
    /// Whether the rates at the end are those at the next start.
    has_moved: bool,
    is_started: bool,
    /// The higher terms of the dense output, once they have been worked out for this step.
    terms: Vec<f64>,
}

/// `out += h * (the stages' rates, so weighted)`.
fn add_stages(out: &mut [f64], rates: &[f64], h: f64, weights: &[f64]) {
    let mut scaled = [0.0; 16];
    scaled.iter_mut().zip(weights).for_each(|(scaled, weight)| *scaled = h * weight);
    add_product(out, rates, out.len(), &scaled[..weights.len()]);
}

impl DormandPrince {
    pub fn new(shape: Shape, pattern: &[(usize, usize)]) -> Self {
        let vector = || vec![0.0; shape.length()];
        let pattern = pattern.to_vec();
        let rates = vec![0.0; 16 * shape.length()];
        let points = [vector(), vector()];
        Self {
            shape,
            pattern,
            rates,
            t: 0.0,
            h: 0.0,
            start: vector(),
            points,
            has_moved: false,
            is_started: false,
            terms: Vec::new(),
        }
    }

    /// The rates at the last step's end will not do for the next start.
    pub fn restart(&mut self) {
        self.has_moved = false;
        self.is_started = false;
    }

    fn stage(&mut self, system: &mut dyn System, stage: usize) -> Option<()> {
        let length = self.start.len();
        let point = &mut self.points[usize::from(stage == END)];
        point.copy_from_slice(&self.start);
        add_stages(point, &self.rates, self.h, STAGES[stage]);
        self.shape.rates(
            system,
            &self.pattern,
            self.t + NODES[stage] * self.h,
            point,
            &mut self.rates[stage * length..][..length],
        )
    }

    /// The step's error over the error allowed. Nothing if some stage cannot be evaluated.
    pub fn attempt(
        &mut self,
        system: &mut dyn System,
        t: f64,
        h: f64,
        z: &[f64],
        scales: &mut ErrorWeights,
    ) -> Option<f64> {
        self.t = t;
        self.h = h;
        self.start.copy_from_slice(z);
        self.terms.clear();
        if std::mem::take(&mut self.has_moved) {
            self.rates.copy_within(END * z.len()..(END + 1) * z.len(), 0);
        } else if !self.is_started {
            self.stage(system, 0)?;
            self.is_started = true;
        }
        (1..=END).try_for_each(|stage| self.stage(system, stage))?;
        let weights = scales.weigh(z, &self.points[1]);
        let [fifth, third] = ERRORS.map(|coefficients| {
            let mut error = vec![0.0; z.len()];
            add_stages(&mut error, &self.rates, h, coefficients);
            error.iter().zip(weights).map(|(error, weight)| (error * weight).powi(2)).sum::<f64>()
        });
        Some(if fifth == 0.0 { 0.0 } else { MARGIN * fifth / (fifth + 0.01 * third).sqrt() })
    }

    /// Moves `z` to the step's end. Gives the step times the dominant eigenvalue, as its last two stages show it.
    pub fn accept(&mut self, z: &mut [f64]) -> f64 {
        z.copy_from_slice(&self.points[1]);
        self.has_moved = true;
        let distance = |a: &[f64], b: &[f64]| {
            a.iter().zip(b).take(self.shape.states).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
        };
        self.h.abs() * distance(&self.rates[END * z.len()..], &self.rates[(END - 1) * z.len()..])
            / distance(&self.points[1], &self.points[0])
    }

    /// The solution at this share of the step last accepted.
    pub fn interpolate(&mut self, system: &mut dyn System, share: f64, out: &mut [f64]) -> Option<()> {
        let length = out.len();
        if self.terms.is_empty() {
            (END + 1..16).try_for_each(|stage| self.stage(system, stage))?;
            let change = |i: usize| self.points[1][i] - self.start[i];
            let first = &self.rates;
            let last = &self.rates[END * length..];
            self.terms.extend((0..length).map(change));
            self.terms.extend((0..length).map(|i| self.h * first[i] - change(i)));
            self.terms.extend((0..length).map(|i| 2.0 * change(i) - self.h * (first[i] + last[i])));
            self.terms.resize(7 * length, 0.0);
            for (term, weights) in self.terms.chunks_mut(length).skip(3).zip(DENSE) {
                add_stages(term, &self.rates, self.h, weights);
            }
        }
        let mut product = 1.0;
        let factors: [f64; 7] = std::array::from_fn(|k| {
            product *= if k % 2 == 0 { share } else { 1.0 - share };
            product
        });
        out.copy_from_slice(&self.start);
        add_product(out, &self.terms, length, &factors);
        Some(())
    }
}
