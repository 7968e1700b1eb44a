//! A `$MODEL` as a function: compiled, simplified, differentiated from IR to IR, and run over blocks of points.

mod derive;
mod jumps;
mod lanes;
mod name;
mod pace;
mod roles;
mod simplify;
mod switches;
#[cfg(test)]
mod tests;
mod unroll;

pub use jumps::{Delay, Flag, Jumps, When};
pub use lanes::{Kernel, Lanes};
pub use name::{Element, Name};
pub use switches::{Switch, Switched};

use super::Language;
use super::ir::{Code, Instruction, Op, Operand, Site};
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
    /// The same, with these values until it does: a vector, or by columns a square matrix of the binding's length.
    Preset {
        values: Vec<f64>,
        is_square: bool,
    },
    /// A state of the shape that the model declares, whose initial value INIT gives.
    Initialised,
}

pub struct Variable {
    /// A derivative's is `D(state)`, and a calculated initial value's `INIT(state)`.
    pub name: String,
    pub start: Slot,
    pub length: Option<usize>,
    pub is_real: bool,
    pub set_at: Option<Place>,
    /// Where it is read before anything has given it a value.
    pub read_at: Option<Place>,
}

impl Variable {
    /// Whether it is a derivative or an initial value.
    pub fn is_of_state(&self) -> bool {
        self.name.ends_with(')')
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
    /// That of the card that opens it.
    pub place: Place,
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
                && !assignments(unit).iter().any(|own| own == name)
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
    code: Code,
    sites: Arc<[Site]>,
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
    /// With only these of its outputs.
    pub fn select(&self, outputs: impl IntoIterator<Item = usize>) -> Self {
        let outputs = outputs.into_iter().map(|output| self.outputs[output]).collect();
        simplify::simplified(Self { outputs, ..self.clone() })
    }

    /// Whether any output may change with this input.
    pub fn uses(&self, input: usize) -> bool {
        let slot = self.inputs[input];
        let reads = |instruction| simplify::read(&self.code, instruction).any(|read| read == slot);
        self.outputs.contains(&slot) || self.code.instructions.iter().any(reads)
    }

    /// The value of each output that is a constant.
    fn constants(&self) -> Vec<Option<f64>> {
        let writes = simplify::writes(&self.code);
        let is_constant = |slot: &&Slot| writes[**slot as usize] == 0 && !self.inputs.contains(slot);
        let value = |slot| Some(slot).filter(is_constant).map(|&slot| self.code.words[slot as usize]);
        self.outputs.iter().map(value).collect()
    }

    /// Whether it branches, rounds or chooses, so that it may have a jump or a corner.
    pub fn may_jump(&self) -> bool {
        let is_rough =
            |op: Op| (pace::is_step(op) || pace::is_pieced(op)) && !matches!(op, Op::Equal | Op::NotEqual);
        self.code.instructions.iter().any(|instruction| is_rough(instruction.op))
    }
}
