//! What the fits share: from a model and readings to estimates, errors, diagnostics and a status.

mod conclusion;
mod design;
mod doubt;
mod ending;
mod estimation;
mod exploration;
mod landmarks;
mod minimum;
mod misfit;
mod model;
pub mod simulation;
mod spread;
mod verdict;

pub use conclusion::conclude;
pub use design::Design;
pub use ending::Ending;
pub use estimation::{Estimates, estimate};
pub use model::{Model, Task};
pub use spread::Spread;

pub const TRY_MODERN: &str = "try --method modern";
