//! The columns in which a dosing file of NONMEM's kind says more of a dose than its amount.

use crate::deck::binding::formulation::Formulation;
use crate::deck::select::rows::is_entry;
use crate::diagnostic::{Log, Place};

const INFUSION: &str = "read it in a WHEN that starts the infusion, or remove the column";

/// Each with what it gives, and what to do.
const COLUMNS: [(&str, &str, &str); 5] = [
    ("ADDL", "further doses at intervals of II", "give each dose a row of its own, and remove the column"),
    ("SS", "a steady state", "give the earlier doses rows of their own, and remove the column"),
    ("RATE", "the rate of an infusion", INFUSION),
    ("DUR", "the length of an infusion", INFUSION),
    ("TINF", "the length of an infusion", INFUSION),
];

/// `given` is where the model takes its doses from the table.
pub fn warn_of_unread_columns(formulation: &Formulation, given: &Place, log: &mut Log) {
    for (name, meaning, remedy) in COLUMNS {
        let has_entry = formulation.tables().iter().any(|table| {
            let column = table.find(name).ok().flatten();
            // What is wrong with a column that is not used is no error.
            let readings = column.map(|column| table.read(&[column], &mut Log::default()));
            readings.is_some_and(|readings| {
                readings.map_or(true, |read| read.columns[0].iter().copied().any(is_entry))
            })
        });
        if has_entry && formulation.model.variable(name).is_none_or(|variable| !variable.is_only_read()) {
            let cause = format!("the column {name} seems to give {meaning}, but the model does not read it");
            log.push(given.warning(cause, remedy));
        }
    }
}
