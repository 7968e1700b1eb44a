//! A simulation's history. Each list has a row for each printed time.

use serde::Serialize;

type Rows = Vec<Vec<f64>>;

#[derive(Debug, Default, Serialize)]
pub struct Trajectory {
    pub time: Vec<f64>,
    pub x: Rows,
    /// MATEXP's forcing.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub z: Rows,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub x_imaginary: Rows,
    /// The mean since the time before.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub x_mean: Rows,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sensitivities: Vec<Sensitivity>,
    /// MAFIA's estimate of it, where there is a record.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub noise: Vec<Option<Vec<f64>>>,
    /// The time and X at closer times than the printed ones, where a picture is wanted.
    #[serde(skip)]
    pub close: Vec<(f64, Vec<f64>)>,
}

impl Trajectory {
    /// The steps from one close time to the next, in a run of so many.
    pub fn close_stride(steps: usize) -> usize {
        steps.div_ceil(1000).max(1)
    }
}

/// The derivatives of X by one element of A.
#[derive(Debug, Serialize)]
pub struct Sensitivity {
    pub name: String,
    pub x: Rows,
}
