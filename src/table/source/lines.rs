//! A table's lines, from a text in memory or piece by piece from a long file.

use crate::card::encoding::Code;
use crate::card::{Card, Input, Source};
use crate::diagnostic::{Diagnostic, Result};
use crate::table::parse::split::CellCursor;
use std::io::Read;
use std::ops::ControlFlow;
use std::sync::Arc;

const PIECE: u64 = 1 << 20;
const LONGEST_LINE: usize = 16 << 20;

/// A text that is too long to hold.
pub struct Long {
    pub input: Input,
    pub code: Code,
    /// Its first lines.
    pub head: Arc<Source>,
}

#[derive(Clone)]
pub enum Lines {
    /// Those that the card spans.
    Held(Card),
    Long(Arc<Long>),
}

impl Lines {
    /// All of them, or enough to find the header in.
    pub fn head(&self) -> Card {
        match self {
            Self::Held(extent) => extent.clone(),
            Self::Long(long) => long.head.whole(),
        }
    }

    /// Calls `take` at each line from the one numbered `first`, until it breaks. It must move the cursor on.
    pub fn scan(&self, first: usize, mut take: impl FnMut(&mut CellCursor) -> ControlFlow<()>) -> Result<()> {
        let mut go_through = |cursor: &mut CellCursor| {
            while !cursor.is_spent() {
                if cursor.number < first {
                    cursor.next();
                } else {
                    take(cursor)?;
                }
            }
            ControlFlow::Continue(())
        };
        match self {
            Self::Held(extent) => drop(go_through(&mut CellCursor::new(extent.text(), extent.number, true))),
            Self::Long(long) => long.each_piece(go_through)?,
        }
        Ok(())
    }
}

impl Long {
    fn each_piece(&self, mut go_through: impl FnMut(&mut CellCursor) -> ControlFlow<()>) -> Result<()> {
        let name = &self.head.name;
        let mut reader = self.input.contents();
        let mut bytes = Vec::new();
        let mut left = String::new();
        let mut number = 1;
        loop {
            bytes.reserve(PIECE as usize + 1);
            let read = reader
                .by_ref()
                .take(PIECE)
                .read_to_end(&mut bytes)
                .map_err(|error| self.input.fault(&error))?;
            let is_last = read == 0;
            let whole = if is_last { Some(bytes.len()) } else { self.code.whole_lines(&bytes) };
            let Some(whole) = whole else {
                if bytes.len() > LONGEST_LINE {
                    let cause =
                        format!("{name} has a line that passes the limit of {} MiB", LONGEST_LINE >> 20);
                    return Err(Diagnostic::error(cause, "check that it is a table"));
                }
                continue;
            };
            let rest = bytes.split_off(whole);
            let piece = self.code.decode(name, std::mem::replace(&mut bytes, rest))?;
            let text = if left.is_empty() { piece } else { left + &piece };
            let mut cursor = CellCursor::new(&text, number, is_last);
            if go_through(&mut cursor).is_break() || is_last {
                return Ok(());
            }
            number = cursor.number;
            left = cursor.rest().into();
        }
    }
}
