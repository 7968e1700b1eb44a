//! What to beware of.

use crate::diagnostic::{Diagnostic, list as in_words};
use crate::report::markup::element;
use crate::report::rounding::Rounding;
use crate::report::{Case, Fit};

/// Two estimates that are correlated beyond this are named.
const STRONG: f64 = 0.99;
const MOST_NAMED: usize = 6;

pub fn message(message: &Diagnostic) -> String {
    format!("{}: {message}", if message.is_error() { "Error" } else { "Warning" })
}

pub fn list(items: Vec<String>) -> String {
    let all: String = items.iter().map(|item| element("li", item)).collect();
    if all.is_empty() { all } else { format!("<ul>{all}</ul>\n") }
}

fn correlations(fit: &Fit) -> impl Iterator<Item = String> {
    let covariance = &fit.covariance;
    let pairs = (0..covariance.len()).flat_map(|i| (0..i).map(move |j| [j, i]));
    let caution = move |[i, j]: [usize; 2]| {
        let correlation = covariance[i][j] / covariance[i][i].sqrt() / covariance[j][j].sqrt();
        let shown = Rounding::to_error(correlation, (1.0 - correlation.abs()).max(1e-6)).one(correlation);
        let [first, second] = [i, j].map(|index| &fit.parameters[index].name);
        (correlation.abs() > STRONG).then(|| {
            format!(
                "{first} and {second} are correlated by {shown}: a change in one can make up for the other."
            )
        })
    };
    pairs.filter_map(caution).take(MOST_NAMED)
}

fn vague(fit: &Fit) -> Option<String> {
    let all = fit.parameters.iter().filter(|p| p.quoted_interval()[0] < 0.0 && p.quoted_interval()[1] > 0.0);
    let names: Vec<&String> = all.map(|p| &p.name).collect();
    let more = if names.len() > MOST_NAMED { ", among others," } else { "" };
    Some(format!("{}{more} cannot be told from zero.", in_words(names.into_iter().take(MOST_NAMED))?))
}

pub fn of(case: &Case) -> String {
    let mut items: Vec<String> = case.warnings.iter().map(message).collect();
    for omission in case.intake.iter().flat_map(|intake| &intake.omissions) {
        if !case.warnings.iter().any(|warning| warning.cause.starts_with(&omission.what)) {
            items.push(format!("Left out: {}, the first in row {}.", omission.what, omission.first_row));
        }
    }
    let edited = case.edited.as_ref().filter(|edited| !edited.is_empty());
    items.extend(edited.map(|all| format!("Edited out as wild: {} of the readings.", all.len())));
    items.extend(case.fit.iter().flat_map(|fit| correlations(fit).chain(vague(fit))));
    let body = if items.is_empty() { element("p", "The run gave no warning.") } else { list(items) };
    element("h3", "What to beware of") + &body
}
