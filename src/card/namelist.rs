//! NAMELIST groups as the period's compilers read them, and the value lists of list-directed input.
//!
//! ```text
//! group = ("$" | "&") name {entry} ("$" ["END"] | "&END" | "/")
//! entry = name ["(" subscript {"," subscript} ")"] "=" {item}
//! subscript = integer | [integer] ":" [integer] [":" integer]
//! item  = [count "*"] constant | count "*" | ","        (a comma after no value is a null value)
//! constant = number | "(" number "," number ")" | logical | quoted text | count "H" text
//! ```
//!
//! `!` starts a comment. The 026 keypunch's `#`, `%`, `<` and `@` stand for `=`, `(`, `)` and `'`.

use super::format::ReadError;
use super::number::{self, number};
use super::{Card, Feed};
use crate::diagnostic::{Diagnostic, Place};
use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take, take_while};
use nom::character::complete::{alpha0, char, i64 as integer, one_of, satisfy, space0, usize as count};
use nom::combinator::{eof, not, opt, peek, recognize, value, verify};
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

const MOST_REPEATS: usize = 10_000_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    /// Leaves the variable as it is.
    Null,
    Integer(i64),
    Real(f64),
    Complex(f64, f64),
    Logical(bool),
    Text(String),
}

impl Constant {
    pub fn real(&self) -> Option<f64> {
        match *self {
            Self::Integer(n) => Some(n as f64),
            Self::Real(x) => Some(x),
            _ => None,
        }
    }

    /// A whole number, even one written as `11.0`.
    pub fn integer(&self) -> Option<i64> {
        match *self {
            Self::Integer(n) => Some(n),
            Self::Real(x) if x.fract() == 0.0 && x.abs() < 9e18 => Some(x as i64),
            _ => None,
        }
    }
}

