//! Relations and truth values, and the masks that the period's compilers wrote with the same operators.

use super::value::{Provenance, Value};
use crate::diagnostic::Result;
use crate::fortran::bits::BitOp;
use crate::fortran::ir::program::Builtin;
use crate::fortran::ir::{Op, Operand};
use crate::fortran::lower::Compiler;
use crate::fortran::source::prescanner::Span;
use crate::fortran::syntax::{Expr, Form, Operator, Type};

impl Compiler<'_> {
    /// One or zero. Where numbers pass for truth values, a LOGICAL variable may hold any.
    pub fn truth(&mut self, value: Value, span: Span) -> Result<Operand> {
        let is_plain = value.ty == Type::Logical && matches!(value.origin, Provenance::Calculated);
        if is_plain || !self.dialect().is_lenient() || value.ty.is_character() {
            return Ok(self.convert(value, Type::Logical, span)?.re);
        }
        Ok(if self.dialect().tests_the_low_bit() && value.ty <= Type::Integer {
            self.code().binary(Op::And, value.re, Operand::whole(1))
        } else {
            self.code().binary(Op::INotEqual, value.re, Operand::ZERO)
        })
    }

    pub fn condition(&mut self, expr: &Expr) -> Result<Operand> {
        let value = self.value(expr)?;
        self.truth(value, expr.span)
    }

    /// Whether a logical operator works on the value's bits.
    fn is_maskable(&self, value: Value) -> bool {
        let is_byte = matches!(value.origin, Provenance::Stored(reference) if reference.ty.is_narrow());
        self.dialect().is_lenient() && value.ty >= Type::Logical && (value.ty != Type::Logical || is_byte)
    }

    pub fn on_bits(&mut self, op: BitOp, values: &[Value]) -> Value {
        let operands: Vec<Operand> = values.iter().map(|value| value.re).collect();
        let constants: Option<Vec<f64>> = operands.iter().map(|operand| operand.constant()).collect();
        let result = match constants.and_then(|constants| op.apply(self.word(), &constants)) {
            Some(result) => Operand::Constant(result),
            None => self.apply(Builtin::Bits(op), &operands),
        };
        // DEC's masks give an INTEGER, and the others' a word of no type.
        let origin =
            if self.dialect().tests_the_low_bit() { Provenance::Calculated } else { Provenance::Mask };
        Value { origin, ..Value::whole(result) }
    }

    pub fn invert(&mut self, value: Value, span: Span) -> Result<Value> {
        if value.ty != Type::Logical && self.is_maskable(value) {
            self.mark(span);
            return Ok(self.on_bits(BitOp::Not, &[value]));
        }
        let truth = self.truth(value, span)?;
        Ok(Value::new(Type::Logical, self.code().binary(Op::IEqual, truth, Operand::ZERO)))
    }

    pub fn connect(&mut self, operator: Operator, a: Value, b: Value, span: Span) -> Result<Value> {
        let (logical, mask) = match operator {
            Operator::And => (Op::And, BitOp::And),
            Operator::Or => (Op::Or, BitOp::Or),
            Operator::Equivalent => (Op::IEqual, BitOp::Equivalent),
            _ => (Op::INotEqual, BitOp::Xor),
        };
        let are_logical = a.ty == Type::Logical && b.ty == Type::Logical;
        if self.is_maskable(a) && self.is_maskable(b) {
            // Two bytes that may hold characters are compared whole.
            return Ok(match logical {
                Op::IEqual | Op::INotEqual if are_logical => {
                    Value::new(a.ty, self.code().binary(logical, a.re, b.re))
                }
                _ if are_logical => {
                    Value { ty: a.ty, origin: Provenance::Mask, ..self.on_bits(mask, &[a, b]) }
                }
                _ => self.on_bits(mask, &[a, b]),
            });
        }
        let left = self.truth(a, span)?;
        let right = self.truth(b, span)?;
        Ok(Value::new(Type::Logical, self.code().binary(logical, left, right)))
    }

    pub fn relate(&mut self, operator: Operator, a: Value, b: Value, span: Span) -> Result<Value> {
        let [whole, real] = match operator {
            Operator::Greater => return self.relate(Operator::Less, b, a, span),
            Operator::GreaterOrEqual => return self.relate(Operator::LessOrEqual, b, a, span),
            Operator::Less => [Op::ILess, Op::Less],
            Operator::LessOrEqual => [Op::ILessOrEqual, Op::LessOrEqual],
            Operator::Equal => [Op::IEqual, Op::Equal],
            _ => [Op::INotEqual, Op::NotEqual],
        };
        let is_equality = matches!(real, Op::Equal | Op::NotEqual);
        let are_literals = self.literal(a).and(self.literal(b)).is_some();
        let both = if a.ty.is_character() || b.ty.is_character() || are_literals {
            vec![self.compare_texts(a, b, span)?, Value::whole(Operand::ZERO)]
        } else if is_equality && a.ty == Type::Logical && b.ty == a.ty {
            vec![Value::whole(a.re), Value::whole(b.re)]
        } else {
            self.promote(&[a, b], span)?
        };
        let [a, b] = self.deciding_words(both[0], both[1]);
        let mut truth = self.code().binary(if a.ty == Type::Integer { whole } else { real }, a.re, b.re);
        if a.ty == Type::Complex {
            if !is_equality {
                return self.error(span, "COMPLEX values have no order", "compare their CABS, REAL or AIMAG");
            }
            let other = self.code().binary(real, a.im, b.im);
            truth = self.code().binary(if real == Op::Equal { Op::And } else { Op::Or }, truth, other);
        }
        Ok(Value::new(Type::Logical, truth))
    }

    /// The values; or for doubles whose text starts alike, their second words.
    fn deciding_words(&mut self, a: Value, b: Value) -> [Value; 2] {
        if !self.has_second_word(a) || !self.has_second_word(b) {
            return [a, b];
        }
        let past = self.code().new_label();
        let slots = [a, b].map(|value| {
            let slot = self.code().temporary();
            self.code().copy(slot, value.re);
            slot
        });
        for op in [Op::IEqual, Op::IsText] {
            let holds = self.code().binary(op, a.re, b.re);
            self.code().jump_if(holds, false, past);
        }
        for (slot, value) in slots.into_iter().zip([a, b]) {
            let second = self.second_word(value);
            self.code().copy(slot, second);
        }
        self.code().set_label(past);
        slots.map(|slot| Value::new(a.ty, Operand::Slot(slot)))
    }

    /// The value in an arithmetic IF, where a difference is the way to compare texts.
    pub fn tested_value(&mut self, expr: &Expr) -> Result<Value> {
        let Form::Chain(first, links) = &expr.form else { return self.value(expr) };
        let [(Operator::Subtract, span, second)] = &links[..] else { return self.value(expr) };
        let values = [self.value(first)?, self.value(second)?];
        let both = self.promote(&values, *span)?;
        let [a, b] = self.deciding_words(both[0], both[1]);
        self.operate(Operator::Subtract, a, b, *span)
    }
}
