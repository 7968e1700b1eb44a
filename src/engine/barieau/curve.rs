//! The calculated values and their first and second derivatives, over blocks of rows.
//!
//! An implicit model F(y, x, b) = 0 is solved for y at each row, and its derivatives follow from F's:
//! y_j = -F_j / F_y, and y_jk = -(F_jk + F_yj y_k + F_yk y_j + F_yy y_j y_k) / F_y.

use crate::deck::binding::derived::Tangent;
use crate::deck::binding::formulation::Column;
use crate::diagnostic::{Diagnostic, Place, Result, brief};
use crate::fortran::autodiff::{Function, Kernel, Lanes};
use crate::fortran::model::{Equation, Model, Slot, Valued};
use crate::numeric::multistart::Role;
use crate::numeric::qr::BLOCK;
use crate::numeric::root;
use std::ops::Range;

/// A kernel with more words than this runs on two points at a time, and not 32, to bound its memory.
const LARGE: usize = 20_000;

/// What a column of results is: a quantity, and the unknowns by which it has been differentiated.
#[derive(Clone, Copy, PartialEq)]
pub struct Derivative {
    pub quantity: usize,
    pub first: Option<usize>,
    pub second: Option<usize>,
}

/// The highest derivatives that are wanted.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Order {
    Values,
    First,
    Second,
}

struct Stage {
    kernel: Kernel,
    /// For an implicit model these are F's, and variable 0 is y.
    raw: Vec<Derivative>,
    entries: Vec<Derivative>,
}

struct ImplicitEquation {
    /// F and F_y alone.
    kernel: Kernel,
    place: Place,
}

pub struct Curve {
    function: Function,
    /// One for each order.
    stages: [Stage; 3],
    implicit: Option<ImplicitEquation>,
    known: Vec<f64>,
    unknowns: usize,
    quantities: usize,
    pub may_jump: bool,
}

/// The rows to evaluate: a column for each input, and the readings from which an implicit y is sought.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub inputs: &'a [&'a [f64]],
    pub readings: &'a [f64],
}

/// Takes a block's rows, and a column for each entry.
pub type Visitor<'a> = dyn FnMut(Range<usize>, &[f64]) + 'a;

impl Curve {
    pub fn new(
        model: &Model,
        inputs: &[Column],
        observed: &[Column],
        parameters: &[Slot],
        known: &[Valued],
    ) -> Result<Self> {
        let equation = model.equations.first();
        let mut slots: Vec<Slot> =
            inputs.iter().chain(equation.map(|_| &observed[0])).map(|column| column.slot).collect();
        let varying = slots.len();
        slots.extend(parameters);
        let by: Vec<usize> = (inputs.len()..slots.len()).collect();
        slots.extend(known.iter().map(|known| known.slot));
        let outputs: Vec<Slot> = equation
            .map_or(observed.iter().map(|column| column.slot).collect(), |equation| vec![equation.residual]);
        let function = model.function(&slots, &outputs).unrolled(2);

        let stages = stages(&function, &by, outputs.len(), equation.map(|_| parameters.len()), varying)?;
        let mut implicit = None;
        if let Some(Equation { place, .. }) = equation {
            let (with_slope, slopes) = function.with_derivatives(&by[..1], |_, _| true)?;
            if slopes.is_empty() {
                return Err(place.error(
                    format!("this equation does not depend on {}", observed[0].name),
                    "check OBSERVED",
                ));
            }
            implicit =
                Some(ImplicitEquation { kernel: Kernel::new(with_slope, varying), place: place.clone() });
        }
        Ok(Self {
            stages,
            implicit,
            known: known.iter().map(|known| known.value).collect(),
            unknowns: parameters.len(),
            quantities: observed.len(),
            may_jump: function.may_jump(),
            function,
        })
    }

    fn stage(&self, order: Order) -> &Stage {
        &self.stages[order as usize]
    }

    pub fn is_implicit(&self) -> bool {
        self.implicit.is_some()
    }

    /// Roughly, the nanoseconds that a row takes.
    pub fn cost(&self) -> usize {
        self.stage(Order::First).kernel.size() * if self.is_implicit() { 30 } else { 1 }
    }

    /// The part that each unknown plays, given the values at some rows of all that varies.
    pub fn roles(&self, probes: &[Vec<f64>]) -> Vec<Role> {
        let mut roles = self.function.roles(probes, &self.known);
        let candidates: Vec<usize> =
            (probes.len()..).take(self.unknowns).filter(|_| !self.is_implicit()).collect();
        for input in self.function.linear_inputs(&candidates) {
            roles[input - probes.len()] = Role::Linear;
        }
        roles
    }

