//! One model fitted to several experiments, which share some unknowns and have their own values of the rest.

mod blocks;
mod joint;
mod nested;

use super::estimation::{self, Estimates, Solution};
use super::{CovarianceFactor, Model, Task, View};
use crate::deck::binding::unknowns::{MOST_UNKNOWNS, Unknowns};
use crate::deck::select::sample::Sample;
use crate::diagnostic::{Diagnostic, Result};
use crate::report::{Case, Intervals};
use joint::Joint;

/// With more unknowns than this, a plain fit eliminates each experiment's own.
const MOST_TOGETHER: usize = 100;

/// Where the model's unknowns are among all those of the fit: the shared ones, then each of the others in
/// every experiment.
pub struct Layout {
    shared: Vec<usize>,
    own: Vec<usize>,
    experiments: usize,
}

impl Layout {
    fn new(unknowns: &Unknowns, sample: &Sample) -> Self {
        let (own, shared) = (0..unknowns.own.len()).partition(|&j| unknowns.own[j]);
        Self { shared, own, experiments: sample.experiments.len() }
    }

    /// For each unknown of the fit, the model's, and its experiment unless it is shared.
    fn sources(&self) -> Vec<(usize, Option<usize>)> {
        let own =
            self.own.iter().flat_map(|&j| (0..self.experiments).map(move |experiment| (j, Some(experiment))));
        self.shared.iter().map(|&j| (j, None)).chain(own).collect()
    }

    /// The place of each of the model's unknowns in one experiment.
    fn places(&self, experiment: usize) -> Vec<usize> {
        let mut places = vec![0; self.shared.len() + self.own.len()];
        self.shared.iter().enumerate().for_each(|(place, &j)| places[j] = place);
        for (k, &j) in self.own.iter().enumerate() {
            places[j] = self.shared.len() + k * self.experiments + experiment;
        }
        places
    }
}

pub fn estimate<M: Model>(model: &mut M, task: Task, case: &mut Case) -> Result<Estimates> {
    let Task { heading, unknowns, sample, .. } = task;
    if unknowns.guesses.iter().all(Option::is_some) && model.is_undefined(&unknowns.start) {
        return Err(model.explain(&unknowns.start));
    }
    let layout = Layout::new(unknowns, sample);
    let all = unknowns.repeated(&layout.sources(), &sample.experiments);
    let is_plain = !heading.options.renews(sample) && heading.options.intervals == Intervals::Usual;
    if is_plain && all.start.len() > MOST_TOGETHER {
        return nested::estimate(model, task, &layout, &all, case);
    }
    if all.start.len() > MOST_UNKNOWNS {
        let cause =
            format!("with LOSS, INTERVALS or sigmas that move, the limit is {MOST_UNKNOWNS} unknowns in all");
        return Err(Diagnostic::error(cause, "fit fewer experiments at once, or leave those out"));
    }
    let mut joint = Joint::new(&*model, &layout, sample);
    let Solution { x, spread, calculated } =
        estimation::solve(&mut joint, Task { unknowns: &all, ..task }, case)?;
    let view = |(experiment, part)| {
        let places = layout.places(experiment);
        View {
            x: places.iter().map(|&place| x[place]).collect(),
            spread: CovarianceFactor(spread.0.select_rows(&places)),
            part: Some(part),
        }
    };
    Ok(Estimates { views: sample.parts().into_iter().enumerate().map(view).collect(), calculated })
}
