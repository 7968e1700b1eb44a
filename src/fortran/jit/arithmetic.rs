//! The pure operations that the processor has, in Cranelift's instructions. Each gives the bits of `Op::apply`.

use crate::fortran::ir::Op;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::FunctionBuilder;

/// The truth of a comparison, in one byte.
pub fn compare(builder: &mut FunctionBuilder, op: Op, a: Value, b: Value) -> Option<Value> {
    Some(match op {
        Op::Less => builder.ins().fcmp(FloatCC::LessThan, a, b),
        Op::LessOrEqual => builder.ins().fcmp(FloatCC::LessThanOrEqual, a, b),
        Op::Equal => builder.ins().fcmp(FloatCC::Equal, a, b),
        Op::NotEqual => builder.ins().fcmp(FloatCC::NotEqual, a, b),
        Op::ILess => builder.ins().icmp(IntCC::SignedLessThan, a, b),
        Op::ILessOrEqual => builder.ins().icmp(IntCC::SignedLessThanOrEqual, a, b),
        Op::IEqual => builder.ins().icmp(IntCC::Equal, a, b),
        Op::INotEqual => builder.ins().icmp(IntCC::NotEqual, a, b),
        _ => return None,
    })
}

/// `a`, if it is NaN or has this relation to `b`; or else `b`.
fn first_if(builder: &mut FunctionBuilder, relation: FloatCC, a: Value, b: Value) -> Value {
    let holds = builder.ins().fcmp(relation, a, b);
    let is_nan = builder.ins().fcmp(FloatCC::Unordered, a, a);
    let is_first = builder.ins().bor(holds, is_nan);
    builder.ins().select(is_first, a, b)
}

fn scale(builder: &mut FunctionBuilder, a: Value, b: Value) -> Value {
    let zero = builder.ins().f64const(0.0);
    let [first, second] = [a, b].map(|factor| builder.ins().fcmp(FloatCC::Equal, factor, zero));
    let is_zero = builder.ins().bor(first, second);
    let product = builder.ins().fmul(a, b);
    builder.ins().select(is_zero, zero, product)
}

/// Nothing for one that needs a call. An integer divisor is known to be neither 0 nor -1.
pub fn calculate(builder: &mut FunctionBuilder, op: Op, a: Value, b: Value) -> Option<Value> {
    Some(match op {
        Op::Add => builder.ins().fadd(a, b),
        Op::Subtract => builder.ins().fsub(a, b),
        Op::Multiply => builder.ins().fmul(a, b),
        Op::Divide => builder.ins().fdiv(a, b),
        Op::Negate => builder.ins().fneg(a),
        Op::Abs => builder.ins().fabs(a),
        Op::Sqrt => builder.ins().sqrt(a),
        Op::Scale => scale(builder, a, b),
        Op::Min => first_if(builder, FloatCC::LessThanOrEqual, a, b),
        Op::Max => first_if(builder, FloatCC::GreaterThanOrEqual, a, b),
        Op::Float => builder.ins().fcvt_from_sint(F64, a),
        Op::Fix => builder.ins().fcvt_to_sint_sat(I64, a),
        Op::IAdd | Op::WordAdd => builder.ins().iadd(a, b),
        Op::ISubtract | Op::WordSubtract => builder.ins().isub(a, b),
        Op::IMultiply | Op::WordMultiply => builder.ins().imul(a, b),
        Op::IDivide => builder.ins().sdiv(a, b),
        Op::IModulo => builder.ins().srem(a, b),
        Op::IMin => builder.ins().smin(a, b),
        Op::IMax => builder.ins().smax(a, b),
        Op::And => builder.ins().band(a, b),
        Op::Or => builder.ins().bor(a, b),
        Op::Xor => builder.ins().bxor(a, b),
        _ => return None,
    })
}

/// Whether its result cannot be finite unless its first operand is, and unless its second is.
pub fn passes_on(op: Op) -> [bool; 2] {
    match op {
        Op::Add | Op::Subtract | Op::Multiply => [true; 2],
        Op::Divide | Op::Negate | Op::Abs | Op::Sqrt => [true, false],
        _ => [false; 2],
    }
}

/// Any other, for native code to call.
pub extern "C" fn apply(op: Op, a: f64, b: f64) -> f64 {
    op.apply(a, b)
}
