//! The statements that are not executed.
//!
//! ```text
//! header      = "PROGRAM" name | "SUBROUTINE" heading | [type] "FUNCTION" heading | "BLOCKDATA" [name]
//! heading     = name ["(" [dummy {"," dummy}] ")"]
//! type        = ("INTEGER" | "REAL" | "DOUBLEPRECISION" | "COMPLEX" | "LOGICAL") ["*" digits]
//! declarator  = name ["*" digits] ["(" bound {"," bound} ")"] ["/" constants "/"]
//! bound       = [expression ":"] (expression | "*")
//! common      = "COMMON" {["/" [name] "/"] declarator {"," declarator}}
//! data        = "DATA" {item {"," item} "/" constants "/" [","]}
//! constants   = [count "*"] constant {"," [count "*"] constant}
//! ```

use super::expression::{expression, simple, star};
use super::token::{Cause, Parsed, commas, fail, name, parenthesised, span, symbol};
use super::{Constants, Declarator, Expr, Form, Heading, Name, Statement, Type, UnitKind};
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{char, digit1, one_of, satisfy};
use nom::combinator::{all_consuming, cond, cut, opt, peek, rest, value};
use nom::multi::{many1, separated_list0};
use nom::sequence::{delimited, preceded, terminated};

/// `ty` with the size in bytes that may follow it.
fn sized(ty: Type) -> impl Fn(&str) -> Parsed<'_, Type> {
    move |input| match (ty, opt(preceded(char('*'), digit1)).parse(input)?) {
        (_, (rest, None))
        | (Type::Integer | Type::Logical, (rest, Some("1" | "2" | "4" | "8")))
        | (Type::Complex, (rest, Some("8" | "16"))) => Ok((rest, ty)),
        (Type::Real | Type::Real8, (rest, Some("4"))) => Ok((rest, Type::Real)),
        (Type::Real | Type::Real8, (rest, Some("8"))) => Ok((rest, Type::Real8)),
        (_, (rest, _)) => fail(
            input,
            input.len() - rest.len(),
            Cause::Refused("this size", "leave it out: every number has 64 bits"),
        ),
    }
}

fn type_name(input: &str) -> Parsed<'_, Type> {
    let (input, ty) = alt((
        value(Type::Integer, tag("INTEGER")),
        value(Type::Real, tag("REAL")),
        value(Type::Double, tag("DOUBLEPRECISION")),
        value(Type::Complex, alt((tag("COMPLEX"), tag("DOUBLECOMPLEX")))),
        value(Type::Logical, tag("LOGICAL")),
    ))
    .parse(input)?;
    sized(ty)(input)
}

fn dummies(input: &str) -> Parsed<'_, Vec<Option<Name>>> {
    let dummy =
        alt((name.map(Some), delimited(char('/'), name, char('/')).map(Some), value(None, one_of("*$"))));
    delimited(symbol('('), separated_list0(char(','), dummy), symbol(')')).parse(input)
}

fn heading(input: &str) -> Parsed<'_, Heading> {
    let (input, name) = name(input)?;
    let (input, dummies) = cond(!input.is_empty(), dummies).parse(input)?;
    Ok((input, Heading { name, dummies: dummies.unwrap_or_default() }))
}

fn typed_function(input: &str) -> Parsed<'_, Statement> {
    let (input, (ty, _, name)) = (type_name, tag("FUNCTION"), name).parse(input)?;
    let (input, (ty, dummies)) = all_consuming((sized(ty), dummies)).parse(input)?;
    Ok((input, Statement::Header(UnitKind::Function(Some(ty)), Heading { name, dummies })))
}

fn constants(input: &str) -> Parsed<'_, Constants> {
    let signed = |input| {
        let (rest, (sign, constant)) = (opt(one_of("+-")), simple).parse(input)?;
        Ok((
            rest,
            if sign == Some('-') {
                Expr { form: Form::Negate(constant.into()), span: span(input, rest) }
            } else {
                constant
            },
        ))
    };
    preceded(
        symbol('/'),
        cut(terminated(commas(cut((opt(terminated(simple, char('*'))), signed))), symbol('/'))),
    )
    .parse(input)
}

