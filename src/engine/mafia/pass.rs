//! The time loop of one iteration (section 1.4 D).
//!
//! The sums of equations 1.4-50 to 1.4-54 are kept as a triangular factor, F = R'R, and each point's
//! noise is eliminated by orthogonal steps. That gives the same estimator without squaring its condition.

use super::deck::Plan;
use super::propagate::{self, TimePoint};
use super::system::SystemModel;
use crate::diagnostic::{Diagnostic, Result};
use crate::numeric::guarded;
use crate::numeric::noise::Rows;
use crate::numeric::ode::Shape;
use crate::numeric::qr::Triangle;
use crate::process::deadline::Deadline;
use crate::report::Method;
use crate::simulate::{Evaluator, Integration};
use nalgebra::{DMatrix, DVector};
use std::cell::RefCell;

/// One reading, by its indices from 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ReadingIndex {
    pub record: usize,
    pub measurement: usize,
}

/// Which readings are left out.
#[derive(Clone, Copy)]
pub enum Editing<'a> {
    /// Those further than the range from the calculated value (equation 1.4-26).
    BeyondRange,
    /// These, which are in order.
    Listed(&'a [ReadingIndex]),
}

#[derive(Clone, Copy)]
pub struct PassRequest<'a> {
    pub method: Method,
    pub error_model: usize,
    pub x0: &'a DVector<f64>,
    /// Each record's noise, in units in which its covariance is the identity.
    pub noise: &'a [f64],
    pub editing: Editing<'a>,
    /// RANGE1 or RANGE2.
    pub range: f64,
    pub keeps_history: bool,
}

/// The estimates at one point.
pub struct Moment {
    pub point: TimePoint,
    pub states: Vec<f64>,
    pub calculated: Vec<f64>,
    pub noise: Vec<f64>,
}

pub struct Pass {
    pub triangle: Triangle,
    /// For each record, the matrix that gives its noise's correction from (-dX0, 1): d^-1 K' and T, by columns.
    pub noise_rules: Vec<f64>,
    pub edited: Vec<ReadingIndex>,
    pub used: usize,
    pub history: Vec<Moment>,
    /// With the history: each measurement's rows, made independent of the others' and of the state's noise; and the
    /// logarithm of the determinant of what did so.
    pub whitened: Vec<Rows>,
    pub log_determinant: f64,
}

struct TimeLoop<'a> {
    plan: &'a Plan,
    request: PassRequest<'a>,
    evaluator: Evaluator<'a>,
    /// YS, if the model reads it; and Y at the last record.
    readings: &'a RefCell<Vec<f64>>,
    calculated: Vec<f64>,
    pass: Pass,
}

pub fn run(plan: &Plan, request: PassRequest, deadline: Deadline) -> Result<Pass> {
    let x0 = request.x0.as_slice();
    let states = plan.sizes.states;
    let SystemModel { dynamics, excitation, measurements, .. } = &plan.simulation;
    let constant_states = &x0[plan.sizes.moving..];
    let mut integration = Integration::new(dynamics, excitation, constant_states, states, deadline);
    let evaluator = measurements.evaluator(constant_states, deadline);
    // Equations 1.4-2 to 1.4-6.
    let mut prior = plan.prior_rows.clone().insert_column(states, 0.0);
    prior.set_column(states, &(&plan.prior_rows * (&plan.prior - request.x0)));
    let pass = Pass {
        triangle: Triangle::of(prior),
        noise_rules: Vec::new(),
        edited: Vec::new(),
        used: 0,
        history: Vec::new(),
        whitened: vec![
            Rows { jacobian: vec![Vec::new(); states], ..Rows::default() };
            plan.sizes.measurements
        ],
        log_determinant: 0.0,
    };
    let readings = &RefCell::default();
    let mut time_loop =
        TimeLoop { plan, request, evaluator, readings, calculated: plan.guesses.clone(), pass };
    time_loop.read_data(0);
    let propagate =
        if request.method == Method::Published { propagate::published } else { propagate::modern };
    let remedy = "start XA nearer the answer, or shorten DELMAX";
    propagate(plan, &mut integration, x0, readings, &mut |point, z| time_loop.visit(point, z))
        .map_err(|failure| integration.explain(failure, "TIME", Some(&time_loop.evaluator), remedy))?;
    deadline.check()?;
    let mut pass = time_loop.pass;
    pass.triangle = pass
        .triangle
        .finite()
        .ok_or_else(|| Diagnostic::error("the sums overflow: the solution blows up", remedy))?;
    Ok(pass)
}

