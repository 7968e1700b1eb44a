//! A `$MODEL`, parsed and compiled. Any of its words can then be had as a function of any others.

pub use super::ir::Slot;
pub use super::lower::model::binding::{Binding, Meaning, Variable};
pub use super::lower::model::name::{Element, Name};

use super::Language;
use super::autodiff::{Function, simplify};
use super::ir::{Code, Instruction, Op, Operand, Site};
use super::lower::lower_model;
use super::lower::model::jumps::Jumps;
use super::syntax::assignment::{assignments, name_of, targets};
use super::syntax::{self, Form, Unit, UnitKind};
use crate::card::Card;
use crate::diagnostic::{Log, Place, Result};
use std::sync::Arc;

/// The parsed statements of a `$MODEL`.
pub struct Source {
    units: Vec<Unit>,
    main: usize,
    /// That of the card that opens it.
    pub place: Place,
}

/// How often a name stands before a parenthesis.
fn mentions(unit: &Unit, name: &str) -> usize {
    let opening = format!("{name}(");
    let count = |text: &str| {
        let starts_word = |&(at, _): &(usize, &str)| {
            !text[..at].ends_with(|mark: char| mark.is_alphanumeric() || mark == '_')
        };
        text.match_indices(&opening).filter(starts_word).count()
    };
    unit.lines.iter().map(|line| count(&line.text.squeezed)).sum()
}

impl Source {
    pub fn parse(opener: &Card, cards: &[Card], log: &mut Log) -> Result<Self> {
        let units = syntax::units(cards, Language::Model, log);
        log.checkpoint()?;
        let empty = || {
            opener.whole().error(
                "the $MODEL has no statements of its own",
                "write the formula under it, as in Y = A + B*X",
            )
        };
        let main = units.iter().position(|unit| unit.kind == UnitKind::Main).ok_or_else(empty)?;
        Ok(Self { units, main, place: opener.whole() })
    }

    /// The names in `D(name) = ...`, in order.
    pub fn states(&self) -> Vec<String> {
        self.assigned_under("D")
    }

    /// The states in `INIT(name) = ...`. There are none if the model calls INIT, which is then its own function.
    pub fn initialised(&self) -> Vec<String> {
        let main = &self.units[self.main];
        let assigned = targets(main).filter(|target| name_of(target).is_some_and(|name| name == "INIT"));
        if mentions(main, "INIT") > assigned.count() {
            return Vec::new();
        }
        let states = self.states();
        self.assigned_under("INIT").into_iter().filter(|name| states.contains(name)).collect()
    }

    /// Whether it uses this name as an array or a function, and has none of its own.
    pub fn lacks(&self, name: &str) -> bool {
        let is_own = |unit: &Unit| unit.heading.name.text == name;
        let is_lacking = |unit: &Unit| {
            mentions(unit, name) > 0
                && !unit.defines(name)
                && !assignments(unit).iter().any(|assigned| assigned == name)
        };
        self.units.iter().any(is_lacking)
            && !self.units.iter().any(is_own)
            && !self.units[self.main].defines(name)
    }

    fn assigned_under(&self, keyword: &str) -> Vec<String> {
        let mut states = Vec::new();
        for target in targets(&self.units[self.main]) {
            if let Form::Apply(name, arguments) = &target.form
                && name.text == keyword
            {
                states.extend(arguments.first().and_then(name_of).filter(|state| !states.contains(state)));
            }
        }
        states
    }

    /// With `has_rates`, `D(X)` is the derivative of X.
    pub fn compile(&self, bindings: &[Binding], has_rates: bool, log: &mut Log) -> Result<Model> {
        let lowered = lower_model(&self.units, &self.units[self.main], bindings, has_rates, log)?;
        let equations = lowered.equations.into_iter();
        let equations =
            equations.map(|(residual, site)| Equation { residual, place: site.place() }).collect();
        Ok(Model {
            code: lowered.code,
            sites: lowered.sites.into(),
            variables: lowered.variables,
            equations,
            jumps: lowered.jumps,
        })
    }
}

/// An implicit equation.
pub struct Equation {
    pub residual: Slot,
    pub place: Place,
}

pub struct Model {
    pub(super) code: Code,
    pub(super) sites: Arc<[Site]>,
    pub variables: Vec<Variable>,
    pub equations: Vec<Equation>,
    pub jumps: Jumps,
}

