//! The grammar, over squeezed statements, and the grouping of statements into program units.

pub mod assignment;
mod declaration;
mod expression;
mod statement;
mod token;
mod transfer;
mod tree;

pub use tree::*;

use super::Language;
use super::source::continuation::{self, LAST_COLUMN, WIDE_COLUMN};
use super::source::prescanner::{self, Joined, Rules, Span, Text};
use crate::card::Card;
use crate::diagnostic::{Log, Result};
use std::sync::Arc;

pub struct Line {
    pub text: Arc<Text>,
    pub statement: Statement,
}

pub struct Unit {
    pub kind: UnitKind,
    pub heading: Heading,
    pub lines: Vec<Line>,
    pub overlay: Level,
}

impl Unit {
    /// Whether the name is an argument, an array or a statement function here.
    pub fn defines(&self, name: &str) -> bool {
        let is_array =
            |declarator: &Declarator| declarator.name.text == name && !declarator.bounds.is_empty();
        let is_declared = |line: &Line| match &line.statement {
            Statement::Declare(declarators) => declarators.iter().any(is_array),
            Statement::Common(blocks) => blocks.iter().flat_map(|block| &block.1).any(is_array),
            Statement::Assign(targets, _) if !line.text.assigns_field() => {
                targets.iter().any(|target| match &target.form {
                    Form::Apply(function, dummies) => {
                        function.text == name
                            && dummies.iter().all(|dummy| matches!(dummy.form, Form::Name(_)))
                    }
                    _ => false,
                })
            }
            _ => false,
        };
        self.heading.dummies.iter().flatten().any(|dummy| dummy.text == name)
            || self.lines.iter().any(is_declared)
    }

    /// The unit's own heading, then those of its ENTRY statements.
    pub fn headings(&self) -> impl Iterator<Item = (&Heading, &Line)> {
        let entries = self.lines.iter().filter_map(|line| {
            if let Statement::Entry(heading) = &line.statement { Some((heading, line)) } else { None }
        });
        [(&self.heading, &self.lines[0])].into_iter().chain(entries)
    }
}

/// `may_open` says whether a FUNCTION statement with a type can stand here.
pub fn parse(text: &Text, may_open: bool) -> Result<Statement> {
    if let Some(format) = text.format.as_ref().filter(|_| text.squeezed == "FORMAT") {
        return Ok(Statement::Format(format.clone()));
    }
    // `PARAMETER N = 3` would otherwise assign to a long name.
    if text.opens_with_word("PARAMETER")
        && let Ok(("", parameter)) = declaration::declaration(&text.squeezed, false)
    {
        return Ok(parameter);
    }
    statement::parse(&text.squeezed, may_open).map_err(|failure| {
        let (cause, remedy) = failure.explain();
        text.place(Span { from_end: failure.from_end, length: failure.length }).error(cause, remedy)
    })
}

/// The statements on these cards. One that cannot be squeezed is noted in the log and left empty.
///
/// A `$` outside parentheses parts statements or belongs to a name, whichever parses. Where both do, it
/// goes with the greater part of the job.
pub(super) fn statements(cards: &[Card], language: Language, last_column: usize, log: &mut Log) -> Vec<Text> {
    let joined = continuation::join(cards, language, last_column, log);
    let cards: Arc<[Card]> = cards.into();
    let parses = |statement: &Joined, has_dollar_names| {
        let mut log = Log::default();
        let texts = prescanner::split(statement, &cards, Rules { language, has_dollar_names }, &mut log);
        log.checkpoint().is_ok() && texts.iter().all(|text| parse(text, true).is_ok())
    };
    let must_be_names = |statement: &Joined| {
        let has_dollar =
            language == Language::Job && statement.columns.iter().any(|column| column.byte == b'$');
        let as_names = has_dollar.then(|| parses(statement, true))?;
        (as_names != parses(statement, false)).then_some(as_names)
    };
    let verdicts: Vec<Option<bool>> = joined.iter().map(must_be_names).collect();
    let votes = |verdict| verdicts.iter().filter(|&&vote| vote == Some(verdict)).count();
    let usual = votes(true) > votes(false);
    let split = |(statement, verdict): (&Joined, &Option<bool>)| {
        prescanner::split(
            statement,
            &cards,
            Rules { language, has_dollar_names: verdict.unwrap_or(usual) },
            log,
        )
    };
    joined.iter().zip(&verdicts).flat_map(split).collect()
}

/// Column 72; or 132, as DEC's compilers could be told, if more statements parse so.
fn last_column(cards: &[Card], language: Language, log: &mut Log) -> usize {
    let parsed = |last_column| {
        let texts = statements(cards, language, last_column, &mut Log::default());
        texts.iter().filter(|text| !text.squeezed.is_empty() && parse(text, true).is_ok()).count()
    };
    let long = cards
        .iter()
        .find(|card| continuation::runs_past_its_field(card))
        .filter(|_| language == Language::Job);
    let Some(long) = long.filter(|_| parsed(WIDE_COLUMN) > parsed(LAST_COLUMN)) else { return LAST_COLUMN };
    let cause =
        format!("statements run past column {LAST_COLUMN}, so the source is read to column {WIDE_COLUMN}");
    log.push(long.whole().warning(cause, "if that is not meant, move the rest to a continuation card"));
    WIDE_COLUMN
}

/// Parses every statement. A faulty one is noted in the log, and stands as CONTINUE.
pub(super) fn units(cards: &[Card], language: Language, log: &mut Log) -> Vec<Unit> {
    let mut units: Vec<Unit> = Vec::new();
    let mut is_open = false;
    let mut overlay = Level::default();
    let mut overlay_card = None;
    let last_column = last_column(cards, language, log);
    for text in statements(cards, language, last_column, log) {
        let statement =
            log.keep(parse(&text, !is_open || language == Language::Model)).unwrap_or(Statement::Continue);
        let new_unit = |kind, heading| Unit { kind, heading, lines: Vec::new(), overlay };
        let is_repeat =
            |unit: &Unit| is_open && unit.lines.len() == 1 && unit.lines[0].text.squeezed == text.squeezed;
        match &statement {
            Statement::Overlay(level) if !is_open => {
                overlay = *level;
                overlay_card = Some(Line { text: text.into(), statement });
                continue;
            }
            Statement::Header(..) if units.last().is_some_and(is_repeat) => {
                log.push(text.whole_place().warning("this card repeats the one before it", "remove it"));
                continue;
            }
            Statement::Header(kind, heading) => {
                if is_open && language == Language::Job {
                    log.push(
                        text.whole_place().error("the unit before this one has no END", "add an END card"),
                    );
                }
                units.push(new_unit(*kind, heading.clone()));
            }
            _ if is_open => {}
            _ => {
                // A model's own statements may stand on both sides of its functions.
                let main =
                    units.iter().position(|unit| unit.kind == UnitKind::Main && language == Language::Model);
                let heading = Heading::bare(Name { text: "MAIN".into(), span: text.whole() });
                let unit = main.map_or(new_unit(UnitKind::Main, heading), |main| units.remove(main));
                units.push(unit);
            }
        }
        is_open = !matches!(statement, Statement::End);
        if let Some(unit) = units.last_mut() {
            unit.lines.push(Line { text: text.into(), statement });
            unit.lines.extend(overlay_card.take());
        }
    }
    if let Some(last) =
        units.last().and_then(|unit| unit.lines.last()).filter(|_| is_open && language == Language::Job)
    {
        log.push(
            last.text
                .whole_place()
                .error("the last unit has no END", "add an END card, and put $DATA before the data"),
        );
    }
    units
}
