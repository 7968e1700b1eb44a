//! The result of a run, and the listing, JSON, CSV and pictures that are views of it.

pub mod csv;
pub mod listing;
mod printer_plot;
mod result;

pub use result::*;
