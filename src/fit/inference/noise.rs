//! The errors that allow for serial correlation. The covariance is G S G', where G is the fit's gain and S that of a model
//! of the noise; the estimates stay those of least squares.

use crate::diagnostic::{Diagnostic, Result};
use crate::fit::data::options::NoiseKind;
use crate::fit::data::sample::pick;
use crate::fit::data::subsample::Part;
use crate::fit::diagnostics::serial::correlated_quantity;
use crate::fit::objective::Objective;
use crate::fit::objective::experiments::Experiments;
use crate::numeric::noise::{self, Rows};
use crate::numeric::qr::Triangle;
use crate::report::{Assessment, CorrelatedNoise, Fit, Intervals, Weighting, around};

pub const CORRELATION_REMEDY: &str = "look at their plot: if it shows a missing term, add that; if it is noise, quote the larger errors, or give NOISE='CORRELATED'";

/// Below this, Student's t would say more of the grid of models than of the record.
const LEAST_FREEDOM: f64 = 2.0;

pub struct NoiseModel {
    /// For each experiment, R such that R'R is the covariance of J'r in the model's unknowns.
    pub roots: Vec<Triangle>,
    reason: Reason,
    freedom: f64,
    is_short: bool,
}

/// Why a fit needs a model of its noise.
#[derive(Clone, PartialEq)]
pub enum Reason {
    Asked,
    /// The residuals of this quantity fail the test.
    Found(String),
}

impl Reason {
    /// `test` names a quantity whose residuals are correlated, if there is one.
    pub fn of(kind: NoiseKind, test: impl FnOnce() -> Option<String>) -> Option<Self> {
        match kind {
            NoiseKind::White => None,
            NoiseKind::Correlated => Some(Self::Asked),
            NoiseKind::Tested => test().map(Self::Found),
        }
    }
}

impl NoiseModel {
    /// `series` has each quantity's rows in each experiment, and `roots` each experiment's noise from its priors.
    pub fn new(
        series: Vec<Vec<Rows>>,
        mut roots: Vec<Triangle>,
        weighting: Weighting,
        reason: Reason,
    ) -> Self {
        let least_sigma = if weighting == Weighting::Absolute { 1.0 } else { 0.0 };
        let mut reciprocals = Vec::new();
        let mut is_short = false;
        for of_quantity in series {
            let noises = noise::model(of_quantity, least_sigma);
            is_short |= 3 * noises.iter().filter(|noise| noise.is_short).count() >= noises.len();
            for (root, noise) in roots.iter_mut().zip(noises) {
                reciprocals.extend(noise.freedom.is_finite().then(|| 1.0 / noise.freedom));
                root.merge(noise.root);
            }
        }
        // Any one series may decide an unknown, so their degrees of freedom are averaged and not added.
        let freedom = (reciprocals.len() as f64 / reciprocals.iter().sum::<f64>()).max(LEAST_FREEDOM);
        Self { roots, reason, freedom, is_short }
    }

    /// If it is asked for, or the residuals at the minimum `x` fail the test. The values there are `calculated`.
    pub fn if_needed(
        objective: &Objective,
        x: &[f64],
        calculated: &[Vec<f64>],
        kind: NoiseKind,
    ) -> Result<Option<Self>> {
        let find = |objective: &Objective, calculated: &[Vec<f64>]| {
            Reason::of(kind, || correlated_quantity(objective, calculated))
                .map(|reason| Self::of(objective, x, reason))
                .transpose()
        };
        if !objective.sample.is_sorted_by_reading() {
            return find(objective, calculated);
        }
        // Residuals in order of their own readings would always look correlated.
        let Part { sample, rows } = objective.sample.in_table_order();
        find(&objective.on(&sample), &Vec::from_iter(calculated.iter().map(|all| pick(all, &rows))))
    }

    fn of(objective: &Objective, x: &[f64], reason: Reason) -> Result<Self> {
        let mut series = vec![Vec::new(); objective.sample.observed.len()];
        let mut roots = Vec::new();
        let mut add = |mut one: Objective, x: &[f64]| {
            series.iter_mut().zip(one.rows(x)?).for_each(|(all, rows)| all.push(rows));
            let mut root = Triangle::new(x.len());
            one.priors.add_to(&mut root, x);
            root.scale(one.priors.scatter);
            roots.push(root);
            Ok(())
        };
        match objective.experiments.as_deref() {
            None => add(objective.fresh(), x)?,
            Some(all) => (0..all.parts.len())
                .try_for_each(|index| add(objective.part(all, index), &pick(x, &all.places(index))))?,
        }
        Ok(Self::new(series, roots, objective.sample.weighting, reason))
    }

    /// Whether its errors replace the usual ones.
    pub fn is_adopted(&self) -> bool {
        self.reason == Reason::Asked
    }

    /// As that of one experiment, in all the `unknowns` of the fit.
    pub(super) fn joined(&self, experiments: &Experiments, unknowns: usize) -> Self {
        let mut whole = Triangle::new(unknowns);
        self.roots
            .iter()
            .enumerate()
            .for_each(|(index, root)| whole.merge_at(root, &experiments.places(index)));
        Self { roots: vec![whole], reason: self.reason.clone(), ..*self }
    }

    /// Gives the parameters that have its errors their intervals, and the warning.
    pub fn describe(&self, Assessment { fit, warnings, .. }: &mut Assessment) {
        let ratios = fit.parameters.iter().filter_map(|p| Some(p.std_error_correlated? / p.std_error));
        let Some(factor) = ratios.reduce(f64::max) else { return };
        let degrees_of_freedom = self.freedom.round() as usize;
        fit.correlated_noise = Some(CorrelatedNoise {
            factor,
            degrees_of_freedom,
            record_too_short: self.is_short,
            adopted: false,
        });
        let widths = fit.correlated_interval_factor();
        for p in &mut fit.parameters {
            p.interval_correlated = p.std_error_correlated.map(|error| around(p.value, widths * error));
        }
        if let Reason::Found(name) = &self.reason {
            let cause = format!(
                "the residuals of {name} are correlated, which makes the errors up to {factor:.1} times the usual ones; a wrong model does so too"
            );
            warnings.push(Diagnostic::warning(cause, CORRELATION_REMEDY));
        }
        if self.is_short {
            let cause = "the record is too short to show how long its residuals' correlation lasts, so even the wider errors may be too small";
            warnings.push(Diagnostic::warning(
                cause,
                "mend the model, take a longer record, or repeat the run and compare",
            ));
        }
    }

    /// Makes its errors the parameters' only ones, if that was asked. Profiles and resamples have allowed for it already.
    pub fn adopt(&self, fit: &mut Fit) {
        let Some(noise) = fit.correlated_noise.as_mut().filter(|_| self.is_adopted()) else { return };
        noise.adopted = true;
        for p in &mut fit.parameters {
            let Some((error, interval)) = p.std_error_correlated.take().zip(p.interval_correlated.take())
            else {
                continue;
            };
            p.std_error_linearised =
                p.std_error_linearised.map(|linearised| linearised * error / p.std_error);
            p.std_error = error;
            p.interval = if fit.intervals != Intervals::Usual { p.interval } else { interval };
        }
    }
}
