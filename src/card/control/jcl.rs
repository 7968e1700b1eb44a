//! OS/360's job control language. Cards in the deck follow a `DD *` statement, whose name says what they are.

use super::{Job, warn_of_cards_past_the_end};
use crate::card::Card;
use crate::diagnostic::Log;

/// `//name operation operands`.
struct JclStatement<'a> {
    name: &'a str,
    operation: &'a str,
    operands: &'a str,
}

fn statement(card: &Card) -> Option<JclStatement<'_>> {
    let (name, rest) = card.text().strip_prefix("//")?.split_once(' ')?;
    let mut words = rest.split_whitespace();
    let statement = JclStatement { name, operation: words.next()?, operands: words.next().unwrap_or("") };
    (!name.starts_with('*') && ["JOB", "EXEC", "DD"].contains(&statement.operation)).then_some(statement)
}

pub fn is_statement(card: &Card) -> bool {
    statement(card).is_some()
}

#[derive(Clone, Copy, PartialEq)]
enum InStream {
    Source,
    Data,
    Unit,
    /// For the assembler or the linkage editor.
    Other,
}

impl JclStatement<'_> {
    /// The number in `GO.FT08F001`.
    fn unit(&self) -> Option<i64> {
        self.name.rsplit('.').next()?.strip_prefix("FT")?.strip_suffix("F001")?.parse().ok()
    }

    /// What follows a `DD *`. Nothing if only its place in the deck can tell.
    fn stream(&self) -> Option<InStream> {
        let step = self.name.split_once('.').map(|(step, _)| step);
        match (self.unit(), step) {
            (Some(5), _) | (None, Some("GO" | "G")) => Some(InStream::Data),
            (Some(_), _) => Some(InStream::Unit),
            (None, Some("LKED" | "LINK" | "L" | "ASM")) => Some(InStream::Other),
            (None, Some(_)) => Some(InStream::Source),
            (None, None) => (self.name == "SYSLIN").then_some(InStream::Other),
        }
    }
}

pub fn divide(cards: Vec<Card>, log: &mut Log) -> Job {
    let mut job = Job { divided: true, ..Job::default() };
    let mut stream = None;
    let mut has_ended = false;
    for card in cards {
        let text = card.text();
        if has_ended && !card.is_blank() && !text.starts_with('/') {
            warn_of_cards_past_the_end(&card, log);
            break;
        }
        if has_ended || text.starts_with("//") || text.starts_with("/*") {
            has_ended |= text.chars().take(71).collect::<String>().trim_end() == "//";
            stream = statement(&card).and_then(|statement| define(&statement, &mut job));
            continue;
        }
        let by_place = if job.source.iter().all(Card::is_blank) { InStream::Source } else { InStream::Data };
        match *stream.get_or_insert(by_place) {
            InStream::Source => job.source.push(card),
            InStream::Data => job.rest.push(card),
            InStream::Unit => {
                job.inline_units.last_mut().into_iter().for_each(|unit| unit.1.push(card.clone()))
            }
            InStream::Other => {}
        }
    }
    job
}

/// Notes what a DD statement says of a unit, and gives the stream that it opens.
fn define(statement: &JclStatement, job: &mut Job) -> Option<InStream> {
    let first = statement.operands.split(',').next().filter(|_| statement.operation == "DD")?;
    if first == "SYSOUT=A" {
        job.printed_units.extend(statement.unit());
    }
    let stream = statement.stream().filter(|_| first == "*" || first == "DATA")?;
    if stream == InStream::Unit {
        job.inline_units.extend(statement.unit().map(|unit| (unit, Vec::new())));
    }
    Some(stream)
}
