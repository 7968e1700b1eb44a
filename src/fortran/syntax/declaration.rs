//! The statements that are not executed.
//!
//! ```text
//! header      = "PROGRAM" name ["(" file {"," file} ")"] | "SUBROUTINE" heading | [type] "FUNCTION" heading
//!             | "BLOCKDATA" [name] | "OVERLAY(" [name ","] octal "," octal ")"
//! heading     = name ["(" [dummy {"," dummy}] ")"] [",RETURNS(" name {"," name} ")"]
//! type        = ("INTEGER" | "REAL" | "DOUBLE" ["PRECISION"] | "COMPLEX" | "LOGICAL" | "BYTE" | "CHARACTER") [size]
//! size        = "*" (digits | "(" (expression | "*") ")")
//! declarator  = name [size] ["(" bound {"," bound} ")"] [size] ["/" constants "/"]
//! bound       = [expression ":"] (expression | "*")
//! common      = "COMMON" {["/" [name] "/"] declarator {"," declarator}}
//! data        = "DATA" {item {"," item} "/" constants "/" [","]}
//! constants   = [count "*"] constant {"," [count "*"] constant}
//! ```

use super::expression::{expression, simple, star};
use super::token::{Cause, Parsed, commas, fail, name, parenthesised, span, symbol};
use super::{Constants, Declarator, Expr, Form, Heading, Level, Name, Rule, Statement, Type, UnitKind};
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while};
use nom::character::complete::{char, digit1, one_of, satisfy};
use nom::combinator::{all_consuming, cond, cut, map_opt, not, opt, peek, rest, value};
use nom::multi::{many1, separated_list0};
use nom::sequence::{delimited, preceded, terminated};

/// A type, and for CHARACTER its length as written.
#[derive(Clone)]
struct Sized {
    ty: Type,
    length: Option<Expr>,
}

/// The type with the size that may follow it.
fn sized<'a>(given: &Sized, input: &'a str) -> Parsed<'a, Sized> {
    if given.ty.is_character() {
        let digits =
            digit1.map(|digits: &str| Expr { form: Form::Whole(digits.into()), span: span(input, "") });
        let length = alt((digits, parenthesised(alt((star, expression)))));
        let keyed = delimited(tag("(LEN="), alt((star, expression)), char(')'));
        let (rest, length) = opt(alt((preceded(char('*'), length), keyed))).parse(input)?;
        return Ok((rest, Sized { ty: given.ty, length: length.or(given.length.clone()) }));
    }
    let (rest, size) = opt(preceded(char('*'), digit1)).parse(input)?;
    let ty = match (given.ty.widened(), size) {
        (_, None) => given.ty,
        (Type::Integer, Some(bytes @ ("1" | "2"))) => Type::ShortInteger(if bytes == "1" { 1 } else { 2 }),
        (Type::Logical, Some(bytes @ ("1" | "2"))) => Type::ShortLogical(if bytes == "1" { 1 } else { 2 }),
        (ty @ (Type::Integer | Type::Logical), Some("4" | "8")) | (ty @ Type::Complex, Some("8")) => ty,
        (Type::Complex, Some("16")) => Type::DoubleComplex,
        (Type::Real | Type::Real8, Some("4")) => Type::Real,
        (Type::Real | Type::Real8, Some("8")) => Type::Real8,
        _ => {
            let cause = Cause::Refused("this size", "leave it out: every number has 64 bits");
            return fail(input, input.len() - rest.len(), cause);
        }
    };
    Ok((rest, Sized { ty, length: None }))
}

fn type_name(input: &str) -> Parsed<'_, Sized> {
    let (input, ty) = alt((
        value(Type::Integer, tag("INTEGER")),
        value(Type::Real, tag("REAL")),
        value(Type::DoubleComplex, tag("DOUBLECOMPLEX")),
        value(Type::Double, (tag("DOUBLE"), opt(tag("PRECISION")))),
        value(Type::Complex, tag("COMPLEX")),
        value(Type::Logical, tag("LOGICAL")),
        value(Type::ShortInteger(1), tag("BYTE")),
        value(Type::Character(1), tag("CHARACTER")),
    ))
    .parse(input)?;
    sized(&Sized { ty, length: None }, input)
}

