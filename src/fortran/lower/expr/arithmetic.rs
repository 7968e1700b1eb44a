//! Typed values, conversions and operators. Complex operations become real ones here.

use super::value::{Provenance, Reference, Value};
use crate::diagnostic::Result;
use crate::fortran::Language;
use crate::fortran::ir::{Code, Op, Operand, integer};
use crate::fortran::lower::Compiler;
use crate::fortran::source::prescanner::Span;
use crate::fortran::syntax::{Operator, Type};

/// Whole constant powers up to this become products.
const MOST_EXPANDED: u64 = 64;

/// `a b + c d` or `a b - c d`.
fn products(code: &mut Code, op: Op, [a, b, c, d]: [Operand; 4]) -> Operand {
    let first = code.binary(Op::Multiply, a, b);
    let second = code.binary(Op::Multiply, c, d);
    code.binary(op, first, second)
}

/// `length` times the cosine and the sine of `angle`.
pub fn polar(code: &mut Code, length: Operand, angle: Operand) -> Value {
    let [re, im] = [Op::Cos, Op::Sin].map(|op| {
        let part = code.unary(op, angle);
        code.binary(Op::Multiply, length, part)
    });
    Value::complex(re, im)
}

pub fn complex_log(code: &mut Code, z: Value) -> Value {
    let length = code.binary(Op::Hypot, z.re, z.im);
    Value::complex(code.unary(Op::Log, length), code.binary(Op::Atan2, z.im, z.re))
}

pub fn complex_exp(code: &mut Code, z: Value) -> Value {
    let length = code.unary(Op::Exp, z.re);
    polar(code, length, z.im)
}

/// One of + - * / on two values of one type.
pub fn combine(code: &mut Code, operator: Operator, a: Value, b: Value) -> Value {
    let [whole, real] = match operator {
        Operator::Add => [Op::IAdd, Op::Add],
        Operator::Subtract => [Op::ISubtract, Op::Subtract],
        Operator::Multiply => [Op::IMultiply, Op::Multiply],
        _ => [Op::IDivide, Op::Divide],
    };
    match (a.ty, real) {
        (Type::Integer, _) => Value::new(a.ty, code.binary(whole, a.re, b.re)),
        (Type::Complex, Op::Multiply) => Value::complex(
            products(code, Op::Subtract, [a.re, b.re, a.im, b.im]),
            products(code, Op::Add, [a.re, b.im, a.im, b.re]),
        ),
        (Type::Complex, Op::Divide) => {
            let square = products(code, Op::Add, [b.re, b.re, b.im, b.im]);
            let re = products(code, Op::Add, [a.re, b.re, a.im, b.im]);
            let im = products(code, Op::Subtract, [a.im, b.re, a.re, b.im]);
            Value::complex(code.binary(real, re, square), code.binary(real, im, square))
        }
        (Type::Complex, _) => Value::complex(code.binary(real, a.re, b.re), code.binary(real, a.im, b.im)),
        _ => Value::new(a.ty, code.binary(real, a.re, b.re)),
    }
}

/// By squaring and multiplying.
fn constant_power(code: &mut Code, base: Value, exponent: i64) -> Value {
    let one = Value::new(base.ty, Operand::ONE);
    let mut power = if exponent == 0 { one } else { base };
    for bit in (0..exponent.unsigned_abs().checked_ilog2().unwrap_or(0)).rev() {
        power = combine(code, Operator::Multiply, power, power);
        if exponent.unsigned_abs() >> bit & 1 == 1 {
            power = combine(code, Operator::Multiply, power, base);
        }
    }
    if exponent < 0 { combine(code, Operator::Divide, one, power) } else { power }
}

