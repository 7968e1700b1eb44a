//! What is asked of a fit.

use crate::report::{Intervals, Loss};

#[derive(Clone, Copy, Default)]
pub struct FitOptions {
    /// MAXIT. Each engine and method has its own default.
    pub most_iterations: Option<usize>,
    /// SEARCH=.FALSE.: whether to look no further than the start's own minimum.
    pub stays_local: bool,
    pub loss: Option<Loss>,
    /// The weighted residual at which the loss departs from its square.
    pub scale: Option<f64>,
    pub intervals: Intervals,
    pub noise: NoiseKind,
    /// SIGMAS='FITTED'.
    pub fits_sigmas: bool,
}

/// What is known of the noise's serial correlation.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum NoiseKind {
    /// If the residuals show some, errors that allow for it are given beside the usual ones.
    #[default]
    Tested,
    White,
    /// Those errors replace the usual ones.
    Correlated,
}
