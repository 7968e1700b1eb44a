//! The addresses of variables and array elements, and loads and stores through them.

use super::value::{Address, Base, Provenance, Reference, Use, Value};
use crate::diagnostic::{Result, count};
use crate::fortran::Language;
use crate::fortran::element::Element;
use crate::fortran::ir::program::Builtin;
use crate::fortran::ir::{Op, Operand, Slot, integer};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::model::binding::PI;
use crate::fortran::lower::scope::SymbolKind;
use crate::fortran::pointer::{PER_WORD, Pointer};
use crate::fortran::syntax::{Expr, Form, Name, Type};

impl Compiler<'_> {
    /// A variable, or the first element of an array. It is given storage on first use.
    pub fn variable(&mut self, name: &Name, usage: Use) -> Result<Reference> {
        let ty = self.type_of(name)?;
        self.check_spelling(name);
        let site = self.site(name.span);
        if matches!(self.scope.symbol(&name.text).role, SymbolKind::Unplaced) {
            if ty == Type::Character(0) {
                return self.error(
                    name.span,
                    format!("{} is not an argument, so it needs a length", name.text),
                    "give it one",
                );
            }
            let bytes = self.bytes(&name.text);
            let start = if ty.is_character() {
                self.allocate_bytes(bytes)
            } else {
                self.allocate(bytes.div_ceil(PER_WORD))
            };
            let start = start.map_err(|error| {
                error.at(&self.scope.symbols[&name.text].declared_at.as_ref().unwrap_or(&site).place())
            })?;
            self.scope.symbol(&name.text).role = SymbolKind::At(Address::new(Base::Static(start)));
            if self.language == Language::Model && name.text == PI && ty == Type::Real {
                self.code().words[start as usize] = std::f64::consts::PI;
            }
        }
        let in_loop = !self.scope.labels.is_empty() || self.scope.blocks.iter().any(|block| block.is_loop());
        let symbol = self.scope.symbol(&name.text);
        let SymbolKind::At(address) = symbol.role else { return self.not_assignable(name) };
        match usage {
            Use::Write if symbol.is_given => return self.not_assignable(name),
            _ if symbol.is_given || symbol.set_at.is_some() => {}
            Use::Read => symbol.read_early = symbol.read_early.take().or(Some((site, in_loop))),
            _ => symbol.set_at = Some(site),
        }
        Ok(Reference { address, ty })
    }

    fn not_assignable<T>(&self, name: &Name) -> Result<T> {
        let text = &name.text;
        if self.scope.symbols.contains_key(&format!("D({text})")) {
            let cause = format!("{text} is a state, so the model cannot assign it");
            return self.error(
                name.span,
                cause,
                format!("use another name, or WHEN (...) {text} = ... for a jump"),
            );
        }
        if self.scope.symbols.get(text).is_some_and(|symbol| symbol.is_given) {
            return self.error(
                name.span,
                format!("{text} has its value from the deck's groups, so the model cannot assign it"),
                "use another name here",
            );
        }
        self.error(
            name.span,
            format!("{text} is a constant, a function or a NAMELIST group, and not a variable"),
            "use another name",
        )
    }

    pub fn subscript(&mut self, expr: &Expr) -> Result<Operand> {
        let value = self.value(expr)?;
        Ok(self.convert(value, Type::Integer, expr.span)?.re)
    }

    /// The distance between an array's elements.
    fn stride(&mut self, name: &Name) -> Result<Operand> {
        Ok(match (self.type_of(name)?, self.scope.symbol(&name.text).role.clone()) {
            (Type::Character(0), SymbolKind::At(address)) => {
                self.code().unary(Op::Length, address.base.pointer())
            }
            (ty, _) => Operand::whole(if ty.is_in_bytes() { ty.bytes() } else { ty.words() } as i64),
        })
    }

    /// The index of an element. Subscripts that are left out are the lowest.
    pub fn element_index(&mut self, name: &Name, subscripts: &[Expr]) -> Result<Operand> {
        let shape = self.scope.symbol(&name.text).shape.clone();
        if shape.is_empty() && self.scope.is_array(&name.text) {
            return self.error(
                name.span,
                format!("the size of {} is not known here", name.text),
                "make it an argument of an entry above",
            );
        }
        if subscripts.is_empty() || subscripts.len() > shape.len().max(1) {
            let cause =
                format!("{} has {}, not {}", name.text, count(shape.len(), "subscript"), subscripts.len());
            return self.error(name.span, cause, "check its DIMENSION");
        }
        let mut stride = self.stride(name)?;
        let [mut varying, mut fixed] = [Operand::ZERO; 2];
        for (position, subscript) in subscripts.iter().enumerate() {
            let lower = shape.get(position).map_or(Operand::whole(1), |dimension| dimension.lower);
            let at = self.subscript(subscript)?;
            let code = self.code();
            if position > 0 {
                stride = code.binary(Op::IMultiply, stride, shape[position - 1].extent);
            }
            let from_lower = at.constant().is_some() || stride.constant().is_none();
            let steps = if from_lower { code.binary(Op::ISubtract, at, lower) } else { at };
            let term = code.binary(Op::IMultiply, steps, stride);
            let sum = if term.constant().is_some() { &mut fixed } else { &mut varying };
            *sum = code.binary(Op::IAdd, *sum, term);
            if !from_lower {
                let origin = code.binary(Op::IMultiply, lower, stride);
                fixed = code.binary(Op::ISubtract, fixed, origin);
            }
        }
        Ok(self.code().binary(Op::IAdd, varying, fixed))
    }

    /// A scalar variable or an array element.
    pub fn reference(&mut self, expr: &Expr, usage: Use) -> Result<Reference> {
        match &expr.form {
            Form::Name(name) if self.scope.is_array(&name.text) => {
                if self.language == Language::Model {
                    return self.error(
                        expr.span,
                        format!("{} is an array", name.text),
                        format!("give a subscript, as in {}(1)", name.text),
                    );
                }
                self.log.push(self.text.place(expr.span).warning(
                    format!("{} is an array, so its first element is taken", name.text),
                    "give the subscript",
                ));
                self.variable(name, usage)
            }
            Form::Name(name) => self.variable(name, usage),
            Form::Substring(whole, ends) => self.substring(whole, ends, usage),
            Form::Apply(name, arguments) if self.is_of_state(name, arguments) => {
                self.of_state(name, &arguments[0], usage)
            }
            Form::Apply(name, subscripts) if self.scope.is_array(&name.text) => {
                let index = self.element_index(name, subscripts)?;
                let mut reference = self.variable(name, usage)?;
                reference.address.index = self.code().binary(Op::IAdd, reference.address.index, index);
                if self.language == Language::Model
                    && reference.address.index.constant().is_some()
                    && self.direct(reference.address).is_none()
                {
                    let cause = format!(
                        "this element is outside {}, which has {}",
                        name.text,
                        count(self.size(&name.text), "element")
                    );
                    return self.error(expr.span, cause, "check the subscript and the array's size");
                }
                self.mark(expr.span);
                Ok(reference)
            }
            Form::Apply(name, _) => self.error(
                name.span,
                format!("{} is not an array", name.text),
                "give it a DIMENSION; a statement function must come before the first executable statement",
            ),
            _ => self.error(
                expr.span,
                "only a variable or an array element can be given a value",
                "name one here",
            ),
        }
    }

    /// The word itself, if it is known now and lies within the base's own storage.
    pub fn direct(&self, address: Address) -> Option<Slot> {
        let Base::Static(base) = address.base else { return None };
        let slot = Slot::try_from(i64::from(base).checked_add(integer(address.index.constant()?))?).ok()?;
        self.program.code.region(base).contains(&slot).then_some(slot)
    }

    /// The element, if its place is known now and lies within the base's own storage.
    pub fn fixed_element(&mut self, reference: Reference) -> Option<Element> {
        let base = Pointer::of(reference.address.base.pointer().constant()?);
        let element = Element::new(Pointer::of(self.pointer(reference).constant()?), reference.ty);
        let region = self.program.code.region(base.slot() as Slot);
        let bytes = region.start as usize * PER_WORD..=region.end as usize * PER_WORD;
        let Pointer { byte, length } = element.pointer;
        (bytes.contains(&byte) && bytes.contains(&(byte + length))).then_some(element)
    }

    fn words_on(&mut self, address: Address, words: usize) -> Address {
        Address {
            index: self.code().binary(Op::IAdd, address.index, Operand::whole(words as i64)),
            ..address
        }
    }

    fn access(&mut self, [direct, via]: [Op; 2], word: Slot, address: Address) {
        match address.base {
            Base::Static(base) => self.code().push(direct, word, Operand::Slot(base), address.index),
            other => self.code().push(via, word, other.pointer(), address.index),
        }
    }

    fn load_word(&mut self, address: Address) -> Operand {
        Operand::Slot(self.direct(address).unwrap_or_else(|| {
            let to = self.code().temporary();
            self.access([Op::Load, Op::LoadVia], to, address);
            to
        }))
    }

    fn store_word(&mut self, address: Address, word: Operand) {
        match self.direct(address) {
            Some(to) => self.code().copy(to, word),
            None => {
                let from = self.code().slot(word);
                self.access([Op::Store, Op::StoreVia], from, address);
            }
        }
    }

    pub fn load(&mut self, reference: Reference) -> Value {
        let Reference { address, ty } = reference;
        let re = match ty {
            Type::Character(_) => self.pointer(reference),
            _ if ty.is_narrow() => {
                self.apply(Builtin::LoadPart(ty.bytes()), &[address.base.pointer(), address.index])
            }
            _ => self.load_word(address),
        };
        let mut value = Value { origin: Provenance::Stored(reference), ..Value::new(ty.widened(), re) };
        if let Some(part) = ty.part() {
            let second = self.words_on(address, part.words());
            value.im = self.load_word(second);
        }
        self.settled(value, reference)
    }

    /// Whether the value is a double that may hold text, which goes on in a second word.
    pub fn has_second_word(&self, value: Value) -> bool {
        let is_whole =
            matches!(value.origin, Provenance::Stored(Reference { ty: Type::Double, .. }) | Provenance::Pair);
        is_whole && self.word().splits_doubles()
    }

    pub fn second_word(&mut self, value: Value) -> Operand {
        let Provenance::Stored(reference) = value.origin else { return value.im };
        let second = self.words_on(reference.address, 1);
        self.load_word(second)
    }

    /// `value` has been converted to the reference's type.
    pub fn store(&mut self, reference: Reference, value: Value) {
        let Reference { address, ty } = reference;
        if ty.is_character() {
            return self.assign_text(reference, value);
        }
        if ty.is_narrow() {
            self.apply(Builtin::StorePart(ty.bytes()), &[address.base.pointer(), address.index, value.re]);
            return;
        }
        if ty == Type::Double && self.has_second_word(value) {
            let past = self.code().new_label();
            let is_text = self.code().unary(Op::IsText, value.re);
            self.code().jump_if(is_text, false, past);
            let rest = self.second_word(value);
            let second = self.words_on(address, 1);
            self.store_word(second, rest);
            self.code().set_label(past);
        }
        // In Z = CMPLX(AIMAG(Z), REAL(Z)) the second part is the word that the first overwrites.
        let im = ty.part().map(|part| (part, self.code().snapshot(value.im)));
        self.store_word(address, value.re);
        if let Some((part, im)) = im {
            let second = self.words_on(address, part.words());
            self.store_word(second, im);
        }
    }

    /// The address as an argument holds it, which for CHARACTER has the length too.
    pub fn pointer(&mut self, Reference { address, ty }: Reference) -> Operand {
        let op = if ty.is_in_bytes() { Op::Displace } else { Op::IAdd };
        let pointer = self.code().binary(op, address.base.pointer(), address.index);
        match ty {
            Type::Character(length @ 1..) => {
                self.code().binary(Op::Lengthen, pointer, Operand::whole(length as i64))
            }
            _ => pointer,
        }
    }

    /// A word that holds the pointer.
    pub fn address_word(&mut self, reference: Reference) -> Slot {
        let pointer = self.pointer(reference);
        self.code().slot(pointer)
    }

    /// Fresh storage for one element.
    pub fn spare(&mut self, ty: Type) -> Result<Reference> {
        let start = if ty.is_character() {
            self.allocate_bytes(ty.bytes())?
        } else {
            self.code().storage(ty.words())
        };
        Ok(Reference { address: Address::new(Base::Static(start)), ty })
    }

    /// Storage of its own for a value, so that it has an address. Text has one already.
    pub fn spill(&mut self, value: Value) -> Reference {
        if value.ty.is_character() {
            return Reference {
                address: Address::new(Base::Pointer(self.code().slot(value.re))),
                ty: value.ty,
            };
        }
        // A COMPLEX*16 has its second part in its third word, and the routine may take it as either type.
        let is_either = value.ty == Type::Complex && self.language == Language::Job;
        let start = self.code().storage(if is_either { Type::DoubleComplex } else { value.ty }.words());
        let reference = Reference { address: Address::new(Base::Static(start)), ty: value.ty };
        self.store(reference, value);
        if is_either {
            self.code().copy(start + 2, value.im);
        }
        reference
    }

    /// Whether this is a variable, an array or an element of one, and so has an address.
    pub fn is_storage(&self, expr: &Expr) -> bool {
        match &expr.form {
            Form::Name(name) => self
                .scope
                .symbols
                .get(&name.text)
                .is_none_or(|symbol| matches!(symbol.role, SymbolKind::Unplaced | SymbolKind::At(_))),
            Form::Substring(whole, _) => self.is_storage(whole),
            Form::Apply(name, arguments) => {
                self.scope.is_array(&name.text) || self.is_of_state(name, arguments)
            }
            _ => false,
        }
    }
}
