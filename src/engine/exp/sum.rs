//! The sum of exponentials as a model to be fitted, with the derivatives of equations 28 to 32.

use super::model::Terms;
use crate::diagnostic::{Diagnostic, Result};
use crate::fit::data::sample::Sample;
use crate::fit::{Evaluation, Model, RowSink, Wanted, Workload};
use crate::numeric::exponential::decay;
use crate::numeric::multistart::Role;
use crate::numeric::qr::BLOCK;
use crate::numeric::statistics::mean;
use crate::numeric::vector::{add_scaled, dot};
use std::ops::Range;

pub struct Sum {
    pub terms: Terms,
    /// The time at which the coefficients apply, unless each experiment has its first.
    pub origin: Option<f64>,
    /// Where each reading is a mean, the times of what was averaged, from its own.
    pub offsets: Vec<f64>,
}

impl Sum {
    pub fn origin(&self, sample: &Sample) -> f64 {
        self.origin.unwrap_or_else(|| {
            sample.experiments.first().map_or(sample.x()[0], |experiment| experiment.least_x)
        })
    }

    /// What the averaging makes of a term with this eigenvalue, and the derivative of that factor's logarithm.
    pub fn gain(&self, eigenvalue: f64) -> [f64; 2] {
        let gains: Vec<f64> = self.offsets.iter().map(|t| (eigenvalue * t).exp()).collect();
        if gains.is_empty() {
            [1.0, 0.0]
        } else {
            [mean(&gains), dot(&gains, &self.offsets) / gains.iter().sum::<f64>()]
        }
    }
}

impl Model for Sum {
    fn evaluate(
        &self,
        at: Evaluation,
        wanted: Wanted,
        rows: Range<usize>,
        load: &mut Workload,
        sink: &mut RowSink,
    ) -> Result<()> {
        let Evaluation { sample, x, .. } = at;
        let terms = self.terms;
        let origin = self.origin(sample);
        let gains: Vec<[f64; 2]> = terms.pairs().map(|(_, lambda)| self.gain(x[lambda])).collect();
        let mut averaged = x.to_vec();
        terms.pairs().zip(&gains).for_each(|((a, _), [gain, _])| averaged[a] *= gain);
        load.work += 2000 + 5 * rows.len() * terms.count;
        let mut block = Vec::new();
        let mut t = Vec::new();
        for start in rows.clone().step_by(BLOCK) {
            let rows = start..rows.end.min(start + BLOCK);
            let n = rows.len();
            t.clear();
            t.extend(sample.x()[rows.clone()].iter().map(|time| time - origin));
            if wanted != Wanted::Jacobian {
                sink(0, rows, &mut terms.values(&averaged, &t));
                continue;
            }
            block.resize((x.len() + 1) * n, 0.0);
            terms.fill_basis(decay, &x[terms.linear()..], &t, &mut block);
            let (basis, rest) = block.split_at_mut(terms.linear() * n);
            let (slopes, values) = rest.split_at_mut(terms.count * n);
            values.fill(0.0);
            basis
                .chunks(n)
                .zip(&averaged)
                .for_each(|(column, &coefficient)| add_scaled(values, coefficient, column));
            for ((slope, (a, _)), [gain, gain_slope]) in slopes.chunks_mut(n).zip(terms.pairs()).zip(&gains) {
                for (slope, term) in slope.iter_mut().zip(&mut basis[a * n..]) {
                    *slope = averaged[a] * (*slope + gain_slope * *term);
                    *term *= gain;
                }
            }
            sink(0, rows, &mut block);
        }
        Ok(())
    }

    fn explain(&self, _: Evaluation) -> Diagnostic {
        Diagnostic::error("the exponentials overflow", "set TZERO near the readings, or leave it out")
    }

    fn roles(&self, sample: &Sample) -> Vec<Role> {
        let span = sample.x()[sample.rows.len() - 1] - sample.x()[0];
        let eigenvalue = Role::Scale { units: vec![-1.0 / span], exponent: 1.0, in_wave: false };
        [vec![Role::Linear; self.terms.linear()], vec![eigenvalue; self.terms.count]].concat()
    }
}