    fn all_inputs(&self, x: &[f64], inputs: &[f64], reading: f64) -> Vec<f64> {
        [inputs, &[reading][..usize::from(self.is_implicit())], x, &self.known].concat()
    }

    /// Whether at one point some operation is outside its domain.
    pub fn is_undefined(&self, x: &[f64], inputs: &[f64], reading: f64) -> bool {
        self.stage(Order::First).kernel.is_undefined(&self.all_inputs(x, inputs, reading))
    }

    pub fn entries(&self, order: Order) -> &[Derivative] {
        &self.stage(order).entries
    }

    /// Evaluates these rows at `x`, until `is_late`. Nothing if the model stops at any of them.
    pub fn sweep(
        &self,
        x: &[f64],
        order: Order,
        points: Points,
        rows: Range<usize>,
        is_late: &dyn Fn() -> bool,
        visit: &mut Visitor,
    ) -> Option<()> {
        let stage = self.stage(order);
        let fixed = [x, &self.known].concat();
        let is_narrow = stage.kernel.size() > LARGE || rows.len() <= 2;
        let mut run =
            if is_narrow { runner::<2>(&stage.kernel, &fixed) } else { runner::<32>(&stage.kernel, &fixed) };
        let block = if stage.entries.len().max(stage.raw.len()) > LARGE { 8 } else { BLOCK };
        let mut raw = Vec::new();
        for start in rows.clone().step_by(block) {
            let rows = start..rows.end.min(start + block);
            let mut columns: Vec<&[f64]> = points.inputs.iter().map(|input| &input[rows.clone()]).collect();
            let roots = match &self.implicit {
                Some(ImplicitEquation { kernel, .. }) => {
                    Some(Self::roots(kernel, &fixed, points, rows.clone(), is_late)?)
                }
                None => None,
            };
            columns.extend(roots.as_deref());
            raw.resize(stage.raw.len() * rows.len(), 0.0);
            run(&columns, rows.len(), &mut raw).filter(|()| !is_late())?;
            match &roots {
                Some(roots) => visit(rows, &self.by_implicit_function(stage, roots, &raw)),
                None => visit(rows, &raw),
            }
        }
        Some(())
    }

    /// The y that satisfies an implicit equation at each row, or NaN. Nothing if it is late, or the model loops.
    fn roots(
        kernel: &Kernel,
        fixed: &[f64],
        points: Points,
        rows: Range<usize>,
        is_late: &dyn Fn() -> bool,
    ) -> Option<Vec<f64>> {
        let mut lanes = Lanes::<1>::new(kernel);
        lanes.fix(fixed);
        let solve = |row: usize| {
            points.inputs.iter().enumerate().for_each(|(index, input)| *lanes.input(index) = [input[row]]);
            let mut residual = |y: f64| {
                *lanes.input(points.inputs.len()) = [y];
                lanes
                    .run()
                    .then(|| (lanes.output(0)[0], lanes.output(1)[0]))
                    .filter(|found| found.0.is_finite())
            };
            let root = root::scalar(&mut residual, points.readings[row]).unwrap_or(f64::NAN);
            (!lanes.has_given_up() && !is_late()).then_some(root)
        };
        rows.map(solve).collect()
    }

    fn by_implicit_function(&self, stage: &Stage, roots: &[f64], raw: &[f64]) -> Vec<f64> {
        let rows = roots.len();
        let size = self.unknowns + 1;
        let mut columns = vec![0.0; stage.entries.len() * rows];
        let mut first = vec![0.0; size];
        let mut second = vec![0.0; if stage.entries.len() > size { size * size } else { 0 }];
        for (row, &y) in roots.iter().enumerate() {
            for (entry, column) in stage.raw.iter().zip(raw.chunks(rows)) {
                match (entry.first, entry.second) {
                    (Some(j), Some(k)) => second[j * size + k] = column[row],
                    (Some(j), None) => first[j] = column[row],
                    _ => {}
                }
            }
            let slope = |j: usize| -first[j + 1] / first[0];
            for (entry, column) in stage.entries.iter().zip(columns.chunks_mut(rows)) {
                column[row] = match (entry.first, entry.second) {
                    (Some(j), Some(k)) => {
                        -(second[(j + 1) * size + k + 1]
                            + second[j + 1] * slope(k)
                            + second[k + 1] * slope(j)
                            + second[0] * slope(j) * slope(k))
                            / first[0]
                    }
                    (Some(j), None) => slope(j),
                    _ => y,
                };
            }
        }
        columns
    }

