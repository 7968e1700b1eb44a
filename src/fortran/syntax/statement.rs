//! The statements that are executed.
//!
//! ```text
//! assignment = variable "=" {variable "="} expression
//! go to      = "GOTO" (label | "(" labels ")" [","] expression | name [[","] "(" labels ")"])
//! if         = "IF(" expression ")" ("THEN" | labels | statement)
//! when       = "WHEN(" expression ")" variable "=" expression
//! do         = "DO" [label [","]] (range | "WHILE(" expression ")")
//! ```

use super::declaration::declaration;
use super::expression::{arguments, expression, range, simple};
use super::token::{
    Cause, ParseFailure, Parsed, commas, expect, fail, label, name, parenthesised, span, symbol,
};
use super::transfer::transfer;
use super::{Expr, Form, Label, Name, Statement};
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{char, digit1};
use nom::combinator::{cut, eof, not, opt, rest, value};
use nom::multi::many0;
use nom::sequence::{delimited, preceded, separated_pair, terminated};
use nom::{Finish, Parser};

const REWRITE: &str = "rewrite it in FORTRAN 77";
const SEPARATE: &str = "give each field an array of its own";

/// Statements of other dialects: the keyword, its name in a message, and the remedy.
const REFUSED: [(&str, &str, &str); 12] = [
    ("STRUCTURE/", "STRUCTURE", SEPARATE),
    ("RECORD/", "RECORD", SEPARATE),
    ("POINTER(", "POINTER", "pass the array as an argument"),
    ("REWRITE(", "an indexed file", "use direct access, with REC="),
    ("DELETE(", "an indexed file", "use direct access, with REC="),
    ("UNLOCK", "an indexed file", "use direct access, with REC="),
    ("MODULE", "MODULE", REWRITE),
    ("USE", "USE", REWRITE),
    ("ALLOCAT", "ALLOCATE", REWRITE),
    ("SELECTCASE", "SELECT CASE", REWRITE),
    ("CONTAINS", "CONTAINS", REWRITE),
    ("RECURSIVE", "RECURSIVE", REWRITE),
];

pub fn parse(input: &str, may_open: bool) -> Result<Statement, ParseFailure> {
    let end = expect("an operator or the end of the statement", eof);
    terminated(|input| statement(input, may_open), end).parse(input).finish().map(|(_, statement)| statement)
}

/// Keywords are not reserved, so a statement is an assignment if a variable and `=` head it and no comma
/// follows outside parentheses: `DO 1 I = 1.5` is one.
fn is_assignment(input: &str) -> bool {
    let mut depth = 0;
    let outside = |&c: &char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    };
    let skeleton: String = input.chars().filter(outside).collect();
    skeleton.split_once('=').is_some_and(|(target, value)| {
        // A substring of an array element has two parentheses.
        let target = target.trim_end_matches(')');
        let keyword = ["DO", "PARAMETER"].iter().any(|word| target.starts_with(word));
        !(target.contains([')', ',', '/', ':']) || keyword && value.contains(','))
    })
}

fn statement(input: &str, may_open: bool) -> Parsed<'_, Statement> {
    if input.is_empty() {
        return Ok((input, Statement::Continue));
    }
    if is_assignment(input) {
        let target = || terminated(simple, (symbol('='), not(char('='))));
        let (input, (first, mut targets, value)) = (target(), many0(target()), expression).parse(input)?;
        targets.insert(0, first);
        return Ok((input, Statement::Assign(targets, value)));
    }
    if input.starts_with("FORMAT'") {
        let piece = || (char('\''), digit1, char('\''));
        let pieces = terminated(many0(preceded(piece(), expression)), piece());
        return preceded(tag("FORMAT"), pieces).map(Statement::VaryingFormat).parse(input);
    }
    if let Some((keyword, what, remedy)) = REFUSED.into_iter().find(|refused| input.starts_with(refused.0)) {
        return fail(input, keyword.trim_end_matches('(').len(), Cause::Refused(what, remedy));
    }
    match alt((|input| declaration(input, may_open), transfer, sense_switches, control, when)).parse(input) {
        Err(nom::Err::Error(_)) => fail(input, input.len(), Cause::Unknown),
        other => other,
    }
}

fn labels(input: &str) -> Parsed<'_, Vec<Label>> {
    commas(cut(label)).parse(input)
}

