//! Some functions of time as they have been, a polynomial of degree 7 for each step.

/// The shares of a step at which its values are kept: Chebyshev's points, (1 - cos(k pi / 7)) / 2.
pub const NODES: [f64; 8] = [
    0.0,
    0.049_515_566_048_790_43,
    0.188_255_099_070_633_23,
    0.388_739_533_021_842_8,
    0.611_260_466_978_157_2,
    0.811_744_900_929_366_8,
    0.950_484_433_951_209_6,
    1.0,
];

pub struct History {
    /// The values before the first step.
    before: Vec<f64>,
    starts: Vec<f64>,
    lengths: Vec<f64>,
    /// For each step, the values at each node.
    values: Vec<f64>,
}

impl History {
    pub fn new(before: Vec<f64>) -> Self {
        Self { before, starts: Vec::new(), lengths: Vec::new(), values: Vec::new() }
    }

    /// Adds a step, with the values at each of its nodes.
    pub fn push(&mut self, start: f64, length: f64, values: &[f64]) {
        self.starts.push(start);
        self.lengths.push(length);
        self.values.extend(values);
    }

    pub fn last_length(&self) -> f64 {
        self.lengths.last().copied().unwrap_or(0.0)
    }

    /// The values from number `first` on at `time`, by the step that holds `anchor`. Where two steps meet in a jump,
    /// that says which side is meant.
    pub fn read(&self, time: f64, anchor: f64, first: usize, out: &mut [f64]) {
        let Some(step) = self.starts.partition_point(|&start| start <= anchor).checked_sub(1) else {
            return out.copy_from_slice(&self.before[first..][..out.len()]);
        };
        let share = (time - self.starts[step]) / self.lengths[step];
        let at_node = |node: usize| &self.values[(step * NODES.len() + node) * self.before.len() + first..];
        out.copy_from_slice(&at_node(0)[..out.len()]);
        // Lagrange's form, about the first node so that a constant stays one.
        for (node, &share_at_node) in NODES.iter().enumerate().skip(1) {
            let others = || NODES.iter().filter(|&&other| other != share_at_node);
            let product = |x: f64| others().map(|other| x - other).product::<f64>();
            let weight = product(share) / product(share_at_node);
            let changes = at_node(node).iter().zip(at_node(0)).map(|(value, start)| value - start);
            out.iter_mut().zip(changes).for_each(|(out, change)| *out += weight * change);
        }
    }
}
