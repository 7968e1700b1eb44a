//! Expressions, from the loosest operator to the tightest.
//!
//! ```text
//! expression = operand {operator operand}
//!     .EQV. .NEQV. .XOR.  |  .OR.  |  .AND.  |  .NOT.  |  relations  |  + -  |  * /  |  **
//! operand    = ["+" | "-" | ".NOT."] primary
//! primary    = number | logical | text | name ["(" [argument {"," argument}] ")"]
//!            | "(" expression {"," expression} ["," range] ")"
//! argument   = expression | ("*" | "$") label
//! range      = name "=" expression "," expression ["," expression]
//! ```

use super::token::{Cause, Parsed, commas, expect, fail, label, name, parenthesised, span, symbol};
use super::{Expr, Form, Operator, Range, Type};
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{alpha1, char, digit1, one_of, usize as index};
use nom::combinator::{cut, not, opt, peek, recognize, success, value};
use nom::sequence::{delimited, preceded, terminated};

/// Longer spellings come before their prefixes. The number is the precedence.
const OPERATORS: [(&str, Operator, u8); 23] = {
    use Operator::*;
    [
        ("**", Power, 8),
        ("^", Power, 8),
        ("/=", NotEqual, 5),
        ("*", Multiply, 7),
        ("/", Divide, 7),
        ("+", Add, 6),
        ("-", Subtract, 6),
        (".LT.", Less, 5),
        (".LE.", LessOrEqual, 5),
        (".EQ.", Equal, 5),
        (".NE.", NotEqual, 5),
        (".GE.", GreaterOrEqual, 5),
        (".GT.", Greater, 5),
        ("<=", LessOrEqual, 5),
        ("<", Less, 5),
        ("==", Equal, 5),
        (">=", GreaterOrEqual, 5),
        (">", Greater, 5),
        (".AND.", And, 3),
        (".OR.", Or, 2),
        (".EQV.", Equivalent, 1),
        (".NEQV.", Differs, 1),
        (".XOR.", Differs, 1),
    ]
};
const RELATION: u8 = 5;
const PRODUCT: u8 = 7;
/// Levels of the parser's own recursion, which signs in a row and parentheses use up.
const MOST_DEPTH: usize = 200;

pub fn expression(input: &str) -> Parsed<'_, Expr> {
    at_least(input, 1, 0)
}

/// An expression whose operators all have this precedence or more.
fn at_least(input: &str, least: u8, depth: usize) -> Parsed<'_, Expr> {
    if depth > MOST_DEPTH {
        return fail(
            input,
            1,
            Cause::Refused("an expression nested beyond the limit of 200 levels", "split the statement"),
        );
    }
    let next = |rest: &str| OPERATORS.into_iter().find(|(text, ..)| rest.starts_with(text));
    let (mut rest, mut left) = operand(input, least, depth)?;
    while let Some((_, _, level)) = next(rest).filter(|operator| operator.2 >= least) {
        let mut links = Vec::new();
        while let Some((text, operator, _)) = next(rest).filter(|operator| operator.2 == level) {
            let (after, right) =
                cut(|input| at_least(input, level + 1, depth + 1)).parse(&rest[text.len()..])?;
            links.push((operator, span(rest, &rest[text.len()..]), right));
            rest = after;
        }
        left = Expr { form: Form::Chain(left.into(), links), span: span(input, rest) };
    }
    Ok((rest, left))
}

fn operand(input: &str, least: u8, depth: usize) -> Parsed<'_, Expr> {
    let inner = |least: u8| cut(move |input| at_least(input, least, depth + 1));
    // A sign takes in a whole product, or after * and ** only a power, as in X**-2*Y.
    let signed = || inner(least.clamp(PRODUCT, PRODUCT + 1));
    let (rest, form) = match input.as_bytes().first() {
        Some(b'-') => signed().map(|inner| Form::Negate(inner.into())).parse(&input[1..])?,
        Some(b'+') => signed().map(|inner| Form::List(vec![inner])).parse(&input[1..])?,
        Some(b'(') => cut(|input| bracket(input, depth + 1)).parse(&input[1..])?,
        _ if input.starts_with(".NOT.") => {
            inner(RELATION).map(|inner| Form::Not(inner.into())).parse(&input[5..])?
        }
        _ => return primary(input, depth),
    };
    Ok((rest, Expr { form, span: span(input, rest) }))
}

