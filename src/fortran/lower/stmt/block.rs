//! The loops and block IFs that are open at a statement.

use crate::fortran::ir::{Site, Slot};
use crate::fortran::lower::expr::value::{Reference, Value};

/// A DO loop's variable, its step, and the word that counts the passes left.
pub struct Counter {
    pub variable: Reference,
    pub step: Value,
    pub left: Slot,
    /// All its passes, if their number is a constant.
    pub passes: Option<i64>,
}

pub struct Loop {
    /// The number of its last statement, unless END DO closes it.
    pub last: Option<u32>,
    pub counter: Option<Counter>,
    pub top: u32,
    pub next: u32,
    pub past: u32,
}

pub enum BlockKind {
    Loop(Loop),
    /// The label of the next branch, until ELSE is reached, and that of the end.
    If(Option<u32>, u32),
}

pub struct Block {
    pub kind: BlockKind,
    pub site: Site,
}

impl Block {
    pub fn is_loop(&self) -> bool {
        matches!(self.kind, BlockKind::Loop(_))
    }
}
