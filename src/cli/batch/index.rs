//! `index.html`: the failures first, then the spread of each estimate, then every record.

use super::journal::{Entry, Row};
use super::summary::{names, rows};
use super::tasks::Task;
use crate::diagnostic::{brief, count};
use crate::numeric::statistics::{median, standard_deviation};
use crate::report::html::{self, escape, table};
use crate::report::printer_plot::range;

/// Rows of one table. The summary has them all.
const MOST_ROWS: usize = 5000;
const BINS: usize = 30;

/// The record's name, with links to its own files.
fn links(task: &Task, entry: &Entry) -> String {
    let encode = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"/._-".contains(&byte) {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    let link = |product: &String| {
        format!(
            " <a href=\"{}\">{}</a>",
            task.product(product).to_string_lossy().bytes().map(encode).collect::<String>(),
            escape(product)
        )
    };
    escape(&task.other_deck().map_or(task.file(), |deck| format!("{deck}: {}", task.file())))
        + &entry.products.iter().map(link).collect::<String>()
}

fn histogram(values: &[f64], (low, high): (f64, f64)) -> String {
    let mut bins = [0usize; BINS];
    values
        .iter()
        .for_each(|value| bins[(((value - low) / (high - low) * BINS as f64) as usize).min(BINS - 1)] += 1);
    let tallest = bins.iter().copied().max().unwrap_or(1);
    let bar = |(index, &n): (usize, &usize)| {
        format!(
            "<rect x=\"{}\" y=\"{}\" width=\"5\" height=\"{}\"/>",
            6 * index,
            28 - (28 * n).div_ceil(tallest),
            (28 * n).div_ceil(tallest)
        )
    };
    format!(
        "<svg width=\"180\" height=\"28\" fill=\"#2b6cb0\" role=\"img\" aria-label=\"histogram\">{}</svg>",
        bins.iter().enumerate().filter(|bin| *bin.1 > 0).map(bar).collect::<String>()
    )
}

fn value(row: &Row, name: &str) -> Option<f64> {
    row.estimates.iter().chain(&row.time_constant).find(|estimate| estimate.name == name)?.value
}

fn spreads(done: &[(&Task, &Entry)], names: &[&str]) -> String {
    let cases = rows(done).filter_map(|(_, _, row)| row.case).max().unwrap_or(0);
    let line = |(case, name): (usize, &&str)| {
        let values: Vec<f64> = rows(done)
            .filter(|(_, _, row)| row.is_ok() && row.case == Some(case))
            .filter_map(|(_, _, row)| value(row, name))
            .collect();
        let (low, high) = range(values.iter())?;
        let deviation = if values.len() > 1 { brief(standard_deviation(&values)) } else { String::new() };
        Some(vec![
            escape(name),
            case.to_string(),
            values.len().to_string(),
            brief(median(values.clone())),
            deviation,
            brief(low),
            brief(high),
            histogram(&values, (low, high)),
        ])
    };
    let all = (1..=cases.min(20)).flat_map(|case| names.iter().map(move |name| (case, name)));
    table(
        &[
            "Estimate",
            "Case",
            "Records",
            "Median",
            "Standard deviation",
            "Least",
            "Greatest",
            "From least to greatest",
        ],
        all.filter_map(line),
    )
}

pub fn page(done: &[(&Task, &Entry)], total: usize) -> String {
    let failed = done.iter().filter(|(_, entry)| !entry.succeeded()).count();
    let waiting = if done.len() < total {
        format!(", {} left to other shards", total - done.len())
    } else {
        String::new()
    };
    let mut body = html::verdict(
        failed == 0,
        &format!("{}: {} succeeded, {failed} failed{waiting}", count(total, "record"), done.len() - failed),
    );
    let names: Vec<&str> = rows(done)
        .find_map(|(_, _, row)| row.time_constant.as_ref())
        .map(|tau| tau.name.as_str())
        .into_iter()
        .chain(names(done))
        .collect();
    let case = |row: &Row| row.case.map_or(String::new(), |case| case.to_string());
    if failed > 0 {
        let failures = rows(done).filter(|(_, _, row)| !row.is_ok()).take(MOST_ROWS);
        body += "<h2>Failures</h2>";
        body += &table(
            &["Record", "Case", "Status", "Message"],
            failures.map(|(task, entry, row)| {
                vec![links(task, entry), case(row), escape(&row.status), escape(&row.message)]
            }),
        );
    }
    if !names.is_empty() {
        body += &format!("<h2>Spread of the estimates that converged</h2>{}", spreads(done, &names));
    }
    let shown = &names[..names.len().min(8)];
    let line = |(task, entry, row): (&Task, &Entry, &Row)| {
        let values = shown.iter().map(|name| value(row, name).map_or(String::new(), brief));
        [links(task, entry), case(row)].into_iter().chain(values).chain([escape(&row.message)]).collect()
    };
    body += &format!(
        "<h2>Records that succeeded</h2><p><a href=\"summary.csv\">summary.csv</a> has every row and every digit; this page shows up to {MOST_ROWS}.</p>"
    );
    body += &table(
        &[&["Record", "Case"], shown, &["Warnings"]].concat(),
        rows(done).filter(|(_, _, row)| row.is_ok()).take(MOST_ROWS).map(line),
    );
    html::page("deckfit batch", &body)
}
