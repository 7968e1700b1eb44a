//! The result of a run, and the listing, JSON, CSV and pictures that are views of it.

pub mod csv;
mod figure;
mod fit;
pub mod html;
pub mod listing;
pub mod markup;
pub mod plot;
pub mod printer_plot;
mod result;
pub mod rounding;
mod series;
pub mod tape;
mod trajectory;

pub use figure::figure;
pub use fit::*;
pub use result::*;
pub use series::{CurvePoint, Estimate, Label, Series};
pub use trajectory::{Sensitivity, Trajectory};
