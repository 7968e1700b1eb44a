//! Finds a text table's separator, its header and its first row from the lines at its head.

use super::header::{above_units, is_units, labels, labels_after_row_names};
use crate::table::clock;
use crate::table::parse::cell::{self, is_damaged};
use crate::table::parse::split::{SEPARATORS, Separator, TextLine, cells};
use std::collections::BTreeMap;

const TAB: Separator = Separator::Mark(b'\t');

pub struct Outline<'a> {
    pub separator: Separator,
    pub first_row: TextLine<'a>,
    pub width: usize,
    /// The lines above the rows that could name the columns, the likeliest last.
    pub headers: Vec<Vec<String>>,
    /// The line of words just above the rows, if it fits them too badly to be their header.
    pub misfit: Option<TextLine<'a>>,
    /// That line, even as a comment, if it has so few names that commas may be decimal too.
    pub too_short: Option<TextLine<'a>>,
    /// Whether the first cell of a row is a word, so that `#3` there is an id and starts no comment.
    pub starts_with_words: bool,
    /// Whether the first column is taken to name the rows, because the header is one short.
    pub has_row_names: bool,
}

/// A line's cells up to the last that is not empty, and how many of them hold a reading.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd, Eq, Ord)]
struct WidthCount {
    numbers: usize,
    width: usize,
    words: usize,
}

fn tally(line: &TextLine, separator: Separator) -> WidthCount {
    if line.comment().is_some() {
        return WidthCount::default();
    }
    let cells = cells(line.text, separator);
    let numbers = cells.iter().filter(|c| cell::is_number(c) || clock::is_stamp(c)).count();
    let words = cells.iter().filter(|c| !cell::is_missing(c)).count() - numbers;
    WidthCount { numbers, words, width: cells.iter().rposition(|c| !c.is_empty()).map_or(0, |last| last + 1) }
}

/// A separator, and what it makes of each line.
struct Candidate {
    separator: Separator,
    tallies: Vec<WidthCount>,
}

impl Candidate {
    fn new(lines: &[TextLine], separator: Separator) -> Self {
        Self { separator, tallies: lines.iter().map(|line| tally(line, separator)).collect() }
    }
}

/// The separator that leaves most lines with two numbers, and then the fewest cells that are not numbers.
fn best_trial(lines: &[TextLine]) -> Candidate {
    let (head, tail) = lines.split_at(lines.len().saturating_sub(24));
    let merit = |trial: &Candidate| {
        let tallies = trial.tallies.iter().filter(|tally| tally.numbers > 0);
        let (numbers, words) =
            tallies.fold((0, 0), |(n, w), tally| (n + tally.numbers.min(2), w + tally.words));
        (std::cmp::Reverse(numbers), words)
    };
    let present = |separator: &Separator| match *separator {
        Separator::Mark(mark) => tail.iter().any(|line| line.text.as_bytes().contains(&mark)),
        Separator::Blanks => true,
    };
    let mut trials = SEPARATORS.into_iter().filter(present).map(|separator| Candidate::new(tail, separator));
    let first = trials.next().unwrap_or_else(|| Candidate::new(tail, Separator::Blanks));
    // Usually the first is perfect, and the others need no trial.
    let is_perfect = merit(&first) == (std::cmp::Reverse(2 * tail.len()), 0);
    let mut best = if is_perfect {
        first
    } else {
        trials.fold(first, |one, other| std::cmp::min_by_key(one, other, merit))
    };
    if best.separator == TAB && do_tabs_only_align(lines) {
        return Candidate::new(lines, Separator::Blanks);
    }
    best.tallies.splice(..0, Candidate::new(head, best.separator).tallies);
    best
}

/// Tabs that only line the columns up leave empty cells, though no reading is missing.
fn do_tabs_only_align(lines: &[TextLine]) -> bool {
    let rows = || lines.iter().filter(|line| tally(line, Separator::Blanks).numbers > 1);
    let same =
        |count: &dyn Fn(&TextLine) -> usize| rows().zip(rows().skip(1)).all(|(a, b)| count(a) == count(b));
    rows().any(|line| cells(line.text, TAB).contains(&""))
        && same(&|line| cells(line.text, Separator::Blanks).len())
        && (!same(&|line| cells(line.text, TAB).len()) || rows().all(|line| line.text.starts_with('\t')))
}

/// The commonest kind of row, with weight given to numbers so that a long preamble does not win.
fn typical_row(tallies: &[WidthCount]) -> Option<WidthCount> {
    let mut weights: BTreeMap<WidthCount, usize> = BTreeMap::new();
    for tally in tallies.iter().filter(|tally| tally.numbers > 0) {
        *weights.entry(*tally).or_default() += 12 * tally.numbers.min(2).pow(3) / (1 + tally.words.min(3));
    }
    weights.into_iter().max_by_key(|&(_, weight)| weight).map(|(tally, _)| tally)
}

/// `lines` has no empty lines. Gives nothing if none of them holds a number.
pub fn find<'a>(lines: &[TextLine<'a>]) -> Option<Outline<'a>> {
    let plain = find_in(lines);
    let is_id_row = |line: &TextLine| {
        line.starts_with_hash_id()
            && SEPARATORS
                .iter()
                .any(|&separator| cells(line.text, separator)[1..].iter().any(|cell| cell::is_number(cell)))
    };
    if plain.as_ref().is_some_and(|shape| !shape.starts_with_words) || !lines.iter().any(is_id_row) {
        return plain;
    }
    let unmarked = |line: &TextLine<'a>| TextLine {
        text: if is_id_row(line) { line.text.trim_start().trim_start_matches('#') } else { line.text },
        ..*line
    };
    find_in(&lines.iter().map(unmarked).collect::<Vec<_>>())
        .map(|shape| Outline { starts_with_words: true, ..shape })
}

fn find_in<'a>(lines: &[TextLine<'a>]) -> Option<Outline<'a>> {
    let Candidate { separator, tallies } = best_trial(lines);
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
    let starts_with_words = !is_damaged(&row[0]) && !clock::is_stamp(row[0])
        || row[0].starts_with(char::is_alphabetic) && !cell::is_missing(row[0]);
    let shape = |first: usize, headers: Vec<Vec<String>>| Outline {
        separator,
        first_row: lines[first],
        width: headers.last().map_or(typical.width, Vec::len),
        headers,
        misfit: None,
        too_short: None,
        starts_with_words,
        has_row_names: false,
    };
    let one_short = first
        .checked_sub(1)
        .filter(|&above| header_at(above).is_none() || lines[above].text.starts_with('"'));
    if let Some(labels) =
        one_short.and_then(|above| labels_after_row_names(&lines[above], separator, &lines[first..]))
    {
        return Some(Outline { has_row_names: true, ..shape(first, vec![labels]) });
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
        let units = headers.last().filter(|labels| is_units(labels) && nearest > 0).cloned();
        headers.sort_by_key(|labels| !is_units(labels));
        headers.extend(units.and_then(|units| above_units(&lines[nearest - 1], separator, &units)));
    }
    let misfit = first.checked_sub(1).filter(|&i| headers.is_empty() && !passes(i)).map(|i| lines[i]);
    let has_only_commas = separator == Separator::Mark(b',')
        && row.iter().all(|cell| !cell::is_number(cell) || !cell.contains('.'));
    let is_too_short = |line: &TextLine| (2..typical.width).contains(&cells(line.text, separator).len());
    let too_short = first
        .checked_sub(1)
        .map(|above| lines[above])
        .filter(|line| headers.is_empty() && has_only_commas && is_too_short(line));
    Some(Outline { misfit, too_short, ..shape(first, headers) })
}
