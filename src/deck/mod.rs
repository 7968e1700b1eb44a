//! What the decks share: telling the engine, groups, cases, unknowns, and where a model meets its table.

pub mod data;
pub mod derived;
pub mod experiments;
pub mod formulation;
pub mod groups;
pub mod heading;
pub mod line;
mod options;
pub mod questions;
pub mod recognise;
pub mod reserved;
pub mod sample;
pub mod selection;
mod sigmas;
pub mod subsample;
pub mod units;
pub mod unknowns;
pub mod values;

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
