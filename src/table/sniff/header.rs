//! The labels in a line above a table's rows.

use crate::table::clock;
use crate::table::parse::cell::{self, is_damaged};
use crate::table::parse::split::{Separator, TextLine, cells};

/// A line's cells as labels, if there are enough of them for rows like `row`.
pub fn labels(line: &TextLine, separator: Separator, row: &[&str]) -> Option<Vec<String>> {
    let text = line.comment().unwrap_or(line.text);
    let needed = row.iter().rposition(|c| cell::is_number(c)).map_or(1, |last| last + 1);
    if separator != Separator::Blanks {
        let labels = cells(text, separator);
        if labels.len() >= needed && labels.iter().filter(|label| !label.is_empty()).count() >= needed.min(2)
        {
            return Some(labels.into_iter().map(|label| label.replace('\n', " ")).collect());
        }
    }
    let mut words: Vec<String> = Vec::new();
    for word in cells(text, Separator::Blanks) {
        let open = |label: &str| label.matches(['(', '[']).count() > label.matches([')', ']']).count();
        match words.last_mut() {
            Some(last) if open(last) || word.starts_with(['(', '[']) && !last.starts_with(['(', '[']) => {
                *last += &format!(" {word}");
            }
            None if word.ends_with(':') => {}
            _ => words.push(word.to_string()),
        }
    }
    let between =
        |mark: &str| text.split(mark).map(str::trim).filter(|s| !s.is_empty()).map(String::from).collect();
    let merged = merge_date_and_time(&words, row);
    [between("\t"), between(","), words, between("  "), merged]
        .into_iter()
        .find(|labels: &Vec<_>| labels.len() == row.len())
}

/// Between blanks a date and its time are one cell, which takes the time's label.
fn merge_date_and_time(labels: &[String], row: &[&str]) -> Vec<String> {
    let mut labels = labels.to_vec();
    if let Some(column) = row.iter().position(|cell| cell.contains(' ') && clock::is_stamp(cell))
        && labels.len() == row.len() + 1
    {
        labels.remove(column);
    }
    labels
}

/// The labels of R's `write.table`, which are one short because each row starts with its name.
pub fn labels_after_row_names(
    line: &TextLine,
    separator: Separator,
    rows: &[TextLine],
) -> Option<Vec<String>> {
    let labels = cells(line.text, separator);
    let rows = || rows.iter().filter(|row| row.comment().is_none());
    let is_full = |cells: &Vec<&str>| cells.len() == labels.len() + 1 && !cells[labels.len()].is_empty();
    let names = rows().map(|row| Some(cells(row.text, separator)).filter(is_full).map(|cells| cells[0]));
    let names: Vec<&str> = names.collect::<Option<_>>()?;
    let are_quoted = rows().all(|row| row.text.starts_with('"')) && line.text.starts_with('"');
    let are_words = names.iter().all(|name| !is_damaged(name) && !clock::is_stamp(name));
    // After a comma, a further cell could be the decimals of the one before.
    let are_counted = separator != Separator::Mark(b',')
        && names.iter().zip(1..).all(|(name, number)| name.parse() == Ok(number));
    let are_distinct = names.iter().enumerate().all(|(index, name)| !names[..index].contains(name));
    let is_header =
        labels.len() > 1 && line.comment().is_none() && labels.iter().all(|label| !is_damaged(label));
    (is_header && are_distinct && (are_quoted || are_words || are_counted))
        .then(|| [""].iter().chain(&labels).map(|label| label.to_string()).collect())
}

pub fn is_units(labels: &[String]) -> bool {
    const UNITS: [&str; 16] =
        ["s", "sec", "ms", "us", "µs", "min", "h", "hr", "V", "mV", "mA", "K", "degC", "°C", "-", "%"];
    let unit = |label: &String| label.starts_with(['(', '[']) || UNITS.contains(&label.as_str());
    let spelt = |label: &String| {
        let singular = label.strip_suffix('s').unwrap_or(label);
        ["second", "volt", "ampere", "amp", "watt"].iter().any(|word| word.eq_ignore_ascii_case(singular))
    };
    labels.first().is_some_and(unit)
        || labels.iter().all(|label| label.is_empty() || unit(label) || spelt(label))
}

/// The line above a row of units is the header, though it number its columns or leave some to their units.
pub fn above_units(line: &TextLine, separator: Separator, units: &[String]) -> Option<Vec<String>> {
    let labels = cells(line.comment().unwrap_or(line.text), separator);
    let named = |(label, unit): (&&str, &String)| {
        if label.is_empty() { unit.trim_matches(['(', ')', '[', ']']).into() } else { label.to_string() }
    };
    let filled = labels.iter().rposition(|label| !label.is_empty())? + 1;
    let fits = filled > 1
        && (filled..=labels.len())
            .contains(&units.iter().rposition(|unit| !unit.is_empty()).map(|last| last + 1)?);
    (fits && !cell::is_number(labels[0])).then(|| labels.iter().zip(units).map(named).collect())
}
