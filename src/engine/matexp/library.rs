//! VARCO, DFG, TRLG and OUTPUT, as a DISTRB calls them (sections 5.2.2 to 5.2.6).

use super::common::{Common, Integer, Real, Shared, Vector};
use super::deck::{PunchedNumber, numbers};
use super::lag::Pipe;
use super::{ORDER, listing};
use crate::card::format::values;
use crate::diagnostic::{Diagnostic, Result};
use crate::fortran::{Halt, Interpreter, Library, Signature};
use crate::report::{Method, Trajectory};

pub const SIGNATURES: [Signature; 4] = [("VARCO", "RR"), ("DFG", "RR"), ("TRLG", "RRR"), ("OUTPUT", "")];

const MOST_LAGS: usize = 6;

pub struct Subroutines {
    /// Where blank COMMON starts.
    pub base: usize,
    pub method: Method,
    pub trajectory: Trajectory,
    must_restart: bool,
    last_x: Vec<f64>,
    /// Each function's points.
    functions: Vec<Vec<(f64, f64)>>,
    pipes: Vec<Pipe>,
}

impl Library for Subroutines {
    fn call(&mut self, name: &str, arguments: &[i64], machine: &mut Interpreter) -> Result<(), Halt> {
        match (name, arguments) {
            ("VARCO", &[mean_x, mean_time]) => self.varco(mean_x, mean_time, machine),
            ("DFG", &[inputs, outputs]) => self.dfg(inputs, outputs, machine),
            ("TRLG", &[inlets, flows, outlets]) => self.trlg(inlets, flows, outlets, machine),
            ("OUTPUT", []) => Ok(listing::output(&mut self.shared(machine))?),
            _ => crate::engine::chloe::library::ChloeRoutines::default().call(name, arguments, machine),
        }
    }
}

/// A count on a card, which must be within `range`.
fn bounded(number: &PunchedNumber, name: &str, range: std::ops::RangeInclusive<usize>) -> Result<usize> {
    let remedy = format!("punch {} to {}, and check the order of the cards", range.start(), range.end());
    Some(number.value as usize)
        .filter(|n| range.contains(n))
        .ok_or_else(|| number.place.error(format!("{name} is {}", number.value), remedy))
}

fn read_functions(shared: &mut Shared) -> Result<Vec<Vec<(f64, f64)>>> {
    let head = numbers("(I2,8X,8I3)", 9, "DFG's first card", shared.hopper, shared.log)?;
    let mut functions = Vec::new();
    for (index, field) in (1..=bounded(&head[0], "NDFGS, the number of functions,", 1..=8)?).zip(&head[1..]) {
        let points = bounded(field, "NPTS, the number of points,", 2..=32)?;
        let all = numbers("(8E10.3)", 2 * points, "DFG's points", shared.hopper, shared.log)?;
        shared.log.checkpoint()?;
        if let Some(k) = (1..points).find(|k| all[2 * k].value < all[2 * k - 2].value) {
            return Err(all[2 * k]
                .place
                .error("this XP is less than the one before", "give DFG's points in rising order"));
        }
        let list = values![index].into_iter().chain(all.iter().map(|number| number.value.into()));
        shared.printout.write("('0DFG',I3,' XP AND ZP INPUTS'/('0',4(2E12.4,4X)))", list)?;
        functions.push(all.chunks(2).map(|pair| (pair[0].value, pair[1].value)).collect());
    }
    Ok(functions)
}

impl Subroutines {
    pub fn new(base: usize, method: Method) -> Self {
        Self {
            base,
            method,
            trajectory: Trajectory::default(),
            must_restart: false,
            last_x: vec![0.0; ORDER],
            functions: vec![],
            pipes: vec![],
        }
    }

    pub fn shared<'a>(&'a mut self, machine: &'a mut Interpreter) -> Shared<'a> {
        let common = Common::new(&mut machine.words[self.base..], ORDER);
        Shared {
            common,
            hopper: &mut machine.hopper,
            printout: &mut machine.printout,
            log: &mut machine.log,
            trajectory: &mut self.trajectory,
        }
    }

    /// The mean X and time of the coming interval, by extrapolation. The first interval is taken twice.
    fn varco(&mut self, mean_x: i64, mean_time: i64, machine: &mut Interpreter) -> Result<(), Halt> {
        let mut common = Common::new(&mut machine.words[self.base..], ORDER);
        let x = common.vector(Vector::X).to_vec();
        let start = common.vector(Vector::Xic).to_vec();
        let half = common.real(Real::T) / 2.0;
        let is_first = common.integer(Integer::Ni) <= 0;
        let last = &mut self.last_x[..x.len()];
        let (mean, time): (Vec<f64>, _) =
            match (is_first, std::mem::replace(&mut self.must_restart, is_first)) {
                (true, _) => (start, Some(common.real(Real::Tzero) + half)),
                (false, true) => {
                    common.set_real(Real::Time, common.real(Real::Tzero));
                    common.set_real(Real::Plt, 0.0);
                    common.copy(Vector::Xic, Vector::X);
                    last.copy_from_slice(&start);
                    (start.iter().zip(&x).map(|(start, x)| (start + x) / 2.0).collect(), None)
                }
                (false, false) => {
                    let mean = x.iter().zip(&*last).map(|(x, last)| x + (x - last) / 2.0).collect();
                    last.copy_from_slice(&x);
                    (mean, Some(common.real(Real::Time) + half))
                }
            };
        machine.give(mean_x, &mean, "XTR")?;
        time.map_or(Ok(()), |time| machine.give(mean_time, &[time], "TX"))
    }

