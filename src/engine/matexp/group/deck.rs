//! The `$MATEXP` group.

use super::coefficients::Coefficients;
use crate::deck::Setting;
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::heading::Heading;
use crate::deck::syntax::values::{COLUMN, Values};
use crate::diagnostic::{Diagnostic, Log, Result, brief};
use crate::engine::matexp::deck::ControlCard;
use crate::engine::matexp::driver::MOST_STEPS;
use crate::report::{Engine, Method};
use nalgebra::{DMatrix, DVector};

const NAMES: &[&str] = &[
    "TITLE", "METHOD", "NE", "TZERO", "T", "TMAX", "PLTINC", "P", "ITMAX", "VAR", "A", "XIC", "Z", "FORCING",
    "MEAN", "IS", "JS", "AI", "XICI", "ZI", "PRINT",
];
/// The numbers of X at all the printed times.
const MOST_PRINTED: f64 = 2e7;

#[derive(Clone, Copy, PartialEq)]
pub enum StepRule {
    Step,
    Midpoint,
    Trapezoid,
    Simpson,
}

const RULES: [(&str, StepRule); 4] = [
    ("STEP", StepRule::Step),
    ("MIDPOINT", StepRule::Midpoint),
    ("TRAPEZOID", StepRule::Trapezoid),
    ("SIMPSON", StepRule::Simpson),
];

impl StepRule {
    pub fn name(self) -> &'static str {
        RULES[self as usize].0
    }
}

#[derive(Clone, Copy)]
pub struct Times {
    pub start: f64,
    pub interval: f64,
    pub print_interval: f64,
    /// The steps from print to print, and the prints after the first.
    pub steps: usize,
    pub prints: usize,
}

pub struct Plan {
    pub heading: Heading,
    pub equations: usize,
    pub times: Times,
    pub control: ControlCard,
    pub most_terms: usize,
    pub coefficients: Coefficients,
    /// [AI ZI], if there are imaginary parts.
    pub imaginary: Option<DMatrix<f64>>,
    /// XIC, and below it any XICI.
    pub start: DVector<f64>,
    /// Nothing for integration to full accuracy.
    pub rule: Option<StepRule>,
    pub has_mean: bool,
    /// The (row, column) of each element of A by which X is differentiated.
    pub elements: Vec<(usize, usize)>,
    pub printed_rows: Vec<usize>,
}

impl Plan {
    pub fn is_complex(&self) -> bool {
        self.imaginary.is_some()
    }
}

impl Times {
    /// As on the control card, a case ends within a thousandth of a step of TMAX, and prints once 0.9999 of PLTINC has passed.
    fn read(values: &Values, equations: usize) -> Result<Self> {
        let needed = |name: &str, what: &str| {
            values
                .real(name)?
                .ok_or_else(|| values.error(name, format!("{name}, {what}, is not given"), "add it"))
        };
        let start = values.real("TZERO")?.unwrap_or(0.0);
        let interval = needed("T", "the time interval")?;
        let all_steps = ((needed("TMAX", "the last time")? - start) / interval - 1e-3).ceil();
        if !(1.0..=MOST_STEPS).contains(&all_steps) {
            let cause =
                format!("steps of T do not reach TMAX from TZERO within the limit of {}", brief(MOST_STEPS));
            return Err(values.error("T", cause, "check T and its sign, and TMAX"));
        }
        let print_interval = values.real("PLTINC")?.unwrap_or(interval);
        let steps = (0.9999 * print_interval / interval).abs().ceil().max(1.0);
        let prints = (all_steps / steps).floor();
        if prints == 0.0 {
            return Err(values.error("PLTINC", "TMAX comes before the first print", "shorten PLTINC"));
        }
        if prints * equations as f64 > MOST_PRINTED {
            let cause = format!("the prints would pass the limit of {} numbers", brief(MOST_PRINTED));
            return Err(values.error("PLTINC", cause, "lengthen PLTINC"));
        }
        Ok(Self { start, interval, print_interval, steps: steps as usize, prints: prints as usize })
    }

    pub fn after(&self, steps: usize) -> f64 {
        self.start + steps as f64 * self.interval
    }
}

/// A vector or a matrix, zero where not given. What an earlier case gave beyond this one's NE is passed over.
fn array(values: &Values, name: &str, rows: usize, columns: usize) -> Result<DMatrix<f64>> {
    let mut all = DMatrix::zeros(rows, columns);
    let Some(variable) = values.get(name) else { return Ok(all) };
    let room = if ["A", "AI"].contains(&name) { COLUMN } else { usize::MAX };
    for (index, item) in variable.given() {
        match all.get_mut((index % room, index / room)) {
            Some(element) => *element = variable.real(item)?,
            None if values.place.as_ref().is_some_and(|group| item.place.card < group.card) => {}
            None => {
                return Err(item.place.error(
                    format!("{name} has no room for this value, since NE = {rows}"),
                    "remove it, or raise NE",
                ));
            }
        }
    }
    Ok(all)
}

