//! A `$MODEL`'s differential equations, integrated with all their sensitivities across switches, jumps and delays.
//!
//! `dynamics` compiles what is needed, each part as `equations`. The `driver` integrates them from stop to stop;
//! `event_location` and `event_handling` take it across each discontinuity, and `delays` supplies the earlier values.

mod delays;
mod driver;
mod dynamics;
mod equations;
mod event_handling;
mod event_location;
mod forcing;
mod initial;
mod pulse_scan;
mod rates;
#[cfg(test)]
mod tests;
mod variables;
mod zeno;

pub use driver::{Integration, Route};
pub use dynamics::Dynamics;
pub use equations::{Equations, Evaluator};
pub use forcing::{Dose, Excitation, Forcing};
pub use initial::Initials;
pub use variables::{FittedWord, Labelled, Variables};
