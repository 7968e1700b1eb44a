//! Finds a text table's separator, its header and its first row from the lines at its head.

use super::split::{Line, SEPARATORS, Separator, cells};
use super::{cell, clock};
use std::collections::BTreeMap;

pub struct Shape<'a> {
    pub separator: Separator,
    pub first_row: Line<'a>,
    pub width: usize,
    /// The lines above the rows that could name the columns, the likeliest last.
    pub headers: Vec<Vec<String>>,
    /// The line of words just above the rows, if it fits them too badly to be their header.
    pub misfit: Option<Line<'a>>,
}

/// A line's cells up to the last that is not empty, and how many of them hold a reading.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd, Eq, Ord)]
struct Tally {
    numbers: usize,
    width: usize,
    words: usize,
}

fn tally(line: &Line, separator: Separator) -> Tally {
    if line.comment().is_some() {
        return Tally::default();
    }
    let cells = cells(line.text, separator);
    let numbers = cells.iter().filter(|c| cell::is_number(c) || clock::is_stamp(c)).count();
    let words = cells.iter().filter(|c| !cell::is_missing(c)).count() - numbers;
    Tally { numbers, words, width: cells.iter().rposition(|c| !c.is_empty()).map_or(0, |last| last + 1) }
}

/// The separator that leaves most lines with two numbers, and then the fewest cells that are not numbers.
fn separator(lines: &[Line]) -> Separator {
    let tail = &lines[lines.len().saturating_sub(24)..];
    let merit = |separator: &Separator| {
        let tallies = tail.iter().map(|line| tally(line, *separator)).filter(|tally| tally.numbers > 0);
        let (numbers, words) =
            tallies.fold((0, 0), |(n, w), tally| (n + tally.numbers.min(2), w + tally.words));
        (std::cmp::Reverse(numbers), words)
    };
    let present = |separator: &Separator| match *separator {
        Separator::Mark(mark) => tail.iter().any(|line| line.text.as_bytes().contains(&mark)),
        Separator::Blanks => true,
    };
    let candidates = || SEPARATORS.into_iter().filter(present);
    // Usually the first is perfect, and the others need no trial.
    let perfect = candidates().next().filter(|first| merit(first) == (std::cmp::Reverse(2 * tail.len()), 0));
    let best = perfect.or_else(|| candidates().min_by_key(merit)).unwrap_or(Separator::Blanks);
    let rows = || lines.iter().filter(|line| tally(line, Separator::Blanks).numbers > 1);
    let same = |count: &dyn Fn(&Line) -> usize| rows().zip(rows().skip(1)).all(|(a, b)| count(a) == count(b));
    let empty_cells = |line: &Line| cells(line.text, best).contains(&"");
    // Tabs that only line the columns up leave empty cells, though no reading is missing.
    let aligning = best == Separator::Mark(b'\t')
        && rows().next().is_some()
        && rows().any(empty_cells)
        && same(&|line| cells(line.text, Separator::Blanks).len())
        && (!same(&|line| cells(line.text, best).len()) || rows().all(|line| line.text.starts_with('\t')));
    if aligning { Separator::Blanks } else { best }
}

/// The commonest kind of row, with weight given to numbers so that a long preamble does not win.
fn typical_row(tallies: &[Tally]) -> Option<Tally> {
    let mut weights: BTreeMap<Tally, usize> = BTreeMap::new();
    for tally in tallies.iter().filter(|tally| tally.numbers > 0) {
        *weights.entry(*tally).or_default() += 12 * tally.numbers.min(2).pow(3) / (1 + tally.words.min(3));
    }
    weights.into_iter().max_by_key(|&(_, weight)| weight).map(|(tally, _)| tally)
}

/// A line's cells as labels, if there are enough of them for rows like `row`.
fn labels(line: &Line, separator: Separator, row: &[&str]) -> Option<Vec<String>> {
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
    [between("\t"), between(","), words, between("  ")]
        .into_iter()
        .find(|labels: &Vec<_>| labels.len() == row.len())
}

/// Whether a cell is a reading, or could have been one.
fn is_damaged(cell: &&str) -> bool {
    let letters = cell.bytes().filter(u8::is_ascii_alphabetic).count();
    cell::is_missing(cell)
        || cell::is_number(cell)
        || cell.bytes().filter(u8::is_ascii_digit).count() * 2 > cell.len()
        || (letters == 1 && cell.starts_with(|c: char| c.is_ascii_digit()) && cell.contains('.'))
}

fn is_units(labels: &[String]) -> bool {
    const UNITS: [&str; 16] =
        ["s", "sec", "ms", "us", "µs", "min", "h", "hr", "V", "mV", "mA", "K", "degC", "°C", "-", "%"];
    let unit = |label: &String| label.starts_with(['(', '[']) || UNITS.contains(&label.as_str());
    labels.first().is_some_and(unit) || labels.iter().all(|label| label.is_empty() || unit(label))
}

/// `lines` has no empty lines. Gives nothing if none of them holds a number.
pub fn find<'a>(lines: &[Line<'a>]) -> Option<Shape<'a>> {
    let separator = separator(lines);
    let tallies: Vec<Tally> = lines.iter().map(|line| tally(line, separator)).collect();
    let typical = typical_row(&tallies)?;
    let solid = tallies.iter().position(|tally| *tally == typical)?;
    let row = cells(lines[solid].text, separator);
    // A row with a damaged or missing number is still a row, never a line to pass over.
    let like_row = |index: usize| {
        let cells = cells(lines[index].text, separator);

        lines[index].comment().is_none() && (tallies[index].numbers > 0 || cells.iter().all(is_damaged))
    };
    let header_at = |index: usize| labels(&lines[index], separator, &row).filter(|_| !like_row(index));
    let has_word = |index: usize| !cells(lines[index].text, separator).iter().all(is_damaged);
    let is_preamble =
        |index: usize| tallies[index].words > 0 && tallies[index].width != typical.width && has_word(index);
    let mut first = solid;
    while first > 0 && like_row(first - 1) && !is_preamble(first - 1) {
        first -= 1;
    }
    // Comments, and rows with a remark in them, may stand between the header and the first typical row.
    let passes = |index: usize| like_row(index) || lines[index].comment().is_some();
    let nearest =
        (0..first).rev().find(|&i| header_at(i).is_some() || !passes(i)).filter(|&i| header_at(i).is_some());
    let mut headers = Vec::new();
    if let Some(nearest) = nearest {
        first = (nearest + 1..=first).find(|&i| like_row(i))?;
        let above = (0..=nearest).rev().take_while(|&i| !like_row(i)).take(8);
        headers = above.filter_map(header_at).collect();
        headers.reverse();
        headers.sort_by_key(|labels| !is_units(labels));
    }
    let misfit = first.checked_sub(1).filter(|&i| headers.is_empty() && !passes(i)).map(|i| lines[i]);
    let width = headers.last().map_or(typical.width, Vec::len);
    Some(Shape { separator, first_row: lines[first], width, headers, misfit })
}
