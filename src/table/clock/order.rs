//! Whether a column's dates have the day, the month or the year first.

use super::stamp::{Date, Spelling, Stamp};
use crate::diagnostic::list;
use crate::numeric::statistics::median;
use crate::table::layout::DateOrder;

pub const DAY: i64 = 86_400;

impl DateOrder {
    pub fn first(self) -> &'static str {
        match self {
            Self::Dmy => "day",
            Self::Mdy => "month",
            Self::Ymd => "year",
        }
    }
}

/// One way of reading the column.
pub struct Calendar {
    /// Nothing where it makes no difference.
    pub order: Option<DateOrder>,
    /// The first stamp's Julian day.
    pub first: i32,
    /// Each stamp's, from the first's.
    pub days: Vec<i32>,
}

pub enum OrderFault {
    /// The index of a date that no order allows.
    NoSuchDate(usize),
    /// The parts that may be first.
    Ambiguous(Vec<DateOrder>),
}

impl OrderFault {
    pub fn cause(&self) -> String {
        let Self::Ambiguous(orders) = self else { return "is not a date in the calendar".into() };
        let parts: Vec<String> = orders.iter().map(|order| format!("the {}", order.first())).collect();
        format!("may have {} first", list(&parts).unwrap_or_default().replace(" and ", " or "))
    }

    pub fn remedy(&self) -> String {
        let Self::Ambiguous(orders) = self else {
            return "correct it, or check DATES='DMY', 'MDY' or 'YMD' in the deck".into();
        };
        let settings: Vec<String> =
            orders.iter().map(|order| format!("DATES='{}'", format!("{order:?}").to_uppercase())).collect();
        format!("give {} in the deck", settings.join(" or "))
    }
}

impl Calendar {
    fn under(order: DateOrder, stamps: &[Stamp]) -> Result<Self, usize> {
        let mut days: Vec<i32> = Vec::with_capacity(stamps.len());
        let mut last: Option<(Date, i64)> = None;
        let mut origin = None;
        for (index, stamp) in stamps.iter().enumerate() {
            let date = stamp.date.ok_or(index)?;
            let day = last
                .filter(|(known, _)| *known == date)
                .map(|(_, day)| day)
                .or_else(|| date.day(order))
                .ok_or(index)?;
            last = Some((date, day));
            days.push((day - *origin.get_or_insert(day)) as i32);
        }
        Ok(Self { order: Some(order), first: origin.unwrap_or(0) as i32, days })
    }

    fn span(&self) -> i32 {
        self.days.iter().max().unwrap_or(&0) - self.days.iter().min().unwrap_or(&0)
    }

    fn is_in_order(&self) -> bool {
        self.days.is_sorted() || self.days.iter().rev().is_sorted()
    }

    /// Whether the steps from one date to the next are like those within a day, as a logger's are.
    fn runs_through_midnight(&self, clock: &[i64]) -> bool {
        let steps = |within_a_day: bool| {
            let pairs = self
                .days
                .windows(2)
                .zip(clock.windows(2))
                .filter(|(days, _)| (days[0] == days[1]) == within_a_day);
            let lengths = pairs
                .map(|(days, clock)| (i64::from(days[1] - days[0]) * DAY + clock[1] - clock[0]).abs() as f64);
            median(lengths.filter(|&length| length > 0.0).take(10_000).collect())
        };
        steps(false) <= 2.0 * steps(true)
    }

    fn has_even_days(&self) -> bool {
        let mut steps = self.days.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step != 0);
        steps.next().is_some_and(|first| steps.clone().count() >= 2 && steps.all(|step| step == first))
    }
}

/// The one order that fits all the dates, or that their steps single out. `clock` is each stamp's second in its day.
pub fn find(stamps: &[Stamp], clock: &[i64], given: Option<DateOrder>) -> Result<Calendar, OrderFault> {
    let dates = || stamps.iter().filter_map(|stamp| stamp.date);
    let is_possible = |order: &DateOrder| match order {
        _ if given.is_some() => given == Some(*order),
        DateOrder::Dmy => true,
        DateOrder::Mdy => dates().all(|date| date.spelling != Spelling::Named),
        DateOrder::Ymd => dates().all(|date| date.may_start_with_year),
    };
    let orders = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd].into_iter().filter(is_possible);
    let mut calendars: Vec<Calendar> = Vec::new();
    let mut furthest = 0;
    for order in orders.take(if dates().all(Date::shows_its_year) { 1 } else { 3 }) {
        match Calendar::under(order, stamps) {
            Ok(calendar) if calendars.iter().all(|other| other.days != calendar.days) => {
                calendars.push(calendar)
            }
            Ok(_) => {}
            Err(index) => furthest = furthest.max(index),
        }
    }
    if calendars.len() <= 1 {
        return calendars
            .pop()
            .map(|only| Calendar { order: None, ..only })
            .ok_or(OrderFault::NoSuchDate(furthest));
    }
    narrow(&mut calendars, clock, dates().any(|date| date.spelling == Spelling::Dotted));
    match calendars.len() {
        1 => Ok(calendars.remove(0)),
        _ => Err(OrderFault::Ambiguous(calendars.iter().filter_map(|calendar| calendar.order).collect())),
    }
}

fn narrow(calendars: &mut Vec<Calendar>, clock: &[i64], is_dotted: bool) {
    if calendars.iter().any(|calendar| calendar.runs_through_midnight(clock)) {
        return calendars.retain(|calendar| calendar.runs_through_midnight(clock));
    }
    // Between dots the month is hardly ever first.
    calendars.retain(|calendar| !is_dotted || calendar.order != Some(DateOrder::Mdy));
    // A year in front is the rarer habit, so it must give a shorter record or a tidier one to be considered.
    if let [others @ .., year_first] = &calendars[..]
        && year_first.order == Some(DateOrder::Ymd)
    {
        let is_tidier = year_first.is_in_order() && !others.iter().any(Calendar::is_in_order);
        let is_untidier = !year_first.is_in_order() && others.iter().any(Calendar::is_in_order);
        match (others.iter().all(|other| year_first.span() < other.span()), is_tidier) {
            (true, true) => drop(calendars.drain(..calendars.len() - 1)),
            (is_shorter, false) if !is_shorter || is_untidier => drop(calendars.pop()),
            _ => {}
        }
    }
    if calendars.iter().filter(|calendar| calendar.is_in_order()).count() == 1
        && calendars.iter().any(Calendar::has_even_days)
    {
        calendars.retain(Calendar::has_even_days);
    }
}
