//! The input columns as functions of x, for one experiment or for a case that has none.

use crate::deck::binding::formulation::Column;
use crate::deck::select::experiments::Sheet;
use crate::deck::select::rows::is_entry;
use crate::diagnostic::{Result, brief};
use crate::simulate::{Dose, Excitation, Forcing};

/// A column that the model reads, and what for.
pub struct InputColumn {
    pub column: Column,
    /// Whether the rates follow it, now or after a delay, so that it must have one value at each x.
    pub drives: bool,
    /// Whether a step must end at each of its rows.
    pub bends: bool,
    /// Its place among the sample's inputs, if a reading needs it in its own row.
    pub position: Option<usize>,
}

/// What one experiment's rows say, beside its readings.
pub struct Circumstances {
    pub excitation: Excitation,
    /// Each forced word in the first row that has it.
    pub first_row: Vec<f64>,
    /// The least x within FROM, whether or not it has a reading.
    pub least_x: f64,
}

/// The rows that have both x and the cell, in order of x.
fn order(times: &[f64], is_kept: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut order: Vec<usize> =
        (0..times.len()).filter(|&row| !times[row].is_nan() && is_kept(row)).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    order
}

fn forcing(sheet: &Sheet, x_name: &str, input: &InputColumn, values: &[f64]) -> Result<Forcing> {
    let times = &sheet.readings.columns[0];
    let order = order(times, |row| !values[row].is_nan());
    let conflicts = |pair: &&[usize]| times[pair[0]] == times[pair[1]] && values[pair[0]] != values[pair[1]];
    if let Some(pair) = order.windows(2).find(conflicts).filter(|_| input.drives) {
        let name = &input.column.name;
        let cause = format!(
            "{name} drives the equations, but has two values at {x_name} = {}",
            brief(times[pair[0]])
        );
        return Err(sheet.table.fault(
            sheet.readings.rows[pair[1]],
            cause,
            "tell the experiments apart with BY",
        ));
    }
    let sorted = |column: &[f64]| order.iter().map(|&row| column[row]).collect();
    Ok(Forcing { times: sorted(times), values: sorted(values) })
}

impl Circumstances {
    /// The `sheet` has x and then the `inputs`. `flags` are those of them that GIVEN names, each of which adds a
    /// forced word.
    pub fn read(
        sheet: &Sheet,
        x_name: &str,
        inputs: &[InputColumn],
        flags: &[usize],
        from: f64,
    ) -> Result<Self> {
        let times = &sheet.readings.columns[0];
        let columns = &sheet.readings.columns[1..];
        let none = Forcing { times: vec![0.0], values: vec![0.0] };
        let mut excitation = Excitation::default();
        for (index, (input, values)) in inputs.iter().zip(columns).enumerate() {
            let forcing = forcing(sheet, x_name, input, values)?;
            if forcing.times.is_empty() && !flags.contains(&index) {
                let cause = format!("no row of this experiment has a value of {}", input.column.name);
                return Err(sheet.table.fault(
                    sheet.readings.rows.first().copied().unwrap_or(1),
                    cause,
                    "give it one",
                ));
            }
            excitation.corners.extend(forcing.times.iter().filter(|_| input.bends));
            excitation.forcings.push(if forcing.times.is_empty() { none.clone() } else { forcing });
        }
        excitation.corners.sort_by(f64::total_cmp);
        excitation.forcings.extend(flags.iter().map(|_| none.clone()));
        let entries = |row: usize| flags.iter().map(move |&flag| is_entry(columns[flag][row]));
        let dose = |row: usize| Dose {
            time: times[row],
            cells: columns.iter().map(|column| column[row]).chain(entries(row).map(f64::from)).collect(),
        };
        excitation.doses =
            order(times, |row| entries(row).any(|is_entry| is_entry)).into_iter().map(dose).collect();
        Ok(Self {
            first_row: excitation.forcings.iter().map(|forcing| forcing.values[0]).collect(),
            least_x: times.iter().copied().filter(|&time| time >= from).fold(f64::INFINITY, f64::min),
            excitation,
        })
    }
}
