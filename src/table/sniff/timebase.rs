//! An oscilloscope's header that gives the first time and the step, in place of a column of times.

use crate::card::number;
use crate::table::parse::split::{SEPARATORS, Separator, TextLine, cells};

const STARTS: [&str; 2] = ["Start", "t0"];
const STEPS: [&str; 2] = ["Increment", "tInc"];

#[derive(Clone, Copy)]
pub struct Timebase {
    pub start: f64,
    pub step: f64,
    /// The column of sample numbers. Without one, the rows count from 0.
    pub sequence: Option<usize>,
}

pub struct ScopeHeader {
    pub timebase: Timebase,
    /// The columns' labels, if they share the lines of the start and the step.
    pub labels: Option<Vec<String>>,
    /// How many lines it takes up, with those above it.
    pub length: usize,
}

fn is_among(words: &[&str], cell: &str) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(cell.trim()))
}

fn labelled(labels: &[&str], start: f64, step: f64, length: usize) -> ScopeHeader {
    let sequence = labels.first().filter(|first| is_among(&["X", "Sequence"], first)).map(|_| 0);
    let labels = Some(labels.iter().map(|label| label.to_string()).collect());
    ScopeHeader { timebase: Timebase { start, step, sequence }, labels, length }
}

/// The words end a line of labels, and their values stand below them, in no other row.
fn in_columns(lines: &[TextLine], index: usize, separator: Separator) -> Option<ScopeHeader> {
    let [names, values, row] = lines.get(index..)?.first_chunk()?.map(|line| cells(line.text, separator));
    let column = names.windows(2).position(|pair| is_among(&STARTS, pair[0]) && is_among(&STEPS, pair[1]))?;
    let value = |column: usize| number::parse(values.get(column)?);
    row.iter().skip(column).all(|cell| cell.is_empty()).then_some(())?;
    Some(labelled(&names[..column], value(column)?, value(column + 1)?, index + 2))
}

/// A line of labels ends in cells such as `t0 =-6e-06`.
fn in_cells(lines: &[TextLine], index: usize, separator: Separator) -> Option<ScopeHeader> {
    let names = cells(lines[index].text, separator);
    let value = |words: &[&str]| {
        let mut pairs = names.iter().filter_map(|cell| cell.split_once('='));
        number::parse(pairs.find(|(word, _)| is_among(words, word))?.1.trim())
    };
    let labels = names.iter().position(|cell| cell.contains('=')).filter(|&labels| labels > 0)?;
    Some(labelled(&names[..labels], value(&STARTS)?, value(&STEPS)?, index + 1))
}

/// Each has a line of its own, above the labels.
fn on_lines(lines: &[TextLine]) -> Option<ScopeHeader> {
    let value = |words: &[&str]| {
        lines.iter().zip(1..).find_map(|(line, length)| {
            let (word, rest) = line.comment().unwrap_or(line.text).split_once([',', ';', '\t', ':', '='])?;
            Some((
                number::parse(rest.trim_matches([' ', ',', ';', '\t'])).filter(|_| is_among(words, word))?,
                length,
            ))
        })
    };
    let (start, above) = value(&STARTS)?;
    let (step, below) = value(&STEPS)?;
    Some(ScopeHeader {
        timebase: Timebase { start, step, sequence: None },
        labels: None,
        length: usize::max(above, below),
    })
}

pub fn find(lines: &[TextLine]) -> Option<ScopeHeader> {
    let names_step = |line: &TextLine| line.text.contains("nc") || line.text.contains("NC");
    let mut places = (0..lines.len()).filter(|&index| names_step(&lines[index])).peekable();
    places.peek()?;
    let at = |index| {
        SEPARATORS.into_iter().find_map(|separator| {
            in_columns(lines, index, separator).or_else(|| in_cells(lines, index, separator))
        })
    };
    places.find_map(at).or_else(|| on_lines(lines))
}
