//! Forward differentiation, from IR to IR. A word gets a derivative only by the inputs that can reach it,
//! so what is structurally zero costs nothing. Applied to its own result, it gives second derivatives.

use super::{Function, simplify};
use crate::diagnostic::{Diagnostic, Result};
use crate::fortran::ir::{Code, Instruction, Op, Operand, Slot, word};
use std::collections::HashMap;
use std::f64::consts::{FRAC_2_SQRT_PI, LN_10};

const MOST_WORDS: usize = 3_000_000;

/// The partial derivative of `a op b = y` by its first operand, or by its second; by a divisor, over y.
fn partial(code: &mut Code, op: Op, by_first: bool, [a, b, y]: [Operand; 3]) -> Operand {
    use Op::*;
    let number = Operand::Constant;
    // Reverse Polish: operands are pushed, and an operation takes one or two of them.
    enum Term {
        Of(Operand),
        One(Op),
        Two(Op),
    }
    use Term::*;
    let one = || Of(Operand::ONE);
    let (first, second) = if by_first { (a, b) } else { (b, a) };
    let terms = match (op, by_first) {
        (Move | Add, _) | (Subtract | Modulo, true) => vec![one()],
        (Subtract | Negate, _) => vec![Of(number(-1.0))],
        (Multiply | Scale, _) => vec![Of(second)],
        (Divide, true) => vec![one(), Of(b), Two(Divide)],
        // The factor y comes after the tangent: 1/b squared may underflow where the whole does not.
        (Divide, false) => vec![one(), Of(b), Two(Divide), One(Negate)],
        (Power, true) => vec![Of(b), Of(a), Of(b), one(), Two(Subtract), Two(Power), Two(Scale)],
        (Power, false) => vec![Of(y), Of(a), One(Log), Two(Scale)],
        (WholePower, _) => vec![
            Of(b),
            One(Float),
            Of(a),
            Of(b),
            Of(number(word(1))),
            Two(ISubtract),
            Two(WholePower),
            Two(Scale),
        ],
        // At zero this is the slope on the right, so that an unknown that starts there can move.
        (Abs, _) => vec![one(), Of(a), Two(CopySign)],
        (CopySign, _) => vec![one(), Of(a), Two(CopySign), one(), Of(b), Two(CopySign), Two(Multiply)],
        (Min, true) | (Max, false) => {
            vec![Of(a), Of(b), Two(if by_first { LessOrEqual } else { Less }), One(Float)]
        }
        (Min | Max, _) => vec![Of(b), Of(a), Two(if by_first { LessOrEqual } else { Less }), One(Float)],
        (Modulo, false) => vec![Of(a), Of(b), Two(Divide), One(Truncate), One(Negate)],
        (Hypot, _) => vec![Of(first), one(), Of(y), Two(Divide), Two(Scale)],
        (Atan2, _) => vec![
            Of(second),
            Of(number(if by_first { 1.0 } else { -1.0 })),
            Two(Multiply),
            Of(a),
            Of(a),
            Two(Multiply),
            Of(b),
            Of(b),
            Two(Multiply),
            Two(Add),
            Two(Divide),
        ],
        (Sqrt, _) => vec![Of(number(0.5)), Of(y), Two(Divide)],
        (Exp, _) => vec![Of(y)],
        (Log, _) => vec![one(), Of(a), Two(Divide)],
        (Log10, _) => vec![Of(number(1.0 / LN_10)), Of(a), Two(Divide)],
        (Sin, _) => vec![Of(a), One(Cos)],
        (Cos, _) => vec![Of(a), One(Sin), One(Negate)],
        (Tan, _) => vec![one(), Of(y), Of(y), Two(Multiply), Two(Add)],
        (Asin | Acos, _) => vec![
            Of(number(if op == Asin { 1.0 } else { -1.0 })),
            one(),
            Of(a),
            Of(a),
            Two(Multiply),
            Two(Subtract),
            One(Sqrt),
            Two(Divide),
        ],
        (Atan | Atanh, _) => vec![
            one(),
            one(),
            Of(a),
            Of(a),
            Two(Multiply),
            Two(if op == Atan { Add } else { Subtract }),
            Two(Divide),
        ],
        (Sinh, _) => vec![Of(a), One(Cosh)],
        (Cosh, _) => vec![Of(a), One(Sinh)],
        (Tanh, _) => {
            vec![one(), Of(a), One(Cosh), Two(Divide), one(), Of(a), One(Cosh), Two(Divide), Two(Multiply)]
        }
        (Asinh | Acosh, _) => vec![
            one(),
            Of(a),
            Of(a),
            Two(Multiply),
            one(),
            Two(if op == Asinh { Add } else { Subtract }),
            One(Sqrt),
            Two(Divide),
        ],
        (Erf | Erfc, _) => vec![
            Of(number(if op == Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI })),
            Of(a),
            Of(a),
            Two(Multiply),
            One(Negate),
            One(Exp),
            Two(Multiply),
        ],
        (Gamma, _) => vec![Of(y), Of(a), One(Digamma), Two(Multiply)],
        (LogGamma, _) => vec![Of(a), One(Digamma)],
        (Digamma, _) => vec![Of(a), One(Trigamma)],
        (Expm1, _) => vec![Of(a), One(Exp)],
        (Log1p, _) => vec![one(), one(), Of(a), Two(Add), Two(Divide)],
        (LambertW, _) => vec![one(), Of(a), Of(y), One(Exp), Two(Add), Two(Divide)],
        (Erfcx, _) => vec![Of(a), Of(b), one(), Two(Add), Two(Erfcx)],
        (BesJ | BesI, _) => {
            let neighbour = |step: Op| [Of(a), Of(b), one(), Two(step), Two(op)];
            let mean = [Two(if op == BesJ { Subtract } else { Add }), Of(number(0.5)), Two(Multiply)];
            neighbour(Subtract).into_iter().chain(neighbour(Add)).chain(mean).collect()
        }
        (FaddeevaRe | FaddeevaIm, _) => return faddeeva_partial(code, op == FaddeevaRe, by_first, a, b),
        _ => vec![Of(number(f64::NAN))],
    };
    let mut stack = Vec::new();
    for term in terms {
        let mut pop = || stack.pop().unwrap_or(Operand::ZERO);
        let result = match term {
            Of(operand) => operand,
            One(op) => code.unary(op, pop()),
            Two(op) => {
                let b = pop();
                let a = pop();
                code.binary(op, a, b)
            }
        };
        stack.push(result);
    }
    stack[0]
}

