//! Names, labels and punctuation, and how a parse fails.

use super::{Label, Name};
use crate::fortran::source::prescanner::Span;
use nom::branch::alt;
use nom::bytes::complete::take_while;
use nom::character::complete::{char, digit1, satisfy};
use nom::combinator::{cut, map_opt, recognize};
use nom::error::{ErrorKind, ParseError};
use nom::multi::separated_list1;
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

#[derive(Debug)]
pub enum Cause {
    Expected(&'static str),
    /// What it is, and the remedy.
    Refused(&'static str, &'static str),
    Unknown,
}

#[derive(Debug)]
pub struct ParseFailure {
    pub from_end: usize,
    pub length: usize,
    pub cause: Cause,
}

impl ParseFailure {
    pub fn explain(&self) -> (String, &'static str) {
        let remedy = "look for a missing operator or comma, or a statement that is not in its columns";
        match self.cause {
            Cause::Expected(what) if self.from_end == 0 => (
                format!("the statement ends where {what} should come"),
                "complete it, or mark the next card as a continuation",
            ),
            Cause::Expected(what) => (format!("{what} should come here"), remedy),
            Cause::Refused(what, remedy) => (format!("{what} is not supported"), remedy),
            Cause::Unknown => (
                "this is not a FORTRAN statement that deckfit knows".into(),
                "check its spelling and its = sign; the manual's FORTRAN page lists the statements",
            ),
        }
    }
}

impl ParseError<&str> for ParseFailure {
    fn from_error_kind(input: &str, _: ErrorKind) -> Self {
        Self { from_end: input.len(), length: 1, cause: Cause::Expected("something else") }
    }

    fn append(_: &str, _: ErrorKind, other: Self) -> Self {
        other
    }

    fn or(self, other: Self) -> Self {
        if other.from_end < self.from_end { other } else { self }
    }
}

pub type Parsed<'a, T> = IResult<&'a str, T, ParseFailure>;

pub fn span(from: &str, to: &str) -> Span {
    Span { from_end: from.len(), length: from.len() - to.len() }
}

/// Ends the parse at `input`.
pub fn fail<'a, T>(input: &str, length: usize, cause: Cause) -> Parsed<'a, T> {
    Err(nom::Err::Failure(ParseFailure { from_end: input.len(), length, cause }))
}

/// Names what was wanted if `parser` cannot even start.
pub fn expect<'a, T>(
    what: &'static str,
    mut parser: impl Parser<&'a str, Output = T, Error = ParseFailure>,
) -> impl FnMut(&'a str) -> Parsed<'a, T> {
    move |input| match parser.parse(input) {
        Err(nom::Err::Error(_)) => Err(nom::Err::Error(ParseFailure {
            from_end: input.len(),
            length: 1,
            cause: Cause::Expected(what),
        })),
        other => other,
    }
}

pub fn symbol<'a>(c: char) -> impl FnMut(&'a str) -> Parsed<'a, char> {
    let what = match c {
        '(' => "(",
        ')' => "a comma or )",
        '/' => "a comma or /",
        '=' => "=",
        _ => "a comma",
    };
    expect(what, char(c))
}

pub fn name(input: &str) -> Parsed<'_, Name> {
    let word = recognize((
        alt((
            recognize(satisfy(|c| c.is_ascii_alphabetic() || c == '%')),
            recognize((char('$'), satisfy(|c| c.is_ascii_alphabetic()))),
        )),
        take_while(|c: char| c.is_ascii_alphanumeric() || c == '_' || c == '$'),
    ));
    let (rest, text) = expect("a name", word)(input)?;
    Ok((rest, Name { text: text.into(), span: span(input, rest) }))
}

pub fn label(input: &str) -> Parsed<'_, Label> {
    let (rest, number) =
        expect("a statement number", map_opt(digit1, |digits: &str| digits.parse().ok()))(input)?;
    Ok((rest, Label { number, span: span(input, rest) }))
}

pub fn commas<'a, T>(
    item: impl Parser<&'a str, Output = T, Error = ParseFailure>,
) -> impl Parser<&'a str, Output = Vec<T>, Error = ParseFailure> {
    separated_list1(char(','), item)
}

pub fn parenthesised<'a, T>(
    inner: impl Parser<&'a str, Output = T, Error = ParseFailure>,
) -> impl Parser<&'a str, Output = T, Error = ParseFailure> {
    preceded(symbol('('), cut(terminated(inner, symbol(')'))))
}
