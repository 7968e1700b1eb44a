//! Checks a job's incremental equations (equation 8) against a difference of its own equations.

use crate::diagnostic::{Diagnostic, brief};
use crate::numeric::ode::merson::RightSide;
use std::collections::BTreeMap;

/// The vector V for these values of C and a unit increment in `C(l)` (section VIII).
pub fn vector(c: &[f64], states: usize, l: usize) -> Vec<f64> {
    let unit: Vec<f64> = (0..c.len()).map(|k| f64::from(k == l)).collect();
    [&c[..states], &unit[..states], &c[states..], &unit[states..]].concat()
}

/// A warning for each (equation, increment) whose coefficient is wrong at (x, c). `rates` takes all of V.
pub fn check<E>(
    rates: &mut RightSide<E>,
    x: f64,
    c: &[f64],
    states: usize,
) -> Result<BTreeMap<(usize, usize), Diagnostic>, E> {
    let mut warnings = BTreeMap::new();
    for l in 0..c.len() {
        let mut at = |change: f64| {
            let mut moved = c.to_vec();
            let mut derivatives = vec![0.0; 2 * states];
            moved[l] += change;
            rates(x, &vector(&moved, states, l), &mut derivatives).map(|()| derivatives)
        };
        let h = 1e-5 * if c[l] == 0.0 { 1e-2 } else { c[l].abs() };
        let [here, below, above, far] = [at(0.0)?, at(-h)?, at(h)?, at(7.0 * h)?];
        for j in 0..states {
            let coded = here[states + j];
            let difference = (above[j] - below[j]) / (2.0 * h);
            // How far the difference itself can be trusted, given curvature, corners and rounding.
            let doubt = (difference - (far[j] - here[j]) / (7.0 * h)).abs()
                + (difference - (here[j] - below[j]) / h).abs()
                + 1e-14 * here[j].abs() / h;
            if (coded - difference).abs() > 1e-3 * coded.abs().max(difference.abs()) + 10.0 * doubt {
                let (increment, value) = if l < states { (states + l, l) } else { (c.len() + l, states + l) };
                let cause = format!(
                    "the incremental equation DER({}) disagrees with DER({}): its coefficient of V({}), the increment of C({}), is {}, but a finite difference in V({}) gives {}",
                    states + j + 1,
                    j + 1,
                    increment + 1,
                    l + 1,
                    brief(coded),
                    value + 1,
                    brief(difference)
                );
                let warning = Diagnostic::warning(
                    cause,
                    "derive it again; until then the estimates and their errors cannot be trusted",
                );
                warnings.insert((j, l), warning.note(format!("at x = {}", brief(x))));
            }
        }
    }
    Ok(warnings)
}
