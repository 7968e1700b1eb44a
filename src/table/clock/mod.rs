//! Clock times and dates in a column, as seconds since the earliest of them.

mod order;
mod origin;
mod stamp;
mod unfold;

pub use origin::Origin;

use super::layout::{ClockForm, Layout};
use super::parse::cell;
use crate::diagnostic::{Diagnostic, Place};
use order::{Calendar, DAY, OrderFault};
use stamp::{Stamp, TimeOfDay, Zone};
use unfold::{HOUR, Wrap};

/// Stands in a remark for its cell's text.
const CELL: &str = "{cell}";

pub fn is_stamp(text: &str) -> bool {
    Stamp::parse(text).is_some()
}

/// Whether a word between blanks belongs to the time before it.
pub fn is_suffix(word: &str) -> bool {
    let is_offset = word.starts_with(['+', '-'])
        && (word.contains(':') || word.len() == 5 && word[1..].starts_with('0') && !word.contains('.'));
    is_offset || half_day(word).is_some() || word.len() > 2 && stamp::known_zone(word).is_some()
}

fn half_day(text: &str) -> Option<bool> {
    stamp::half_day(text).ok().filter(|(rest, _)| rest.is_empty()).map(|(_, is_afternoon)| is_afternoon)
}

/// A message about one cell.
pub struct Remark {
    pub row: usize,
    pub column: usize,
    message: Diagnostic,
}

impl Remark {
    pub fn at(&self, place: Option<Place>) -> Diagnostic {
        let text =
            |place: &Place| place.text.chars().skip(place.column - 1).take(place.width).collect::<String>();
        let cause = self.message.cause.replace(CELL, &place.as_ref().map(text).unwrap_or_default());
        Diagnostic { cause, place: place.map(Box::new), ..self.message.clone() }
    }
}

/// One column of times, with the columns beside it that complete them.
pub struct Clock {
    column: usize,
    /// The column of dates for a column of clock times, or the reverse.
    partner: Option<usize>,
    /// A column of AM and PM.
    halves: Option<usize>,
    stamps: Vec<Stamp>,
    rows: Vec<u32>,
}

impl Clock {
    /// `cells` are the first row's that has a time in this column.
    pub fn new(column: usize, cells: &[&str]) -> Self {
        let stamp = |column: usize| Stamp::parse(cells.get(column)?);
        let is_date = |column: usize| stamp(column).is_some_and(|stamp| stamp.time.is_none());
        // A time that we cannot read must not be ignored beside its date.
        let starts_as_time = |cell: &&str| {
            matches!(
                cell.as_bytes(),
                [b'0'..=b'9', b':', b'0'..=b'9', ..] | [b'0'..=b'9', _, b':', b'0'..=b'9', ..]
            )
        };
        let is_time = |column: usize| cells.get(column).is_some_and(starts_as_time);
        let beside = [column.wrapping_sub(1), column + 1];
        let only = |is: &dyn Fn(usize) -> bool| {
            Some((0..cells.len()).filter(|&other| is(other)).collect::<Vec<_>>()).filter(|all| all.len() == 1)
        };
        let partner = match (is_date(column), is_time(column)) {
            (true, _) => beside.into_iter().rev().find(|&other| is_time(other)),
            (_, true) => beside
                .into_iter()
                .find(|&other| is_date(other))
                .or(only(&is_time).and(only(&is_date)).map(|all| all[0])),
            _ => None,
        };
        let after_time = partner.filter(|_| is_date(column)).unwrap_or(column) + 1;
        let halves = cells.get(after_time).and_then(|cell| half_day(cell)).map(|_| after_time);
        Self { column, partner, halves, stamps: Vec::new(), rows: Vec::new() }
    }

    /// A row's stamp, or the column that is not like the others. A date may be given only where it changes.
    pub fn read(&self, cells: &[&str]) -> Result<Stamp, usize> {
        let mut stamp = Stamp::parse(cells[self.column]).ok_or(self.column)?;
        let last = self.stamps.last();
        if let Some(partner) = self.partner {
            let text = cells.get(partner).copied().unwrap_or("");
            let is_repeated = stamp.date.is_none() && (cell::is_missing(text) || text == "\"");
            let other = Stamp::parse(text)
                .or(last.copied().filter(|_| is_repeated))
                .ok_or(if text.is_empty() { self.column } else { partner })?;
            stamp = Stamp { date: stamp.date.or(other.date), time: stamp.time.or(other.time) };
        }
        if let Some((time, half)) = stamp.time.as_mut().zip(self.halves.and_then(|column| cells.get(column)))
        {
            time.is_afternoon = half_day(half).or(time.is_afternoon);
        }
        let zones =
            last.and_then(|last| last.time).zip(stamp.time).map(|(last, time)| [last.zone, time.zone]);
        let is_comparable = |[a, b]: [Option<Zone>; 2]| {
            a == b || matches!([a, b], [Some(Zone::Ahead(_)), Some(Zone::Ahead(_))])
        };
        let is_alike = last.is_none_or(|last| last.date.is_some() == stamp.date.is_some())
            && zones.is_none_or(is_comparable);
        if is_alike { Ok(stamp) } else { Err(self.column) }
    }

