//! Infers a job's dialect from its own cards.

use super::{Choice, Computer, Dialect, Habits, Standard, name_of};
use crate::card::Card;
use crate::card::control::{Job, Monitor};
use crate::diagnostic::{Place, Reading};
use crate::fortran::source::continuation;
use crate::fortran::source::prescanner::{Fill, Text};
use crate::fortran::syntax::{Declarator, Expr, Form, Line, Statement, Type, Unit, UnitKind};
use Computer::*;
use Weight::*;

#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
enum Weight {
    /// It outlived the machine, in decks that moved on.
    Hint,
    /// The 360's, which DEC and the small machines took over.
    Shared,
    Likely,
    Sure,
}

/// The machine that something points to, how strongly, and what it is.
type Clue = (Computer, Weight, &'static str);

/// Words that open a statement other than an assignment.
const OPENINGS: [(&str, Clue); 13] = [
    ("LEVEL", (Cdc, Sure, "LEVEL")),
    ("BUFFER", (Cdc, Sure, "BUFFER IN or OUT")),
    ("TYPE", (Dec, Sure, "TYPE")),
    ("ACCEPT", (Dec, Sure, "ACCEPT")),
    ("BYTE", (Dec, Sure, "BYTE")),
    ("VIRTUAL", (Dec, Sure, "VIRTUAL")),
    ("INCLUDE", (Dec, Sure, "a module of VMS")),
    ("DEFINEFILE", (Ibm360, Likely, "DEFINE FILE")),
    ("ABNORMAL", (Univac, Sure, "ABNORMAL")),
    ("COMPILER", (Univac, Sure, "COMPILER")),
    ("READINPUTTAPE", (Ibm7090, Likely, FORTRAN_II)),
    ("WRITEOUTPUTTAPE", (Ibm7090, Likely, FORTRAN_II)),
    ("SENSELIGHT", (Ibm7090, Likely, FORTRAN_II)),
];
const FORTRAN_II: &str = "FORTRAN II";

/// What may stand anywhere in a statement.
const PHRASES: [(&str, Clue); 13] = [
    (",RETURNS(", (Cdc, Sure, "RETURNS")),
    ("(EOF,", (Cdc, Sure, "a test of EOF")),
    ("\"O", (Dec, Likely, "a quoted octal constant")),
    ("\"X", (Dec, Likely, "a quoted hexadecimal constant")),
    ("%VAL(", (Dec, Sure, "%VAL")),
    ("LIB$", (Dec, Sure, "a name of VMS")),
    ("SYS$", (Dec, Sure, "a name of VMS")),
    ("STR$", (Dec, Sure, "a name of VMS")),
    ("CARRIAGECONTROL=", (Dec, Sure, "CARRIAGECONTROL")),
    (",READONLY", (Dec, Sure, "READONLY")),
    ("+2147483647+1", (Ibm360, Likely, "the repair of an integer that has wrapped")),
    ("*65539", (Ibm360, Shared, "the multiplier of IBM's RANDU")),
    ("65539*", (Ibm360, Shared, "the multiplier of IBM's RANDU")),
];

/// Functions of one machine's library.
const FUNCTIONS: [(&str, Clue); 5] = [
    ("EOF", (Cdc, Likely, "a test of EOF")),
    ("SHIFT", (Cdc, Hint, "SHIFT")),
    ("ISHFT", (Dec, Hint, "ISHFT")),
    ("FLD", (Univac, Likely, "FLD")),
    ("COMPL", (Ibm7090, Hint, "COMPL")),
];

fn calls(text: &Text, name: &str) -> bool {
    text.squeezed.contains(name)
        && text.squeezed.contains(&format!("{name}("))
        && text.tokens().any(|token| token == name)
}

fn declarators(line: &Line) -> &[Declarator] {
    if let Statement::Declare(declarators) = &line.statement { declarators } else { &[] }
}

/// The types that a statement names.
fn types(line: &Line) -> Vec<Type> {
    match &line.statement {
        Statement::Header(UnitKind::Function(ty), _) => ty.iter().copied().collect(),
        Statement::Implicit(rules) => rules.iter().filter_map(|rule| rule.ty).collect(),
        _ => declarators(line).iter().filter_map(|declarator| declarator.ty).collect(),
    }
}

/// A constant such as `Z40` or `O77` among initial values.
fn lettered_constant(line: &Line) -> Option<Clue> {
    let lists: Vec<_> = match &line.statement {
        Statement::Data(lists) => lists.iter().map(|list| &list.1).collect(),
        _ => declarators(line).iter().map(|declarator| &declarator.constants).collect(),
    };
    lists.into_iter().flatten().find_map(|(_, constant)| match &constant.form {
        Form::Name(name) if name.text.len() > 4 => match name.as_bits()?.radix {
            16 => Some((Ibm360, Likely, "a Z constant")),
            _ => Some((Ibm7090, Hint, "an O constant")),
        },
        _ => None,
    })
}

/// `is_own` says whether a name is the deck's own routine or array.
fn machine_sign(line: &Line, is_own: &dyn Fn(&str) -> bool) -> Option<Clue> {
    let text = &line.text;
    let is_octal = |token: &str| {
        token
            .strip_suffix('B')
            .is_some_and(|digits| !digits.is_empty() && digits.bytes().all(|b| (b'0'..=b'7').contains(&b)))
    };
    let is_sized = |ty: &Type| ty.is_narrow() || matches!(ty, Type::Real8 | Type::DoubleComplex);
    let by_form = match (&line.statement, &text.format) {
        (Statement::Header(UnitKind::Main, heading), _) if !heading.files.is_empty() => {
            Some((Cdc, Sure, "a PROGRAM card with files"))
        }
        (Statement::Overlay(_), _) => Some((Cdc, Sure, "OVERLAY")),
        (Statement::VaryingFormat(..), _) => Some((Dec, Sure, "an expression in a FORMAT")),
        (_, Some(format)) if format.has_starred_text => Some((Cdc, Likely, "text between asterisks")),
        (_, Some(format)) if format.is_empty() => Some((Univac, Hint, "an empty FORMAT")),
        (_, Some(format)) if format.is_for_terminal() => Some((Dec, Likely, "$ or Q in a FORMAT")),
        _ if text.literals.iter().any(|literal| matches!(literal.fill, Fill::Left | Fill::Right)) => {
            Some((Cdc, Sure, "an L or R constant"))
        }
        _ if types(line).is_empty() && text.tokens().any(is_octal) => Some((Cdc, Sure, "a B constant")),
        _ => types(line).iter().any(is_sized).then_some((Ibm360, Shared, "a size in bytes")),
    };
    let is_assignment = matches!(line.statement, Statement::Assign(..));
    let opening = OPENINGS.iter().filter(|(word, _)| !is_assignment && text.squeezed.starts_with(word));
    let phrases = PHRASES.iter().filter(|(phrase, _)| text.squeezed.contains(phrase));
    let functions = FUNCTIONS.iter().filter(|(name, _)| calls(text, name) && !is_own(name));
    let by_words = opening.chain(phrases).chain(functions).map(|entry| entry.1);
    by_words.chain(by_form).chain(lettered_constant(line)).max_by_key(|sign| sign.1)
}

fn sign_of_77(line: &Line) -> Option<&'static str> {
    let squeezed = &line.text.squeezed;
    let is_text = |expr: &Expr| matches!(expr.form, Form::Text(_));
    Some(match line.statement.innermost() {
        _ if types(line).iter().any(|ty| ty.is_character()) => "CHARACTER",
        Statement::IfThen(_) => "a block IF",
        Statement::File(_) => "OPEN, CLOSE or INQUIRE",
        Statement::DoWhile(..) | Statement::EndDo => "a DO loop of later FORTRAN",
        Statement::Parameter(_) if squeezed.starts_with("PARAMETER(") => "PARAMETER",
        Statement::InputOutput(io) if io.format.as_ref().is_some_and(is_text) => "a quoted format",
        Statement::Do(Some(last), _) if squeezed.starts_with(&format!("DO{},", last.number)) => {
            "a comma after DO"
        }
        Statement::Continue if squeezed.starts_with("SAVE") => "SAVE",
        Statement::External(_) if squeezed.starts_with("INTRINSIC") => "INTRINSIC",
        _ => return None,
    })
}