    /// Each quantity's value and derivatives at one point; NaN where the model stops.
    pub fn tangents(&self, x: &[f64], inputs: &[f64], reading: f64) -> Vec<Tangent> {
        let mut all = vec![Tangent { value: f64::NAN, gradient: vec![0.0; self.unknowns] }; self.quantities];
        let points = Points { inputs: &inputs.chunks(1).collect::<Vec<_>>(), readings: &[reading] };
        self.sweep(x, Order::First, points, 0..1, &|| false, &mut |_, values| {
            for (entry, &value) in self.entries(Order::First).iter().zip(values) {
                let Tangent { value: calculated, gradient } = &mut all[entry.quantity];
                *entry.first.map_or(calculated, |j| &mut gradient[j]) = value;
            }
        });
        all
    }

    /// Why the model has no value or no derivative at one point.
    pub fn explain(
        &self,
        x: &[f64],
        inputs: &[f64],
        reading: f64,
        quantities: &[&str],
        unknowns: &[String],
    ) -> Option<Diagnostic> {
        let stage = self.stage(Order::First);
        let is_implicit = self.is_implicit();
        let describe = |output: usize| {
            let Derivative { quantity, first, .. } = stage.raw[output];
            let name = if is_implicit { "the equation" } else { quantities[quantity] };
            let by = |j: usize| j.checked_sub(is_implicit.into()).map_or(quantities[0], |j| &unknowns[j]);
            first.map_or(name.into(), |j| format!("the derivative of {name} by {}", by(j)))
        };
        stage.kernel.explain(&self.all_inputs(x, inputs, reading), &describe).or_else(|| {
            let cause = format!(
                "no {} near {} satisfies this equation and varies smoothly with the unknowns",
                quantities[0],
                brief(reading)
            );
            Some(self.implicit.as_ref()?.place.error(cause, ""))
        })
    }
}

/// The function alone, with its first derivatives `by` these inputs, and with its second too. `implicit_unknowns`
/// counts the unknowns of an implicit model.
fn stages(
    function: &Function,
    by: &[usize],
    outputs: usize,
    implicit_unknowns: Option<usize>,
    varying: usize,
) -> Result<[Stage; 3]> {
    let (once, firsts) = function.with_derivatives(by, |_, _| true)?;
    let (twice, seconds) =
        once.with_derivatives(by, |output, input| output >= outputs && firsts[output - outputs].1 <= input)?;
    let values: Vec<Derivative> =
        (0..outputs).map(|quantity| Derivative { quantity, first: None, second: None }).collect();
    let mut raw = values.clone();
    raw.extend(firsts.iter().map(|&(quantity, input)| Derivative {
        quantity,
        first: Some(input - by[0]),
        second: None,
    }));
    let seconds =
        seconds.iter().map(|&(output, input)| Derivative { second: Some(input - by[0]), ..raw[output] });
    let all = raw.iter().copied().chain(seconds).collect();
    let stage = |function, raw: Vec<Derivative>, order| Stage {
        kernel: Kernel::new(function, varying),
        entries: implicit_unknowns.map_or(raw.clone(), |unknowns| dense_entries(unknowns, order)),
        raw,
    };
    Ok([
        stage(function.clone(), values, Order::Values),
        stage(once, raw, Order::First),
        stage(twice, all, Order::Second),
    ])
}

fn dense_entries(unknowns: usize, order: Order) -> Vec<Derivative> {
    let entry = |first, second| Derivative { quantity: 0, first, second };
    let seconds = (0..unknowns)
        .filter(|_| order == Order::Second)
        .flat_map(|j| (j..unknowns).map(move |k| entry(Some(j), Some(k))));
    [entry(None, None)]
        .into_iter()
        .chain((0..unknowns).filter(|_| order >= Order::First).map(|j| entry(Some(j), None)))
        .chain(seconds)
        .collect()
}

/// Fills a column for each output from columns of inputs with this many rows.
type Runner<'a> = Box<dyn FnMut(&[&[f64]], usize, &mut [f64]) -> Option<()> + 'a>;

fn runner<'a, const N: usize>(kernel: &'a Kernel, fixed: &[f64]) -> Runner<'a> {
    let mut lanes = Lanes::<N>::new(kernel);
    lanes.fix(fixed);
    Box::new(move |inputs, rows, outputs| {
        for start in (0..rows).step_by(N) {
            let width = N.min(rows - start);
            for (index, input) in inputs.iter().enumerate() {
                // Spare lanes repeat the last row, so that they cannot stop the run by themselves.
                *lanes.input(index) = input[start..]
                    .first_chunk()
                    .copied()
                    .unwrap_or_else(|| std::array::from_fn(|lane| input[start + lane.min(width - 1)]));
            }
            lanes.run().then_some(())?;
            for (index, column) in outputs.chunks_mut(rows).enumerate() {
                match column[start..].first_chunk_mut() {
                    Some(whole) => *whole = *lanes.output(index),
                    None => column[start..].copy_from_slice(&lanes.output(index)[..width]),
                }
            }
        }
        Some(())
    })
}
