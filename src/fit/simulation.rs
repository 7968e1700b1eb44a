//! Some results of a `$MODEL` as functions of time, states and parameters, with their exact derivatives.
//! Implicit equations are solved at each evaluation, and differentiated by the implicit function theorem.

use crate::deadline::Deadline;
use crate::deck::formulation::Valued;
use crate::diagnostic::{Diagnostic, Result, brief, count};
use crate::fortran::model::{Element, Kernel, Lanes, Model, Slot};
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
        let times = &self.times;
        let values = &self.values;
        match times.partition_point(|&time| time <= t) {
            0 => values[0],
            k if k == times.len() => values[k - 1],
            k => values[k - 1] + (values[k] - values[k - 1]) * (t - times[k - 1]) / (times[k] - times[k - 1]),
        }
    }
}

/// A word of the model that a forcing sets.
#[derive(Clone)]
pub struct Forced {
    pub slot: Slot,
    pub forcing: Forcing,
}

/// A word of the model, and what messages call it.
#[derive(Clone)]
pub struct Labelled {
    pub label: String,
    pub slot: Slot,
}

impl Labelled {
    /// The derivative of `state`, which is in `slot`.
    pub fn rate(state: &Element, slot: Slot) -> Self {
        Self { label: format!("D({})", state.name), slot }
    }
}

impl From<&Element> for Labelled {
    fn from(element: &Element) -> Self {
        Self { label: element.name.to_string(), slot: element.slot }
    }
}

#[derive(Clone)]
pub struct Parameter {
    pub element: Element,
    /// Its column among the sensitivities.
    pub column: usize,
}

/// The part that each of the model's words plays.
#[derive(Clone, Default)]
pub struct Roles {
    pub time: Option<Slot>,
    pub forced: Vec<Forced>,
    pub states: Vec<Element>,
    /// The unknowns of the implicit equations, with their first guesses.
    pub implicit: Vec<Valued>,
    pub parameters: Vec<Parameter>,
    /// Inputs that keep one value.
    pub known: Vec<Valued>,
}

impl Roles {
    fn check(&self, model: &Model) -> Result<()> {
        if self.states.len() > MOST_STATES {
            return Err(Diagnostic::error(
                format!("the model passes the limit of {MOST_STATES} states"),
                "use fewer",
            ));
        }
        if self.implicit.len() == model.equations.len() {
            return Ok(());
        }
        let cause = format!(
            "the model has {} but {} to solve for",
            count(model.equations.len(), "implicit equation"),
            count(self.implicit.len(), "name")
        );
        let error = Diagnostic::error(cause, "give one name and its first value in $GUESS for each equation");
        Err(model.equations.first().map_or(error.clone(), |equation| error.at(&equation.place)))
    }

    fn first_guesses(&self) -> Vec<f64> {
        self.implicit.iter().map(|unknown| unknown.value).collect()
    }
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
    pub fn new(model: &Model, roles: &Roles, results: &[Labelled]) -> Result<Self> {
        roles.check(model)?;
        let n = roles.states.len();
        let m = roles.implicit.len();
        let mut inputs: Vec<Slot> = roles.time.into_iter().collect();
        inputs.extend(roles.forced.iter().map(|forced| forced.slot));
        let first = inputs.len();
        inputs.extend(roles.states.iter().map(|state| state.slot));
        inputs.extend(roles.implicit.iter().map(|unknown| unknown.slot));
        inputs.extend(roles.parameters.iter().map(|parameter| parameter.element.slot));
        let by: Vec<usize> = (first..inputs.len()).collect();
        inputs.extend(roles.known.iter().map(|known| known.slot));
        let mut outputs: Vec<Slot> = results.iter().map(|result| result.slot).collect();
        outputs.extend(model.equations.iter().map(|equation| equation.residual));
        let (function, entries) =
            model.function(&inputs, &outputs).unrolled(1).with_derivatives(&by, |_, _| true)?;
        let entries: Vec<(usize, usize)> =
            entries.into_iter().map(|(output, input)| (output, input - first)).collect();
        let variable = |k: usize| if k < n { k } else { n + roles.parameters[k - n].column };
        let pattern = match m {
            0 => entries.iter().map(|&(output, k)| (output, variable(k))).collect(),
            _ => (0..results.len())
                .flat_map(|output| (0..n + roles.parameters.len()).map(move |k| (output, variable(k))))
                .collect(),
        };
        let names = results.iter().map(|result| result.label.clone()).collect();
        let may_jump = function.may_jump();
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
            forced: &self.roles.forced,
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
    equations: &'a Equations,
    forced: &'a [Forced],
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

impl System for Evaluator<'_> {
    fn pattern(&self) -> &[(usize, usize)] {
        &self.equations.pattern
    }

    fn evaluate(&mut self, t: f64, y: &[f64]) -> Option<&[f64]> {
        let forced = self.forced;
        self.evaluate_with(t, forced.iter().map(|forced| forced.forcing.at(t)), y)
    }
}

impl<'a> Evaluator<'a> {
    /// With other courses of the same inputs.
    pub fn driven_by(self, forced: &'a [Forced]) -> Self {
        Self { forced, ..self }
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.fixed = parameters
            .iter()
            .copied()
            .chain(self.equations.roles.known.iter().map(|known| known.value))
            .collect();
        self.lanes.fix(&self.fixed);
    }

    /// Roughly, the nanoseconds that it has taken since this was last asked.
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.runs) * (150 + 2 * self.equations.kernel.size())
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
        self.runs += 1;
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
