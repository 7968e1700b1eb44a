//! The estimates, rounded to their errors, and how well they fit.

use crate::report::markup::{element, escape, note, table};
use crate::report::rounding::{Rounding, plain, with_error};
use crate::report::{Case, Estimate, Fit, Intervals, Weighting, around};

fn row(name: &str, value: f64, error: f64, ends: [f64; 2]) -> Vec<String> {
    let rounding = Rounding::to_error(value, error);
    let interval = match ends.map(f64::is_finite) {
        [true, true] => rounding.two(ends, "to"),
        [true, false] => format!("above {}", rounding.one(ends[0])),
        [false, true] => format!("below {}", rounding.one(ends[1])),
        [false, false] => "none".into(),
    };
    vec![escape(name), with_error(value, error), interval]
}

/// Nothing if there are no rows.
fn titled(kind: &str, rows: Vec<Vec<String>>) -> String {
    let head = [kind, "Estimate ± standard error", "95% interval"];
    if rows.is_empty() { String::new() } else { table(&head, rows.into_iter()) }
}

pub fn of(case: &Case, fit: &Fit) -> String {
    let usual = |name: &str, estimate: Estimate| {
        let [error, half_width] = fit.quoted(estimate);
        row(name, estimate.value, error, around(estimate.value, half_width))
    };
    let unknowns = fit
        .parameters
        .iter()
        .map(|p| row(&p.name, p.value, fit.quoted(p.estimate())[0], p.quoted_interval()));
    let time_constant = case.time_constant.iter().map(|tau| usual("Time constant", tau.estimate));
    let derived = fit.derived.iter().map(|q| usual(&q.name, q.estimate));
    let predictions = fit.predictions.iter().map(|q| usual(&format!("{} at {}", q.name, q.at), q.estimate));
    let plunge =
        case.plunge.iter().map(|q| usual(&format!("Plunge response at {}", plain(q.time)), q.estimate));
    let noise = match fit.correlated_noise {
        None => "",
        Some(noise) if noise.adopted => " The errors allow for correlated noise.",
        Some(_) => {
            " The residuals are correlated, so where the error that allows for it is the larger, it is the one shown, \
                    with its own interval. Quote these."
        }
    };
    let intervals = match fit.intervals {
        Intervals::Usual => "",
        Intervals::Profile => " The unknowns' intervals are from profiles of the sum of squares.",
        Intervals::Bootstrap => " The unknowns' intervals are from the bootstrap.",
    };
    [
        element("h3", "Estimates"),
        titled("Unknown", unknowns.collect()),
        titled("Derived quantity", time_constant.chain(derived).collect()),
        titled("Prediction", predictions.chain(plunge).collect()),
        note(&format!("Each is rounded to its error; the listing has more digits.{intervals}{noise}")),
    ]
    .concat()
}

pub fn goodness(fit: &Fit) -> String {
    let scatter = match fit.weighting {
        Weighting::Equal => "the usual distance of a reading from the curve",
        _ => "the usual distance of a reading from the curve, in sigmas; near 1 if they are right",
    };
    let counts = format!("{} readings, less the unknowns", fit.observations);
    let mut rows = vec![
        ("Standard deviation", plain(fit.variance().sqrt()), scatter),
        ("Sum of squares", plain(fit.sum_of_squares), "what the fit makes least"),
        ("Degrees of freedom", fit.degrees_of_freedom.to_string(), &counts),
    ];
    if let Some(goodness) = fit.goodness {
        let r_squared =
            Rounding::to_error(goodness.r_squared, (1.0 - goodness.r_squared) / 10.0).one(goodness.r_squared);
        rows.push(("R²", r_squared, "the share of the readings' variation that the model explains"));
        let criteria = format!("{}, {}", plain(goodness.aic), plain(goodness.bic));
        rows.push(("AIC, BIC", criteria, "of two models for the same readings, the lower is the better"));
        rows.extend(goodness.chi_square_probability.map(|chance| {
            let meaning = "the chance of so large a sum, if the model and the sigmas are right";
            ("χ² probability", Rounding::to_error(chance, chance).one(chance), meaning)
        }));
    }
    let sigmas: Vec<String> =
        fit.sigmas.iter().map(|sigma| escape(&format!("{} {}", sigma.name, plain(sigma.value)))).collect();
    if !sigmas.is_empty() {
        rows.push((
            "Fitted sigmas",
            sigmas.join(", "),
            "each quantity's scatter, or the factor on its given sigmas",
        ));
    }
    let rows = rows.into_iter().map(|(name, value, meaning)| vec![name.into(), value, escape(meaning)]);
    element("h3", "How good the fit is") + &table(&["Measure", "Value", "Meaning"], rows)
}
