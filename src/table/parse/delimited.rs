//! A table whose cells are separated by a mark or by blanks.

use super::cell::Marks;
use super::split::{self, CellCursor, Separator, TextLine};
use crate::card::Card;
use crate::diagnostic::{Diagnostic, Log, Place, Result, count};
use crate::table::layout::Layout;
use crate::table::sniff::decimal_mark::MarkVotes;
use crate::table::sniff::shape::{self, Outline};
use crate::table::sniff::timebase::{self, Timebase};
use crate::table::source::lines::Lines;
use std::ops::ControlFlow;
use std::sync::Arc;

/// The header and the first rows must lie within this many lines.
const HEAD_LINES: usize = 2000;

pub struct Delimited {
    pub name: Arc<str>,
    pub lines: Lines,
    /// The number of the first row's line.
    pub first_row: usize,
    pub separator: Separator,
    pub width: usize,
    /// Whether the first cell of a row is a word.
    pub starts_with_words: bool,
    pub has_row_names: bool,
    /// The lines that could be the header, the likeliest last.
    pub headers: Vec<Vec<String>>,
    pub timebase: Option<Timebase>,
}

/// The lines up to the end of the first long run of rows, so that a large file is not sniffed whole.
fn head<'a>(lines: impl Iterator<Item = TextLine<'a>>) -> Vec<TextLine<'a>> {
    let mut run = 0;
    let mostly_digits = |line: &TextLine| {
        line.text.bytes().filter(u8::is_ascii_digit).count()
            > line.text.bytes().filter(u8::is_ascii_alphabetic).count()
    };
    let lines = lines.filter(|line| !line.is_empty()).take(HEAD_LINES).take_while(|line| {
        run = if mostly_digits(line) && line.comment().is_none() { run + 1 } else { 0 };
        run <= 24
    });
    lines.collect()
}

impl Delimited {
    pub fn open(lines: Lines, layout: &Layout, log: &mut Log) -> Result<Self> {
        let extent = lines.head();
        let name = extent.source.name.clone();
        let head = head(CellCursor::new(extent.text(), extent.number, true).skip(layout.skip));
        let scope = timebase::find(&head);
        let Some(mut shape) = shape::find(&head[scope.as_ref().map_or(0, |header| header.length)..]) else {
            if head.first().is_some_and(|line| line.text.trim_start().starts_with('<')) {
                let remedy = "open it in a spreadsheet program, and save it as .xlsx or as CSV";
                return Err(Diagnostic::error(
                    format!("{name} is HTML or XML, which cannot be read"),
                    remedy,
                ));
            }
            let remedy = "give a line of column names, then rows of numbers separated by commas, semicolons, tabs or blanks";
            return Err(Diagnostic::error(format!("the table in {name} has no rows of numbers"), remedy));
        };
        let timebase = scope.as_ref().map(|header| header.timebase);
        if let Some(labels) = scope.and_then(|header| header.labels) {
            shape = Outline {
                width: labels.len(),
                headers: vec![labels],
                misfit: None,
                too_short: None,
                ..shape
            };
        }
        let Outline { separator, width, starts_with_words, has_row_names, .. } = shape;
        let headers = std::mem::take(&mut shape.headers);
        let text = Self {
            name,
            lines,
            first_row: shape.first_row.number,
            separator,
            width,
            starts_with_words,
            has_row_names,
            headers,
            timebase,
        };
        if layout.columns.is_empty() {
            text.check_header(&shape, log)?
        } else {
            text.check_names(layout.columns.len(), &shape, log)?
        }
        if let Some(line) = shape.too_short {
            let cause =
                "this line has fewer names than the rows have cells, so some of their commas may be decimal";
            log.push(
                text.card(&line).whole().warning(cause, "if they are, save the file with another separator"),
            );
        }
        Ok(text)
    }

    fn check_header(&self, shape: &Outline, log: &mut Log) -> Result<()> {
        if self.has_row_names && !self.starts_with_words && !shape.first_row.text.starts_with('"') {
            let cause = "the header is one name short, so the first cell of each row is taken as its number";
            log.push(
                self.card(&shape.first_row)
                    .whole()
                    .warning(cause, "otherwise name the columns with COLUMNS='A','B',..."),
            );
        }
        let Some(line) = shape.misfit else { return Ok(()) };
        let names = split::cells(line.text, self.separator).len();
        let place = self.card(&line).whole();
        let cause = format!(
            "this line has {} but the rows below it have {}",
            count(names, "name"),
            count(self.width, "cell")
        );
        let remedy =
            "if it is a title, pass over it with SKIP; otherwise name the columns with COLUMNS='A','B',...";
        if names > 1 && self.separator != Separator::Blanks {
            return Err(place.error(cause, remedy));
        }
        log.push(place.warning(format!("{cause}, so it is taken as a title"), remedy));
        Ok(())
    }

    fn check_names(&self, names: usize, shape: &Outline, log: &mut Log) -> Result<()> {
        if names <= self.width {
            if self.separator == Separator::Blanks && shape.first_row.text.starts_with('\t') {
                let cause = "the tab that starts each row is taken as an indent, and not as the end of an empty column";
                log.push(
                    self.card(&shape.first_row)
                        .whole()
                        .warning(cause, "check that the first name in COLUMNS is that of the first number"),
                );
            }
            return Ok(());
        }
        Err(self.card(&shape.first_row).whole().error(
            format!("COLUMNS has {} but the rows have {}", count(names, "name"), count(self.width, "cell")),
            "name the columns that there are, or give FORMAT if the fields touch",
        ))
    }

    pub fn card(&self, line: &TextLine) -> Card {
        Card::loose(&self.name, line.number, line.text.into())
    }

    pub fn find(&self, number: usize) -> Option<Card> {
        let mut found = None;
        let take = |cursor: &mut CellCursor| {
            found = cursor.next().map(|line| self.card(&line));
            ControlFlow::Break(())
        };
        self.lines.scan(number, take).ok().and(found)
    }

    /// The place of a cell, given its line's number.
    pub fn place(&self, number: usize, column: usize) -> Option<Place> {
        let card = self.find(number)?;
        let mut cells = Vec::new();
        split::split(card.text(), self.separator, &mut cells);
        Some(card.place_of(cells.get(column)?.clone()))
    }

    pub fn marks(&self, layout: &Layout, wanted: &[usize], log: &mut Log) -> Result<Marks> {
        if let Some(decimal) = layout.decimal {
            return Ok(Marks { decimal, grouped: true });
        }
        let mut evidence = MarkVotes::default();
        // Only a comma within a cell can overturn what many lines have shown, and few lines have one.
        let sign = if self.separator == Separator::Mark(b',') { b'"' } else { b',' };
        self.lines.scan(self.first_row, |cursor| {
            if cursor.number > self.first_row + HEAD_LINES
                || sign == b'"' && cursor.number > self.first_row + 100
            {
                cursor.pass_lines_without(sign);
            }
            if let Some(line) = cursor.next().filter(|line| line.comment().is_none()) {
                evidence.add(line.number, &split::cells(line.text, self.separator));
            }
            if evidence.is_settled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        if let Some((ambiguity, message)) = evidence.ambiguity(wanted, self.separator) {
            log.push(Diagnostic {
                place: self.place(ambiguity.line, ambiguity.column).map(Box::new),
                ..message
            });
        }
        log.checkpoint()?;
        Ok(evidence.marks(self.separator))
    }
}
