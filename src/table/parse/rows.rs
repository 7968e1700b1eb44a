//! Reads the wanted columns of a text table, and tells its rows from the lines among them that are not rows.

use super::cell::{self, Marks};
use super::delimited::Delimited;
use super::fast_path;
use super::split::{self, CellCursor, Separator, TextLine};
use crate::diagnostic::{Diagnostic, Log, Result, count};
use crate::table::clean::summary_rows::{self, Hint, Suspect};
use crate::table::clock::{self, Clock};
use crate::table::layout::Layout;
use crate::table::readings::{Omission, Readings};
use std::ops::{ControlFlow, Range};

/// Bad cells after this many are not looked for.
const MOST_FAULTS: usize = 10;
/// Rows whose fields `check` shows.
const MOST_SHOWN: usize = 1000;

/// Lines of one kind that are not rows.
#[derive(Default)]
struct Tally {
    lines: usize,
    first: u32,
}

impl Tally {
    fn add(&mut self, line: &TextLine) {
        if self.lines == 0 {
            self.first = line.number as u32;
        }
        self.lines += 1;
    }

    fn omission(&self, noun: &str, why: &str) -> Option<Omission> {
        (self.lines > 0).then(|| Omission::new(self.lines, noun, why, self.first))
    }
}

/// The lines of words since the last row. They are a footer, unless another row follows.
#[derive(Default)]
struct Footer {
    tally: Tally,
    has_digits: bool,
    faults: Vec<Diagnostic>,
}

struct RowReader<'a> {
    text: &'a Delimited,
    wanted: &'a [usize],
    labels: &'a [String],
    marks: Marks,
    log: &'a mut Log,
    readings: Readings,
    /// For each wanted column that holds times.
    clocks: Vec<Option<Clock>>,
    /// For each wanted column, whether it has held a number.
    has_numbers: Vec<bool>,
    suspects: Vec<Suspect>,
    comments: Tally,
    headers: Tally,
    summaries: Tally,
    footer: Footer,
    faults: usize,
    /// Each of these draws one warning.
    has_second_header: bool,
    has_range: bool,
    /// How much the quick way is to try next. It grows while that succeeds, so that little is read in vain.
    shares: usize,
    /// The cells of the line in hand.
    ranges: Vec<Range<usize>>,
}

pub fn read(
    text: &Delimited,
    wanted: &[usize],
    labels: &[String],
    layout: &Layout,
    log: &mut Log,
) -> Result<Readings> {
    let mut reader = RowReader {
        text,
        wanted,
        labels,
        marks: text.marks(layout, wanted, log)?,
        log,
        readings: Readings::new(wanted.len()),
        clocks: wanted.iter().map(|_| None).collect(),
        has_numbers: vec![false; wanted.len()],
        suspects: Vec::new(),
        comments: Tally::default(),
        headers: Tally::default(),
        summaries: Tally::default(),
        footer: Footer::default(),
        faults: 0,
        has_second_header: false,
        has_range: false,
        shares: 1,
        ranges: Vec::new(),
    };
    text.lines.scan(text.first_row, |cursor| reader.take(cursor))?;
    reader.log.checkpoint()?;
    reader.settle_clocks(layout)?;
    Ok(reader.finish())
}

