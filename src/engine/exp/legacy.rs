//! EXP's own input files: the TST control card and the RAD record.

use super::deck::require_times;
use super::model::Terms;
use crate::card::format::{Format, Kind, ReadError, Reader, Value};
use crate::card::{Card, Hopper, Source, number};
use crate::deck::data::Data;
use crate::deck::groups::CaseDeck;
use crate::deck::sample::Sample;
use crate::deck::values::Values;
use crate::diagnostic::{Diagnostic, Log, Place, Result};
use crate::engine::Context;
use crate::report::Method;
use crate::table::Table;
use std::sync::Arc;

/// The original's arrays held 1024 readings, and it dropped the last one read.
const PUBLISHED_READINGS: usize = 1023;
/// The columns of a RAD card that are not read.
const SKIPPED: usize = 5;

pub struct Control {
    readings: usize,
    place: Place,
    pub three_terms: bool,
    /// Print every so many readings.
    pub print_every: Option<usize>,
}

/// Nothing if the deck is only being checked.
pub fn read(cards: Vec<Card>, method: Method, context: &mut Context) -> Result<Option<(Control, Sample)>> {
    let control = control(cards, &mut context.log)?;
    let values = Values { place: Some(control.place.clone()), ..Values::default() };
    let table = match context.data.clone() {
        None if context.is_check => return Ok(None),
        None => {
            return Err(control.place.error(
                "this is EXP's TST card, and its readings are in a RAD file",
                "name that file with --data",
            ));
        }
        Some(Data::Text(source)) if !has_header(&source) => {
            rad_table(&source, control.readings, &mut context.log)?
        }
        Some(other) => other.table(&values, &context.options.tape, &mut context.log)?,
    };
    if table.width() != 2 {
        let cause = format!("{} is not a RAD file, nor a table of just the time and the signal", table.name);
        return Err(control.place.error(cause, "use a $EXP deck, whose X and OBSERVED name the columns"));
    }
    let mut sample =
        Sample::read(&table, &[0], &[(table.label(1), 1)], &values, &CaseDeck::default(), &mut context.log)?;
    let mut kept = control.readings;
    if method == Method::Published && sample.rows.len().min(kept) > PUBLISHED_READINGS {
        kept = PUBLISHED_READINGS;
        let cause = format!("the published method uses only the first {kept} readings, as the original did");
        context.log.push(control.place.warning(cause, "--method modern uses them all"));
    }
    sample.rows.truncate(kept);
    [&mut sample.inputs[0], &mut sample.observed[0].values]
        .into_iter()
        .for_each(|column| column.truncate(kept));
    require_times(
        &sample,
        Terms { count: 2 + usize::from(control.three_terms), constant: true },
        1,
        &values,
    )?;
    Ok((!context.is_check).then_some((control, sample)))
}

fn control(cards: Vec<Card>, log: &mut Log) -> Result<Control> {
    let fields = |log: &mut Log| {
        let mut hopper = Hopper::new(cards);
        let format = Format::parse(b"(7I5)").map_err(|fault| ReadError::Format(fault.cause))?;
        let mut reader = Reader::new(format.into(), &mut hopper)?;
        reader.commas_end_fields = true;
        let field = |name| {
            let Value::Integer(value) = reader.get(Kind::Integer, &mut hopper, log)? else {
                return Err(ReadError::End);
            };
            log.read_as(|| (reader.place(), format!("{name} = {value}")));
            Ok((value, reader.place()))
        };
        ["NOMX", "NEXP", "NPT", "INC"].into_iter().map(field).collect::<Result<Vec<_>, _>>()
    };
    let fields = fields(log).map_err(|error| match error {
        ReadError::Field(error) => error,
        _ => Diagnostic::error(
            "the TST file has no card",
            "punch NOMX, NEXP, NPT and INC in five columns each",
        ),
    })?;
    for (name, (value, place)) in
        ["NEXP", "NPT"].iter().zip(&fields[1..]).filter(|(_, field)| !(0..=1).contains(&field.0))
    {
        log.push(
            place.warning(format!("{name} is {value}, which is taken as 0"), "only 1 turns the option on"),
        );
    }
    let (readings, place) = fields[0].clone();
    if readings < 1 {
        return Err(
            place.error(format!("NOMX, the number of readings, is {readings}"), "punch it in columns 1-5")
        );
    }
    let print_every = (fields[2].0 == 1).then_some(fields[3].0.max(1) as usize);
    Ok(Control { readings: readings as usize, place, three_terms: fields[1].0 == 1, print_every })
}

fn has_header(source: &Source) -> bool {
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
pub fn rad_table(source: &Arc<Source>, most: usize, log: &mut Log) -> Result<Table> {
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
        let result = rad_card(card, log);
        let Some([signal, _, time]) = log.keep(result) else { continue };
        if records.last().is_some_and(|last| time < last[0]) {
            let cause = format!("time steps back here, so the record ends after {} readings", records.len());
            log.push(card.whole().warning(cause, "a further record needs a file of its own"));
            break;
        }
        records.push(vec![time, signal]);
    }
    log.checkpoint()?;
    Ok(Table::of_records(&source.name, records, vec!["TIME".into(), "SIGNAL".into()]))
}

/// Five columns to skip, then three reals of free width.
fn rad_card(card: &Card, log: &mut Log) -> Result<[f64; 3]> {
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
        (*value, at) = (found, text.len() - after.len());
        log.read_as(|| (card.place_of(start..at), format!("{name} = {found:?}")));
    }
    Ok(values)
}
