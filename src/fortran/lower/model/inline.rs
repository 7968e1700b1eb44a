//! Lowers a `$MODEL` to code with no calls: its functions are expanded in line, its derivatives and
//! implicit equations become variables, and the deck's groups give names their meanings.

use super::binding::{Binding, Meaning, PI, Variable};
use super::jumps::Jumps;
use crate::diagnostic::{Log, Result};
use crate::fortran::Language;
use crate::fortran::dialect::Dialect;
use crate::fortran::ir::{Code, Operand, Site, Slot};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::arithmetic::combine;
use crate::fortran::lower::expr::value::{Address, Base, Reference, Use, Value};
use crate::fortran::lower::scope::{Dimension, Symbol, SymbolKind};
use crate::fortran::source::prescanner::Span;
use crate::fortran::syntax::assignment::assignments;
use crate::fortran::syntax::{Expr, Form, Name, Operator, Type, Unit, UnitKind};

/// What a model has beyond FORTRAN.
#[derive(Default)]
pub struct ModelState {
    /// The unknowns and constants, which its functions see too.
    symbols: Vec<(String, Symbol)>,
    pub has_rates: bool,
    /// The states whose initial values INIT gives.
    initialised: Vec<String>,
    equations: Vec<(Slot, Site)>,
}

pub struct Lowered {
    pub code: Code,
    pub sites: Vec<Site>,
    pub variables: Vec<Variable>,
    /// The word that holds each implicit equation's residual.
    pub equations: Vec<(Slot, Site)>,
    pub jumps: Jumps,
}

fn vector(length: usize) -> Vec<Dimension> {
    vec![Dimension { lower: Operand::whole(1), extent: Operand::whole(length as i64) }]
}

/// `units` has a main unit. With `has_rates`, `D(X)` is the derivative of X.
pub fn lower_model(
    units: &[Unit],
    main: &Unit,
    bindings: &[Binding],
    has_rates: bool,
    log: &mut Log,
) -> Result<Lowered> {
    let mut compiler = Compiler::new(Language::Model, units, &[], Dialect::default(), log);
    compiler.model.has_rates = has_rates;
    let mut scopes = Vec::new();
    for unit in units {
        compiler.declare_unit(unit);
        compiler.share_constants(unit, bindings);
        compiler.lay_out();
        scopes.push(std::mem::take(&mut compiler.scope));
    }
    compiler.place_commons(&scopes, 0)?;
    compiler.declare_unit(main);
    bindings.iter().try_for_each(|binding| compiler.bind(binding))?;
    compiler.expand_body(main);
    compiler.check_order();
    let variables = compiler.variables();
    let Compiler { program, model, dynamic, .. } = compiler;
    log.checkpoint()?;
    Ok(Lowered {
        code: program.code,
        sites: program.sites,
        variables,
        equations: model.equations,
        jumps: dynamic.jumps,
    })
}

