//! What the residuals say of a fit.

pub mod goodness;
mod outliers;
pub mod residuals;
