//! Card images from a file that may be a tape.

use super::{Cards, Choice, Tape};
use crate::card::{Input, Source, encoding};
use crate::diagnostic::{Diagnostic, Log, Result};
use std::sync::Arc;

/// The cards of a deck, from a text or from card images on a tape.
pub fn cards(input: &Input, choice: &Choice, log: &mut Log) -> Result<Arc<Source>> {
    let name = input.name();
    let bytes = input.bytes()?;
    encoding::refuse_foreign(&name, &bytes)?;
    let Some(tape) = Tape::recognise(&name, &bytes) else { return Source::decode(&name, bytes) };
    // With data on another tape, the command line may be meant for that one.
    let choice =
        if tape.text(tape.chosen(choice, log), choice).is_some() { *choice } else { Choice::default() };
    tape.cards(tape.usual_file(&choice), &choice, log)?.ok_or_else(|| {
        Diagnostic::error(
            format!("{name} is a tape of numbers, not a deck"),
            "give it with --data; `deckfit tape list` shows what it holds",
        )
    })
}

impl Tape {
    /// The cards of a file that must be sound. Nothing if it does not hold characters.
    pub fn cards(&self, file: usize, choice: &Choice, log: &mut Log) -> Result<Option<Arc<Source>>> {
        self.sound(file, choice, log)?;
        let Some(Cards { text, guessed_width, .. }) = self.text(file, choice) else { return Ok(None) };
        if let Some(width) = guessed_width {
            let cause = format!(
                "the blocks of {} are cut into lines of {width} characters, at which their columns line up",
                self.name
            );
            log.push(Diagnostic::warning(cause, "--record-bytes N gives the length"));
        }
        Ok(Some(Source::new(&self.name, text)))
    }
}
