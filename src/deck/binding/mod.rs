//! Where a model meets its table and its groups.

pub mod derived;
pub mod formulation;
pub mod questions;
pub mod reserved;
pub mod unknowns;
