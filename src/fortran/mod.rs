//! One compiler for whole jobs, DISTRB routines and `$MODEL` sections.
//!
//! A deck's source is found (`extent`) and completed (`include`). Cards become statements (`source`,
//! `squeeze`), then trees (`syntax`), which show the job's `dialect` (`evidence`), then one small IR with names
//! and addresses resolved (`lower`, `ir`). A job's IR is executed by `machine`; a model's is differentiated
//! and run over blocks of data by `model`. What either runs often is compiled by `native`. Both the compiler and the machine keep values as the dialect's
//! `word` does (`bits`, `bytes`, `pointer`, `texts`, `element`).

mod bits;
mod bytes;
pub mod dialect;
mod element;
mod evidence;
pub mod extent;
pub mod include;
mod ir;
mod lower;
mod machine;
pub mod model;
mod native;
mod pointer;
mod program;
mod source;
mod squeeze;
mod syntax;
mod system;
mod texts;
mod word;

pub use lower::{Surroundings, compile};
pub use machine::{File, Halt, Library, Machine, Record};
pub use program::{Program, Signature};

/// Which rules the statements are written by.
#[derive(Clone, Copy, PartialEq)]
enum Language {
    Job,
    Model,
}
