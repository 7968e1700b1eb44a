//! What the fits share: from a model and readings to estimates, errors, diagnostics and a status.

mod answers;
mod breaks;
mod conclusion;
mod data_scales;
mod design;
mod doubt;
mod ending;
mod estimation;
mod experiments;
mod exploration;
mod fitted;
pub mod goodness;
mod intervals;
mod minimum;
mod misfit;
mod model;
pub mod renewal;
mod spread;
mod verdict;
mod windows;

pub use answers::{Answers, Calculated, View, add_series};
pub use conclusion::conclude;
pub use design::CovarianceInputs;
pub use ending::Ending;
pub use estimation::Estimates;
pub use fitted::add_fitted;
pub use intervals::Refitting;
pub use model::{Break, March, Model, Refit, Task};
pub use spread::CovarianceFactor;

use crate::diagnostic::Result;
use crate::report::Case;

pub const TRY_MODERN: &str = "try --method modern";

/// Fills in the case's fit and status. An error means that there are no estimates at all.
pub fn estimate(model: &mut impl Model, task: Task, case: &mut Case) -> Result<Estimates> {
    if !task.sample.experiments.is_empty() {
        return experiments::estimate(model, task, case);
    }
    let estimation::Solution { x, spread, calculated } = estimation::solve(model, task, case)?;
    Ok(Estimates { views: vec![View { x, spread, part: None }], calculated })
}
