//! What the fits share: from a model and readings to estimates, errors, diagnostics and a status.

mod conclusion;
mod design;
mod ending;
mod estimation;
pub mod simulation;
mod spread;
mod verdict;

pub use conclusion::conclude;
pub use design::Design;
pub use ending::Ending;
pub use estimation::{Estimates, Model, Task, estimate};
pub use spread::Spread;

pub const TRY_MODERN: &str = "try --method modern";
