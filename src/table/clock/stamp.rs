//! One date, time or duration, as it is written.
//!
//! ```text
//! stamp = [weekday] (date [("T" | "_" | "," | blanks) time] | month n time year) | ["-"] time
//! date  = n mark n mark n | n [mark] month [mark] n | month [mark] n [","] n
//! time  = n ":" n [":" n] [("." | ",") digits | ":" ddd] ["AM" | "PM"] [zone]
//! zone  = [letters] sign h[h] [[":"] mm] | letters
//! ```

use crate::table::layout::DateOrder;
use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_while_m_n};
use nom::character::complete::{
    char, digit1, one_of, space0, space1, u8 as small, u16 as whole, u32 as large,
};
use nom::combinator::{all_consuming, consumed, map_opt, map_res, opt, value, verify};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};
use time::Month;

/// Minutes ahead of Greenwich, for the names that have one meaning in practice.
const ZONES: [(&str, i16); 25] = [
    ("Z", 0),
    ("UT", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("WET", 0),
    ("WEST", 60),
    ("BST", 60),
    ("CET", 60),
    ("MEZ", 60),
    ("CEST", 120),
    ("MESZ", 120),
    ("EET", 120),
    ("EEST", 180),
    ("AEST", 600),
    ("AEDT", 660),
    ("NZST", 720),
    ("NZDT", 780),
    ("EST", -300),
    ("EDT", -240),
    ("CST", -360),
    ("CDT", -300),
    ("MST", -420),
    ("MDT", -360),
    ("PST", -480),
    ("PDT", -420),
];
/// The English name first, then those of German, French and Spanish exports.
const MONTHS: [&str; 12] = [
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// What a date's spelling shows of its order.
#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    Slashed,
    Dotted,
    /// The month has a name, and is the second part.
    Named,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Date {
    parts: [u16; 3],
    pub spelling: Spelling,
    /// A year has two digits at least.
    pub may_start_with_year: bool,
}

impl Date {
    /// The Julian day, if there is such a date. The order is ignored where the spelling contradicts it.
    pub fn day(self, order: DateOrder) -> Option<i64> {
        let [a, b, c] = self.parts;
        let [year, month, day] = match order {
            _ if a > 31 => [a, b, c],
            DateOrder::Ymd if c <= 31 => [a, b, c],
            DateOrder::Ymd if self.spelling != Spelling::Named => return None,
            DateOrder::Mdy if self.spelling != Spelling::Named => [c, a, b],
            _ => [c, b, a],
        };
        let century = match year {
            ..50 => 2000,
            50..100 => 1900,
            _ => 0,
        };
        let month = Month::try_from(u8::try_from(month).ok()?).ok()?;
        let date = time::Date::from_calendar_date(i32::from(year) + century, month, u8::try_from(day).ok()?);
        Some(date.ok()?.to_julian_day().into())
    }

    pub fn shows_its_year(self) -> bool {
        self.parts[0] > 31
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Zone {
    /// Minutes ahead of Greenwich.
    Ahead(i16),
    /// A name that we do not know, by a digest of it.
    Unknown(u16),
}

#[derive(Clone, Copy)]
pub struct TimeOfDay {
    pub first: u32,
    pub second: u8,
    pub third: Option<u8>,
    pub nanoseconds: u32,
    pub has_fraction: bool,
    pub is_negative: bool,
    pub is_afternoon: Option<bool>,
    pub zone: Option<Zone>,
}

#[derive(Clone, Copy)]
pub struct Stamp {
    pub date: Option<Date>,
    pub time: Option<TimeOfDay>,
}

fn word(input: &str) -> IResult<&str, &str> {
    take_while_m_n(3, 10, char::is_alphabetic).parse(input)
}

fn month(input: &str) -> IResult<&str, u16> {
    let number = |word: &str| {
        let word = word.to_lowercase();
        MONTHS
            .iter()
            .zip(1..)
            .find(|(names, _)| names.split(' ').any(|name| name.starts_with(&word)))
            .map(|(_, number)| number)
    };
    terminated(map_opt(word, number), opt(char('.'))).parse(input)
}

fn date(input: &str) -> IResult<&str, Date> {
    let mark = || (opt(one_of("-/.,")), space0);
    let day = || terminated(consumed(whole), opt(alt(["st", "nd", "rd", "th"].map(tag_no_case))));
    let numeric =
        verify((consumed(whole), one_of("-/."), whole, one_of("-/."), whole), |(_, one, _, other, _)| {
            one == other
        });
    let numeric = numeric.map(|((digits, a), mark, b, _, c): ((&str, _), _, _, _, _)| Date {
        parts: [a, b, c],
        spelling: if mark == '.' { Spelling::Dotted } else { Spelling::Slashed },
        may_start_with_year: digits.len() > 1 && c <= 31,
    });
    let named = |parts, may_start_with_year| Date { parts, spelling: Spelling::Named, may_start_with_year };
    let in_middle = (day(), mark(), month, mark(), whole)
        .map(|((digits, a), _, b, _, c)| named([a, b, c], digits.len() > 1 && c <= 31));
    let in_front = (month, mark(), day(), mark(), whole).map(|(b, _, (_, a), _, c)| named([a, b, c], false));
    alt((numeric, in_middle, in_front)).parse(input)
}

pub fn half_day(input: &str) -> IResult<&str, bool> {
    let half = |letter, is_afternoon| {
        value(is_afternoon, (tag_no_case(letter), opt(char('.')), tag_no_case("M"), opt(char('.'))))
    };
    alt((half("A", false), half("P", true))).parse(input)
}

pub fn known_zone(name: &str) -> Option<i16> {
    ZONES.iter().find(|(known, _)| *known == name).map(|(_, minutes)| *minutes)
}

fn zone(input: &str) -> IResult<&str, Zone> {
    let digits = |least| map_res(take_while_m_n(least, 2, |c: char| c.is_ascii_digit()), str::parse::<i16>);
    let offset = (
        opt(alt((tag_no_case("UTC"), tag_no_case("GMT")))),
        one_of("+-"),
        digits(1),
        opt(preceded(opt(char(':')), digits(2))),
    );
    let offset = verify(offset, |(_, _, hours, _)| *hours <= 14);
    let offset = offset.map(|(_, sign, hours, minutes)| {
        Zone::Ahead((hours * 60 + minutes.unwrap_or(0)) * if sign == '-' { -1 } else { 1 })
    });
    let named = map_opt(take_while_m_n(1, 5, |c: char| c.is_ascii_uppercase()), |name: &str| {
        let unknown = (name.len() > 2 && name.ends_with(['T', 'K']))
            .then(|| Zone::Unknown(xxhash_rust::xxh3::xxh3_64(name.as_bytes()) as u16));
        known_zone(name).map(Zone::Ahead).or(unknown)
    });
    alt((offset, named)).parse(input)
}

fn time(input: &str) -> IResult<&str, TimeOfDay> {
    let nanoseconds = |digits: &str| {
        digits
            .bytes()
            .chain(std::iter::repeat(b'0'))
            .take(9)
            .fold(0, |sum, digit| 10 * sum + u32::from(digit - b'0'))
    };
    let fraction = alt((
        preceded(one_of(".,"), digit1),
        preceded(char(':'), verify(digit1, |digits: &str| digits.len() == 3)),
    ));
    let parts =
        (large, preceded(char(':'), small), opt(preceded(char(':'), small)), opt(fraction.map(nanoseconds)));
    (parts, opt(preceded(space0, half_day)), opt(preceded(space0, zone)))
        .map(|((first, second, third, fraction), is_afternoon, zone)| TimeOfDay {
            first,
            second,
            third,
            nanoseconds: fraction.unwrap_or(0),
            has_fraction: fraction.is_some(),
            is_negative: false,
            is_afternoon,
            zone,
        })
        .parse(input)
}

impl Stamp {
    /// Nothing unless it is one, with a date that is in the calendar in some order.
    pub fn parse(text: &str) -> Option<Self> {
        let is_weekday = |word: &str| WEEKDAYS.iter().any(|day| day.starts_with(&word.to_lowercase()));
        let weekday = opt((verify(word, is_weekday), opt(char(',')), space1));
        let dated = (date, opt(preceded((opt(one_of("T_,")), space0), time)))
            .map(|(date, time)| Self { date: Some(date), time });
        // As C's ctime writes it.
        let year_last =
            (month, space1, whole, space1, time, space1, whole).map(|(month, _, day, _, time, _, year)| {
                Self {
                    date: Some(Date {
                        parts: [day, month, year],
                        spelling: Spelling::Named,
                        may_start_with_year: false,
                    }),
                    time: Some(time),
                }
            });
        let undated = (opt(char('-')), time).map(|(sign, time)| Self {
            date: None,
            time: Some(TimeOfDay { is_negative: sign.is_some(), ..time }),
        });
        let mut any = alt((
            preceded(weekday, alt((all_consuming(dated), all_consuming(year_last)))),
            all_consuming(undated),
        ));
        let (_, stamp) = any.parse(text).ok()?;
        let is_real = |date: Date| {
            [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd].iter().any(|&order| date.day(order).is_some())
        };
        stamp.date.is_none_or(is_real).then_some(stamp)
    }
}
