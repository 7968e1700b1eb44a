//! Readings beside their calculated values.

/// A calculated value and its standard error.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub std_error: f64,
}

impl Estimate {
    pub const NONE: Self = Self { value: f64::NAN, std_error: f64::NAN };

    pub fn exp(self) -> Self {
        Self { value: self.value.exp(), std_error: self.value.exp() * self.std_error }
    }
}

/// The readings of one observed quantity, in order of x.
#[derive(Clone, Debug, Default)]
pub struct Series {
    pub name: String,
    pub x_name: String,
    /// Each reading's card or record number.
    pub rows: Vec<u32>,
    pub x: Vec<f64>,
    pub observed: Vec<f64>,
    pub calculated: Vec<f64>,
    /// One over each reading's sigma, and the sigma of its x. Empty where none is given.
    pub weights: Vec<f64>,
    pub x_sigmas: Vec<f64>,
    /// The experiment that it is of; or each reading's, where it holds them all.
    pub experiment: Option<Label>,
    pub membership: Vec<u32>,
    /// The fit and its standard error at close points, where a picture is wanted.
    pub curve: Vec<CurvePoint>,
    /// Whether the fit depends on more than x, so that the points of `curve` are not to be joined.
    pub scattered: bool,
}

/// An experiment's place among them all, and its name.
#[derive(Clone, Debug)]
pub struct Label {
    pub index: usize,
    pub label: String,
}

impl Series {
    /// Its name without its experiment's.
    pub fn quantity(&self) -> &str {
        let suffix = self.experiment.as_ref().map_or(String::new(), |run| format!("({})", run.label));
        self.name.strip_suffix(&suffix).unwrap_or(&self.name)
    }

    pub fn residuals(&self) -> Vec<f64> {
        self.observed
            .iter()
            .zip(&self.calculated)
            .map(|(observed, calculated)| observed - calculated)
            .collect()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct CurvePoint {
    pub x: f64,
    pub y: f64,
    pub std_error: f64,
}

impl CurvePoint {
    pub fn new(x: f64, Estimate { value, std_error }: Estimate) -> Self {
        Self { x, y: value, std_error }
    }
}
