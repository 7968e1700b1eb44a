//! All that a Rust program can use. These types are its own, so that those behind them can change.

mod deck;
mod formula;
mod results;

pub use deck::{Deck, Machine, Method};
pub use formula::Formula;
pub use results::{Case, Error, Estimate, Results, Status};
