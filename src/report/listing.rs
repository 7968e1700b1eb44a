//! This project's own line-printer listing of a fit, in parts that the engines put together.

use super::figure::{digits_for, digits_for_range};
use super::printer_plot::plot;
use super::{
    Case, CorrelatedNoise, Fit, Fitted, Goodness, Intervals, Method, Robust, Search, Series, Status,
    Weighting, figure,
};
use crate::card::Printout;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::vector::extremes;

/// Longer lists of iterations and of residuals are abridged.
const MOST_ITERATIONS: usize = 24;
const MOST_RESIDUALS: usize = 60;
/// Unknowns shown beside each iteration.
const MOST_ACROSS: usize = 7;

/// Starts a page with the engine, the case, the title and the method.
pub fn heading(out: &mut Printout, case: &Case, number: usize, how: &str) {
    out.record(&format!("1{} CASE {number}", case.engine.name()));
    if !case.title.is_empty() {
        out.line(&case.title);
    }
    let method = if case.method == Method::Modern { "MODERN" } else { "PUBLISHED" };
    out.heading(format!("METHOD  {method}: {how}"));
}

/// The file, its rows, what was left out and why, and the range of each column that is used.
pub fn intake(out: &mut Printout, case: &Case) {
    let Some(intake) = &case.intake else { return };
    out.heading(format!(
        "READ FROM {}: {} ROWS, OF WHICH {} ARE USED",
        intake.file, intake.rows, intake.used_rows
    ));
    for omission in &intake.omissions {
        out.line(format!(
            "LEFT OUT: {}, THE FIRST IN ROW {}",
            omission.what.to_uppercase(),
            omission.first_row
        ));
    }
    let width =
        intake.extents.iter().map(|extent| extent.name.chars().count()).max().unwrap_or(0).clamp(12, 60);
    let ranges = intake.extents.iter().map(|extent| digits_for_range(extent.least, extent.greatest, 7));
    let digits = ranges.max().unwrap_or(0);
    for extent in &intake.extents {
        let name = extent.name.to_uppercase();
        out.line(format!(
            "{name:<width$.width$} FROM{}  TO{}",
            figure(extent.least, digits),
            figure(extent.greatest, digits)
        ));
    }
}

/// What was read, the iterations, the verdict, the estimates, their correlations and the predictions.
pub fn results(out: &mut Printout, case: &Case) {
    intake(out, case);
    if let Some(fit) = &case.fit {
        out.heading(format!(
            "{} READINGS, {} UNKNOWNS, {} DEGREES OF FREEDOM",
            fit.observations,
            fit.parameters.len(),
            fit.degrees_of_freedom
        ));
        search(out, fit);
        iterations(out, fit);
    }
    verdict(out, case);
    let Some(fit) = &case.fit else { return };
    estimates(out, fit);
    noise(out, fit);
    goodness(out, fit);
    correlations(out, fit);
    calculated(out, fit);
    fit.fitted.iter().for_each(|column| fitted(out, fit, column));
}

/// The heading of the errors that allow for correlation, where there are two kinds.
pub fn second_heading(fit: &Fit) -> &'static str {
    if fit.has_second_errors() { "    CORRELATED" } else { "" }
}

pub fn second_error(error: Option<f64>) -> String {
    error.map_or(String::new(), |error| figure(error, 6))
}

