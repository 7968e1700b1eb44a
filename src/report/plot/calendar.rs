//! Ticks at round times and dates.

use super::ticks::{Tick, round_step};
use crate::table::Origin;
use time::{Date, Month};

const DAY: f64 = 86_400.0;
const MONTH: f64 = 30.4 * DAY;
const MINUTES: [f64; 6] = [1.0, 2.0, 5.0, 10.0, 15.0, 30.0];

/// Under each time stands its date, where that has changed.
fn times(origin: Origin, [start, end]: [f64; 2], step: f64) -> Option<Vec<Tick>> {
    let multiples =
        ((origin.second + start) / step).ceil() as i64..=((origin.second + end) / step).floor() as i64;
    let mut last_date = None;
    let tick = |multiple: i64| {
        let value = multiple as f64 * step - origin.second;
        let date = origin.date(value)?;
        let time = origin.time(value);
        let below = if last_date.replace(date) == Some(date) { String::new() } else { date.to_string() };
        Some(match step {
            DAY.. => Tick::new(value, date.to_string()),
            60.0.. => Tick { value, label: time[..5].into(), below },
            _ => Tick { value, label: time, below },
        })
    };
    multiples.map(tick).collect()
}

fn months(origin: Origin, [start, end]: [f64; 2], step: i32) -> Option<Vec<Tick>> {
    let number = |date: Date| 12 * date.year() + date.month() as i32 - 1;
    let tick = |number: i32| {
        let year = number.div_euclid(12);
        let month = number.rem_euclid(12) as u8 + 1;
        let first = Date::from_calendar_date(year, Month::try_from(month).ok()?, 1).ok()?;
        let label = if step < 12 { format!("{year}-{month:02}") } else { year.to_string() };
        Some(Tick::new(f64::from(first.to_julian_day() - origin.day?) * DAY - origin.second, label))
    };
    (number(origin.date(start)?)..=number(origin.date(end)?))
        .filter(|number| number % step == 0)
        .map(tick)
        .collect()
}

/// The ends are seconds from the origin. Nothing if that has no date, or they are only a few seconds apart.
pub fn ticks(origin: Origin, ends: [f64; 2], most: usize) -> Option<Vec<Tick>> {
    let span = Some(ends[1] - ends[0]).filter(|&span| span > 3.0 && origin.day.is_some())?;
    let least = span / most as f64;
    let hours = [1.0, 2.0, 3.0, 6.0, 12.0, 24.0, 48.0, 168.0, 336.0].map(|hours| hours * 3600.0);
    let mut steps = MINUTES.into_iter().chain(MINUTES.map(|minutes| minutes * 60.0)).chain(hours);
    if let Some(step) = steps.find(|&step| step >= least) {
        return times(origin, ends, step);
    }
    let step = [1.0, 2.0, 3.0, 6.0].into_iter().find(|months| months * MONTH >= least);
    months(origin, ends, step.unwrap_or(12.0 * round_step(least / MONTH / 12.0).max(1.0)) as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_fall_on_round_times_and_the_first_of_a_month() {
        // Julian day 2460369 is 28 February 2024.
        let origin = Origin { day: Some(2_460_369), second: 22.5 * 3600.0 };
        let shown = |end: f64| {
            let all = ticks(origin, [0.0, end], 4).unwrap();
            all.iter().map(|tick| format!("{} {} {}", tick.value, tick.label, tick.below)).collect::<Vec<_>>()
        };
        assert_eq!(shown(10_000.0), ["1800 23:00 2024-02-28", "5400 00:00 2024-02-29", "9000 01:00 "]);
        assert_eq!(shown(70.0 * DAY)[1..3], ["91800 2024-03 ", "2770200 2024-04 "]);
    }
}
