//! The readings that a fit uses: windowed, weighted, without the missing ones, and in a fixed order.

use super::groups::CaseDeck;
use super::sigmas;
pub use super::sigmas::Quantity;
use super::values::Values;
use crate::diagnostic::{Log, Result, count};
use crate::numeric::vector::dot;
use crate::report::{Series, Weighting};
use crate::table::{Extent, Intake, Omission, Readings, Table, is_left_out};
use std::cmp::Ordering;

#[derive(Clone, Debug, Default)]
pub struct Observed {
    pub name: String,
    /// NaN where the reading is missing, which can be only if several quantities are observed.
    pub values: Vec<f64>,
    /// One over each sigma; empty if none is given.
    pub weights: Vec<f64>,
    /// Whether the model gives the sigmas, so that the weights are still to come.
    pub has_modelled_sigma: bool,
}

impl Observed {
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.get(row).copied().unwrap_or(1.0)
    }

    /// The weighted residuals of the rows that have a reading.
    pub fn residuals(&self, calculated: &[f64]) -> impl Iterator<Item = f64> {
        self.present().map(|row| (self.values[row] - calculated[row]) * self.weight(row))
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
    pub fn own(&self, name: &str) -> String {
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
    /// Reads the `inputs` and the `observed` columns, under the engine's `values` and the deck's `$SIGMA`.
    pub fn read(
        table: &Table,
        inputs: &[usize],
        observed: &[Quantity],
        values: &Values,
        deck: &CaseDeck,
        log: &mut Log,
    ) -> Result<Self> {
        let mut wanted: Vec<usize> =
            inputs.iter().copied().chain(observed.iter().map(|quantity| quantity.column)).collect();
        let sigmas = sigmas::read(table, inputs, observed, deck.group("SIGMA"), &mut wanted)?;
        let mut readings = table.read(&wanted, log)?;
        select(&mut readings, inputs.len(), observed.len(), &table.name, values, log)?;
        let Readings { mut columns, rows, all_rows, omissions } = readings;
        let distinct = (0..wanted.len()).filter(|&index| !wanted[..index].contains(&wanted[index]));
        let extents = distinct.map(|index| Extent::of(table.label(wanted[index]), &columns[index])).collect();
        let intake = Some(Intake {
            file: table.name.to_string(),
            rows: all_rows,
            used_rows: rows.len(),
            omissions,
            extents,
        });
        let mut all = Vec::new();
        for (index, (Quantity { name, has_modelled_sigma, .. }, sigma)) in
            observed.iter().zip(&sigmas).enumerate()
        {
            let values = std::mem::take(&mut columns[inputs.len() + index]);
            let mut weights = sigma.values(&columns, rows.len());
            let is_bad = |row: usize| !values[row].is_nan() && (weights[row].is_nan() || weights[row] <= 0.0);
            sigmas::check(table, &rows, name, &weights, is_bad)?;
            weights.iter_mut().for_each(|sigma| *sigma = 1.0 / *sigma);
            all.push(Observed {
                name: name.clone(),
                values,
                weights,
                has_modelled_sigma: *has_modelled_sigma,
            });
        }
        let input_sigmas: Vec<Vec<f64>> =
            sigmas[observed.len()..].iter().map(|sigma| sigma.values(&columns, rows.len())).collect();
        for (&input, sigmas) in inputs.iter().zip(&input_sigmas) {
            sigmas::check(table, &rows, &table.label(input), sigmas, |row| {
                sigmas[row].is_nan() || sigmas[row] < 0.0
            })?;
        }
        columns.truncate(inputs.len());
        let bare = all.iter().find(|one| one.weights.len() < one.values.len() && !one.has_modelled_sigma);
        let weighting = sigmas::weighting(bare.map(|bare| bare.name.as_str()), values, deck, log)?;
        let x_name = table.label(inputs[0]);
        Ok(Self {
            x_name,
            inputs: columns,
            input_sigmas,
            observed: all,
            rows,
            weighting,
            intake,
            ..Self::default()
        })
    }

    pub fn has_modelled_sigmas(&self) -> bool {
        self.observed.iter().any(|observed| observed.has_modelled_sigma)
    }

    pub fn has_input_sigmas(&self) -> bool {
        self.input_sigmas.iter().any(|sigmas| !sigmas.is_empty())
    }

    pub fn refuse_input_sigmas(&self, deck: &CaseDeck) -> Result<()> {
        let cause = "only $BARIEAU can allow for errors in an input";
        let refusal = || deck.group("SIGMA").error("", cause, "give sigmas only for what is observed");
        if self.has_input_sigmas() { Err(refusal()) } else { Ok(()) }
    }

    pub fn x(&self) -> &[f64] {
        &self.inputs[0]
    }

    pub fn observations(&self) -> usize {
        self.observed.iter().map(|observed| observed.present().count()).sum()
    }

    /// The length of the weighted readings.
    pub fn magnitude(&self) -> f64 {
        let squares = |o: &Observed| match self.observed.len() {
            1 if o.weights.is_empty() => dot(&o.values, &o.values),
            _ => o.present().map(|row| (o.values[row] * o.weight(row)).powi(2)).sum(),
        };
        self.observed.iter().map(squares).sum::<f64>().sqrt()
    }

    /// One observed quantity beside its calculated value at each row.
    pub fn series(&self, index: usize, calculated: impl Fn(usize) -> f64) -> Series {
        let observed = &self.observed[index];
        let present: Vec<usize> = if self.observed.len() == 1 {
            (0..self.rows.len()).collect()
        } else {
            observed.present().collect()
        };
        Series {
            name: observed.name.clone(),
            x_name: self.x_name.clone(),
            rows: present.iter().copied().map(|row| self.rows[row]).collect(),
            x: present.iter().copied().map(|row| self.x()[row]).collect(),
            observed: present.iter().copied().map(|row| observed.values[row]).collect(),
            calculated: present.iter().copied().map(calculated).collect(),
            ..Series::default()
        }
    }

    /// Every observed quantity beside its calculated values.
    pub fn into_series(mut self, mut calculated: Vec<Vec<f64>>) -> Vec<Series> {
        if let [Observed { name, values, .. }] = &mut self.observed[..] {
            let name = std::mem::take(name);
            let observed = std::mem::take(values);
            let x = self.inputs.swap_remove(0);
            return vec![Series {
                name,
                x_name: self.x_name,
                rows: self.rows,
                x,
                observed,
                calculated: calculated.swap_remove(0),
                ..Series::default()
            }];
        }
        calculated
            .iter()
            .enumerate()
            .map(|(index, calculated)| self.series(index, |row| calculated[row]))
            .collect()
    }

    /// Close, even points across the readings, for drawing a curve.
    pub fn grid(&self) -> Vec<f64> {
        const POINTS: u32 = 300;
        let first = self.x()[0];
        let last = self.x()[self.rows.len() - 1];
        let even = (0..POINTS).map(|k| first + (last - first) * f64::from(k) / f64::from(POINTS));
        // Readings that crowd at one end keep their detail.
        let crowded = self.x().iter().copied().step_by(self.rows.len().div_ceil(100));
        let mut grid: Vec<f64> = even.chain(crowded).chain([last]).collect();
        grid.sort_by(f64::total_cmp);
        grid.dedup();
        grid
    }
}

/// An input error unless there are readings enough.
pub fn require_readings(observations: usize, needed: usize, unknowns: usize, values: &Values) -> Result<()> {
    if observations >= needed {
        return Ok(());
    }
    let cause = format!(
        "too few readings: {} cannot determine {}",
        count(observations, "reading"),
        count(unknowns, "unknown")
    );
    Err(values.error("FROM", cause, format!("give at least {needed} readings, or fit fewer unknowns")))
}

/// Keeps the rows within FROM and TO that have every input and some observation, and sorts them, so
/// that their order in the file cannot matter.
fn select(
    readings: &mut Readings,
    inputs: usize,
    observed: usize,
    table_name: &str,
    values: &Values,
    log: &mut Log,
) -> Result<()> {
    let from = values.real("FROM")?.unwrap_or(f64::NEG_INFINITY);
    let to = values.real("TO")?.unwrap_or(f64::INFINITY);
    if from > to {
        return Err(values.error("TO", "TO is less than FROM", "give the window's lower end as FROM"));
    }
    let Readings { columns, rows, omissions, .. } = readings;
    let x = &columns[0];
    let is_inside = x.first().is_some_and(|&x| x >= from) && x.last().is_some_and(|&x| x <= to);
    if is_inside && x.is_sorted_by(|a, b| a < b) && columns.iter().flatten().all(|value| !value.is_nan()) {
        return Ok(());
    }
    let is_outside = |&row: &usize| x[row] < from || x[row] > to;
    let mut outside = (0..rows.len()).filter(is_outside);
    omissions.extend(
        outside
            .next()
            .map(|first| Omission::new(1 + outside.count(), "row", "outside FROM and TO", rows[first])),
    );
    let mut order = Vec::with_capacity(rows.len());
    let mut missing = 0;
    let mut first_missing = None;
    for row in (0..rows.len()).filter(|row| !is_outside(row)) {
        let lost = |is_lost: fn(f64) -> bool| {
            let count = |columns: &[Vec<f64>]| columns.iter().filter(|column| is_lost(column[row])).count();
            if count(&columns[..inputs]) > 0 { observed } else { count(&columns[inputs..inputs + observed]) }
        };
        let absent = lost(f64::is_nan);
        // Sentinels have been counted already.
        if absent > 0 && absent > lost(is_left_out) {
            missing += absent - lost(is_left_out);
            first_missing.get_or_insert(rows[row]);
        }
        if absent < observed {
            order.push(row as u32);
        }
    }
    if let Some(omission) = first_missing.map(|first| Omission::new(missing, "missing reading", "", first)) {
        log.push(omission.warning(table_name, ""));
        omissions.push(omission);
    }
    arrange(readings, order);
    Ok(())
}

/// Keeps the rows at these indices, sorted by each column in turn.
fn arrange(Readings { columns, rows, .. }: &mut Readings, mut order: Vec<u32>) {
    order.sort_by(|&a, &b| {
        let mut by_column = columns.iter().map(|column| column[a as usize].total_cmp(&column[b as usize]));
        by_column.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
    });
    if order.len() < rows.len() || !order.is_sorted() {
        columns
            .iter_mut()
            .for_each(|column| *column = order.iter().map(|&row| column[row as usize]).collect());
        *rows = order.iter().map(|&row| rows[row as usize]).collect();
    }
}
