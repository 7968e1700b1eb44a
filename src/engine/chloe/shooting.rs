//! The residuals of the differential equations' solution as a least-squares problem. The solution and
//! its sensitivities are carried outwards from XA, to either side.

use super::deck::{Initial, Plan};
use super::goodman;
use crate::deck::binding::unknowns::Unknowns;
use crate::deck::select::sample::Sample;
use crate::diagnostic::{Diagnostic, Result, list};
use crate::fit::{self, Break, CovarianceFactor, Ending, March, Model, Refit};
use crate::numeric::least_squares::Problem;
use crate::numeric::multistart::Role;
use crate::numeric::ode::{self, Failure, Shape, System, Trouble, merson};
use crate::numeric::qr::{BLOCK, Triangle};
use crate::numeric::vector::norm;
use crate::process::deadline::Deadline;
use crate::report::{Case, Method, Status};
use crate::simulate::{Equations, Integration, Route};

const MOST_STEPS: usize = 2_000_000;

pub struct Shooting<'a> {
    pub plan: &'a Plan,
    sample: &'a Sample,
    observations: &'a Equations,
    /// XA.
    origin: f64,
    method: Method,
    deadline: Deadline,
    work: usize,
    /// Whether the last pass met an operation outside its domain, or a switch that never settles.
    was_undefined: bool,
    /// The most steps that a pass has needed. A trial point that needs far more is given up.
    usual_steps: Option<usize>,
    /// Of the last pass.
    steps: usize,
    looseness: f64,
    pub was_stiff: bool,
    pub met_tolerance: bool,
    /// Events that accumulated at some trial point, which may be what kept a descent from its minimum.
    pub accumulation: Option<Diagnostic>,
}

/// Takes the index of a time, that of a quantity, its value and its derivatives by the unknowns.
type Visitor<'a> = dyn FnMut(usize, usize, f64, &[f64]) + 'a;

impl<'a> Shooting<'a> {
    pub fn new(plan: &'a Plan, sample: &'a Sample, method: Method, deadline: Deadline) -> Self {
        Self {
            plan,
            sample,
            observations: &plan.observations,
            origin: plan.origin(sample),
            work: 0,
            was_undefined: false,
            method,
            deadline,
            usual_steps: None,
            steps: 0,
            looseness: 1.0,
            was_stiff: false,
            met_tolerance: true,
            accumulation: None,
        }
    }

    /// The same, giving other results than the observed quantities.
    pub fn of(&self, observations: &'a Equations) -> Self {
        Self { observations, accumulation: None, ..*self }
    }

    /// The states at XA, and their sensitivities there (equation 12).
    fn start(&mut self, x: &[f64], parameters: &[f64], deadline: Deadline) -> Result<Vec<f64>> {
        let Plan { dynamics, initial, calculated, .. } = self.plan;
        let shape = Shape { states: dynamics.roles.states.len(), columns: x.len() };
        let mut z = vec![0.0; shape.length()];
        z[dynamics.states..shape.states].fill(f64::NAN);
        for (i, initial) in initial.iter().enumerate() {
            match *initial {
                Initial::Fixed(value) => z[i] = value,
                Initial::Fitted(j) => (z[i], z[shape.states + i * shape.columns + j]) = (x[j], 1.0),
            }
        }
        if let Some(initials) = calculated {
            let mut evaluator = initials.equations.evaluator(parameters, deadline);
            let first_row = &self.plan.circumstances(self.sample).first_row;
            self.was_undefined =
                initials.apply(&mut evaluator, self.origin, first_row, shape, &mut z).is_none();
            if let Some(error) = evaluator.explain().filter(|_| self.was_undefined) {
                return Err(error);
            }
        }
        Ok([&z[..dynamics.states], &z[shape.states..][..dynamics.states * shape.columns]].concat())
    }

    /// Visits the observed quantities at rising `times`, which with `are_rows` are the sample's own. It is given
    /// time to finish after the limit, so that a fit which has met that can still be listed.
    pub fn sweep(&mut self, x: &[f64], times: &[f64], are_rows: bool, visit: &mut Visitor) -> Result<()> {
        self.sweep_until(self.deadline.with_grace(), x, times, are_rows, visit)
    }