fn control(input: &str) -> Parsed<'_, Statement> {
    // CDC's `IF (EOF,5)` and `IF (UNIT,5)` are functions without their parentheses.
    let test = (alt((tag("EOF"), tag("ENDFILE"), tag("UNIT"), tag("IOCHECK"))), char(','), expression).map(
        |(word, _, unit): (&str, _, Expr)| {
            let text = match word {
                "ENDFILE" => "EOF",
                "IOCHECK" => "IOCHEC",
                "UNIT" => "%UNIT",
                word => word,
            };
            Expr {
                span: unit.span,
                form: Form::Apply(Name { text: text.into(), span: unit.span }, vec![unit]),
            }
        },
    );
    let condition = || parenthesised(expression);
    let returns = opt(preceded(tag(",RETURNS"), parenthesised(labels))).map(|labels| {
        labels
            .unwrap_or_default()
            .into_iter()
            .map(|label| Expr { form: Form::Label(label), span: label.span })
    });
    let word = |word: &'static str, statement| value(statement, (tag(word), eof));
    let go_to = alt((
        label.map(Statement::GoTo),
        (parenthesised(labels), opt(char(',')), cut(expression))
            .map(|(labels, _, index)| Statement::ComputedGoTo(labels, index)),
        terminated(name, opt((opt(char(',')), parenthesised(labels)))).map(Statement::AssignedGoTo),
    ));
    let end_label = || opt(terminated(label, opt(char(','))));
    let unit_word = alt((tag("PROGRAM"), tag("SUBROUTINE"), tag("FUNCTION"), tag("BLOCKDATA")));
    alt((
        preceded(tag("IF"), (parenthesised(alt((test, expression))), cut(consequence)))
            .map(|(condition, finish)| finish(condition)),
        preceded(tag("ELSEIF"), cut(terminated(condition(), expect("THEN", tag("THEN")))))
            .map(Statement::ElseIf),
        alt((
            word("ELSE", Statement::Else),
            word("ENDIF", Statement::EndIf),
            word("ENDDO", Statement::EndDo),
        )),
        alt((
            word("EXIT", Statement::Exit),
            word("CYCLE", Statement::Cycle),
            word("CONTINUE", Statement::Continue),
        )),
        alt((word("END", Statement::End), value(Statement::End, (tag("END"), unit_word, rest)))),
        preceded(tag("GOTO"), cut(go_to)),
        preceded(tag("DO"), (end_label(), tag("WHILE"), condition()))
            .map(|(end, _, condition)| Statement::DoWhile(end, condition)),
        preceded(tag("DO"), (end_label(), range)).map(|(end, range)| Statement::Do(end, range.into())),
        preceded(tag("ASSIGN"), cut((label, expect("TO", tag("TO")), name)))
            .map(|(label, _, name)| Statement::AssignLabel(label, name)),
        preceded(tag("CALL"), cut((name, opt(|input| arguments(input, 0)), returns))).map(
            |(name, list, returns)| {
                Statement::Call(name, list.into_iter().flatten().chain(returns).collect())
            },
        ),
        preceded(tag("RETURN"), opt(expression)).map(Statement::Return),
        value(Statement::Stop, (tag("STOP"), opt(simple))),
        // There is no operator to wait for.
        value(Statement::Continue, (tag("PAUSE"), opt(simple))),
    ))
    .parse(input)
}

fn when(input: &str) -> Parsed<'_, Statement> {
    let target = expect("a state and its new value, as in A = A + DOSE,", terminated(simple, char('=')));
    preceded(tag("WHEN"), (parenthesised(expression), cut((target, expression))))
        .map(|(condition, (state, value))| Statement::When([condition, state, value].into()))
        .parse(input)
}

/// FORTRAN II's statements for the console's lights and switches and for the arithmetic indicators, as
/// calls of the system's routines.
fn sense_switches(input: &str) -> Parsed<'_, Statement> {
    let whole = span(input, "");
    let named = |text: &str| Name { text: text.into(), span: whole };
    let numbered = |word, routine| {
        delimited(tag(word), expression, char(')')).map(move |number| (routine, vec![number]))
    };
    let plain = |word, routine| value((routine, Vec::new()), tag(word));
    let test = alt((
        numbered("IF(SENSELIGHT", "%LIGHT"),
        numbered("IF(SENSESWITCH", "%SWITCH"),
        plain("IFACCUMULATOROVERFLOW", "%OVERFLOW"),
        plain("IFQUOTIENTOVERFLOW", "%OVERFLOW"),
        plain("IFDIVIDECHECK", "%DIVIDE"),
    ));
    alt((
        preceded(tag("SENSELIGHT"), expression).map(|light| Statement::Call(named("SLITE"), vec![light])),
        (test, terminated(separated_pair(label, char(','), label), eof)).map(
            |((routine, arguments), (on, off))| {
                Statement::ArithmeticIf(
                    Expr { form: Form::Apply(named(routine), arguments), span: whole },
                    vec![on, off],
                )
            },
        ),
    ))
    .parse(input)
}

/// What follows an IF's condition, as a function of that condition.
fn consequence(input: &str) -> Parsed<'_, Box<dyn FnOnce(Expr) -> Statement>> {
    if input == "THEN" {
        return Ok(("", Box::new(Statement::IfThen)));
    }
    if input.starts_with(|c: char| c.is_ascii_digit()) {
        return match labels(input)? {
            (rest, labels) if (2..=3).contains(&labels.len()) => {
                Ok((rest, Box::new(|value| Statement::ArithmeticIf(value, labels))))
            }
            _ => fail(input, input.len(), Cause::Expected("three statement numbers")),
        };
    }
    let wanted = Cause::Expected("THEN, or a statement that can be executed alone,");
    if input.is_empty() || input.matches(")IF(").count() > 8 {
        return fail(input, input.len(), wanted);
    }
    use Statement::*;
    match statement(input, false)? {
        (
            rest,
            inner @ (Assign(..) | AssignLabel(..) | GoTo(_) | ComputedGoTo(..) | AssignedGoTo(_)
            | ArithmeticIf(..) | If(..) | Exit | Cycle | Continue | Call(..) | Return(_) | Stop
            | InputOutput(_) | File(_)),
        ) => Ok((rest, Box::new(|condition| If(condition, inner.into())))),
        _ => fail(input, input.len(), wanted),
    }
}
