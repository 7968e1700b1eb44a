//! The account of what a case took from its table.

use super::clock::Origin;
use super::readings::Omission;
use crate::numeric::vector::extremes;

/// A used column's least and greatest value.
#[derive(Clone, Debug)]
pub struct Extent {
    pub name: String,
    /// From a row of units, if the table has one.
    pub unit: Option<String>,
    pub origin: Option<Origin>,
    pub least: f64,
    pub greatest: f64,
}

impl Extent {
    pub fn of(name: String, values: &[f64]) -> Self {
        let [least, greatest] = extremes(values);
        Self { name, unit: None, origin: None, least, greatest }
    }

    /// Its name and its unit.
    pub fn caption(&self) -> String {
        let unit = self.origin.map(|origin| format!("s since {origin}")).or(self.unit.clone());
        unit.map_or(self.name.clone(), |unit| format!("{} ({unit})", self.name))
    }
}

/// What a picture needs of an observed column.
#[derive(Clone, Debug)]
pub struct Depiction {
    /// That of its series.
    pub name: String,
    pub caption: String,
    /// Whether its series and these values are natural logarithms.
    pub is_logarithm: bool,
    /// The x and the value of each reading that is not fitted.
    pub left_out: Vec<[f64; 2]>,
}

/// What a listing and a picture say of the table behind a case.
#[derive(Clone, Debug)]
pub struct Intake {
    pub file: String,
    pub rows: usize,
    pub used_rows: usize,
    pub omissions: Vec<Omission>,
    /// The first is of x.
    pub extents: Vec<Extent>,
    pub observed: Vec<Depiction>,
}

impl Intake {
    /// Adds that of another file with the same columns.
    pub fn append(&mut self, other: Self) {
        let named = |omission: Omission| Omission {
            what: format!("{} of {}", omission.what, other.file),
            ..omission
        };
        self.omissions.extend(other.omissions.into_iter().map(named));
        self.file += &format!(", {}", other.file);
        self.rows += other.rows;
        self.used_rows += other.used_rows;
        for (extent, more) in self.extents.iter_mut().zip(other.extents) {
            extent.least = extent.least.min(more.least);
            extent.greatest = extent.greatest.max(more.greatest);
            if extent.origin != more.origin {
                extent.origin = None;
                extent.unit = Some("s".into());
            }
        }
        self.observed
            .iter_mut()
            .zip(other.observed)
            .for_each(|(shown, more)| shown.left_out.extend(more.left_out));
    }
}
