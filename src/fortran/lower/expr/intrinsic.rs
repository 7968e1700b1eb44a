//! The intrinsic functions. Each takes any numeric type; a specific name fixes only the result's.

use super::arithmetic::{combine, complex_exp, complex_log};
use super::value::Value;
use crate::diagnostic::Result;
use crate::fortran::Language;
use crate::fortran::ir::{Code, Op, Operand};
use crate::fortran::lower::Compiler;
use crate::fortran::syntax::{Name, Operator, Type};

#[derive(Clone, Copy, PartialEq)]
pub enum Intrinsic {
    /// A real function of one argument, or of two.
    Unary(Op),
    Binary(Op),
    /// The integer and the real operation, over two arguments or more.
    Fold(Op, Op),
    Bits(Op),
    Same,
    Abs,
    Sign,
    Modulo,
    Difference,
    Cotangent,
    Complex,
    Imaginary,
    Conjugate,
}

/// The names of each function, and the type of its result where the name fixes it.
#[rustfmt::skip]
const TABLE: &[(&str, Intrinsic, Option<Type>)] = {
    use Intrinsic::*;
    const INTEGER: Option<Type> = Some(Type::Integer);
    const REAL: Option<Type> = Some(Type::Real);
    &[
        ("SQRT DSQRT CSQRT CDSQRT", Unary(Op::Sqrt), None), ("EXP DEXP CEXP CDEXP", Unary(Op::Exp), None),
        ("LOG ALOG DLOG CLOG CDLOG", Unary(Op::Log), None), ("LOG10 ALOG10 DLOG10", Unary(Op::Log10), None),
        ("SIN DSIN CSIN CDSIN", Unary(Op::Sin), None), ("COS DCOS CCOS CDCOS", Unary(Op::Cos), None),
        ("TAN DTAN", Unary(Op::Tan), None), ("COTAN DCOTAN", Cotangent, None),
        ("ASIN DASIN ARSIN DARSIN", Unary(Op::Asin), None), ("ACOS DACOS ARCOS DARCOS", Unary(Op::Acos), None),
        ("ATAN DATAN", Unary(Op::Atan), None), ("ATAN2 DATAN2", Binary(Op::Atan2), None), ("HYPOT", Binary(Op::Hypot), None),
        ("SINH DSINH", Unary(Op::Sinh), None), ("COSH DCOSH", Unary(Op::Cosh), None), ("TANH DTANH", Unary(Op::Tanh), None),
        ("ASINH", Unary(Op::Asinh), None), ("ACOSH", Unary(Op::Acosh), None), ("ATANH", Unary(Op::Atanh), None),
        ("ERF DERF", Unary(Op::Erf), None), ("ERFC DERFC", Unary(Op::Erfc), None),
        ("GAMMA DGAMMA", Unary(Op::Gamma), None), ("LOG_GAMMA ALGAMA DLGAMA", Unary(Op::LogGamma), None),
        ("AINT DINT", Unary(Op::Truncate), None), ("ANINT DNINT", Unary(Op::Round), None),
        ("NINT IDNINT", Unary(Op::Round), INTEGER), ("FLOOR", Unary(Op::Floor), INTEGER), ("SIGN1", Unary(Op::Signum), REAL),
        ("INT IFIX IDINT", Same, INTEGER), ("REAL FLOAT SNGL", Same, REAL), ("DBLE DFLOAT DREAL", Same, Some(Type::Double)),
        ("ABS DABS CABS CDABS", Abs, None), ("IABS", Abs, INTEGER), ("SIGN DSIGN", Sign, None), ("ISIGN", Sign, INTEGER),
        ("MOD AMOD DMOD", Modulo, None), ("DIM DDIM", Difference, None), ("IDIM", Difference, INTEGER),
        ("DPROD", Binary(Op::Multiply), Some(Type::Double)),
        ("MAX DMAX1", Fold(Op::IMax, Op::Max), None), ("MAX0 MAX1", Fold(Op::IMax, Op::Max), INTEGER), ("AMAX0 AMAX1", Fold(Op::IMax, Op::Max), REAL),
        ("MIN DMIN1", Fold(Op::IMin, Op::Min), None), ("MIN0 MIN1", Fold(Op::IMin, Op::Min), INTEGER), ("AMIN0 AMIN1", Fold(Op::IMin, Op::Min), REAL),
        ("CMPLX DCMPLX", Complex, None), ("AIMAG DIMAG", Imaginary, None), ("CONJG DCONJG", Conjugate, None),
        ("IAND", Bits(Op::And), INTEGER), ("IOR", Bits(Op::Or), INTEGER), ("IEOR", Bits(Op::Xor), INTEGER),
    ]
};

