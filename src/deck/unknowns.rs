//! The names that `$START`, `$CONST`, `$LOWER` and `$UPPER` give to a model.

use super::groups::CaseDeck;
use super::values::{Values, Variable};
use crate::diagnostic::{Log, Result, brief, suggestion};
use crate::fortran::model::{Binding, Meaning};
use crate::numeric::least_squares::Settings;
use crate::numeric::triangle::Triangle;

const MOST_UNKNOWNS: usize = 500;

/// The unknowns in the order reported, an array's by its elements.
#[derive(Clone)]
pub struct Unknowns {
    pub names: Vec<String>,
    pub start: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

/// Each element that a group gives, with its name as the results show it.
pub fn elements(values: &Values) -> Result<Vec<(String, f64)>> {
    let mut all = Vec::new();
    for variable in &values.variables {
        for (index, item) in variable.given() {
            all.push((
                if variable.is_array() {
                    format!("{}({})", variable.name, index + 1)
                } else {
                    variable.name.clone()
                },
                variable.real(item)?,
            ));
        }
    }
    Ok(all)
}

/// What a group's variable means to the model. An input takes its values later.
pub fn binding(variable: &Variable, is_input: bool) -> Result<Binding> {
    let meaning = if is_input { Meaning::Input } else { Meaning::Constant(variable.reals()?) };
    Ok(Binding {
        name: variable.name.clone(),
        length: variable.is_array().then_some(variable.elements.len()),
        meaning,
        place: variable.place.clone(),
    })
}

/// The meanings of the names in `$START` and `$CONST`. A state is an input wherever its initial value is given.
pub fn bindings(deck: &CaseDeck, states: &[String]) -> Result<Vec<Binding>> {
    let (start, constants) = (deck.group("START"), deck.group("CONST"));
    let mut all = Vec::new();
    for variable in &start.variables {
        // An array may have some elements in each group.
        let mut whole = variable.clone();
        for (index, item) in constants.get(&variable.name).into_iter().flat_map(Variable::given) {
            whole.elements.resize(whole.elements.len().max(index + 1), None);
            if whole.elements[index].replace(item.clone()).is_some() {
                return Err(item.place.error(
                    format!("{} is in both $START and $CONST", variable.name),
                    "keep it in $START to fit it, or in $CONST to hold it",
                ));
            }
        }
        whole.items()?;
        all.push(binding(&whole, true)?);
    }
    for variable in constants.variables.iter().filter(|variable| start.get(&variable.name).is_none()) {
        variable.items()?;
        all.push(binding(variable, states.contains(&variable.name))?);
    }
    Ok(all)
}

impl Unknowns {
    pub fn read(deck: &CaseDeck, engine: &Values, log: &mut Log) -> Result<Self> {
        let (names, start): (Vec<String>, Vec<f64>) = elements(deck.group("START"))?.into_iter().unzip();
        if names.is_empty() {
            return Err(engine.error(
                "",
                "the case has no unknowns",
                "name them with their guesses, as in $START A=1., B=0. $END",
            ));
        }
        if names.len() > MOST_UNKNOWNS {
            return Err(deck.group("START").error(
                "",
                format!("the case passes the limit of {MOST_UNKNOWNS} unknowns"),
                "fit fewer",
            ));
        }
        let [lower, upper] = [("LOWER", f64::NEG_INFINITY), ("UPPER", f64::INFINITY)].map(|(group, none)| {
            let mut bounds = vec![none; names.len()];
            for (name, bound) in log.keep(elements(deck.group(group))).unwrap_or_default() {
                let bare = name.split('(').next().unwrap_or(&name);
                // A bound on an array's name alone holds for all its elements.
                let meant: Vec<usize> = (0..names.len())
                    .filter(|&j| names[j] == name || names[j].starts_with(&format!("{name}(")))
                    .collect();
                if meant.is_empty() && deck.group("CONST").get(bare).is_none() {
                    let remedy = suggestion(&name, names.iter().map(String::as_str))
                        .unwrap_or("bound only names that are in $START".into());
                    log.push(deck.group(group).error(
                        bare,
                        format!("{name} has a bound but is not an unknown"),
                        remedy,
                    ));
                }
                for j in meant {
                    bounds[j] = bound;
                    if (start[j] - bound) * none > 0.0 {
                        let cause = format!(
                            "{} starts at {}, beyond its bound of {}",
                            names[j],
                            brief(start[j]),
                            brief(bound)
                        );
                        log.push(deck.group(group).error(bare, cause, "start it within its bounds"));
                    }
                }
            }
            bounds
        });
        log.checkpoint()?;
        Ok(Self { names, start, lower, upper })
    }

    pub fn settings(&self, most_iterations: usize) -> Settings {
        Settings {
            lower: self.lower.clone(),
            upper: self.upper.clone(),
            ..Settings::unbounded(self.names.len(), most_iterations)
        }
    }

    /// Those that are on a bound.
    pub fn held(&self, x: &[f64]) -> Vec<usize> {
        (0..x.len()).filter(|&j| x[j] == self.lower[j] || x[j] == self.upper[j]).collect()
    }

    /// Those that no bound keeps from going downhill.
    pub fn free(&self, x: &[f64], triangle: &Triangle) -> Vec<usize> {
        let downhill = triangle.gradient();
        (0..x.len())
            .filter(|&j| {
                !(x[j] <= self.lower[j] && downhill[j] < 0.0 || x[j] >= self.upper[j] && downhill[j] > 0.0)
            })
            .collect()
    }

    /// `x` after a step in the `free` unknowns, kept within the bounds.
    pub fn moved(&self, x: &[f64], free: &[usize], step: &[f64]) -> Vec<f64> {
        let mut x = x.to_vec();
        free.iter().zip(step).for_each(|(&j, step)| x[j] = (x[j] + step).clamp(self.lower[j], self.upper[j]));
        x
    }
}