    pub fn add(&mut self, row: usize, cells: &[&str]) {
        if let Ok(stamp) = self.read(cells) {
            self.stamps.push(stamp);
            self.rows.push(row as u32);
        }
    }

    fn remark(&self, index: usize, message: Diagnostic) -> Remark {
        Remark { row: self.rows[index] as usize, column: self.column, message }
    }

    fn error(&self, index: usize, cause: &str, remedy: &str) -> Remark {
        self.remark(index, Diagnostic::error(format!("'{CELL}' {cause}"), remedy))
    }

    fn times(&self) -> impl Iterator<Item = TimeOfDay> {
        self.stamps.iter().filter_map(|stamp| stamp.time)
    }

    /// Each stamp's whole seconds into its day.
    fn seconds(&self, form: Option<ClockForm>) -> Result<Vec<i64>, Remark> {
        let seconds = |(index, stamp): (usize, &Stamp)| {
            let Some(time) = stamp.time else { return Ok(0) };
            let first = i64::from(time.first);
            let second = i64::from(time.second);
            let [hours, minutes, seconds] = match (time.third, two_part_form(stamp, time).or(form)) {
                (Some(third), _) => [first, second, third.into()],
                (None, Some(ClockForm::MinutesSeconds)) => [first / 60, first % 60, second],
                (None, Some(_)) => [first, second, 0],
                (None, None) => {
                    let remedy = "give CLOCK='HH:MM' or CLOCK='MM:SS' in the deck";
                    return Err(self.error(
                        index,
                        "may be hours and minutes, or minutes and seconds",
                        remedy,
                    ));
                }
            };
            if minutes > 59 || seconds > 60 {
                return Err(self.error(index, "is not a time on the clock", "correct it"));
            }
            let hours =
                time.is_afternoon.map_or(hours, |is_afternoon| hours % 12 + 12 * i64::from(is_afternoon));
            Ok((hours * HOUR + minutes * 60 + seconds) * if time.is_negative { -1 } else { 1 } - ahead(time))
        };
        self.stamps.iter().enumerate().map(seconds).collect()
    }

    /// Nothing for a column with no dates, or for a stopwatch's, to which the dates beside it add nothing.
    fn calendar(&self, seconds: &[i64], layout: &Layout) -> Result<Option<Calendar>, Remark> {
        let is_stopwatch = seconds[0] == 0 && seconds.is_sorted_by(|a, b| a < b)
            || seconds.iter().any(|&second| second > 2 * DAY);
        if self.stamps[0].date.is_none() || self.partner.is_some() && is_stopwatch && seconds.len() > 2 {
            return Ok(None);
        }
        order::find(&self.stamps, seconds, layout.dates).map(Some).map_err(|trouble| {
            let index = if let OrderFault::NoSuchDate(index) = trouble { index } else { 0 };
            let remark = self.error(index, &trouble.cause(), &trouble.remedy());
            Remark {
                column: self.partner.filter(|&partner| partner < self.column).unwrap_or(self.column),
                ..remark
            }
        })
    }

