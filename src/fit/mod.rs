//! From a model and plain readings to estimates, errors, diagnostics and a status. Knows no decks.

pub mod data;
pub mod diagnostics;
mod driver;
mod inference;
mod model;
mod objective;
mod search;

pub use driver::{Estimation, Found, Task, estimate};
pub use inference::conclusion::conclude;
pub use inference::covariance::{CovarianceFactor, View};
pub use inference::ending::Ending;
pub use inference::inputs::CovarianceInputs;
pub use inference::noise::{CORRELATION_REMEDY, NoiseModel, Reason};
pub use model::{Break, Evaluation, Model, Multipliers, RowSink, Wanted, Workload, overflow};
pub use objective::Objective;

pub const TRY_MODERN: &str = "try --method modern";
