//! Least squares, integrators, linear algebra and statistics. Knows no cards.

pub mod expm;
pub mod least_squares;
pub mod ode;
pub mod residuals;
pub mod root;
pub mod special;
pub mod statistics;
pub mod triangle;
pub mod vector;
