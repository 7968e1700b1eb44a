//! CHLOE, MERSON and MATINV as a FORTRAN job calls them, with the report's arguments (section V).
//! Each fit that the job makes is also kept as a case.

use super::calls::{CallArguments, CallResults, CalledFit};
use super::{goodman, increments, matinv};
use crate::diagnostic::{Diagnostic, Result};
use crate::fortran::{Halt, Interpreter, Library, Signature};
use crate::numeric::least_squares::Iterate;
use crate::numeric::ode::merson::{self, StepControl};
use crate::numeric::vector::norm;
use crate::report::Case;

use nalgebra::{DMatrix, DVector};

pub const SIGNATURES: [Signature; 3] =
    [("CHLOE", "PIIIIRRRRRRRRRI"), ("MERSON", "PIRRRRRRR"), ("MATINV", "RIRIIR")];

const MOST_UNKNOWNS: usize = 50;
/// The words of V and of DER.
const VECTOR: usize = 2 * MOST_UNKNOWNS;
const MOST_CASES: usize = 10_000;

/// IC.
#[derive(Clone, Copy, PartialEq)]
enum ReturnCode {
    Converged = 0,
    CallAgain = 1,
    Singular = 2,
}

struct Return {
    flag: ReturnCode,
    /// EI.
    inverse: DMatrix<f64>,
}

#[derive(Default)]
pub struct ChloeRoutines {
    cases: Vec<Case>,
    progress: Option<CalledFit>,
    /// The words that CHLOE passes to DE: N22, X, V and DER.
    work: Option<usize>,
    /// The DE routines whose increments have been checked.
    checked: Vec<usize>,
    met_tolerance: bool,
}

impl Library for ChloeRoutines {
    fn call(&mut self, name: &str, arguments: &[i64], machine: &mut Interpreter) -> Result<(), Halt> {
        match (name, arguments) {
            ("CHLOE", &[.., _]) if arguments.len() == 15 => self.chloe(arguments, machine),
            ("MERSON", &[de, n, x, end, y, f, h, least, q]) => {
                self.merson([de, n, x, end, y, f, h, least, q], machine)
            }
            ("MATINV", &[a, n, c, stride, k, determinant]) => {
                invert([a, n, c, stride, k, determinant], machine)
            }
            _ => Err(machine.refuse(Diagnostic::error(
                format!("{name} is called with the wrong number of arguments"),
                "check the list",
            ))),
        }
    }
}

fn invert([a, n, c, stride, k, determinant]: [i64; 6], machine: &mut Interpreter) -> Result<(), Halt> {
    let n = machine.count(n, 1..=10_000, "N")?;
    let k = machine.count(k, 0..=10_000, "K")?;
    let stride = machine.count(stride, n..=30_000_000, "NMAX")?;
    let columns = n + k.saturating_sub(1);
    let mut right = if k == 1 { machine.argument(c, n, "C")?.to_vec() } else { Vec::new() };
    let found =
        matinv::invert(machine.argument(a, (columns - 1) * stride + n, "A")?, stride, n, columns, &mut right);
    if found.is_none() {
        machine.printout.line("SINGULAR MATRIX");
    }
    if k == 1 {
        machine.give(c, &right, "C")?;
    }
    machine.give(determinant, &[found.unwrap_or(0.0)], "DET")
}

impl ChloeRoutines {
    /// The addresses of DE's four arguments.
    fn workspace(&mut self, machine: &mut Interpreter) -> [i64; 4] {
        let start = *self
            .work
            .get_or_insert_with(|| [1, 1, VECTOR, VECTOR, 2].map(|length| machine.scratch(length))[0])
            as i64;
        [start, start + 1, start + 2, start + 2 + VECTOR as i64]
    }

    /// Calls DE with `v` at the head of its vector.
    fn evaluate(
        &mut self,
        de: usize,
        addresses: [i64; 4],
        x: f64,
        v: &[f64],
        f: &mut [f64],
        machine: &mut Interpreter,
    ) -> Result<(), Halt> {
        let [_, at_x, at_v, at_f] = addresses.map(|address| address as usize);
        machine.words[at_x] = x;
        machine.words[at_v..][..v.len()].copy_from_slice(v);
        machine.call(de, &addresses, self)?;
        f.copy_from_slice(&machine.words[at_f..][..f.len()]);
        Ok(())
    }

