//! A `$MODEL` that meets no table, and in which the engine gives some names their meanings.

use super::formulation::unknown_name;
use super::unknowns;
use crate::deck::syntax::groups::CaseDeck;
use crate::diagnostic::{Log, Result};
use crate::fortran::model::{Binding, Model};

/// The `reserved` names, and those of `$CONST` and `$GUESS`.
pub fn bindings(mut reserved: Vec<Binding>, deck: &CaseDeck) -> Result<Vec<Binding>> {
    for group in ["CONST", "GUESS"] {
        for variable in &deck.group(group).variables {
            if reserved.iter().any(|binding| binding.name == variable.name) {
                let cause = format!("{} has a meaning in the model already", variable.name);
                return Err(variable.place.error(cause, "use another name"));
            }
            reserved.push(unknowns::binding(variable, group == "GUESS")?);
        }
    }
    Ok(reserved)
}

/// Notes an error for each name that is read but has no value.
pub fn check_names(model: &Model, bindings: &[Binding], remedy: &str, log: &mut Log) {
    let bound = || bindings.iter().map(|binding| &binding.name);
    let unset = model.variables.iter().filter(|variable| variable.is_only_read() && !variable.has_default());
    for variable in unset.filter(|variable| bound().all(|name| *name != variable.name)) {
        let assigned = model.variables.iter().filter(|other| other.set_at.is_some()).map(|other| &other.name);
        log.push(unknown_name(variable, bound().chain(assigned).map(String::as_str), remedy.into()));
    }
}
