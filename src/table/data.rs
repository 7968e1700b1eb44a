//! A file of readings, told by its contents to be text, a workbook or a tape.

use super::{Layout, Table, workbook};
use crate::card::{Input, Source};
use crate::diagnostic::{Log, Result};
use crate::tape::{self, Choice, Tape};
use std::sync::Arc;

#[derive(Clone)]
pub enum Data {
    Text(Arc<Source>),
    Workbook(Arc<Input>),
    Tape(Arc<Tape>, Choice),
}

impl Data {
    pub fn new(input: Input, choice: &Choice, log: &mut Log) -> Result<Self> {
        if workbook::is_workbook(&input.bytes) {
            return Ok(Self::Workbook(input.into()));
        }
        let file = choice.tape_file.map_or(0, |file| file as usize - 1);
        match Tape::recognise(&input.name(), &input.bytes) {
            Some(tape) if choice.words.is_some() || tape.text(file).is_none() => {
                Ok(Self::Tape(tape.into(), *choice))
            }
            _ => tape::cards(input, choice, log).map(Self::Text),
        }
    }

    pub fn table(&self, layout: &Layout, log: &mut Log) -> Result<Table> {
        let source = match self {
            Self::Text(source) => source.clone(),
            Self::Tape(tape, choice) => {
                return Ok(Table::of_records(&tape.name, tape.rows(choice, log)?, layout.columns.clone()));
            }
            Self::Workbook(input) => {
                let text = workbook::to_text(&input.name(), &input.bytes, layout.sheet.as_deref())?;
                Source::new(&input.name(), text)
            }
        };
        Table::open(&source.whole(), layout, log)
    }
}
