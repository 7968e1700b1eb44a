//! Reads a table of fixed fields under a FORMAT, one READ a row.

use crate::card::format::{Format, Kind, ReadError, Reader, Value};
use crate::card::{Card, Feed, Hopper};
use crate::diagnostic::{Log, Result};
use crate::table::layout::Fields;
use crate::table::readings::Readings;
use crate::table::source::lines::Lines;
use std::ops::ControlFlow;
use std::sync::Arc;

/// The cards that are held at a time, and how many of them one row may take.
const BATCH: usize = 20_000;
const LONGEST_ROW: usize = 2000;

pub struct Fixed {
    pub name: Arc<str>,
    pub lines: Lines,
    /// The number of the first card.
    pub first: usize,
    pub fields: Fields,
}

impl Fixed {
    /// Calls `take` at each card from the one numbered `first`, until it breaks.
    fn scan(&self, first: usize, mut take: impl FnMut(Card) -> ControlFlow<()>) -> Result<()> {
        self.lines.scan(first, |cursor| {
            let line = cursor.rest().split('\n').next().unwrap_or("");
            let card = Card::loose(&self.name, cursor.number, line.into());
            cursor.pass(1, line.len() + 1);
            take(card)
        })
    }

    pub fn find(&self, number: usize) -> Option<Card> {
        let mut found = None;
        let take = |card| {
            found = Some(card);
            ControlFlow::Break(())
        };
        self.scan(number, take).ok().and(found)
    }

    /// An all-blank field is a missing reading.
    pub fn read(&self, labels: &[String], wanted: &[usize], log: &mut Log) -> Result<Readings> {
        let mut readings = Readings::new(wanted.len());
        let mut hopper = Hopper::default();
        let mut take_rows = |hopper: &mut Hopper, spare: usize, log: &mut Log| {
            while let Some(card) =
                hopper.waiting().first().filter(|_| hopper.waiting().len() > spare).cloned()
            {
                if card.is_blank() {
                    hopper.feed();
                    continue;
                }
                let row = self.row(&card, hopper, labels, log)?;
                readings.make_room(1, &self.name)?;
                readings.rows.push(card.number as u32);
                readings.columns.iter_mut().zip(wanted).for_each(|(column, &index)| column.push(row[index]));
            }
            *hopper = Hopper::new(hopper.waiting().to_vec());
            Ok(())
        };
        let mut taken: Result<()> = Ok(());
        self.scan(self.first, |card| {
            hopper.cards.push(card);
            if hopper.cards.len() == BATCH {
                taken = take_rows(&mut hopper, LONGEST_ROW, log);
            }
            if taken.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        taken.and_then(|()| take_rows(&mut hopper, 0, log))?;
        Ok(Readings { all_rows: readings.rows.len(), ..readings })
    }

    fn row(&self, first: &Card, hopper: &mut Hopper, labels: &[String], log: &mut Log) -> Result<Vec<f64>> {
        read_row(&self.fields.format, hopper, labels, log).map_err(|error| match error {
            ReadError::End => {
                first.whole().error("the cards end within this row", "complete the row or remove it")
            }
            ReadError::Field(error) => error,
            ReadError::Format(cause) => {
                self.fields.place.error(cause, "give an I, F or E field for each name in COLUMNS")
            }
        })
    }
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
