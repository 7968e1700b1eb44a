//! Some results of a `$MODEL` as functions of time, states and parameters, with their exact derivatives.
//! Implicit equations are solved at each evaluation, and differentiated by the implicit function theorem.

use super::variables::{Labelled, Variables};
use crate::diagnostic::{Diagnostic, Result};
use crate::fortran::autodiff::{Function, Kernel, Lanes};
use crate::fortran::model::{Model, Slot};
use crate::numeric::{guarded, root};
use crate::process::deadline::Deadline;
use nalgebra::{DMatrix, DVector};

pub struct Equations {
    kernel: Kernel,
    roles: Variables,
    pub names: Vec<String>,
    /// For each derivative that the kernel gives: its output, and its place among the states, the implicit unknowns and the parameters.
    entries: Vec<(usize, usize)>,
    /// As an [`ode::System`](crate::numeric::ode::System) has it.
    pub pattern: Vec<(usize, usize)>,
    /// Whether some results may be used though others are not finite.
    is_lenient: bool,
}

/// The `results`, and then the residuals of the implicit equations.
pub fn function(model: &Model, roles: &Variables, results: &[Labelled]) -> Function {
    let residuals = model.equations.iter().map(|equation| equation.residual);
    let outputs: Vec<Slot> = results.iter().map(|result| result.slot).chain(residuals).collect();
    model.function(&roles.inputs(), &outputs).unrolled(1)
}

impl Equations {
    pub fn new(model: &Model, roles: &Variables, results: &[Labelled]) -> Result<Self> {
        Self::of(
            &function(model, roles, results),
            roles,
            results.iter().map(|result| result.label.clone()).collect(),
        )
    }

    /// From a function that gives the results with these `names`, and the residuals.
    pub fn of(function: &Function, roles: &Variables, names: Vec<String>) -> Result<Self> {
        let n = roles.states.len();
        let first = roles.clocks();
        let by: Vec<usize> = (first..roles.varying() + roles.parameters.len()).collect();
        let (function, entries) = function.with_derivatives(&by, |_, _| true)?;
        let entries: Vec<(usize, usize)> =
            entries.into_iter().map(|(output, input)| (output, input - first)).collect();
        let variable = |k: usize| if k < n { k } else { n + roles.parameters[k - n].column };
        let pattern = match roles.implicit.len() {
            0 => entries.iter().map(|&(output, k)| (output, variable(k))).collect(),
            _ => (0..names.len())
                .flat_map(|output| (0..n + roles.parameters.len()).map(move |k| (output, variable(k))))
                .collect(),
        };
        let kernel = Kernel::new(function, roles.varying());
        Ok(Self { kernel, roles: roles.clone(), names, entries, pattern, is_lenient: false })
    }

    pub fn lenient(self, is_lenient: bool) -> Self {
        Self { is_lenient, ..self }
    }

    pub fn evaluator(&self, parameters: &[f64], deadline: Deadline) -> Evaluator<'_> {
        let mut evaluator = Evaluator {
            equations: self,
            lanes: Lanes::new(&self.kernel),
            deadline,
            evaluations: 0,
            runs: 0,
            fixed: Vec::new(),
            varying: Vec::new(),
            implicit: self.roles.first_guesses(),
            results: Vec::new(),
            failed_at: None,
        };
        evaluator.set_parameters(parameters);
        evaluator
    }
}

pub struct Evaluator<'a> {
    pub equations: &'a Equations,
    lanes: Lanes<'a, 1>,
    deadline: Deadline,
    evaluations: usize,
    runs: usize,
    fixed: Vec<f64>,
    /// The time, the forcing and the states.
    varying: Vec<f64>,
    /// The last solution, from which the next starts.
    implicit: Vec<f64>,
    results: Vec<f64>,
    /// All the inputs of the last evaluation that failed.
    failed_at: Option<Vec<f64>>,
}

impl Evaluator<'_> {
    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.fixed = self.equations.roles.fixed(parameters);
        self.lanes.fix(&self.fixed);
    }

    /// Holds the switches, if its function has them as inputs.
    pub fn set_levels(&mut self, levels: &[f64]) {
        self.fixed.truncate(self.equations.roles.parameters.len() + self.equations.roles.known.len());
        self.fixed.extend(levels);
        self.lanes.fix(&self.fixed);
    }

    /// Roughly, the nanoseconds that it has taken since this was last asked.
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.runs) * (150 + 2 * self.equations.kernel.size())
    }

    /// The results, then their derivatives in the order of the pattern. Nothing if they are not all finite.
    pub fn evaluate(&mut self, t: f64, forcing: impl Iterator<Item = f64>, y: &[f64]) -> Option<&[f64]> {
        if self.lanes.has_given_up() {
            return None;
        }
        self.evaluations += 1;
        if self.evaluations.is_multiple_of(1024) && self.deadline.has_passed() {
            self.evaluations -= 1;
            return None;
        }
        self.varying.clear();
        self.varying.extend(self.equations.roles.time.map(|_| t));
        self.varying.extend(forcing);
        self.varying.extend_from_slice(y);
        self.varying.iter().enumerate().for_each(|(index, &value)| *self.lanes.input(index) = [value]);
        let solved = if self.implicit.is_empty() { self.run(&[]) } else { self.solve() };
        // A root of a state that is just zero has no finite slope, but only for that instant.
        if solved.is_some() && y.contains(&0.0) {
            let slopes = self.results[self.equations.names.len()..].iter_mut().zip(&self.equations.pattern);
            slopes
                .filter(|(slope, (_, variable))| slope.is_infinite() && y.get(*variable) == Some(&0.0))
                .for_each(|(slope, _)| *slope = 0.0);
        }
        if solved.is_none() || !self.results.iter().fold(true, |are_all, value| are_all & value.is_finite()) {
            self.failed_at = Some([&self.varying[..], &self.implicit, &self.fixed].concat());
            solved.filter(|()| self.equations.is_lenient)?;
        }
        Some(&self.results)
    }

    fn run(&mut self, implicit: &[f64]) -> Option<()> {
        implicit
            .iter()
            .zip(self.varying.len()..)
            .for_each(|(&value, index)| *self.lanes.input(index) = [value]);
        self.runs += 1;
        self.lanes.run().then_some(())?;
        self.results.clear();
        self.results.extend(self.lanes.outputs().map(|output| output[0]));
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
        let results = names.len();
        let n = roles.states.len();
        let m = self.implicit.len();
        let starts = [self.implicit.clone(), roles.first_guesses()];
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
        let by_implicit = all.columns(n, m).into_owned();
        let by_others = all.remove_columns(n, m);
        let response =
            guarded::lu(&by_implicit.rows(results, m).into())?.solve(&by_others.rows(results, m))?;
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
            .map(|state| state.name.to_string())
            .chain(roles.implicit.iter().map(|_| "its unknown".into()));
        let variables: Vec<String> = variables
            .chain(roles.parameters.iter().map(|parameter| parameter.element.name.to_string()))
            .collect();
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
