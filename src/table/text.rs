//! Reads the wanted columns of a table whose cells are separated by a mark or by blanks.

use super::cell::{self, Evidence, Marks};
use super::split::{self, Line, Separator};
use super::{Layout, Readings, clock, plain, shape};
use crate::card::{Card, Source, number};
use crate::diagnostic::{Diagnostic, Log, Place, Result, count};
use std::ops::Range;
use std::sync::Arc;

/// The header and the first rows must lie within this many lines.
const HEAD_LINES: usize = 2000;
/// Bad cells after this many are not looked for.
const MOST_FAULTS: usize = 10;
/// Rows whose fields `check` shows.
const MOST_SHOWN: usize = 1000;

pub struct Text {
    source: Arc<Source>,
    rows: Range<usize>,
    first_number: usize,
    separator: Separator,
    width: usize,
    layout: Layout,
}

/// The lines up to the end of the first long run of rows, so that a large file is not sniffed whole.
fn head<'a>(lines: impl Iterator<Item = Line<'a>>) -> Vec<Line<'a>> {
    let mut run = 0;
    let mostly_digits = |line: &Line| {
        line.text.bytes().filter(u8::is_ascii_digit).count()
            > line.text.bytes().filter(u8::is_ascii_alphabetic).count()
    };
    let lines = lines.filter(|line| !line.is_empty()).take(HEAD_LINES).take_while(|line| {
        run = if mostly_digits(line) && line.comment().is_none() { run + 1 } else { 0 };
        run <= 24
    });
    lines.collect()
}

impl Text {
    /// Also gives the lines that could be the header, the likeliest last.
    pub fn open(extent: &Card, layout: &Layout, log: &mut Log) -> Result<(Self, Vec<Vec<String>>)> {
        let source = &extent.source;
        let lines = head(split::lines(&source.text, extent.span.clone(), extent.number).skip(layout.skip));
        let Some(shape) = shape::find(&lines) else {
            let remedy = "give a line of column names, then rows of numbers separated by commas, semicolons, tabs or blanks";
            return Err(Diagnostic::error(
                format!("the table in {} has no rows of numbers", source.name),
                remedy,
            ));
        };
        let text = Self {
            source: source.clone(),
            rows: shape.first_row.start..extent.span.end,
            first_number: shape.first_row.number,
            separator: shape.separator,
            width: shape.width,
            layout: layout.clone(),
        };
        if let Some(line) = shape.misfit.filter(|_| layout.columns.is_empty()) {
            let names = split::cells(line.text, shape.separator).len();
            let place = text.card(&line).whole();
            let cause = format!(
                "this line has {} but the rows below it have {}",
                count(names, "name"),
                count(text.width, "cell")
            );
            let remedy = "if it is a title, pass over it with SKIP; otherwise name the columns with COLUMNS='A','B',...";
            if names > 1 && shape.separator != Separator::Blanks {
                return Err(place.error(cause, remedy));
            }
            log.push(place.warning(format!("{cause}, so it is taken as a title"), remedy));
        }
        Ok((text, shape.headers))
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn check_names(&self, names: usize) -> Result<()> {
        match self.lines().next() {
            Some(line) if names > self.width => Err(self.card(&line).whole().error(
                format!(
                    "COLUMNS has {} but the rows have {}",
                    count(names, "name"),
                    count(self.width, "cell")
                ),
                "name the columns that there are, or give FORMAT if the fields touch",
            )),
            _ => Ok(()),
        }
    }

    fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        self.lines_from(self.rows.start, self.first_number)
    }