pub fn names() -> impl Iterator<Item = &'static str> {
    TABLE.iter().flat_map(|entry| entry.0.split(' '))
}

pub fn find(name: &str) -> Option<(Intrinsic, Option<Type>)> {
    TABLE.iter().find(|entry| entry.0.split(' ').any(|known| known == name)).map(|entry| (entry.1, entry.2))
}

impl Intrinsic {
    /// The usual number of arguments.
    pub fn arity(self) -> usize {
        match self {
            Self::Binary(_)
            | Self::Fold(..)
            | Self::Bits(_)
            | Self::Sign
            | Self::Modulo
            | Self::Difference
            | Self::Complex => 2,
            _ => 1,
        }
    }
}

/// The principal root, with no cancellation in either part.
fn complex_sqrt(code: &mut Code, z: Value) -> Value {
    let length = code.binary(Op::Hypot, z.re, z.im);
    let across = code.unary(Op::Abs, z.re);
    let sum = code.binary(Op::Add, length, across);
    let square = code.binary(Op::Multiply, sum, Operand::Constant(0.5));
    let large = code.unary(Op::Sqrt, square);
    let twice = code.binary(Op::Add, large, large);
    let up = code.unary(Op::Abs, z.im);
    let divisor = code.binary(Op::Max, twice, Operand::Constant(f64::MIN_POSITIVE));
    let small = code.binary(Op::Divide, up, divisor);
    let is_left = code.binary(Op::Less, z.re, Operand::ZERO);
    let left = code.unary(Op::Float, is_left);
    let right = code.binary(Op::Subtract, Operand::ONE, left);
    let [re, im] = [[small, large], [large, small]].map(|[if_left, if_right]| {
        let a = code.binary(Op::Multiply, left, if_left);
        let b = code.binary(Op::Multiply, right, if_right);
        code.binary(Op::Add, a, b)
    });
    Value::complex(re, code.binary(Op::CopySign, im, z.im))
}

fn complex_function(code: &mut Code, op: Op, z: Value) -> Option<Value> {
    let mut product = |circular, hyperbolic| {
        let a = code.unary(circular, z.re);
        let b = code.unary(hyperbolic, z.im);
        code.binary(Op::Multiply, a, b)
    };
    Some(match op {
        Op::Sin => Value::complex(product(Op::Sin, Op::Cosh), product(Op::Cos, Op::Sinh)),
        Op::Cos => {
            let re = product(Op::Cos, Op::Cosh);
            let im = product(Op::Sin, Op::Sinh);
            Value::complex(re, code.unary(Op::Negate, im))
        }
        Op::Sqrt => complex_sqrt(code, z),
        Op::Exp => complex_exp(code, z),
        Op::Log => complex_log(code, z),
        _ => return None,
    })
}

fn integer_abs(code: &mut Code, n: Operand) -> Operand {
    let negative = code.binary(Op::ISubtract, Operand::ZERO, n);
    code.binary(Op::IMax, n, negative)
}

