//! The RAD file, which holds a record as the original read it.

use crate::card::{Card, Source, number};
use crate::diagnostic::{Log, Result};
use crate::table::{Data, Layout, Table};

/// The columns of a RAD card that are not read.
const SKIPPED: usize = 5;

pub fn has_header(source: &Source) -> bool {
    let first = source.text.lines().find(|line| !line.trim().is_empty()).unwrap_or("");
    !first.chars().skip(SKIPPED).any(|c| c.is_ascii_digit())
        && first.contains(char::is_alphabetic)
        && !is_rad(source)
}

/// Whether a file is named as a RAD file, or starts as the original's did: a serial number, then three E fields.
pub fn is_rad(source: &Source) -> bool {
    let first = source.text.lines().next().unwrap_or("");
    let (serial, rest) = first.split_at_checked(SKIPPED).unwrap_or(("", ""));
    let name = source.name.to_uppercase();
    let laid_out =
        serial.trim_start() == "1" && rest.matches('E').count() == 3 && rest.split_whitespace().count() == 3;
    name.ends_with(".RAD") || name == "RAD" || laid_out
}

/// The time and the signal, up to `most` readings or to where time steps back.
pub fn table(data: &Data, most: usize, log: &mut Log) -> Result<Table> {
    let source = data.text()?.unwrap_or_else(|| Source::new("", ""));
    let mut records: Vec<Vec<f64>> = Vec::new();
    for card in source.cards().iter().take(most) {
        if card.is_blank() {
            if !source.text[card.span.end..].trim().is_empty() {
                log.push(card.whole().warning(
                    "this blank card ends the record, as a time of zero would",
                    "remove it to read on",
                ));
            }
            break;
        }
        let result = fields(card, log);
        let Some([signal, _, time]) = log.keep(result) else { continue };
        if records.last().is_some_and(|last| time < last[0]) {
            let cause = format!("time steps back here, so the record ends after {} readings", records.len());
            log.push(card.whole().warning(cause, "a further record needs a file of its own"));
            break;
        }
        records.push(vec![time, signal]);
    }
    log.checkpoint()?;
    let layout = Layout { columns: vec!["TIME".into(), "SIGNAL".into()], ..Layout::verbatim() };
    Ok(Table::of_records(&source.name, records, &layout))
}

/// Five columns to skip, then three reals of free width.
fn fields(card: &Card, log: &mut Log) -> Result<[f64; 3]> {
    let text = card.text();
    let skipped = text.char_indices().nth(SKIPPED).map_or(text.len(), |(at, _)| at);
    let mut at = text[..skipped].find('\t').map_or(skipped, |tab| tab + 1);
    if text[..at].contains(['.', '-']) && text[at..].starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return Err(card.place(1, SKIPPED).error(
            "a number starts within the five columns that a RAD card skips",
            "move the signal to column 6 or later",
        ));
    }
    let mut values = [0.0; 3];
    for (value, name) in values.iter_mut().zip(["the signal", "an unused value", "the time"]) {
        let rest = text[at..].trim_start_matches([' ', '\t', ',']);
        let start = text.len() - rest.len();
        let word = &rest[..rest.find([' ', '\t', ',']).unwrap_or(rest.len())];
        let (after, found) = match number::printed(rest) {
            Ok((after, found)) if after.is_empty() || after.starts_with([' ', '\t', ',', '-', '+']) => {
                (after, found)
            }
            _ if word.is_empty() => {
                let remedy =
                    "a RAD card has five columns to skip, then the signal, an unused value and the time";
                return Err(card
                    .place_of(start..start)
                    .error(format!("the card ends before {name}"), remedy));
            }
            _ => {
                return Err(card
                    .place_of(start..start + word.len())
                    .error(format!("'{word}' is not a number"), number::remedy(word)));
            }
        };
        *value = found;
        at = text.len() - after.len();
        log.read_as(|| (card.place_of(start..at), format!("{name} = {found:?}")));
    }
    Ok(values)
}
