//! The IR: three-address instructions over one array of 64-bit words.
//!
//! A word is a real, or the bits of an integer. Truth is the integer 1. Complex arithmetic has been
//! lowered to real, and every name is an address.

pub mod program;

use super::pointer::{MOST_LENGTH, Pointer};
use super::source::prescanner::{Span, Text};
use crate::diagnostic::Place;
use crate::numeric::special;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

pub type Slot = u32;

pub fn word(integer: i64) -> f64 {
    f64::from_bits(integer as u64)
}

pub fn integer(word: f64) -> i64 {
    word.to_bits() as i64
}

/// Whether a word holds an integer, text or bits, and not a real.
pub fn is_whole(word: f64) -> bool {
    (-(1 << 59)..(1 << 60) + (1 << 32)).contains(&integer(word))
}

/// Whether the first word of a double holds text, so that the second counts too.
pub fn is_text(word: f64) -> bool {
    integer(word) != 0 && (is_whole(word) || word.to_bits() & 0xFFFF == 0x2020)
}

/// The order matters: those that give a real come first, then those that give an integer, then the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd)]
#[repr(u8)]
#[rustfmt::skip]
pub enum Op {
    Add, Subtract, Multiply, Divide, Negate,
    /// A product that is zero if either factor is, even if the other is infinite.
    Scale,
    Power, WholePower, Abs, CopySign, Signum, Min, Max, Modulo, Truncate, Round, Floor, Hypot,
    Sqrt, Exp, Log, Log10, Sin, Cos, Tan, Asin, Acos, Atan, Atan2, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh,
    Erf, Erfc, Gamma, LogGamma, Digamma, Trigamma, Expm1, Log1p, LambertW,
    /// `b` is the order: of the derivative of ERFCX, or of the Bessel function.
    Erfcx, BesJ, BesI,
    /// The parts of Faddeeva's function of a + ib.
    FaddeevaRe, FaddeevaIm,
    /// `a`, or `b` if that is NaN: the level at which a switch is held, or else its own.
    Held,
    Float,

    Fix, Less, LessOrEqual, Equal, NotEqual,
    IAdd, ISubtract, IMultiply, IDivide, IModulo, IPower, IMin, IMax, ILess, ILessOrEqual, IEqual, INotEqual,
    And, Or, Xor,
    /// A job's own arithmetic, whose result must fit its machine's word.
    WordAdd, WordSubtract, WordMultiply, WordPower,
    /// A pointer moved by `b` bytes, or given the length `b`; and its length.
    Displace, Lengthen, Length,
    IsText,
    Move,

    /// Between `to` and the word at `a` plus the index in `b`.
    Load, Store,
    /// The same, where `a` holds the address.
    LoadVia, StoreVia,
    /// `to` is a label, and after linking an instruction's index. `a` is true if it is above zero.
    Label, Jump, JumpIf, JumpUnless,
    /// The program's action number `to`.
    Action,
}

impl Op {
    pub fn gives_real(self) -> bool {
        self <= Self::Float
    }

    /// Whether it only sets `to` from `a` and `b`.
    pub fn is_pure(self) -> bool {
        self <= Self::Move
    }

    pub fn is_jump(self) -> bool {
        matches!(self, Self::Jump | Self::JumpIf | Self::JumpUnless)
    }

    pub fn is_of_words(self) -> bool {
        matches!(self, Self::WordAdd | Self::WordSubtract | Self::WordMultiply | Self::WordPower)
    }

    /// Whether these operands stop the program.
    pub fn traps(self, b: f64) -> bool {
        matches!(self, Self::IDivide | Self::IModulo) && integer(b) == 0
    }