    fn dfg(&mut self, inputs: i64, outputs: i64, machine: &mut Interpreter) -> Result<(), Halt> {
        if self.shared(machine).common.integer(Integer::Ni) == 0 {
            self.functions =
                read_functions(&mut self.shared(machine)).map_err(|error| machine.refuse(error))?;
        }
        if self.functions.is_empty() {
            return Err(machine.refuse(Diagnostic::error(
                "DFG has not read its cards",
                "call it on DISTRB's first call too, when NI = 0",
            )));
        }
        let mut values = machine.argument(inputs, self.functions.len(), "XD")?.to_vec();
        for (index, (points, value)) in self.functions.iter().zip(&mut values).enumerate() {
            let x = *value;
            let last = points.len() - 1;
            if x < points[0].0 || x > points[last].0 {
                machine.printout.write("('0DFG',I3,' RANGE EXCEEDED.')", values![index + 1])?;
            }
            let k = (1..last).find(|&k| x <= points[k].0).unwrap_or(last);
            let (x0, z0) = points[k - 1];
            let (x1, z1) = points[k];
            *value = z0 + (z1 - z0) / (x1 - x0) * (x - x0);
        }
        machine.give(outputs, &values, "ZD")
    }

    fn fill_pipes(&mut self, inlets: i64, flows: i64, machine: &mut Interpreter) -> Result<(), Halt> {
        let read = |shared: &mut Shared| {
            let lags = bounded(
                &numbers("(I2)", 1, "TRLG's first card", shared.hopper, shared.log)?[0],
                "NLAGS, the number of lags,",
                1..=MOST_LAGS,
            )?;
            let [times, least] = ["TRLG's lag times", "TRLG's least flows"]
                .map(|what| numbers("(6E10.3)", lags, what, shared.hopper, shared.log));
            shared.log.checkpoint()?;
            Ok((times?, least?, shared.common.real(Real::T).abs()))
        };
        let (times, least, interval) =
            read(&mut self.shared(machine)).map_err(|error| machine.refuse(error))?;
        let inlets = machine.argument(inlets, times.len(), "XT")?.to_vec();
        let flows = machine.argument(flows, times.len(), "W")?.to_vec();
        if let Some(i) = (0..times.len()).find(|&i| times[i].value < 0.0 || flows[i] <= 0.0) {
            return Err(machine.refuse(times[i].place.error(
                "this pipe's contents are its lag times its first flow, and one of them is not above zero",
                "set W before the first call",
            )));
        }
        self.pipes = (0..times.len())
            .map(|i| Pipe::new(inlets[i], flows[i] * times[i].value, least[i].value * interval, self.method))
            .collect();
        let six = |all: &[PunchedNumber]| {
            (0..MOST_LAGS).map(|i| all.get(i).map_or(0.0, |punched| punched.value).into()).collect::<Vec<_>>()
        };
        let echo = "('0TRLG INPUTS - TI AND WMIN'/('0',6E18.5))";
        Ok(machine.printout.write(echo, six(&times).into_iter().chain(six(&least)))?)
    }

    fn trlg(&mut self, inlets: i64, flows: i64, outlets: i64, machine: &mut Interpreter) -> Result<(), Halt> {
        // The first call only fills the pipes. The original leaves ZT as it was.
        if self.shared(machine).common.integer(Integer::Ni) == 0 {
            self.fill_pipes(inlets, flows, machine)?;
            return if self.method == Method::Modern { self.give_outlets(outlets, machine) } else { Ok(()) };
        }
        if self.pipes.is_empty() {
            return Err(machine.refuse(Diagnostic::error(
                "TRLG has not read its cards",
                "call it on DISTRB's first call too, when NI = 0",
            )));
        }
        let lags = self.pipes.len();
        let interval = self.shared(machine).common.real(Real::T).abs();
        let inlets = machine.argument(inlets, lags, "XT")?.to_vec();
        let flows = machine.argument(flows, lags, "W")?.to_vec();
        if let Some(i) = flows.iter().position(|&flow| flow < 0.0 || flow.is_nan()) {
            return Err(machine.refuse(Diagnostic::error(
                format!("the flow W({}) is negative", i + 1),
                "TRLG has flow in one direction only",
            )));
        }
        for (i, pipe) in self.pipes.iter_mut().enumerate() {
            pipe.advance(inlets[i], flows[i] * interval);
        }
        self.give_outlets(outlets, machine)
    }

    fn give_outlets(&self, outlets: i64, machine: &mut Interpreter) -> Result<(), Halt> {
        machine.give(outlets, &self.pipes.iter().map(|pipe| pipe.outlet).collect::<Vec<_>>(), "ZT")
    }
}