    fn merson(
        &mut self,
        [de, n, x, end, y, f, h, least, q]: [i64; 9],
        machine: &mut Interpreter,
    ) -> Result<(), Halt> {
        let de = machine.procedure(de)?;
        let length = machine.count(n, 1..=VECTOR, "N")?;
        let from = machine.real(x, "X")?;
        let to = machine.real(end, "XEND")?;
        let mut control = StepControl {
            step: machine.real(h, "H")?,
            least_step: machine.real(least, "HMIN")?,
            tolerance: machine.real(q, "Q")?,
        };
        if control.step == 0.0 && from != to {
            return Err(machine.refuse(Diagnostic::error("MERSON's step H is zero", "give it a first step")));
        }
        let mut values = machine.argument(y, length, "Y")?.to_vec();
        machine.argument(f, length, "F")?;
        let addresses = [n, self.workspace(machine)[3] + VECTOR as i64, y, f];
        merson::integrate(
            &mut |x, v, f| self.evaluate(de, addresses, x, v, f, machine),
            from,
            to,
            &mut values,
            &mut control,
        )?;
        machine.give(y, &values, "Y")?;
        machine.give(x, &[to], "X")?;
        machine.give(h, &[control.step], "H")
    }

    /// Step 1: one integration outwards from XA for each unknown.
    fn solve(
        &mut self,
        problem: &CallArguments,
        c: &[f64],
        machine: &mut Interpreter,
    ) -> Result<CallResults, Halt> {
        let &CallArguments { equations, measured, states, ref x, origin, .. } = problem;
        let mut y = vec![0.0; states * x.len()];
        let mut u = vec![0.0; c.len() * measured * x.len()];
        let addresses = self.workspace(machine);
        let before = x.iter().filter(|&&x| x < origin).count();
        machine.words[addresses[0] as usize] = f64::from_bits(2 * states as u64);
        self.met_tolerance = true;
        for (l, side) in (0..c.len())
            .flat_map(|l| [(l, (0..before).rev().collect::<Vec<_>>()), (l, (before..x.len()).collect())])
        {
            let mut v = increments::vector(c, states, l);
            let mut from = origin;
            machine.give(addresses[2], &v, "V")?;
            for m in side {
                if x[m] != from {
                    let mut rates =
                        |x, v: &[f64], f: &mut [f64]| self.evaluate(equations, addresses, x, v, f, machine);
                    let is_accurate = merson::integrate(
                        &mut rates,
                        from,
                        x[m],
                        &mut v[..2 * states],
                        &mut StepControl::for_interval(from, x[m], merson::TOLERANCE),
                    )?;
                    self.met_tolerance &= is_accurate;
                }
                y[m * states..][..states].copy_from_slice(&v[..states]);
                (0..measured).for_each(|i| u[(m * measured + i) * c.len() + l] = v[states + i]);
                from = x[m];
            }
        }
        let r = problem
            .readings
            .iter()
            .enumerate()
            .map(|(k, reading)| reading - y[k / measured * states + k % measured])
            .collect();
        Ok(CallResults { y, u, r })
    }

    fn check_increments(
        &mut self,
        problem: &CallArguments,
        c: &[f64],
        solution: &CallResults,
        machine: &mut Interpreter,
    ) -> Vec<Diagnostic> {
        let addresses = self.workspace(machine);
        let states = problem.states;
        let last = problem.x.len() - 1;
        let along = [last / 3, 2 * last / 3, last]
            .map(|m| (problem.x[m], [&solution.y[m * states..][..states], &c[states..]].concat()));
        let mut found = std::collections::BTreeMap::new();
        machine.without_trace(|machine| {
            for (x, c) in along.into_iter().chain([(problem.origin, c.to_vec())]) {
                let mut rates = |x, v: &[f64], f: &mut [f64]| {
                    self.evaluate(problem.equations, addresses, x, v, f, machine)
                };
                found.extend(increments::check(&mut rates, x, &c, states).unwrap_or_default());
            }
        });
        found.into_values().take(10).map(|warning| warning.at(&machine.place())).collect()
    }

    fn read(arguments: &[i64], machine: &mut Interpreter) -> Result<(CallArguments, Vec<f64>), Halt> {
        let unknowns = machine.count(arguments[3], 1..=MOST_UNKNOWNS, "N23")?;
        let states = machine.count(arguments[2], 1..=unknowns, "N2")?;
        let measured = machine.count(arguments[1], 1..=states, "N1")?;
        let points = machine.count(arguments[4], 1..=30_000_000, "N4")?;
        let readings = machine.argument(arguments[5], measured * points, "A")?.to_vec();
        let x = machine.argument(arguments[6], points, "X")?.to_vec();
        machine.argument(arguments[10], unknowns * measured * points, "U")?;
        if let Some(m) = x.windows(2).position(|pair| pair[1] < pair[0]) {
            let cause = format!("CHLOE wants X to rise, but X({}) is less than X({})", m + 2, m + 1);
            machine.log.push(machine.place().warning(cause, "sort the readings, and check their cards"));
        }
        let problem = CallArguments {
            equations: machine.procedure(arguments[0])?,
            measured,
            states,
            readings,
            x,
            origin: machine.real(arguments[7], "XA")?,
        };
        Ok((problem, machine.argument(arguments[8], unknowns, "C")?.to_vec()))
    }

