//! What `$SIGMA` and ABSOLUTE say of the readings' errors.

use crate::card::namelist::Constant;
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Diagnostic, Log, Result, brief, suggestion};
use crate::fit::data::options::FitOptions;
use crate::report::Weighting;
use crate::table::Table;

/// Something that is observed, and the table's column for it.
#[derive(Clone, Default)]
pub struct ObservedColumn {
    pub name: String,
    pub column: usize,
    pub has_modelled_sigma: bool,
    pub is_logarithm: bool,
}

pub enum Sigma {
    None,
    Fixed(f64),
    /// By its index among the columns read.
    Column(usize),
}

impl Sigma {
    pub fn values(&self, columns: &[Vec<f64>], rows: usize) -> Vec<f64> {
        match *self {
            Self::None => Vec::new(),
            Self::Fixed(sigma) => vec![sigma; rows],
            Self::Column(column) => columns[column].clone(),
        }
    }
}

pub fn check(
    table: &Table,
    rows: &[u32],
    name: &str,
    sigmas: &[f64],
    is_bad: impl Fn(usize) -> bool,
) -> Result<()> {
    let Some(row) = (0..sigmas.len()).find(|&row| is_bad(row)) else { return Ok(()) };
    let is = if sigmas[row].is_nan() { "missing".into() } else { brief(sigmas[row]) };
    Err(table.fault(
        rows[row],
        format!("the sigma of this reading of {name} is {is}"),
        "give every reading a sigma above zero",
    ))
}

/// Each observed quantity's sigma, and then each input's. Columns of sigmas are added to `wanted`.
pub fn read(
    table: &Table,
    inputs: &[usize],
    observed: &[ObservedColumn],
    given: &Values,
    wanted: &mut Vec<usize>,
) -> Result<Vec<Sigma>> {
    let mut sigmas: Vec<Sigma> = (0..observed.len() + inputs.len()).map(|_| Sigma::None).collect();
    for variable in &given.variables {
        let column = table.find(&variable.name)?;
        let Some(index) = observed
            .iter()
            .position(|quantity| quantity.name == variable.name || Some(quantity.column) == column)
            .or(inputs.iter().position(|&input| Some(input) == column).map(|input| observed.len() + input))
        else {
            let names = || observed.iter().map(|quantity| quantity.name.as_str());
            let remedy = suggestion(&variable.name, names())
                .unwrap_or(format!("observed: {}", names().collect::<Vec<_>>().join(", ")));
            return Err(variable
                .place
                .error(format!("{} has a sigma but is not observed", variable.name), remedy));
        };
        if observed.get(index).is_some_and(|quantity| quantity.has_modelled_sigma) {
            continue;
        }
        let item = variable.single()?;
        sigmas[index] = if let Constant::Text(name) = &item.constant {
            wanted.push(table.require(name, &item.place)?);
            Sigma::Column(wanted.len() - 1)
        } else {
            given.positive(&variable.name)?.map_or(Sigma::None, Sigma::Fixed)
        };
    }
    Ok(sigmas)
}

/// `bare` is an observed quantity that has no sigma, if there is one.
pub fn weighting(bare: Option<&str>, values: &Values, deck: &CaseDeck, log: &mut Log) -> Result<Weighting> {
    let weighted = !deck.group("SIGMA").variables.is_empty();
    let absolute = values.logical("ABSOLUTE")? == Some(true);
    let are_fitted = FitOptions::read(values)?.fits_sigmas;
    if let Some(bare) = bare.filter(|_| (weighted || absolute) && !are_fitted) {
        let warning =
            Diagnostic::warning(format!("{bare} has no sigma, so 1 is used"), "give it one in $SIGMA");
        log.push(
            deck.group("SIGMA")
                .place
                .iter()
                .chain(&values.place)
                .next()
                .map_or(warning.clone(), |place| warning.at(place)),
        );
    }
    Ok(match (absolute, weighted) {
        (true, _) => Weighting::Absolute,
        (false, true) => Weighting::Relative,
        (false, false) => Weighting::Equal,
    })
}
