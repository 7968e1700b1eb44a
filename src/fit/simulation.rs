//! Some results of a `$MODEL` as functions of time, states and parameters, with their exact derivatives.
//! Implicit equations are solved at each evaluation, and differentiated by the implicit function theorem.

use crate::deadline::Deadline;
use crate::diagnostic::{Diagnostic, Result, brief, count};
use crate::fortran::model::{Kernel, Lanes, Model, Slot};
use crate::numeric::ode::{Failure, System, Trouble};
use crate::numeric::root;
use nalgebra::{DMatrix, DVector};

const MOST_STATES: usize = 200;

/// An input that follows straight lines between its readings, and keeps its end values beyond them.
#[derive(Clone)]
pub struct Forcing {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Forcing {
    fn at(&self, t: f64) -> f64 {
        let (times, values) = (&self.times, &self.values);
        match times.partition_point(|&time| time <= t) {
            0 => values[0],
            k if k == times.len() => values[k - 1],
            k => values[k - 1] + (values[k] - values[k - 1]) * (t - times[k - 1]) / (times[k] - times[k - 1]),
        }
    }
}

/// The part that each of the model's words plays.
#[derive(Clone, Default)]
pub struct Roles {
    pub time: Option<Slot>,
    pub forcing: Vec<(Slot, Forcing)>,
    pub states: Vec<(String, Slot)>,
    /// The unknowns of the implicit equations, with their first guesses.
    pub implicit: Vec<(Slot, f64)>,
    /// Each parameter's name, word and column among the sensitivities.
    pub parameters: Vec<(String, Slot, usize)>,
    /// Inputs that keep one value.
    pub known: Vec<(Slot, f64)>,
}

pub struct Equations {
    kernel: Kernel,
    roles: Roles,
    names: Vec<String>,
    /// For each derivative that the kernel gives: its output, and its place among the states, the implicit unknowns and the parameters.
    entries: Vec<(usize, usize)>,
    pattern: Vec<(usize, usize)>,
    pub may_jump: bool,
}

impl Equations {
    pub fn new(model: &Model, roles: &Roles, results: &[(String, Slot)]) -> Result<Self> {
        let (n, m) = (roles.states.len(), roles.implicit.len());
        if n > MOST_STATES {
            return Err(Diagnostic::error(
                format!("the model passes the limit of {MOST_STATES} states"),
                "use fewer",
            ));
        }
        if m != model.equations.len() {
            let cause = format!(
                "the model has {} but {} to solve for",
                count(model.equations.len(), "implicit equation"),
                count(m, "name")
            );
            let error =
                Diagnostic::error(cause, "give one name and its first value in $GUESS for each equation");
            return Err(model.equations.first().map_or(error.clone(), |equation| error.at(&equation.1)));
        }
        let mut inputs: Vec<Slot> =
            roles.time.into_iter().chain(roles.forcing.iter().map(|forcing| forcing.0)).collect();
        let first = inputs.len();
        inputs.extend(
            roles
                .states
                .iter()
                .map(|state| state.1)
                .chain(roles.implicit.iter().map(|unknown| unknown.0))
                .chain(roles.parameters.iter().map(|parameter| parameter.1)),
        );
        let by: Vec<usize> = (first..inputs.len()).collect();
        inputs.extend(roles.known.iter().map(|known| known.0));
        let outputs: Vec<Slot> = results
            .iter()
            .map(|result| result.1)
            .chain(model.equations.iter().map(|equation| equation.0))
            .collect();
        let (function, entries) = model.function(&inputs, &outputs).with_derivatives(&by, |_, _| true)?;
        let entries: Vec<(usize, usize)> =
            entries.into_iter().map(|(output, input)| (output, input - first)).collect();
        let variable = |k: usize| if k < n { k } else { n + roles.parameters[k - n].2 };
        let pattern = match m {
            0 => entries.iter().map(|&(output, k)| (output, variable(k))).collect(),
            _ => (0..results.len())
                .flat_map(|output| (0..n + roles.parameters.len()).map(move |k| (output, variable(k))))
                .collect(),
        };
        let (names, may_jump) =
            (results.iter().map(|result| result.0.clone()).collect(), function.may_jump());
        Ok(Self {
            kernel: Kernel::new(function, first + n + m),
            roles: roles.clone(),
            names,
            entries,
            pattern,
            may_jump,
        })
    }

