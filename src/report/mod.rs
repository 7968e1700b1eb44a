//! The result of a run, and the listing, JSON, CSV and pictures that are views of it.

mod axis;
pub mod csv;
mod figure;
pub mod html;
pub mod listing;
pub mod plot;
pub mod printer_plot;
mod result;
pub mod tape;
mod trajectory;

pub use figure::figure;
pub use result::*;
pub use trajectory::{Sensitivity, Trajectory};