impl Model {
    pub fn variable(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name == name)
    }

    /// Nothing if the model has no variable of that name.
    pub fn elements(&self, variable: &str) -> impl Iterator<Item = Element> + use<'_> {
        self.variable(variable).into_iter().flat_map(Variable::elements)
    }

    /// The words of a state's derivative, element by element.
    pub fn rates(&self, state: &str) -> Vec<Slot> {
        self.elements(&format!("D({state})")).map(|element| element.slot).collect()
    }

    /// The word that INIT assigns for one of a state's, if the state has an INIT.
    pub fn initial(&self, state: &Name) -> Option<Slot> {
        self.slot(&Name { variable: format!("INIT({})", state.variable), index: state.index })
    }

    /// Whether it has a WHEN, a DELAY or an INIT, any of which may draw on rows that have no reading.
    pub fn has_history(&self) -> bool {
        self.jumps.first().is_some()
            || self.variables.iter().any(|variable| variable.name.starts_with("INIT("))
    }

    /// The address that each of these words holds, if it is always the same.
    pub fn addresses(&self, words: impl Iterator<Item = Slot>) -> Vec<Option<Slot>> {
        let words: Vec<Slot> = words.collect();
        let constants =
            (!words.is_empty()).then(|| self.function(&self.unwritten(), &words).unrolled(1).constants());
        constants.into_iter().flatten().map(|address| address.map(|address| address as Slot)).collect()
    }

    /// The words that it only reads. As inputs, none of them is taken for a zero.
    fn unwritten(&self) -> Vec<Slot> {
        let written = simplify::writes(&self.code);
        self.code.regions.iter().cloned().flatten().filter(|&slot| written[slot as usize] == 0).collect()
    }

    /// A new word with the value that this one has at the end, even if that is a zero which nothing has assigned.
    pub fn copy(&mut self, slot: Slot) -> Slot {
        let copy = self.code.storage(1);
        self.code.copy(copy, Operand::Slot(slot));
        copy
    }

    /// A new word, which has `first` plus the products of some pairs.
    pub fn sum_of_products(&mut self, first: Slot, pairs: impl Iterator<Item = (Slot, Slot)>) -> Slot {
        let sum = self.copy(first);
        for (a, b) in pairs {
            let product = self.code.binary(Op::Multiply, Operand::Slot(a), Operand::Slot(b));
            self.code.push(Op::Add, sum, Operand::Slot(sum), product);
        }
        sum
    }

    /// A new word, which has the natural logarithm of this one.
    pub fn logarithm(&mut self, slot: Slot) -> Slot {
        let is_setter =
            |instruction: &&Instruction| simplify::written(&self.code, instruction).contains(&slot);
        self.code.site = self.code.instructions.iter().rfind(is_setter).map_or(0, |setter| setter.site);
        let logarithm = self.code.storage(1);
        self.code.push(Op::Log, logarithm, Operand::Slot(slot), Operand::ZERO);
        logarithm
    }

    pub fn slot(&self, name: &Name) -> Option<Slot> {
        self.elements(&name.variable).find(|element| element.name == *name).map(|element| element.slot)
    }

    /// Whether some statement may give this word a value.
    pub fn assigns(&self, slot: Slot) -> bool {
        self.code
            .instructions
            .iter()
            .any(|instruction| simplify::written(&self.code, instruction).contains(&slot))
    }

    /// Whether some statement gives it one with no subscript that varies.
    pub fn assigns_by_name(&self, slot: Slot) -> bool {
        self.code.instructions.iter().any(|instruction| instruction.op.is_pure() && instruction.to == slot)
    }

    /// Whether any of the `outputs` may change with `input`.
    pub fn depends(&self, outputs: &[Slot], input: Slot) -> bool {
        let others = self.unwritten().into_iter().filter(|&slot| slot != input);
        self.function(&[input].into_iter().chain(others).collect::<Vec<_>>(), outputs).uses(0)
    }

    /// Whether some statement may use this word.
    pub fn reads(&self, slot: Slot) -> bool {
        self.code
            .instructions
            .iter()
            .any(|instruction| simplify::read(&self.code, instruction).any(|read| read == slot))
    }

    /// The `outputs` as a function of the `inputs`. Every other variable starts afresh at each evaluation.
    pub fn function(&self, inputs: &[Slot], outputs: &[Slot]) -> Function {
        Function::new(&self.code, self.sites.clone(), inputs, outputs)
    }
}

/// A word of a model, and the value that a deck gives it.
#[derive(Clone, Copy)]
pub struct Valued {
    pub slot: Slot,
    pub value: f64,
}
