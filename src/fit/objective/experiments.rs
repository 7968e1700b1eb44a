//! Several experiments, which share some unknowns and have local values of the rest.

use crate::fit::data::sample::Sample;
use crate::fit::data::subsample::Part;

/// Where the model's unknowns are among all those of the fit: the shared ones, then each of the others in
/// every experiment.
pub struct Experiments {
    pub shared: Vec<usize>,
    pub local: Vec<usize>,
    /// Each experiment's readings. Some may have none.
    pub parts: Vec<Part>,
}

impl Experiments {
    pub fn new(is_local: &[bool], sample: &Sample) -> Self {
        let (local, shared) = (0..is_local.len()).partition(|&j| is_local[j]);
        Self { shared, local, parts: sample.parts() }
    }

    /// For each unknown of the fit, the model's, and its experiment unless it is shared.
    pub fn sources(&self) -> Vec<(usize, Option<usize>)> {
        let copies = self
            .local
            .iter()
            .flat_map(|&j| (0..self.parts.len()).map(move |experiment| (j, Some(experiment))));
        self.shared.iter().map(|&j| (j, None)).chain(copies).collect()
    }

    /// The place of each of the model's unknowns in one experiment.
    pub fn places(&self, experiment: usize) -> Vec<usize> {
        let mut places = vec![0; self.shared.len() + self.local.len()];
        self.shared.iter().enumerate().for_each(|(place, &j)| places[j] = place);
        for (k, &j) in self.local.iter().enumerate() {
            places[j] = self.shared.len() + k * self.parts.len() + experiment;
        }
        places
    }
}
