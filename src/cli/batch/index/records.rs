//! The table of every record. Its first page is laid out at once; the rest waits in a template for `records.js`.

use super::distribution::{Distribution, estimate};
use crate::cli::batch::journal::{Entry, Row};
use crate::cli::batch::tasks::Run;
use crate::report::markup::{element, escape, note};
use crate::report::rounding::with_error;
use rayon::prelude::*;

const PAGE: usize = 20;
/// The summary has them all.
const MOST_ROWS: usize = 50_000;
const MOST_COLUMNS: usize = 12;

/// In the order in which they are listed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Failed,
    Unusual,
    Warned,
    Plain,
}

pub struct IndexRow<'a> {
    /// The record's, from 1.
    pub number: usize,
    pub task: &'a Run,
    pub entry: &'a Entry,
    pub row: &'a Row,
    pub oddities: Vec<String>,
}

pub fn oddities(row: &Row, distributions: &[Distribution]) -> Vec<String> {
    let oddity = |distribution: &Distribution| {
        let stored = estimate(row, distribution.name)?;
        distribution.oddity(stored.value?, stored.quoted_error().unwrap_or(0.0))
    };
    distributions
        .iter()
        .filter(|distribution| row.is_ok() && row.case == Some(distribution.case))
        .filter_map(oddity)
        .collect()
}

impl IndexRow<'_> {
    pub fn kind(&self) -> Standing {
        match self.row {
            row if !row.is_ok() => Standing::Failed,
            _ if !self.oddities.is_empty() => Standing::Unusual,
            row if !row.message.is_empty() => Standing::Warned,
            _ => Standing::Plain,
        }
    }

    /// The record's name, with links to its own files.
    fn links(&self) -> String {
        let task = self.task;
        let encode = |byte: u8| {
            if byte.is_ascii_alphanumeric() || b"._-".contains(&byte) {
                char::from(byte).into()
            } else {
                format!("%{byte:02X}")
            }
        };
        let link = |product: &String| {
            let path = task.product(product);
            let parts = path.iter().map(|part| part.as_encoded_bytes().iter().copied().map(encode).collect());
            format!(" <a href=\"{}\">{}</a>", parts.collect::<Vec<String>>().join("/"), escape(product))
        };
        escape(&task.other_deck().map_or(task.file(), |deck| format!("{deck}: {}", task.file())))
            + &self.entry.products.iter().map(link).collect::<String>()
    }

    fn html(&self, names: &[&str]) -> String {
        let Self { number, row, .. } = self;
        let (class, status) = match self.kind() {
            Standing::Failed => ("failed", row.status.replace('_', " ")),
            Standing::Unusual => ("unusual", "ok, unusual".into()),
            Standing::Warned => ("warned", "ok, warned".into()),
            Standing::Plain => ("plain", "ok".into()),
        };
        let cell = |name: &&str| match estimate(row, name).and_then(|stored| Some((stored.value?, stored))) {
            Some((value, stored)) => {
                let mark = if stored.wider_error.is_some() { " †" } else { "" };
                format!(
                    "<td data-v=\"{value:e}\">{}{mark}</td>",
                    with_error(value, stored.quoted_error().unwrap_or(f64::NAN))
                )
            }
            None => "<td></td>".into(),
        };
        let remarks: Vec<&str> = self
            .oddities
            .iter()
            .chain([&row.message])
            .map(String::as_str)
            .filter(|remark| !remark.is_empty())
            .collect();
        format!(
            "<tr class=\"{class}\"><td>{number}</td><td>{}</td><td>{}</td><td data-v=\"{}\">{}</td>{}<td>{}</td></tr>\n",
            self.links(),
            row.case.map_or(String::new(), |case| case.to_string()),
            self.kind() as u8,
            escape(&status),
            names.iter().map(cell).collect::<String>(),
            escape(&remarks.join("; "))
        )
    }
}

pub fn section(mut lines: Vec<IndexRow>, names: &[&str]) -> String {
    lines.sort_by_key(IndexRow::kind);
    let shown = &names[..names.len().min(MOST_COLUMNS)];
    let headings = [&["No.", "Record", "Case", "Status"], shown, &["Remarks"]].concat();
    let head: String =
        headings.iter().map(|name| format!("<th><button>{}</button></th>", escape(name))).collect();
    let rows: Vec<String> = lines.par_iter().take(MOST_ROWS).map(|line| line.html(shown)).collect();
    let first = rows[..rows.len().min(PAGE)].concat();
    let rest = rows[rows.len().min(PAGE)..].concat();
    let is_cut = lines.len() > MOST_ROWS || names.len() > MOST_COLUMNS;
    let limits = is_cut
        .then(|| note(&format!("This page holds at most {MOST_ROWS} rows and {MOST_COLUMNS} estimates.")));
    let is_marked =
        lines.iter().flat_map(|line| &line.row.estimates).any(|stored| stored.wider_error.is_some());
    let key = is_marked.then(|| note("† The wider error, which allows for correlated residuals. It is the one to quote, here and in the plots."));
    format!(
        "{}{}<table id=\"records\"><thead><tr>{head}</tr></thead>\n<tbody>{first}</tbody></table>\n<template>{rest}</template>\n{}",
        element("h2", "Records"),
        include_str!("controls.html"),
        key.unwrap_or_default() + &limits.unwrap_or_default()
    )
}
