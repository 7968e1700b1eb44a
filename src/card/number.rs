//! Numbers of free width, as FORTRAN and its printers wrote them.
//!
//! ```text
//! number   = [sign] (digits ["." [digits]] | "." digits) [exponent]
//! exponent = ("E" | "D") [sign] digits | sign digits
//! sign     = "+" | "-" | "&"
//! ```

use nom::branch::alt;
use nom::character::complete::{char, digit1, one_of};
use nom::combinator::{all_consuming, map_opt, opt, recognize};
use nom::sequence::preceded;
use nom::{IResult, Parser};

/// Reads a number from the head of `input`. A sign alone opens an exponent only after a decimal point.
pub fn number(input: &str) -> IResult<&str, f64> {
    let sign = || one_of("+-&");
    let lettered = || recognize((one_of("EeDd"), opt(sign()), digit1));
    // Not `digit0`: at the end of the input, nom 8.0 lets `recognize` drop what that has taken.
    let pointed = alt((recognize((digit1, char('.'), opt(digit1))), recognize((char('.'), digit1))));
    let real = (pointed, opt(alt((lettered(), recognize((sign(), digit1))))));
    let magnitude = alt((real, (digit1, opt(lettered()))));
    map_opt((opt(sign()), magnitude), |(sign, (digits, exponent))| {
        let exponent = exponent.unwrap_or("0").trim_start_matches(['E', 'e', 'D', 'd', '&']);
        let value: f64 = format!("{digits}e{exponent}").parse().ok()?;
        value.is_finite().then_some(if sign == Some('-') { -value } else { value })
    })
    .parse(input)
}

/// The value of `text`, if all of it is one finite number.
pub fn parse(text: &str) -> Option<f64> {
    match text.parse::<f64>() {
        Ok(value) => value.is_finite().then_some(value),
        Err(_) => all_consuming(number).parse(text).ok().map(|(_, value)| value),
    }
}

/// The number at the head of a line of printed fields, and the rest of the line. Fields may touch, so a
/// sign opens an exponent only after its letter; and IBM's `0.15E 03` has a blank for the plus.
pub fn printed(input: &str) -> IResult<&str, f64> {
    let sign = || opt(one_of("+-"));
    let mantissa = recognize((
        sign(),
        alt((recognize((digit1, opt((char('.'), opt(digit1))))), recognize((char('.'), digit1)))),
    ));
    let exponent = opt(preceded(one_of("EeDd"), recognize((opt(one_of("+- &")), digit1))));
    map_opt((mantissa, exponent), |(mantissa, exponent): (&str, Option<&str>)| {
        parse(&format!("{mantissa}e{}", exponent.unwrap_or("0").trim_start_matches([' ', '&'])))
    })
    .parse(input)
}

/// The remedy for text that should have been a number.
pub fn remedy(text: &str) -> String {
    const LOOK_ALIKES: [(&str, char); 4] = [("Oo", '0'), ("IlL", '1'), ("S", '5'), ("B", '8')];
    let digit_for = |c: char| LOOK_ALIKES.iter().find(|(letters, _)| letters.contains(c)).map(|pair| pair.1);
    let mended: String = text.chars().filter(|c| *c != ' ').map(|c| digit_for(c).unwrap_or(c)).collect();
    match text.chars().find_map(|c| Some((c, digit_for(c)?))) {
        Some((letter, digit)) if parse(&mended).is_some() => {
            format!("the letter {letter} is probably the digit {digit}: {mended}")
        }
        _ => "write a number such as 12, -0.5 or 1.5E-3".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn period_exponents_are_read_and_other_text_is_not() {
        for (text, value) in [("1.5D+2", 150.0), (".25-01", 0.025), ("1.E&02", 100.0), ("-3", -3.0)] {
            assert_eq!(parse(text), Some(value), "{text}");
        }
        assert_eq!((number("9020.09"), printed("1.5")), (Ok(("", 9020.09)), Ok(("", 1.5))));
        for text in ["1998-12", "inf", "1E999", "1.5E", ".", ""] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
