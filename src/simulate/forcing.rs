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
pub struct Excitation {
    /// The time from which all the others here, and those of the integration, are counted.
    pub epoch: f64,
    /// One for each forced word of the model.
    pub forcings: Vec<Forcing>,
    /// Where an input that drives the equations has a reading. These rise, and so do the doses' times.
    pub corners: Vec<f64>,
    pub doses: Vec<Dose>,
}

impl Excitation {
    /// Counts from `origin` if the clock is late, as Unix seconds are: its last digit would be too coarse for the
    /// steps of stiff equations. `span` is the length of the record.
    pub fn count_from(&mut self, origin: f64, span: f64) {
        if origin.abs() <= (1e3 * span).min(1e8) {
            return;
        }
        let rows = self.forcings.iter_mut().flat_map(|forcing| &mut forcing.times);
        let doses = self.doses.iter_mut().map(|dose| &mut dose.time);
        rows.chain(&mut self.corners).chain(doses).for_each(|time| *time -= origin);
        self.epoch = origin;
    }

    /// Near `t`, the model's clock does not tell apart times this close.
    pub fn resolution(&self, t: f64, span: f64) -> f64 {
        4.0 * f64::EPSILON * (t + self.epoch).abs().max(1e-6 * span.abs())
    }

    /// The most readings that any input has.
    pub fn rows(&self) -> usize {
        self.forcings.iter().map(|forcing| forcing.times.len()).max().unwrap_or(0)
    }

    /// The inputs at `t`, and then the `further` ones.
    pub fn with(&self, t: f64, further: &[f64]) -> impl Iterator<Item = f64> {
        self.forcings.iter().map(move |forcing| forcing.at(t)).chain(further.iter().copied())
    }
}
