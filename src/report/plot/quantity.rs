//! What one panel shows of a fit: an observed quantity, in all its experiments.

use super::scene::{BLUE, Colour, Point, RED};
use crate::report::{Case, Fit, Series};
use crate::table::Extent;
use std::collections::HashSet;

const PALETTE: [Colour; 12] = [
    BLUE,
    [255, 127, 14],
    [44, 160, 44],
    RED,
    [148, 103, 189],
    [140, 86, 75],
    [227, 119, 194],
    [23, 190, 207],
    [170, 171, 30],
    [57, 59, 121],
    [0, 109, 91],
    [90, 90, 90],
];

#[derive(Clone, Copy)]
pub struct Dot {
    pub at: Point,
    pub calculated: f64,
    /// Of x and of y; zero where none is given.
    pub sigmas: Point,
    pub is_outlier: bool,
}

/// The readings of one colour.
pub struct Layer<'a> {
    pub series: &'a Series,
    pub colour: Colour,
    pub readings: Vec<Dot>,
}

pub struct Plotted<'a> {
    pub fit: &'a Fit,
    pub caption: String,
    pub is_logarithm: bool,
    /// The column of x, if the readings are from a table.
    pub x: Option<&'a Extent>,
    pub series: Vec<&'a Series>,
    pub left_out: &'a [Point],
}

impl<'a> Plotted<'a> {
    pub fn all(case: &'a Case) -> Vec<Self> {
        let Some(fit) = &case.fit else { return Vec::new() };
        let mut all: Vec<Self> = Vec::new();
        for series in fit.series.iter().filter(|series| !series.x.is_empty()) {
            let name = series.quantity();
            let is_same =
                |known: &&mut Self| series.experiment.is_some() && known.series[0].quantity() == name;
            if let Some(known) = all.iter_mut().find(is_same) {
                known.series.push(series);
                continue;
            }
            let column =
                case.intake.iter().flat_map(|intake| &intake.observed).find(|shown| shown.name == name);
            all.push(Self {
                fit,
                caption: column.map_or(name, |shown| &shown.caption).into(),
                is_logarithm: column.is_some_and(|shown| shown.is_logarithm),
                x: case.intake.as_ref().and_then(|intake| intake.extents.first()),
                series: vec![series],
                left_out: column.map_or(&[], |shown| &shown.left_out),
            });
        }
        all
    }

    /// One for each experiment. Where one series holds very many, they share the colours.
    pub fn layers(&self) -> Vec<Layer<'a>> {
        let name = self.series[0].quantity().to_uppercase();
        let named = self
            .fit
            .outliers
            .iter()
            .flatten()
            .filter(|named| named.name == name || format!("LN({})", named.name) == name);
        let outliers: HashSet<(u32, u64)> = named.map(|named| (named.row, named.x.to_bits())).collect();
        let mut all = Vec::new();
        for &series in &self.series {
            let of_series = series.experiment.as_ref().map_or(0, |experiment| experiment.index);
            let mut layers = PALETTE.map(|colour| Layer { series, colour, readings: Vec::new() });
            for (index, &x) in series.x.iter().enumerate() {
                let experiment = series.membership.get(index).map_or(of_series, |&member| member as usize);
                layers[experiment % PALETTE.len()].readings.push(Dot {
                    at: [x, series.observed[index]],
                    calculated: series.calculated[index],
                    sigmas: [
                        series.x_sigmas.get(index).copied().unwrap_or(0.0),
                        series.weights.get(index).map_or(0.0, |weight| weight.recip()),
                    ],
                    is_outlier: !outliers.is_empty() && outliers.contains(&(series.rows[index], x.to_bits())),
                });
            }
            all.extend(layers.into_iter().filter(|layer| !layer.readings.is_empty()));
        }
        all
    }
}