/// With a type, a declarator may have a size and initial values.
fn declarator(ty: Option<Type>) -> impl Fn(&str) -> Parsed<'_, Declarator> {
    move |input| {
        let bound = (opt(terminated(expression, char(':'))), alt((star, expression)));
        let (input, name) = name(input)?;
        let (input, ty) = ty.map_or(Ok((input, None)), |ty| sized(ty).map(Some).parse(input))?;
        let (input, (bounds, constants)) =
            (opt(parenthesised(commas(bound))), cond(ty.is_some(), opt(constants))).parse(input)?;
        Ok((
            input,
            Declarator {
                name,
                ty,
                bounds: bounds.unwrap_or_default(),
                constants: constants.flatten().unwrap_or_default(),
            },
        ))
    }
}

fn type_statement(input: &str) -> Parsed<'_, Statement> {
    let (input, ty) = terminated(type_name, opt(alt((tag("::"), tag(","))))).parse(input)?;
    commas(cut(declarator(Some(ty)))).map(Statement::Declare).parse(input)
}

fn common(input: &str) -> Parsed<'_, Statement> {
    let block = opt(delimited(
        char('/'),
        opt(alt((name.map(|name| name.text), digit1.map(String::from)))),
        cut(symbol('/')),
    ));
    let list = (
        block.map(|name| name.flatten().unwrap_or_default()),
        terminated(commas(declarator(None)), opt(char(','))),
    );
    many1(list).map(Statement::Common).parse(input)
}

fn implicit(input: &str) -> Parsed<'_, Statement> {
    let letter = || satisfy(|c| c.is_ascii_uppercase() || c == '$');
    let letters = (letter(), opt(preceded(char('-'), letter())))
        .map(|(first, last)| first..=last.unwrap_or(first).max(if last == Some('$') { 'Z' } else { first }));
    let rules = commas((type_name.map(Some), parenthesised(commas(letters))));
    alt((tag("NONE").map(|_| vec![(None, vec!['A'..='Z'])]), rules)).map(Statement::Implicit).parse(input)
}

/// Fails softly if no keyword of these statements heads the input.
pub fn declaration(input: &str, may_open: bool) -> Parsed<'_, Statement> {
    if may_open && let Ok(found) = typed_function(input) {
        return Ok(found);
    }
    let header = |kind| move |heading| Statement::Header(kind, heading);
    let bare = |name: Option<Name>| Heading {
        name: name.unwrap_or(Name { text: String::new(), span: span(input, "") }),
        dummies: Vec::new(),
    };
    let group = (delimited(symbol('/'), name, symbol('/')), terminated(commas(name), opt(char(','))));
    let definitions = || commas((terminated(name, symbol('=')), expression));
    let data =
        terminated((preceded(peek(satisfy(|_| true)), commas(cut(simple))), cut(constants)), opt(char(',')));
    alt((
        // CDC's PROGRAM cards list their files.
        preceded(tag("PROGRAM"), terminated(opt(name), rest)).map(bare).map(header(UnitKind::Main)),
        preceded(tag("SUBROUTINE"), cut(heading)).map(header(UnitKind::Subroutine)),
        preceded(tag("FUNCTION"), cut(heading)).map(header(UnitKind::Function(None))),
        preceded(tag("BLOCKDATA"), opt(name)).map(bare).map(header(UnitKind::BlockData)),
        preceded(tag("ENTRY"), cut(heading)).map(Statement::Entry),
        preceded(tag("DIMENSION"), commas(cut(declarator(None)))).map(Statement::Declare),
        preceded(tag("COMMON"), cut(common)),
        preceded(tag("EQUIVALENCE"), commas(cut(parenthesised(commas(simple))))).map(Statement::Equivalence),
        preceded(alt((tag("EXTERNAL"), tag("INTRINSIC"))), commas(cut(name))).map(Statement::External),
        preceded(tag("IMPLICIT"), cut(implicit)),
        preceded(tag("PARAMETER"), cut(alt((parenthesised(definitions()), definitions()))))
            .map(Statement::Parameter),
        preceded(tag("NAMELIST"), cut(many1(group))).map(Statement::Namelist),
        preceded(tag("DATA"), cut(many1(data))).map(Statement::Data),
        // Every variable keeps its value anyway.
        value(Statement::Continue, (tag("SAVE"), rest)),
        type_statement,
    ))
    .parse(input)
}