impl std::fmt::Display for Constant {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Null => Ok(()),
            Self::Integer(n) => write!(f, "{n}"),
            Self::Real(x) => write!(f, "{x:?}"),
            Self::Complex(re, im) => write!(f, "({re:?}, {im:?})"),
            Self::Logical(truth) => f.write_str(if *truth { ".TRUE." } else { ".FALSE." }),
            Self::Text(text) => write!(f, "'{text}'"),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Item {
    pub repeat: usize,
    pub constant: Constant,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subscript {
    At(i64),
    /// An end that is left out is the array's own.
    Range {
        first: Option<i64>,
        last: Option<i64>,
        step: i64,
    },
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub name: String,
    pub subscripts: Vec<Subscript>,
    pub place: Place,
    pub items: Vec<Item>,
}

impl Entry {
    /// The values that are not null, each with its offset in storage from the element named.
    pub fn values(&self) -> impl Iterator<Item = (usize, &Item)> {
        let mut end = 0;
        self.items.iter().flat_map(move |item| {
            let start = end;
            end += item.repeat;
            let given = if item.constant == Constant::Null { 0 } else { item.repeat };
            (start..start + given).map(move |offset| (offset, item))
        })
    }
}

#[derive(Clone, Debug)]
pub struct Group {
    pub name: String,
    pub place: Place,
    pub entries: Vec<Entry>,
    /// The terminator and the rest of its card, which is not read.
    pub tail: Place,
}

#[derive(Clone, Debug)]
pub enum Token {
    Name(String, Vec<Subscript>),
    Item(usize, Constant),
    Comma,
    Terminator,
}

fn name(input: &str) -> IResult<&str, String> {
    let rest = take_while(|c: char| c.is_ascii_alphanumeric() || c == '_');
    recognize((satisfy(|c| c.is_ascii_alphabetic()), rest)).map(str::to_ascii_uppercase).parse(input)
}

fn subscript(input: &str) -> IResult<&str, Subscript> {
    let whole = || delimited(space0, integer, space0);
    let step = opt(preceded(char(':'), verify(whole(), |&step| step != 0)));
    let range = (opt(whole()), (space0, char(':'), space0), opt(whole()), step)
        .map(|(first, _, last, step)| Subscript::Range { first, last, step: step.unwrap_or(1) });
    alt((range, whole().map(Subscript::At))).parse(input)
}

fn target(input: &str) -> IResult<&str, Token> {
    let subscripts = delimited(one_of("(%"), separated_list1(char(','), subscript), one_of(")<"));
    (name, space0, opt(subscripts), space0, one_of("=#"))
        .map(|(name, _, subscripts, _, _)| Token::Name(name, subscripts.unwrap_or_default()))
        .parse(input)
}

fn quoted(input: &str) -> IResult<&str, String> {
    let (mut input, open) = one_of("'\"@\u{2018}\u{201c}")(input)?;
    let close = match open {
        '\u{2018}' => '\u{2019}',
        '\u{201c}' => '\u{201d}',
        same => same,
    };
    let mut text = String::new();
    loop {
        let (rest, run) = terminated(take_while(|c| c != close), char(close)).parse(input)?;
        text.push_str(run);
        let Some(rest) = rest.strip_prefix(close) else { return Ok((rest, text)) };
        text.push(close);
        input = rest;
    }
}

fn hollerith(input: &str) -> IResult<&str, String> {
    let (input, length) = terminated(count, one_of("Hh")).parse(input)?;
    take(length).map(str::to_string).parse(input)
}

/// Succeeds, taking nothing, where a value may end.
fn boundary(input: &str) -> IResult<&str, ()> {
    peek(alt((value((), one_of(" \t,$&/!")), value((), eof)))).parse(input)
}

fn constant(input: &str) -> IResult<&str, Constant> {
    let part = || delimited(space0, number, space0);
    let word =
        verify(alpha0, |word: &str| ["T", "F", "TRUE", "FALSE"].iter().any(|w| w.eq_ignore_ascii_case(word)));
    let logical = delimited(opt(char('.')), word, opt(char('.')));
    alt((
        alt((quoted, hollerith)).map(Constant::Text),
        terminated(integer, boundary).map(Constant::Integer),
        terminated(number, boundary).map(Constant::Real),
        terminated(number::printed, boundary).map(Constant::Real),
        (one_of("(%"), part(), char(','), part(), one_of(")<"))
            .map(|(_, re, _, im, _)| Constant::Complex(re, im)),
        terminated(logical, boundary).map(|word: &str| Constant::Logical(word.starts_with(['T', 't']))),
    ))
    .parse(input)
}

fn token(input: &str) -> IResult<&str, Token> {
    let repeat = || terminated(verify(count, |n| (1..=MOST_REPEATS).contains(n)), char('*'));
    let word_ends = || not(satisfy(|c| c.is_ascii_alphanumeric()));
    let terminator = alt((
        tag_no_case("&END"),
        tag_no_case("$"),
        tag_no_case("/"),
        terminated(tag_no_case("&"), word_ends()),
    ));
    alt((
        target,
        value(Token::Comma, char(',')),
        (repeat(), constant).map(|(n, constant)| Token::Item(n, constant)),
        terminated(repeat(), boundary).map(|n| Token::Item(n, Constant::Null)),
        constant.map(|constant| Token::Item(1, constant)),
        value(Token::Terminator, terminator),
    ))
    .parse(input)
}

/// Whether the rest of a card is a serial such as `00000120` or `DAT00120` that ends in column 80.
/// Values may stand in those columns too, but none is written like that.
fn is_sequence_number(before: &str, rest: &str) -> bool {
    (72..=76).contains(&before.len())
        && before.ends_with([' ', ','])
        && before.len() + rest.len() == 80
        && rest.bytes().all(|mark| mark.is_ascii_alphanumeric())
        && rest.starts_with(|c: char| c == '0' || c.is_ascii_alphabetic())
        && rest.ends_with(|c: char| c.is_ascii_digit())
}

/// The next token on a card at or after byte `*at`, which is moved past it.
pub fn next_token(card: &Card, at: &mut usize) -> Option<Result<(Token, Place), Diagnostic>> {
    let text = card.text();
    let rest = text[*at..].trim_start();
    if rest.is_empty() || rest.starts_with('!') {
        return None;
    }
    let start = text.len() - rest.len();
    if is_sequence_number(&text[..start], rest.trim_end()) {
        return None;
    }
    if let Ok((after, token)) = token(rest) {
        *at = text.len() - after.len();
        return Some(Ok((token, card.place_of(start..*at))));
    }
    let first = rest.ceil_char_boundary(1);
    let word = &rest[..rest[first..].find([' ', ',', '$']).map_or(rest.len(), |end| end + first)];
    *at = start + word.len();
    let remedy = match word.chars().next() {
        Some('\'' | '"') => "close the quoted text on the same card".into(),
        Some('&') => "end the group before it with &END or /".into(),
        _ if word.contains('*') => format!("a repeat is count*value, with a count from 1 to {MOST_REPEATS}"),
        Some(c) if c.is_alphabetic() => "write NAME=value, and put text in quotes".into(),
        _ => number::remedy(word),
    };
    Some(Err(card
        .place_of(start..*at)
        .error(format!("'{word}' cannot be read as a value or a name"), remedy)))
}

/// The name after a card's opening `$` or `&`, and the byte at which it ends.
pub fn opener(card: &Card) -> Option<(String, usize)> {
    let (rest, name) = preceded((space0, one_of("$&")), name).parse(card.text()).ok()?;
    Some((name, card.text().len() - rest.len()))
}

/// Reads the group that opens on the hopper's next card. After a bad value it reads on to the
/// terminator, giving each error to `fault`.
pub fn read_group(hopper: &mut dyn Feed, fault: &mut dyn FnMut(Diagnostic)) -> Result<Group, ReadError> {
    let mut card = hopper.feed().ok_or(ReadError::End)?;
    let (name, mut at) = opener(&card).ok_or(ReadError::End)?;
    let place = card.place_of(at - name.len() - 1..at);
    let mut entries: Vec<Entry> = Vec::new();
    let mut after_value = false;
    loop {
        let Some(next) = next_token(&card, &mut at) else {
            let opens_another = |next: &Card| opener(next).is_some_and(|(name, _)| name != "END");
            if hopper.peek().as_ref().is_none_or(opens_another) {
                let cause = format!("the group ${name} is not closed");
                return Err(ReadError::Field(place.error(cause, "end it with $END")));
            }
            card = hopper.feed().ok_or(ReadError::End)?;
            at = 0;
            continue;
        };
        let item = match next {
            Err(error) => {
                fault(error);
                // It stands as zero, so that its name is not also reported as having no value.
                Some(Item { repeat: 1, constant: Constant::Integer(0), place: place.clone() })
                    .filter(|_| !entries.is_empty())
            }
            Ok((Token::Terminator, mut tail)) => {
                tail.width += card.text()[at..].trim_end().chars().count();
                return Ok(Group { name, place, entries, tail });
            }
            Ok((Token::Name(name, subscripts), mut place)) => {
                place.width = name.len();
                entries.push(Entry { name, subscripts, place, items: Vec::new() });
                after_value = false;
                continue;
            }
            Ok((Token::Comma, _)) if std::mem::take(&mut after_value) || entries.is_empty() => continue,
            Ok((Token::Comma, place)) => {
                entries.last_mut().into_iter().for_each(|entry| {
                    entry.items.push(Item { repeat: 1, constant: Constant::Null, place: place.clone() });
                });
                continue;
            }
            Ok((Token::Item(repeat, constant), place)) => Some(Item { repeat, constant, place }),
        };
        after_value = true;
        match (item, entries.last_mut()) {
            (Some(item), Some(entry)) => entry.items.push(item),
            (Some(item), None) => fault(item.place.error("this value has no name", "write NAME=value")),
            (None, _) => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::card::{Hopper, Source};

    fn flat(text: &str) -> Vec<String> {
        let mut hopper = Hopper::new(Source::new("deck", text).cards());
        let group = read_group(&mut hopper, &mut |error| panic!("{error}")).unwrap();
        let values = group.entries.iter().flat_map(|entry| {
            entry.values().map(|(offset, item)| {
                format!("{}{:?}+{offset} {:?}", entry.name, entry.subscripts, item.constant)
            })
        });
        values.collect()
    }

    #[test]
    fn lists_run_on_with_repeats_and_nulls() {
        assert_eq!(
            flat(" $IN A( 3 ) = 1,,2*.5\n 2*, 7 END=T, S='IT''S' Z#%1.,-2<,$W"),
            [
                "A[At(3)]+0 Integer(1)",
                "A[At(3)]+2 Real(0.5)",
                "A[At(3)]+3 Real(0.5)",
                "A[At(3)]+6 Integer(7)",
                "END[]+0 Logical(true)",
                "S[]+0 Text(\"IT'S\")",
                "Z[]+0 Complex(1.0, -2.0)",
            ]
        );
    }

    #[test]
    fn columns_73_to_80_hold_values_or_a_serial() {
        let cards = [" $IN A=.15E 03,", " 2,", " 3,"].iter().zip(["00000010", "DAT00020", "12345678"]);
        let deck: String = cards.map(|(card, end)| format!("{card:72}{end}\n")).collect();
        assert_eq!(
            flat(&(deck + " $")),
            ["A[]+0 Real(150.0)", "A[]+1 Integer(2)", "A[]+2 Integer(3)", "A[]+3 Integer(12345678)"]
        );
    }

    #[test]
    fn every_terminator_may_touch_the_last_value() {
        for end in ["$", "$END", "&END", "/", ",$", "\n $END", " ! a comment\n/"] {
            assert_eq!(flat(&format!("&in x=1.5{end}")), ["X[]+0 Real(1.5)"], "{end}");
        }
    }
}
