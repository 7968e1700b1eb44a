//! The walk through a FORMAT that reading and writing share: groups, repeats, reversion and modes.

use super::{Edit, Field, Format, MOST_COLUMNS};
use std::sync::Arc;

/// What the reader or writer has to do next.
pub enum Step {
    Field(Field),
    /// Literal text, by its index among the format's descriptors.
    Text(usize),
    NextRecord,
    Done,
}

pub struct Cursor {
    pub format: Arc<Format>,
    /// The next column of the record, from 0.
    pub column: usize,
    pub scale: i32,
    pub blanks_are_zeros: bool,
    pub plus_signs: bool,
    pub stays_on_line: bool,
    position: usize,
    /// Uses so far of the data descriptor at `position`.
    used: usize,
    /// For each open group, its first descriptor and the passes still to make.
    groups: Vec<(usize, usize)>,
}

impl Cursor {
    pub fn new(format: Arc<Format>) -> Self {
        Self {
            format,
            column: 0,
            scale: 0,
            blanks_are_zeros: true,
            plus_signs: false,
            stays_on_line: false,
            position: 0,
            used: 0,
            groups: vec![],
        }
    }

    /// Moves on to the next thing to do. `more` says whether a list item is waiting.
    pub fn step(&mut self, more: bool) -> Result<Step, String> {
        loop {
            let Some(edit) = self.format.edits.get(self.position) else {
                return if more { self.revert() } else { Ok(Step::Done) };
            };
            match *edit {
                Edit::Data { .. } | Edit::Colon if !more => return Ok(Step::Done),
                Edit::Data { repeat, field } if self.used < repeat => {
                    self.used += 1;
                    if self.used == repeat {
                        self.used = 0;
                        self.position += 1;
                    }
                    return Ok(Step::Field(field));
                }
                _ => self.position += 1,
            }
            match *edit {
                Edit::Text(_) => return Ok(Step::Text(self.position - 1)),
                Edit::NextRecord => {
                    self.column = 0;
                    return Ok(Step::NextRecord);
                }
                Edit::Right(n) => self.column += n,
                Edit::Left(n) => self.column = self.column.saturating_sub(n),
                Edit::Column(n) => self.column = n - 1,
                Edit::Scale(scale) => self.scale = scale,
                Edit::BlanksAreZeros(on) => self.blanks_are_zeros = on,
                Edit::PlusSigns(on) => self.plus_signs = on,
                Edit::StayOnLine => self.stays_on_line = true,
                Edit::Open { repeat } => self.groups.push((self.position, repeat - 1)),
                Edit::Close => {
                    if let Some((start, left @ 1..)) = self.groups.pop() {
                        self.groups.push((start, left - 1));
                        self.position = start;
                    }
                }
                Edit::Data { .. } | Edit::Colon => {}
            }
        }
    }

    fn revert(&mut self) -> Result<Step, String> {
        self.position = self.format.reversion;
        self.column = 0;
        if self.format.edits[self.position..].iter().any(|edit| matches!(edit, Edit::Data { .. })) {
            Ok(Step::NextRecord)
        } else {
            Err("the FORMAT has no field left for this list item".into())
        }
    }

    /// Takes the next `width` columns of the record.
    pub fn take(&mut self, width: usize) -> Result<std::ops::Range<usize>, String> {
        let columns = self.column..self.column + width;
        self.column = columns.end;
        if columns.end > MOST_COLUMNS {
            return Err(format!("the record passes the limit of {MOST_COLUMNS} columns"));
        }
        Ok(columns)
    }
}