    pub fn evaluator(&self, parameters: &[f64], deadline: Deadline) -> Evaluator<'_> {
        let mut evaluator = Evaluator {
            equations: self,
            lanes: Lanes::new(&self.kernel),
            deadline,
            evaluations: 0,
            fixed: Vec::new(),
            varying: Vec::new(),
            implicit: self.roles.implicit.iter().map(|unknown| unknown.1).collect(),
            results: Vec::new(),
            failed_at: None,
        };
        evaluator.set_parameters(parameters);
        evaluator
    }
}

pub struct Evaluator<'a> {
    equations: &'a Equations,
    lanes: Lanes<'a, 1>,
    deadline: Deadline,
    evaluations: usize,
    fixed: Vec<f64>,
    /// The time, the forcing and the states.
    varying: Vec<f64>,
    /// The last solution, from which the next starts.
    implicit: Vec<f64>,
    results: Vec<f64>,
    /// All the inputs of the last evaluation that failed.
    failed_at: Option<Vec<f64>>,
}

impl System for Evaluator<'_> {
    fn pattern(&self) -> &[(usize, usize)] {
        &self.equations.pattern
    }

    fn evaluate(&mut self, t: f64, y: &[f64]) -> Option<&[f64]> {
        let forcing = &self.equations.roles.forcing;
        self.evaluate_with(t, forcing.iter().map(|(_, forcing)| forcing.at(t)), y)
    }
}

