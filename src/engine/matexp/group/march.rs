//! A `$MATEXP` case, from print to print.

use super::coefficients::Current;
use super::deck::{Plan, StepRule};
use super::matrices::Exponentials;
use crate::card::Printout;
use crate::diagnostic::Result;
use crate::engine::matexp::driver::check_finite;
use crate::process::deadline::Deadline;
use crate::report::{Method, Sensitivity, Trajectory};
use crate::simulate::{Dynamics, Excitation, Integration, Route};
use nalgebra::{DMatrix, DVector};

const MOST_STEPS: usize = 100_000_000;

pub struct Marcher<'a> {
    plan: &'a Plan,
    current: Current<'a>,
    deadline: Deadline,
    pub trajectory: Trajectory,
    /// The method's working for the first step; and A, C and HP there.
    pub working: Printout,
    pub matrices: Vec<DMatrix<f64>>,
}

/// The derivatives of X by one element of A (section 5.2.3).
struct Derivative {
    row: usize,
    column: usize,
    values: DVector<f64>,
    /// What X and Z add to them in a step. Nothing under the published method.
    exact: Option<Exponentials>,
}

/// What is the same at every step, unless A varies.
struct Stepping {
    rule: StepRule,
    whole: Exponentials,
    /// Z at the start.
    forcing: DVector<f64>,
    /// HQ / T, and C for half a step, where they are needed.
    ramp: DMatrix<f64>,
    half: DMatrix<f64>,
}

impl Derivative {
    fn new(plan: &Plan, a: &DMatrix<f64>, (row, column): (usize, usize)) -> Result<Self> {
        let unit = DMatrix::from_fn(a.nrows(), a.nrows(), |i, j| f64::from((i, j) == (row, column)));
        let exact =
            (plan.heading.method == Method::Modern).then(|| plan.responses(a, &unit, a)).transpose()?;
        Ok(Self { row, column, values: DVector::zeros(a.nrows()), exact })
    }

    fn advance(&mut self, stepping: &Stepping, x: &DVector<f64>, next: &DVector<f64>) {
        let added = match &self.exact {
            Some(exact) => &exact.c * x + &exact.hp * &stepping.forcing,
            None => stepping.whole.hp.column(self.row) * x[self.column].midpoint(next[self.column]),
        };
        self.values = &stepping.whole.c * &self.values + added;
    }
}

impl<'a> Marcher<'a> {
    pub fn new(plan: &'a Plan, deadline: Deadline) -> Self {
        let current = plan.coefficients.evaluator(deadline);
        let (trajectory, working, matrices) = Default::default();
        Self { plan, current, deadline, trajectory, working, matrices }
    }

    /// A complex system is a real one of twice the order (section 2.3).
    fn a_at(&mut self, time: f64, x: &DVector<f64>) -> Result<DMatrix<f64>> {
        let n = self.plan.equations;
        let real = self.current.at(time, &x.as_slice()[..n])?.columns(0, n);
        let Some(imaginary) = &self.plan.imaginary else { return Ok(real.into()) };
        Ok(DMatrix::from_fn(2 * n, 2 * n, |i, j| match (i < n, j < n) {
            (true, false) => -imaginary[(i, j - n)],
            (false, true) => imaginary[(i - n, j)],
            _ => real[(i % n, j % n)],
        }))
    }

    fn z_at(&mut self, time: f64, x: &DVector<f64>) -> Result<DVector<f64>> {
        let n = self.plan.equations;
        let parts = [self.current.at(time, &x.as_slice()[..n])?].into_iter().chain(&self.plan.imaginary);
        Ok(DVector::from_iterator(x.len(), parts.flat_map(|part| &part.as_slice()[n * n..]).copied()))
    }

    fn print(&mut self, time: f64, x: &DVector<f64>) -> Result<()> {
        let n = self.plan.equations;
        let (real, imaginary) = x.as_slice().split_at(n);
        [real, imaginary].into_iter().try_for_each(|part| check_finite(part, time))?;
        let z = self.z_at(time, x)?;
        self.trajectory.time.push(time);
        self.trajectory.x.push(real.to_vec());
        self.trajectory.z.push(z.as_slice()[..n].to_vec());
        self.trajectory.x_imaginary.extend(self.plan.is_complex().then(|| imaginary.to_vec()));
        Ok(())
    }

    pub fn run(&mut self) -> Result<()> {
        let Plan { times, start, rule, coefficients, .. } = self.plan;
        let a = self.a_at(times.start, start)?;
        self.matrices.push(a.clone());
        match (rule, &coefficients.dynamics) {
            (None, Some(dynamics)) => self.integrate(dynamics),
            _ => self.step_by(rule.unwrap_or(StepRule::Step), &a),
        }
    }

    fn integrate(&mut self, dynamics: &Dynamics) -> Result<()> {
        let Plan { times, start, .. } = self.plan;
        let printed: Vec<f64> = (0..=times.prints).map(|print| times.after(print * times.steps)).collect();
        let record = (printed[times.prints] - times.start).abs();
        let route = Route {
            origin: times.start,
            start: start.as_slice(),
            times: &printed,
            record,
            most_steps: MOST_STEPS,
            looseness: 1.0,
            sampled: None,
        };
        let excitation = Excitation::default();
        let mut integration = Integration::new(dynamics, &excitation, &[], 0, self.deadline);
        let mut printing = Ok(());
        let ended = integration.run(route, &mut |index, x| {
            printing = self.print(printed[index], &DVector::from_column_slice(x));
            printing.is_ok().then_some(())
        });
        printing?;
        let remedy = "check the signs in A and Z, or shorten TMAX";
        ended.map(drop).map_err(|failure| integration.explain(failure, "TIME", None, remedy))
    }

