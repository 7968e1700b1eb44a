//! The names that `$START`, `$CONST`, `$LOWER`, `$UPPER` and `$PRIOR` give to a model.

use crate::card::namelist::Constant;
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::values::{Values, Variable};
use crate::diagnostic::{Log, Place, Result, brief, suggestion};
use crate::fit::data::unknowns::Unknowns;
use crate::fortran::model::{Binding, Meaning, Name};

const MOST_UNKNOWNS: usize = 500;

/// One number that a group gives.
pub struct Given {
    pub name: Name,
    pub value: f64,
}

/// A null, which only `$START` takes, gives NaN.
pub fn elements(values: &Values) -> Result<Vec<Given>> {
    let mut all = Vec::new();
    for variable in &values.variables {
        for (index, item) in variable.given() {
            let name = Name { variable: variable.name.clone(), index: variable.is_array().then_some(index) };
            let value = if item.constant == Constant::Null { f64::NAN } else { variable.real(item)? };
            all.push(Given { name, value });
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
    let start = deck.group("START");
    let constants = deck.group("CONST");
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

/// The meanings of the states that have an INIT, unless they are `given`.
pub fn calculated(states: Vec<String>, given: &[Binding], place: &Place, log: &mut Log) -> Vec<Binding> {
    let mut all = Vec::new();
    for name in states {
        match given.iter().find(|binding| binding.name == name) {
            Some(binding) => log.push(binding.place.warning(
                format!("{name} has its initial value here, so INIT({name}) has no effect"),
                "remove one of the two",
            )),
            None => {
                all.push(Binding { name, length: None, meaning: Meaning::Initialised, place: place.clone() })
            }
        }
    }
    all
}

/// Each unknown's bound in `$LOWER` or `$UPPER`, or `none`, the infinity on that side.
fn bounds(deck: &CaseDeck, group: &str, none: f64, starts: &[Given], log: &mut Log) -> Vec<f64> {
    let values = deck.group(group);
    let mut bounds = vec![none; starts.len()];
    for Given { name, value: bound } in log.keep(elements(values)).unwrap_or_default() {
        let is_unknown = starts.iter().any(|start| name.covers(&start.name));
        if !is_unknown && deck.group("CONST").get(&name.variable).is_none() {
            let known: Vec<String> = starts.iter().map(|start| start.name.to_string()).collect();
            let remedy = suggestion(&name.to_string(), known.iter().map(String::as_str))
                .unwrap_or("bound only names that are in $START".into());
            log.push(values.error(
                &name.variable,
                format!("{name} has a bound but is not an unknown"),
                remedy,
            ));
        }
        for (start, its_bound) in starts.iter().zip(&mut bounds).filter(|(start, _)| name.covers(&start.name))
        {
            *its_bound = bound;
            if (start.value - bound) * none > 0.0 {
                let cause = format!(
                    "{} starts at {}, beyond its bound of {}",
                    start.name,
                    brief(start.value),
                    brief(bound)
                );
                log.push(values.error(&name.variable, cause, "start it within its bounds"));
            }
        }
    }
    bounds
}

/// Each unknown's sigma in `$PRIOR`. A name that a further case has moved to `$CONST` has none.
fn prior_sigmas(deck: &CaseDeck, starts: &[Given]) -> Result<Vec<Option<f64>>> {
    let values = deck.group("PRIOR");
    let mut sigmas = vec![None; starts.len()];
    for Given { name, value: sigma } in elements(values)? {
        let fault =
            |cause: &str, remedy: &str| Err(values.error(&name.variable, format!("{name} {cause}"), remedy));
        let covered: Vec<usize> = (0..starts.len()).filter(|&j| name.covers(&starts[j].name)).collect();
        if covered.is_empty() && (deck.gives("PRIOR") || deck.group("CONST").get(&name.variable).is_none()) {
            return fault("has a prior but is not an unknown", "give its known value in $START");
        }
        if !(1e-150..1e150).contains(&sigma) {
            return fault(
                "has a prior whose sigma is not above zero, or is beyond 1E150",
                "give its sigma; a value that is exact goes in $CONST",
            );
        }
        if covered.iter().any(|&j| starts[j].value.is_nan()) {
            return fault("has a prior but no value", "give its known value in $START");
        }
        covered.into_iter().for_each(|j| sigmas[j] = Some(sigma));
    }
    Ok(sigmas)
}

/// Which of the unknowns with these `names` EACH names, singly or as an array.
pub fn named_by_each(names: &[Name], engine: &Values) -> Result<Vec<bool>> {
    let each: Vec<String> = engine.texts("EACH")?.iter().map(|name| name.to_uppercase()).collect();
    let means = |given: &String, name: &Name| name.variable == *given || name.to_string() == *given;
    if let Some(stray) = each.iter().find(|given| !names.iter().any(|name| means(given, name))) {
        let remedy = suggestion(stray, names.iter().map(|name| name.variable.as_str()));
        let cause = format!("EACH names {stray}, which is not an unknown");
        return Err(engine.error("EACH", cause, remedy.unwrap_or("give it in $START".into())));
    }
    Ok(names.iter().map(|name| each.iter().any(|given| means(given, name))).collect())
}

impl Unknowns {
    pub fn read(deck: &CaseDeck, engine: &Values, log: &mut Log) -> Result<Self> {
        let starts = elements(deck.group("START"))?;
        if starts.is_empty() {
            let remedy = "name them with their guesses, as in $START A=1., B=0. $END";
            return Err(engine.error("", "the case has no unknowns", remedy));
        }
        if starts.len() > MOST_UNKNOWNS {
            let cause = format!("the case passes the limit of {MOST_UNKNOWNS} unknowns");
            return Err(deck.group("START").error("", cause, "fit fewer"));
        }
        let lower = bounds(deck, "LOWER", f64::NEG_INFINITY, &starts, log);
        let upper = bounds(deck, "UPPER", f64::INFINITY, &starts, log);
        for (j, start) in
            starts.iter().enumerate().filter(|&(j, start)| start.value.is_nan() && lower[j] > upper[j])
        {
            let cause =
                format!("the lower bound of {}, {}, is above its upper bound", start.name, brief(lower[j]));
            log.push(deck.group("LOWER").error(&start.name.variable, cause, "exchange them"));
        }
        log.checkpoint()?;
        let prior_sigmas = prior_sigmas(deck, &starts)?;
        let guesses: Vec<Option<f64>> =
            starts.iter().map(|start| Some(start.value).filter(|value| !value.is_nan())).collect();
        let start = (0..starts.len()).map(|j| guesses[j].unwrap_or(1f64.clamp(lower[j], upper[j]))).collect();
        let names: Vec<Name> = starts.into_iter().map(|start| start.name).collect();
        let labels = names.iter().map(Name::to_string).collect();
        Ok(Self {
            is_local: named_by_each(&names, engine)?,
            labels,
            names,
            start,
            guesses,
            lower,
            upper,
            prior_sigmas,
        })
    }
}
