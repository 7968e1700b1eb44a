//! How each word of a function can change with time while its switches are held.

use super::simplify;
use crate::fortran::ir::{Code, Instruction, Op};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Eq, Ord)]
pub enum Pace {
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

impl Pace {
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

/// Each word's pace, from those of the inputs in `paces`. A switch in a loop cannot be held.
pub fn spread(code: &Code, mut paces: Vec<Pace>) -> Vec<Pace> {
    let is_repeated = simplify::repeated(code);
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (instruction, &is_repeated) in code.instructions.iter().zip(&is_repeated) {
            let Instruction { op, a, b, .. } = *instruction;
            let read = simplify::read(code, instruction).map(|slot| paces[slot as usize]).max();
            let pace = match read.unwrap_or(Pace::Fixed) {
                Pace::Fixed => continue,
                _ if is_repeated && (is_step(op) || is_pieced(op)) => Pace::Free,
                _ if op.is_pure() => Pace::of(op, paces[a as usize], paces[b as usize]),
                read => read,
            };
            for slot in simplify::written(code, instruction) {
                has_changed |= pace > paces[slot as usize];
                paces[slot as usize] = pace.max(paces[slot as usize]);
            }
        }
    }
    paces
}