/// From w'(z) = 2i / sqrt(pi) - 2 z w(z), with z = a + ib, and the equations of Cauchy and Riemann.
fn faddeeva_partial(code: &mut Code, of_real: bool, by_first: bool, a: Operand, b: Operand) -> Operand {
    let [re, im] = [Op::FaddeevaRe, Op::FaddeevaIm].map(|part| code.binary(part, a, b));
    let is_real_slope = of_real == by_first;
    let pairs = if is_real_slope { [(a, re), (b, im)] } else { [(a, im), (b, re)] };
    let [first, second] = pairs.map(|(z, w)| code.binary(Op::Multiply, z, w));
    let product = code.binary(if is_real_slope { Op::Subtract } else { Op::Add }, first, second);
    let twice = code.binary(Op::Add, product, product);
    let constant = Operand::Constant(if is_real_slope { 0.0 } else { FRAC_2_SQRT_PI });
    if of_real && !by_first {
        code.binary(Op::Subtract, twice, constant)
    } else {
        code.binary(Op::Subtract, constant, twice)
    }
}

/// The words from which a derivative flows into the instruction's result.
fn sources(&Instruction { op, to, a, b, .. }: &Instruction) -> Vec<Slot> {
    use Op::*;
    match op {
        Add | Subtract | Multiply | Divide | Scale | Power | Min | Max | Modulo | Hypot | Atan2 => vec![a, b],
        FaddeevaRe | FaddeevaIm => vec![a, b],
        Signum | Truncate | Round | Floor | Held | Float => vec![],
        Store => vec![to],
        Move | Load => vec![a],
        _ if op.gives_real() => vec![a],
        _ => vec![],
    }
}

struct Tangents {
    /// Each word's array, or the word itself: an indexed array's elements are treated alike.
    homes: Vec<Slot>,
    /// For each home, the inputs that can reach it, in order.
    reached: Vec<Vec<usize>>,
    starts: HashMap<(Slot, usize), Slot>,
}

