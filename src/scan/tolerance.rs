//! When two printed numbers agree.

use super::stream::Numeral;

/// A few roundings in the 27-bit arithmetic of the old machines.
const EIGHT_DIGITS: f64 = 5e-8;

#[derive(Clone, Copy, Debug, Default, clap::Args, serde::Serialize)]
pub struct Tolerance {
    /// Also let numbers differ by this share of the listing's
    #[arg(long, value_name = "R", default_value_t = 0.0, value_parser = not_negative)]
    pub rtol: f64,
    /// Also let numbers differ by this much
    #[arg(long, value_name = "A", default_value_t = 0.0, value_parser = not_negative)]
    pub atol: f64,
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && *value >= 0.0)
        .ok_or("give a number that is not negative")
}

impl Tolerance {
    /// How far a number printed like ours may lie from it.
    pub fn allowance(self, ours: Numeral) -> f64 {
        let printed = if ours.unit == 0.0 { 0.0 } else { ours.unit.max(EIGHT_DIGITS * ours.value.abs()) };
        (1.001 * printed).max(self.atol + self.rtol * ours.value.abs()).max(1e-14 * ours.value.abs())
    }

    /// Where the two are printed to different places, the coarser may also have been rounded.
    pub fn agree(self, ours: Numeral, theirs: Numeral) -> bool {
        let rounding = if theirs.unit > 1.5 * ours.unit { theirs.unit / 2.0 } else { 0.0 };
        let is_alike =
            theirs.unit <= 0.11 * theirs.value.abs() || theirs.unit <= 1.5 * ours.unit || ours.value == 0.0;
        (ours.value - theirs.value).abs() <= self.allowance(ours) + if is_alike { rounding } else { 0.0 }
    }
}

/// Whether both are zero but for rounding, ours in 16 digits and theirs in 8, beside values of this `scale`.
pub fn is_rounding(ours: f64, theirs: f64, scale: impl Fn() -> f64) -> bool {
    let ours = ours.abs();
    let theirs = theirs.abs();
    // A small value that both machines calculated to about the same size is no rounding error, unless
    // it is of just the size of ours.
    let is_unrelated = theirs == 0.0 || theirs > 100.0 * ours;
    if !is_unrelated && ours > 1e-6 {
        return false;
    }
    let scale = scale();
    ours <= 1e-12 * scale
        && theirs <= 1e-6 * scale
        && (is_unrelated || ours.max(theirs) < 1e-15 * scale && ours.min(theirs) > 1e-19 * scale)
}