    /// The result of a pure operation. One of a single operand ignores `b`.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let i = integer(a);
        let j = integer(b);
        let truth = |truth: bool| word(truth.into());
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Negate => -a,
            Self::Scale => {
                if (a == 0.0) | (b == 0.0) {
                    0.0
                } else {
                    a * b
                }
            }
            Self::Power => a.powf(b),
            Self::WholePower => i32::try_from(j).map_or_else(|_| a.powf(j as f64), |n| a.powi(n)),
            Self::Abs => a.abs(),
            Self::CopySign => {
                if b < 0.0 {
                    -a.abs()
                } else {
                    a.abs()
                }
            }
            Self::Signum => {
                if a == 0.0 {
                    0.0
                } else {
                    a.signum()
                }
            }
            Self::Min => {
                if a <= b || a.is_nan() {
                    a
                } else {
                    b
                }
            }
            Self::Max => {
                if a >= b || a.is_nan() {
                    a
                } else {
                    b
                }
            }
            Self::Modulo => a % b,
            Self::Truncate => a.trunc(),
            Self::Round => a.round(),
            Self::Floor => a.floor(),
            Self::Hypot => a.hypot(b),
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Atan2 => a.atan2(b),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Asinh => libm::asinh(a),
            Self::Acosh => libm::acosh(a),
            Self::Atanh => libm::atanh(a),
            Self::Erf => libm::erf(a),
            Self::Erfc => libm::erfc(a),
            Self::Gamma => libm::tgamma(a),
            Self::LogGamma => libm::lgamma(a),
            Self::Expm1 => a.exp_m1(),
            Self::Log1p => a.ln_1p(),
            Self::LambertW => special::lambert(a),
            Self::Erfcx => special::erfcx(a, b as i32),
            Self::BesJ => libm::jn(b as i32, a),
            Self::BesI => special::bessel_i(a, b as i32),
            Self::FaddeevaRe => special::faddeeva(a, b).re,
            Self::FaddeevaIm => special::faddeeva(a, b).im,
            Self::Digamma => special::digamma(a),
            Self::Trigamma => special::trigamma(a),
            Self::Held => {
                if a.is_nan() {
                    b
                } else {
                    a
                }
            }
            Self::Float => i as f64,
            Self::Fix => word(a as i64),
            Self::Less => truth(a < b),
            Self::LessOrEqual => truth(a <= b),
            Self::Equal => truth(a == b),
            Self::NotEqual => truth(a != b),
            Self::IAdd | Self::WordAdd => word(i.wrapping_add(j)),
            Self::ISubtract | Self::WordSubtract => word(i.wrapping_sub(j)),
            Self::IMultiply | Self::WordMultiply => word(i.wrapping_mul(j)),
            Self::IDivide => word(i.checked_div(j).unwrap_or(0)),
            Self::IModulo => word(i.checked_rem(j).unwrap_or(0)),
            Self::IPower | Self::WordPower if j < 0 && i.unsigned_abs() != 1 => word(0),
            Self::IPower | Self::WordPower => {
                word(i.wrapping_pow(u32::try_from(j).unwrap_or(64 + (j & 1) as u32)))
            }
            Self::IMin => word(i.min(j)),
            Self::IMax => word(i.max(j)),
            Self::ILess => truth(i < j),
            Self::ILessOrEqual => truth(i <= j),
            Self::IEqual => truth(i == j),
            Self::INotEqual => truth(i != j),
            Self::And => word(i & j),
            Self::Or => word(i | j),
            Self::Xor => word(i ^ j),
            Self::Displace => Pointer::of(a).moved(j).word(),
            Self::Lengthen => {
                Pointer { length: j.clamp(0, MOST_LENGTH as i64) as usize, ..Pointer::of(a) }.word()
            }
            Self::Length => word(Pointer::of(a).length as i64),
            Self::IsText => truth(is_text(a)),
            _ => a,
        }
    }

    /// The operation on these values, as a message shows it.
    pub fn describe(self, a: f64, b: f64) -> String {
        let [x, y] = [a, b].map(crate::diagnostic::brief);
        match self {
            Self::Add => format!("{x} + {y}"),
            Self::Subtract => format!("{x} - {y}"),
            Self::Multiply | Self::Scale => format!("{x} * {y}"),
            Self::Divide => format!("{x} / {y}"),
            Self::Power => format!("({x})**{y}"),
            Self::WholePower => format!("({x})**{}", integer(b)),
            Self::Modulo => format!("MOD({x}, {y})"),
            _ => format!("{}({x})", format!("{self:?}").to_uppercase()),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub op: Op,
    pub to: Slot,
    pub a: Slot,
    pub b: Slot,
    /// Its index among the sites.
    pub site: u32,
}

/// Where in the source something was written.
#[derive(Clone)]
pub struct Site {
    pub text: Arc<Text>,
    pub span: Span,
}

impl Site {
    pub fn place(&self) -> Place {
        self.text.place(self.span)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Constant(f64),
    Slot(Slot),
}

impl Operand {
    pub const ZERO: Self = Self::Constant(0.0);
    pub const ONE: Self = Self::Constant(1.0);

    pub fn whole(n: i64) -> Self {
        Self::Constant(word(n))
    }

    pub fn constant(self) -> Option<f64> {
        if let Self::Constant(value) = self { Some(value) } else { None }
    }

    fn is(self, value: f64) -> bool {
        self.constant().is_some_and(|constant| constant.to_bits() == value.to_bits())
    }
}

/// The operand that `a op b` comes to without an instruction, if there is one.
pub fn simplify(op: Op, a: Operand, b: Operand) -> Option<Operand> {
    if let (Some(a), Some(b)) = (a.constant(), b.constant()) {
        // What is invalid is left for run time, which says where it happened.
        let result = op.apply(a, b);
        return (!op.traps(b) && (result.is_finite() || !op.gives_real()))
            .then_some(Operand::Constant(result));
    }
    match op {
        Op::Scale if a.constant() == Some(0.0) || b.constant() == Some(0.0) => Some(Operand::ZERO),
        Op::Scale | Op::Multiply if a.is(1.0) => Some(b),
        Op::Scale | Op::Multiply | Op::Divide if b.is(1.0) => Some(a),
        Op::Add | Op::IAdd if a.is(0.0) => Some(b),
        Op::Add | Op::Subtract | Op::IAdd | Op::ISubtract | Op::Displace if b.is(0.0) => Some(a),
        Op::IMultiply | Op::IDivide | Op::WholePower if b.is(word(1)) => Some(a),
        Op::IMultiply if a.is(word(1)) => Some(b),
        _ => None,
    }
}

/// Instructions, and the words as they are at the start.
#[derive(Clone, Default)]
pub struct Code {
    pub instructions: Vec<Instruction>,
    pub words: Vec<f64>,
    /// The program's variables, arrays and blocks, in order. Other words are the compiler's own.
    pub regions: Vec<Range<Slot>>,
    pub labels: u32,
    /// The site of the instructions now being added.
    pub site: u32,
    constants: HashMap<u64, Slot>,
}

impl Code {
    pub fn temporary(&mut self) -> Slot {
        self.words.push(0.0);
        self.words.len() as Slot - 1
    }

    pub fn storage(&mut self, length: usize) -> Slot {
        let start = self.words.len();
        self.words.resize(start + length, 0.0);
        self.regions.push(start as Slot..self.words.len() as Slot);
        start as Slot
    }

    /// The variable, array or block that holds a word, unless the word is the compiler's own.
    pub fn variable(&self, slot: Slot) -> Option<Range<Slot>> {
        let found = self.regions.get(self.regions.partition_point(|region| region.end <= slot));
        found.filter(|region| region.contains(&slot)).cloned()
    }

    pub fn region(&self, slot: Slot) -> Range<Slot> {
        self.variable(slot).unwrap_or(slot..slot + 1)
    }

    /// The word that a subscript names, if it is within the array.
    pub fn element(&self, base: Slot, index: f64) -> Option<Slot> {
        let slot = Slot::try_from(integer(index).checked_add(base.into())?).ok()?;
        self.region(base).contains(&slot).then_some(slot)
    }

    pub fn slot(&mut self, operand: Operand) -> Slot {
        match operand {
            Operand::Slot(slot) => slot,
            Operand::Constant(value) => *self.constants.entry(value.to_bits()).or_insert_with(|| {
                self.words.push(value);
                self.words.len() as Slot - 1
            }),
        }
    }

    pub fn push(&mut self, op: Op, to: Slot, a: Operand, b: Operand) {
        let a = self.slot(a);
        let b = self.slot(b);
        self.instructions.push(Instruction { op, to, a, b, site: self.site });
    }

    pub fn binary(&mut self, op: Op, a: Operand, b: Operand) -> Operand {
        simplify(op, a, b).unwrap_or_else(|| {
            let to = self.temporary();
            self.push(op, to, a, b);
            Operand::Slot(to)
        })
    }

    pub fn unary(&mut self, op: Op, a: Operand) -> Operand {
        self.binary(op, a, Operand::ZERO)
    }

    pub fn copy(&mut self, to: Slot, from: Operand) {
        self.push(Op::Move, to, from, Operand::ZERO);
    }

    /// The operand's present value, safe from later assignments.
    pub fn snapshot(&mut self, operand: Operand) -> Operand {
        self.unary(Op::Move, operand)
    }

    pub fn new_label(&mut self) -> u32 {
        self.labels += 1;
        self.labels - 1
    }

    pub fn set_label(&mut self, label: u32) {
        self.push(Op::Label, label, Operand::ZERO, Operand::ZERO);
    }

    pub fn jump(&mut self, label: u32) {
        self.push(Op::Jump, label, Operand::ZERO, Operand::ZERO);
    }

    pub fn jump_if(&mut self, condition: Operand, wanted: bool, label: u32) {
        self.push(if wanted { Op::JumpIf } else { Op::JumpUnless }, label, condition, Operand::ZERO);
    }

    /// Removes the labels and aims the jumps at instructions. Gives each label's instruction.
    pub fn link(&mut self) -> Vec<u32> {
        let mut targets = vec![0; self.labels as usize];
        let mut kept = 0;
        self.instructions.retain(|instruction| {
            match instruction.op {
                Op::Label => targets[instruction.to as usize] = kept,
                _ => kept += 1,
            }
            instruction.op != Op::Label
        });
        for jump in self.instructions.iter_mut().filter(|instruction| instruction.op.is_jump()) {
            jump.to = targets[jump.to as usize];
        }
        targets
    }
}
