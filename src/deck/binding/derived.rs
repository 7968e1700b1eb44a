//! The working values that REPORT names, as functions of the unknowns alone.

use crate::deck::syntax::values::Values;
use crate::diagnostic::{Result, suggestion};
use crate::fortran::autodiff::{Kernel, Lanes};
use crate::fortran::model::{Element, Model, Slot, Valued};
use std::sync::Arc;

#[derive(Clone)]
pub struct Derived {
    pub names: Vec<String>,
    kernel: Arc<Kernel>,
    /// For each derivative that the kernel gives, its quantity and its unknown.
    entries: Vec<(usize, usize)>,
    known: Vec<f64>,
}

/// A calculated value, and its derivatives by the unknowns.
#[derive(Clone)]
pub struct Tangent {
    pub value: f64,
    pub gradient: Vec<f64>,
}

/// The words of a model that hold each unknown, those that hold the `known` values, and those that vary.
pub struct ModelWords<'a> {
    pub unknowns: &'a [Slot],
    pub known: &'a [Valued],
    pub varying: &'a [Element],
}

fn reported(model: &Model, values: &Values, varying: &[Element]) -> Result<Vec<Element>> {
    let working = || model.variables.iter().filter(|variable| variable.set_at.is_some() && variable.is_real);
    let mut all = Vec::new();
    for name in values.texts("REPORT")?.iter().map(|name| name.to_uppercase()) {
        let is_named = |element: &Element| element.name.variable == name || element.name.to_string() == name;
        let elements: Vec<Element> =
            working().flat_map(|variable| variable.elements()).filter(is_named).collect();
        if elements.is_empty() {
            let remedy = suggestion(&name, working().map(|variable| variable.name.as_str()));
            let cause = format!("the model does not calculate {name}");
            return Err(values.error(
                "REPORT",
                cause,
                remedy.unwrap_or(format!("add a statement {name} = ...")),
            ));
        }
        let slots: Vec<Slot> = elements.iter().map(|element| element.slot).collect();
        if let Some(input) = varying.iter().find(|input| model.depends(&slots, input.slot)) {
            let cause = format!("{name} depends on {}, so it has no one value to report", input.name);
            return Err(values.error("REPORT", cause, "calculate it from the unknowns and constants alone"));
        }
        all.extend(elements);
    }
    Ok(all)
}

impl Derived {
    /// Nothing if the deck has no REPORT.
    pub fn read(model: &Model, values: &Values, words: ModelWords) -> Result<Option<Self>> {
        let reported = reported(model, values, words.varying)?;
        if reported.is_empty() {
            return Ok(None);
        }
        let inputs: Vec<Slot> =
            words.unknowns.iter().copied().chain(words.known.iter().map(|known| known.slot)).collect();
        let outputs: Vec<Slot> = reported.iter().map(|element| element.slot).collect();
        let by: Vec<usize> = (0..words.unknowns.len()).collect();
        let (function, entries) = model.function(&inputs, &outputs).with_derivatives(&by, |_, _| true)?;
        Ok(Some(Self {
            names: reported.iter().map(|element| element.name.to_string()).collect(),
            kernel: Arc::new(Kernel::new(function, 0)),
            entries,
            known: words.known.iter().map(|known| known.value).collect(),
        }))
    }

    /// The unknowns on which a quantity depends.
    pub fn unknowns(&self, quantity: usize) -> impl Iterator<Item = usize> {
        self.entries.iter().filter(move |entry| entry.0 == quantity).map(|entry| entry.1)
    }

    /// NaN where the model stops.
    pub fn tangents(&self, x: &[f64]) -> Vec<Tangent> {
        let mut all = vec![Tangent { value: f64::NAN, gradient: vec![0.0; x.len()] }; self.names.len()];
        let mut lanes = Lanes::<1>::new(&self.kernel);
        lanes.fix(&[x, &self.known].concat());
        if lanes.run() {
            all.iter_mut().enumerate().for_each(|(output, tangent)| tangent.value = lanes.output(output)[0]);
            for (&(quantity, j), output) in self.entries.iter().zip(self.names.len()..) {
                all[quantity].gradient[j] = lanes.output(output)[0];
            }
        }
        all
    }
}