/// Whether the statement has an integer, or a type, that 32 bits cannot hold.
fn is_wide(line: &Line) -> bool {
    let squeezed = &line.text.squeezed;
    let is_large = |number: &str| {
        number
            .parse::<u64>()
            .is_ok_and(|n| n > 1 << 31 || (n == 1 << 31 && !squeezed.contains("-2147483648")))
    };
    let mut numbers = squeezed.split(|c: char| !c.is_ascii_alphanumeric() && !".\"".contains(c));
    let is_large_power = |(at, _): (usize, &str)| {
        let exponent: String = squeezed[at + 3..].chars().take_while(char::is_ascii_digit).collect();
        let is_whole = !squeezed[..at].ends_with(|c: char| c.is_ascii_alphanumeric() || c == '.');
        is_whole
            && exponent
                .parse()
                .is_ok_and(|power: u32| power > 31 || (power == 31 && !squeezed[at..].starts_with("2**31-")))
    };
    squeezed.contains("INTEGER*8")
        || numbers.any(is_large)
        || squeezed.match_indices("2**").any(is_large_power)
}

/// An EQUIVALENCE of CHARACTER with numbers, which only a machine with bytes allows.
fn mixes_text_and_numbers(unit: &Unit) -> Option<&Line> {
    let texts = unit
        .lines
        .iter()
        .flat_map(declarators)
        .filter(|declarator| declarator.ty.is_some_and(Type::is_character));
    let names: Vec<&str> = texts.map(|declarator| declarator.name.text.as_str()).collect();
    let is_text = |item: &Expr| item.name().is_some_and(|name| names.contains(&name.text.as_str()));
    let is_mixed = |group: &Vec<Expr>| group.iter().any(is_text) && !group.iter().all(is_text);
    let has_implicit_text = unit
        .lines
        .iter()
        .any(|line| line.text.squeezed.starts_with("IMPLICIT") && line.text.squeezed.contains("CHARACTER"));
    let mixes = |line: &&Line| matches!(&line.statement, Statement::Equivalence(groups) if groups.iter().any(is_mixed));
    unit.lines.iter().find(mixes).filter(|_| !has_implicit_text)
}

