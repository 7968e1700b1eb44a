//! One fit to be made.

use super::model::Terms;
use crate::deck::binding::questions::Asked;
use crate::deck::select::sample::require_readings;
use crate::deck::syntax::heading::Heading;
use crate::deck::syntax::values::Values;
use crate::diagnostic::Result;
use crate::fit::data::sample::Sample;
use crate::numeric::statistics::mean;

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
    pub is_local: Vec<bool>,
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
            is_local: Vec::new(),
            decimation: 1,
            asked: Asked::default(),
            plunge_times: Vec::new(),
            draws: None,
            print_every: None,
            is_sequel: false,
        }
    }

    /// The times of the readings that DECIMATE averages into one, from their mean; or none.
    pub fn offsets(&self) -> Vec<f64> {
        let is_of_first = |row: &usize| self.sample.membership.get(*row) == self.sample.membership.first();
        let rows = (0..self.sample.rows.len()).filter(is_of_first).take(self.decimation);
        let times: Vec<f64> = rows.filter(|_| self.decimation > 1).map(|row| self.sample.x()[row]).collect();
        let centre = mean(&times);
        times.iter().map(|time| time - centre).collect()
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
