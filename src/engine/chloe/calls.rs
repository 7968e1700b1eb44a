//! A fit that a job makes by calling CHLOE, and the case that records it.

use super::rms;
use crate::diagnostic::Diagnostic;
use crate::fit::{self, CovarianceInputs, Ending};
use crate::numeric::least_squares::Iterate;
use crate::numeric::qr::Triangle;
use crate::numeric::vector::norm;
use crate::report::{Case, Engine, Method, Series, Status};
use nalgebra::DMatrix;

/// CHLOE's inputs, but for C.
#[derive(Clone, PartialEq)]
pub struct CallArguments {
    pub equations: usize,
    pub measured: usize,
    pub states: usize,
    pub readings: Vec<f64>,
    pub x: Vec<f64>,
    pub origin: f64,
}

/// The report's Y, U and R, stored as FORTRAN stores them.
#[derive(Default)]
pub struct CallResults {
    pub y: Vec<f64>,
    pub u: Vec<f64>,
    pub r: Vec<f64>,
}

/// A fit whose last call returned IC = 1.
pub struct CalledFit {
    pub problem: CallArguments,
    pub history: Vec<Iterate>,
    pub solution: CallResults,
    pub reason: String,
    pub messages: Vec<Diagnostic>,
}

impl CalledFit {
    pub fn new(problem: CallArguments) -> Self {
        Self {
            problem,
            history: Vec::new(),
            solution: CallResults::default(),
            reason: String::new(),
            messages: Vec::new(),
        }
    }

    /// RMS, for each measured state.
    pub fn rms_errors(&self, unknowns: usize) -> Vec<f64> {
        let measured = self.problem.measured;
        let spare = self.problem.x.len() as f64 - unknowns as f64;
        let squares = |i: usize| self.solution.r[i..].iter().step_by(measured).map(|r| r * r).sum::<f64>();
        (0..measured).map(|i| (squares(i) / spare).sqrt()).collect()
    }

    /// The case at the last estimates for which the equations were solved.
    pub fn into_case(self, converged: bool) -> Case {
        let Self { problem, history, solution, reason, messages } = self;
        let mut case = Case { warnings: messages, ..Case::new(Engine::Chloe, Method::Published, "") };
        let x = history[history.len() - 1].x.clone();
        let readings = solution.r.len();
        let rows = DMatrix::from_fn(readings, x.len() + 1, |k, l| {
            if l < x.len() { solution.u[k * x.len() + l] } else { solution.r[k] }
        });
        let remedy =
            "start nearer the answer, call CHLOE more often, or fit the equations with a $CHLOE deck";
        match Triangle::of(rows).finite() {
            Some(triangle) => {
                let names: Vec<String> = (1..=x.len()).map(|l| format!("C({l})")).collect();
                let ending = Ending { x, triangle, history, reason, converged, remedy };
                let (mut assessment, _) =
                    fit::conclude(ending, &CovarianceInputs::new(names, readings, norm(&problem.readings)));
                assessment.advise(remedy);
                case.adopt(assessment);
            }
            None => case.fail(
                Status::Failed,
                Diagnostic::error("the solution of CHLOE's equations is not finite", remedy),
            ),
        }
        let series = |i: usize| Series {
            name: format!("Y({})", i + 1),
            x_name: "X".into(),
            rows: (1..=problem.x.len() as u32).collect(),
            x: problem.x.clone(),
            observed: problem.readings[i..].iter().step_by(problem.measured).copied().collect(),
            calculated: solution.y[i..].iter().step_by(problem.states).copied().collect(),
            ..Series::default()
        };
        case.fit.iter_mut().for_each(|fit| fit.series = (0..problem.measured).map(series).collect());
        case.fit.iter_mut().for_each(rms::add);
        case
    }
}