    fn sweep_until(
        &mut self,
        deadline: Deadline,
        x: &[f64],
        times: &[f64],
        are_rows: bool,
        visit: &mut Visitor,
    ) -> Result<()> {
        let plan = self.plan;
        let sample = self.sample;
        let excitation = &plan.circumstances(sample).excitation;
        let shape = Shape { states: plan.dynamics.roles.states.len(), columns: x.len() };
        let parameters: Vec<f64> = plan.parameters.iter().map(|&j| x[j]).collect();
        let z = self.start(x, &parameters, deadline)?;
        let mut integration = Integration::new(&plan.dynamics, excitation, &parameters, x.len(), deadline);
        let mut observations = self.observations.evaluator(&parameters, deadline);
        let pattern = &self.observations.pattern;
        let quantities = self.observations.names.len();
        let mut results = vec![0.0; quantities * (1 + x.len())];
        let before = times.partition_point(|&t| t < self.origin);
        self.steps = 0;
        self.was_stiff = false;
        self.met_tolerance = true;
        for side in [(0..before).rev().collect::<Vec<_>>(), (before..times.len()).collect()] {
            let mut observe = |k: usize, z: &[f64]| {
                let index = side[k];
                let inputs = plan.positions.iter().zip(&excitation.forcings).map(|(position, forcing)| {
                    let own = position.filter(|_| are_rows).map(|position| sample.inputs[position][index]);
                    own.unwrap_or_else(|| forcing.at(times[index] - excitation.epoch))
                });
                shape.chain(
                    pattern,
                    observations.evaluate(times[index], inputs, &z[..shape.states])?,
                    z,
                    &mut results,
                );
                for (quantity, gradient) in results[quantities..].chunks(x.len()).enumerate() {
                    // A logarithm may be lacking where no reading needs it.
                    let is_needed = || {
                        are_rows
                            && sample.observed.get(quantity).is_some_and(|own| !own.values[index].is_nan())
                    };
                    (results[quantity].is_finite() || !is_needed()).then_some(())?;
                    visit(index, quantity, results[quantity], gradient);
                }
                Some(())
            };
            let side_times: Vec<f64> = side.iter().map(|&index| times[index]).collect();
            let result = match self.method {
                Method::Modern => self.in_one_pass(&mut integration, &z, &side_times, are_rows, &mut observe),
                Method::Published => {
                    self.column_by_column(integration.system(&[]), shape, &z, &side_times, &mut observe)
                }
            };
            self.work += 3000 + (integration.take_work() + observations.take_work()) * (4 + x.len()) / 4;
            self.was_undefined = result.is_err_and(|Failure { t, trouble }| match trouble {
                Trouble::Undefined => t == self.origin,
                Trouble::Chatter(_) | Trouble::Cascade(_) | Trouble::Accumulation(_) => true,
                Trouble::Singularity | Trouble::TooManySteps => false,
            });
            if let Err(failure) = result {
                let error = integration.explain(failure, &plan.x_name, Some(&observations), "");
                if matches!(failure.trouble, Trouble::Accumulation(_)) {
                    self.accumulation = Some(error.clone());
                }
                return Err(error);
            }
        }
        self.usual_steps = self.usual_steps.max(Some(self.steps));
        Ok(())
    }

    fn in_one_pass(
        &mut self,
        integration: &mut Integration,
        start: &[f64],
        times: &[f64],
        are_rows: bool,
        observe: &mut dyn FnMut(usize, &[f64]) -> Option<()>,
    ) -> Result<(), Failure> {
        let rows = times.len() + self.plan.circumstances(self.sample).excitation.rows();
        let most_steps = self
            .usual_steps
            .filter(|_| are_rows)
            .map_or(MOST_STEPS, |usual| MOST_STEPS.min(20 * usual + 2 * rows + 5000));
        let all = self.sample.x();
        let record = (all[all.len() - 1] - self.origin).max(self.origin - all[0]);
        let effort = integration.run(
            Route {
                origin: self.origin,
                start,
                times,
                record,
                most_steps,
                looseness: self.looseness,
                sampled: None,
            },
            observe,
        )?;
        self.steps += effort.steps;
        self.was_stiff |= effort.implicit_steps > 0;
        Ok(())
    }

