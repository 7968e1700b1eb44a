//! Least squares, integrators, linear algebra and statistics. Knows no cards.

pub mod expm;
pub mod exponential;
pub mod guarded;
pub mod least_squares;
pub mod ode;
pub mod residuals;
pub mod root;
pub mod search;
pub mod special;
pub mod spectrum;
pub mod stair;
pub mod statistics;
pub mod triangle;
pub mod vector;
