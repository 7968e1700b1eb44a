//! What a fit is given: plain readings, unknowns and options.

pub mod options;
pub mod sample;
pub mod subsample;
pub mod unknowns;
