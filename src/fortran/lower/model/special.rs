//! The functions that only a `$MODEL` knows. A job has its own routines of these names, or lacks them.

use crate::diagnostic::Result;
use crate::fortran::ir::{Code, Op, Operand};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::value::Value;
use crate::fortran::syntax::{Name, Type};
use std::f64::consts::{PI, SQRT_2};

#[derive(Clone, Copy)]
pub enum Special {
    /// An operation, and the order that it takes as its second operand.
    Single(Op, f64),
    Voigt,
}

const TABLE: [(&str, Special); 9] = [
    ("LN", Special::Single(Op::Log, 0.0)),
    ("EXPM1", Special::Single(Op::Expm1, 0.0)),
    ("LOG1P", Special::Single(Op::Log1p, 0.0)),
    ("ERFCX", Special::Single(Op::Erfcx, 0.0)),
    ("BESJ0", Special::Single(Op::BesJ, 0.0)),
    ("BESJ1", Special::Single(Op::BesJ, 1.0)),
    ("BESI0", Special::Single(Op::BesI, 0.0)),
    ("LAMBERTW", Special::Single(Op::LambertW, 0.0)),
    ("VOIGT", Special::Voigt),
];

pub fn find(name: &str) -> Option<Special> {
    TABLE.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

/// The real part of Faddeeva's w((x + i gamma) / (sigma sqrt 2)), over sigma sqrt(2 pi). The widths' signs are ignored.
fn voigt(code: &mut Code, x: Operand, sigma: Operand, gamma: Operand) -> Operand {
    let [sigma, gamma] = [sigma, gamma].map(|width| code.unary(Op::Abs, width));
    let unit = code.binary(Op::Multiply, sigma, Operand::Constant(SQRT_2));
    let [across, up] = [x, gamma].map(|part| code.binary(Op::Divide, part, unit));
    let height = code.binary(Op::FaddeevaRe, across, up);
    let area = code.binary(Op::Multiply, unit, Operand::Constant(PI.sqrt()));
    code.binary(Op::Divide, height, area)
}

impl Compiler<'_> {
    pub fn special(&mut self, name: &Name, function: Special, arguments: Vec<Value>) -> Result<Value> {
        self.check_count(name, if matches!(function, Special::Voigt) { 3 } else { 1 }, arguments.len())?;
        self.mark(name.span);
        if arguments.iter().any(|argument| argument.ty == Type::Complex) {
            let cause = format!("{} takes no COMPLEX argument", name.text);
            return self.error(name.span, cause, "take its REAL, AIMAG or CABS");
        }
        let real = |argument: Value| Ok(self.convert(argument, Type::Real, name.span)?.re);
        let reals = arguments.into_iter().map(real).collect::<Result<Vec<Operand>>>()?;
        let result = match function {
            Special::Single(op, order) => self.code().binary(op, reals[0], Operand::Constant(order)),
            Special::Voigt => voigt(self.code(), reals[0], reals[1], reals[2]),
        };
        Ok(Value::new(Type::Real, result))
    }
}
