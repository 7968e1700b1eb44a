//! Samples that are made of other samples' rows.

use super::sample::{Experiment, Observed, Sample, pick};
use std::borrow::Cow;
use std::collections::HashMap;

/// One experiment's readings, and their rows in the whole.
#[derive(Clone)]
pub struct Part {
    pub sample: Sample,
    pub rows: Vec<usize>,
}

impl Sample {
    /// These rows, which must leave x in order.
    pub fn with_rows(&self, kept: &[usize]) -> Self {
        Self { experiments: self.experiments.clone(), ..self.rows_alone(kept) }
    }

    fn rows_alone(&self, kept: &[usize]) -> Self {
        let observed = |all: &Observed| Observed {
            name: all.name.clone(),
            values: pick(&all.values, kept),
            weights: pick(&all.weights, kept),
            has_modelled_sigma: all.has_modelled_sigma,
            is_logarithm: all.is_logarithm,
        };
        Self {
            x_name: self.x_name.clone(),
            inputs: self.inputs.iter().map(|input| pick(input, kept)).collect(),
            input_sigmas: self.input_sigmas.iter().map(|sigmas| pick(sigmas, kept)).collect(),
            observed: self.observed.iter().map(observed).collect(),
            rows: pick(&self.rows, kept),
            membership: pick(&self.membership, kept),
            weighting: self.weighting,
            ..Self::default()
        }
    }

    /// At most so many rows: one from each equal stretch, at a place that no wave can keep step with.
    pub fn thinned(&self, most: usize) -> Cow<'_, Self> {
        let length = self.rows.len();
        if length <= most {
            return Cow::Borrowed(self);
        }
        let scatter = |k: usize| ((k as u64).pow(2).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 33) as usize;
        let edge = |k: usize| k * length / most;
        let kept: Vec<usize> = (0..most).map(|k| edge(k) + scatter(k) % (edge(k + 1) - edge(k))).collect();
        Cow::Owned(self.with_rows(&kept))
    }

    /// This share of each experiment's rows: those nearest the `origin`, or else its first.
    pub fn window(&self, share: f64, origin: Option<f64>) -> Self {
        let mut all = vec![Vec::new(); self.experiments.len().max(1)];
        (0..self.rows.len())
            .for_each(|row| all[self.membership.get(row).map_or(0, |&index| index as usize)].push(row));
        let distance = |row: &usize| origin.map_or(0.0, |origin| (self.x()[*row] - origin).abs());
        for rows in &mut all {
            rows.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            rows.truncate((share * rows.len() as f64).ceil() as usize);
        }
        let mut kept = all.concat();
        kept.sort_unstable();
        self.with_rows(&kept)
    }

    /// Each experiment's readings, as a sample with that one experiment. Some may have no rows.
    pub fn parts(&self) -> Vec<Part> {
        let mut rows = vec![Vec::new(); self.experiments.len()];
        self.membership.iter().enumerate().for_each(|(row, &index)| rows[index as usize].push(row));
        let part = |(experiment, rows): (&Experiment, Vec<usize>)| Part {
            sample: Self {
                experiments: vec![experiment.clone()],
                membership: vec![],
                ..self.rows_alone(&rows)
            },
            rows,
        };
        self.experiments.iter().zip(rows).map(part).collect()
    }

    /// Divides the rows into experiments by their `labels`, in the order in which the table first has each.
    pub fn divide(&mut self, labels: &[String]) {
        let mut order: Vec<usize> = (0..labels.len()).collect();
        order.sort_by_key(|&row| self.rows[row]);
        let mut indices: HashMap<&str, u32> = HashMap::new();
        self.membership = vec![0; labels.len()];
        for row in order {
            let index = *indices.entry(&labels[row]).or_insert(self.experiments.len() as u32);
            if index as usize == self.experiments.len() {
                self.experiments.push(Experiment {
                    index: index as usize,
                    label: labels[row].clone(),
                    least_x: f64::INFINITY,
                });
            }
            let least_x = &mut self.experiments[index as usize].least_x;
            *least_x = least_x.min(self.inputs[0][row]);
            self.membership[row] = index;
        }
    }

    /// Adds the experiments of `other`, which has the same columns. The rows are then to be sorted.
    pub fn append(&mut self, other: Self) {
        let columns = self
            .inputs
            .iter_mut()
            .zip(other.inputs)
            .chain(self.input_sigmas.iter_mut().zip(other.input_sigmas));
        columns.for_each(|(column, more)| column.extend(more));
        for (observed, more) in self.observed.iter_mut().zip(other.observed) {
            observed.values.extend(more.values);
            observed.weights.extend(more.weights);
        }
        self.rows.extend(other.rows);
        let before = self.experiments.len() as u32;
        self.membership.extend(other.membership.iter().map(|index| index + before));
        let renumbered =
            |experiment: Experiment| Experiment { index: experiment.index + before as usize, ..experiment };
        self.experiments.extend(other.experiments.into_iter().map(renumbered));
        if let Some((intake, more)) = self.intake.as_mut().zip(other.intake) {
            intake.append(more);
        }
    }

    /// Whether x is an observed quantity, as where a model has no input.
    pub fn is_sorted_by_reading(&self) -> bool {
        self.observed
            .iter()
            .any(|observed| observed.name.eq_ignore_ascii_case(&self.x_name) || observed.values == self.x())
    }

    /// The rows in the table's order, with their numbers for x.
    pub fn in_table_order(&self) -> Part {
        let mut rows: Vec<usize> = (0..self.rows.len()).collect();
        rows.sort_by_key(|&row| self.rows[row]);
        let mut sample = self.with_rows(&rows);
        sample.inputs[0] = sample.rows.iter().map(|&row| f64::from(row)).collect();
        Part { sample, rows }
    }

    pub fn sorted(self) -> Self {
        let mut order: Vec<usize> = (0..self.rows.len()).collect();
        order.sort_by(|&a, &b| self.x()[a].total_cmp(&self.x()[b]));
        Self { intake: self.intake.clone(), ..self.with_rows(&order) }
    }
}