/// What follows a routine's name.
fn lists(name: Name, input: &str) -> Parsed<'_, Heading> {
    let identifier = super::token::name;
    let dummy = alt((
        identifier.map(Some),
        delimited(char('/'), identifier, char('/')).map(Some),
        value(None, one_of("*$&+")),
    ));
    let dummies = delimited(symbol('('), separated_list0(char(','), dummy), symbol(')'));
    let (input, dummies) = cond(!input.is_empty() && !input.starts_with(','), dummies).parse(input)?;
    let (input, returns) = opt(preceded(tag(",RETURNS"), parenthesised(commas(identifier)))).parse(input)?;
    let heading = Heading {
        has_list: dummies.is_some(),
        dummies: dummies.unwrap_or_default(),
        returns: returns.unwrap_or_default(),
        ..Heading::bare(name)
    };
    Ok((input, heading))
}

fn heading(input: &str) -> Parsed<'_, Heading> {
    name(input).and_then(|(input, name)| lists(name, input))
}

fn typed_function(input: &str) -> Parsed<'_, Statement> {
    let (input, (given, _, name)) = (type_name, tag("FUNCTION"), name).parse(input)?;
    let (input, Sized { ty, length }) = sized(&given, input)?;
    let (input, heading) =
        all_consuming(preceded(peek(char('(')), |input| lists(name.clone(), input))).parse(input)?;
    Ok((input, Statement::Header(UnitKind::Function(Some(ty)), Heading { length, ..heading })))
}

/// The files on a CDC's PROGRAM card. A number after `=` is only the size of a buffer.
fn files(list: &str) -> Vec<(String, Option<String>)> {
    let file = |item: &str| {
        let (name, other) = item.split_once('=').unwrap_or((item, ""));
        (name.to_string(), other.starts_with(char::is_alphabetic).then(|| other.to_string()))
    };
    let list = list.strip_prefix('(').and_then(|list| list.strip_suffix(')'));
    list.map_or(Vec::new(), |list| list.split(',').map(file).collect())
}

fn overlay(input: &str) -> Parsed<'_, Statement> {
    let number = || map_opt(terminated(digit1, opt(char('B'))), |digits| u32::from_str_radix(digits, 8).ok());
    let file = opt((name, char(',')));
    parenthesised((file, number(), symbol(','), number(), take_while(|c| c != ')')))
        .map(|(_, primary, _, secondary, _)| Statement::Overlay(Level { primary, secondary }))
        .parse(input)
}

fn constant_list(input: &str) -> Parsed<'_, Constants> {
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
    commas(cut((opt(terminated(simple, char('*'))), signed))).parse(input)
}

fn constants(input: &str) -> Parsed<'_, Constants> {
    preceded(symbol('/'), cut(terminated(constant_list, symbol('/')))).parse(input)
}

/// With a type, a declarator may have a size and initial values.
fn declarator(given: Option<Sized>) -> impl Fn(&str) -> Parsed<'_, Declarator> {
    move |input| {
        let size = |given: &Option<Sized>, input| match given {
            Some(given) => sized(given, input).map(|(rest, sizing)| (rest, Some(sizing))),
            None => Ok((input, None)),
        };
        let bound = (opt(terminated(expression, char(':'))), alt((star, expression)));
        let (input, name) = name(input)?;
        let (input, sizing) = size(&given, input)?;
        let (input, bounds) = opt(parenthesised(commas(bound))).parse(input)?;
        let (input, sizing) = size(&sizing, input)?;
        let (input, constants) = cond(sizing.is_some(), opt(constants)).parse(input)?;
        let declarator = Declarator {
            name,
            ty: sizing.as_ref().map(|sizing| sizing.ty),
            length: sizing.and_then(|sizing| sizing.length),
            bounds: bounds.unwrap_or_default(),
            constants: constants.flatten().unwrap_or_default(),
        };
        Ok((input, declarator))
    }
}

