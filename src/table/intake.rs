//! The account of what a case took from its table.

use super::clock::Origin;
use super::names;
use super::readings::Omission;
use crate::diagnostic::Diagnostic;
use crate::numeric::vector::extremes;
use std::collections::{BTreeMap, HashMap};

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

    /// Its name in a model, with the unit that the table states, if it does.
    pub fn stated_unit(&self) -> Option<[String; 2]> {
        Some([names::of(&self.name), self.unit.clone().or_else(|| names::unit(&self.name))?])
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

/// Warns of each name for which the files state different units. Each of `stated` is a file, a name and a unit.
pub fn unlike_units<'a>(stated: impl Iterator<Item = (&'a str, &'a [String; 2])>) -> Vec<Diagnostic> {
    let mut first: HashMap<&str, (&str, &str)> = HashMap::new();
    let mut warnings = BTreeMap::new();
    for (file, [name, unit]) in stated {
        let (first_file, first_unit) = *first.entry(name).or_insert((file, unit));
        if first_unit != unit {
            let cause = format!("the unit of {name} is {first_unit} in {first_file}, but {unit} in {file}");
            warnings.entry(name).or_insert(Diagnostic::warning(
                cause,
                "the numbers are taken as they stand: bring them to one unit",
            ));
        }
    }
    warnings.into_values().collect()
}

impl Intake {
    pub fn stated_units(&self) -> Vec<[String; 2]> {
        self.extents.iter().filter_map(Extent::stated_unit).collect()
    }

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