/// The commonest width from A4 to A10, which shows how many characters the machine kept in a word.
fn text_width(lines: &[&Line]) -> usize {
    let mut uses = [0; 11];
    let fields =
        lines.iter().filter_map(|line| line.text.format.as_ref()).flat_map(|format| format.text_widths());
    fields.filter(|(width, _)| (4..=10).contains(width)).for_each(|(width, repeat)| uses[width] += repeat);
    let has_doubles = lines.iter().any(|line| types(line).contains(&Type::Double));
    match (4..=10).filter(|&width| uses[width] > 0).max_by_key(|&width| uses[width]) {
        // The A8 is then for the doubles, of two words.
        Some(8) if uses[4] > 0 && has_doubles => 4,
        width => width.unwrap_or(8),
    }
}

fn monitor_sign((monitor, card): &(Monitor, Card)) -> (Clue, Place) {
    let sign = match monitor {
        Monitor::Ibsys => (Ibm7090, Hint, "an IBSYS card"),
        Monitor::Os360 => (Ibm360, Sure, "JCL"),
        Monitor::Scope => (Cdc, Sure, "a control card"),
        Monitor::Exec8 => (Univac, Sure, "an EXEC 8 card"),
    };
    (sign, card.whole())
}

fn place(line: &Line) -> Place {
    line.text.whole_place()
}

fn is_routine(units: &[Unit], name: &str) -> bool {
    units.iter().flat_map(Unit::headings).any(|(heading, _)| heading.name.text == name)
}

fn asks_for_ends(unit: &Unit) -> bool {
    let asks = |line: &Line| {
        let text = &line.text.squeezed;
        text.contains("(EOF,")
            || text.contains("(ENDFILE,")
            || (calls(&line.text, "EOF") && !unit.defines("EOF"))
    };
    unit.lines.iter().any(asks)
}