/// The fitted sigmas, and the errors that allow for serial correlation.
pub fn noise(out: &mut Printout, fit: &Fit) {
    let width = name_width(fit);
    if !fit.sigmas.is_empty() {
        out.heading(format!(
            "FITTED SIGMAS, OR FACTORS ON THOSE GIVEN     LOG LIKELIHOOD{}",
            figure(fit.log_likelihood, 7)
        ));
        fit.sigmas
            .iter()
            .for_each(|sigma| out.line(format!("{:<width$}{}", sigma.name, figure(sigma.value, 6))));
        out.line("");
    }
    let Some(CorrelatedNoise { factor, degrees_of_freedom, adopted, .. }) = fit.correlated_noise else {
        return;
    };
    if adopted {
        return out.line(format!(
            "THE ERRORS ALLOW FOR CORRELATED NOISE: THEY ARE UP TO {factor:.1} TIMES THE USUAL ONES, WITH {degrees_of_freedom} DEGREES OF FREEDOM"
        ));
    }
    let digits = interval_digits(fit);
    out.heading("THE RESIDUALS ARE CORRELATED. OF THE TWO ERRORS OF EACH VALUE, QUOTE THE LARGER");
    let interval_width = 2 * (digits + 8);
    out.line(format!(
        "{:<width$}   USUAL ERROR    CORRELATED{:>interval_width$}",
        "UNKNOWN", "ITS 95 PER CENT INTERVAL"
    ));
    for p in &fit.parameters {
        let ends: String =
            p.interval_correlated.into_iter().flatten().map(|end| figure(end, digits)).collect();
        out.line(format!(
            "{:<width$}{}{}{ends}",
            p.name,
            figure(p.std_error, 6),
            second_error(p.std_error_correlated)
        ));
    }
    out.line("");
}

fn fitted(
    out: &mut Printout,
    fit: &Fit,
    Fitted { name, rows, x, value, std_error, std_error_correlated }: &Fitted,
) {
    out.heading(format!("CALCULATED {name} AT EACH ROW"));
    out.line(format!("{:>9}{:>18}{:>18}{:>14}{}", "ROW", "X", "VALUE", "STD. ERROR", second_heading(fit)));
    let row = |i: usize| {
        let errors = figure(std_error[i], 6) + &second_error(std_error_correlated.get(i).copied());
        format!("{:9}{}{}{errors}", rows[i], figure(x[i], 10), figure(value[i], 10))
    };
    abridged(rows.len(), MOST_RESIDUALS)
        .into_iter()
        .for_each(|index| out.line(index.map_or("      ...".into(), row)));
}

fn goodness(out: &mut Printout, fit: &Fit) {
    fit.remarks.iter().for_each(|remark| out.line(remark));
    if let Some(Robust { loss, scale }) = fit.robust {
        let loss = format!("{loss:?}").to_uppercase();
        out.line(format!(
            "{loss} LOSS AT A SCALE OF{}: THE SUM IS THAT OF THE RESIDUALS AS IT TAMES THEM",
            figure(scale, 6)
        ));
    }
    let Some(Goodness { r_squared, aic, bic, chi_square_probability }) = fit.goodness else { return };
    let probability =
        chi_square_probability.map(|chance| format!("     CHI-SQUARE PROBABILITY{}", figure(chance, 3)));
    out.line(format!(
        "R SQUARED{}     AIC{}     BIC{}{}",
        figure(r_squared, 7),
        figure(aic, 6),
        figure(bic, 6),
        probability.unwrap_or_default()
    ));
}

/// The derived quantities and the predictions.
fn calculated(out: &mut Printout, fit: &Fit) {
    let derived = fit.derived.iter().map(|derived| (&derived.name, derived.estimate, ""));
    let predictions = fit.predictions.iter().map(|p| (&p.name, p.estimate, p.at.as_str()));
    for (title, at, rows) in
        [("DERIVED", "", Vec::from_iter(derived)), ("PREDICTION", "AT", Vec::from_iter(predictions))]
    {
        let Some(digits) = rows
            .iter()
            .map(|(_, estimate, _)| digits_for(estimate.value, estimate.std_error / 10.0, 10))
            .max()
        else {
            continue;
        };
        let width = rows.iter().map(|row| row.0.len()).fold(12, usize::max);
        let value_width = digits + 8;
        out.heading(
            format!(
                "{title:<width$}{:>value_width$}{:>14}{}   {at}",
                "VALUE",
                "STD. ERROR",
                second_heading(fit)
            )
            .trim_end(),
        );
        for (name, estimate, at) in rows {
            let errors = figure(estimate.std_error, 6) + &second_error(estimate.std_error_correlated);
            out.line(format!("{name:<width$}{}{errors}   {at}", figure(estimate.value, digits)).trim_end());
        }
    }
}