    fn lines_from(&self, start: usize, number: usize) -> impl Iterator<Item = Line<'_>> {
        let is_row = |line: &Line| {
            line.text.starts_with(|c: char| c.is_ascii_digit())
                || !line.is_empty() && line.comment().is_none()
        };
        split::lines(&self.source.text, start..self.rows.end, number).filter(is_row)
    }

    fn card(&self, line: &Line) -> Card {
        Card {
            source: self.source.clone(),
            number: line.number,
            span: line.start..line.start + line.text.len(),
        }
    }

    pub fn place(&self, number: usize) -> Option<Place> {
        self.lines().find(|line| line.number == number).map(|line| self.card(&line).whole())
    }

    fn marks(&self) -> Marks {
        if let Some(decimal) = self.layout.decimal {
            return Marks { decimal, grouped: true };
        }
        let rows = &self.source.text[self.rows.clone()];
        if !rows.contains(',') || (self.separator == Separator::Mark(b',') && !rows.contains('"')) {
            return Marks::PLAIN;
        }
        let mut evidence = Evidence::default();
        self.lines()
            .for_each(|line| split::cells(line.text, self.separator).iter().for_each(|c| evidence.add(c)));
        evidence.verdict(self.separator == Separator::Mark(b';'))
    }

    pub fn read(&self, wanted: &[usize], labels: &[String], log: &mut Log) -> Result<Readings> {
        let marks = self.marks();
        let mut readings = Readings { columns: vec![Vec::new(); wanted.len()], rows: Vec::new() };
        let mut stamped = vec![false; wanted.len()];
        let mut cells = Vec::new();
        let mut faults = 0;
        // `check` shows the fields of the first rows only, and wants each one's place.
        let start = if marks.decimal == b'.' && log.readings.is_none() {
            self.read_plain_rows(wanted, &mut readings)
        } else {
            self.rows.start
        };
        for line in self.lines_from(start, self.first_number + readings.rows.len()) {
            split::split(line.text, self.separator, &mut cells);
            if let Err(fault) = self.check_width(&line, &cells) {
                log.push(fault);
                faults += 1;
                cells.clear();
            }
            readings.rows.push(line.number as u32);
            for ((&column, values), stamped) in wanted.iter().zip(&mut readings.columns).zip(&mut stamped) {
                let range = cells.get(column).cloned().unwrap_or(0..0);
                let text = &line.text[range.clone()];
                let value = marks.parse(text);
                if value.is_none() && !*stamped && !cell::is_missing(text) {
                    *stamped = clock::is_stamp(text) && values.iter().all(|value| value.is_nan());
                    if !*stamped {
                        log.push(bad_cell(&self.card(&line).place_of(range.clone()), text, marks));
                        faults += 1;
                    }
                }
                if let Some(value) = value.filter(|_| values.len() < MOST_SHOWN) {
                    log.read_as(|| {
                        (
                            self.card(&line).place_of(range),
                            format!("{} = {value:?}", labels[column]).trim_start_matches(" = ").into(),
                        )
                    });
                }
                values.push(value.unwrap_or(f64::NAN));
            }
            if faults >= MOST_FAULTS {
                break;
            }
        }
        log.checkpoint()?;
        for index in (0..wanted.len()).filter(|&index| stamped[index]) {
            readings.columns[index] = self.read_clock(wanted[index], log)?;
        }
        Ok(readings)
    }

    /// Reads the rows up to the first that is not plain, and gives the byte at which that starts.
    fn read_plain_rows(&self, wanted: &[usize], readings: &mut Readings) -> usize {
        let text = &self.source.text.as_bytes()[..self.rows.end];
        let mut start = self.rows.start;
        let mut row = vec![0.0; self.width];
        while let Some(length) = plain::read(&text[start..], self.separator, &mut row) {
            readings.columns.iter_mut().zip(wanted).for_each(|(values, &column)| values.push(row[column]));
            readings.rows.push((self.first_number + readings.rows.len()) as u32);
            start = text.len().min(start + length);
        }
        start
    }

    /// A row may not be too long; nor too short where blanks would hide which cell is absent.
    fn check_width(&self, line: &Line, cells: &[Range<usize>]) -> Result<()> {
        let too_long = cells.iter().skip(self.width).any(|cell| !cell.is_empty());
        let too_short =
            cells.len() < if self.separator == Separator::Blanks { self.width } else { self.width.min(2) };
        if !too_long && !too_short {
            return Ok(());
        }
        let remedy = if too_long {
            "remove the extra cells or name them in the header; a decimal comma needs another separator"
        } else {
            "write NA for a missing reading, and start a remark with #"
        };
        let cause = format!(
            "this row has {} but the table has {}",
            count(cells.len(), "cell"),
            count(self.width, "column")
        );
        Err(self.card(line).whole().error(cause, remedy))
    }

    fn read_clock(&self, column: usize, log: &mut Log) -> Result<Vec<f64>> {
        let mut ranges = Vec::new();
        let located = self.lines().map(|line| {
            split::split(line.text, self.separator, &mut ranges);
            (line, ranges.get(column).cloned().unwrap_or(0..0))
        });
        let located: Vec<_> = located.collect();
        let cells: Vec<&str> = located.iter().map(|(line, range)| &line.text[range.clone()]).collect();
        let place = |index: usize| self.card(&located[index].0).place_of(located[index].1.clone());
        let seconds = clock::elapsed(&cells, self.layout.dates, self.layout.clock).map_err(
            |(index, cause, remedy)| place(index).error(format!("'{}' {cause}", cells[index]), remedy),
        )?;
        if let Some(index) = seconds.iter().position(|&elapsed| elapsed == 0.0) {
            log.push(
                place(index)
                    .warning(format!("column {} is read as seconds since {}", column + 1, cells[index]), ""),
            );
        }
        Ok(seconds)
    }
}

fn bad_cell(place: &Place, text: &str, marks: Marks) -> Diagnostic {
    match cell::both_ways(text) {
        [Some(_), Some(_)] => place.error(
            format!("in '{text}', the mark may be decimal or may group thousands"),
            "give the decimal mark in the deck: DECIMAL=',' or DECIMAL='.'",
        ),
        [None, None] => place.error(
            format!("'{text}' is not a number"),
            number::remedy(text) + "; a missing reading is blank, NA or NaN",
        ),
        _ => place.error(
            format!("'{text}' does not have this table's decimal mark, '{}'", char::from(marks.decimal)),
            "use one decimal mark throughout",
        ),
    }
}
