//! A file of readings, told by its contents to be text, a workbook or a tape.

use super::lines::{Lines, Long};
use super::workbook;
use crate::card::encoding::{self, Code};
use crate::card::input::SHORT;
use crate::card::{Input, Source};
use crate::diagnostic::{Log, Result};
use crate::table::{Layout, Table};
use crate::tape::{Choice, Tape};
use std::sync::Arc;

#[derive(Clone)]
pub enum Data {
    Text(Arc<Source>),
    /// Text that is read piece by piece.
    Long(Arc<Long>),
    Workbook(Arc<Input>),
    Tape(Arc<Tape>, Choice),
}

impl Data {
    pub fn new(input: Input, choice: &Choice, log: &mut Log) -> Result<Self> {
        let name = input.name();
        let mut bytes = input.head(SHORT + 1)?;
        encoding::refuse_foreign(&name, &bytes)?;
        if workbook::is_workbook(&bytes) {
            return Ok(Self::Workbook(input.into()));
        }
        if bytes.len() > SHORT {
            let code = Code::of(&bytes);
            if let Some(length) =
                code.whole_lines(&bytes).filter(|_| Tape::recognise(&name, &bytes).is_none())
            {
                input.check_expansion()?;
                bytes.truncate(length);
                let head = Source::new(&name, code.decode(&name, bytes)?);
                return Ok(Self::Long(Long { input, code, head }.into()));
            }
            bytes = input.bytes()?;
        }
        let Some(tape) = Tape::recognise(&name, &bytes) else {
            return Source::decode(&name, bytes).map(Self::Text);
        };
        let file = tape.chosen(choice, log);
        let cards =
            if choice.words.is_none() && !tape.files.get(file).is_some_and(|_| tape.holds_labels(file)) {
                tape.cards(file, choice, log)?
            } else {
                None
            };
        Ok(cards.map_or(Self::Tape(tape.into(), *choice), Self::Text))
    }

    /// Its first lines at least, if it is text.
    pub fn head(&self) -> Option<&Arc<Source>> {
        match self {
            Self::Text(source) => Some(source),
            Self::Long(long) => Some(&long.head),
            Self::Workbook(_) | Self::Tape(..) => None,
        }
    }

    /// All of it, if it is text.
    pub fn text(&self) -> Result<Option<Arc<Source>>> {
        match self {
            Self::Long(long) => Source::decode(&long.head.name, long.input.bytes()?).map(Some),
            _ => Ok(self.head().cloned()),
        }
    }

    pub fn table(&self, layout: &Layout, log: &mut Log) -> Result<Table> {
        let lines = match self {
            Self::Text(source) => Lines::Held(source.whole()),
            Self::Long(long) => Lines::Long(long.clone()),
            Self::Workbook(input) => {
                let text = workbook::to_text(&input.name(), &input.bytes()?, layout)?;
                let layout = Layout {
                    decimal: Some(b'.').filter(|_| layout.decimal.is_some() || !text.contains(',')),
                    ..layout.clone()
                };
                return Table::of_lines(Lines::Held(Source::new(&input.name(), text).whole()), &layout, log);
            }
            Self::Tape(tape, choice) => {
                return Ok(Table::of_records(
                    &tape.name,
                    tape.rows(choice, layout.columns.len(), log)?,
                    layout,
                ));
            }
        };
        Table::of_lines(lines, layout, log)
    }
}