    /// Follows a clock that starts again, and says what it has found.
    fn unfold(
        &self,
        moments: &mut [i64],
        calendar: Option<&Calendar>,
        form: Option<ClockForm>,
    ) -> Option<Remark> {
        let is_bare =
            |time: TimeOfDay| time.is_afternoon.is_none() && time.zone.is_none() && !time.is_negative;
        let in_minutes = |stamp: &Stamp| {
            stamp.time.is_some_and(|time| {
                time.third.is_none() && two_part_form(stamp, time).or(form) == Some(ClockForm::MinutesSeconds)
            })
        };
        let period = if self.stamps.iter().all(in_minutes) {
            self.times().all(|time| is_bare(time) && time.first < 60).then_some(HOUR)
        } else {
            let may_be_twelve = self.times().all(|time| is_bare(time) && (1..=12).contains(&time.first));
            (may_be_twelve && self.times().next().is_some() && form != Some(ClockForm::WholeDay))
                .then_some(DAY / 2)
        };
        let is_of_day = calendar.is_none() && self.times().all(|time| !time.is_negative && time.first <= 24);
        let mut finding = match period {
            Some(period) => unfold::pass(moments, period),
            None if is_of_day => unfold::pass_midnight(moments),
            None => unfold::check_order(moments),
        };
        if let (Wrap::StartsAgain(index), Some(Calendar { days, .. })) = (&finding, calendar) {
            let fits = |start: i64| {
                moments
                    .iter()
                    .zip(days)
                    .all(|(moment, &day)| (start + moment - moments[0]).div_euclid(DAY) == i64::from(day))
            };
            if ![0, DAY / 2].into_iter().any(|half| fits(moments[0] % (DAY / 2) + half)) {
                finding = Wrap::Unclear(*index);
            }
        }
        let warning = |index, cause: &str, remedy| {
            self.remark(index, Diagnostic::warning(format!("'{CELL}' {cause}"), remedy))
        };
        Some(match finding {
            Wrap::InOrder => return None,
            Wrap::StartsAgain(index) if period == Some(HOUR) => {
                warning(index, "steps back, and is read as the start of the next hour", "")
            }
            Wrap::StartsAgain(index) => warning(
                index,
                "steps back, so the times are read as a 12-hour clock's",
                "if the rows are only out of order, give CLOCK='24H'",
            ),
            Wrap::OutOfOrder(index) => warning(
                index,
                "is out of order, and its row is sorted into place",
                "if the clock was put back or has only 12 hours, add the time zone, or AM and PM",
            ),
            Wrap::Unclear(index) => self.error(
                index,
                "steps back, and the rows do not show whether noon or midnight was passed",
                "sort the rows, or add the dates and AM or PM",
            ),
        })
    }

    /// Sets `elapsed` at each row that has a time. Gives the errors, or what the user should know.
    pub fn settle(self, layout: &Layout, elapsed: &mut [f64], origin: &mut Option<Origin>) -> Vec<Remark> {
        self.try_settle(layout, elapsed, origin).unwrap_or_else(|error| vec![error])
    }

    fn try_settle(
        &self,
        layout: &Layout,
        elapsed: &mut [f64],
        origin: &mut Option<Origin>,
    ) -> Result<Vec<Remark>, Remark> {
        if self.stamps.is_empty() {
            return Ok(Vec::new());
        }
        let seconds = self.seconds(layout.clock)?;
        let mut moments = seconds.clone();
        let calendar = self.calendar(&moments, layout)?;
        moments
            .iter_mut()
            .zip(calendar.iter().flat_map(|calendar| &calendar.days))
            .for_each(|(moment, &day)| *moment += i64::from(day) * DAY);
        let unfolded = self.unfold(&mut moments, calendar.as_ref(), layout.clock);
        let fraction = |index: usize| {
            self.stamps[index]
                .time
                .map_or(0.0, |time| f64::from(time.nanoseconds) / if time.is_negative { -1e9 } else { 1e9 })
        };
        let since = |index: usize, other: usize| {
            (moments[index] - moments[other]) as f64 + (fraction(index) - fraction(other))
        };
        let earliest = (1..moments.len())
            .fold(0, |earliest, index| if since(index, earliest) < 0.0 { index } else { earliest });
        self.rows.iter().enumerate().for_each(|(index, &row)| elapsed[row as usize] = since(index, earliest));
        *origin = Some(Origin {
            day: calendar.as_ref().map(|calendar| calendar.first + calendar.days[earliest]),
            second: (seconds[earliest] + self.stamps[earliest].time.map_or(0, ahead)) as f64
                + fraction(earliest),
        });
        let with = self
            .partner
            .filter(|_| calendar.is_some())
            .map(|partner| format!(", with column {},", partner + 1))
            .unwrap_or_default();
        let order = calendar
            .and_then(|calendar| calendar.order)
            .map(|order| format!(", with the {} first, as its steps suggest", order.first()));
        let remedy = if order.is_some() { "DATES='DMY', 'MDY' or 'YMD' gives the order" } else { "" };
        let cause = format!(
            "column {}{with} is read as seconds since {CELL}{}",
            self.column + 1,
            order.unwrap_or_default()
        );
        Ok([self.remark(earliest, Diagnostic::warning(cause, remedy))].into_iter().chain(unfolded).collect())
    }
}

/// The seconds by which a time's zone is ahead of UTC.
fn ahead(time: TimeOfDay) -> i64 {
    if let Some(Zone::Ahead(minutes)) = time.zone { i64::from(minutes) * 60 } else { 0 }
}

/// What the stamp itself shows of a time that has two parts.
fn two_part_form(stamp: &Stamp, time: TimeOfDay) -> Option<ClockForm> {
    if time.has_fraction {
        return Some(ClockForm::MinutesSeconds);
    }
    (stamp.date.is_some() || time.is_afternoon.is_some()).then_some(ClockForm::HoursMinutes)
}
