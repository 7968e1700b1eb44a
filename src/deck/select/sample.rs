//! Reads the readings of a fit from a table.

pub use super::sigmas::ObservedColumn;
use super::{rows, sigmas};
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Log, Result, brief, count};
use crate::fit::data::sample::{Observed, Sample};
use crate::table::{Depiction, Extent, Intake, Readings, Table};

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
        let is_empty = |index: &usize| {
            !readings.rows.is_empty() && readings.columns[*index].iter().all(|value| value.is_nan())
        };
        if let Some(index) = (0..inputs.len()).find(is_empty) {
            let cause = format!("{} has no value in any row", table.label(inputs[index]));
            return Err(table.fault(
                readings.rows[0],
                cause,
                format!("use another column; {}", table.describe()),
            ));
        }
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
                .map(|(quantity, points)| depiction(table, quantity, points))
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

    pub fn refuse_input_sigmas(&self, deck: &CaseDeck) -> Result<()> {
        let cause = "only $BARIEAU can allow for errors in an input";
        let refusal = || deck.group("SIGMA").error("", cause, "give sigmas only for what is observed");
        if self.has_input_sigmas() { Err(refusal()) } else { Ok(()) }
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
