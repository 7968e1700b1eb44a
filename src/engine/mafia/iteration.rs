//! The iteration loop (section 1.4 C), for each error model in turn.

use super::deck::Plan;
use super::pass::{self, Editing, Moment, Pass, PassRequest, ReadingIndex};
use crate::diagnostic::Result;
use crate::numeric::least_squares::Analysis;
use crate::process::deadline::Deadline;
use crate::process::progress;
use crate::report::Method;
use nalgebra::{DMatrix, DVector};

/// The relative error taken for the sums, below which a combination of states counts as unseen.
pub const ACCURACY: f64 = 1e-11;

pub struct Correction {
    pub error_model: usize,
    pub sum_of_squares: f64,
    pub correction: DVector<f64>,
    pub x0: DVector<f64>,
    /// The weighted norms of the corrections to X0 and, under error model 2, to the noise.
    pub norm: f64,
    pub noise_norm: f64,
    /// The largest column norm of equation 1.4-71.
    pub inversion_check: f64,
    pub edited: Vec<ReadingIndex>,
}

/// What the listing shows beyond the case.
#[derive(Default)]
pub struct Trace {
    pub steps: Vec<Correction>,
    pub history: Vec<Moment>,
}

/// Equations 1.4-61 to 1.4-71.
fn inversion_check(pass: &Pass, analysis: &Analysis) -> f64 {
    let factor = pass.triangle.factor();
    let g = pass.triangle.column_norms().map(|norm| norm.max(f64::MIN_POSITIVE));
    let information = factor.tr_mul(&factor);
    let covariance = analysis.covariance();
    let n = g.len();
    let cf = DMatrix::from_fn(n, n, |i, j| information[(i, j)] / g[i] / g[j]);
    let a = DMatrix::from_fn(n, n, |i, j| covariance[(i, j)] * g[i] * g[j]);
    (a * cf - DMatrix::identity(n, n)).column_iter().map(|column| column.norm()).fold(0.0, f64::max)
}

/// The length of `change` with each element over its weight, or over its sigma where that is zero.
fn weighted_norm(change: &DVector<f64>, weights: &[f64], sigma: impl Fn(usize) -> f64) -> f64 {
    let share = |i: usize| {
        if change[i] == 0.0 { 0.0 } else { change[i] / if weights[i] > 0.0 { weights[i] } else { sigma(i) } }
    };
    (0..change.len()).map(|i| share(i).powi(2)).sum::<f64>().sqrt()
}

/// d(eps) = T - d^-1 K' dX0 at each record. Gives the largest weighted norm of a change.
fn correct_noise(
    plan: &Plan,
    pass: &Pass,
    correction: &DVector<f64>,
    accumulates: bool,
    noise: &mut [f64],
) -> f64 {
    let n = plan.noise.states.len().max(1);
    let by = (-correction).push(1.0);
    let records = pass.noise_rules.chunks(n * by.len()).zip(noise.chunks_mut(n)).zip(&plan.data.times);
    let norms = records.map(|((rule, noise), &time)| {
        let change = DMatrix::from_column_slice(n, by.len(), rule) * &by;
        noise
            .iter_mut()
            .zip(&change)
            .for_each(|(noise, change)| *noise = change + if accumulates { *noise } else { 0.0 });
        weighted_norm(&(plan.noise.root(time) * change), &plan.noise_test.weights, |k| {
            plan.noise.sigma(k, time)
        })
    });
    norms.fold(0.0, f64::max)
}

/// The estimates of X0 and of each record's noise, under one error model.
struct StateEstimates {
    error_model: usize,
    x0: DVector<f64>,
    noise: Vec<f64>,
    /// That of the present iteration.
    range: f64,
}

impl StateEstimates {
    fn request<'a>(&'a self, method: Method, editing: Editing<'a>) -> PassRequest<'a> {
        let Self { error_model, x0, noise, range } = self;
        PassRequest {
            method,
            error_model: *error_model,
            x0,
            noise,
            editing,
            range: *range,
            keeps_history: false,
        }
    }

    /// Makes the corrections that a time loop calls for.
    fn correct(&mut self, plan: &Plan, pass: Pass) -> Correction {
        let analysis = Analysis::new(&pass.triangle, ACCURACY);
        let correction = analysis.step();
        let covariance = analysis.covariance();
        let noise_change = correct_noise(plan, &pass, &correction, self.error_model == 2, &mut self.noise);
        self.x0 += &correction;
        Correction {
            error_model: self.error_model,
            sum_of_squares: pass.triangle.sum_of_squares(),
            x0: self.x0.clone(),
            norm: weighted_norm(&correction, &plan.state_test.weights, |i| covariance[(i, i)].sqrt()),
            noise_norm: if self.error_model == 2 { noise_change } else { 0.0 },
            inversion_check: inversion_check(&pass, &analysis),
            correction,
            edited: pass.edited,
        }
    }
}

pub struct End {
    /// The time loop at the final estimates.
    pub closing: Pass,
    pub converged: bool,
    /// By how many sigmas the estimates would move if the published method integrated to full accuracy.
    pub shift: f64,
}

/// Goes on from the `record`'s last step, if it has one.
pub fn iterate(plan: &Plan, record: &mut Trace, deadline: Deadline) -> Result<End> {
    let method = plan.heading.method;
    let noise = vec![0.0; plan.data.times.len() * plan.noise.states.len()];
    let x0 = record.steps.last().map_or(&plan.prior, |step| &step.x0).clone();
    let mut estimates = StateEstimates { error_model: 0, x0, noise, range: 0.0 };
    let mut iterations = 0;
    let converged = loop {
        progress::step(|| format!("iteration {}", record.steps.len() + 1));
        estimates.range = plan.ranges[usize::from(!record.steps.is_empty())];
        let pass = pass::run(plan, estimates.request(method, Editing::BeyondRange), deadline)
            .map_err(|error| error.note(format!("in iteration {}", record.steps.len() + 1)))?;
        let step = estimates.correct(plan, pass);
        let converged = step.norm < plan.state_test.limit && step.noise_norm < plan.noise_test.limit;
        record.steps.push(step);
        iterations += 1;
        if converged && estimates.error_model < plan.error_model {
            estimates.error_model += 1;
            iterations = 0;
        } else if converged || iterations >= plan.most_iterations() {
            break converged;
        }
    };
    // One more time loop gives the history at the final estimates.
    let editing = Editing::Listed(&record.steps[record.steps.len() - 1].edited);
    let request = PassRequest { keeps_history: true, ..estimates.request(method, editing) };
    let mut closing = pass::run(plan, request, deadline)?;
    let is_approximate = converged && method == Method::Published && plan.sizes.moving > 0;
    let exact = is_approximate.then(|| pass::run(plan, estimates.request(Method::Modern, editing), deadline));
    let shift =
        exact.and_then(Result::ok).map_or(0.0, |pass| Analysis::new(&pass.triangle, ACCURACY).offset());
    record.history = std::mem::take(&mut closing.history);
    Ok(End { closing, converged, shift })
}
