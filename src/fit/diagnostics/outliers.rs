//! The readings that a fit does not bear out.

use crate::diagnostic::{Diagnostic, count, in_full};
use crate::fit::data::sample::Observed;
use crate::numeric::statistics::student_tail;
use crate::numeric::vector::dot;
use crate::report::{Fit, Outlier, Weighting};

/// The chance that clean normal noise yields an outlier is below this.
const FALSE_ALARMS: f64 = 0.008;
const MOST_OUTLIERS: usize = 100;

/// Rosner's way (1983): the largest residuals are set aside in turn, each judged by the scatter of the rest, and all
/// down to the last that fails are outliers. So several cannot hide each other.
pub fn rows(observed: &Observed, residuals: &[f64], fit: &Fit) -> Vec<usize> {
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

pub fn warning(all: &[Outlier], x_name: &str, is_robust: bool) -> Option<Diagnostic> {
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
