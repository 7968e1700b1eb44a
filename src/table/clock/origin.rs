//! The moment from which a column's seconds count.

use std::fmt;
use time::Date;

const DAY: f64 = 86_400.0;

/// On the clock of the file's earliest stamp.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Origin {
    /// A Julian day number, if the column has dates.
    pub day: Option<i32>,
    /// Since that day's midnight.
    pub second: f64,
}

impl Origin {
    /// The date so many seconds later.
    pub fn date(&self, elapsed: f64) -> Option<Date> {
        let days = ((self.second + elapsed).round() / DAY).floor();
        Date::from_julian_day(self.day?.checked_add(days as i32)?).ok()
    }

    /// Likewise the time, as 13:30:05.
    pub fn time(&self, elapsed: f64) -> String {
        let second = (self.second + elapsed).round().rem_euclid(DAY) as u32;
        format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60)
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let fraction = self.second.rem_euclid(1.0);
        self.date(-fraction).iter().try_for_each(|date| write!(f, "{date} "))?;
        let decimals = format!("{:.6}", fraction.min(0.999_999));
        write!(f, "{}{}", self.time(-fraction), decimals[1..].trim_end_matches('0').trim_end_matches('.'))
    }
}