fn search(out: &mut Printout, fit: &Fit) {
    let Some(Search { starts, start_leads_to }) = fit.search else { return };
    out.heading(match start_leads_to {
        Some(squares) => format!(
            "THE SEARCH MOVED THE ANSWER: THE START GIVEN LEADS TO A SUM OF SQUARES OF {}",
            figure(squares, 7).trim_start()
        ),
        None => "THE SEARCH FOUND THE STARTING VALUES".into(),
    });
    out.line(format!("THE ITERATIONS BELOW FINISH THE BEST OF {starts} DESCENTS"));
}

fn iterations(out: &mut Printout, fit: &Fit) {
    let Some(first) = fit.history.first() else { return };
    let shown = if first.x.len() <= MOST_ACROSS { first.x.len() } else { 0 };
    let names: String = fit.parameters.iter().take(shown).map(|p| format!(" {:>13}", p.name)).collect();
    out.heading(format!("ITERATION    SUM OF SQUARES{names}"));
    for index in abridged(fit.history.len(), MOST_ITERATIONS) {
        out.line(index.map_or("      ...".into(), |index| {
            let iterate = &fit.history[index];
            let values: String = iterate.x.iter().take(shown).map(|&x| figure(x, 6)).collect();
            format!("{index:9}{}{values}", figure(iterate.sum_of_squares, 10))
        }));
    }
}

/// All of `0..length`, or its two ends with `None` between them.
fn abridged(length: usize, most: usize) -> Vec<Option<usize>> {
    if length <= most {
        return (0..length).map(Some).collect();
    }
    let end = most / 4;
    (0..end).map(Some).chain([None]).chain((length - end..length).map(Some)).collect()
}

pub fn verdict(out: &mut Printout, case: &Case) {
    let word = match case.status {
        Status::Ok => "CONVERGED",
        Status::NotConverged => "*** NOT CONVERGED: THE VALUES BELOW ARE NOT A SOLUTION",
        Status::Singular => "*** SINGULAR: THE DATA DO NOT DETERMINE EVERY UNKNOWN",
        Status::Failed => "*** FAILED",
    };
    out.heading(word);
    if let Some(fit) = &case.fit {
        out.line(format!("STOPPED AFTER {} ITERATIONS: {}", fit.iterations, fit.stopped.to_uppercase()));
    }
    for message in &case.warnings {
        out.line(format!(
            "{} {}",
            if message.is_error() { "***" } else { "WARNING:" },
            message.cause.to_uppercase()
        ));
    }
}

fn name_width(fit: &Fit) -> usize {
    fit.parameters.iter().map(|p| p.name.len()).max().unwrap_or(0).max(12)
}

fn interval_digits(fit: &Fit) -> usize {
    fit.parameters.iter().map(|p| digits_for(p.value, p.std_error / 10.0, 6)).max().unwrap_or(6)
}

pub fn estimates(out: &mut Printout, fit: &Fit) {
    let width = name_width(fit);
    let both = fit.parameters.iter().any(|p| p.std_error_linearised.is_some());
    let errors = if both { "   EXACT ERROR    LINEARISED" } else { "    STD. ERROR" };
    let end_digits = interval_digits(fit);
    let digits = end_digits.max(11);
    let intervals = match fit.intervals {
        Intervals::Usual => "95 PER CENT INTERVAL",
        Intervals::Profile => "95 PER CENT BY PROFILE",
        Intervals::Bootstrap => "95 PER CENT BY BOOTSTRAP",
    };
    let value_width = digits + 8;
    let interval_width = 2 * (end_digits + 8);
    out.heading(format!(
        "{:<width$}{:>value_width$}{errors}{:>interval_width$}",
        "UNKNOWN", "ESTIMATE", intervals
    ));
    for p in &fit.parameters {
        let linearised = p.std_error_linearised.map_or(String::new(), |error| figure(error, 6));
        let [low, high] = p.interval.map(|end| figure(end, end_digits));
        out.line(format!(
            "{:<width$}{}{}{linearised}{low}{high}",
            p.name,
            figure(p.value, digits),
            figure(p.std_error, 6)
        ));
    }
    let sigma = figure(fit.variance().sqrt(), 6);
    out.heading(format!(
        "SUM OF SQUARES{}     STANDARD DEVIATION OF THE FIT{sigma}",
        figure(fit.sum_of_squares, 11)
    ));
    match fit.weighting {
        Weighting::Equal => {}
        Weighting::Relative => {
            out.line("THE SIGMAS ARE RELATIVE: THE ERRORS ARE SCALED BY THE SCATTER OF THE READINGS")
        }
        Weighting::Absolute => {
            out.line("THE SIGMAS ARE ABSOLUTE: THE ERRORS ARE NOT SCALED BY THE SCATTER OF THE READINGS")
        }
    }
}

