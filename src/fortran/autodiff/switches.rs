//! Finds the switches of a function, and lets each be held.
//!
//! Every comparison, rounding, MIN, MAX, ABS, SIGN and MOD of something that changes with time is rewritten around a
//! [`Stair`]. Its argument becomes an output and its level an input, so that with the levels held the function is
//! smooth, and an integrator can find where one should change. A level of NaN is not held.

use super::time_dependence::{self, TimeDependence, is_pieced, is_step};
use super::{Function, simplify};
use crate::diagnostic::Place;
use crate::fortran::ir::{Code, Instruction, Op, Operand, Slot};
use crate::numeric::step_function::Stair;

pub struct Switch {
    pub stair: Stair,
    /// Whether its argument depends on the time alone.
    pub is_timed: bool,
    /// Whether the function keeps its value across it.
    pub is_corner: bool,
    pub place: Place,
}

pub struct Switched {
    /// With a further input for each switch's level, and further outputs for the arguments and then the features.
    /// Those are NaN in a branch that is not taken.
    pub function: Function,
    pub switches: Vec<Switch>,
    /// The number of values, of the time alone, whose turning points a step must not pass unseen.
    pub features: usize,
    /// Whether some switch is in a loop, and so is not among them.
    pub has_hidden: bool,
}

struct Rewriter<'a> {
    original: &'a Function,
    code: Code,
    switches: Vec<Switch>,
    levels: Vec<Slot>,
    arguments: Vec<Slot>,
    features: Vec<Slot>,
}

fn own_level(code: &mut Code, stair: Stair, argument: Operand) -> Operand {
    let op = match stair {
        Stair::Above | Stair::Sign => Op::Signum,
        Stair::Floor => Op::Floor,
        Stair::Truncate => Op::Truncate,
        Stair::Round => Op::Round,
    };
    let level = code.unary(op, argument);
    if stair == Stair::Above { code.binary(Op::Max, level, Operand::ZERO) } else { level }
}

impl Rewriter<'_> {
    fn output(&mut self, value: Operand) -> Slot {
        let slot = self.code.temporary();
        self.code.copy(slot, value);
        slot
    }

    /// The level of a new switch.
    fn switch(
        &mut self,
        stair: Stair,
        argument: Operand,
        dependence: TimeDependence,
        is_corner: bool,
    ) -> Operand {
        let output = self.output(argument);
        self.arguments.push(output);
        self.features
            .extend(matches!(dependence, TimeDependence::Broad | TimeDependence::Sharp).then_some(output));
        let place = self.original.sites[self.code.site as usize].place();
        self.switches.push(Switch { stair, is_timed: dependence < TimeDependence::Free, is_corner, place });
        let input = self.code.temporary();
        self.levels.push(input);
        let free_level = own_level(&mut self.code, stair, argument);
        self.code.binary(Op::Held, Operand::Slot(input), free_level)
    }

    /// The level of a switch on `a - b`.
    fn compare(
        &mut self,
        stair: Stair,
        [a, b]: [Operand; 2],
        dependence: TimeDependence,
        is_corner: bool,
    ) -> Operand {
        let difference = self.code.binary(Op::Subtract, a, b);
        self.switch(stair, difference, dependence, is_corner)
    }

    /// `value`, with its sign changed where `signed` is negative.
    fn times_sign(
        &mut self,
        value: Operand,
        signed: Operand,
        dependence: TimeDependence,
        is_corner: bool,
    ) -> Operand {
        let is_negative = self.compare(Stair::Above, [Operand::ZERO, signed], dependence, is_corner);
        let change = self.code.binary(Op::Multiply, is_negative, Operand::Constant(2.0));
        let sign = self.code.binary(Op::Subtract, Operand::ONE, change);
        self.code.binary(Op::Multiply, value, sign)
    }

    /// `a`, or `b` at level 1.
    fn choose(&mut self, level: Operand, a: Operand, b: Operand) -> Operand {
        let rest = self.code.binary(Op::Subtract, Operand::ONE, level);
        let first = self.code.binary(Op::Scale, rest, a);
        let second = self.code.binary(Op::Scale, level, b);
        self.code.binary(Op::Add, first, second)
    }

    fn rewrite(&mut self, op: Op, [a, b]: [Operand; 2], dependences: [TimeDependence; 2]) -> Operand {
        let dependence = dependences[0].max(dependences[1]);
        match op {
            Op::Less | Op::LessOrEqual | Op::Equal | Op::NotEqual => {
                let stair = if matches!(op, Op::Equal | Op::NotEqual) { Stair::Sign } else { Stair::Above };
                if op == Op::Less {
                    let level = self.compare(stair, [b, a], dependence, false);
                    return self.code.unary(Op::Fix, level);
                }
                let level = self.compare(stair, [a, b], dependence, false);
                self.code.binary(op, level, Operand::ZERO)
            }
            Op::Min | Op::Max => {
                let level =
                    self.compare(Stair::Above, if op == Op::Min { [a, b] } else { [b, a] }, dependence, true);
                self.choose(level, a, b)
            }
            Op::Abs => self.times_sign(a, a, dependence, true),
            Op::CopySign => {
                let size = match dependences[0] {
                    TimeDependence::Fixed => self.code.unary(Op::Abs, a),
                    dependence => self.times_sign(a, a, dependence, true),
                };
                self.times_sign(size, b, dependences[1], false)
            }
            Op::Modulo => {
                let quotient = self.code.binary(Op::Divide, a, b);
                let level = self.switch(
                    Stair::Truncate,
                    quotient,
                    TimeDependence::of(Op::Divide, dependences[0], dependences[1]),
                    false,
                );
                let whole = self.code.binary(Op::Multiply, level, b);
                self.code.binary(Op::Subtract, a, whole)
            }
            Op::Signum => self.switch(Stair::Sign, a, dependence, false),
            Op::Floor => self.switch(Stair::Floor, a, dependence, false),
            Op::Round => self.switch(Stair::Round, a, dependence, false),
            _ => {
                let level = self.switch(Stair::Truncate, a, dependence, false);
                self.code.unary(op, level)
            }
        }
    }
}

