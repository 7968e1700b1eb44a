//! Least squares, integrators, linear algebra and statistics. Knows no cards.

pub mod expm;
pub mod exponential;
pub mod guarded;
pub mod least_squares;
pub mod multistart;
pub mod noise;
pub mod ode;
pub mod qr;
pub mod residuals;
pub mod root;
pub mod special;
pub mod spectrum;
pub mod statistics;
pub mod step_function;
pub mod vector;
