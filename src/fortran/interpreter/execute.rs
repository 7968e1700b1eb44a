//! The instructions themselves: a tight loop for the usual case, and what is done when one is not usual.

use super::{Halt, Interpreter};
use crate::diagnostic::Diagnostic;
use crate::fortran::dialect::NAME_THE_MACHINE;
use crate::fortran::ir::{Instruction, Op, integer, is_whole, word};
use crate::fortran::pointer::Pointer;
use crate::fortran::word::ordered;

fn fits_32_bits(word: f64) -> bool {
    i32::try_from(integer(word)).is_ok()
}

impl Interpreter<'_> {
    /// Runs instructions up to one that needs more than arithmetic, and gives its index.
    pub(super) fn calculate(&mut self, mut next: usize) -> usize {
        let code = &self.program.code.instructions[..];
        let words = &mut self.words[..];
        let owners = &self.owners[..];
        let element_of = |base: usize, index: f64| {
            let address = base.wrapping_add(integer(index) as usize);
            (owners.get(address)? == owners.get(base)? && owners[address] != 0).then_some(address)
        };
        loop {
            let Instruction { op, to, a, b, .. } = code[next];
            let to = to as usize;
            let base = a as usize;
            let a = words[base];
            let b = words[b as usize];
            macro_rules! real {
                ($op:expr) => {{
                    let result = $op.apply(a, b);
                    if !result.is_finite() {
                        return next;
                    }
                    words[to] = result;
                }};
            }
            macro_rules! whole {
                ($op:expr) => {{
                    let result = $op.apply(a, b);
                    if !(fits_32_bits(result) & fits_32_bits(a) & fits_32_bits(b)) {
                        return next;
                    }
                    words[to] = result;
                }};
            }
            macro_rules! access {
                ($base:expr, |$address:ident| $action:expr) => {
                    match element_of($base, b) {
                        Some($address) => $action,
                        None => return next,
                    }
                };
            }
            match op {
                Op::Add => real!(Op::Add),
                Op::Subtract => real!(Op::Subtract),
                Op::Multiply => real!(Op::Multiply),
                Op::Divide => real!(Op::Divide),
                Op::Move => words[to] = a,
                Op::IAdd => words[to] = Op::IAdd.apply(a, b),
                Op::ISubtract => words[to] = Op::ISubtract.apply(a, b),
                Op::IMultiply => words[to] = Op::IMultiply.apply(a, b),
                Op::WordAdd => whole!(Op::WordAdd),
                Op::WordSubtract => whole!(Op::WordSubtract),
                Op::WordMultiply => whole!(Op::WordMultiply),
                Op::Less | Op::LessOrEqual | Op::Equal | Op::NotEqual => {
                    words[to] = op.apply(ordered(a), ordered(b))
                }
                Op::Load => access!(base, |address| words[to] = words[address]),
                Op::Store => access!(base, |address| words[address] = words[to]),
                Op::LoadVia => {
                    access!((integer(a) & Pointer::ADDRESS) as usize, |address| words[to] = words[address])
                }
                Op::StoreVia => {
                    access!((integer(a) & Pointer::ADDRESS) as usize, |address| words[address] = words[to])
                }
                Op::Jump | Op::JumpIf | Op::JumpUnless => {
                    if op == Op::Jump || (integer(a) > 0) == (op == Op::JumpIf) {
                        if to <= next {
                            if self.fuel == 0 || self.tier.hotness_counter[to] == 0 {
                                return next;
                            }
                            self.fuel -= 1;
                            self.tier.hotness_counter[to] -= 1;
                        }
                        next = to;
                        continue;
                    }
                }
                Op::Action | Op::Label | Op::WordPower => return next,
                _ if op.gives_real() => real!(op),
                _ if op.traps(b) => return next,
                _ => words[to] = op.apply(a, b),
            }
            next += 1;
        }
    }

    /// An integer result as the job's machine had it, with a warning where that is a guess.
    fn wide_integer(&mut self, op: Op, a: f64, b: f64) -> f64 {
        let machine = self.texts.word;
        let result = machine.calculate(op, a, b);
        let exact = if op == Op::WordPower {
            word((integer(a) as f64).powf(integer(b) as f64) as i64)
        } else {
            op.apply(a, b)
        };
        if !(machine.is_plain() || is_whole(a) && is_whole(b)) {
            let cause = "this integer holds a real, whose bits are not those of the job's machine";
            self.warn_once(
                &Diagnostic::warning(cause, "what is calculated from it cannot be trusted"),
                self.at,
            );
        } else if self.program.dialect.guesses_integers()
            && fits_32_bits(a)
            && fits_32_bits(b)
            && !fits_32_bits(exact)
        {
            let cause = format!("this integer passes 32 bits, and is kept to {}", machine.length());
            self.warn_once(&Diagnostic::warning(cause, NAME_THE_MACHINE), self.at);
        }
        result
    }

    /// The result of an operation that gives no finite real.
    fn invalid(&mut self, op: Op, a: f64, b: f64) -> f64 {
        // Texts are compared by their difference.
        if op == Op::Subtract && (ordered(a) - ordered(b)).is_finite() {
            return ordered(a) - ordered(b);
        }
        let result = op.apply(a, b);
        if op == Op::Divide && b == 0.0 {
            self.console.has_divided_by_zero = true;
        } else if result.is_infinite() && a.is_finite() && b.is_finite() {
            self.console.has_overflowed = true;
        }
        if !std::mem::replace(&mut self.has_met_invalid, true) {
            let cause = format!("the first invalid operation: {} gives {result}", op.describe(a, b));
            self.log.push(
                self.traced(
                    Diagnostic::warning(cause, "what is calculated from it cannot be trusted"),
                    self.at,
                ),
            );
        }
        result
    }

    /// Deals with an instruction that `calculate` left, and gives the next.
    #[cold]
    pub(super) fn unusual(
        &mut self,
        at: usize,
        Instruction { op, to, a: base, b, .. }: Instruction,
    ) -> Result<usize, Halt> {
        let to = to as usize;
        let a = self.words[base as usize];
        let b = self.words[b as usize];
        if op.is_jump() {
            return self.tier_up(to);
        }
        if op.traps(b) {
            return Err(self.fault(
                at,
                "an integer is divided by zero",
                "check the divisor, or the step of the loop",
            ));
        }
        if op.is_pure() {
            self.words[to] =
                if op.is_of_words() { self.wide_integer(op, a, b) } else { self.invalid(op, a, b) };
            return Ok(at + 1);
        }
        let stores = matches!(op, Op::Store | Op::StoreVia);
        let is_via = matches!(op, Op::LoadVia | Op::StoreVia);
        if is_via && integer(a) >= 0 && !Pointer::of(a).is_aligned() {
            self.words[to] = self.astray(a, integer(b), stores.then_some(self.words[to]))?;
            return Ok(at + 1);
        }
        let address =
            if is_via { integer(a) & Pointer::ADDRESS } else { base.into() }.wrapping_add(integer(b));
        let owner = usize::try_from(address).ok().and_then(|address| self.owners.get(address).copied());
        let verb = if stores { "store" } else { "read" };
        let remedy = "check the subscripts against the DIMENSION, and the arguments of the call";
        let cause = format!("this {verb}, {} words from the start of its array, is outside", integer(b));
        match owner {
            Some(1..) if stores => self.words[address as usize] = self.words[to],
            Some(1..) => self.words[to] = self.words[address as usize],
            Some(0) if !stores && address > 1 => self.words[to] = 0.0,
            _ => return Err(self.fault(at, cause + " all storage", remedy)),
        }
        self.warn_once(&Diagnostic::warning(cause + " it", remedy), at);
        Ok(at + 1)
    }
}
