//! What the residuals say of a fit.

pub mod goodness;
pub mod likelihood;
mod outliers;
pub mod residuals;
pub mod serial;