impl Compiler<'_> {
    /// Lets the deck's constants size arrays while the COMMON blocks are measured.
    fn share_constants(&mut self, unit: &Unit, bindings: &[Binding]) {
        for binding in bindings.iter().filter(|binding| binding.length.is_none()) {
            if let Meaning::Constant(values) = &binding.meaning
                && (unit.kind == UnitKind::Main || !self.scope.symbols.contains_key(&binding.name))
            {
                self.scope.symbol(&binding.name).role =
                    SymbolKind::Value(Value::new(Type::Real, Operand::Constant(values[0])));
            }
        }
    }

    fn bind(&mut self, Binding { name, length, meaning, place }: &Binding) -> Result<()> {
        if matches!(meaning, Meaning::Initialised) {
            let symbol = self.scope.symbol(name);
            symbol.ty = Some(Type::Real);
            symbol.is_given = true;
            self.model.initialised.push(name.clone());
            return Ok(());
        }
        let ty = self.scope.symbols.get(name).and_then(|symbol| symbol.ty).unwrap_or(Type::Real);
        if self.scope.commons.iter().flat_map(|block| &block.1).any(|member| member.0.text == *name) {
            return Err(place.error(
                format!("{name} is given here, so it cannot be in COMMON"),
                "take it out: the model's functions see it anyway",
            ));
        }
        let rank = if matches!(meaning, Meaning::Preset { is_square: true, .. }) { 2 } else { 1 };
        let role = match (meaning, length) {
            (Meaning::Constant(values), None) => SymbolKind::Value(self.convert(
                Value::new(Type::Real, Operand::Constant(values[0])),
                ty,
                self.text.whole(),
            )?),
            _ if ty != Type::Real => {
                return Err(place.error(
                    format!("{name} is real, but the model declares it {}", ty.name()),
                    "remove the declaration",
                ));
            }
            _ => {
                let start = self.allocate(length.unwrap_or(1).pow(rank))?;
                if let Meaning::Constant(values) | Meaning::Preset { values, .. } = meaning {
                    self.code().words[start as usize..][..values.len()].copy_from_slice(values);
                }
                SymbolKind::At(Address::new(Base::Static(start)))
            }
        };
        let is_given = !matches!(meaning, Meaning::Result | Meaning::Preset { .. });
        let symbol = Symbol {
            ty: Some(ty),
            role,
            shape: length.map_or(Vec::new(), |length| vector(length).repeat(rank as usize)),
            is_given,
            ..Symbol::default()
        };
        self.scope.symbols.insert(name.clone(), symbol.clone());
        self.model.symbols.extend(is_given.then(|| (name.clone(), symbol)));
        Ok(())
    }

    fn expand_body(&mut self, unit: &Unit) {
        self.lay_out();
        self.place_areas();
        self.find_labels(unit);
        self.each_line(&unit.lines[..1], |compiler, _| compiler.entry(&unit.heading));
        self.body(unit);
        self.program.code.set_label(self.scope.exit);
    }

    /// A model keeps nothing from one row to the next, so a name must be assigned before it is read.
    fn check_order(&mut self) {
        for (name, symbol) in
            self.scope.symbols.iter().filter(|(_, symbol)| symbol.set_at.is_some() && !symbol.is_array())
        {
            let cause = format!("{name} is used before the model assigns it");
            match &symbol.read_early {
                Some((site, false)) => self.log.push(
                    site.place()
                        .error(cause, "reorder the statements; if it is a column, assign to another name"),
                ),
                Some((site, true)) => self
                    .log
                    .push(site.place().warning(cause + ", so it starts at zero", "give it a value first")),
                None => {}
            }
        }
    }

    /// In mathematics K and k are two names, and here they are one.
    pub fn check_spelling(&mut self, name: &Name) {
        let typed = self.text.as_typed(name.span);
        if self.language != Language::Model || !typed.eq_ignore_ascii_case(&name.text) {
            return;
        }
        let (first, has_warned) =
            self.scope.symbol(&name.text).spelling.get_or_insert((typed.clone(), false));
        if *first != typed && !std::mem::replace(has_warned, true) {
            let cause = format!("{first} and {typed} differ only in letter case, so they are one name");
            self.warn(name.span, cause, "if they are two things, rename one; if not, spell them alike");
        }
    }

    /// A name that nothing declares is real, whatever it is given.
    pub fn check_imaginary_part(&mut self, value: Value, ty: Type, span: Span) {
        if self.language == Language::Model && value.ty == Type::Complex && ty.widened() != Type::Complex {
            let cause = "this complex value is given to something real, so its imaginary part is lost";
            self.warn(
                span,
                cause,
                "declare the name first, as in COMPLEX Z; or take the value's REAL, AIMAG or ABS",
            );
        }
    }

    fn variables(&mut self) -> Vec<Variable> {
        let mut variables = Vec::new();
        for (name, symbol) in self.scope.symbols.clone() {
            let SymbolKind::At(Address { base: Base::Static(start), .. }) = symbol.role else { continue };
            let is_real = self.scope.data_type(&name).is_none_or(|ty| ty == Type::Real);
            let length = symbol.is_array().then(|| self.size(&name));
            let set_at = symbol.set_at.map(|site| site.place());
            let read_at = symbol.read_early.map(|(site, _)| site.place());
            variables.push(Variable { name, start, length, is_real, set_at, read_at });
        }
        variables
    }

    pub fn is_of_state(&self, name: &Name, arguments: &[Expr]) -> bool {
        let [state] = arguments else { return false };
        let is_initialised =
            || state.name().is_some_and(|state| self.model.initialised.contains(&state.text));
        self.model.has_rates
            && self.expanding.is_empty()
            && (name.text == "D" || name.text == "INIT" && is_initialised())
            && !self.scope.is_array(&name.text)
    }

    /// A state's derivative or initial value, which is a variable of its shape named `D(state)` or `INIT(state)`.
    pub fn of_state(&mut self, keyword: &Name, state: &Expr, usage: Use) -> Result<Reference> {
        let (Form::Name(name) | Form::Apply(name, _)) = &state.form else {
            return self.error(state.span, "D takes the name of a state", "write D(Y) = ...");
        };
        let Some(shape) = self
            .scope
            .symbols
            .get(&name.text)
            .filter(|symbol| symbol.is_given)
            .map(|symbol| symbol.shape.clone())
        else {
            let remedy = self.scope.suggest(&name.text).unwrap_or(
                "give it in $START to fit it, in $CONST to hold it, or by INIT to calculate it".into(),
            );
            return self.error(name.span, format!("the state {} has no initial value", name.text), remedy);
        };
        self.variable(name, Use::Read)?;
        let rate = Name { text: format!("{}({})", keyword.text, name.text), span: name.span };
        let symbol = self.scope.symbol(&rate.text);
        symbol.ty = Some(Type::Real);
        symbol.shape = shape;
        let form = match &state.form {
            Form::Apply(_, subscripts) if self.scope.is_array(&name.text) => {
                Form::Apply(rate, subscripts.clone())
            }
            Form::Apply(..) => {
                return self.error(
                    state.span,
                    format!("{} is not an array", name.text),
                    "give it a list of initial values",
                );
            }
            _ => Form::Name(rate),
        };
        self.reference(&Expr { form, span: state.span }, usage)
    }

    pub fn implicit_equation(&mut self, left: &Expr, right: Value) -> Result<()> {
        if !self.expanding.is_empty() || self.scope.blocks.iter().any(|block| block.is_loop()) {
            return self.error(
                left.span,
                "an implicit equation cannot be in a loop or a function",
                "move it out",
            );
        }
        if !self.scope.blocks.is_empty()
            || !self.text.squeezed.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            return self.error(
                left.span,
                "an implicit equation cannot be under an IF",
                "assign its right side to a name in each branch, then write 0 = NAME",
            );
        }
        let right = self.convert(right, Type::Real, left.span)?;
        let left_value = self.typed(left, Type::Real)?;
        let residual = combine(self.code(), Operator::Subtract, right, left_value);
        let slot = self.code().storage(1);
        self.code().copy(slot, residual.re);
        self.model.equations.push((slot, self.site(self.text.whole())));
        Ok(())
    }

    /// Expands a FUNCTION or a SUBROUTINE of the model, and gives the function's value.
    pub fn inline(&mut self, name: &Name, arguments: &[Expr]) -> Result<Option<Value>> {
        let is_callable = |unit: &&Unit| unit.heading.name.text == name.text && unit.kind != UnitKind::Main;
        let Some(unit) = self.units.iter().find(is_callable) else {
            return if name.text == "INTERP" {
                self.interpolate(name, arguments).map(Some)
            } else {
                self.undefined(name)
            };
        };
        self.check_count(name, unit.heading.dummies.len(), arguments.len())?;
        let mut actuals = Vec::new();
        for argument in arguments {
            let named = if let Form::Name(name) | Form::Apply(name, _) = &argument.form {
                self.scope.symbols.get(&name.text)
            } else {
                None
            };
            let is_given = named.is_some_and(|symbol| symbol.is_given);
            let mut actual = self
                .argument(argument, if unit.kind == UnitKind::Subroutine { Use::Pass } else { Use::Read })?;
            actual.address.index = self.code().snapshot(actual.address.index);
            actuals.push((actual, is_given));
        }
        let caller = std::mem::take(&mut self.scope);
        let result = self.expansion(name, |compiler| compiler.callee(unit, actuals, name));
        self.scope = caller;
        result
    }

    fn callee(&mut self, unit: &Unit, actuals: Vec<(Reference, bool)>, call: &Name) -> Result<Option<Value>> {
        let caller = self.text.clone();
        self.declare_unit(unit);
        self.text = caller;
        for (dummy, (mut actual, is_given)) in unit.heading.dummies.iter().flatten().zip(actuals) {
            let symbol = self.scope.symbol(&dummy.text);
            let ty =
                *symbol.ty.get_or_insert(if actual.ty == Type::Integer { Type::Real } else { actual.ty });
            if ty != actual.ty {
                if symbol.is_array() {
                    return self.error(
                        call.span,
                        format!(
                            "the array {} of {} is {}, but its argument is not",
                            dummy.text,
                            call.text,
                            ty.name()
                        ),
                        "give both one type",
                    );
                }
                let value = self.load(actual);
                let value = self.convert(value, ty, call.span)?;
                actual = self.spill(value);
            }
            let symbol = self.scope.symbol(&dummy.text);
            symbol.role = SymbolKind::At(actual.address);
            symbol.is_given = is_given;
        }
        let assigned = assignments(unit);
        for (name, symbol) in self.model.symbols.iter().filter(|(name, _)| !assigned.contains(name)) {
            self.scope.symbols.entry(name.clone()).or_insert_with(|| symbol.clone());
        }
        self.expand_body(unit);
        let result = self.result().map(|value| Value {
            re: self.code().snapshot(value.re),
            im: self.code().snapshot(value.im),
            ..Value::new(value.ty, value.re)
        });
        self.check_order();
        for (name, site) in self.scope.never_set().into_iter().filter(|(name, _)| name != PI) {
            let remedy = self.scope.suggest(&name).unwrap_or("assign it, or pass it as an argument".into());
            self.log.push(site.place().error(format!("{name} has no value in {}", call.text), remedy));
        }
        Ok(result)
    }
}
