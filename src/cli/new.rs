//! `deckfit new`.

use super::{Exit, files};
use crate::report::Engine;
use std::path::Path;

const CHOICES: &str = "\
What do you want to do? Each command writes a deck that runs as it is, with comments on what to change.

  Fit a formula                                      deckfit new barieau > my.deck
  Fit a differential equation                        deckfit new chloe > my.deck
  Find a sensor's time constant from a decay         deckfit new exp > my.deck
  Estimate a system's state from noisy measurements  deckfit new mafia > my.deck
  Simulate a linear system                           deckfit new matexp > my.deck
  Write a FORTRAN job                                deckfit new fortran > my.deck

Examples:
  Run the new deck                deckfit run my.deck --plot my.png
  Run an old deck, unchanged      deckfit run old.deck
  Fit a formula with no deck      deckfit fit 'y = a*exp(-x/tau)' readings.csv
";

/// Print a commented starter deck that runs as it is; by itself, list them by task
#[derive(clap::Args)]
#[command(after_help = CHOICES)]
pub struct Arguments {
    #[arg(ignore_case = true)]
    engine: Option<Engine>,
    /// For matexp: the original's cards, in place of a $MATEXP group
    #[arg(long, requires = "engine")]
    cards: bool,
}

pub fn execute(arguments: Arguments) -> anyhow::Result<Exit> {
    let Some(engine) = arguments.engine else {
        files::write(Path::new("-"), CHOICES)?;
        return Ok(Exit::Success);
    };
    let deck = match engine {
        Engine::Barieau => include_str!("../../decks/starters/barieau.deck"),
        Engine::Chloe => include_str!("../../decks/starters/chloe.deck"),
        Engine::Exp => include_str!("../../decks/starters/exp.deck"),
        Engine::Mafia => include_str!("../../decks/starters/mafia.deck"),
        Engine::Matexp if arguments.cards => include_str!("../../decks/starters/matexp-cards.deck"),
        Engine::Matexp => include_str!("../../decks/starters/matexp.deck"),
        Engine::Fortran => include_str!("../../decks/starters/fortran.deck"),
    };
    files::write(Path::new("-"), deck)?;
    Ok(Exit::Success)
}
