//! The solution of the differential equations and its sensitivities, carried outwards from XA to either side.

use super::deck::{Initial, Plan};
use crate::diagnostic::Result;
use crate::fit::Workload;
use crate::fit::data::sample::Sample;
use crate::numeric::ode::{Failure, Shape, System, Trouble, merson};
use crate::process::deadline::Deadline;
use crate::report::Method;
use crate::simulate::{Equations, Integration, Route};

const MOST_STEPS: usize = 2_000_000;

pub struct Shooting<'a> {
    plan: &'a Plan,
    sample: &'a Sample,
    /// What is visited.
    pub observations: &'a Equations,
    /// XA.
    origin: f64,
    deadline: Deadline,
    pub looseness: f64,
    pub load: Workload,
    /// Of the last pass: its steps, and whether it met an operation outside its domain, or events without end.
    steps: usize,
    pub was_undefined: bool,
}

/// Takes the index of a time, that of a quantity, its value and its derivatives by the unknowns.
type Visitor<'a> = dyn FnMut(usize, usize, f64, &[f64]) + 'a;

impl<'a> Shooting<'a> {
    pub fn new(plan: &'a Plan, sample: &'a Sample, deadline: Deadline) -> Self {
        let origin = plan.origin(sample);
        let observations = &plan.observations;
        Self {
            plan,
            sample,
            observations,
            origin,
            deadline,
            looseness: 1.0,
            load: Workload::default(),
            steps: 0,
            was_undefined: false,
        }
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

    /// Visits the observed quantities at rising `times`, which with `are_rows` are the sample's own.
    pub fn sweep(&mut self, x: &[f64], times: &[f64], are_rows: bool, visit: &mut Visitor) -> Result<()> {
        let Self { plan, sample, deadline, .. } = *self;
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
        self.load.was_stiff = false;
        self.load.missed_tolerance = false;
        for side in [(0..before).rev().collect::<Vec<_>>(), (before..times.len()).collect()] {
            let mut observe = |k: usize, z: &[f64]| {
                let index = side[k];
                let inputs = plan.positions.iter().zip(&excitation.forcings).map(|(position, forcing)| {
                    let in_row = position.filter(|_| are_rows).map(|position| sample.inputs[position][index]);
                    in_row.unwrap_or_else(|| forcing.at(times[index] - excitation.epoch))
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
                            && sample
                                .observed
                                .get(quantity)
                                .is_some_and(|observed| !observed.values[index].is_nan())
                    };
                    (results[quantity].is_finite() || !is_needed()).then_some(())?;
                    visit(index, quantity, results[quantity], gradient);
                }
                Some(())
            };
            let side_times: Vec<f64> = side.iter().map(|&index| times[index]).collect();
            let result = match plan.heading.method {
                Method::Modern => self.in_one_pass(&mut integration, &z, &side_times, are_rows, &mut observe),
                Method::Published => {
                    self.column_by_column(integration.system(&[]), shape, &z, &side_times, &mut observe)
                }
            };
            self.load.work += 3000 + (integration.take_work() + observations.take_work()) * (4 + x.len()) / 4;
            self.was_undefined = result.is_err_and(|Failure { t, trouble }| match trouble {
                Trouble::Undefined => t == self.origin,
                Trouble::Chatter(_) | Trouble::Cascade(_) | Trouble::Accumulation(_) => true,
                Trouble::Singularity | Trouble::TooManySteps => false,
            });
            if let Err(failure) = result {
                let error = integration.explain(failure, &plan.x_name, Some(&observations), "");
                if matches!(failure.trouble, Trouble::Accumulation(_)) {
                    self.load.obstacle = Some(error.clone());
                }
                return Err(error);
            }
        }
        self.load.most_steps = self.load.most_steps.max(Some(self.steps));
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
            .load
            .most_steps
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
        self.load.was_stiff |= effort.implicit_steps > 0;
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
                self.load.missed_tolerance |= !merson::integrate(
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
}
