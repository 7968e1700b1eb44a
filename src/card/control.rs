//! IBSYS control cards, which divide a job into source and data.

use super::Card;
use crate::diagnostic::{Log, Result};

#[derive(Clone, Copy, PartialEq)]
enum Control {
    /// Addressed to the monitor, and of no effect here.
    Monitor,
    Fortran,
    Assembler,
    Data,
    End,
}

/// A job without its control cards.
#[derive(Default)]
pub struct Job {
    /// The cards between `$IBFTC` and `$DATA`, or all before `$DATA`.
    pub source: Vec<Card>,
    /// The cards after `$DATA`, or all of them in a deck that marks no source.
    pub rest: Vec<Card>,
    /// Whether control cards said where the source ends.
    pub divided: bool,
}

fn control(card: &Card) -> Option<Control> {
    let text = card.text().strip_prefix('$')?;
    if text.starts_with('*') {
        return Some(Control::Monitor);
    }
    let name = text.split(|c: char| !c.is_ascii_alphanumeric()).next()?.to_ascii_uppercase();
    match name.as_str() {
        "JOB" | "EXECUTE" | "IBJOB" | "ID" => Some(Control::Monitor),
        "IBFTC" => Some(Control::Fortran),
        "IBMAP" | "IBLDR" => Some(Control::Assembler),
        // A NAMELIST group named DATA may have slipped into column 1.
        "DATA" if text.contains('=') => None,
        "DATA" | "ENTRY" => Some(Control::Data),
        "EOF" | "IBSYS" | "STOP" => Some(Control::End),
        _ => None,
    }
}

pub fn divide(cards: Vec<Card>, log: &mut Log) -> Result<Job> {
    let mut job = Job::default();
    let (mut in_source, mut ended) = (false, false);
    for card in cards {
        match control(&card) {
            Some(Control::Assembler) => {
                return Err(card.whole().error(
                    "this job holds assembler or binary cards, which only a 7090 can run",
                    "replace the routine by a FORTRAN one after a $IBFTC card",
                ));
            }
            Some(Control::Monitor) => {}
            Some(Control::End) => ended = !(job.source.is_empty() && job.rest.is_empty()),
            _ if ended && card.is_blank() => {}
            // Some sites closed the source with $EOF too.
            Some(Control::Data) if ended && job.rest.is_empty() => (ended, in_source) = (false, false),
            _ if ended => {
                log.push(card.whole().warning(
                    "the job ended at the control card before this one, so the cards from here on are not read",
                    "put each job in a file of its own",
                ));
                break;
            }
            Some(Control::Fortran) => in_source = true,
            Some(Control::Data) => {
                if !job.divided {
                    job.source.splice(0..0, job.rest.drain(..));
                }
                (in_source, job.divided) = (false, true);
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
