//! Finds a case's table, in `--data`, in the file that the deck names or in the deck itself.

use super::groups::CaseDeck;
use super::values::Values;
use crate::card::format::Format;
use crate::card::{Source, to_latin1};
use crate::diagnostic::{Diagnostic, Log, Result};
use crate::engine::{Context, Input};
use crate::table::{ClockForm, DateOrder, Layout, Table, workbook};
use crate::tape::{Choice, Tape};
use std::sync::Arc;

/// The variables that say where a table is and how to read it.
pub const TABLE_NAMES: &[&str] = &["FILE", "COLUMNS", "FORMAT", "SKIP", "DECIMAL", "DATES", "CLOCK", "SHEET"];

#[derive(Clone)]
pub enum Data {
    Text(Arc<Source>),
    Workbook(Arc<Input>),
    Tape(Arc<Tape>),
}

/// The cards of a deck, from a text or from card images on a tape.
pub fn cards(input: Input, choice: &Choice, log: &mut Log) -> Result<Arc<Source>> {
    let Some(tape) = Tape::recognise(&input.name(), &input.bytes) else {
        return Source::decode(&input.name(), input.bytes);
    };
    // With data on another tape, --tape-file may be meant for that one.
    let chosen = tape.chosen(choice, log);
    let file = if tape.text(chosen).is_some() { chosen } else { 0 };
    tape.file(file)?;
    let binary = || {
        Diagnostic::error(
            format!("{} is a tape of numbers, not a deck", tape.name),
            "give it with --data; `deckfit tape list` shows what it holds",
        )
    };
    Ok(Source::new(&tape.name, tape.text(file).ok_or_else(binary)?.0))
}

impl Data {
    pub fn new(input: Input, choice: &Choice, log: &mut Log) -> Result<Self> {
        if workbook::is_workbook(&input.bytes) {
            return Ok(Self::Workbook(input.into()));
        }
        match Tape::recognise(&input.name(), &input.bytes) {
            Some(tape)
                if choice.words.is_some()
                    || tape.text(choice.tape_file.map_or(0, |file| file as usize - 1)).is_none() =>
            {
                Ok(Self::Tape(tape.into()))
            }
            _ => cards(input, choice, log).map(Self::Text),
        }
    }

    /// The data that are not in the deck, if the command line or `values` name any.
    pub fn outside(values: &Values, context: &mut Context) -> Result<Option<Self>> {
        let Some(file) = values.text("FILE")?.filter(|_| context.data.is_none()) else {
            return Ok(context.data.clone());
        };
        let path = context.folder.join(file);
        let input = Input::read(&path)
            .map_err(|error| values.error("FILE", error.cause, "FILE is relative to the deck's folder"))?;
        context.outcome.inputs.push(path);
        Self::new(input, &context.options.tape, &mut context.log).map(Some)
    }

    pub fn table(&self, values: &Values, choice: &Choice, log: &mut Log) -> Result<Table> {
        let source = match self {
            Self::Text(source) => source.clone(),
            Self::Tape(tape) => {
                return Ok(Table::of_records(&tape.name, tape.rows(choice, log)?, values.texts("COLUMNS")?));
            }
            Self::Workbook(input) => {
                let sheet = values.text("SHEET")?;
                Source::new(&input.name(), workbook::to_text(&input.name(), &input.bytes, sheet.as_deref())?)
            }
        };
        Table::open(&source.whole(), &layout(values)?, log)
    }
}

fn layout(values: &Values) -> Result<Layout> {
    let columns = values.texts("COLUMNS")?;
    let mut format = None;
    if let (Some(text), Some(variable)) = (values.text("FORMAT")?, values.get("FORMAT")) {
        let parsed = Format::parse(&to_latin1(&text))
            .map_err(|fault| values.error("FORMAT", fault.cause, "write it as in FORMAT='(2F10.3)'"))?;
        if columns.is_empty() {
            return Err(values.error(
                "FORMAT",
                "FORMAT needs the names of its fields",
                "add COLUMNS='X','Y'",
            ));
        }
        format = Some((parsed.into(), variable.place.clone()));
    }
    Ok(Layout {
        columns,
        format,
        skip: values.count("SKIP", 0..=1_000_000)?.unwrap_or(0),
        decimal: values.choice("DECIMAL", &[(".", b'.'), (",", b',')])?,
        dates: values.choice("DATES", &[("DMY", DateOrder::DayFirst), ("MDY", DateOrder::MonthFirst)])?,
        clock: values
            .choice("CLOCK", &[("HH:MM", ClockForm::HoursMinutes), ("MM:SS", ClockForm::MinutesSeconds)])?,
    })
}

/// The case's table: `outside` if there is one, or else its `$TABLE`.
pub fn open(outside: Option<Data>, deck: &CaseDeck, values: &Values, context: &mut Context) -> Result<Table> {
    match (outside, &deck.table) {
        (Some(data), _) => data.table(values, &context.options.tape, &mut context.log),
        (None, Some(extent)) => Table::open(extent, &layout(values)?, &mut context.log),
        (None, None) => Err(values.error(
            "",
            "the case has no readings",
            "add a $TABLE section, FILE='name', or --data FILE",
        )),
    }
}

/// The column that a variable such as X names, if the deck gives it.
pub fn named_column(table: &Table, values: &Values, variable: &str) -> Result<Option<usize>> {
    match (values.text(variable)?, values.get(variable)) {
        (Some(name), Some(variable)) => table.require(&name, &variable.place).map(Some),
        _ => Ok(None),
    }
}
