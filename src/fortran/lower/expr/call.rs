//! Calls. Arguments go by address; an expression gets storage of its own.

use super::extension::Extension;
use super::intrinsic;
use super::value::{Address, Base, Reference, Use, Value};
use crate::diagnostic::{Diagnostic, Result, Severity};
use crate::fortran::Language;
use crate::fortran::dialect::system::System;
use crate::fortran::ir::program::{Action, RESULT, Routine};
use crate::fortran::ir::{Op, Operand, Slot};
use crate::fortran::lower::Compiler;
use crate::fortran::source::prescanner::Fill;
use crate::fortran::syntax::{Expr, Form, Name, Type};

/// A routine's number as an argument holds it. No address is negative.
fn routine_word(number: usize) -> Operand {
    Operand::whole(!(number as i64))
}

/// An argument as the routine gets it: the word that holds its address, and its type if that can mismatch.
type Passed = (Slot, Option<Type>);

impl Compiler<'_> {
    /// Whether the name is a dummy, or a routine of the deck or of deckfit's library.
    fn is_present(&self, name: &Name) -> bool {
        self.scope.is_dummy(&name.text)
            || self.interfaces.contains_key(&name.text)
            || self.library.iter().any(|routine| routine.0 == name.text)
    }

    /// The word that names a routine.
    fn routine(&mut self, name: &Name) -> Result<Slot> {
        if self.scope.is_dummy(&name.text) {
            return Ok(self.dummy_pointer(&name.text));
        }
        let number = match self.interface(&name.text) {
            Some(interface) => interface.routine,
            None if self.is_present(name) => self.library_routine(name),
            None => self.wrap(name)?,
        };
        Ok(self.code().slot(routine_word(number)))
    }

    fn library_routine(&mut self, name: &Name) -> usize {
        let routines = &mut self.program.routines;
        routines
            .iter()
            .position(|routine| routine.name == name.text && routine.entry.is_none())
            .unwrap_or_else(|| {
                routines.push(Routine { name: name.text.clone(), entry: None, parameters: Vec::new() });
                routines.len() - 1
            })
    }

    /// A routine that stands for an intrinsic that is passed as an argument, or for one that is absent.
    fn wrap(&mut self, name: &Name) -> Result<usize> {
        let standard = intrinsic::find(&name.text);
        let extension = Extension::find(&name.text);
        let ty = match name.text.as_str() {
            "IABS" | "ISIGN" | "IDIM" | "MOD" | "FLOAT" => Type::Integer,
            "CSQRT" | "CEXP" | "CLOG" | "CSIN" | "CCOS" | "CABS" | "AIMAG" | "CONJG" => Type::Complex,
            "LEN" | "INDEX" => Type::Character(0),
            _ => Type::Real,
        };
        let label = self.code().new_label();
        let past = self.code().new_label();
        self.code().jump(past);
        self.code().set_label(label);
        let arity = standard.map(|found| found.0.arity()).or(extension.map(Extension::arity));
        let parameters: Vec<Slot> = (0..arity.unwrap_or(0)).map(|_| self.code().temporary()).collect();
        let arguments: Vec<Value> = parameters
            .iter()
            .map(|&pointer| self.load(Reference { address: Address::new(Base::Pointer(pointer)), ty }))
            .collect();
        let value = match (standard, extension) {
            (Some(found), _) => Some(self.intrinsic(name, found, &arguments)?),
            (None, Some(found)) => Some(self.extension(name, found, &arguments)?),
            (None, None) => None,
        };
        match value {
            Some(value) => self.give_result(value),
            None => self.call_absent(name),
        }
        self.code().set_label(past);
        let number = self.program.routines.len();
        self.program.routines.push(Routine {
            name: format!("the {} {}", if value.is_some() { "intrinsic" } else { "absent" }, name.text),
            entry: Some((label, self.units.len() + number)),
            parameters,
        });
        Ok(number)
    }

    /// An argument that is not a procedure.
    pub fn argument(&mut self, expr: &Expr, usage: Use) -> Result<Reference> {
        Ok(self.argument_as(expr, usage, None)?.0)
    }

    /// With whether it has a type of its own. One that has not is stored as the type that is `wanted`.
    fn argument_as(&mut self, expr: &Expr, usage: Use, wanted: Option<Type>) -> Result<(Reference, bool)> {
        match &expr.form {
            Form::Name(name) if self.is_of_system_module(name) => {}
            Form::Name(name) if self.is_storage(expr) => return Ok((self.variable(name, usage)?, true)),
            _ if self.is_storage(expr) => return Ok((self.reference(expr, usage)?, true)),
            _ => {}
        }
        let value = self.value(expr)?;
        if let Some(literal) = self.literal(value).cloned() {
            let is_character = literal.fill == Fill::Quoted && self.dialect().habits.has_character;
            let reference =
                match wanted.unwrap_or(if is_character { Type::Character(0) } else { Type::Integer }) {
                    Type::Character(_) => {
                        self.character_constant(&literal.text).map(|text| self.spill(text))?
                    }
                    ty => self.hollerith_argument(&literal, ty)?,
                };
            return Ok((reference, false));
        }
        match wanted.filter(|ty| {
            !ty.is_character() && (value.is_typeless() || (*ty != value.ty && ty.widened() == value.ty))
        }) {
            Some(ty) => {
                let spare = self.spare(ty)?;
                let value = self.convert(value, ty, expr.span)?;
                self.store(spare, value);
                Ok((spare, false))
            }
            None => Ok((self.spill(value), true)),
        }
    }

    fn pass(&mut self, argument: &Expr, wanted: Option<Type>) -> Result<Passed> {
        let is_procedure =
            |name: &Name| self.scope.symbols.get(&name.text).is_some_and(|symbol| symbol.is_procedure);
        match &argument.form {
            Form::Name(name) if is_procedure(name) => Ok((self.routine(name)?, None)),
            Form::Star => Ok((self.code().slot(Operand::ZERO), None)),
            Form::Apply(name, inner)
                if inner.len() == 1 && ["%REF", "%DESCR"].contains(&name.text.as_str()) =>
            {
                Ok((self.pass(&inner[0], wanted)?.0, None))
            }
            // A FORTRAN routine takes the value for an address.
            Form::Apply(name, inner) if inner.len() == 1 && name.text == "%VAL" => {
                let byte = self.value(&inner[0])?.re;
                let pointer = self.code().binary(Op::Displace, Operand::ZERO, byte);
                Ok((self.code().slot(pointer), None))
            }
            _ => {
                let (reference, is_typed) = self.argument_as(argument, Use::Pass, wanted)?;
                Ok((self.address_word(reference), is_typed.then_some(reference.ty)))
            }
        }
    }

    /// `result` is the place for a CHARACTER function's value.
    fn call(&mut self, name: &Name, arguments: &[Expr], result: Option<Reference>) -> Result<()> {
        let is_dummy = self.scope.is_dummy(&name.text);
        let wanted = self
            .interface(&name.text)
            .filter(|_| !is_dummy)
            .map_or(Vec::new(), |interface| interface.arguments.clone());
        let mut addresses = Vec::new();
        let mut types = Vec::new();
        for argument in arguments.iter().filter(|argument| !matches!(argument.form, Form::Label(_))) {
            let (address, ty) = self.pass(argument, wanted.get(types.len()).copied().flatten())?;
            addresses.push(address);
            types.push((argument, ty));
        }
        if !self.is_present(name) {
            self.call_absent(name);
            return Ok(());
        }
        if !is_dummy {
            self.check_arguments(name, &types)?;
        }
        let routine = self.routine(name)?;
        if let Some(result) = result {
            let pointer = self.pointer(result);
            self.code().copy(RESULT, pointer);
        }
        self.mark(name.span);
        self.act(Action::Call(routine, addresses));
        Ok(())
    }

    /// The period's compilers checked nothing across routines, so for the deck's own a mismatch only warns.
    fn check_arguments(&mut self, name: &Name, given: &[(&Expr, Option<Type>)]) -> Result<()> {
        let declared = self.interface(&name.text).map(|interface| interface.arguments.clone());
        let letter = |letter| {
            [('I', Type::Integer), ('R', Type::Real)]
                .into_iter()
                .find(|pair| pair.0 == letter)
                .map(|pair| pair.1)
        };
        let library = self
            .library
            .iter()
            .find(|routine| routine.0 == name.text)
            .map(|routine| routine.1.chars().map(letter).collect());
        let severity = if declared.is_some() { Severity::Warning } else { Severity::Error };
        let Some(wanted): Option<Vec<Option<Type>>> = declared.or(library) else { return Ok(()) };
        let mut faults: Vec<Diagnostic> =
            self.check_count(name, wanted.len(), given.len()).err().into_iter().collect();
        if let Some(fault) = faults.first_mut().filter(|_| severity == Severity::Error) {
            fault.remedy += "; that is the library's routine, so if the deck means another, add its source";
        }
        for (&(argument, ty), &wanted) in given.iter().zip(&wanted).filter(|_| wanted.len() == given.len()) {
            let is_array = matches!(&argument.form, Form::Name(name) | Form::Apply(name, _) if self.scope.is_array(&name.text));
            let place = self.text.place(argument.span);
            match (ty, wanted) {
                (Some(Type::Real | Type::Double), Some(Type::Real | Type::Double)) if !is_array => {}
                (Some(Type::Character(_)), Some(Type::Character(_))) => {}
                (Some(ty), Some(wanted)) if ty != wanted => {
                    let cause = format!(
                        "this argument is {}, but {} takes it as {}",
                        ty.name(),
                        name.text,
                        wanted.name()
                    );
                    faults
                        .push(place.error(cause, "nothing is converted in a call: give both the same type"));
                }
                (Some(_), None) if severity == Severity::Error => faults.push(
                    place.error("this argument must be a subroutine", "name it in an EXTERNAL statement"),
                ),
                _ => {}
            }
        }
        faults.into_iter().for_each(|fault| self.log.push(Diagnostic { severity, ..fault }));
        Ok(())
    }

    /// The system's routine, unless the deck has its own.
    fn system_routine(&self, name: &Name, arguments: &[Expr]) -> Option<System> {
        let is_at_home = |routine: &System| routine.owner().is_none_or(|owner| self.dialect().is(owner));
        System::find(&name.text, arguments.len())
            .filter(|routine| is_at_home(routine) && !self.is_present(name))
    }

    fn call_system(
        &mut self,
        name: &Name,
        routine: System,
        arguments: &[Expr],
        result: Option<Reference>,
    ) -> Result<()> {
        if matches!(routine, System::Plotter | System::Steering) {
            let what = if routine == System::Plotter { "plotter" } else { "system" };
            if self.absent.insert(name.text.clone()) {
                let cause = format!("{} is taken for the {what}'s routine, and does nothing", name.text);
                self.warn(name.span, cause, "if the program has its own, name that file after the deck");
            }
            let mut passed = arguments.iter().filter(|argument| !matches!(argument.form, Form::Label(_)));
            return passed.try_for_each(|argument| self.pass(argument, None).map(drop));
        }
        let runs = arguments
            .iter()
            .map(|argument| self.whole_argument(argument, Use::Pass))
            .collect::<Result<_>>()?;
        let result = result.map(|result| self.run(result, Operand::whole(1)));
        self.mark(name.span);
        self.act(Action::System(routine, runs, result));
        Ok(())
    }

    pub fn call_subroutine(&mut self, name: &Name, arguments: &[Expr]) -> Result<()> {
        if self.language == Language::Model {
            return self.inline(name, arguments).map(drop);
        }
        if name.text == "EXIT" && !self.is_present(name) {
            self.act(Action::Stop);
            return Ok(());
        }
        if let Some(routine) = self.system_routine(name, arguments).filter(|routine| routine.is_subroutine())
        {
            return self.call_system(name, routine, arguments, None);
        }
        let symbol = self.scope.symbol(&name.text);
        symbol.is_procedure |= symbol.is_dummy || symbol.is_unplaced();
        self.call(name, arguments, None)?;
        let labels: Vec<_> = arguments
            .iter()
            .filter_map(|argument| if let Form::Label(label) = argument.form { Some(label) } else { None })
            .collect();
        self.switch(Operand::Slot(RESULT), &labels)
    }

    fn values(&mut self, arguments: &[Expr]) -> Result<Vec<Value>> {
        arguments.iter().map(|argument| self.value(argument)).collect()
    }

    pub fn function(&mut self, name: &Name, arguments: &[Expr]) -> Result<Value> {
        let is_own = self.scope.is_dummy(&name.text)
            || self.interfaces.contains_key(&name.text)
            || (self.language == Language::Model
                && self.units.iter().any(|unit| unit.heading.name.text == name.text));
        if let Some(found) = intrinsic::find(&name.text).filter(|_| !is_own) {
            let values = self.values(arguments)?;
            return self.intrinsic(name, found, &values);
        }
        if self.language == Language::Model {
            if let Some(found) = crate::fortran::lower::model::special::find(&name.text).filter(|_| !is_own) {
                let values = self.values(arguments)?;
                return self.special(name, found, values);
            }
            match name.text.as_str() {
                "DELAY" if self.model.has_rates && !is_own => return self.delay(name, arguments),
                "GIVEN" if self.model.has_rates && !is_own => return self.given(name, arguments),
                _ => {}
            }
            let value = self.inline(name, arguments)?;
            return value.map_or_else(
                || self.error(name.span, format!("{} is a SUBROUTINE", name.text), "use CALL"),
                Ok,
            );
        }
        match Extension::find(&name.text).filter(|found| !is_own && found.takes(arguments.len())) {
            Some(Extension::Location) => return self.location(&arguments[0]),
            Some(found) => {
                return self.values(arguments).and_then(|values| self.extension(name, found, &values));
            }
            None => {}
        }
        if let Some(routine) = self.system_routine(name, arguments).filter(|routine| routine.is_function()) {
            let result = self.spare(self.scope.data_type(&name.text).unwrap_or(Type::Real))?;
            self.call_system(name, routine, arguments, Some(result))?;
            return Ok(self.load(result));
        }
        self.external_function(name, arguments)
    }

    fn check_result(&mut self, name: &Name, ty: Type) -> Result<()> {
        let is_real = |ty: Type| matches!(ty, Type::Real | Type::Double);
        match self
            .interface(&name.text)
            .filter(|_| !self.scope.is_dummy(&name.text))
            .map(|interface| interface.result)
        {
            Some(None) => return self.error(name.span, format!("{} is a SUBROUTINE", name.text), "use CALL"),
            Some(Some(returned)) if returned.is_character() && ty.is_character() => {}
            Some(Some(returned))
                if returned.widened() != ty.widened() && !(is_real(returned) && is_real(ty)) =>
            {
                let cause = format!(
                    "{} is {} here, but the function itself is {}",
                    name.text,
                    ty.name(),
                    returned.name()
                );
                self.warn(name.span, cause, "nothing is converted: declare its type in this unit too");
            }
            _ => {}
        }
        Ok(())
    }

    fn external_function(&mut self, name: &Name, arguments: &[Expr]) -> Result<Value> {
        let ty = self.type_of(name)?;
        let is_declared = self
            .scope
            .symbols
            .get(&name.text)
            .is_some_and(|symbol| symbol.ty.is_some() || symbol.is_procedure);
        // In a deck of today, an unknown name is likelier a slip than a routine that is never called.
        if !self.is_present(name) && !is_declared && !self.dialect().is_lenient() {
            return self.undefined(name);
        }
        self.check_result(name, ty)?;
        let symbol = self.scope.symbol(&name.text);
        symbol.is_procedure |= symbol.is_dummy || symbol.is_unplaced();
        if ty.is_character() {
            let result = self.spare(ty)?;
            self.call(name, arguments, Some(result))?;
            return Ok(self.load(result));
        }
        self.call(name, arguments, None)?;
        let ty = ty.widened();
        let copy = self.code().storage(ty.words());
        (0..ty.words() as Slot).for_each(|word| self.code().copy(copy + word, Operand::Slot(RESULT + word)));
        Ok(self.load(Reference { address: Address::new(Base::Static(copy)), ty }))
    }
}
