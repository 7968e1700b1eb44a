//! A file of readings, told by its contents to be text, a workbook or a tape.

use super::{Layout, Table, workbook};
use crate::card::{Input, Source, encoding};
use crate::diagnostic::{Log, Result};
use crate::tape::{Choice, Tape};
use std::sync::Arc;

#[derive(Clone)]
pub enum Data {
    Text(Arc<Source>),
    Workbook(Arc<Input>),
    Tape(Arc<Tape>, Choice),
}

impl Data {
    pub fn new(input: Input, choice: &Choice, log: &mut Log) -> Result<Self> {
        let name = input.name();
        let bytes = input.bytes()?;
        encoding::refuse_foreign(&name, &bytes)?;
        if workbook::is_workbook(&bytes) {
            return Ok(Self::Workbook(input.into()));
        }
        let Some(tape) = Tape::recognise(&name, &bytes) else {
            return Source::decode(&name, bytes).map(Self::Text);
        };
        let file = tape.chosen(choice, log);
        let cards = if choice.words.is_none() { tape.cards(file, choice, log)? } else { None };
        Ok(cards.map_or(Self::Tape(tape.into(), *choice), Self::Text))
    }

    /// All of it, if it is text.
    pub fn text(&self) -> Result<Option<Arc<Source>>> {
        Ok(if let Self::Text(source) = self { Some(source.clone()) } else { None })
    }

    pub fn table(&self, layout: &Layout, log: &mut Log) -> Result<Table> {
        let source = match self {
            Self::Text(source) => source.clone(),
            Self::Tape(tape, choice) => {
                return Ok(Table::of_records(
                    &tape.name,
                    tape.rows(choice, layout.columns.len(), log)?,
                    layout.columns.clone(),
                ));
            }
            Self::Workbook(input) => {
                let text = workbook::to_text(&input.name(), &input.bytes()?, layout.sheet.as_deref())?;
                Source::new(&input.name(), text)
            }
        };
        Table::open(&source.whole(), layout, log)
    }
}
