//! The readings that a fit uses: windowed, weighted, without the missing ones, and in order of x.

use crate::numeric::vector::has_nan;
use crate::report::{Series, Weighting};
use crate::table::Intake;

#[derive(Clone, Debug, Default)]
pub struct Observed {
    pub name: String,
    /// NaN where the reading is missing, which can be only if several quantities are observed.
    pub values: Vec<f64>,
    /// One over each sigma; empty if none is given.
    pub weights: Vec<f64>,
    /// Whether the model gives the sigmas, so that the weights are still to come.
    pub has_modelled_sigma: bool,
    /// Whether the values are the natural logarithms of the readings.
    pub is_logarithm: bool,
}

/// These rows of a column; none, if it is empty.
pub fn pick<T: Copy>(column: &[T], rows: &[usize]) -> Vec<T> {
    if column.is_empty() { Vec::new() } else { rows.iter().map(|&row| column[row]).collect() }
}

fn pick_or_all<T: Copy>(column: &[T], rows: Option<&[usize]>) -> Vec<T> {
    rows.map_or_else(|| column.to_vec(), |rows| pick(column, rows))
}

impl Observed {
    /// What the values are called.
    pub fn label(&self) -> String {
        if self.is_logarithm { format!("LN({})", self.name) } else { self.name.clone() }
    }

    pub fn weight(&self, row: usize) -> f64 {
        self.weights.get(row).copied().unwrap_or(1.0)
    }

    /// Whether every row has a reading.
    pub fn is_whole(&self) -> bool {
        !has_nan(&self.values)
    }

    /// The rows that have a reading.
    pub fn present(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&row| !self.values[row].is_nan())
    }
}

#[derive(Clone, Debug)]
pub struct Experiment {
    pub index: usize,
    pub label: String,
    pub least_x: f64,
}

impl Experiment {
    /// What its own value of something is called.
    pub fn copy_of(&self, name: &str) -> String {
        format!("{name}({})", self.label)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub x_name: String,
    /// The first input is x, by which the rows are sorted.
    pub inputs: Vec<Vec<f64>>,
    /// For each input, its sigmas; none if it is exact.
    pub input_sigmas: Vec<Vec<f64>>,
    pub observed: Vec<Observed>,
    /// None, unless the deck tells some apart; and then each row's index among them.
    pub experiments: Vec<Experiment>,
    pub membership: Vec<u32>,
    pub rows: Vec<u32>,
    pub weighting: Weighting,
    /// Nothing if the readings are simulated.
    pub intake: Option<Intake>,
}

impl Sample {
    pub fn has_modelled_sigmas(&self) -> bool {
        self.observed.iter().any(|observed| observed.has_modelled_sigma)
    }

    pub fn has_input_sigmas(&self) -> bool {
        self.input_sigmas.iter().any(|sigmas| !sigmas.is_empty())
    }

    pub fn x(&self) -> &[f64] {
        &self.inputs[0]
    }

    pub fn observations(&self) -> usize {
        match &self.observed[..] {
            [only] => only.values.len(),
            all => all.iter().flat_map(|observed| &observed.values).filter(|value| !value.is_nan()).count(),
        }
    }

    /// One observed quantity beside its calculated value at each row.
    pub fn series(&self, index: usize, calculated: &[f64]) -> Series {
        let observed = &self.observed[index];
        let present: Option<Vec<usize>> = (!observed.is_whole()).then(|| observed.present().collect());
        let present = present.as_deref();
        Series {
            name: observed.label(),
            x_name: self.x_name.clone(),
            rows: pick_or_all(&self.rows, present),
            x: pick_or_all(self.x(), present),
            observed: pick_or_all(&observed.values, present),
            calculated: pick_or_all(calculated, present),
            weights: pick_or_all(&observed.weights, present),
            x_sigmas: self.input_sigmas.first().map_or(Vec::new(), |sigmas| pick_or_all(sigmas, present)),
            membership: pick_or_all(&self.membership, present),
            ..Series::default()
        }
    }

    /// Every observed quantity beside its calculated values.
    pub fn into_series(mut self, mut calculated: Vec<Vec<f64>>) -> Vec<Series> {
        if let [only] = &mut self.observed[..] {
            let name = only.label();
            let observed = std::mem::take(&mut only.values);
            let x = self.inputs.swap_remove(0);
            return vec![Series {
                name,
                x_name: self.x_name,
                rows: self.rows,
                x,
                observed,
                calculated: calculated.swap_remove(0),
                weights: std::mem::take(&mut only.weights),
                x_sigmas: self.input_sigmas.into_iter().next().unwrap_or_default(),
                membership: self.membership,
                ..Series::default()
            }];
        }
        calculated.iter().enumerate().map(|(index, calculated)| self.series(index, calculated)).collect()
    }

    /// Close points across the readings, for drawing a curve.
    pub fn grid(&self) -> Vec<f64> {
        const POINTS: u32 = 600;
        let first = self.x()[0];
        let last = self.x()[self.rows.len() - 1];
        let even = (0..POINTS).map(|k| first + (last - first) * f64::from(k) / f64::from(POINTS));
        // Readings that crowd at one end keep their detail.
        let crowded = self.x().iter().copied().step_by(self.rows.len().div_ceil(100));
        // A logarithmic axis needs points at even ratios.
        let least = self.x().iter().copied().find(|&x| x > 0.0).filter(|least| last > 20.0 * least);
        let geometric = least
            .into_iter()
            .flat_map(|least| (0..200).map(move |k| least * (last / least).powf(f64::from(k) / 200.0)));
        let mut grid: Vec<f64> =
            even.chain(crowded).chain(geometric.filter(|x| x.is_finite())).chain([last]).collect();
        grid.sort_by(f64::total_cmp);
        grid.dedup();
        grid
    }
}