    /// Step 1 of the report's algorithm: for each unknown, the equations with their increments, from reading to reading.
    fn column_by_column(
        &mut self,
        rates: &mut dyn System,
        shape: Shape,
        z: &[f64],
        times: &[f64],
        observe: &mut dyn FnMut(usize, &[f64]) -> Option<()>,
    ) -> Result<(), Failure> {
        let Shape { states: n, columns } = shape;
        let pattern = rates.pattern().to_vec();
        let tolerance = self.plan.tolerances.merson;
        let mut systems: Vec<Vec<f64>> = (0..columns)
            .map(|j| z[..n].iter().chain(z[n + j..].iter().step_by(columns)).copied().collect())
            .collect();
        let mut from = self.origin;
        let mut z = z.to_vec();
        for (index, &to) in times.iter().enumerate() {
            for (j, v) in systems.iter_mut().enumerate().filter(|_| to != from) {
                let mut incremental = |t: f64, v: &[f64], f: &mut [f64]| {
                    let (values, slopes) = rates
                        .evaluate(t, &v[..n])
                        .ok_or(Failure { t, trouble: Trouble::Undefined })?
                        .split_at(n);
                    f.fill(0.0);
                    f[..n].copy_from_slice(values);
                    for (&(row, variable), slope) in pattern.iter().zip(slopes) {
                        f[n + row] +=
                            slope * if variable < n { v[n + variable] } else { f64::from(variable == n + j) };
                    }
                    Ok(())
                };
                self.met_tolerance &= merson::integrate(
                    &mut incremental,
                    from,
                    to,
                    v,
                    &mut merson::StepControl::for_interval(from, to, tolerance),
                )?;
                z[..n].copy_from_slice(&v[..n]);
                (0..n).for_each(|i| z[n + i * columns + j] = v[n + i]);
            }
            observe(index, &z).ok_or(Failure { t: to, trouble: Trouble::Undefined })?;
            from = to;
        }
        Ok(())
    }

    /// Where a switch that is not located moves with the unknowns, the sensitivities miss that
    /// movement. A change of each unknown by a tenth of its error shows whether they do.
    pub fn check_jumps(&mut self, x: &[f64], spread: &CovarianceFactor, case: &mut Case) {
        let sample = self.sample;
        let mut slopes = vec![vec![Vec::new(); sample.rows.len()]; sample.observed.len()];
        if case.status != Status::Ok
            || self
                .sweep(x, sample.x(), true, &mut |row, quantity, _, gradient| {
                    slopes[quantity][row] = gradient.to_vec()
                })
                .is_err()
        {
            return;
        }
        let held = self.plan.unknowns.held(x);
        let mut is_wrong = |&j: &usize| {
            let change = (0.1 * spread.0.row(j).norm()).clamp(1e-5 * x[j].abs(), 1e-3 * x[j].abs());
            let [Ok(below), Ok(above)] =
                [-change, change].map(|change| self.values(&self.plan.unknowns.moved(x, &[j], &[change])))
            else {
                return false;
            };
            let pairs = (0..slopes.len()).flat_map(|k| (0..sample.rows.len()).map(move |row| (k, row)));
            let (misses, sizes): (Vec<f64>, Vec<f64>) = pairs
                .map(|(k, row)| {
                    (
                        above[k][row] - below[k][row] - 2.0 * change * slopes[k][row][j],
                        above[k][row] - below[k][row],
                    )
                })
                .unzip();
            norm(&misses) > 0.02 * norm(&sizes) + 1e-8 * sample.magnitude()
        };

        let wrong: Vec<usize> = (0..x.len()).filter(|j| !held.contains(j)).filter(&mut is_wrong).collect();
        let labels = self.plan.unknowns.labels();
        if let Some(names) = list(wrong.into_iter().map(|j| &labels[j])) {
            let cause = format!(
                "the equations jump at a point that moves with {names}, which their derivatives cannot follow"
            );
            let remedy = match self.method {
                Method::Published => fit::TRY_MODERN,
                Method::Modern => "move the switch out of its loop, or give the loop constant bounds",
            };
            case.fail(Status::NotConverged, Diagnostic::error(cause, remedy));
        }
    }
}

impl Refit for Shooting<'_> {
    fn values(&mut self, x: &[f64]) -> Result<Vec<Vec<f64>>> {
        let sample = self.sample;
        let mut values = vec![vec![f64::NAN; sample.rows.len()]; sample.observed.len()];
        self.sweep(x, sample.x(), true, &mut |row, quantity, value, _| values[quantity][row] = value)?;
        Ok(values)
    }

    fn sigmas(&mut self, x: &[f64]) -> Result<Vec<Vec<f64>>> {
        let Some(observations) = &self.plan.sigmas else { return Ok(Vec::new()) };
        self.of(observations).values(x)
    }

    /// Once a pass has been tried, those of a search or a resample are given up early too.
    fn on<'a>(&'a self, sample: &'a Sample) -> Box<dyn Refit + 'a> {
        let usual_steps = self.usual_steps.or((self.work > 0).then_some(0));
        Box::new(Shooting { usual_steps, ..Shooting::new(self.plan, sample, self.method, self.deadline) })
    }
}

