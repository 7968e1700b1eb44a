//! How each word of a function can change with time while its switches are held.

use super::simplify;
use crate::fortran::ir::{Code, Instruction, Op};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Eq, Ord)]
pub enum TimeDependence {
    Fixed,
    /// A straight line in the time.
    Linear,
    /// Of the time alone, and with no feature that can hide between the stages of a step.
    Broad,
    /// Of the time alone, and perhaps a narrow pulse or a steep rise.
    Sharp,
    /// Of a state or a column.
    Free,
}

/// Whether its result is a step function of its operands.
pub fn is_step(op: Op) -> bool {
    use Op::*;
    matches!(op, Less | LessOrEqual | Equal | NotEqual | Signum | Truncate | Round | Floor | Fix)
}

/// Whether it is smooth but for some such function.
pub fn is_pieced(op: Op) -> bool {
    matches!(op, Op::Min | Op::Max | Op::Abs | Op::CopySign | Op::Modulo)
}

impl TimeDependence {
    pub fn of(op: Op, a: Self, b: Self) -> Self {
        use Op::*;
        let both = a.max(b);
        let least = match op {
            _ if both == Self::Fixed || is_step(op) => return Self::Fixed,
            Add | Subtract | Negate | Move | Float => Self::Linear,
            _ if is_pieced(op) => Self::Linear,
            Multiply | Scale if a.min(b) == Self::Fixed => Self::Linear,
            Divide if b == Self::Fixed => Self::Linear,
            Multiply | Scale => Self::Broad,
            Divide if b == Self::Linear => Self::Broad,
            Exp | Expm1 | Sin | Cos | Log | Log10 | Log1p | Sqrt | Power if both == Self::Linear => {
                Self::Broad
            }
            _ => Self::Sharp,
        };
        both.max(least)
    }
}

/// Each word's pace, from those of the inputs in `dependences`. A switch in a loop cannot be held.
pub fn spread(code: &Code, mut dependences: Vec<TimeDependence>) -> Vec<TimeDependence> {
    let is_repeated = simplify::repeated(code);
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (instruction, &is_repeated) in code.instructions.iter().zip(&is_repeated) {
            let Instruction { op, a, b, .. } = *instruction;
            let read = simplify::read(code, instruction).map(|slot| dependences[slot as usize]).max();
            let dependence = match read.unwrap_or(TimeDependence::Fixed) {
                TimeDependence::Fixed => continue,
                _ if is_repeated && (is_step(op) || is_pieced(op)) => TimeDependence::Free,
                _ if op.is_pure() => TimeDependence::of(op, dependences[a as usize], dependences[b as usize]),
                read => read,
            };
            for slot in simplify::written(code, instruction) {
                has_changed |= dependence > dependences[slot as usize];
                dependences[slot as usize] = dependence.max(dependences[slot as usize]);
            }
        }
    }
    dependences
}
