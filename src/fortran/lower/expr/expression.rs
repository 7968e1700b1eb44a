//! Expressions to values. What is constant is worked out here and costs no instruction.

use super::typeless::Typeless;
use super::value::{Use, Value};
use crate::diagnostic::{Result, count};
use crate::fortran::Language;
use crate::fortran::ir::{Operand, integer};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::scope::{Formula, Symbol, SymbolKind};
use crate::fortran::syntax::{Expr, Form, Name, Operator, Type};

const MOST_EXPANSIONS: usize = 16;

impl Compiler<'_> {
    pub fn value(&mut self, expr: &Expr) -> Result<Value> {
        let constant = |ty, x| Ok(Value::new(ty, Operand::Constant(x)));
        match &expr.form {
            Form::Whole(digits) if self.language == Language::Model => {
                constant(Type::Real, digits.parse().unwrap_or(f64::NAN))
            }
            Form::Whole(digits) => match digits.parse() {
                Ok(n) => Ok(Value::new(Type::Integer, Operand::whole(n))),
                Err(_) => {
                    self.error(expr.span, "this integer does not fit in 64 bits", "give it a decimal point")
                }
            },
            Form::Real(x, ty) => constant(
                if self.language == Language::Job && self.real8 == Type::Double { *ty } else { Type::Real },
                *x,
            ),
            Form::Logical(truth) => Ok(Value::new(Type::Logical, Operand::whole((*truth).into()))),
            Form::Text(index) if self.language == Language::Job => {
                Ok(self.typeless(Typeless::Text(self.text.literals[*index].clone())))
            }
            Form::Bits(bits) if self.language == Language::Job => Ok(self.typeless(Typeless::Bits(*bits))),
            Form::Name(name) if self.is_of_system_module(name) => Ok(self.unknown_constant(name)),
            Form::Substring(..) => self.reference(expr, Use::Read).map(|part| self.load(part)),
            Form::Name(_) | Form::Apply(..) if self.is_storage(expr) => {
                let reference = self.reference(expr, Use::Read)?;
                Ok(self.load(reference))
            }
            Form::Name(name) => match self.scope.symbol(&name.text).role {
                SymbolKind::Value(value) => {
                    self.check_spelling(name);
                    Ok(value)
                }
                _ => self.error(
                    expr.span,
                    format!("{} is a function or a NAMELIST group, and has no value", name.text),
                    "give it its arguments",
                ),
            },
            Form::Apply(name, arguments) => {
                match self.scope.symbols.get(&name.text).map(|symbol| symbol.role.clone()) {
                    Some(SymbolKind::Formula(formula)) => self.expand(name, &formula, arguments),
                    _ => self.function(name, arguments),
                }
            }
            Form::Negate(inner) => self.value(inner).and_then(|value| self.negate(value, inner.span)),
            Form::Not(inner) => self.value(inner).and_then(|value| self.invert(value, inner.span)),
            Form::Chain(first, links) if links[0].0 == Operator::Power => {
                let bases = [&**first].into_iter().chain(links.iter().map(|link| &link.2));
                let mut values = bases.map(|base| self.value(base)).collect::<Result<Vec<_>>>()?;
                let last = values.remove(links.len());
                values
                    .into_iter()
                    .zip(links)
                    .rev()
                    .try_fold(last, |exponent, (base, link)| self.operate(link.0, base, exponent, link.1))
            }
            Form::Chain(first, links) => {
                links.iter().try_fold(self.value(first)?, |left, (operator, span, right)| {
                    let right = self.value(right)?;
                    self.operate(*operator, left, right, *span)
                })
            }
            Form::List(items) if items.len() == 1 => self.value(&items[0]),
            Form::List(parts)
                if parts.len() == 2 && self.language == Language::Job
                    || parts.len() == 2 && self.has_complex() =>
            {
                Ok(Value::complex(
                    self.typed(&parts[0], Type::Real)?.re,
                    self.typed(&parts[1], Type::Real)?.re,
                ))
            }
            _ => self.error(
                expr.span,
                "this is not a value",
                "write an expression here; a number has a decimal point, not a comma",
            ),
        }
    }

    /// In a model, `(1,5)` is likelier a decimal comma than a constant, unless something is COMPLEX.
    fn has_complex(&self) -> bool {
        self.scope.symbols.values().any(|symbol| symbol.ty == Some(Type::Complex))
    }

    pub fn typed(&mut self, expr: &Expr, ty: Type) -> Result<Value> {
        let value = self.value(expr)?;
        self.check_imaginary_part(value, ty, expr.span);
        self.convert(value, ty, expr.span)
    }

    pub fn constant(&mut self, expr: &Expr) -> Result<Value> {
        let value = self.value(expr)?;
        match (value.re, value.im) {
            (Operand::Constant(_), Operand::Constant(_)) => Ok(value),
            _ => self.error(expr.span, "this is not a constant", "use numbers and PARAMETER names only"),
        }
    }

    pub fn whole_constant(&mut self, expr: &Expr) -> Result<i64> {
        let value = self.constant(expr)?;
        Ok(self.convert(value, Type::Integer, expr.span)?.re.constant().map_or(0, integer))
    }

    /// As `typed`, and text is cut or filled to the type's length.
    fn fitted(&mut self, expr: &Expr, ty: Type) -> Result<Value> {
        let value = self.typed(expr, ty)?;
        if !matches!(ty, Type::Character(1..)) {
            return Ok(value);
        }
        let spare = self.spare(ty)?;
        self.store(spare, value);
        Ok(self.load(spare))
    }

    /// Does `work` with these names standing for these values.
    pub fn with_values<T>(
        &mut self,
        bindings: Vec<(&str, Value)>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let bind = |(name, value): (&str, Value)| {
            let symbol = Symbol { ty: Some(value.ty), role: SymbolKind::Value(value), ..Symbol::default() };
            (name.to_string(), self.scope.symbols.insert(name.into(), symbol))
        };
        let hidden: Vec<_> = bindings.into_iter().map(bind).collect();
        let result = work(self);
        for (name, symbol) in hidden.into_iter().rev() {
            self.scope.symbols.remove(&name);
            self.scope.symbols.extend(symbol.map(|symbol| (name, symbol)));
        }
        result
    }

    /// Does `work` as the expansion of the function `name`, which must not be under way already.
    pub fn expansion<T>(&mut self, name: &Name, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.expanding.contains(&name.text) {
            return self.error(
                name.span,
                format!("{} calls itself, and recursion is not supported", name.text),
                "use a loop; or if it is an array, give it a DIMENSION",
            );
        }
        if self.expanding.len() == MOST_EXPANSIONS {
            return self.error(
                name.span,
                format!("functions within functions pass the limit of {MOST_EXPANSIONS} levels"),
                "join some of them",
            );
        }
        self.check_size()?;
        self.expanding.push(name.text.clone());
        let text = self.text.clone();
        let result = work(self);
        self.text = text;
        self.expanding.pop();
        result
    }

    pub fn check_count(&self, name: &Name, wanted: usize, given: usize) -> Result<()> {
        if wanted == given {
            return Ok(());
        }
        self.error(
            name.span,
            format!("{} takes {}, not {given}", name.text, count(wanted, "argument")),
            "check the list",
        )
    }

    fn expand(&mut self, name: &Name, formula: &Formula, arguments: &[Expr]) -> Result<Value> {
        self.check_count(name, formula.dummies.len(), arguments.len())?;
        let mut bindings = Vec::new();
        for (dummy, argument) in formula.dummies.iter().zip(arguments) {
            let ty = self.scope.data_type(&dummy.text).unwrap_or(Type::Real);
            bindings.push((dummy.text.as_str(), self.fitted(argument, ty)?));
        }
        let ty = self.type_of(name)?;
        self.expansion(name, |compiler| {
            compiler.text = formula.text.clone();
            compiler.with_values(bindings, |compiler| compiler.fitted(&formula.body, ty))
        })
    }

    /// Takes `target = body` as a statement function, if it can be one.
    pub fn define_formula(&mut self, target: &Expr, body: &Expr) -> bool {
        let Form::Apply(name, arguments) = &target.form else { return false };
        let dummy =
            |argument: &Expr| if let Form::Name(name) = &argument.form { Some(name.clone()) } else { None };
        let in_place = if self.language == Language::Job {
            !self.scope.has_executed && !self.text.assigns_field()
        } else {
            self.scope.blocks.is_empty()
        };
        let is_free =
            !self.is_storage(target) && matches!(self.scope.symbol(&name.text).role, SymbolKind::Unplaced);
        let Some(dummies) =
            arguments.iter().map(dummy).collect::<Option<Vec<_>>>().filter(|_| in_place && is_free)
        else {
            return false;
        };
        // FORTRAN II's functions end in F, and are real unless they start with X.
        if self.dialect().habits.is_fortran_ii && name.text.len() > 3 && name.text.ends_with('F') {
            self.scope.symbol(&name.text).ty =
                Some(if name.text.starts_with('X') { Type::Integer } else { Type::Real });
        }
        self.scope.symbol(&name.text).role =
            SymbolKind::Formula(Formula { dummies, body: body.clone(), text: self.text.clone() }.into());
        true
    }
}