impl Model for Shooting<'_> {
    const MOST_ITERATIONS: usize = 500;
    const IS_CURVED: bool = false;

    fn iterate_as_published(
        &mut self,
        unknowns: &Unknowns,
        most_iterations: Option<usize>,
    ) -> Option<Ending> {
        let plan = self.plan;
        goodman::iterate(self, unknowns, &plan.tolerances, most_iterations)
    }

    /// The initial value of a state that is observed is near its nearest reading.
    fn roles(&self) -> Vec<Role> {
        let distance = |row: &usize| (self.sample.x()[*row] - self.origin).abs();
        let role = |name: &String| {
            let observed = self.sample.observed.iter().find(|observed| observed.name == *name)?;
            let nearest = observed.present().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
            let value = observed.values[nearest];
            Some(Role::Near(if observed.is_logarithm { value.exp() } else { value }))
        };
        let mut roles: Vec<Role> =
            self.plan.unknowns.labels().iter().map(|name| role(name).unwrap_or(Role::Other)).collect();
        for Break { unknown, zero } in self.breaks() {
            let x = self.sample.x();
            roles[unknown] = Role::Place(x.iter().step_by(x.len().div_ceil(64)).map(|x| x - zero).collect());
        }
        roles
    }

    fn breaks(&self) -> Vec<Break> {
        let times = self.plan.dynamics.switch_times();
        let lags = self.plan.dynamics.lags();
        let zero = |j| times.contains(&j).then_some(0.0).or(lags.contains(&j).then_some(self.origin));
        self.plan
            .parameters
            .iter()
            .filter_map(|&unknown| Some(Break { unknown, zero: zero(unknown)? }))
            .collect()
    }

    fn march(&self) -> Option<March> {
        Some(March { origin: self.plan.given_origin })
    }

    fn is_undefined(&mut self, start: &[f64]) -> bool {
        self.values(start).is_err() && self.was_undefined
    }

    fn explain(&mut self, start: &[f64]) -> Diagnostic {
        let overflow = Diagnostic::error("the sum of squares overflows", "");
        let error = self.values(start).err().unwrap_or(overflow).note("at the starting values");
        let usual = if self.method == Method::Published {
            format!("start nearer the answer, or {}", fit::TRY_MODERN)
        } else {
            "start nearer the answer, or fit a shorter stretch first with TO".into()
        };
        Diagnostic { remedy: if error.remedy.is_empty() { usual } else { error.remedy }, ..error }
    }
}

impl Problem for Shooting<'_> {
    fn linearise(&mut self, x: &[f64]) -> Option<Triangle> {
        let sample = self.sample;
        let p = x.len();
        let size = sample.observations().min(BLOCK);
        let mut triangle = Triangle::new(p);
        let mut block = vec![0.0; (p + 1) * size];
        let mut filled = 0;
        let mut add = |row: usize, quantity: usize, value: f64, gradient: &[f64]| {
            let observed = &sample.observed[quantity];
            if !observed.values[row].is_nan() {
                let entries = gradient.iter().copied().chain([observed.values[row] - value]);
                block[filled..]
                    .iter_mut()
                    .step_by(size)
                    .zip(entries)
                    .for_each(|(cell, entry)| *cell = entry * observed.weight(row));
                filled = (filled + 1) % size;
                if filled == 0 {
                    triangle.absorb(&mut block);
                    block.fill(0.0);
                }
            }
        };
        self.deadline
            .check()
            .and_then(|()| self.sweep_until(self.deadline, x, sample.x(), true, &mut add))
            .ok()?;
        triangle.absorb(&mut block);
        triangle.finite()
    }

    fn magnitude(&self) -> f64 {
        self.sample.magnitude()
    }

    fn is_rough(&self) -> bool {
        self.plan.dynamics.has_moving_breaks()
    }

    fn work(&self) -> usize {
        self.work
    }

    fn accuracy(&self) -> f64 {
        ode::TOLERANCE * self.looseness
    }

    /// Only stiff equations cost enough for it to pay.
    fn sketch(&self) -> Option<Box<dyn Problem + '_>> {
        self.was_stiff
            .then(|| Box::new(Shooting { looseness: 1e4, work: 0, accumulation: None, ..*self }) as _)
    }
}