impl TimeLoop<'_> {
    /// Data Read: a reading that is missing or wild gives way to the value calculated at the record before.
    fn read_data(&mut self, record: usize) {
        let Plan { data, sigmas, simulation, .. } = self.plan;
        let reading = |(k, &before): (usize, &f64)| {
            let is_sound = |datum: &f64| (datum - before).abs() <= self.request.range * sigmas[k];
            Some(data.columns[k][record]).filter(is_sound).unwrap_or(before)
        };
        if simulation.reads_data {
            self.readings.replace(self.calculated.iter().enumerate().map(reading).collect());
        }
    }

    fn visit(&mut self, point: TimePoint, z: &[f64]) -> Option<()> {
        let plan = self.plan;
        let request = self.request;
        let moving = plan.sizes.moving;
        let states = plan.sizes.states;
        let m = plan.sizes.measurements;
        if point.record.is_none() && !request.keeps_history {
            return Some(());
        }
        point.record.into_iter().for_each(|record| self.read_data(record));
        let n = if request.error_model > 0 { plan.noise.states.len() } else { 0 };
        let x: Vec<f64> = z[..moving].iter().chain(&request.x0.as_slice()[moving..]).copied().collect();
        let root = if n > 0 { plan.noise.root(point.time) } else { DMatrix::zeros(0, 0) };
        let unit_noise = point.record.map_or(DVector::zeros(n), |record| {
            DVector::from_column_slice(&request.noise[record * n..][..n])
        });
        let noise = &root * &unit_noise;
        let mut noisy = x.clone();
        if request.error_model == 2 {
            // Equation 1.4-9.
            plan.noise.states.iter().zip(&noise).for_each(|(&state, noise)| noisy[state] += noise);
            self.evaluator.set_parameters(&noisy[moving..]);
        }
        let SystemModel { dynamics, excitation, measurements, .. } = &plan.simulation;
        let seen = dynamics.roles.states.len();
        let evaluated = self.evaluator.evaluate(
            point.time,
            excitation.with(point.time, &self.readings.borrow()),
            &[&noisy[..moving], &z[moving..seen]].concat(),
        )?;
        let mut results = vec![0.0; m * (1 + states)];
        Shape { states: seen, columns: states }.chain(&measurements.pattern, evaluated, z, &mut results);
        // Equation 1.4-46.
        let mut by_noise = DMatrix::zeros(m, n);
        for (&(row, variable), &slope) in measurements.pattern.iter().zip(&evaluated[m..]).filter(|_| n > 0) {
            let state = variable.checked_sub(seen).or(Some(variable).filter(|&state| state < moving));
            plan.noise
                .states
                .iter()
                .position(|&noisy| Some(noisy) == state)
                .into_iter()
                .for_each(|k| by_noise[(row, k)] = slope);
        }
        if request.keeps_history {
            // Equation 1.3-1.
            let shift = if request.error_model == 1 { &by_noise * &noise } else { DVector::zeros(m) };
            let calculated = results.iter().zip(&shift).map(|(value, shift)| value + shift).collect();
            self.pass.history.push(Moment { point, states: x, calculated, noise: noise.data.into() });
        }
        if let Some(record) = point.record {
            self.calculated.copy_from_slice(&results[..m]);
            let (rows, kept) = self.scaled_rows(record, &results, &(by_noise * root));
            let included = if request.error_model == 2 { unit_noise } else { DVector::zeros(n) };
            if request.keeps_history {
                self.keep_whitened(record, rows.clone(), &kept, &included)?;
            }
            self.absorb(rows, included)?;
        }
        Some(())
    }

    /// The rows [M psi G | M phi | YR] of equations 1.4-26 to 1.4-38, and their measurements.
    fn scaled_rows(
        &mut self,
        record: usize,
        results: &[f64],
        by_noise: &DMatrix<f64>,
    ) -> (DMatrix<f64>, Vec<usize>) {
        let plan = self.plan;
        let states = plan.sizes.states;
        let m = plan.sizes.measurements;
        let n = by_noise.ncols();
        let residual = |k: usize| plan.data.columns[k][record] - results[k];
        let reading = |measurement| ReadingIndex { record, measurement };
        let is_edited = |k: usize| match self.request.editing {
            Editing::BeyondRange => residual(k).abs() > self.request.range * plan.sigmas[k],
            Editing::Listed(list) => list.binary_search(&reading(k)).is_ok(),
        };
        self.pass.edited.extend((0..m).filter(|&k| is_edited(k)).map(reading));
        self.pass.used += (0..m).filter(|&k| !residual(k).is_nan() && !is_edited(k)).count();
        // The original keeps an edited reading in a correlated set as a row of zeros.
        let kept: Vec<usize> = (0..m)
            .filter(|&k| !residual(k).is_nan() && (self.request.method == Method::Published || !is_edited(k)))
            .collect();
        let rows = DMatrix::from_fn(kept.len(), n + states + 1, |row, column| {
            match (kept[row], column.checked_sub(n)) {
                (k, _) if is_edited(k) => 0.0,
                (k, None) => by_noise[(k, column)] / plan.sigmas[k],
                (k, Some(state)) if state < states => results[m + k * states + state] / plan.sigmas[k],
                (k, _) => residual(k) / plan.sigmas[k],
            }
        });
        (
            plan.correlated.as_ref().map(|correlated| &*correlated.whitener(&kept) * &rows).unwrap_or(rows),
            kept,
        )
    }

    /// With B the rows' columns for the state's noise, their covariance is I + B B'. The residuals lack the `included` noise.
    fn keep_whitened(
        &mut self,
        record: usize,
        mut rows: DMatrix<f64>,
        kept: &[usize],
        included: &DVector<f64>,
    ) -> Option<()> {
        let n = included.len();
        let last = rows.ncols() - 1;
        let whitener =
            self.plan.correlated.as_ref().and_then(|correlated| guarded::lu(&correlated.whitener(kept)));
        self.pass.log_determinant += whitener.map_or(0.0, |lu| lu.determinant().abs().ln());
        if n > 0 && !kept.is_empty() {
            let b = rows.columns(0, n).clone_owned();
            rows.set_column(last, &(rows.column(last) + &b * included));
            let mut both = Triangle::of(DMatrix::identity(kept.len(), kept.len() + 1));
            both.absorb(b.transpose().insert_column(kept.len(), 0.0).as_mut_slice());
            let factor = both.factor().transpose();
            self.pass.log_determinant -= factor.diagonal().iter().map(|pivot| pivot.abs().ln()).sum::<f64>();
            rows = factor.solve_lower_triangular(&rows)?;
        }
        for (row, &measurement) in rows.row_iter().zip(kept) {
            if self.pass.edited.binary_search(&ReadingIndex { record, measurement }).is_err() {
                let Rows { times, jacobian, residuals } = &mut self.pass.whitened[measurement];
                times.push(self.plan.data.times[record]);
                jacobian.iter_mut().zip(n..).for_each(|(column, j)| column.push(row[j]));
                residuals.push(row[last]);
            }
        }
        Some(())
    }

    /// Equations 1.4-47 to 1.4-54.
    fn absorb(&mut self, mut rows: DMatrix<f64>, unit_noise: DVector<f64>) -> Option<()> {
        let n = unit_noise.len();
        let width = self.plan.sizes.states + 1;
        if n > 0 {
            let mut prior = DMatrix::identity(n, n + width);
            prior.set_column(n + width - 1, &-unit_noise);
            let mut both = Triangle::of(rows);
            both.absorb(prior.as_mut_slice());
            let r = both.matrix();
            self.pass
                .noise_rules
                .extend(r.view((0, 0), (n, n)).solve_upper_triangular(&r.view((0, n), (n, width)))?.iter());
            rows = r.view((n, n), (width, width)).into();
        }
        self.pass.triangle.absorb(rows.as_mut_slice());
        Some(())
    }
}
