//! Card images from a file that may be a tape.

use super::{Choice, Tape};
use crate::card::{Input, Source};
use crate::diagnostic::{Diagnostic, Log, Result};
use std::sync::Arc;

/// The cards of a deck, from a text or from card images on a tape.
pub fn cards(input: Input, choice: &Choice, log: &mut Log) -> Result<Arc<Source>> {
    let Some(tape) = Tape::recognise(&input.name(), &input.bytes) else {
        return Source::decode(&input.name(), input.bytes);
    };
    // With data on another tape, --tape-file may be meant for that one.
    let chosen = tape.chosen(choice, log);
    let file = if tape.text(chosen).is_some() { chosen } else { 0 };
    tape.file(file)?;
    let binary = || {
        Diagnostic::error(
            format!("{} is a tape of numbers, not a deck", tape.name),
            "give it with --data; `deckfit tape list` shows what it holds",
        )
    };
    Ok(Source::new(&tape.name, tape.text(file).ok_or_else(binary)?.0))
}