/// Every sign of a machine, with its card.
fn machine_signs(job: &Job, units: &[Unit]) -> Vec<(Clue, Place)> {
    let mut signs: Vec<(Clue, Place)> = job.monitor.iter().map(monitor_sign).collect();
    for unit in units {
        let is_own = |name: &str| is_routine(units, name) || unit.defines(name);
        signs.extend(unit.lines.iter().filter_map(|line| Some((machine_sign(line, &is_own)?, place(line)))));
        signs.extend(
            mixes_text_and_numbers(unit)
                .map(|line| ((Ibm360, Shared, "CHARACTER over numbers"), place(line))),
        );
    }
    let debug_line = job.source.iter().find(|card| continuation::is_debug_line(card));
    signs.extend(debug_line.map(|card| ((Dec, Hint, "D in column 1"), card.whole())));
    signs
}

/// `shares_reals` says that the job has a word for each REAL*8, as deckfit's own library has.
pub fn infer(job: &Job, units: &[Unit], choice: Choice, shares_reals: bool) -> Dialect {
    let lines: Vec<&Line> = units.iter().flat_map(|unit| &unit.lines).collect();
    let has_type = |test: fn(Type) -> bool| lines.iter().any(|line| types(line).into_iter().any(test));
    let mut signs = machine_signs(job, units);
    let has_wide_integers = lines.iter().any(|line| is_wide(line));
    let has_own_real8 = shares_reals && has_type(|ty| ty == Type::Real8);
    let habits = Habits {
        text_width: text_width(&lines),
        has_character: has_type(Type::is_character),
        needs_wide_words: has_own_real8
            || (has_wide_integers && choice.computer.is_none() && !has_type(Type::is_narrow)),
        asks_for_ends: !is_routine(units, "EOF") && units.iter().any(asks_for_ends),
        is_fortran_ii: signs.iter().any(|(sign, _)| sign.2 == FORTRAN_II) && !has_type(|_| true),
    };
    let sign_of_77 = lines.iter().find_map(|line| Some((sign_of_77(line)?, place(line))));
    let has_tabs = job.source.iter().any(|card| card.text().starts_with('\t'));
    let contradicts = |&(computer, weight, _): &Clue| match (computer, weight) {
        (_, Shared) => habits.needs_wide_words,
        (Ibm7090, Hint) => {
            habits.text_width != 6 && lines.iter().any(|line| has_wide_text(line, habits.text_width))
        }
        _ => false,
    };
    signs.retain(|(sign, _)| !contradicts(sign));
    let tally = |computer: Computer| signs.iter().filter(|(sign, _)| sign.0 == computer).count();
    let tallies = [Ibm7090, Ibm360, Cdc, Univac, Dec].map(tally);
    let best =
        signs.iter().rev().max_by_key(|((computer, weight, _), _)| (*weight, tallies[*computer as usize]));
    let is_later = sign_of_77.is_some() || has_tabs || tally(Dec) > 0;
    let inferred =
        best.map(|&((computer, weight, _), _)| if weight == Shared && is_later { Dec } else { computer });
    let computer = choice.computer.or(inferred);
    let mut reasons = Vec::new();
    if let (None, Some(computer), Some(((.., what), place))) = (choice.computer, inferred, best) {
        reasons.push(Reading {
            place: place.clone(),
            meaning: format!("machine {}: {what}", name_of(&computer)),
        });
    }
    if let (None, Some((what, place))) = (choice.standard, &sign_of_77) {
        reasons.push(Reading { place: place.clone(), meaning: format!("standard 77: {what}") });
    }
    let could_be_77 =
        computer == Some(Dec) || (computer.is_none() && lines.iter().any(|line| is_recent(line)));
    Dialect {
        computer,
        standard: choice.standard.or(sign_of_77.as_ref().map(|_| Standard::F77)).unwrap_or_default(),
        is_computer_sure: choice.computer.is_some() || best.is_some_and(|(sign, _)| sign.1 >= Likely),
        is_standard_sure: choice.standard.is_some() || !could_be_77,
        habits,
        reasons,
    }
}

fn has_wide_text(line: &Line, width: usize) -> bool {
    line.text.format.as_ref().is_some_and(|format| format.text_widths().any(|field| field.0 == width))
}

/// What was rare before FORTRAN 77, but proves nothing.
fn is_recent(line: &Line) -> bool {
    match line.statement.innermost() {
        Statement::InputOutput(io) => {
            io.format.as_ref().is_some_and(|format| matches!(format.form, Form::Star))
        }
        _ => line.text.squeezed.starts_with("PROGRAM"),
    }
}
