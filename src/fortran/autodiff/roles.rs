//! The part that each unknown plays in a function, read from its instructions: whether it enters linearly,
//! and if not, how it first meets the inputs that vary from row to row.

use super::{Function, simplify};
use crate::fortran::ir::{Instruction, Op, Slot, integer};
use crate::numeric::multistart::Role;
use std::collections::HashMap;

/// The degree of a word that is not linear in the unknowns that are being tried.
const CURVED: u8 = 2;

/// What a word holds while every unknown is 1.
#[derive(Clone)]
enum AbstractValue {
    /// It goes as each of these unknowns to its power, which is NaN if there is none.
    Fixed { value: f64, powers: Vec<(usize, f64)> },
    /// At some rows, and after these unknowns have had their say.
    Varying { values: Vec<f64>, met: Vec<usize> },
}

impl Function {
    /// Whether the outputs are linear in all these inputs together.
    fn is_linear_in(&self, inputs: &[usize]) -> bool {
        let mut degrees = vec![0u8; self.code.words.len()];
        inputs.iter().for_each(|&input| degrees[self.inputs[input] as usize] = 1);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for instruction in &self.code.instructions {
                let Instruction { op, a, b, .. } = *instruction;
                let highest =
                    simplify::read(&self.code, instruction).map(|slot| degrees[slot as usize]).max();
                let degree = match (op, highest.unwrap_or(0)) {
                    (_, 0) => continue,
                    (Op::JumpIf | Op::JumpUnless, _) if degrees[a as usize] > 0 => return false,
                    (Op::Add | Op::Subtract | Op::Negate | Op::Move | Op::Load | Op::Store, highest) => {
                        highest
                    }
                    (Op::Multiply | Op::Scale, _) => CURVED.min(degrees[a as usize] + degrees[b as usize]),
                    (Op::Divide, highest) if degrees[b as usize] == 0 => highest,
                    _ => CURVED,
                };
                for slot in simplify::written(&self.code, instruction) {
                    has_changed |= degree > degrees[slot as usize];
                    degrees[slot as usize] = degree.max(degrees[slot as usize]);
                }
            }
        }
        self.outputs.iter().all(|&slot| degrees[slot as usize] < CURVED)
    }

    /// A large set of the `candidates` in which the outputs are linear.
    pub fn linear_inputs(&self, candidates: &[usize]) -> Vec<usize> {
        let gather = |order: &mut dyn Iterator<Item = &usize>| {
            let mut linear = Vec::new();
            for &input in order {
                linear.push(input);
                if !self.is_linear_in(&linear) {
                    linear.pop();
                }
            }
            linear
        };
        let forwards = gather(&mut candidates.iter());
        let backwards = gather(&mut candidates.iter().rev());
        if backwards.len() > forwards.len() { backwards } else { forwards }
    }

    /// The role of each unknown, were none linear. The inputs are those that vary, whose values at some rows
    /// are `probes`; then the unknowns; then the `known`. Branches are ignored: a role is only a hint.
    pub fn roles(&self, probes: &[Vec<f64>], known: &[f64]) -> Vec<Role> {
        let unknowns = self.inputs.len() - probes.len() - known.len();
        let varying =
            probes.iter().map(|values| AbstractValue::Varying { values: values.clone(), met: vec![] });
        let sought = (0..unknowns).map(|j| AbstractValue::Fixed { value: 1.0, powers: vec![(j, 1.0)] });
        let inputs = varying.chain(sought).chain(known.iter().map(|&value| constant(value)));
        let mut words: HashMap<Slot, AbstractValue> = self.inputs.iter().copied().zip(inputs).collect();
        let mut roles = vec![Role::Other; unknowns];
        for &Instruction { op, to, a, b, .. } in &self.code.instructions {
            if op.gives_real() || matches!(op, Op::Move | Op::Less | Op::LessOrEqual) {
                let word = |slot: Slot| {
                    words.get(&slot).cloned().unwrap_or(constant(self.code.words[slot as usize]))
                };
                let second = if takes_two(op) { word(b) } else { constant(0.0) };
                let result = follow(op, word(a), second, &mut roles);
                words.insert(to, result);
            }
        }
        roles
    }
}

fn constant(value: f64) -> AbstractValue {
    AbstractValue::Fixed { value, powers: vec![] }
}

fn is_sum(op: Op) -> bool {
    matches!(op, Op::Add | Op::Subtract | Op::Less | Op::LessOrEqual | Op::Min | Op::Max)
}

fn takes_two(op: Op) -> bool {
    use Op::*;
    is_sum(op)
        || matches!(
            op,
            Multiply
                | Scale
                | Divide
                | Power
                | WholePower
                | CopySign
                | Modulo
                | Hypot
                | Atan2
                | BesJ
                | FaddeevaRe
        )
}