fn type_statement(input: &str) -> Parsed<'_, Statement> {
    let (input, given) = terminated(type_name, opt(alt((tag("::"), tag(","))))).parse(input)?;
    commas(cut(declarator(Some(given)))).map(Statement::Declare).parse(input)
}

/// `DATA A /1./`, or the older `DATA (A = 1.)` of CDC's compilers.
fn data(input: &str) -> Parsed<'_, Statement> {
    let in_slashes = (preceded(peek(satisfy(|_| true)), commas(cut(simple))), cut(constants));
    let values = alt((delimited(char('('), constant_list, (char(')'), peek(char(')')))), constant_list));
    let older = delimited(
        char('('),
        (terminated(simple, char('=')).map(|item| vec![item]), values),
        (char(')'), not(char('/'))),
    );
    many1(terminated(alt((older, in_slashes)), opt(char(',')))).map(Statement::Data).parse(input)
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
    let rule = (type_name, parenthesised(commas(letters))).map(|(Sized { ty, length }, letters)| Rule {
        ty: Some(ty),
        length,
        letters,
    });
    let none = Rule { ty: None, length: None, letters: vec!['A'..='Z'] };
    alt((value(vec![none], tag("NONE")), commas(rule))).map(Statement::Implicit).parse(input)
}

/// Fails softly if no keyword of these statements heads the input.
pub fn declaration(input: &str, may_open: bool) -> Parsed<'_, Statement> {
    if may_open && let Ok(found) = typed_function(input) {
        return Ok(found);
    }
    let header = |kind| move |heading| Statement::Header(kind, heading);
    let bare = |name: Option<Name>| {
        Heading::bare(name.unwrap_or(Name { text: String::new(), span: span(input, "") }))
    };
    let program = |(name, list)| Heading { files: files(list), ..bare(name) };
    let has_no_effect = alt((
        // Every variable keeps its value anyway.
        tag("SAVE"),
        // These only place storage, or guide the optimiser.
        terminated(tag("LEVEL"), digit1),
        tag("FREQUENCY"),
        tag("VOLATILE"),
        tag("ABNORMAL"),
        tag("COMPILER("),
        tag("OPTIONS/"),
    ));
    let group = (delimited(symbol('/'), name, symbol('/')), terminated(commas(name), opt(char(','))));
    let definitions = || commas((terminated(name, symbol('=')), expression));
    alt((
        preceded(tag("PROGRAM"), (opt(name), rest)).map(program).map(header(UnitKind::Main)),
        preceded(tag("OVERLAY"), overlay),
        value(Statement::SystemModule, (tag("INCLUDE'"), rest)),
        preceded(tag("SUBROUTINE"), cut(heading)).map(header(UnitKind::Subroutine)),
        preceded(tag("FUNCTION"), cut(heading)).map(header(UnitKind::Function(None))),
        preceded(tag("BLOCKDATA"), opt(name)).map(bare).map(header(UnitKind::BlockData)),
        preceded(tag("ENTRY"), cut(heading)).map(Statement::Entry),
        preceded(alt((tag("DIMENSION"), tag("VIRTUAL"))), commas(cut(declarator(None))))
            .map(Statement::Declare),
        preceded(tag("COMMON"), cut(common)),
        preceded(tag("EQUIVALENCE"), commas(cut(parenthesised(commas(simple))))).map(Statement::Equivalence),
        preceded(alt((tag("EXTERNAL"), tag("INTRINSIC"))), commas(cut(name))).map(Statement::External),
        preceded(tag("IMPLICIT"), cut(implicit)),
        preceded(tag("PARAMETER"), cut(alt((parenthesised(definitions()), definitions()))))
            .map(Statement::Parameter),
        preceded(tag("NAMELIST"), cut(many1(group))).map(Statement::Namelist),
        preceded(tag("DATA"), cut(data)),
        value(Statement::Continue, (has_no_effect, rest)),
        // CDC's compilers let TYPE stand before a type.
        preceded(opt(terminated(tag("TYPE"), peek((type_name, name)))), type_statement),
    ))
    .parse(input)
}
