//! What an experiment's input columns do to its equations.

/// An input that follows straight lines between its readings, and keeps its end values beyond them.
#[derive(Clone)]
pub struct Forcing {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Forcing {
    pub fn at(&self, t: f64) -> f64 {
        self.along(t, t)
    }

    /// The value at `t` of the line that holds `anchor`.
    pub fn along(&self, t: f64, anchor: f64) -> f64 {
        let Self { times, values } = self;
        match times.partition_point(|&time| time <= anchor) {
            0 => values[0],
            k if k == times.len() => values[k - 1],
            k => values[k - 1] + (values[k] - values[k - 1]) * (t - times[k - 1]) / (times[k] - times[k - 1]),
        }
    }

    /// That of the line that ends at the reading with this index.
    pub fn slope_before(&self, k: usize) -> f64 {
        let Self { times, values } = self;
        if k == 0 || k == times.len() { 0.0 } else { (values[k] - values[k - 1]) / (times[k] - times[k - 1]) }
    }

    pub fn slope(&self, t: f64) -> f64 {
        self.slope_before(self.times.partition_point(|&time| time <= t))
    }
}

/// A row of the table that has an entry in a column which GIVEN names.
#[derive(Clone)]
pub struct Dose {
    pub time: f64,
    /// Each input's value in that row, or NaN.
    pub cells: Vec<f64>,
}

#[derive(Clone, Default)]
pub struct Drive {
    /// One for each forced word of the model.
    pub forcings: Vec<Forcing>,
    /// Where an input that drives the equations has a reading. These rise, and so do the doses' times.
    pub corners: Vec<f64>,
    pub doses: Vec<Dose>,
}

impl Drive {
    /// The most readings that any input has.
    pub fn rows(&self) -> usize {
        self.forcings.iter().map(|forcing| forcing.times.len()).max().unwrap_or(0)
    }

    /// The inputs at `t`, and then the `further` ones.
    pub fn with(&self, t: f64, further: &[f64]) -> impl Iterator<Item = f64> {
        self.forcings.iter().map(move |forcing| forcing.at(t)).chain(further.iter().copied())
    }
}
