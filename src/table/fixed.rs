//! Reads a table of fixed fields under a FORMAT, one READ a row.

use super::Readings;
use crate::card::format::{Format, Kind, ReadError, Reader, Value};
use crate::card::{Card, Feed, Hopper};
use crate::diagnostic::{Log, Place, Result};
use std::sync::Arc;

/// `place` is where the deck gives the format. An all-blank field is a missing reading.
pub fn read(
    cards: &[Card],
    format: &Arc<Format>,
    place: &Place,
    labels: &[String],
    wanted: &[usize],
    log: &mut Log,
) -> Result<Readings> {
    let mut hopper = Hopper::new(cards.to_vec());
    let mut readings = Readings { columns: vec![Vec::new(); wanted.len()], rows: Vec::new() };
    while let Some(card) = hopper.waiting().first().cloned() {
        if card.is_blank() {
            hopper.feed();
            continue;
        }
        let row = read_row(format, &mut hopper, labels, log).map_err(|error| match error {
            ReadError::End => {
                card.whole().error("the cards end within this row", "complete the row or remove it")
            }
            ReadError::Field(error) => error,
            ReadError::Format(cause) => {
                place.error(cause, "give an I, F or E field for each name in COLUMNS")
            }
        })?;
        readings.rows.push(card.number as u32);
        readings.columns.iter_mut().zip(wanted).for_each(|(column, &index)| column.push(row[index]));
    }
    Ok(readings)
}

fn read_row(
    format: &Arc<Format>,
    hopper: &mut Hopper,
    labels: &[String],
    log: &mut Log,
) -> Result<Vec<f64>, ReadError> {
    let mut reader = Reader::new(format.clone(), hopper)?;
    let mut row = Vec::new();
    for label in labels {
        let value = match reader.get(Kind::Number, hopper, log) {
            Ok(_) if reader.was_blank() => f64::NAN,
            Ok(Value::Integer(n)) => n as f64,
            Ok(Value::Real(x)) => x,
            Ok(_) => f64::NAN,
            Err(ReadError::Field(error)) => {
                log.push(error);
                f64::NAN
            }
            Err(other) => return Err(other),
        };
        log.read_as(|| (reader.place(), format!("{label} = {value:?}")));
        row.push(value);
    }
    reader.finish(hopper)?;
    Ok(row)
}
