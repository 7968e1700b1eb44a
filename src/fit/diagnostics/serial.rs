//! The test for serial correlation, of each observed name in each experiment.

use super::residuals::pooled;
use crate::fit::data::sample::{Sample, pick};
use crate::fit::objective::Objective;
use crate::numeric::noise::serial::most_correlated;

/// The name whose residuals are most plainly correlated, if the test fails.
pub fn correlated_quantity(objective: &Objective, calculated: &[Vec<f64>]) -> Option<String> {
    let mut series = Vec::new();
    let mut add = |sample: &Sample, calculated: &[Vec<f64>]| {
        let pairs = sample.observed.iter().zip(calculated);
        series
            .extend(pairs.map(|(observed, values)| pooled(sample.x(), observed, observed.residuals(values))));
    };
    match &objective.experiments {
        None => add(objective.sample, calculated),
        Some(all) => all.parts.iter().for_each(|part| {
            add(&part.sample, &Vec::from_iter(calculated.iter().map(|all| pick(all, &part.rows))))
        }),
    }
    let observed = &objective.sample.observed;
    most_correlated(&series).map(|index| observed[index % observed.len()].name.to_uppercase())
}
