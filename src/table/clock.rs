//! Clock times and dates in a column, as seconds since the earliest of them.
//!
//! ```text
//! stamp = date [("T" | blanks) time] | time
//! date  = n ("-" | "/" | ".") n ("-" | "/" | ".") n
//! time  = n ":" n [":" n] [("." | ",") digits] ["AM" | "PM"] ["Z" | sign hh [":"] mm]
//! ```

use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_while_m_n};
use nom::character::complete::{char, digit1, one_of, space0, u16 as whole};
use nom::combinator::{all_consuming, map_res, opt, value};
use nom::sequence::preceded;
use nom::{IResult, Parser};
use time::{Date, Month};

const DAY: i64 = 86_400;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// What a time of two parts means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClockForm {
    HoursMinutes,
    MinutesSeconds,
}

#[derive(Clone, Copy)]
struct Time {
    parts: (u16, u16, Option<u16>),
    fraction: Option<f64>,
    afternoon: Option<bool>,
    /// Seconds ahead of Greenwich.
    zone: i64,
}

#[derive(Clone, Copy)]
struct Stamp {
    date: Option<([u16; 3], char)>,
    time: Option<Time>,
}

fn time(input: &str) -> IResult<&str, Time> {
    let two = || map_res(take_while_m_n(2, 2, |c: char| c.is_ascii_digit()), str::parse::<i64>);
    let offset = (one_of("+-"), two(), opt(char(':')), two());
    let offset = offset.map(|(sign, h, _, m)| (h * 3600 + m * 60) * if sign == '-' { -1 } else { 1 });
    let parts = (whole, preceded(char(':'), whole), opt(preceded(char(':'), whole)));
    let fraction = map_res(preceded(one_of(".,"), digit1), |digits| format!(".{digits}").parse());
    let half = preceded(space0, alt((value(false, tag_no_case("AM")), value(true, tag_no_case("PM")))));
    (parts, opt(fraction), opt(half), opt(preceded(space0, alt((value(0, char('Z')), offset)))))
        .map(|(parts, fraction, afternoon, zone)| Time {
            parts,
            fraction,
            afternoon,
            zone: zone.unwrap_or(0),
        })
        .parse(input)
}

fn stamp(text: &str) -> Option<Stamp> {
    let date = (whole, one_of("-/."), whole, one_of("-/."), whole);
    let dated = (date, opt(preceded((opt(one_of("T,")), space0), time)));
    let dated = nom::combinator::verify(dated, |((_, first, _, second, _), _)| first == second);
    let dated = dated.map(|((a, mark, b, _, c), time)| Stamp { date: Some(([a, b, c], mark)), time });
    let mut either = all_consuming(alt((dated, time.map(|time| Stamp { date: None, time: Some(time) }))));
    either.parse(text).ok().map(|(_, stamp)| stamp)
}

pub fn is_stamp(text: &str) -> bool {
    stamp(text).is_some_and(|stamp| {
        stamp.date.is_none_or(|date| {
            [DateOrder::DayFirst, DateOrder::MonthFirst].iter().any(|&o| day(date.0, o).is_some())
        })
    })
}

fn day([a, b, c]: [u16; 3], order: DateOrder) -> Option<i64> {
    let (year, month, day) = match order {
        _ if a > 31 => (a, b, c),
        DateOrder::DayFirst => (c, b, a),
        DateOrder::MonthFirst => (c, a, b),
    };
    let year = i32::from(year)
        + if year < 50 {
            2000
        } else if year < 100 {
            1900
        } else {
            0
        };
    let month = Month::try_from(u8::try_from(month).ok()?).ok()?;
    Some(Date::from_calendar_date(year, month, u8::try_from(day).ok()?).ok()?.to_julian_day().into())
}

/// Why a column could not be read: the index of the cell, the cause and the remedy.
pub type Fault = (usize, &'static str, &'static str);

