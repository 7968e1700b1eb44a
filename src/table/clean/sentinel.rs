//! The values that instruments write where they have no reading.

use crate::diagnostic::brief;
use crate::numeric::vector::extremes;
use crate::table::readings::Omission;

/// Stands where a sentinel was: a missing reading that has been accounted for.
pub const LEFT_OUT: f64 = f64::from_bits(0x7FF8_0000_0000_0999);
/// A meter's overload is 9.9E37, and other formats fill with sizes beyond this too.
const HUGE: f64 = 9.9e29;

pub fn is_left_out(value: f64) -> bool {
    value.to_bits() == LEFT_OUT.to_bits()
}

fn is_usual(value: f64) -> bool {
    const OTHERS: [f64; 14] = [
        -99.0, -99.9, -99.99, -127.0, -999.25, -6999.0, 6999.0, -7999.0, 7999.0, -8888.0, -32767.0, -32768.0,
        32767.0, 65535.0,
    ];
    let digits = |size: f64| size.to_string().replace('.', "");
    let is_nines = |size: f64| {
        (size + 1.0).log10().fract() < 1e-3 && size < 1e10 && digits(size).bytes().all(|digit| digit == b'9')
    };
    value.abs() >= HUGE
        || value.abs() == 1e20
        || OTHERS.contains(&value)
        || value.abs() >= 999.0 && is_nines(value.abs())
}

/// Whether a value is too far from the others, which have these extremes, to be one of them.
fn is_far(value: f64, [least, greatest]: [f64; 2], typical_step: impl FnOnce() -> f64) -> bool {
    let gap = (least - value).max(value - greatest);
    let range = greatest - least;
    if value.abs() >= 1e20 {
        return gap > 1e6 * least.abs().max(greatest.abs());
    }
    let has_wrong_sign = value <= -999.0 && least >= 0.0;
    range > 0.0 && gap > 3.0 * range || has_wrong_sign && gap > 10.0 * typical_step()
}

/// The usual sentinels that a column holds, far from its other values.
fn find(column: &[f64]) -> Vec<f64> {
    if !extremes(column).into_iter().any(|end| end.is_finite() && is_usual(end)) {
        return Vec::new();
    }
    let (mut suspects, ordinary): (Vec<f64>, Vec<f64>) =
        column.iter().filter(|value| !value.is_nan()).partition(|&&value| is_usual(value));
    suspects.sort_by(f64::total_cmp);
    suspects.dedup();
    // Many different huge values are the readings themselves.
    if ordinary.len() < 2 || suspects.iter().filter(|value| value.abs() >= HUGE).count() > 3 {
        return Vec::new();
    }
    let others = extremes(&ordinary);
    let typical_step = || {
        crate::numeric::statistics::median(
            ordinary.windows(2).take(10_000).map(|pair| (pair[1] - pair[0]).abs()).collect(),
        )
    };
    suspects.retain(|&value| is_far(value, others, typical_step));
    suspects
}

/// Leaves out the `given` values, or else those that are found.
pub fn leave_out(column: &mut [f64], name: &str, rows: &[u32], given: Option<&[f64]>) -> Vec<Omission> {
    let sentinels = given.map_or_else(|| find(column), <[f64]>::to_vec);
    let leave = |sentinel: f64| {
        let first = column.iter().position(|&value| value == sentinel)?;
        let found =
            column.iter_mut().filter(|value| **value == sentinel).map(|value| *value = LEFT_OUT).count();
        Some(Omission::new(found, "value", &format!("of {} in {name}", brief(sentinel)), rows[first]))
    };
    sentinels.into_iter().filter_map(leave).collect()
}
