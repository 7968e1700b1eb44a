//! A spreadsheet's sheet as tab-separated text, so that one reader serves both. Line n is row n.

use crate::diagnostic::{Diagnostic, Result};
use calamine::{Data, DataRef, Reader, Xlsx};
use std::io::Cursor;

const MOST_CELLS: usize = 50_000_000;

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

/// The sheet with the given name, or the only one that has numbers in it.
pub fn to_text(name: &str, bytes: &[u8], sheet: Option<&str>) -> Result<String> {
    let unreadable = |cause: String| {
        Diagnostic::error(
            format!("{name} cannot be read as an .xlsx workbook: {cause}"),
            "save it as .xlsx or as CSV",
        )
    };
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|error| unreadable(error.to_string()))?;
    let titles = workbook.sheet_names();
    let mut found = Vec::new();
    for title in titles.iter().filter(|title| sheet.is_none_or(|wanted| wanted.eq_ignore_ascii_case(title))) {
        let (text, numbers) = sheet_text(&mut workbook, title).map_err(unreadable)?;
        if numbers > 2 || sheet.is_some() {
            found.push(text);
        }
    }
    let cause = match (found.len(), sheet) {
        (1, _) => return Ok(found.remove(0)),
        (0, Some(sheet)) => format!("{name} has no sheet named {sheet}"),
        (0, None) => format!("no sheet of {name} holds a table of numbers"),
        _ => format!("several sheets of {name} hold numbers"),
    };
    Err(Diagnostic::error(
        cause,
        format!("choose one in the deck with SHEET='name'; the sheets are {}", titles.join(", ")),
    ))
}

/// The sheet's text, and how many of its cells are numbers.
fn sheet_text(workbook: &mut Xlsx<Cursor<&[u8]>>, title: &str) -> Result<(String, usize), String> {
    let mut cells = match workbook.worksheet_cells_reader(title) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok((String::new(), 0)),
        other => other.map_err(|error| error.to_string())?,
    };
    let mut filled = Vec::new();
    while let Some(cell) = cells.next_cell().map_err(|error| error.to_string())? {
        if *cell.get_value() != DataRef::Empty {
            filled.push((cell.get_position(), cell_text(cell.get_value().clone().into())));
        }
    }
    filled.sort_by_key(|(position, _)| *position);
    let columns = || filled.iter().map(|((_, column), _)| *column as usize);
    let left = columns().min().unwrap_or(0);
    let right = columns().max().unwrap_or(0);
    let rows = filled.last().map_or(0, |((row, _), _)| *row as usize + 1);
    if rows.saturating_mul(right - left + 1) > MOST_CELLS {
        return Err(format!("sheet {title} passes the limit of {MOST_CELLS} cells"));
    }
    let mut text = String::new();
    let mut cells = filled.iter().peekable();
    for row in 0..rows {
        for column in left..=right {
            let here = cells.next_if(|((r, c), _)| (*r as usize, *c as usize) <= (row, column));
            text.push_str(here.map_or("", |(_, cell)| cell));
            text.push(if column == right { '\n' } else { '\t' });
        }
    }
    Ok((text, filled.iter().filter(|(_, cell)| super::cell::is_number(cell)).count()))
}

fn cell_text(cell: Data) -> String {
    match cell {
        Data::DateTime(moment) if moment.is_duration() || moment.as_f64() < 1.0 => {
            let millis = (moment.as_f64() * 86_400_000.0).round() as u64;
            format!(
                "{}:{:02}:{:02}.{:03}",
                millis / 3_600_000,
                millis / 60_000 % 60,
                millis / 1000 % 60,
                millis % 1000
            )
        }
        Data::DateTime(moment) => {
            let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        Data::Float(value) => format!("{value:?}"),
        other => other.to_string().replace(['\t', '\n', '\r', '"'], " ").trim().to_string(),
    }
}
