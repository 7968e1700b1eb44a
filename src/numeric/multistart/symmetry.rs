//! Minima with equal sums, which differ in signs, in whole turns of a phase or in the order of like terms.

use super::{LocalMinimum, Role, SearchSpace, are_level};
use crate::numeric::least_squares::projection::Projection;
use std::f64::consts::PI;

/// With more nonlinear unknowns than this, no two pairs are swapped at once.
const MOST_FOR_DOUBLE_SWAPS: usize = 10;

/// The symmetric image of `minimum` that is nearest the user's start; with no guess, the one with the fewest minus signs.
pub fn nearest(space: &SearchSpace, projection: &mut Projection, minimum: &LocalMinimum) -> Vec<f64> {
    let home = space.home();
    let distance = |x: &[f64]| (0..x.len()).map(|j| apart(space, j, x[j], home[j])).sum::<f64>();
    let is_allowed = |x: &Vec<f64>| space.settings.allows(x);
    let mut nearest = minimum.x.clone();
    while !projection.is_spent() {
        let is_twin = |x: Vec<f64>| {
            let completed = (!projection.is_spent()).then(|| projection.complete(&x, 1e-9))??;
            are_level(completed.triangle.sum_of_squares(), minimum.squares, projection).then_some(completed.x)
        };
        let twins = images(space, &nearest, &home).into_iter().filter(is_allowed).filter_map(is_twin);
        match twins.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            Some(twin) if distance(&twin) < distance(&nearest) - 1e-6 => nearest = twin,
            _ => break,
        }
    }
    nearest
}

/// The square of the distance of an unknown's value from its `home`.
fn apart(space: &SearchSpace, j: usize, value: f64, home: f64) -> f64 {
    let for_sign = if (value < 0.0) == (home < 0.0) { 0.0 } else { 4.0 };
    match &space.roles[j] {
        Role::Phase => ((value - home) / PI).powi(2),
        Role::Place(values) => {
            (10.0 * (value - home) / (values[values.len() - 1] - values[0])).abs().ln_1p().powi(2)
        }
        Role::Linear if space.guesses[j].is_none() => for_sign,
        _ if home == 0.0 || value == 0.0 => for_sign / 4.0 + (value - home).abs().ln_1p().powi(2),
        _ => for_sign + (value / home).abs().ln().powi(2),
    }
}

/// The points that a symmetry of the model might make of `x`.
fn images(space: &SearchSpace, x: &[f64], home: &[f64]) -> Vec<Vec<f64>> {
    let searched = space.searched();
    let changed = |change: &dyn Fn(&mut Vec<f64>)| {
        let mut image = x.to_vec();
        change(&mut image);
        image
    };
    let pairs: Vec<[usize; 2]> = searched
        .iter()
        .flat_map(|&j| searched.iter().filter(move |&&k| k > j).map(move |&k| [j, k]))
        .collect();
    let mut images: Vec<Vec<f64>> = searched.iter().map(|&j| changed(&|x| x[j] = -x[j])).collect();
    for &j in searched.iter().filter(|&&j| space.roles[j] == Role::Phase) {
        let half_turns = ((x[j] - home[j]) / PI).round();
        images.extend([-1.0, 0.0, 1.0].map(|more| changed(&|x| x[j] -= (half_turns + more) * PI)));
    }
    images.extend(pairs.iter().map(|pair| changed(&|x| pair.iter().for_each(|&j| x[j] = -x[j]))));
    let kind = |j: usize| std::mem::discriminant(&space.roles[j]);
    let alike: Vec<[usize; 2]> = pairs.into_iter().filter(|&[j, k]| kind(j) == kind(k)).collect();
    for (index, &[j, k]) in alike.iter().enumerate() {
        images.push(changed(&|x| x.swap(j, k)));
        for &[l, m] in alike[..index].iter().filter(|_| searched.len() <= MOST_FOR_DOUBLE_SWAPS) {
            images.push(changed(&|x| {
                x.swap(j, k);
                x.swap(l, m);
            }));
        }
    }
    images
}
