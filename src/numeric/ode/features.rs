//! Where a function of time turns, from its values on a fine grid.

/// Finds the peaks and troughs of a series that stand out from its rounding.
#[derive(Default)]
struct Turns {
    /// The furthest that the series has gone in its present direction, and where.
    extreme: Option<(usize, f64)>,
    /// Zero until it has moved.
    direction: f64,
}

impl Turns {
    /// Gives the index of a turn that this value shows to have been one.
    fn see(&mut self, index: usize, value: f64, noise: f64) -> Option<usize> {
        if !value.is_finite() {
            *self = Self::default();
            return None;
        }
        let (at, extreme) = *self.extreme.get_or_insert((index, value));
        let change = value - extreme;
        if change * self.direction > 0.0 {
            self.extreme = Some((index, value));
        } else if change.abs() > noise {
            let has_turned = self.direction != 0.0;
            *self = Self { extreme: Some((index, value)), direction: change.signum() };
            return has_turned.then_some(at);
        }
        None
    }
}

/// The indices at which the values, or their slope, have a peak or a trough. A pulse has three, and a rise one.
pub fn turning_points(values: &[f64]) -> Vec<usize> {
    let sizes = values.iter().map(|value| value.abs()).filter(|size| size.is_finite());
    let noise = 1e-12 * sizes.fold(0.0, f64::max);
    let mut of_values = Turns::default();
    let mut of_slopes = Turns::default();
    let mut found = Vec::new();
    for (index, pair) in values.windows(2).enumerate() {
        found.extend(of_values.see(index, pair[0], noise));
        found.extend(of_slopes.see(index, pair[1] - pair[0], noise));
    }
    found
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_pulse_is_found_at_its_peak_and_inflections_and_a_line_has_none() {
        let points = |f: fn(f64) -> f64| {
            let mut found = super::turning_points(&(0..1000).map(|k| f(k.into())).collect::<Vec<_>>());
            found.sort();
            found
        };
        assert_eq!(points(|t| (-0.5 * ((t - 400.3) / 10.0).powi(2)).exp()), [390, 400, 410]);
        assert!(points(|t| 0.1 * t + 3.0).is_empty());
    }
}
