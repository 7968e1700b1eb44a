//! A `$MODEL` as a function: compiled, simplified, differentiated from IR to IR, and run over blocks of points.

mod derive;
mod lanes;
mod name;
mod roles;
mod simplify;
#[cfg(test)]
mod tests;
mod unroll;

pub use lanes::{Kernel, Lanes};
pub use name::{Element, Name};

use super::Language;
use super::ir::{Code, Op, Operand, Site};
use super::lower::lower_model;
use super::syntax::{self, Expr, Form, Statement, Unit, UnitKind};
use crate::card::Card;
use crate::diagnostic::{Log, Place, Result};
use std::sync::Arc;

pub use super::ir::Slot;

/// The value of a result that the model has not assigned: a NaN that no operation gives.
const UNASSIGNED: u64 = 0x7FF8_0000_0BAD_0BAD;

/// The name that has a value in a model which gives it none.
pub const PI: &str = "PI";

/// What the deck's groups say of a name.
pub struct Binding {
    pub name: String,
    /// Nothing for a scalar.
    pub length: Option<usize>,
    pub meaning: Meaning,
    pub place: Place,
}

pub enum Meaning {
    Input,
    Constant(Vec<f64>),
    /// An array for the model to assign.
    Result,
}

pub struct Variable {
    /// A derivative's is `D(state)`.
    pub name: String,
    pub start: Slot,
    pub length: Option<usize>,
    pub is_real: bool,
    pub set_at: Option<Place>,
    /// Where it is read before anything has given it a value.
    pub read_at: Option<Place>,
}

impl Variable {
    pub fn is_rate(&self) -> bool {
        self.name.starts_with("D(")
    }

    /// Whether the model reads it and gives it no value.
    pub fn is_only_read(&self) -> bool {
        self.set_at.is_none() && self.read_at.is_some()
    }

    /// Whether it may be read though nothing gives it a value.
    pub fn has_default(&self) -> bool {
        self.name == PI && self.is_real && self.length.is_none()
    }

    pub fn elements(&self) -> impl Iterator<Item = Element> {
        (0..self.length.unwrap_or(1)).map(|index| Element {
            name: Name { variable: self.name.clone(), index: self.length.map(|_| index) },
            slot: self.start + index as Slot,
        })
    }
}

/// The parsed statements of a `$MODEL`.
pub struct Source {
    units: Vec<Unit>,
    main: usize,
}

fn targets(unit: &Unit) -> impl Iterator<Item = &Expr> {
    unit.lines.iter().flat_map(|line| {
        let mut statement = &line.statement;
        while let Statement::If(_, inner) = statement {
            statement = inner;
        }
        if let Statement::Assign(targets, _) = statement { &targets[..] } else { &[] }
    })
}

fn name_of(expr: &Expr) -> Option<String> {
    if let Form::Name(name) | Form::Apply(name, _) = &expr.form { Some(name.text.clone()) } else { None }
}

/// The names that a unit's statements assign or count with.
pub(super) fn assignments(unit: &Unit) -> Vec<String> {
    let counters = unit.lines.iter().filter_map(|line| {
        if let Statement::Do(_, range) = &line.statement { Some(range.variable.text.clone()) } else { None }
    });
    targets(unit).filter_map(name_of).chain(counters).collect()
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
        Ok(Self { units, main })
    }

    /// The names in `D(name) = ...`, in order.
    pub fn states(&self) -> Vec<String> {
        let mut states = Vec::new();
        for target in targets(&self.units[self.main]) {
            if let Form::Apply(name, arguments) = &target.form
                && name.text == "D"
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
        Ok(Model { code: lowered.code, sites: lowered.sites.into(), variables: lowered.variables, equations })
    }
}

/// An implicit equation.
pub struct Equation {
    pub residual: Slot,
    pub place: Place,
}

pub struct Model {
    code: Code,
    sites: Arc<[Site]>,
    pub variables: Vec<Variable>,
    pub equations: Vec<Equation>,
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
        // Every word that the model only reads stays an input, so that none is taken for a zero.
        let written = simplify::writes(&self.code);
        let others = self
            .code
            .regions
            .iter()
            .cloned()
            .flatten()
            .filter(|&slot| written[slot as usize] == 0 && slot != input);
        let Function { code, inputs, outputs, .. } =
            self.function(&[input].into_iter().chain(others).collect::<Vec<_>>(), outputs);
        outputs.contains(&inputs[0])
            || code
                .instructions
                .iter()
                .any(|instruction| simplify::read(&code, instruction).any(|read| read == inputs[0]))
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
        let mut code = self.code.clone();
        let body = std::mem::take(&mut code.instructions);
        let written = simplify::writes(&self.code);
        code.site = 0;
        for slot in self.code.regions.iter().cloned().flatten().filter(|slot| !inputs.contains(slot)) {
            let is_output = outputs.contains(&slot);
            if is_output || written[slot as usize] > 0 {
                let start = code.words[slot as usize];
                code.copy(
                    slot,
                    Operand::Constant(if is_output && start == 0.0 {
                        f64::from_bits(UNASSIGNED)
                    } else {
                        start
                    }),
                );
            }
        }
        code.instructions.extend(body);
        simplify::simplified(Function {
            code,
            sites: self.sites.clone(),
            inputs: inputs.to_vec(),
            outputs: outputs.to_vec(),
        })
    }
}

#[derive(Clone)]
pub struct Function {
    code: Code,
    sites: Arc<[Site]>,
    inputs: Vec<Slot>,
    outputs: Vec<Slot>,
}

impl Function {
    /// Whether it branches, rounds or chooses, so that it may have a jump or a corner.
    pub fn may_jump(&self) -> bool {
        use Op::*;
        let is_rough = |op: Op| {
            matches!(
                op,
                Truncate
                    | Round
                    | Floor
                    | Modulo
                    | Signum
                    | CopySign
                    | Fix
                    | Min
                    | Max
                    | Abs
                    | Less
                    | LessOrEqual
            )
        };
        self.code.instructions.iter().any(|instruction| is_rough(instruction.op))
    }
}
