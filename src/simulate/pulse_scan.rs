//! Looks along the forcing for pulses and turns, at which steps must end so that none is passed over.

use super::variables::Variables;
use crate::fortran::autodiff::{Function, Kernel, Lanes};
use crate::numeric::ode::features::turning_points;
use std::collections::HashMap;
use std::sync::Mutex;

/// A feature of 1E-4 of the record holds a point of the grid.
const POINTS: usize = 10_240;
const LANES: usize = 32;

pub struct PulseScan {
    kernel: Kernel,
    /// Whether the features move with the parameters. If not, the stops of each interval are kept.
    moves: bool,
    kept: Mutex<HashMap<[u64; 2], Vec<f64>>>,
}

impl PulseScan {
    /// `function` gives the features. Its first input is the time.
    pub fn new(function: Function, roles: &Variables) -> Self {
        let moves = (1..roles.varying() + roles.parameters.len()).any(|input| function.uses(input));
        Self { kernel: Kernel::new(function, 1), moves, kept: Mutex::default() }
    }

    /// Roughly, the nanoseconds that it takes at each pass.
    pub fn work(&self) -> usize {
        if self.moves { POINTS * self.kernel.size() } else { 0 }
    }

    /// `others` are all the further inputs.
    pub fn stops(&self, interval: [f64; 2], others: &[f64]) -> Vec<f64> {
        let Some(mut kept) = (!self.moves).then(|| self.kept.lock().ok()).flatten() else {
            return self.look(interval, others);
        };
        kept.entry(interval.map(f64::to_bits)).or_insert_with(|| self.look(interval, others)).clone()
    }

    fn look(&self, [from, to]: [f64; 2], others: &[f64]) -> Vec<f64> {
        let spacing = (to - from) / (POINTS - 1) as f64;
        let time = |index: usize| from + spacing * index as f64;
        let mut lanes = Lanes::<LANES>::new(&self.kernel);
        lanes.fix(others);
        let mut features = vec![Vec::with_capacity(POINTS); self.kernel.outputs()];
        for first in (0..POINTS).step_by(LANES) {
            *lanes.input(0) = std::array::from_fn(|lane| time(first + lane));
            let has_run = lanes.run();
            for (output, values) in features.iter_mut().enumerate() {
                values.extend(if has_run { lanes.output(output) } else { &[f64::NAN; LANES] });
            }
        }
        features.iter().flat_map(|values| turning_points(values)).map(time).collect()
    }
}
