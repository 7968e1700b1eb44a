//! The RMS of the report's section V.

use crate::numeric::vector::norm;
use crate::report::{Fit, NamedValue, Series};

/// Gives the fit one for each series, over its readings less the unknowns.
pub fn add(fit: &mut Fit) {
    let of = |series: &Series| {
        let spare = series.x.len().checked_sub(fit.parameters.len()).filter(|&spare| spare > 0);
        let value = spare.map_or(f64::NAN, |spare| norm(&series.residuals()) / (spare as f64).sqrt());
        NamedValue { name: series.name.clone(), value }
    };
    fit.rms = fit.series.iter().map(of).collect();
}
