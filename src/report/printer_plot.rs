//! A plot made of characters.

use super::figure;
use super::figure::digits_for_range;
use crate::card::Printout;
use crate::numeric::vector::extremes;
use multiversion::multiversion;
use rayon::prelude::*;

/// The points that one core takes at a time.
const SHARE: usize = 1 << 16;
const COLUMNS: usize = 81;

/// The nearest of so many `cells`, which span a range.
#[inline(always)]
fn cell(value: f64, (low, high): (f64, f64), cells: usize) -> f64 {
    let share = if high > low { (value - low) / (high - low) } else { 0.5 };
    let last = (cells - 1) as f64;
    (share * last + 0.5).floor().max(0.0).min(last)
}

/// Whether any point falls in each cell, line by line. One more cell takes the points that are not finite.
#[multiversion(targets("x86_64+avx2"))]
fn struck_cells(x: &[f64], y: &[f64], across: (f64, f64), up: (f64, f64), lines: usize) -> Vec<bool> {
    const AT_ONCE: usize = 256;
    let spare = lines * COLUMNS;
    let mut cells = vec![false; spare + 1];
    let mut places = [0.0; AT_ONCE];
    for (x, y) in x.chunks(AT_ONCE).zip(y.chunks(AT_ONCE)) {
        let places = &mut places[..x.len().min(y.len())];
        for ((place, &x), &y) in places.iter_mut().zip(x).zip(y) {
            let index = cell(y, up, lines) * COLUMNS as f64 + cell(x, across, COLUMNS);
            *place = if x.is_finite() & y.is_finite() { index } else { spare as f64 };
        }
        places.iter().for_each(|&place| cells[place as i32 as usize] = true);
    }
    cells
}

/// Plots each set of values against `x` with its own mark; a later mark covers an earlier one.
pub fn plot(out: &mut Printout, x: &[f64], sets: &[(&[f64], char)], lines: usize) {
    let (Some(across), Some(up)) = (range([x]), range(sets.iter().map(|set| set.0))) else {
        return;
    };
    let mut page = vec![[' '; COLUMNS]; lines];
    if up.0 < 0.0 && up.1 > 0.0 {
        page[cell(0.0, up, lines) as usize].fill('-');
    }
    let struck = |(x, values): (&[f64], &[f64])| struck_cells(x, values, across, up, lines);
    for &(values, mark) in sets {
        let shares: Vec<Vec<bool>> = match x.len() {
            ..=SHARE => vec![struck((x, values))],
            _ => x.par_chunks(SHARE).zip(values.par_chunks(SHARE)).map(struck).collect(),
        };
        for cells in shares {
            page.iter_mut()
                .flatten()
                .zip(cells)
                .filter(|(_, is_struck)| *is_struck)
                .for_each(|(spot, _)| *spot = mark);
        }
    }
    let up_digits = digits_for_range(up.0, up.1, 4);
    let across_digits = digits_for_range(across.0, across.1, 4);
    let margin = up_digits + 8;
    for (index, line) in page.iter().enumerate().rev() {
        let label = match index {
            0 => figure(up.0, up_digits),
            _ if index == lines - 1 => figure(up.1, up_digits),
            _ => String::new(),
        };
        out.line(format!("{label:>margin$} I{}", String::from_iter(line)));
    }
    out.line(format!("{:margin$} +{}", "", "-".repeat(COLUMNS)));
    out.line(format!(
        "{:margin$}  {:<41}{:>40}",
        "",
        figure(across.0, across_digits).trim(),
        figure(across.1, across_digits).trim()
    ));
}

/// The least and the greatest of the finite values in these sets.
pub fn range<'a>(sets: impl IntoIterator<Item = &'a [f64]>) -> Option<(f64, f64)> {
    let ends = |set: &[f64]| match extremes(set) {
        ends if ends.iter().all(|end| end.is_finite()) => ends,
        _ => extremes(&set.iter().copied().filter(|value| value.is_finite()).collect::<Vec<_>>()),
    };
    let all = sets.into_iter().map(ends).map(<(f64, f64)>::from);
    all.reduce(|one, other| (one.0.min(other.0), one.1.max(other.1))).filter(|(low, high)| low <= high)
}
