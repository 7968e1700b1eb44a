//! The calculated values and their errors at every row that was fitted.

use crate::fit::View;
use crate::fit::data::sample::Sample;
use crate::report::{Case, Estimate, Fitted};

/// `at_rows` gives, for each of a view's rows, the estimates of the observed quantities and then of the `others`.
pub fn add_fitted(
    case: &mut Case,
    sample: &Sample,
    views: &[View],
    others: &[String],
    at_rows: impl Fn(&View) -> Vec<Vec<Estimate>>,
) {
    let Some(fit) = &mut case.fit else { return };
    let mut all = vec![Vec::new(); sample.rows.len()];
    for view in views {
        for (index, estimates) in at_rows(view).into_iter().enumerate() {
            all[view.part.as_ref().map_or(index, |part| part.rows[index])] = estimates;
        }
    }
    let mut order: Vec<usize> = (0..all.len()).collect();
    order.sort_by_key(|&row| sample.rows[row]);
    // Rows of several files share their numbers.
    if order.windows(2).any(|pair| sample.rows[pair[0]] == sample.rows[pair[1]]) {
        order.sort_by_key(|&row| sample.membership.get(row));
    }
    let names =
        sample.observed.iter().map(|observed| observed.name.to_uppercase()).chain(others.iter().cloned());
    let has_second_errors = fit.has_second_errors();
    let fitted = |(quantity, name): (usize, String)| {
        let is_logarithm = sample.observed.get(quantity).is_some_and(|observed| observed.is_logarithm);
        let estimates = order
            .iter()
            .map(|&row| all[row][quantity])
            .map(|estimate| if is_logarithm { estimate.exp() } else { estimate });
        let std_error_correlated =
            estimates.clone().map(|estimate| estimate.std_error_correlated.unwrap_or(f64::NAN));
        let std_error_correlated = std_error_correlated.filter(|_| has_second_errors).collect();
        let (value, std_error) = estimates.map(|estimate| (estimate.value, estimate.std_error)).unzip();
        let rows = order.iter().map(|&row| sample.rows[row]).collect();
        Fitted {
            name,
            rows,
            x: order.iter().map(|&row| sample.x()[row]).collect(),
            value,
            std_error,
            std_error_correlated,
        }
    };
    fit.fitted = names.enumerate().map(fitted).collect();
}
