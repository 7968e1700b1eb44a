//! One compiler for whole jobs, DISTRB routines and `$MODEL` sections.
//!
//! Cards become statements (`source`), then trees (`syntax`), which show the job's `dialect`, then one small `ir` with
//! names and addresses resolved (`lower`). The `interpreter` executes a job's; `autodiff` differentiates a `model`'s and
//! runs it over blocks of data. The `jit` compiles what either runs often. Values are kept as the dialect's `word` keeps
//! them (`bits`, `bytes`, `pointer`, `texts`, `element`).

pub mod autodiff;
mod bits;
mod bytes;
pub mod dialect;
mod element;
mod interpreter;
mod ir;
mod jit;
mod lower;
pub mod model;
mod pointer;
pub mod source;
mod syntax;
mod texts;
mod word;

pub use interpreter::{File, Halt, Interpreter, Library, Record};
pub use ir::program::{Program, Signature};
pub use lower::{Surroundings, compile};

/// Which rules the statements are written by.
#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    Job,
    Model,
}
