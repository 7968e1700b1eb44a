//! Readings at even steps cannot tell a wave from those whose frequencies differ from its own, or from its negative,
//! by a multiple of the sampling rate.

use super::{Role, SearchSpace};
use std::f64::consts::TAU;

/// The phases that are tried in one turn.
const PHASES: u8 = 8;

/// How many steps make up the range of `x`, which ascends, if each gap is close to a whole number of them.
pub fn lattice_steps(x: &[f64]) -> Option<f64> {
    let gaps = || x.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0);
    let least = gaps().reduce(f64::min)?;
    (1..=4).map(|parts| least / f64::from(parts)).find_map(|step| {
        let is_even = gaps().all(|gap| (gap / step - (gap / step).round()).abs() < 0.12);
        is_even.then(|| gaps().map(|gap| (gap / step).round()).sum())
    })
}

/// The alias of an `angle` that is nearest `wanted`, both being those turned over the record.
fn fold(angle: f64, wanted: f64, sampling: f64) -> f64 {
    let nearest = |angle: f64| (angle + ((wanted - angle) / sampling).round() * sampling).abs();
    let [same, mirrored] = [angle, -angle].map(nearest);
    if (same - wanted).abs() <= (mirrored - wanted).abs() { same } else { mirrored }
}

/// If unknown j sets a frequency that has an alias nearer the start: `x` with that alias, at each of some phases.
pub fn starts(space: &SearchSpace, x: &[f64], j: usize) -> Vec<Vec<f64>> {
    let (Role::Scale { units, exponent, in_wave: true }, Some(steps)) =
        (&space.roles[j], space.data_scales.steps)
    else {
        return Vec::new();
    };
    let angle = |value: f64| (value.abs() / units[0]).powf(1.0 / exponent);
    let wanted = space.guesses[j].map_or(0.0, angle);
    let mut starts = Vec::new();
    // A later factor of 2 pi in the model is not seen.
    for turn in [TAU, 1.0] {
        let alias = fold(angle(x[j]), wanted, turn * steps);
        if (alias - angle(x[j])).abs() < 1e-3 * turn {
            continue;
        }
        for share in (0..PHASES).map(|phase| f64::from(phase) / f64::from(PHASES)) {
            let shifted = |(k, role): (usize, &Role)| match role {
                _ if k == j => (units[0] * alias.powf(*exponent)).copysign(x[j]),
                Role::Phase => x[k] + share * TAU,
                Role::Place(values) => x[k] + share * turn / alias * (values[values.len() - 1] - values[0]),
                _ => x[k],
            };
            starts.push(space.roles.iter().enumerate().map(shifted).collect());
        }
    }
    starts.dedup();
    starts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_gaps_and_rounding_leave_the_lattice_as_it_is() {
        assert_eq!(lattice_steps(&[0.0, 0.0, 0.333, 0.667, 0.667, 1.667]), Some(5.0));
        assert_eq!(lattice_steps(&[0.0, 2.0, 5.0, 7.0]), Some(7.0));
        assert_eq!(lattice_steps(&[0.0, 1.0, 2.41, 3.58]), None);
    }

    #[test]
    fn an_alias_is_folded_to_the_band_of_the_guess() {
        assert_eq!([fold(23.0, 0.0, 10.0), fold(18.0, 0.0, 10.0), fold(2.0, 17.0, 10.0)], [3.0, 2.0, 18.0]);
    }
}
