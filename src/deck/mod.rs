//! What the decks share: telling the engine, groups, cases, unknowns, and where a model meets its table.

pub mod binding;
mod options;
pub mod select;
pub mod syntax;
pub mod units;

pub use options::{Fortran, Options, Units};

use crate::table::Data;
use std::path::PathBuf;

/// What a deck is read against, beside its own cards.
pub struct Setting<'a> {
    pub options: &'a Options,
    /// The deck's folder.
    pub folder: PathBuf,
    /// What `--data` gives.
    pub data: Option<Data>,
}
