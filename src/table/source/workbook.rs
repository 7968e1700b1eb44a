//! A spreadsheet's sheet as tab-separated text, so that one reader serves both. Line n is row n.

use crate::card::input::MOST_WHOLE;
use crate::diagnostic::{Diagnostic, Result};
use crate::process::isolation;
use crate::table::layout::Layout;
use crate::table::parse::cell::{self, Marks, UNCALCULATED};
use crate::table::parse::split::Separator;
use crate::table::sniff::decimal_mark::MarkVotes;
use calamine::{Data, ExcelDateTime, Reader, SheetType, SheetVisible, Sheets};
use std::io::Cursor;

const MOST_CELLS: usize = 50_000_000;
/// A date this soon after the spreadsheet's epoch is a clock that has run past midnight.
const MOST_CLOCK_DAYS: f64 = 366.0;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

struct SheetCell {
    row: usize,
    column: usize,
    text: String,
    is_formula: bool,
    /// Whether the sheet holds it as text, and not as a number or a date.
    is_text: bool,
}

/// By a zip archive's directory, which has the sizes even if it was written as a stream.
fn expanded_size(bytes: &[u8]) -> u128 {
    let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(bytes)) else { return 0 };
    (0..archive.len()).map(|index| archive.by_index_raw(index).map_or(0, |member| member.size().into())).sum()
}

/// The sheet with the given name, or the only one that is not hidden and has numbers in it. Its numbers have decimal points.
pub fn to_text(name: &str, bytes: &[u8], layout: &Layout) -> Result<String> {
    let sheet = layout.sheet.as_deref();
    let unreadable = |cause: String| {
        let cause = format!("{name} cannot be read as an .xlsx, .xls or .ods workbook: {cause}");
        Diagnostic::error(
            cause,
            "save it as .xlsx or as CSV; if it is a zip archive, take the table out of it",
        )
    };
    if expanded_size(bytes) > MOST_WHOLE.into() {
        return Err(unreadable(format!(
            "it passes the limit of {} GiB for what a compressed file holds",
            MOST_WHOLE >> 30
        )));
    }
    // calamine panics on some damaged files.
    let damaged = || "it is damaged, locked or something else".to_string();
    let opened = isolation::catching(|| calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).ok());
    let mut workbook = opened.ok().flatten().ok_or_else(|| unreadable(damaged()))?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|tab| tab.typ == SheetType::WorkSheet);
    let mut found = Vec::new();
    for tab in sheets.iter().filter(|tab| {
        sheet.map_or(tab.visible == SheetVisible::Visible, |wanted| {
            wanted.to_uppercase() == tab.name.to_uppercase()
        })
    }) {
        let cells = isolation::catching(|| cells(&mut workbook, &tab.name))
            .unwrap_or(Err(damaged()))
            .map_err(unreadable)?;
        if cells.iter().filter(|cell| cell::is_number(&cell.text)).count() > 2 || sheet.is_some() {
            found.push(cells);
        }
    }
    let cause = match (found.len(), sheet) {
        (1, _) => return text(with_points(found.remove(0), layout.decimal)).map_err(unreadable),
        (0, Some(sheet)) => format!("{name} has no sheet named {sheet}"),
        (0, None) => format!("no visible sheet of {name} holds a table of numbers"),
        _ => format!("several sheets of {name} hold numbers"),
    };
    let titles: Vec<&str> = sheets.iter().map(|tab| tab.name.as_str()).collect();
    Err(Diagnostic::error(
        cause,
        format!("choose one in the deck with SHEET='name'; the sheets are {}", titles.join(", ")),
    ))
}

fn too_many() -> String {
    format!("a sheet passes the limit of {MOST_CELLS} cells")
}

/// The cells that hold a value or a formula.
fn cells(workbook: &mut Workbook, title: &str) -> Result<Vec<SheetCell>, String> {
    let mut all = Vec::new();
    let mut add = |(row, column): (u32, u32), value: &Data, is_formula: bool| {
        if is_formula || *value != Data::Empty {
            let text = if *value == Data::Empty { UNCALCULATED.into() } else { cell_text(value) };
            let is_text = matches!(value, Data::String(_));
            let cell = SheetCell { row: row as usize, column: column as usize, text, is_formula, is_text };
            all.extend(Some(cell).filter(|cell| is_formula || !cell.text.is_empty()));
        }
        if all.len() > MOST_CELLS { Err(too_many()) } else { Ok(()) }
    };
    if let Sheets::Xlsx(workbook) = workbook {
        let mut reader = workbook.worksheet_cells_reader(title).map_err(|error| error.to_string())?;
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(|error| error.to_string())? {
            add(cell.pos, &cell.value.into(), cell.formula.is_some())?;
        }
    } else {
        let values = workbook.worksheet_range(title).map_err(|error| error.to_string())?;
        let formulas = workbook.worksheet_formula(title).unwrap_or_default();
        let at = |start: Option<(u32, u32)>, row: usize, column: usize| {
            start.map_or((0, 0), |(top, left)| (top + row as u32, left + column as u32))
        };
        for (row, column, value) in values.used_cells() {
            add(at(values.start(), row, column), value, false)?;
        }
        let places = formulas.used_cells().map(|(row, column, _)| at(formulas.start(), row, column));
        for place in places.filter(|&place| values.get_value(place).is_none_or(|value| *value == Data::Empty))
        {
            add(place, &Data::Empty, true)?;
        }
    }
    // Some programs that cannot calculate store a zero for every formula.
    let formulas = || all.iter().filter(|cell| cell.is_formula);
    if formulas().count() > 2 && formulas().all(|cell| cell.text == "0.0") {
        all.iter_mut().filter(|cell| cell.is_formula).for_each(|cell| cell.text = UNCALCULATED.into());
    }
    Ok(all)
}

