//! The statements that are executed.
//!
//! ```text
//! assignment = variable "=" {variable "="} expression
//! go to      = "GOTO" (label | "(" labels ")" [","] expression | name [[","] "(" labels ")"])
//! if         = "IF(" expression ")" ("THEN" | labels | statement)
//! do         = "DO" [label [","]] (range | "WHILE(" expression ")")
//! transfer   = ("READ" | "WRITE") "(" controls ")" [items] | ("READ" | "PRINT" | "PUNCH") format ["," items]
//! controls   = unit ["," format] {"," ("UNIT" | "FMT" | "NML" | "END" | "ERR" | "IOSTAT") "=" value}
//! ```

use super::declaration::declaration;
use super::expression::{arguments, expression, range, simple, star};
use super::token::{Cause, Failure, Parsed, commas, expect, fail, label, name, parenthesised, symbol};
use super::{Expr, Form, InputOutput, Label, Statement, Verb};
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::char;
use nom::combinator::{cut, eof, not, opt, rest, value};
use nom::multi::many0;
use nom::sequence::{preceded, terminated};
use nom::{Finish, Parser};

const FILES: &str =
    "a job has only its cards, its listing and its tapes; tie a unit to a file with --unit-in or --unit-out";
const REWRITE: &str = "rewrite it in FORTRAN IV";

/// Statements of other dialects: the keyword, its name in a message, and the remedy.
const REFUSED: [(&str, &str, &str); 24] = [
    ("TYPE", "TYPE", "write PRINT"),
    ("ACCEPT", "ACCEPT", "write READ"),
    ("CHARACTER", "CHARACTER", "keep text in numeric variables, as Hollerith data"),
    ("IMPLICITCHARACTER", "CHARACTER", "keep text in numeric variables, as Hollerith data"),
    ("OPEN(", "OPEN", FILES),
    ("CLOSE(", "CLOSE", FILES),
    ("INQUIRE(", "INQUIRE", FILES),
    ("INCLUDE", "INCLUDE", "put the cards in the deck"),
    ("DEFINEFILE", "DEFINE FILE", FILES),
    ("FIND(", "FIND", FILES),
    ("ENCODE(", "ENCODE", "write to a scratch tape, rewind it and read it back"),
    ("DECODE(", "DECODE", "write to a scratch tape, rewind it and read it back"),
    ("BUFFERIN", "BUFFER IN", "use an unformatted READ"),
    ("BUFFEROUT", "BUFFER OUT", "use an unformatted WRITE"),
    ("READINPUTTAPE", "READ INPUT TAPE", "write READ (unit, format)"),
    ("WRITEOUTPUTTAPE", "WRITE OUTPUT TAPE", "write WRITE (unit, format)"),
    ("SENSELIGHT", "SENSE LIGHT", "use a LOGICAL variable"),
    ("FREQUENCY", "FREQUENCY", "remove the card: it was only a hint to the compiler"),
    ("MODULE", "MODULE", REWRITE),
    ("USE", "USE", REWRITE),
    ("ALLOCAT", "ALLOCATE", REWRITE),
    ("SELECTCASE", "SELECT CASE", REWRITE),
    ("CONTAINS", "CONTAINS", REWRITE),
    ("RECURSIVE", "RECURSIVE", REWRITE),
];

pub fn parse(input: &str, may_open: bool) -> Result<Statement, Failure> {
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
        let target = target.strip_suffix(')').unwrap_or(target);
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
    if let Some((keyword, what, remedy)) = REFUSED.into_iter().find(|refused| input.starts_with(refused.0)) {
        return fail(input, keyword.trim_end_matches('(').len(), Cause::Refused(what, remedy));
    }
    match alt((|input| declaration(input, may_open), input_output, control)).parse(input) {
        Err(nom::Err::Error(_)) => fail(input, input.len(), Cause::Unknown),
        other => other,
    }
}

fn labels(input: &str) -> Parsed<'_, Vec<Label>> {
    commas(cut(label)).parse(input)
}

fn control(input: &str) -> Parsed<'_, Statement> {
    let condition = || parenthesised(expression);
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
        preceded(tag("IF"), (condition(), cut(consequence))).map(|(condition, finish)| finish(condition)),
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
        preceded(tag("CALL"), cut((name, opt(|input| arguments(input, 0)))))
            .map(|(name, list)| Statement::Call(name, list.unwrap_or_default())),
        preceded(tag("RETURN"), opt(expression)).map(Statement::Return),
        value(Statement::Stop, (tag("STOP"), opt(simple))),
        // There is no operator to wait for.
        value(Statement::Continue, (tag("PAUSE"), opt(simple))),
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
            | InputOutput(_)),
        ) => Ok((rest, Box::new(|condition| If(condition, inner.into())))),
        _ => fail(input, input.len(), wanted),
    }
}

fn input_output(input: &str) -> Parsed<'_, Statement> {
    let verbs = [
        ("READ", Verb::Read),
        ("WRITE", Verb::Write),
        ("PRINT", Verb::Write),
        ("PUNCH", Verb::Punch),
        ("REWIND", Verb::Rewind),
        ("BACKSPACE", Verb::Backspace),
        ("ENDFILE", Verb::EndFile),
    ];
    let Some((input, verb)) =
        verbs.into_iter().find_map(|(word, verb)| Some((input.strip_prefix(word)?, verb)))
    else {
        return nom::combinator::fail().parse(input);
    };
    let mut io = InputOutput {
        verb,
        unit: None,
        format: None,
        end: None,
        error: None,
        status: None,
        items: Vec::new(),
    };
    let (input, ()) = if input.starts_with('(') {
        controls(input, &mut io)?
    } else if matches!(verb, Verb::Read | Verb::Write | Verb::Punch) {
        cut(alt((star, simple))).map(|format| io.format = Some(format)).parse(input)?
    } else {
        cut(expression).map(|unit| io.unit = Some(unit)).parse(input)?
    };
    let (input, items) =
        alt((eof.map(|_| Vec::new()), preceded(opt(char(',')), commas(cut(expression))))).parse(input)?;
    Ok((input, Statement::InputOutput(InputOutput { items, ..io }.into())))
}

fn controls<'a>(input: &'a str, io: &mut InputOutput) -> Parsed<'a, ()> {
    let control = (opt(terminated(name, char('='))), cut(alt((star, expression))));
    let (rest, list) = parenthesised(commas(control)).parse(input)?;
    for (index, (key, value)) in list.into_iter().enumerate() {
        let at = &input[input.len() - key.as_ref().map_or(value.span, |key| key.span).from_end..];
        match (key.as_ref().map(|key| key.text.as_str()), index) {
            (Some("UNIT"), _) | (None, 0) => {
                io.unit = Some(value).filter(|unit| !matches!(unit.form, Form::Star))
            }
            (Some("FMT" | "NML"), _) | (None, 1) => io.format = Some(value),
            (Some("IOSTAT"), _) => io.status = Some(value),
            (Some("END"), _) => io.end = Some(cut(label).parse(&at[4..])?.1),
            (Some("ERR"), _) => io.error = Some(cut(label).parse(&at[4..])?.1),
            (Some("REC"), _) => {
                return fail(at, 3, Cause::Refused("direct access by REC=", "use REWIND and BACKSPACE"));
            }
            _ => return fail(at, 1, Cause::Expected("END=, ERR= or IOSTAT=")),
        }
    }
    Ok((rest, ()))
}
