//! EXEC 8, on the Univac 1108. A control card starts with `@`, and names the processor that reads the cards after it.

use super::{Job, warn_of_cards_past_the_end};
use crate::card::Card;
use crate::diagnostic::{Log, Result};

const COMPILERS: [&str; 5] = ["FOR", "FTN", "RFOR", "ELT", "PDP"];

fn command(card: &Card) -> Option<&str> {
    card.text().strip_prefix('@')?.trim_start().split([',', ' ']).next()
}

pub fn is_statement(card: &Card) -> bool {
    command(card).is_some_and(|command| ["RUN", "FOR", "FTN", "XQT"].contains(&command))
}

#[derive(Clone, Copy, PartialEq)]
enum RunStream {
    Compiler,
    Program,
    /// The collector or the assembler.
    Other,
    None,
}

pub fn divide(cards: Vec<Card>, log: &mut Log) -> Result<Job> {
    let mut job = Job::default();
    let mut reader = RunStream::Compiler;
    for card in cards {
        match (command(&card), reader) {
            (_, RunStream::None) if card.is_blank() || command(&card) == Some("FIN") => {}
            (_, RunStream::None) => {
                warn_of_cards_past_the_end(&card, log);
                break;
            }
            (Some("ADD"), _) => {
                return Err(card.whole().error(
                    "this card copies in a file of the Univac's",
                    "put the file's cards here; or remove it, and give data cards with --data",
                ));
            }
            (Some("XQT"), _) if job.divided => reader = RunStream::None,
            (Some("XQT"), _) => {
                reader = RunStream::Program;
                job.divided = true;
            }
            (Some("EOF"), RunStream::Program) => job.rest.push(card.as_end_of_record()),
            (Some("FIN"), _) => reader = RunStream::None,
            (Some(name), _) if COMPILERS.contains(&name) => reader = RunStream::Compiler,
            (Some(_), _) => reader = RunStream::Other,
            (None, RunStream::Compiler) => job.source.push(card),
            (None, RunStream::Program) => job.rest.push(card),
            (None, RunStream::Other) => {}
        }
    }
    if !job.divided {
        job.rest.append(&mut job.source);
    }
    Ok(job)
}