impl Tangents {
    fn new(function: &Function, by: &[usize]) -> Self {
        let code = &function.code;
        let homes: Vec<Slot> = (0..code.words.len() as Slot).map(|slot| code.region(slot).start).collect();
        let mut reached = vec![Vec::new(); homes.len()];
        by.iter().for_each(|&input| reached[homes[function.inputs[input] as usize] as usize].push(input));
        reached.iter_mut().for_each(|inputs| inputs.sort_unstable());
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for instruction in &code.instructions {
                for source in sources(instruction) {
                    let target = homes[simplify::written(code, instruction).start as usize] as usize;
                    let mut all = [&reached[target][..], &reached[homes[source as usize] as usize]].concat();
                    all.sort();
                    all.dedup();
                    has_changed |= all.len() > reached[target].len();
                    reached[target] = all;
                }
            }
        }
        Self { homes, reached, starts: HashMap::new() }
    }

    fn inputs(&self, slot: Slot) -> &[usize] {
        &self.reached[self.homes[slot as usize] as usize]
    }

    /// The word for a derivative, if it is not structurally zero.
    fn get(&mut self, code: &mut Code, slot: Slot, input: usize) -> Option<Slot> {
        self.inputs(slot).binary_search(&input).ok()?;
        let home = self.homes[slot as usize];
        let start = self.starts.entry((home, input)).or_insert_with(|| code.storage(code.region(home).len()));
        Some(*start + slot - home)
    }

    /// Adds the instruction, and those for its derivatives.
    fn differentiate(&mut self, code: &mut Code, instruction: Instruction) {
        let Instruction { op, to, a, b, site } = instruction;
        code.site = site;
        let target = if op == Op::Store { a } else { to };
        let inputs = if op < Op::Label { self.inputs(target).to_vec() } else { Vec::new() };
        if inputs.is_empty() {
            return code.instructions.push(instruction);
        }
        let or_zero = |slot: Option<Slot>| slot.map_or(Operand::ZERO, Operand::Slot);
        if matches!(op, Op::Load | Op::Store) {
            for input in inputs {
                match (self.get(code, to, input), self.get(code, a, input)) {
                    (Some(to), None) => code.copy(to, Operand::ZERO),
                    (word, array) => {
                        let word = code.slot(or_zero(word));
                        code.push(op, word, or_zero(array), Operand::Slot(b));
                    }
                }
            }
            return code.instructions.push(instruction);
        }
        // The result goes to a new word first, since it may replace an operand.
        let y = code.temporary();
        code.instructions.push(Instruction { to: y, ..instruction });
        let operands = [a, b, y].map(Operand::Slot);
        let active = sources(&instruction)
            .into_iter()
            .enumerate()
            .filter(|(_, source)| !self.inputs(*source).is_empty());
        let partials: Vec<(usize, Slot, Operand)> =
            active.map(|(index, source)| (index, source, partial(code, op, index == 0, operands))).collect();
        let mut results = Vec::new();
        for &input in &inputs {
            let mut sum = Operand::ZERO;
            for &(index, source, partial) in &partials {
                let tangent = or_zero(self.get(code, source, input));
                let mut term = code.binary(Op::Scale, partial, tangent);
                if op == Op::Divide && index == 1 {
                    term = code.binary(Op::Scale, term, Operand::Slot(y));
                }
                sum = code.binary(Op::Add, sum, term);
            }
            results.extend(self.get(code, to, input).map(|tangent| (tangent, sum)));
        }
        results.into_iter().for_each(|(tangent, sum)| code.copy(tangent, sum));
        code.copy(to, Operand::Slot(y));
    }
}

impl Function {
    /// Roughly, the instructions of its derivatives by all its inputs, up to this `order`.
    pub(super) fn cost_of_derivatives(&self, order: u32) -> usize {
        let tangents = Tangents::new(self, &(0..self.inputs.len()).collect::<Vec<_>>());
        let results = self.code.instructions.iter().filter(|instruction| instruction.op.is_pure());
        results.map(|instruction| (1 + tangents.inputs(instruction.to).len()).pow(order)).sum()
    }

    /// The function with further outputs: the derivatives of its outputs by the inputs `by`, where they are
    /// `wanted` and not structurally zero. Gives the (output, input) of each.
    pub fn with_derivatives(
        &self,
        by: &[usize],
        wanted: impl Fn(usize, usize) -> bool,
    ) -> Result<(Self, Vec<(usize, usize)>)> {
        let mut tangents = Tangents::new(self, by);
        let mut derived = self.clone();
        let code = &mut derived.code;
        for &input in by {
            if let Some(seed) = tangents.get(code, self.inputs[input], input) {
                code.words[seed as usize] = 1.0;
            }
        }
        for instruction in std::mem::take(&mut code.instructions) {
            tangents.differentiate(code, instruction);
            if code.words.len() > MOST_WORDS {
                return Err(Diagnostic::error(
                    format!("the model's derivatives pass the limit of {MOST_WORDS} words"),
                    "use fewer unknowns or smaller arrays",
                ));
            }
        }
        let mut entries = Vec::new();
        for (output, &slot) in self.outputs.iter().enumerate() {
            for &input in by.iter().filter(|&&input| wanted(output, input)) {
                if let Some(tangent) = tangents.get(code, slot, input) {
                    derived.outputs.push(tangent);
                    entries.push((output, input));
                }
            }
        }
        Ok((simplify::simplified(derived), entries))
    }
}
