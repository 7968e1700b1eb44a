//! Runs the card decks of five estimation programs of the 1960s and 70s.
//!
//! ```
//! let deck = deckfit::Deck::from_bytes("decay.deck", " $NOISY SEED=7 $END");
//! let results = deck.run()?;
//! assert!(results.succeeded() && results.listing().contains("TIME CONSTANT"));
//! # Ok::<(), deckfit::Error>(())
//! ```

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

#[doc(hidden)]
pub use cli::command_line;

use card::Input;
use process::isolation;
use std::fmt;
use std::path::Path;

/// A deck, and the data that it is to be run on.
#[derive(Clone, Debug)]
pub struct Deck {
    cards: Input,
    data: Option<Input>,
}

impl Deck {
    /// Reads a deck from a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self { cards: Input::read(path.as_ref()).map_err(|error| Error(vec![error]))?, data: None })
    }

    /// A deck held in memory. Messages call it `name`.
    pub fn from_bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        Self { cards: Input::held(name, bytes.into()), data: None }
    }

    /// Gives the deck a table, a RAD file or a tape, as `--data` does.
    pub fn with_data(self, name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        Self { data: Some(Input::held(name, bytes.into())), ..self }
    }

    /// Runs every case by the deck's own method. An error means that the input is wrong.
    pub fn run(self) -> Result<Results, Error> {
        let ran = isolation::on_own_stack(|| engine::run(self.cards, self.data, &deck::Options::default()));
        ran.map_err(|fault| vec![fault]).flatten().map(Results).map_err(Error)
    }
}

/// What a run gave.
#[derive(Debug)]
pub struct Results(report::Outcome);

impl Results {
    /// Whether every case has the status `ok`.
    pub fn succeeded(&self) -> bool {
        self.0.succeeded()
    }

    /// The line-printer listing, with its carriage control applied.
    pub fn listing(&self) -> String {
        self.0.printout.printed()
    }

    /// The estimates, statuses and warnings, as `--json` writes them.
    pub fn json(&self) -> String {
        self.0.json()
    }
}

/// Everything found wrong with a deck or its data, each with its place, cause and remedy.
#[derive(Debug)]
pub struct Error(Vec<diagnostic::Diagnostic>);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|message| writeln!(f, "{}", message.render()))
    }
}

impl std::error::Error for Error {}