/// A constant, a name or a name with arguments.
pub fn simple(input: &str) -> Parsed<'_, Expr> {
    if input.starts_with('(') { operand(input, PRODUCT, 0) } else { primary(input, 0) }
}

fn primary(input: &str, depth: usize) -> Parsed<'_, Expr> {
    let reference =
        (name, opt(move |input| arguments(input, depth + 1))).map(|(name, arguments)| match arguments {
            Some(arguments) => Form::Apply(name, arguments),
            None => Form::Name(name),
        });
    let logical =
        alt((value(true, alt((tag(".TRUE."), tag(".T.")))), value(false, alt((tag(".FALSE."), tag(".F."))))));
    let text = delimited(char('\''), index, char('\''));
    let (rest, form) = expect(
        "a number, a name or (",
        alt((reference, number, logical.map(Form::Logical), text.map(Form::Text))),
    )(input)?;
    Ok((rest, Expr { form, span: span(input, rest) }))
}

fn number(input: &str) -> Parsed<'_, Form> {
    // The point in 1.EQ.2 belongs to the operator.
    let point = || terminated(char('.'), not((alpha1, char('.'))));
    let mantissa = alt((recognize((digit1, opt((point(), opt(digit1))))), recognize((char('.'), digit1))));
    let (rest, text) = recognize((mantissa, opt((one_of("ED"), opt(one_of("+-")), digit1)))).parse(input)?;
    match text.replace('D', "E").parse::<f64>() {
        Ok(x) if x.is_finite() && text.bytes().all(|b| b.is_ascii_digit()) => {
            Ok((rest, Form::Whole(text.into())))
        }
        Ok(x) if x.is_finite() => {
            Ok((rest, Form::Real(x, if text.contains('D') { Type::Double } else { Type::Real })))
        }
        _ => fail(input, text.len(), Cause::Refused("a number beyond 1.8E308", "check its exponent")),
    }
}

pub fn arguments(input: &str, depth: usize) -> Parsed<'_, Vec<Expr>> {
    let alternative =
        preceded(one_of("*$"), label).map(|label| Expr { form: Form::Label(label), span: label.span });
    let list = commas(alt((alternative, cut(move |input| at_least(input, 1, depth)))));
    parenthesised(alt((preceded(peek(char(')')), success(Vec::new())), list))).parse(input)
}

/// What follows an opening parenthesis.
fn bracket(mut input: &str, depth: usize) -> Parsed<'_, Form> {
    let mut items = Vec::new();
    loop {
        let opens_range: Parsed<_> = (name, char('='), not(char('='))).parse(input);
        if !items.is_empty() && opens_range.is_ok() {
            let (rest, range) = terminated(range, symbol(')')).parse(input)?;
            return Ok((rest, Form::ImpliedDo(items, range.into())));
        }
        let (rest, item) = at_least(input, 1, depth)?;
        items.push(item);
        match rest.strip_prefix(',') {
            Some(rest) => input = rest,
            None => return Ok((expect("an operator or )", char(')'))(rest)?.0, Form::List(items))),
        }
    }
}

pub fn range(input: &str) -> Parsed<'_, Range> {
    (name, symbol('='), expression, symbol(','), expression, opt(preceded(char(','), cut(expression))))
        .map(|(variable, _, first, _, last, step)| Range { variable, first, last, step })
        .parse(input)
}

pub fn star(input: &str) -> Parsed<'_, Expr> {
    char('*').map(|_| Expr { form: Form::Star, span: span(input, input.get(1..).unwrap_or("")) }).parse(input)
}