impl RowReader<'_> {
    fn take(&mut self, cursor: &mut CellCursor) -> ControlFlow<()> {
        let has_room = self.take_plain_rows(cursor).and_then(|has_taken| {
            self.readings.make_room(1, &self.text.name)?;
            Ok(has_taken)
        });
        let Some(has_taken) = self.log.keep(has_room) else { return ControlFlow::Break(()) };
        if !has_taken && let Some(line) = cursor.next() {
            self.take_line(&line);
            self.shares = 1;
        }
        if self.faults < MOST_FAULTS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    /// The quick way, once the careful one has seen a number in every column, and unless `check` wants each one's place.
    fn take_plain_rows(&mut self, cursor: &mut CellCursor) -> Result<bool> {
        let is_shown = self.log.readings.is_some() && self.readings.rows.len() < MOST_SHOWN;
        if self.marks.decimal != b'.'
            || is_shown
            || self.footer.tally.lines > 0
            || self.has_numbers.contains(&false)
        {
            return Ok(false);
        }
        let form = fast_path::PlainForm {
            separator: self.text.separator,
            width: self.text.width,
            wanted: self.wanted,
        };
        let first = cursor.number;
        for fast_path::Stretch { columns, rows, bytes, .. } in
            form.stretches(cursor.rest().as_bytes(), self.shares)
        {
            self.readings.make_room(rows, &self.text.name)?;
            self.readings.columns.iter_mut().zip(columns).for_each(|(all, more)| all.extend(more));
            self.readings.rows.extend((cursor.number as u32..).take(rows));
            cursor.pass(rows, bytes);
        }
        self.shares = (2 * self.shares).min(64);
        Ok(cursor.number > first)
    }

    fn take_line(&mut self, line: &TextLine) {
        if line.is_empty() {
            return;
        }
        split::split(line.text, self.text.separator, &mut self.ranges);
        let cells: Vec<&str> = self.ranges.iter().map(|range| &line.text[range.clone()]).collect();
        if line.comment().is_some() && !self.is_id_row(line, &cells) {
            self.check_comment(line);
            return self.comments.add(line);
        }
        let faults = self.faults_in(line, &cells);
        let heading = cells.iter().position(|cell| !cell.is_empty()).unwrap_or(0);
        let words = cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| cell.starts_with(|c: char| c.is_alphabetic() || c == '%'));
        let hinted = words
            .filter_map(|(column, cell)| Some((summary_rows::hint(cell, column == heading)?, *cell)))
            .next();
        if faults.is_empty() {
            if let Some((hint, label)) = hinted.filter(|_| self.suspects.len() < summary_rows::MOST_ROWS) {
                self.suspects.push(Suspect { index: self.readings.rows.len(), label: label.into(), hint });
            }
            self.end_footer();
            self.add_row(line, &cells);
        } else if self
            .text
            .headers
            .iter()
            .any(|header| header.iter().zip(&cells).all(|(label, cell)| label == cell))
        {
            self.headers.add(line);
        } else if hinted.is_some_and(|(hint, label)| {
            label == cells[heading] && (hint == Hint::Sure || self.summaries.lines > 0)
        }) {
            self.summaries.add(line);
        } else if self.is_wordy(line, &cells, heading) {
            self.footer.tally.add(line);
            self.footer.has_digits |= line.text.contains(|c: char| c.is_ascii_digit());
            let room = MOST_FAULTS.saturating_sub(self.footer.faults.len());
            self.footer.faults.extend(faults.into_iter().take(room));
        } else {
            self.footer.faults.extend(faults);
            self.end_footer();
        }
    }

    /// Warns of a comment among the rows that is like the header, but for some of its names.
    fn check_comment(&mut self, line: &TextLine) {
        let names = split::cells(line.comment().unwrap_or_default(), self.text.separator);
        let is_unlike = |header: &Vec<String>| {
            let shared = header.iter().zip(&names).filter(|(label, name)| label == *name).count();
            header.len() == names.len() && (1..names.len()).contains(&shared)
        };
        let is_known = self.text.headers.iter().any(|header| header.iter().eq(&names));
        if !self.has_second_header
            && !is_known
            && self.text.headers.iter().any(is_unlike)
            && !names.iter().any(|name| cell::is_number(name))
        {
            self.has_second_header = true;
            let cause = "this looks like another header, with other names, but the rows below it are read with those above";
            let remedy = format!(
                "to read only those below, give SKIP={}; otherwise divide the file",
                line.number - self.text.lines.head().number
            );
            self.log.push(self.text.card(line).whole().warning(cause, remedy));
        }
    }

    /// What stood since the last row was no footer, so its faults count.
    fn end_footer(&mut self) {
        for fault in std::mem::take(&mut self.footer).faults {
            self.log.push(fault);
            self.faults += 1;
        }
    }

    fn has_reading(&self, cells: &[&str]) -> bool {
        self.wanted
            .iter()
            .filter_map(|&column| cells.get(column))
            .any(|cell| self.marks.parse(cell).is_some())
    }

    fn is_id_row(&self, line: &TextLine, cells: &[&str]) -> bool {
        self.text.starts_with_words
            && line.starts_with_hash_id()
            && self.check_width(line, cells).is_ok()
            && self.has_reading(cells)
    }

    /// Whether a line is words, and not a damaged row.
    fn is_wordy(&self, line: &TextLine, cells: &[&str], heading: usize) -> bool {
        let is_word = |cell: &&str| {
            cell.chars().filter(|c| c.is_alphabetic()).count() > 1
                && !cell::is_damaged(cell)
                && !clock::is_stamp(cell)
        };
        let is_headed = cells.get(heading).is_some_and(is_word)
            && !(self.text.starts_with_words && self.has_reading(cells));
        is_headed || !line.text.contains(|c: char| c.is_ascii_digit()) && !cells.contains(&cell::UNCALCULATED)
    }

    /// A row may not be too long; nor too short where blanks would hide which cell is absent.
    fn check_width(&self, line: &TextLine, cells: &[&str]) -> Result<()> {
        let width = self.text.width;
        let too_long = cells.iter().skip(width).any(|cell| !cell.is_empty());
        let too_short =
            cells.len() < if self.text.separator == Separator::Blanks { width } else { width.min(2) };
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
            count(width, "column")
        );
        Err(self.text.card(line).whole().error(cause, remedy))
    }

    fn faults_in(&self, line: &TextLine, cells: &[&str]) -> Vec<Diagnostic> {
        if let Err(fault) = self.check_width(line, cells) {
            return vec![fault];
        }
        let fault = |(index, &column): (usize, &usize)| {
            let text = cells.get(column).filter(|text| !cell::is_missing(text))?;
            let place = |column: usize| self.text.card(line).place_of(self.ranges[column].clone());
            if let Some(clock) = &self.clocks[index] {
                let column = clock.read(cells).err()?;
                let cause =
                    format!("'{}' is not a time that can be read, or not like those above it", cells[column]);
                return Some(place(column).error(cause, "write them all alike, as in 2024-03-01 13:30:05"));
            }
            let is_sound =
                self.marks.parse(text).is_some() || !self.has_numbers[index] && clock::is_stamp(text);
            (!is_sound).then(|| cell::fault(&place(column), text, self.marks))
        };
        self.wanted.iter().enumerate().filter_map(fault).collect()
    }

    fn add_row(&mut self, line: &TextLine, cells: &[&str]) {
        let row = self.readings.rows.len();
        self.readings.rows.push(line.number as u32);
        for (index, &column) in self.wanted.iter().enumerate() {
            let text = cells.get(column).copied().unwrap_or("");
            let value = self.clocks[index].is_none().then(|| self.marks.parse(text)).flatten();
            self.readings.columns[index].push(value.unwrap_or(f64::NAN));
            self.has_numbers[index] |= value.is_some();
            if let Some(value) = value.filter(|_| !self.has_range && cell::is_like_range(text)) {
                self.has_range = true;
                let cause = format!("'{text}' is read as {value:e}, with an exponent that has no letter");
                let place = self.text.card(line).place_of(self.ranges[column].clone());
                self.log.push(place.warning(cause, "if it is a range, write one number or NA"));
            }
            match value {
                Some(value) if row < MOST_SHOWN => self.log.read_as(|| {
                    let meaning =
                        format!("{} = {value:?}", self.labels[column]).trim_start_matches(" = ").into();
                    (self.text.card(line).place_of(self.ranges[column].clone()), meaning)
                }),
                None if !cell::is_missing(text) => {
                    self.clocks[index].get_or_insert_with(|| Clock::new(column, cells)).add(row, cells)
                }
                _ => {}
            }
        }
    }

    /// Turns each column of times into seconds, and says how.
    fn settle_clocks(&mut self, layout: &Layout) -> Result<()> {
        let Readings { columns, rows, origins, .. } = &mut self.readings;
        origins.resize(columns.len(), None);
        for ((clock, seconds), origin) in self.clocks.iter_mut().zip(columns).zip(origins) {
            let Some(clock) = clock.take() else { continue };
            for remark in clock.settle(layout, seconds, origin) {
                self.log.push(remark.at(self.text.place(rows[remark.row] as usize, remark.column)));
            }
        }
        self.log.checkpoint()
    }

    fn finish(self) -> Readings {
        let Self { text, log, mut readings, footer, .. } = self;
        readings.all_rows = readings.rows.len() + self.summaries.lines;
        summary_rows::leave_out(&mut readings, &self.suspects, &text.name, log);
        let omissions = [
            (self.summaries.omission("row", "of totals or means"), true),
            (self.headers.omission("repeated header", ""), true),
            (footer.tally.omission("line", "of words after the last row"), footer.has_digits),
            (self.comments.omission("comment", "among the rows"), false),
        ];
        for (omission, is_doubtful) in omissions {
            omission
                .iter()
                .filter(|_| is_doubtful)
                .for_each(|omission| log.push(omission.warning(&text.name, "")));
            readings.omissions.extend(omission);
        }
        readings
    }
}
