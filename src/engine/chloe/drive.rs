//! The input columns as functions of x, for one experiment or for a case that has none.

use crate::deck::experiments::Sheet;
use crate::deck::formulation::Column;
use crate::diagnostic::{Result, brief};
use crate::fit::simulation::{Forced, Forcing};

#[derive(Clone, Default)]
pub struct Drive {
    pub forced: Vec<Forced>,
    /// Where an input that drives the equations has a reading.
    pub corners: Vec<f64>,
}

/// The `sheet`'s second column as a function of its first. If it `drives` the equations, it must have one value at each x.
fn forcing(sheet: &Sheet, x_name: &str, input: &Column, drives: bool) -> Result<Forcing> {
    let times = &sheet.readings.columns[0];
    let values = &sheet.readings.columns[1];
    let mut order: Vec<usize> =
        (0..times.len()).filter(|&i| !times[i].is_nan() && !values[i].is_nan()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]).then(values[a].total_cmp(&values[b])));
    let conflicts = |pair: &&[usize]| times[pair[0]] == times[pair[1]] && values[pair[0]] != values[pair[1]];
    if let Some(pair) = order.windows(2).find(conflicts).filter(|_| drives) {
        let cause = format!(
            "{} drives the equations, but has two values at {x_name} = {}",
            input.name,
            brief(times[pair[0]])
        );
        return Err(sheet.table.fault(
            sheet.readings.rows[pair[1]],
            cause,
            "tell the experiments apart with BY",
        ));
    }
    let sorted = |column: &[f64]| order.iter().map(|&i| column[i]).collect();
    Ok(Forcing { times: sorted(times), values: sorted(values) })
}

impl Drive {
    pub fn add(&mut self, sheet: &Sheet, x_name: &str, input: &Column, drives: bool) -> Result<()> {
        let forcing = forcing(sheet, x_name, input, drives)?;
        self.corners.extend(forcing.times.iter().filter(|_| drives));
        self.corners.sort_by(f64::total_cmp);
        self.forced.push(Forced { slot: input.slot, forcing });
        Ok(())
    }
}
