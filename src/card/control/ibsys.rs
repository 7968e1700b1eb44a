//! IBSYS, on the 7090. Any deck may use its `$DATA` card.

use super::{Job, warn_of_cards_past_the_end};
use crate::card::Card;
use crate::diagnostic::{Log, Result};

#[derive(Clone, Copy, PartialEq)]
enum DollarCard {
    /// Addressed to the monitor, and of no effect here.
    Monitor,
    Fortran,
    Assembler,
    Data,
    End,
}

fn control(card: &Card) -> Option<DollarCard> {
    let text = card.text().strip_prefix('$')?;
    if text.starts_with('*') {
        return Some(DollarCard::Monitor);
    }
    let name = text.split(|c: char| !c.is_ascii_alphanumeric()).next()?.to_ascii_uppercase();
    match name.as_str() {
        "JOB" | "EXECUTE" | "IBJOB" | "ID" | "ORIGIN" => Some(DollarCard::Monitor),
        // With a colon it is Microsoft's, and names a file.
        "INCLUDE" if !text.contains(':') => Some(DollarCard::Monitor),
        "IBFTC" => Some(DollarCard::Fortran),
        "IBMAP" | "IBLDR" => Some(DollarCard::Assembler),
        // A NAMELIST group named DATA may have slipped into column 1.
        "DATA" if text.contains('=') => None,
        "DATA" | "ENTRY" => Some(DollarCard::Data),
        "EOF" | "IBSYS" | "STOP" => Some(DollarCard::End),
        _ => None,
    }
}

pub fn is_loader_card(card: &Card) -> bool {
    ["$IBFTC", "$IBJOB"].iter().any(|name| card.text().starts_with(name))
}

pub fn divide(cards: Vec<Card>, log: &mut Log) -> Result<Job> {
    let mut job = Job::default();
    let mut in_source = false;
    let mut ended = false;
    for card in cards {
        match control(&card) {
            Some(DollarCard::Assembler) => {
                return Err(card.whole().error(
                    "this job holds assembler or binary cards, which only a 7090 can run",
                    "replace the routine by a FORTRAN one after a $IBFTC card",
                ));
            }
            Some(DollarCard::Monitor) => {}
            Some(DollarCard::End) => ended = !(job.source.is_empty() && job.rest.is_empty()),
            _ if ended && card.is_blank() => {}
            // Some sites closed the source with $EOF too.
            Some(DollarCard::Data) if ended && job.rest.is_empty() => (ended, in_source) = (false, false),
            _ if ended => {
                warn_of_cards_past_the_end(&card, log);
                break;
            }
            Some(DollarCard::Fortran) => in_source = true,
            Some(DollarCard::Data) => {
                if !job.divided {
                    job.source.splice(0..0, job.rest.drain(..));
                }
                in_source = false;
                job.divided = true;
            }
            None if in_source => job.source.push(card),
            None => job.rest.push(card),
        }
    }
    if !job.divided {
        job.rest.append(&mut job.source);
    }
    Ok(job)
}