impl Evaluator<'_> {
    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.fixed = parameters
            .iter()
            .copied()
            .chain(self.equations.roles.known.iter().map(|known| known.1))
            .collect();
        self.lanes.fix(&self.fixed);
    }

    /// As [`System::evaluate`], with the forcing as given.
    pub fn evaluate_with(&mut self, t: f64, forcing: impl Iterator<Item = f64>, y: &[f64]) -> Option<&[f64]> {
        if self.lanes.has_given_up() {
            return None;
        }
        self.evaluations += 1;
        if self.evaluations.is_multiple_of(1024) && self.deadline.has_passed() {
            self.evaluations -= 1;
            return None;
        }
        self.varying.clear();
        self.varying
            .extend(self.equations.roles.time.map(|_| t).into_iter().chain(forcing).chain(y.iter().copied()));
        self.varying.iter().enumerate().for_each(|(index, &value)| *self.lanes.input(index) = [value]);
        let solved = if self.implicit.is_empty() { self.run(&[]) } else { self.solve() };
        // A root of a state that is just zero has no finite slope, but only for that instant.
        if solved.is_some() && y.contains(&0.0) {
            let slopes = self.results[self.equations.names.len()..].iter_mut().zip(&self.equations.pattern);
            slopes
                .filter(|(slope, (_, variable))| slope.is_infinite() && y.get(*variable) == Some(&0.0))
                .for_each(|(slope, _)| *slope = 0.0);
        }
        if solved.is_none() || !self.results.iter().all(|value| value.is_finite()) {
            self.failed_at = Some([&self.varying[..], &self.implicit, &self.fixed].concat());
            return None;
        }
        Some(&self.results)
    }

    fn run(&mut self, implicit: &[f64]) -> Option<()> {
        implicit
            .iter()
            .zip(self.varying.len()..)
            .for_each(|(&value, index)| *self.lanes.input(index) = [value]);
        self.lanes.run().then_some(())?;
        self.results.clear();
        self.results.extend((0..self.equations.kernel.outputs()).map(|output| self.lanes.output(output)[0]));
        Some(())
    }

    /// Every derivative from the last run, with a row for each result and each equation.
    fn derivatives(&self) -> DMatrix<f64> {
        let Equations { roles, names, entries, .. } = self.equations;
        let rows = names.len() + self.implicit.len();
        let mut all = DMatrix::zeros(rows, roles.states.len() + self.implicit.len() + roles.parameters.len());
        entries.iter().zip(&self.results[rows..]).for_each(|(&at, &slope)| all[at] = slope);
        all
    }

    fn solve(&mut self) -> Option<()> {
        let Equations { roles, names, .. } = self.equations;
        let (results, n, m) = (names.len(), roles.states.len(), self.implicit.len());
        let starts = [self.implicit.clone(), roles.implicit.iter().map(|unknown| unknown.1).collect()];
        let mut residuals = |implicit: &[f64]| {
            self.run(implicit)?;
            let found = (
                DVector::from_column_slice(&self.results[results..results + m]),
                self.derivatives().view((results, n), (m, m)).into_owned(),
            );
            found.0.iter().chain(&found.1).all(|x| x.is_finite()).then_some(found)
        };
        let solution = starts.iter().find_map(|start| match m {
            1 => root::scalar(
                &mut |x| residuals(&[x]).map(|(residual, slope)| (residual[0], slope[0])),
                start[0],
            )
            .map(|x| vec![x]),
            _ => root::newton(&mut residuals, start),
        })?;
        self.run(&solution)?;
        self.implicit = solution;
        let all = self.derivatives();
        let (by_implicit, by_others) = (all.columns(n, m).into_owned(), all.remove_columns(n, m));
        let response = by_implicit.rows(results, m).lu().solve(&by_others.rows(results, m))?;
        let total = by_others.rows(0, results) - by_implicit.rows(0, results) * response;
        self.results.truncate(results);
        self.results.extend(total.transpose().iter());
        Some(())
    }

    /// Why the last evaluation that failed did so.
    pub fn explain(&self) -> Option<Diagnostic> {
        let Equations { kernel, roles, names, entries, .. } = self.equations;
        let name = |output: usize| names.get(output).cloned().unwrap_or("an implicit equation".into());
        let variables = roles
            .states
            .iter()
            .map(|state| state.0.as_str())
            .chain(roles.implicit.iter().map(|_| "its unknown"));
        let variables: Vec<&str> =
            variables.chain(roles.parameters.iter().map(|parameter| parameter.0.as_str())).collect();
        let describe = |output: usize| match output.checked_sub(names.len() + roles.implicit.len()) {
            Some(entry) => {
                format!("the derivative of {} by {}", name(entries[entry].0), variables[entries[entry].1])
            }
            None => name(output),
        };
        let unsolved = || {
            Diagnostic::error(
                "the implicit equations have no solution near the last one, or do not determine their unknowns",
                "check them, and their first guesses",
            )
        };
        Some(kernel.explain(self.failed_at.as_ref()?, &describe).unwrap_or_else(unsolved))
    }
}

/// Why an integration failed. `evaluators` are those that it used, the likeliest to be at fault first.
pub fn explain(failure: Failure, time_name: &str, evaluators: [&Evaluator; 2], remedy: &str) -> Diagnostic {
    if let Err(late) = evaluators[0].deadline.check() {
        return late;
    }
    let at = format!("{time_name} = {}", brief(failure.t));
    let error = match (failure.trouble, evaluators.iter().find_map(|evaluator| evaluator.explain())) {
        (Trouble::Undefined, Some(error)) => error.note(format!("at {at}")),
        (Trouble::TooManySteps, _) => Diagnostic::error(
            format!("the integration passes its limit of steps at {at}: the solution changes too fast"),
            "",
        ),
        _ if evaluators.iter().any(|evaluator| evaluator.equations.may_jump) => Diagnostic::error(
            format!("the solution blows up, or its equations switch back and forth without end, at {at}"),
            "",
        ),
        _ => Diagnostic::error(format!("the solution blows up at {at}"), ""),
    };
    Diagnostic { remedy: if error.remedy.is_empty() { remedy.into() } else { error.remedy }, ..error }
}