    /// Steps 1 to 4, and a second time if they change C by little, so that the results are those at the end.
    fn improve(
        &mut self,
        progress: &mut CalledFit,
        c: &mut Vec<f64>,
        machine: &mut Interpreter,
    ) -> Result<Return, Halt> {
        let unknowns = c.len();
        let mut change = f64::INFINITY;
        loop {
            progress.solution = self.solve(&progress.problem, c, machine)?;
            let CalledFit { problem, solution, history, messages, .. } = progress;
            if !self.checked.contains(&problem.equations) {
                self.checked.push(problem.equations);
                messages.extend(self.check_increments(problem, c, solution, machine));
            }
            history.push(Iterate { x: c.clone(), sum_of_squares: norm(&solution.r).powi(2) });
            let u = DMatrix::from_column_slice(unknowns, solution.r.len(), &solution.u);
            let mut inverse = &u * u.transpose();
            let mut step = &u * DVector::from_column_slice(&solution.r);
            if matinv::invert(inverse.as_mut_slice(), unknowns, unknowns, unknowns, step.as_mut_slice())
                .is_none()
            {
                machine.printout.line("SINGULAR MATRIX");
                progress.reason = "the matrix E is singular".into();
                return Ok(Return { flag: ReturnCode::Singular, inverse });
            }
            if change <= goodman::TOLERANCE {
                progress.reason = goodman::describe(change, goodman::TOLERANCE);
                return Ok(Return { flag: ReturnCode::Converged, inverse });
            }
            let next: Vec<f64> = c.iter().zip(&step).map(|(c, step)| c + step).collect();
            change = goodman::largest_change(c, &next);
            *c = next;
            if change > goodman::TOLERANCE || change.is_nan() {
                progress.reason =
                    format!("the job went on while {}", goodman::describe(change, goodman::TOLERANCE));
                return Ok(Return { flag: ReturnCode::CallAgain, inverse });
            }
        }
    }

    fn chloe(&mut self, arguments: &[i64], machine: &mut Interpreter) -> Result<(), Halt> {
        let (problem, mut c) = Self::read(arguments, machine)?;
        let goes_on =
            |progress: &CalledFit| progress.problem == problem && progress.history[0].x.len() == c.len();
        if !self.progress.as_ref().is_some_and(goes_on) {
            self.finish(false);
        }
        let mut progress = self.progress.take().unwrap_or_else(|| CalledFit::new(problem));
        let Return { flag, inverse } = self.improve(&mut progress, &mut c, machine)?;
        let outputs = [
            ("C", &c[..]),
            ("EI", inverse.as_slice()),
            ("U", &progress.solution.u),
            ("R", &progress.solution.r),
            ("Y", &progress.solution.y),
            ("RMS", &progress.rms_errors(c.len())),
            ("IC", &[f64::from_bits(flag as u64)]),
        ];
        for ((name, values), &address) in outputs.into_iter().zip(&arguments[8..]) {
            machine.give(address, values, name)?;
        }
        if flag == ReturnCode::Converged && !self.met_tolerance {
            progress.messages.push(machine.place().warning(
                "MERSON reached its least step without meeting its tolerance",
                "the equations may be stiff: fit them with a $CHLOE deck",
            ));
        }
        self.progress = Some(progress);
        if flag != ReturnCode::CallAgain {
            self.finish(flag == ReturnCode::Converged);
        }
        if self.cases.len() > MOST_CASES {
            return Err(machine.refuse(Diagnostic::error(
                format!("the job passes the limit of {MOST_CASES} fits"),
                "use `deckfit batch`",
            )));
        }
        Ok(())
    }

    /// The fits that the job has made, with any that it left unfinished.
    pub fn into_cases(mut self) -> Vec<Case> {
        self.finish(false);
        self.cases
    }

    /// Makes a case of the fit under way.
    fn finish(&mut self, converged: bool) {
        self.cases.extend(self.progress.take().map(|progress| progress.into_case(converged)));
    }
}