impl Function {
    /// The first `varying` inputs change with time, and with `has_time` the first of them is the time itself.
    pub fn switched(&self, varying: usize, has_time: bool) -> Switched {
        let mut dependences = vec![TimeDependence::Fixed; self.code.words.len()];
        for (index, &input) in self.inputs[..varying].iter().enumerate() {
            dependences[input as usize] =
                if has_time && index == 0 { TimeDependence::Linear } else { TimeDependence::Free };
        }
        let dependences = time_dependence::spread(&self.code, dependences);
        let mut code = self.code.clone();
        code.instructions.clear();
        let [levels, arguments, features] = Default::default();
        let mut new = Rewriter { original: self, code, switches: Vec::new(), levels, arguments, features };
        let mut has_hidden = false;
        for (&instruction, is_repeated) in self.code.instructions.iter().zip(simplify::repeated(&self.code)) {
            let Instruction { op, to, a, b, site } = instruction;
            let read = [a, b].map(|slot| dependences[slot as usize]);
            let is_switch = (is_step(op) || is_pieced(op)) && read != [TimeDependence::Fixed; 2];
            new.code.site = site;
            if is_switch && !is_repeated {
                let result = new.rewrite(op, [a, b].map(Operand::Slot), read);
                new.code.copy(to, result);
                continue;
            }
            has_hidden |= is_switch;
            new.code.instructions.push(instruction);
            // A sum or a product has no feature that its terms lack.
            let is_new = !matches!(op, Op::Add | Op::Subtract | Op::Multiply | Op::Negate | Op::Move);
            if op.is_pure() && is_new && TimeDependence::of(op, read[0], read[1]) == TimeDependence::Sharp {
                let feature = new.output(Operand::Slot(to));
                new.features.push(feature);
            }
        }
        let Rewriter { mut code, switches, levels, arguments, features, .. } = new;
        let body = std::mem::take(&mut code.instructions);
        let more = [&arguments[..], &features].concat();
        more.iter().for_each(|&output| code.copy(output, Operand::Constant(f64::NAN)));
        code.instructions.extend(body);
        let inputs = [&self.inputs[..], &levels].concat();
        let function =
            Self { code, sites: self.sites.clone(), inputs, outputs: [&self.outputs[..], &more].concat() };
        Switched { function, switches, features: features.len(), has_hidden }
    }
}
