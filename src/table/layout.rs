//! What a deck may say about a table where the table itself is ambiguous.

use crate::card::format::Format;
use crate::diagnostic::Place;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClockForm {
    /// What a time of two parts means.
    HoursMinutes,
    MinutesSeconds,
    /// The clock does not start again at 1 after 12.
    WholeDay,
}

#[derive(Clone, Debug)]
pub struct Fields {
    pub format: Arc<Format>,
    /// Where the deck gives it.
    pub place: Place,
}

#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub columns: Vec<String>,
    pub fields: Option<Fields>,
    /// Lines to pass over before looking for the header.
    pub skip: usize,
    pub decimal: Option<u8>,
    pub dates: Option<DateOrder>,
    pub clock: Option<ClockForm>,
    pub sheet: Option<String>,
    /// The values that stand for a missing reading. If they are not given, the usual ones are looked for.
    pub sentinels: Option<Vec<f64>>,
}

impl Layout {
    /// For a table whose numbers are all to be taken as they stand.
    pub fn verbatim() -> Self {
        Self { sentinels: Some(Vec::new()), ..Self::default() }
    }
}
