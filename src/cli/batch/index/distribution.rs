//! How each estimate varies across the records, and which records stand out.

use crate::cli::batch::journal::{Row, StoredEstimate};
use crate::numeric::statistics::{median, standard_deviation};
use crate::report::markup::{element, escape, note, table};
use crate::report::plot::{self, RecordMark};
use crate::report::printer_plot::range;
use crate::report::rounding::plain;
use rayon::prelude::*;

/// A record is unusual so many typical deviations from the median, or with an error so many times the median's.
const UNUSUAL: f64 = 5.0;
const FEWEST_RECORDS: usize = 5;
const MOST_CASES: usize = 20;
const MOST_PLOTS: usize = 24;
/// The standard deviation of a normal distribution, in median absolute deviations.
const NORMAL_SCALE: f64 = 1.4826;

pub fn estimate<'a>(row: &'a Row, name: &str) -> Option<&'a StoredEstimate> {
    row.estimates.iter().chain(&row.time_constant).find(|estimate| estimate.name == name)
}

/// One estimate of one case, in the records that converged.
pub struct Distribution<'a> {
    pub name: &'a str,
    pub case: usize,
    records: Vec<RecordMark>,
    median: f64,
    /// No less than the median error, since records that agree exactly make no other one unusual.
    deviation: f64,
    median_error: f64,
}

impl<'a> Distribution<'a> {
    /// Each row comes with its record's number.
    pub fn all(rows: &[(usize, &Row)], names: &[&'a str]) -> Vec<Self> {
        let cases = rows.iter().filter_map(|(_, row)| row.case).max().unwrap_or(0).min(MOST_CASES);
        (1..=cases)
            .flat_map(|case| names.iter().filter_map(move |name| Self::new(rows, name, case)))
            .collect()
    }

    fn new(rows: &[(usize, &Row)], name: &'a str, case: usize) -> Option<Self> {
        let record = |&(number, row): &(usize, &Row)| {
            let stored = estimate(row, name).filter(|_| row.is_ok() && row.case == Some(case))?;
            Some(RecordMark {
                number,
                value: stored.value?,
                std_error: stored.quoted_error().unwrap_or(0.0),
                is_unusual: false,
            })
        };
        let records =
            Some(rows.iter().filter_map(record).collect::<Vec<_>>()).filter(|all| !all.is_empty())?;
        let middle = median(records.iter().map(|mark| mark.value).collect());
        let median_error = median(records.iter().map(|mark| mark.std_error).collect());
        let scatter = NORMAL_SCALE * median(records.iter().map(|mark| (mark.value - middle).abs()).collect());
        let deviation = scatter.max(median_error).max(1e-10 * middle.abs());
        let mut distribution = Self { name, case, records, median: middle, deviation, median_error };
        for index in 0..distribution.records.len() {
            let RecordMark { value, std_error, .. } = distribution.records[index];
            distribution.records[index].is_unusual = distribution.oddity(value, std_error).is_some();
        }
        Some(distribution)
    }

    /// Why an estimate is unusual, if it is.
    pub fn oddity(&self, value: f64, std_error: f64) -> Option<String> {
        let distance = (value - self.median).abs() / self.deviation;
        if self.records.len() < FEWEST_RECORDS {
            None
        } else if distance > UNUSUAL {
            Some(format!("{} is far from the median", self.name))
        } else {
            let is_vague = std_error > UNUSUAL * self.median_error && std_error > 1e-10 * self.median.abs();
            is_vague.then(|| format!("{} has a large error", self.name))
        }
    }

    fn summary(&self) -> Vec<String> {
        let values: Vec<f64> = self.records.iter().map(|mark| mark.value).collect();
        let (least, greatest) = range([&values[..]]).unwrap_or_default();
        let deviation = if values.len() > 1 { standard_deviation(&values) } else { f64::NAN };
        let figures = [self.median, self.median_error, deviation, least, greatest].map(plain);
        [escape(self.name), self.case.to_string(), values.len().to_string()]
            .into_iter()
            .chain(figures)
            .collect()
    }
}

pub fn section(distributions: &[Distribution]) -> String {
    if distributions.is_empty() {
        return String::new();
    }
    let head =
        ["Estimate", "Case", "Records", "Median", "Median error", "Standard deviation", "Least", "Greatest"];
    let has_cases = distributions.iter().any(|distribution| distribution.case > 1);
    let picture = |distribution: &Distribution| {
        let name = if has_cases {
            format!("{}, case {}", distribution.name, distribution.case)
        } else {
            distribution.name.into()
        };
        format!("<figure>{}</figure>\n", plot::across(&name, &distribution.records, distribution.median))
    };
    let key = format!(
        "Bars are one standard error, the line is the median, and rings mark the unusual: {UNUSUAL} typical deviations \
         from the median, or an error {UNUSUAL} times the usual one."
    );
    element("h2", "The estimates that converged")
        + &table(&head, distributions.iter().map(Distribution::summary))
        + &note(&key)
        + &distributions.par_iter().take(MOST_PLOTS).map(picture).collect::<String>()
}