/// The result of one instruction. Unknowns that meet an input in it get their roles.
fn follow(op: Op, a: AbstractValue, b: AbstractValue, roles: &mut [Role]) -> AbstractValue {
    match (a, b) {
        (
            AbstractValue::Fixed { value: a, powers: first },
            AbstractValue::Fixed { value: b, powers: second },
        ) => {
            let [by_first, by_second] = match op {
                Op::Divide => [1.0, -1.0],
                Op::Sqrt => [0.5, f64::NAN],
                Op::Power => [b, f64::NAN],
                Op::WholePower => [integer(b) as f64, f64::NAN],
                Op::Multiply | Op::Scale | Op::Negate | Op::Move | Op::Abs => [1.0, 1.0],
                _ if is_sum(op) => [1.0, 1.0],
                _ => [f64::NAN; 2],
            };
            let raised = |powers: Vec<(usize, f64)>, by: f64| {
                powers.into_iter().map(move |(j, power)| (j, power * by))
            };
            let mut powers: Vec<(usize, f64)> = Vec::new();
            for (j, power) in raised(first, by_first).chain(raised(second, by_second)) {
                match powers.iter_mut().find(|known| known.0 == j) {
                    Some(known) if !is_sum(op) => known.1 += power,
                    Some(_) => {}
                    None => powers.push((j, power)),
                }
            }
            AbstractValue::Fixed { value: op.apply(a, b), powers }
        }
        (
            AbstractValue::Varying { values: a, met: first },
            AbstractValue::Varying { values: b, met: second },
        ) => {
            let mut met = [first, second].concat();
            met.sort_unstable();
            met.dedup();
            AbstractValue::Varying { values: a.iter().zip(&b).map(|(&a, &b)| op.apply(a, b)).collect(), met }
        }
        (AbstractValue::Varying { values, met }, AbstractValue::Fixed { value, powers }) => {
            Meeting { op, values, met, value, is_input_first: true }.settle(&powers, roles)
        }
        (AbstractValue::Fixed { value, powers }, AbstractValue::Varying { values, met }) => {
            Meeting { op, values, met, value, is_input_first: false }.settle(&powers, roles)
        }
    }
}

/// An operation on a word that varies and a fixed `value`.
struct Meeting {
    op: Op,
    values: Vec<f64>,
    met: Vec<usize>,
    value: f64,
    is_input_first: bool,
}

fn finite(values: impl Iterator<Item = f64>) -> Vec<f64> {
    values.filter(|value| value.is_finite()).collect()
}

fn range(values: &[f64]) -> f64 {
    let finite = finite(values.iter().copied());
    finite.iter().copied().fold(f64::MIN, f64::max) - finite.iter().copied().fold(f64::MAX, f64::min)
}

impl Meeting {
    fn is_product(&self) -> bool {
        matches!(self.op, Op::Multiply | Op::Scale | Op::Divide)
    }

    fn is_shift(&self) -> bool {
        is_sum(self.op) && self.met.is_empty()
    }

    /// The role of an unknown to whose `power` the fixed value goes.
    fn role(&self, power: f64) -> Option<Role> {
        let root = |value: f64| value.abs().powf(1.0 / power).copysign(value);
        if self.is_shift() {
            let sign = if self.op == Op::Add { -1.0 } else { 1.0 };
            let mut places = finite(self.values.iter().map(|value| root(sign * value / self.value)));
            if !places.is_sorted_by(|a, b| a >= b) {
                places.sort_by(f64::total_cmp);
            }
            return (range(&places) > 0.0).then_some(Role::Place(places));
        }
        let sizes = [range(&self.values)].into_iter().chain(self.values.iter().copied());
        let matching = |size: f64| if self.op == Op::Divide { size } else { 1.0 / size };
        let mut units = finite(sizes.map(|size| root(matching(size) / self.value).abs()));
        units.retain(|&unit| unit > 0.0);
        let exponent = if self.op == Op::Divide && self.is_input_first { -1.0 } else { 1.0 } / power;
        (self.is_product() && !units.is_empty() && exponent.is_finite()).then_some(Role::Scale {
            units,
            exponent,
            in_wave: false,
        })
    }

    /// Gives roles to the unknowns that have none. The result is as if they had likely values.
    fn settle(self, powers: &[(usize, f64)], roles: &mut [Role]) -> AbstractValue {
        for &(j, power) in powers {
            if roles[j] == Role::Other {
                roles[j] = self.role(power).unwrap_or(Role::Number);
            }
        }
        for &j in self.met.iter().filter(|_| matches!(self.op, Op::Sin | Op::Cos | Op::Tan | Op::BesJ)) {
            match &mut roles[j] {
                Role::Scale { in_wave, .. } => *in_wave = true,
                role @ Role::Number => *role = Role::Phase,
                _ => {}
            }
        }
        let with = |fixed: f64| {
            let apply = move |&input: &f64| match self.is_input_first {
                true => self.op.apply(input, fixed),
                false => self.op.apply(fixed, input),
            };
            self.values.iter().map(apply).collect::<Vec<f64>>()
        };
        let values = if powers.is_empty() {
            with(self.value)
        } else if self.is_shift() {
            // Beside the middle row, so that no value is zero.
            let centre = self.values[self.values.len() / 2] + 0.01 * range(&self.values);
            self.values.iter().map(|value| value - centre).collect()
        } else if self.is_product() {
            let unscaled = with(1.0);
            let size = range(&unscaled);
            unscaled.iter().map(|value| value / size).collect()
        } else {
            with(self.value)
        };
        let met = self.met.iter().copied().chain(powers.iter().map(|&(j, _)| j)).collect();
        AbstractValue::Varying { values, met }
    }
}
