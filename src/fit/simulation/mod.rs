//! A `$MODEL`'s differential equations, integrated with all their sensitivities across switches, jumps and delays.
//!
//! `dynamics` compiles what is needed, each part as `equations`. `course` integrates them from stop to stop; `levels`
//! and `instant` take it across each discontinuity, and `lags` supplies the earlier values.

mod course;
mod drive;
mod dynamics;
mod equations;
mod initial;
mod instant;
mod lags;
mod levels;
mod rates;
mod recurrence;
mod roles;
mod survey;
#[cfg(test)]
mod tests;

pub use course::{Course, Route};
pub use drive::{Dose, Drive, Forcing};
pub use dynamics::Dynamics;
pub use equations::{Equations, Evaluator};
pub use initial::Initials;
pub use roles::{Labelled, Parameter, Roles};
