//! The TST control card, and the fits that it asks for.

use super::rad;
use crate::card::format::{Format, Kind, ReadError, Reader, Value};
use crate::card::{Card, Hopper};
use crate::deck::Options;
use crate::deck::select::sample::{Columns, ObservedColumn};
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::heading::Heading;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Diagnostic, Log, Place, Result};
use crate::engine::exp::model::Terms;
use crate::engine::exp::plan::{Plan, require_times};
use crate::engine::steps::{self, Conditions, Solution};
use crate::fit::data::sample::Sample;
use crate::numeric::vector::extremes;
use crate::report::{Engine, Method};
use crate::table::{Data, Extent, Layout, Omission};

/// The original's arrays held 1024 readings, and it dropped the last one read.
const PUBLISHED_READINGS: usize = 1023;

pub struct TstCard {
    readings: usize,
    place: Place,
    three_terms: bool,
    print_every: Option<usize>,
}

/// A card with no RAD file can be checked, but not run.
impl steps::Plan for TstCard {
    fn solve(self: Box<Self>, _: Conditions, _: &mut Log) -> Result<Box<dyn Solution>> {
        let cause = "this is EXP's TST card, and its readings are in a RAD file";
        Err(self.place.error(cause, "name that file with --data"))
    }
}

impl TstCard {
    pub fn read(cards: Vec<Card>, log: &mut Log) -> Result<Self> {
        let fields = fields(cards, log).map_err(|error| match error {
            ReadError::Field(error) => error,
            _ => Diagnostic::error(
                "the TST file has no card",
                "punch NOMX, NEXP, NPT and INC in five columns each",
            ),
        })?;
        let [readings, three_terms, prints, interval] = fields;
        for TstField { name, value, place } in [&three_terms, &prints] {
            if !(0..=1).contains(value) {
                let cause = format!("{name} is {value}, which is taken as 0");
                log.push(place.warning(cause, "only 1 turns the option on"));
            }
        }
        if readings.value < 1 {
            let cause = format!("NOMX, the number of readings, is {}", readings.value);
            return Err(readings.place.error(cause, "punch it in columns 1-5"));
        }
        Ok(Self {
            readings: readings.value as usize,
            place: readings.place,
            three_terms: three_terms.value == 1,
            print_every: (prints.value == 1).then_some(interval.value.max(1) as usize),
        })
    }

    /// Two terms, and then three if NEXP asks for them.
    pub fn plans(&self, data: &Data, options: &Options, log: &mut Log) -> Result<Vec<Plan>> {
        let heading = Heading::legacy(Engine::Exp, options);
        let values = Values { place: Some(self.place.clone()), ..Values::default() };
        let sample = self.sample(data, heading.method, &values, log)?;
        let terms = |count| Terms { count, constant: true };
        require_times(&sample, terms(2 + usize::from(self.three_terms)), 1, &values)?;
        let first = Plan::new(heading, sample, terms(2), 0.0);
        let second = self.three_terms.then(|| Plan { terms: terms(3), is_sequel: true, ..first.clone() });
        Ok([Plan { print_every: self.print_every, ..first }].into_iter().chain(second).collect())
    }

    fn sample(&self, data: &Data, method: Method, values: &Values, log: &mut Log) -> Result<Sample> {
        let table = match data.head() {
            Some(head) if !rad::has_header(head) => rad::table(data, self.readings, log)?,
            _ => data.table(&Layout::default(), log)?,
        };
        if table.width() != 2 {
            let cause =
                format!("{} is not a RAD file, nor a table of just the time and the signal", table.name);
            return Err(self.place.error(cause, "use a $EXP deck, whose X and OBSERVED name the columns"));
        }
        let signal = ObservedColumn { name: table.label(1), column: 1, ..ObservedColumn::default() };
        let mut sample = Sample::read(
            &table,
            Columns { inputs: &[0], observed: &[signal], doses: &[] },
            values,
            &CaseDeck::default(),
            log,
        )?;
        let mut kept = self.readings;
        if method == Method::Published && sample.rows.len().min(kept) > PUBLISHED_READINGS {
            kept = PUBLISHED_READINGS;
            let cause =
                format!("the published method uses only the first {kept} readings, as the original did");
            log.push(self.place.warning(cause, "--method modern uses them all"));
        }
        if let Some(intake) = sample.intake.as_mut().filter(|_| sample.rows.len() > kept) {
            intake.omissions.push(Omission::new(
                sample.rows.len() - kept,
                "row",
                "beyond NOMX",
                sample.rows[kept],
            ));
            intake.used_rows = kept;
            let used = [&sample.inputs[0], &sample.observed[0].values].map(|column| &column[..kept]);
            intake.extents.iter_mut().zip(used).for_each(|(extent, values)| {
                let [least, greatest] = extremes(values);
                *extent = Extent { least, greatest, ..extent.clone() };
            });
        }
        sample.rows.truncate(kept);
        sample.inputs[0].truncate(kept);
        sample.observed[0].values.truncate(kept);
        Ok(sample)
    }
}

struct TstField {
    name: &'static str,
    value: i64,
    place: Place,
}

fn fields(cards: Vec<Card>, log: &mut Log) -> Result<[TstField; 4], ReadError> {
    let mut hopper = Hopper::new(cards);
    let format = Format::parse(b"(7I5)").map_err(|fault| ReadError::Format(fault.cause))?;
    let mut reader = Reader::new(format.into(), &mut hopper)?;
    reader.commas_end_fields = true;
    let mut next = |name| {
        let Value::Integer(value) = reader.get(Kind::Integer, &mut hopper, log)? else {
            return Err(ReadError::End);
        };
        log.read_as(|| (reader.place(), format!("{name} = {value}")));
        Ok(TstField { name, value, place: reader.place() })
    };
    Ok([next("NOMX")?, next("NEXP")?, next("NPT")?, next("INC")?])
}
