//! `deckfit new`.

use super::{Exit, files};
use crate::report::Engine;
use std::path::Path;

/// Print a commented starter deck that runs as it is
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  deckfit new barieau > fit.deck && deckfit run fit.deck")]
pub struct Arguments {
    #[arg(ignore_case = true)]
    engine: Engine,
    /// For matexp: the original's cards, in place of a $MATEXP group
    #[arg(long)]
    cards: bool,
}

pub fn execute(arguments: Arguments) -> anyhow::Result<Exit> {
    let deck = match arguments.engine {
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