pub fn correlations(out: &mut Printout, fit: &Fit) {
    const ACROSS: usize = 12;
    let width = name_width(fit);
    let p = fit.covariance.len();
    let deviation = |i: usize| fit.covariance[i][i].sqrt();
    for first in (0..p.saturating_sub(1)).step_by(ACROSS) {
        let names = fit.parameters[first..p.min(first + ACROSS)].iter().map(|p| format!(" {:>8.8}", p.name));
        out.heading(format!("{:<width$}{}", "CORRELATIONS", String::from_iter(names)));
        for i in first..p {
            let cell = |j: usize| match fit.covariance[i][j] / (deviation(i) * deviation(j)) {
                r if r.is_nan() => format!("{:>9}", "---"),
                r => format!("{:9.4}", (r * 1e4).round() / 1e4 + 0.0),
            };
            let cells: String = (first..=i.min(first + ACROSS - 1)).map(cell).collect();
            out.line(format!("{:<width$}{cells}", fit.parameters[i].name));
        }
    }
}

/// Each observed quantity's residuals, as a table and as plots.
pub fn readings(out: &mut Printout, case: &Case) {
    for series in case.fit.iter().flat_map(|fit| &fit.series).filter(|series| !series.x.is_empty()) {
        let name = series.name.to_uppercase();
        let x_name = series.x_name.to_uppercase();
        let residuals = series.residuals();
        out.heading(format!(
            "RESIDUALS OF {name}     ROOT MEAN SQUARE{}",
            figure(root_mean_square(&residuals), 4)
        ));
        residual_table(out, series, &residuals, &x_name);
        out.heading(format!("{name} AGAINST {x_name}     * OBSERVED     . CALCULATED"));
        plot(out, &series.x, &[(&series.calculated, '.'), (&series.observed, '*')], 17);
        out.heading(format!("RESIDUALS OF {name} AGAINST {x_name}"));
        plot(out, &series.x, &[(&residuals, '*')], 11);
    }
}

/// The figures that tell one x from the next, and those that tell a reading from its calculated value.
fn column_digits(series: &Series, residuals: &[f64]) -> [usize; 2] {
    let first = series.x[0];
    let last = series.x[series.x.len() - 1];
    let step = (last - first) / series.x.len() as f64;
    let [least, greatest] = extremes(&series.observed);
    let scatter = root_mean_square(residuals).max(1e-5 * (greatest - least));
    [
        digits_for(first.abs().max(last.abs()), step, 7),
        digits_for(least.abs().max(greatest.abs()), scatter, 7),
    ]
}

fn residual_table(out: &mut Printout, series: &Series, residuals: &[f64], x_name: &str) {
    let [x_digits, digits] = column_digits(series, residuals);
    let row = |i: usize| {
        let values = [series.observed[i], series.calculated[i]].map(|value| figure(value, digits)).concat();
        format!("{:9}{}{values}{}", series.rows[i], figure(series.x[i], x_digits), figure(residuals[i], 4))
    };
    let x_width = x_digits + 8;
    let width = digits + 8;
    out.line(format!(
        "{:>9}{x_name:>x_width$.14}{:>width$}{:>width$}{:>12}",
        "ROW", "OBSERVED", "CALCULATED", "RESIDUAL"
    ));
    for index in abridged(residuals.len(), MOST_RESIDUALS) {
        out.line(index.map_or("      ...".into(), row));
    }
    let largest = residuals.iter().enumerate().max_by_key(|(_, residual)| residual.abs().to_bits());
    if let Some((index, _)) = largest.filter(|_| residuals.len() > MOST_RESIDUALS) {
        out.line(row(index) + "   THE LARGEST");
    }
}
