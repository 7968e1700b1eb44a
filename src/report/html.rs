//! Self-contained pages. All of users' text goes through [`escape`], and the page's policy forbids scripts and fetches.

use super::figure::digits_for;
use super::{Case, Outcome, Status, plot};
use crate::diagnostic::{Diagnostic, brief, to_digits};

const STYLE: &str = "\
body{font:15px/1.45 system-ui,sans-serif;margin:1.5em;color:#1a202c;background:#fff}\
h1{font-size:1.4em}h2{font-size:1.15em;margin-top:1.6em}\
table{border-collapse:collapse;font-variant-numeric:tabular-nums}\
th,td{padding:.2em .8em;border-bottom:1px solid #e2e8f0;text-align:left;vertical-align:top}\
pre{font:12.5px/1.35 ui-monospace,'DejaVu Sans Mono',monospace;overflow-x:auto;background:#f7fafc;padding:1em}\
svg{max-width:100%;height:auto}td:has(code),td:has(img){vertical-align:middle}img{display:block}code{font-size:20px}\
.good,.bad{padding:.5em 1em;border-left:5px solid;font-weight:600}\
.good{background:#e6f4ea;border-color:#276749}.bad{background:#fde8e8;border-color:#c53030}\
.sides td{font:12.5px/1.35 ui-monospace,'DejaVu Sans Mono',monospace;white-space:pre;border:0;padding:0 .6em}\
.sides td:nth-child(odd){color:#718096;text-align:right}\
.agree{color:#276749}.damaged{background:#fef3c7}.illegible{background:#dbeafe}\
.differ{background:#c53030;color:#fff;font-weight:700}.missing{color:#718096;text-decoration:underline dotted}";

/// Bytes of a listing that a page shows.
const MOST_LISTING: usize = 4 << 20;

/// Text that is safe in an element or an attribute, in HTML and in XML.
pub fn escape(text: &str) -> String {
    let escaped = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    escaped.replace(|c: char| (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

pub fn page(title: &str, body: &str) -> String {
    let title = escape(title);
    let policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{policy}\"><title>{title}</title><style>{STYLE}</style></head>\n\
         <body><h1>{title}</h1>\n{body}\n</body></html>\n"
    )
}

pub fn verdict(is_good: bool, text: &str) -> String {
    format!("<p class=\"{}\">{}</p>\n", if is_good { "good" } else { "bad" }, escape(text))
}

/// The cells are HTML already.
pub fn table(head: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let head: String = head.iter().map(|cell| format!("<th>{}</th>", escape(cell))).collect();
    let rows: String = rows.map(|row| format!("<tr><td>{}</td></tr>\n", row.join("</td><td>"))).collect();
    format!("<table><tr>{head}</tr>\n{rows}</table>\n")
}

fn messages(all: &[Diagnostic]) -> String {
    let item = |message: &Diagnostic| {
        format!(
            "<li>{}: {}</li>",
            if message.is_error() { "Error" } else { "Warning" },
            escape(&message.to_string())
        )
    };
    if all.is_empty() {
        String::new()
    } else {
        format!("<ul>{}</ul>\n", all.iter().map(item).collect::<String>())
    }
}

fn section(case: &Case, number: usize) -> String {
    let outcome = match (case.status, &case.fit) {
        (Status::Ok, Some(_)) => "Converged",
        (Status::Ok, None) => "Ran to its end",
        (Status::NotConverged, _) => "Not converged: the values below are not a solution",
        (Status::Singular, _) => "Singular: the data do not determine every unknown",
        (Status::Failed, _) => "Failed",
    };
    let mut text = format!("<h2>{}</h2>\n", escape(&case.caption(number)));
    text += &verdict(
        case.status == Status::Ok,
        &format!("{outcome} ({} method)", format!("{:?}", case.method).to_lowercase()),
    );
    text += &messages(&case.warnings);
    if let Some(fit) = &case.fit {
        let usual = |name, value: f64, error: f64| {
            (name, value, error, [-1.0, 1.0].map(|side| value + side * fit.interval_factor() * error))
        };
        let tau = case.time_constant.iter().map(|tau| usual("Time constant", tau.value, tau.std_error));
        let derived =
            fit.derived.iter().map(|derived| usual(&derived.name, derived.value, derived.std_error));
        let row = |(name, value, error, ends): (&str, f64, f64, [f64; 2])| {
            let digits = digits_for(value, error / 10.0, 6);
            let interval = ends
                .map(|end| if end.is_nan() { "no end".into() } else { to_digits(end, digits) })
                .join(" to ");
            let known = |text: String| if error.is_finite() { text } else { "none".into() };
            vec![
                escape(name),
                format!("{value:.*E}", digits.max(10) - 1),
                known(brief(error)),
                known(interval),
            ]
        };
        text += &table(
            &["Unknown", "Estimate", "Standard error", "95% interval"],
            fit.parameters
                .iter()
                .map(|p| (p.name.as_str(), p.value, p.std_error, p.interval))
                .chain(tau)
                .chain(derived)
                .map(row),
        );
        text += &format!(
            "<p>Sum of squares {}, from {} readings with {} degrees of freedom.</p>\n",
            brief(fit.sum_of_squares),
            fit.observations,
            fit.degrees_of_freedom
        );
    }
    text + &plot::of_case(case, number).filter(|_| number <= plot::MOST_PANELS).unwrap_or_default()
}

pub fn results(name: &str, outcome: &Outcome) -> String {
    let mut listing = outcome.printout.printed().replace(['\x0c', '\r'], "\n");
    if listing.len() > MOST_LISTING {
        listing.truncate(listing.floor_char_boundary(MOST_LISTING));
        listing += "\n\nThe rest is left out here; -o writes it all.";
    }
    let cases: String = outcome.cases.iter().zip(1..).map(|(case, number)| section(case, number)).collect();
    page(
        name,
        &format!("{}{cases}<h2>Listing</h2>\n<pre>{}</pre>", messages(&outcome.messages), escape(&listing)),
    )
}