/// `all` have one type, which is not INTEGER for a function that is only real. Nothing if it does not suit.
fn apply(code: &mut Code, intrinsic: Intrinsic, all: &[Value]) -> Option<Value> {
    let a = all[0];
    let b = all.get(1).map_or(Operand::ZERO, |b| b.re);
    let ty = all[0].ty;
    let pick = |whole, real| if ty == Type::Integer { whole } else { real };
    let word = match (intrinsic, ty) {
        (Intrinsic::Same, _) => return Some(a),
        (Intrinsic::Unary(op), Type::Complex) => return complex_function(code, op, a),
        (Intrinsic::Abs, Type::Complex) => {
            return Some(Value::new(Type::Real, code.binary(Op::Hypot, a.re, a.im)));
        }
        (Intrinsic::Imaginary, _) => return Some(Value::new(Type::Real, a.im)),
        (Intrinsic::Conjugate, _) => return Some(Value::complex(a.re, code.unary(Op::Negate, a.im))),
        (Intrinsic::Complex, _) => return Some(Value::complex(a.re, if all.len() == 1 { a.im } else { b })),
        (_, Type::Complex) => return None,
        (Intrinsic::Unary(op) | Intrinsic::Binary(op) | Intrinsic::Bits(op), _) => code.binary(op, a.re, b),
        (Intrinsic::Fold(whole, real), _) => {
            all[1..].iter().fold(a.re, |best, next| code.binary(pick(whole, real), best, next.re))
        }
        (Intrinsic::Modulo, _) => code.binary(pick(Op::IModulo, Op::Modulo), a.re, b),
        (Intrinsic::Difference, _) => {
            let difference = combine(code, Operator::Subtract, a, all[1]);
            code.binary(pick(Op::IMax, Op::Max), difference.re, Operand::ZERO)
        }
        (Intrinsic::Cotangent, _) => {
            let tangent = code.unary(Op::Tan, a.re);
            code.binary(Op::Divide, Operand::ONE, tangent)
        }
        (Intrinsic::Abs, Type::Integer) => integer_abs(code, a.re),
        (Intrinsic::Abs, _) => code.unary(Op::Abs, a.re),
        (Intrinsic::Sign, Type::Integer) => {
            let size = integer_abs(code, a.re);
            let is_negative = code.binary(Op::ILess, b, Operand::ZERO);
            let sign = code.binary(Op::IPower, Operand::whole(-1), is_negative);
            code.binary(Op::IMultiply, size, sign)
        }
        (Intrinsic::Sign, _) => code.binary(Op::CopySign, a.re, b),
    };
    Some(Value::new(ty, word))
}

impl Compiler<'_> {
    pub fn intrinsic(
        &mut self,
        name: &Name,
        (intrinsic, result): (Intrinsic, Option<Type>),
        arguments: &[Value],
    ) -> Result<Value> {
        use Intrinsic::*;
        match (intrinsic, arguments.len()) {
            (Fold(..), 2..) | (Complex, 1) => {}
            _ => self.check_count(name, intrinsic.arity(), arguments.len())?,
        }
        self.mark(name.span);
        let mut all = self.promote(arguments, name.span)?;
        let needed = match intrinsic {
            Bits(_) => Some(Type::Integer),
            Unary(_) | Binary(_) | Cotangent | Complex | Conjugate if all[0].ty == Type::Integer => {
                Some(Type::Real)
            }
            _ => None,
        };
        if let Some(ty) = needed {
            all = all.into_iter().map(|value| self.convert(value, ty, name.span)).collect::<Result<_>>()?;
        }
        let Some(value) = apply(self.code(), intrinsic, &all) else {
            return self.error(
                name.span,
                format!("{} takes no COMPLEX argument", name.text),
                "take its REAL, AIMAG or CABS",
            );
        };
        match (result, self.language) {
            (Some(Type::Integer), Language::Model) if value.ty != Type::Integer => {
                Ok(Value::new(Type::Real, self.code().unary(Op::Truncate, value.re)))
            }
            (Some(Type::Double), Language::Model) => self.convert(value, Type::Real, name.span),
            (Some(ty), _) => self.convert(value, ty, name.span),
            (None, _) => Ok(value),
        }
    }
}