impl Compiler<'_> {
    /// `ty` may be a type that is only stored.
    pub fn convert(&mut self, value: Value, ty: Type, span: Span) -> Result<Value> {
        if let Provenance::Constant(number) = value.origin {
            return self.constant_as(number, ty, span);
        }
        let ty = ty.widened();
        let is_lenient = self.dialect().is_lenient();
        let re = match (value.ty, ty) {
            (Type::Character(_), Type::Character(_)) => return Ok(value),
            (Type::Character(_), _) => {
                return self.error(
                    span,
                    "this is CHARACTER, where a number is needed",
                    "use ICHAR, or READ from it",
                );
            }
            (_, Type::Character(_)) => {
                return self.error(
                    span,
                    "this is not CHARACTER, where text is needed",
                    "use CHAR, or WRITE to the text",
                );
            }
            _ if value.is_typeless() => value.re,
            (from, to) if from == to => return Ok(value),
            (Type::Logical, Type::Integer) | (Type::Integer, Type::Logical) if is_lenient => value.re,
            (Type::Logical, _) if !is_lenient => {
                return self.error(
                    span,
                    "this is LOGICAL, where a number is needed",
                    "check the operators and the declarations",
                );
            }
            (_, Type::Logical) if !is_lenient => {
                return self.error(
                    span,
                    "this is a number, where a LOGICAL value is needed",
                    "compare it, as in X .GT. 0., or check the declarations; --machine allows what the job's own compiler did",
                );
            }
            (Type::Integer | Type::Logical, _) => self.code().unary(Op::Float, value.re),
            (_, Type::Integer | Type::Logical) => self.code().unary(Op::Fix, value.re),
            _ => value.re,
        };
        Ok(Value::new(ty, re))
    }

    /// The values in the type that mixed arithmetic gives them. Text beside a narrow variable is as narrow.
    pub fn promote(&mut self, values: &[Value], span: Span) -> Result<Vec<Value>> {
        let typed = || values.iter().filter(|value| !value.is_typeless());
        let ty = typed().fold(Type::Integer, |wider, value| if value.ty > wider { value.ty } else { wider });
        let narrow = typed().find_map(|value| match value.origin {
            Provenance::Stored(Reference { ty: stored, .. }) if stored.is_narrow() && ty == Type::Integer => {
                Some(stored.bytes())
            }
            _ => None,
        });
        let convert = |&value: &Value| {
            let its_type = narrow.filter(|_| self.literal(value).is_some()).map_or(ty, Type::ShortInteger);
            self.convert(value, its_type, span)
        };
        values.iter().map(convert).collect()
    }

    /// A job's integer arithmetic, in its machine's word.
    fn in_word(&mut self, op: Op, a: Value, b: Value) -> Value {
        Value::whole(match (a.re, b.re) {
            (Operand::Constant(a), Operand::Constant(b)) => {
                Operand::Constant(self.word().calculate(op, a, b))
            }
            _ => self.code().binary(op, a.re, b.re),
        })
    }

    pub fn negate(&mut self, value: Value, span: Span) -> Result<Value> {
        let value = self.promote(&[value], span)?[0];
        Ok(match value.ty {
            Type::Integer => Value::new(value.ty, self.code().binary(Op::ISubtract, Operand::ZERO, value.re)),
            Type::Complex => Value::complex(
                self.code().unary(Op::Negate, value.re),
                self.code().unary(Op::Negate, value.im),
            ),
            ty => Value::new(ty, self.code().unary(Op::Negate, value.re)),
        })
    }

    pub fn operate(&mut self, operator: Operator, a: Value, b: Value, span: Span) -> Result<Value> {
        use Operator::*;
        self.mark(span);
        match operator {
            Power => self.power(a, b, span),
            Add | Subtract | Multiply | Divide => {
                let both = self.promote(&[a, b], span)?;
                let is_whole = both[0].ty == Type::Integer && self.language == Language::Job;
                Ok(match operator {
                    Add if is_whole => self.in_word(Op::WordAdd, both[0], both[1]),
                    Subtract if is_whole => self.in_word(Op::WordSubtract, both[0], both[1]),
                    Multiply if is_whole => self.in_word(Op::WordMultiply, both[0], both[1]),
                    _ => combine(self.code(), operator, both[0], both[1]),
                })
            }
            Concatenate => self.concatenate(a, b, span),
            And | Or | Equivalent | Differs => self.connect(operator, a, b, span),
            Less | LessOrEqual | Equal | NotEqual | GreaterOrEqual | Greater => {
                self.relate(operator, a, b, span)
            }
        }
    }

    fn power(&mut self, base: Value, exponent: Value, span: Span) -> Result<Value> {
        let both = self.promote(&[base, exponent], span)?;
        let base = both[0];
        let is_model = self.language == Language::Model;
        if base.ty == Type::Integer && !is_model {
            return Ok(self.in_word(Op::WordPower, base, both[1]));
        }
        let code = self.code();
        let whole = match (exponent.ty, exponent.re.constant()) {
            (Type::Integer, _) => Some(exponent.re),
            (Type::Real | Type::Double, Some(x)) if x.fract() == 0.0 && x.abs() < 1e9 => {
                Some(Operand::whole(x as i64))
            }
            _ => None,
        };
        Ok(match (base.ty, whole, whole.and_then(Operand::constant).map(integer)) {
            (Type::Integer, ..) => Value::new(base.ty, code.binary(Op::IPower, base.re, exponent.re)),
            (_, _, Some(n)) if n.unsigned_abs() <= MOST_EXPANDED => constant_power(code, base, n),
            (Type::Complex, Some(n), _) => {
                let length = code.binary(Op::Hypot, base.re, base.im);
                let angle = code.binary(Op::Atan2, base.im, base.re);
                let length = code.binary(Op::WholePower, length, n);
                let angle = code.binary(Op::Multiply, angle, both[1].re);
                polar(code, length, angle)
            }
            (Type::Complex, ..) => {
                let log = complex_log(code, base);
                let product = combine(code, Operator::Multiply, log, both[1]);
                complex_exp(code, product)
            }
            (ty, Some(n), _) => Value::new(ty, code.binary(Op::WholePower, base.re, n)),
            (ty, ..) if is_model && both[1].re.constant() == Some(0.5) => {
                Value::new(ty, code.unary(Op::Sqrt, base.re))
            }
            (ty, ..) => Value::new(ty, code.binary(Op::Power, base.re, both[1].re)),
        })
    }
}
