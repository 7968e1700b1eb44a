//! How good a fit is, and which readings it does not bear out.

use super::misfit::{self, variation};
use crate::deck::select::sample::{Observed, Sample};
use crate::diagnostic::{Diagnostic, brief, count, in_full};
use crate::numeric::residuals::{self, Tests};
use crate::numeric::statistics::{chi_square_tail, student_tail};
use crate::numeric::vector::{ascends, dot};
use crate::report::{Case, Fit, Goodness, Outlier, Status, Weighting};

/// The chance that clean normal noise yields an outlier is below this.
const FALSE_ALARMS: f64 = 0.008;
const MOST_OUTLIERS: usize = 100;

/// Adds the statistics and the outliers to a case's fit. `weighed` has the rows of `sample`, as they were fitted.
/// Gives each quantity's weighted residuals.
pub fn assess(case: &mut Case, sample: &Sample, weighed: &Sample, calculated: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let residuals: Vec<Vec<f64>> = weighed
        .observed
        .iter()
        .zip(calculated)
        .map(|(observed, values)| observed.residuals(values))
        .collect();
    let Some(fit) = &mut case.fit else { return residuals };
    let squares: f64 = residuals.iter().map(|own| dot(own, own)).sum();
    fit.goodness = Some(goodness(fit, 1.0 - squares / weighed.observed.iter().map(variation).sum::<f64>()));
    if let [only] = &residuals[..] {
        case.residual_tests.spread = residuals::spread(only, &calculated[0]);
    }
    if case.status != Status::Ok {
        return residuals;
    }
    let is_exact = misfit::is_exact(squares, weighed.magnitude());
    let mut all = Vec::new();
    for (observed, residuals) in weighed.observed.iter().zip(&residuals).filter(|_| !is_exact) {
        let outlier = |row: usize| Outlier {
            name: observed.name.to_uppercase(),
            row: sample.rows[row],
            x: sample.x()[row],
        };
        all.extend(outlying_rows(observed, residuals, fit).into_iter().map(outlier));
    }
    case.warnings.extend(warning(&all, &sample.x_name, fit.robust.is_some()));
    case.warnings.extend(beyond_sigmas(fit));
    if case.residual_tests.spread.is_some_and(|spread| spread.probability < 1e-3)
        && !is_exact
        && fit.robust.is_none()
    {
        let name = weighed.observed[0].label();
        let cause = format!("the scatter of the residuals changes with {name}, so the errors may be wrong");
        case.warnings.push(Diagnostic::warning(cause, "weight the readings with $SIGMA"));
    }
    fit.outliers = Some(all);
    residuals
}

/// The tests of one quantity's residuals in order of x, but for that of hum.
pub fn residual_tests(sample: &Sample, residuals: &[Vec<f64>], unknowns: usize) -> Option<Tests> {
    let [only] = residuals else { return None };
    let is_series = sample.experiments.is_empty() && ascends(sample.x());
    is_series.then(|| residuals::test_order(only, unknowns))?
}

fn goodness(fit: &Fit, r_squared: f64) -> Goodness {
    let n = fit.observations as f64;
    let p = (fit.observations - fit.degrees_of_freedom) as f64;
    let is_absolute = fit.weighting == Weighting::Absolute;
    let deviance = match fit.robust {
        Some(_) => f64::NAN,
        None if is_absolute => fit.sum_of_squares,
        None => n * (fit.sum_of_squares / n).ln(),
    };
    Goodness {
        r_squared,
        aic: deviance + 2.0 * p,
        bic: deviance + p * n.ln(),
        chi_square_probability: (is_absolute && fit.robust.is_none())
            .then(|| chi_square_tail(deviance, fit.degrees_of_freedom)),
    }
}

/// Rosner's way (1983): the largest residuals are set aside in turn, each judged by the scatter of the rest, and all
/// down to the last that fails are outliers. So several cannot hide each other.
fn outlying_rows(observed: &Observed, residuals: &[f64], fit: &Fit) -> Vec<usize> {
    let readings = residuals.len();
    let freedom = readings * fit.degrees_of_freedom / fit.observations;
    let mut squares = dot(residuals, residuals);
    let floor = if fit.weighting == Weighting::Absolute { 9.0 } else { 0.0 };
    let least = (squares / readings as f64 * if readings > 1000 { 9.0 } else { 0.0_f64 }).max(floor);
    let all = residuals.iter().map(|residual| residual * residual).enumerate();
    let mut suspects: Vec<(usize, f64)> = all.filter(|suspect| suspect.1 > least).collect();
    let most = (freedom / 10).clamp(usize::from(freedom > 3), MOST_OUTLIERS);
    let by_size = |a: &(usize, f64), b: &(usize, f64)| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0));
    if suspects.len() > most {
        suspects.select_nth_unstable_by(most, by_size);
        suspects.truncate(most);
    }
    suspects.sort_by(by_size);
    // Where the curve as a whole misses the readings, none of them is to blame.
    if suspects.is_empty() || dot(&residuals[1..], &residuals[..readings - 1]) > 0.8 * squares {
        return Vec::new();
    }
    let mut found = 0;
    for (index, &(_, square)) in suspects.iter().enumerate() {
        squares = (squares - square).max(0.0);
        let left = freedom - index - 1;
        // The first test has most of the allowance for false alarms.
        let allowed = FALSE_ALARMS / readings as f64 / if index == 0 { 1.0 } else { 10.0 };
        if square > 9.0 * squares / left as f64
            && student_tail((square * left as f64 / squares).sqrt(), left) < allowed
        {
            found = index + 1;
        }
    }
    let present: Vec<usize> = if found == 0 { Vec::new() } else { observed.present().collect() };
    let mut rows: Vec<usize> = suspects[..found].iter().map(|suspect| present[suspect.0]).collect();
    rows.sort_unstable();
    rows
}

fn warning(all: &[Outlier], x_name: &str, is_robust: bool) -> Option<Diagnostic> {
    const NAMED: usize = 5;
    let describe = |Outlier { name, row, x }: &Outlier| {
        format!("{name} in row {row} ({} = {})", x_name.to_uppercase(), in_full(*x))
    };
    let named: Vec<String> = all.iter().take(NAMED).map(describe).collect();
    let more = if all.len() > NAMED { ", and more" } else { "" };
    let cause = format!("{}, still fitted: {}{more}", count(all.len(), "outlier"), named.join(", "));
    let remedy = "check the readings; LOSS='HUBER' lessens their pull, and $SIGMA allows for uneven scatter";
    (!all.is_empty()).then(|| Diagnostic::warning(cause, if is_robust { "" } else { remedy }))
}

/// If absolute sigmas are far too small for the scatter, so that the errors are too.
fn beyond_sigmas(fit: &Fit) -> Option<Diagnostic> {
    let probability = fit.goodness?.chi_square_probability?;
    (probability < 1e-3).then(|| {
        let cause = format!(
            "chi-square is {} on {} degrees of freedom, so the errors are too small: the scatter is {:.2} times the sigmas",
            brief(fit.sum_of_squares),
            fit.degrees_of_freedom,
            fit.variance().sqrt()
        );
        Diagnostic::warning(cause, "check the model and the sigmas, or leave out ABSOLUTE to scale the errors")
    })
}
