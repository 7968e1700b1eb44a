//! What each name of a unit means, from its declarations.

use crate::diagnostic::Result;
use crate::fortran::Language;
use crate::fortran::ir::{Site, Slot};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::value::{Address, Base};
use crate::fortran::lower::scope::{Scope, SymbolKind};
use crate::fortran::pointer::MOST_LENGTH;
use crate::fortran::syntax::{
    Declarator, Expr, Form, Heading, Line, Name, Rule, Statement, Type, Unit, UnitKind,
};

const MOST_DIMENSIONS: usize = 7;

impl Compiler<'_> {
    pub fn type_of(&self, name: &Name) -> Result<Type> {
        let undeclared = || {
            self.error(
                name.span,
                format!("{} has no type", name.text),
                "declare it: the unit has IMPLICIT NONE",
            )
        };
        self.scope.data_type(&name.text).map_or_else(undeclared, Ok)
    }

    /// The type that a declaration stands for here.
    fn meaning(&mut self, ty: Type, length: &Option<Expr>) -> Result<Type> {
        let is_model = self.language == Language::Model;
        Ok(match (ty, length) {
            (Type::Character(_), _) if is_model => {
                return self.error(
                    self.text.whole(),
                    "a $MODEL only calculates, and cannot have CHARACTER",
                    "remove it",
                );
            }
            (Type::Character(_), Some(Expr { form: Form::Star, .. })) => Type::Character(0),
            (Type::Character(_), Some(length)) => match usize::try_from(self.whole_constant(length)?) {
                Ok(length @ 1..MOST_LENGTH) => Type::Character(length),
                _ => {
                    return self.error(
                        length.span,
                        format!("a length must be from 1 to {}", MOST_LENGTH - 1),
                        "correct it",
                    );
                }
            },
            (Type::Real8 | Type::Double, _) if is_model => Type::Real,
            (Type::Real8, _) => self.real8,
            (Type::DoubleComplex, _) if is_model || self.real8 == Type::Real => Type::Complex,
            _ if ty.is_narrow() && !self.word().has_bytes() => ty.widened(),
            _ => ty,
        })
    }

    /// Starts a fresh scope with the unit's declarations.
    pub fn declare_unit(&mut self, unit: &Unit) {
        let is_integer = |letter: usize| self.language == Language::Job && (8..14).contains(&letter);
        let implicit =
            std::array::from_fn(|letter| Some(if is_integer(letter) { Type::Integer } else { Type::Real }));
        self.scope = Scope {
            implicit,
            heading: Some(unit.heading.clone()),
            overlay: unit.overlay,
            ..Scope::default()
        };
        for (heading, line) in unit.headings() {
            for dummy in heading.dummies.iter().flatten() {
                let symbol = self.scope.symbol(&dummy.text);
                symbol.is_dummy = true;
                symbol.set_at = Some(Site { text: line.text.clone(), span: dummy.span });
            }
        }
        if let UnitKind::Function(ty) = unit.kind {
            self.text = unit.lines[0].text.clone();
            let ty = ty.map(|ty| self.meaning(ty, &unit.heading.length)).transpose();
            self.scope.symbol(&unit.heading.name.text).ty = self.log.keep(ty).flatten();
        }
        self.each_line(&unit.lines, Self::declare);
        if matches!(unit.kind, UnitKind::Function(_)) {
            self.declare_result(unit);
        }
    }

    /// The values of a function's entries share their storage. A CHARACTER function's is the caller's.
    fn declare_result(&mut self, unit: &Unit) {
        let unit_name = &unit.heading.name;
        let bytes = |heading: &Heading| self.scope.data_type(&heading.name.text).map_or(0, Type::bytes);
        let widest = unit
            .headings()
            .map(|(heading, _)| heading)
            .min_by_key(|heading| std::cmp::Reverse(bytes(heading)));
        self.scope.result = widest.map(|heading| heading.name.text.clone());
        if self.scope.data_type(&unit_name.text).is_some_and(Type::is_character) {
            let role = SymbolKind::At(Address::new(Base::Pointer(self.dummy_pointer(&unit_name.text))));
            unit.headings()
                .for_each(|(heading, _)| self.scope.symbol(&heading.name.text).role = role.clone());
            return;
        }
        for (entry, line) in unit.headings().skip(1) {
            self.scope
                .equivalences
                .push((line.text.clone(), vec![Expr::named(&entry.name), Expr::named(unit_name)]));
        }
    }

    /// The word that holds a dummy's address.
    pub fn dummy_pointer(&mut self, name: &str) -> Slot {
        if let SymbolKind::At(Address { base: Base::Pointer(pointer), .. }) = self.scope.symbol(name).role {
            return pointer;
        }
        let pointer = self.code().temporary();
        self.scope.symbol(name).role = SymbolKind::At(Address::new(Base::Pointer(pointer)));
        pointer
    }

    fn declare(&mut self, line: &Line) -> Result<()> {
        match &line.statement {
            Statement::Declare(declarators) => {
                declarators.iter().try_for_each(|declarator| self.declarator(declarator))?
            }
            Statement::Common(blocks) => {
                for (block, declarators) in blocks {
                    declarators.iter().try_for_each(|declarator| self.declarator(declarator))?;
                    let members =
                        declarators.iter().map(|d| (d.name.clone(), self.site(d.name.span))).collect();
                    self.scope.commons.push((block.clone(), members));
                }
            }
            Statement::Equivalence(groups) => {
                self.scope.equivalences.extend(groups.iter().map(|group| (line.text.clone(), group.clone())))
            }
            Statement::External(names) => {
                for name in names {
                    let symbol = self.scope.symbol(&name.text);
                    symbol.is_procedure = true;
                    if !symbol.is_dummy {
                        symbol.role = SymbolKind::External;
                    }
                }
            }
            Statement::Implicit(rules) => {
                for Rule { ty, length, letters } in rules {
                    let ty = ty.map(|ty| self.meaning(ty, length)).transpose()?;
                    letters
                        .iter()
                        .cloned()
                        .flatten()
                        .filter(char::is_ascii_uppercase)
                        .for_each(|letter| self.scope.implicit[letter as usize - 65] = ty);
                }
            }
            Statement::Parameter(definitions) => {
                definitions.iter().try_for_each(|(name, expr)| self.parameter(name, expr))?
            }
            Statement::SystemModule => self.scope.has_system_module = true,
            Statement::Namelist(groups) => {
                for (group, members) in groups {
                    let role = &mut self.scope.symbol(&group.text).role;
                    let mut all = if let SymbolKind::Namelist(earlier) = role {
                        std::mem::take(earlier)
                    } else {
                        Vec::new()
                    };
                    all.extend(members.iter().map(|member| (member.clone(), line.text.clone())));
                    *role = SymbolKind::Namelist(all);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn parameter(&mut self, name: &Name, expr: &Expr) -> Result<()> {
        let value = self.constant(expr)?;
        let is_bare =
            !self.text.squeezed.starts_with("PARAMETER(") && self.scope.symbol(&name.text).ty.is_none();
        let value = if is_bare
            && (self.dialect().types_parameters_by_value()
                || self.literal(value).is_some()
                || self.scope.data_type(&name.text).is_none())
        {
            self.scope.symbol(&name.text).ty = Some(value.ty);
            value
        } else {
            match self.type_of(name)? {
                Type::Character(length) => self.character_parameter(value, length, expr.span)?,
                ty => self.convert(value, ty, expr.span)?,
            }
        };
        self.scope.symbol(&name.text).role = SymbolKind::Value(value);
        Ok(())
    }

    fn declarator(&mut self, Declarator { name, ty, length, bounds, .. }: &Declarator) -> Result<()> {
        let ty = ty.map(|ty| self.meaning(ty, length)).transpose()?;
        let site = self.site(name.span);
        let is_lenient = self.dialect().is_lenient();
        let symbol = self.scope.symbol(&name.text);
        let twice =
            if ty.is_some() && symbol.ty.is_some() && ty != symbol.ty { "a type" } else { "dimensions" };
        if twice != "a type" && is_lenient && !bounds.is_empty() && symbol.is_array() {
            symbol.ty = ty.or(symbol.ty);
            self.warn(
                name.span,
                format!("{} has dimensions already, and keeps them", name.text),
                "declare it once",
            );
            return Ok(());
        }
        if twice == "a type" || (!bounds.is_empty() && symbol.is_array()) {
            return self.error(name.span, format!("{} has {twice} already", name.text), "declare it once");
        }
        symbol.ty = ty.or(symbol.ty);
        if !bounds.is_empty() {
            symbol.bounds = bounds.clone();
            symbol.declared_at = Some(site);
        }
        if bounds.len() > MOST_DIMENSIONS {
            return self.error(
                name.span,
                format!("{} passes the limit of {MOST_DIMENSIONS} dimensions", name.text),
                "use fewer",
            );
        }
        Ok(())
    }
}
