//! What an expression is lowered to: a typed value, or a reference that can be assigned.

use crate::fortran::ir::{Operand, Slot};
use crate::fortran::pointer::{PER_WORD, Pointer};
use crate::fortran::syntax::Type;

#[derive(Clone, Copy)]
pub enum Base {
    Static(Slot),
    /// A byte that does not start its word.
    Byte(usize),
    /// The word that holds a dummy's address.
    Pointer(Slot),
}

impl Base {
    pub fn at_byte(byte: usize) -> Self {
        if byte.is_multiple_of(PER_WORD) { Self::Static((byte / PER_WORD) as Slot) } else { Self::Byte(byte) }
    }

    pub fn pointer(self) -> Operand {
        match self {
            Self::Static(slot) => Operand::whole(slot.into()),
            Self::Byte(byte) => Operand::Constant(Pointer { byte, length: 0 }.word()),
            Self::Pointer(slot) => Operand::Slot(slot),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Address {
    pub base: Base,
    /// In words, or in bytes for a type that is addressed by them.
    pub index: Operand,
}

impl Address {
    pub fn new(base: Base) -> Self {
        Self { base, index: Operand::ZERO }
    }
}

/// Something that can be assigned.
#[derive(Clone, Copy)]
pub struct Reference {
    pub address: Address,
    pub ty: Type,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Read,
    Write,
    /// As an argument, which the routine may set.
    Pass,
}

#[derive(Clone, Copy)]
pub enum Provenance {
    Calculated,
    Stored(Reference),
    /// Text or bits as they were written, by their number. They take any type without conversion.
    Constant(usize),
    /// The result of a mask or a shift, which does too.
    Mask,
    /// A double with text in both its words.
    Pair,
}

/// A CHARACTER value is a pointer.
#[derive(Clone, Copy)]
pub struct Value {
    pub ty: Type,
    pub re: Operand,
    pub im: Operand,
    pub origin: Provenance,
}

impl Value {
    pub fn new(ty: Type, re: Operand) -> Self {
        Self { ty, re, im: Operand::ZERO, origin: Provenance::Calculated }
    }

    pub fn whole(re: Operand) -> Self {
        Self::new(Type::Integer, re)
    }

    pub fn is_typeless(self) -> bool {
        matches!(self.origin, Provenance::Constant(_) | Provenance::Mask)
    }

    pub fn complex(re: Operand, im: Operand) -> Self {
        Self { im, ..Self::new(Type::Complex, re) }
    }
}
