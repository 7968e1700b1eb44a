//! One fit to be made.

use super::model::Terms;
use crate::deck::binding::questions::Asked;
use crate::deck::select::sample::{Sample, require_readings};
use crate::deck::syntax::heading::Heading;
use crate::deck::syntax::values::Values;
use crate::diagnostic::Result;

#[derive(Clone)]
pub struct Plan {
    pub heading: Heading,
    /// Time, and the signal.
    pub sample: Sample,
    pub terms: Terms,
    /// The time at which the coefficients apply.
    pub origin: f64,
    /// TZERO, if the deck gives it. Otherwise each experiment has its first time.
    pub given_origin: Option<f64>,
    /// Which parameters have a value of their own in each experiment.
    pub own: Vec<bool>,
    /// How many readings are averaged into one.
    pub decimation: usize,
    pub asked: Asked,
    /// PLUNGE and DRAWS.
    pub plunge_times: Vec<f64>,
    pub draws: Option<usize>,
    /// The published listing starts with every so many readings.
    pub print_every: Option<usize>,
    /// Whether the case before has listed the two terms from which the third starts.
    pub is_sequel: bool,
}

impl Plan {
    pub fn new(heading: Heading, sample: Sample, terms: Terms, origin: f64) -> Self {
        Self {
            heading,
            sample,
            terms,
            origin,
            given_origin: None,
            own: Vec::new(),
            decimation: 1,
            asked: Asked::default(),
            plunge_times: Vec::new(),
            draws: None,
            print_every: None,
            is_sequel: false,
        }
    }
}

pub fn require_times(sample: &Sample, terms: Terms, decimation: usize, values: &Values) -> Result<()> {
    let unknowns = terms.unknowns();
    require_readings(sample.rows.len() / decimation, unknowns + 1, unknowns, values)?;
    match sample.x().chunk_by(|a, b| a == b).take(unknowns).count() {
        distinct if distinct < unknowns => Err(values.error(
            "X",
            format!(
                "too few readings: {} takes only {distinct} different values, for {unknowns} unknowns",
                sample.x_name
            ),
            "check that this column is the time, or fit fewer terms",
        )),
        _ => Ok(()),
    }
}