/// A decimal comma, given or shown by the text cells, is theirs alone: a number cell has no mark.
fn with_points(mut cells: Vec<SheetCell>, decimal: Option<u8>) -> Vec<SheetCell> {
    let mut votes = MarkVotes::default();
    cells.iter().filter(|cell| cell.is_text).for_each(|cell| votes.add(cell.row, &[&cell.text]));
    let marks =
        decimal.map_or(votes.marks(Separator::Mark(b'\t')), |decimal| Marks { decimal, grouped: true });
    for cell in cells
        .iter_mut()
        .filter(|cell| marks.decimal == b',' && cell.is_text && cell.text.contains([',', '.']))
    {
        marks.parse(&cell.text).into_iter().for_each(|value| cell.text = format!("{value:?}"));
    }
    cells
}

fn text(mut cells: Vec<SheetCell>) -> Result<String, String> {
    cells.sort_by_key(|cell| (cell.row, cell.column));
    let left = cells.iter().map(|cell| cell.column).min().unwrap_or(0);
    let right = cells.iter().map(|cell| cell.column).max().unwrap_or(0);
    let rows = cells.last().map_or(0, |cell| cell.row + 1);
    if rows.saturating_mul(right - left + 1) > MOST_CELLS {
        return Err(too_many());
    }
    let mut text = String::new();
    let mut cells = cells.iter().peekable();
    for row in 0..rows {
        for column in left..=right {
            text.push_str(
                cells.next_if(|cell| (cell.row, cell.column) <= (row, column)).map_or("", |cell| &cell.text),
            );
            text.push(if column == right { '\n' } else { '\t' });
        }
    }
    Ok(text)
}

/// As hours, minutes and seconds, to a `unit` of nanoseconds.
fn duration(seconds: f64, unit: u64) -> String {
    let nanoseconds = ((seconds.abs() * 1e9 / unit as f64).round() as u64).saturating_mul(unit);
    let whole = nanoseconds / 1_000_000_000;
    let fraction = format!(".{:09}", nanoseconds % 1_000_000_000);
    let sign = if seconds < 0.0 { "-" } else { "" };
    format!(
        "{sign}{}:{:02}:{:02}{}",
        whole / 3600,
        whole / 60 % 60,
        whole % 60,
        fraction.trim_end_matches('0').trim_end_matches('.')
    )
}

/// The seconds in ISO 8601's `-PT1H02M03.5S`.
fn iso_seconds(text: &str) -> Option<f64> {
    let parts = text.trim_start_matches('-').strip_prefix('P')?.replace('T', "");
    let seconds = |part: &str| {
        let (number, unit) = part.split_at_checked(part.len() - 1)?;
        let (_, length) = [("D", 86_400.0), ("H", 3600.0), ("M", 60.0), ("S", 1.0)]
            .into_iter()
            .find(|(known, _)| *known == unit)?;
        Some(number.parse::<f64>().ok()? * length)
    };
    let size: f64 = parts.split_inclusive(char::is_alphabetic).map(seconds).sum::<Option<f64>>()?;
    Some(if text.starts_with('-') { -size } else { size })
}

fn moment(moment: &ExcelDateTime) -> String {
    let days = moment.as_f64();
    if moment.is_duration() || days < MOST_CLOCK_DAYS {
        return duration(days * 86_400.0, 1);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let date = format!("{year}-{month:02}-{day:02}");
    let stated =
        f64::from(hour) * 3600.0 + f64::from(minute) * 60.0 + f64::from(second) + f64::from(milli) / 1e3;
    let seconds = days.fract() * 86_400.0;
    // A date's fifteen digits hold about ten microseconds.
    match (seconds - stated).abs() {
        2e-5..1e-3 => format!("{date}T{}", duration(seconds, 1000)),
        _ if stated == 0.0 => date,
        _ => format!("{date}T{}", duration(stated, 1_000_000)),
    }
}

fn cell_text(cell: &Data) -> String {
    match cell {
        Data::DateTime(value) => moment(value),
        Data::DurationIso(text) => iso_seconds(text).map_or(text.clone(), |seconds| duration(seconds, 1)),
        Data::Float(value) => format!("{value:?}"),
        other => other.to_string().replace(['\t', '\n', '\r', '"'], " ").trim().to_string(),
    }
}