/// A matrix with a vector as one more column.
fn system(values: &Values, [matrix, vector]: [&str; 2], n: usize) -> Result<DMatrix<f64>> {
    let mut all = array(values, matrix, n, n)?.insert_column(n, 0.0);
    all.set_column(n, &array(values, vector, n, 1)?.column(0));
    Ok(all)
}

/// A list of rows, from 0. A zero, which takes back what an earlier case gave, is nothing.
fn rows(values: &Values, name: &str, equations: usize) -> Result<Vec<Option<usize>>> {
    let Some(variable) = values.get(name) else { return Ok(Vec::new()) };
    let row = |item: &crate::card::namelist::Item| match item.constant.integer() {
        Some(row) if (0..=equations as i64).contains(&row) => Ok((row as usize).checked_sub(1)),
        _ => Err(item.place.error(
            format!("{name} needs whole numbers from 1 to NE = {equations}"),
            "correct it, or give 0 for none",
        )),
    };
    variable.items()?.into_iter().map(row).collect()
}

fn elements(values: &Values, equations: usize) -> Result<Vec<(usize, usize)>> {
    let is = rows(values, "IS", equations)?;
    let js = rows(values, "JS", equations)?;
    if is.len() != js.len() {
        return Err(values.error(
            "IS",
            "IS and JS are not of one length",
            "give a row and a column for each element of A",
        ));
    }
    Ok(is.into_iter().zip(js).filter_map(|(row, column)| row.zip(column)).collect())
}

fn rule(values: &Values, coefficients: &Coefficients, method: Method) -> Result<Option<StepRule>> {
    match values.choice("FORCING", &RULES)? {
        Some(rule @ (StepRule::Trapezoid | StepRule::Simpson))
            if coefficients.a_varies || coefficients.z_reads_x =>
        {
            let why = if coefficients.a_varies { "an A that varies" } else { "a Z that reads X" };
            let cause = format!("the {} rule cannot be used with {why}", rule.name());
            Err(values.error("FORCING", cause, "use FORCING='MIDPOINT'"))
        }
        None if !coefficients.varies() => Ok(Some(StepRule::Step)),
        None => Ok((method == Method::Published).then_some(StepRule::Midpoint)),
        rule => Ok(rule),
    }
}

fn check_options(plan: &Plan, values: &Values) -> Result<()> {
    let imaginary =
        ["AI", "XICI", "ZI"].into_iter().find(|name| plan.is_complex() && values.get(name).is_some());
    let linear = plan.has_mean.then_some("MEAN").or((!plan.elements.is_empty()).then_some("IS"));
    match (linear, imaginary) {
        (Some(name), _) | (_, Some(name)) if plan.coefficients.varies() => Err(values.error(
            name,
            format!("{name} needs an A and a Z that are constant"),
            "leave it out, or keep TIME and X out of the $MODEL",
        )),
        (Some(name), Some(_)) => Err(values.error(
            name,
            format!("{name} cannot be used with imaginary parts"),
            "leave out one or the other",
        )),
        _ => Ok(()),
    }
}

pub fn read(deck: &CaseDeck, setting: &Setting, log: &mut Log) -> Result<Plan> {
    let values = deck.group("MATEXP");
    if setting.data.is_some() {
        return Err(Diagnostic::error("MATEXP reads only its own cards", "leave out --data"));
    }
    values.check_names("MATEXP", &[NAMES], log);
    log.checkpoint()?;
    let lacking = || values.error("NE", "NE, the number of equations, is not given", "add it");
    let n = values.count("NE", 1..=COLUMN - 1)?.ok_or_else(lacking)?;
    let group = values.place.as_ref().ok_or_else(lacking)?;
    let place = |name: &str| values.get(name).map_or(group, |variable| &variable.place).clone();
    let heading = Heading::read(Engine::Matexp, values, setting.options)?;
    let coefficients = Coefficients::read(deck, system(values, ["A", "Z"], n)?, log)?;
    let imaginary = system(values, ["AI", "ZI"], n)?;
    let start = [array(values, "XIC", n, 1)?, array(values, "XICI", n, 1)?];
    let is_complex = imaginary.amax() > 0.0 || start[1].amax() > 0.0;
    let chosen: Vec<usize> = rows(values, "PRINT", n)?.into_iter().flatten().collect();
    let plan = Plan {
        equations: n,
        times: Times::read(values, n)?,
        control: ControlCard::new(
            values.positive("P")?.unwrap_or(1e-6),
            values.positive("VAR")?.unwrap_or(1.0),
            place,
        ),
        most_terms: values.count("ITMAX", 2..=999)?.unwrap_or(40),
        rule: rule(values, &coefficients, heading.method)?,
        start: DVector::from_vec(start[..1 + usize::from(is_complex)].iter().flatten().copied().collect()),
        imaginary: is_complex.then_some(imaginary),
        has_mean: values.logical("MEAN")?.unwrap_or(false),
        elements: elements(values, n)?,
        printed_rows: if chosen.is_empty() { (0..n).collect() } else { chosen },
        heading,
        coefficients,
    };
    check_options(&plan, values).map(|()| plan)
}
