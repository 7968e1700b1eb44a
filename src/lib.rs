//! Runs the card decks of five estimation programs of the 1960s and 70s, and fits formulas to readings.
//!
//! A [`Formula`] is fitted to slices, and needs no guesses:
//!
//! ```
//! use deckfit::{Formula, Status};
//!
//! let fit = Formula::new("y = a + b*x").column("x", &[0., 1., 2., 3.]).column("y", &[1., 3., 4., 8.]).fit()?;
//! let slope = fit.estimate("b").unwrap();
//! assert!(fit.status == Status::Ok && fit.warnings.is_empty());
//! assert!((slope.value - 2.2).abs() < 1e-12 && (fit.covariance[1][1] - 0.18).abs() < 1e-12);
//! # Ok::<(), deckfit::Error>(())
//! ```
//!
//! A [`Deck`] is run as `deckfit run` runs it:
//!
//! ```
//! use deckfit::{Deck, Method};
//! use std::time::Duration;
//!
//! let deck = Deck::from_bytes("decay.deck", " $NOISY SEED=7 $END");
//! let results = deck.with_method(Method::Modern).with_time_limit(Duration::from_secs(60)).run()?;
//! assert!(results.succeeded() && results.listing().contains("TIME CONSTANT"));
//! assert_eq!(results.cases()[0].estimates.len(), 5);
//! # Ok::<(), deckfit::Error>(())
//! ```

mod api;
mod card;
mod cli;
mod deck;
mod diagnostic;
mod engine;
mod fit;
mod fortran;
mod numeric;
mod process;
mod report;
mod scan;
mod simulate;
mod table;
mod tape;

pub use api::{Case, Deck, Error, Estimate, Formula, Machine, Method, Results, Status};
#[doc(hidden)]
pub use cli::command_line;
