//! The readings that a fit uses: windowed, weighted, without the missing ones, and in a fixed order.

pub use super::sigmas::ObservedColumn;
use super::{rows, sigmas};
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Log, Result, brief, count};
use crate::numeric::vector::{dot, has_nan};
use crate::report::{Series, Weighting};
use crate::table::{Depiction, Extent, Intake, Readings, Table};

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

/// The columns of a table that a fit uses.
#[derive(Clone, Copy)]
pub struct Columns<'a> {
    /// They start with x.
    pub inputs: &'a [usize],
    pub observed: &'a [ObservedColumn],
    pub doses: &'a [usize],
}

fn take_logarithms(values: &mut [f64], name: &str, table: &Table, rows: &[u32]) -> Result<()> {
    if let Some(row) = values.iter().position(|&value| value <= 0.0) {
        let cause = format!("this reading of {name} is {}, which has no logarithm", brief(values[row]));
        return Err(table.fault(
            rows[row],
            cause,
            "leave it out with FROM or OMIT, or take the name out of LOG",
        ));
    }
    values.iter_mut().for_each(|value| *value = value.ln());
    Ok(())
}

fn depiction(table: &Table, quantity: &ObservedColumn, left_out: Vec<[f64; 2]>) -> Depiction {
    let caption = table.extent(quantity.column, &[]).caption();
    if !quantity.is_logarithm {
        return Depiction { name: quantity.name.clone(), caption, is_logarithm: false, left_out };
    }
    let left_out = left_out.into_iter().map(|[x, y]| [x, y.ln()]).collect();
    Depiction { name: format!("LN({})", quantity.name), caption, is_logarithm: true, left_out }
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

    /// The weighted residuals of the rows that have a reading.
    pub fn residuals(&self, calculated: &[f64]) -> Vec<f64> {
        let mut all: Vec<f64> = self.values.iter().zip(calculated).map(|(value, own)| value - own).collect();
        all.iter_mut().zip(&self.weights).for_each(|(residual, weight)| *residual *= weight);
        if self.is_whole() { all } else { self.present().map(|row| all[row]).collect() }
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
        Columns { inputs, observed, doses }: Columns,
        values: &Values,
        deck: &CaseDeck,
        log: &mut Log,
    ) -> Result<Self> {
        let mut wanted: Vec<usize> =
            inputs.iter().copied().chain(observed.iter().map(|quantity| quantity.column)).collect();
        let sigmas = sigmas::read(table, inputs, observed, deck.group("SIGMA"), &mut wanted)?;
        let first_dose = wanted.len();
        wanted.extend(doses);
        if let Some(variable) = values.get("OMIT") {
            for name in values.texts("OMIT")? {
                wanted.push(table.require(&name, &variable.place)?);
            }
        }
        let mut readings = table.read(&wanted, log)?;
        let quantities = inputs.len()..inputs.len() + observed.len();
        let marks = first_dose + doses.len()..wanted.len();
        let left_out = rows::left_out(&readings, quantities.clone(), marks.clone(), values)?;
        rows::omit(&mut readings, quantities.clone(), marks);
        if let Some(&first) = doses.first() {
            rows::excuse_doses(
                &mut readings,
                quantities,
                first_dose..first_dose + doses.len(),
                &table.label(first),
                log,
            );
        }
        readings.columns.truncate(first_dose);
        wanted.truncate(first_dose);
        rows::select(&mut readings, inputs.len(), observed.len(), &table.name, values, log)?;
        let Readings { mut columns, rows, all_rows, omissions, origins } = readings;
        let distinct = (0..wanted.len()).filter(|&index| !wanted[..index].contains(&wanted[index]));
        let extent = |index: usize| Extent {
            origin: origins.get(index).copied().flatten(),
            ..table.extent(wanted[index], &columns[index])
        };
        let intake = Some(Intake {
            file: table.name.to_string(),
            rows: all_rows,
            used_rows: rows.len(),
            omissions,
            extents: distinct.map(extent).collect(),
            observed: observed
                .iter()
                .zip(left_out)
                .map(|(own, points)| depiction(table, own, points))
                .collect(),
        });
        let mut all = Vec::new();
        for (index, (ObservedColumn { name, has_modelled_sigma, is_logarithm, .. }, sigma)) in
            observed.iter().zip(&sigmas).enumerate()
        {
            let mut values = std::mem::take(&mut columns[inputs.len() + index]);
            if *is_logarithm {
                take_logarithms(&mut values, name, table, &rows)?;
            }
            let mut weights = sigma.values(&columns, rows.len());
            let is_bad = |row: usize| !values[row].is_nan() && (weights[row].is_nan() || weights[row] <= 0.0);
            sigmas::check(table, &rows, name, &weights, is_bad)?;
            weights.iter_mut().for_each(|sigma| *sigma = 1.0 / *sigma);
            all.push(Observed {
                name: name.clone(),
                values,
                weights,
                has_modelled_sigma: *has_modelled_sigma,
                is_logarithm: *is_logarithm,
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
        match &self.observed[..] {
            [only] => only.values.len(),
            all => all.iter().flat_map(|observed| &observed.values).filter(|value| !value.is_nan()).count(),
        }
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