/// Each stamp's day, under the one order of day and month that fits them all.
fn days(stamps: &[(usize, Stamp)], given: Option<DateOrder>) -> Result<Vec<i64>, Fault> {
    let under = |order| -> Result<Vec<i64>, Fault> {
        let bad = |index| {
            (index, "is not a date in the calendar", "correct it, or check DATES='DMY' or 'MDY' in the deck")
        };
        let days = stamps
            .iter()
            .map(|(i, stamp)| stamp.date.map_or(Some(0), |date| day(date.0, order)).ok_or(bad(*i)));
        days.collect::<Result<Vec<_>, _>>().map(|days| days.iter().map(|day| day - days[0]).collect())
    };
    let dotted = stamps.iter().any(|(_, stamp)| stamp.date.is_some_and(|date| date.1 == '.'));
    if let Some(order) = given.or(dotted.then_some(DateOrder::DayFirst)) {
        return under(order);
    }
    match (under(DateOrder::DayFirst), under(DateOrder::MonthFirst)) {
        (Ok(one), Ok(other)) if one != other => Err((
            stamps[0].0,
            "may have the day or the month first",
            "give DATES='DMY' or DATES='MDY' in the deck",
        )),
        (Ok(days), _) | (_, Ok(days)) => Ok(days),
        (Err(fault), _) => Err(fault),
    }
}

/// Whole seconds into the day, and the fraction of one.
fn seconds(stamp: &Stamp, form: Option<ClockForm>) -> Result<(i64, f64), (&'static str, &'static str)> {
    let Some(time) = stamp.time else { return Ok((0, 0.0)) };
    let implied = match time.fraction {
        Some(_) => Some(ClockForm::MinutesSeconds),
        None => (stamp.date.is_some() || time.afternoon.is_some()).then_some(ClockForm::HoursMinutes),
    };
    let (hours, minutes, seconds) = match (time.parts, implied.or(form)) {
        ((h, m, Some(s)), _) => (h, m, s),
        ((h, m, None), Some(ClockForm::HoursMinutes)) => (h, m, 0),
        ((m, s, None), Some(ClockForm::MinutesSeconds)) => (m / 60, m % 60, s),
        _ => {
            return Err((
                "may be hours and minutes, or minutes and seconds",
                "give CLOCK='HH:MM' or CLOCK='MM:SS' in the deck",
            ));
        }
    };
    if minutes > 59 || seconds > 60 {
        return Err(("is not a time on the clock", "correct it"));
    }
    let hours = time.afternoon.map_or(hours, |afternoon| hours % 12 + 12 * u16::from(afternoon));
    let whole = i64::from(hours) * 3600 + i64::from(minutes) * 60 + i64::from(seconds);
    Ok((whole - time.zone, time.fraction.unwrap_or(0.0)))
}

/// Seconds since the earliest stamp; NaN for a missing one.
pub fn elapsed(cells: &[&str], order: Option<DateOrder>, form: Option<ClockForm>) -> Result<Vec<f64>, Fault> {
    let mut stamps: Vec<(usize, Stamp)> = Vec::new();
    for (index, cell) in cells.iter().enumerate().filter(|(_, cell)| !super::cell::is_missing(cell)) {
        let like_first =
            |new: &Stamp| stamps.first().is_none_or(|(_, first)| first.date.is_some() == new.date.is_some());
        let unlike = (index, "is not a time like the others in its column", "write it as they are written");
        stamps.push((index, stamp(cell).filter(like_first).ok_or(unlike)?));
    }
    let mut moments: Vec<(i64, f64)> = Vec::new();
    for (&(index, stamp), day) in stamps.iter().zip(days(&stamps, order)?) {
        let (whole, fraction) = seconds(&stamp, form).map_err(|(cause, remedy)| (index, cause, remedy))?;
        moments.push((day * DAY + whole, fraction));
    }
    if stamps.first().is_some_and(|(_, stamp)| stamp.date.is_none()) {
        pass_midnight(&mut moments).map_err(|at| {
            (
                stamps[at].0,
                "steps back, and the rows do not show whether midnight was passed",
                "sort the rows or add the dates",
            )
        })?;
    }
    let first = moments.iter().copied().reduce(|a, b| if b < a { b } else { a }).unwrap_or_default();
    let mut elapsed = vec![f64::NAN; cells.len()];
    for ((index, _), (whole, fraction)) in stamps.iter().zip(moments) {
        elapsed[*index] = (whole - first.0) as f64 + (fraction - first.1);
    }
    Ok(elapsed)
}

/// In rows that are otherwise in order, a step back of over half a day is midnight.
fn pass_midnight(moments: &mut [(i64, f64)]) -> Result<(), usize> {
    let steps: Vec<i64> = moments.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    let Some(first) = steps.iter().position(|&step| step < -DAY / 2) else { return Ok(()) };
    if steps.iter().any(|step| (-DAY / 2..0).contains(step)) {
        return Err(first + 1);
    }
    let mut days = 0;
    for (moment, step) in moments[1..].iter_mut().zip(steps) {
        days += i64::from(step < 0);
        moment.0 += days * DAY;
    }
    Ok(())
}
