//! Reals that a job sets through integers in an EQUIVALENCE, as it did with its machine's constants.
//!
//! Only small variables count. A large array under two types is working storage, with each word of one type.

use crate::fortran::Language;
use crate::fortran::dialect::NAME_THE_MACHINE;
use crate::fortran::ir::integer;
use crate::fortran::ir::program::Builtin;
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::value::{Address, Base, Provenance, Reference, Value};
use crate::fortran::lower::scope::{Overlaid, Symbol, SymbolKind};
use crate::fortran::pointer::Pointer;
use crate::fortran::source::prescanner::Span;
use crate::fortran::syntax::{Expr, Form, Type};

const MOST_WORDS: usize = 10;
/// No machine's normalised real has bits that make a smaller integer.
const LEAST_PATTERN: u64 = 1 << 20;

fn first_word(reference: Reference) -> Option<usize> {
    let base = Pointer::of(reference.address.base.pointer().constant()?);
    let index = reference.address.index.constant().map_or(0, integer);
    Some(if reference.ty.is_in_bytes() {
        base.moved(index).slot()
    } else {
        base.slot().wrapping_add(index as usize)
    })
}

impl Compiler<'_> {
    /// To be called when only the variables in areas have addresses.
    pub fn find_overlaid_reals(&mut self) {
        let placed = |(name, symbol): (&String, &Symbol)| match symbol.role {
            SymbolKind::At(Address { base: Base::Static(start), .. }) => Some((name.clone(), start as usize)),
            _ => None,
        };
        let placed: Vec<_> = self.scope.symbols.iter().filter_map(placed).collect();
        for (name, start) in placed {
            let size = self.size(&name);
            let is_real =
                |ty: &Type| matches!(ty, Type::Real | Type::Double) && self.language == Language::Job;
            if let Some(ty) = self.scope.data_type(&name).filter(is_real).filter(|_| size <= MOST_WORDS) {
                let words = start..start + size;
                self.scope.overlaid.push(Overlaid { words, ty, is_initialised: false, is_assigned: false });
            }
        }
    }

    /// The reals that this store may give the machine's bits to.
    fn reals_under(&mut self, slot: usize, ty: Type, value: Value, span: Span) -> Vec<&mut Overlaid> {
        let is_large =
            value.re.constant().map(|word| integer(word).unsigned_abs() >= LEAST_PATTERN || ty.is_narrow());
        let is_number =
            value.ty == Type::Integer && ty.widened() == Type::Integer && self.literal(value).is_none();
        let is_over = |real: &Overlaid| is_number && is_large != Some(false) && real.words.contains(&slot);
        if is_large == Some(true) && !self.word().has_known_reals() && self.scope.overlaid.iter().any(is_over)
        {
            self.warn(
                span,
                "this integer lies over a real, whose bits here are not those of the job's machine",
                NAME_THE_MACHINE,
            );
        }
        self.scope.overlaid.iter_mut().filter(|real| is_over(real)).collect()
    }

    pub fn note_initial_value(&mut self, slot: usize, ty: Type, value: Value, span: Span) {
        self.reals_under(slot, ty, value, span).into_iter().for_each(|real| real.is_initialised = true);
    }

    pub fn note_assignment(&mut self, target: Reference, value: Value, span: Span) {
        let is_made = value.re.constant().is_some()
            || (self.dialect().builds_reals() && !matches!(value.origin, Provenance::Stored(_)));
        if let Some(slot) = first_word(target).filter(|_| is_made) {
            self.reals_under(slot, target.ty, value, span)
                .into_iter()
                .for_each(|real| real.is_assigned = true);
        }
    }

    /// Turns what DATA has put over reals into the numbers meant.
    pub fn settle_initial_reals(&mut self) {
        let machine = self.word();
        for real in self.scope.overlaid.iter().filter(|real| real.is_initialised) {
            for words in self.program.code.words[real.words.clone()].chunks_mut(real.ty.words()) {
                words[0] = machine.real_in(words).unwrap_or(words[0]);
            }
        }
    }

    /// Whether this is one real, in a unit that has assigned integers over some.
    pub fn may_need_settling(&self, item: &Expr) -> bool {
        let is_array = matches!(&item.form, Form::Name(name) if self.scope.is_array(&name.text));
        self.is_storage(item) && !is_array && self.scope.overlaid.iter().any(|real| real.is_assigned)
    }

    /// A value that has been loaded, as the number meant if integers were assigned over it.
    pub fn settled(&mut self, value: Value, source: Reference) -> Value {
        let is_source = |real: &Overlaid| {
            real.is_assigned
                && real.ty == source.ty
                && first_word(source).is_some_and(|slot| real.words.contains(&slot))
        };
        if !self.word().has_known_reals() || !self.scope.overlaid.iter().any(is_source) {
            return value;
        }
        let mut words = vec![value.re];
        if source.ty == Type::Double {
            words.push(self.second_word(value));
        }
        Value { re: self.apply(Builtin::Real, &words), ..value }
    }
}