    fn stepping(&mut self, rule: StepRule, a: &DMatrix<f64>) -> Result<Stepping> {
        let plan = self.plan;
        let whole = plan.exponentials(a, plan.times.interval, &mut self.working)?;
        self.matrices.extend([whole.c.clone(), whole.hp.clone()]);
        let ramp = (rule == StepRule::Trapezoid || plan.has_mean).then(|| plan.ramp(a)).transpose()?;
        let halve = || plan.exponentials(a, plan.times.interval / 2.0, &mut Printout::default());
        let half = (rule == StepRule::Simpson).then(halve).transpose()?.map(|half| half.c);
        let forcing = self.z_at(plan.times.start, &plan.start)?;
        Ok(Stepping { rule, whole, forcing, ramp: ramp.unwrap_or_default(), half: half.unwrap_or_default() })
    }

    /// Equation 13 from `x`, with A and Z as they are for this time and the `held` X.
    fn hold(
        &mut self,
        stepping: &Stepping,
        time: f64,
        held: &DVector<f64>,
        x: &DVector<f64>,
    ) -> Result<DVector<f64>> {
        let plan = self.plan;
        let varying = plan.coefficients.a_varies.then(|| {
            plan.exponentials(&self.a_at(time, held)?, plan.times.interval, &mut Printout::default())
        });
        let varying = varying.transpose()?;
        let Exponentials { c, hp } = varying.as_ref().unwrap_or(&stepping.whole);
        Ok(c * x + hp * self.z_at(time, held)?)
    }

    /// X a step after `time`. `before` is X a step earlier, if there has been one.
    fn advance(
        &mut self,
        stepping: &Stepping,
        time: f64,
        x: &DVector<f64>,
        before: Option<&DVector<f64>>,
    ) -> Result<DVector<f64>> {
        let interval = self.plan.times.interval;
        let middle = time + interval / 2.0;
        let Stepping { whole, ramp, half, .. } = stepping;
        match stepping.rule {
            StepRule::Step => self.hold(stepping, time, x, x),
            // VARCO's mean X: by extrapolation, or at first by a trial step.
            StepRule::Midpoint => {
                let change = match before {
                    Some(before) => x - before,
                    None => self.hold(stepping, middle, x, x)? - x,
                };
                self.hold(stepping, middle, &(x + change / 2.0), x)
            }
            // Equation 15.
            StepRule::Trapezoid => {
                let first = self.z_at(time, x)?;
                Ok(&whole.c * x + &whole.hp * &first + ramp * (self.z_at(time + interval, x)? - first))
            }
            // Equation 16.
            StepRule::Simpson => {
                let ends = &whole.c * self.z_at(time, x)? + self.z_at(time + interval, x)?;
                Ok(&whole.c * x + (ends + half * self.z_at(middle, x)? * 4.0) * (interval / 6.0))
            }
        }
    }

    fn step_by(&mut self, rule: StepRule, a: &DMatrix<f64>) -> Result<()> {
        let plan = self.plan;
        let times = &plan.times;
        let stepping = self.stepping(rule, a)?;
        let mut derivatives = plan
            .elements
            .iter()
            .map(|&element| Derivative::new(plan, a, element))
            .collect::<Result<Vec<_>>>()?;
        let named = |derivative: &Derivative| Sensitivity {
            name: format!("A({},{})", derivative.row + 1, derivative.column + 1),
            x: Vec::new(),
        };
        self.trajectory.sensitivities = derivatives.iter().map(named).collect();
        let mut x = plan.start.clone();
        let mut before = None;
        let mut mean = x.clone();
        for step in 0.. {
            if step % times.steps == 0 {
                self.print(times.after(step), &x)?;
                self.trajectory.x_mean.extend(plan.has_mean.then(|| mean.as_slice().to_vec()));
                let all = self.trajectory.sensitivities.iter_mut().zip(&derivatives);
                all.for_each(|(history, derivative)| history.x.push(derivative.values.as_slice().to_vec()));
                mean.fill(0.0);
            }
            if step == times.steps * times.prints {
                break;
            }
            if step % 256 == 0 || plan.coefficients.a_varies {
                self.deadline.check()?;
            }
            let mut next = self.advance(&stepping, times.after(step), &x, before.as_ref())?;
            // As in the card deck's steps, what has decayed below the normal numbers is zero.
            next.apply(|x| *x = if x.abs() < f64::MIN_POSITIVE { 0.0 } else { *x });
            check_finite(&next.as_slice()[..plan.equations], times.after(step + 1))?;
            if plan.has_mean {
                // Equations 17 to 19.
                mean += (&stepping.whole.hp * &x / times.interval + &stepping.ramp * &stepping.forcing)
                    / times.steps as f64;
            }
            derivatives.iter_mut().for_each(|derivative| derivative.advance(&stepping, &x, &next));
            before = Some(std::mem::replace(&mut x, next));
        }
        Ok(())
    }
}
