//! A routine's entries and returns.

use crate::diagnostic::{Diagnostic, Result};
use crate::fortran::Language;
use crate::fortran::dialect::NAME_THE_MACHINE;
use crate::fortran::ir::program::{Action, RESULT};
use crate::fortran::ir::{Op, Operand};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::value::{Use, Value};
use crate::fortran::lower::scope::Dimension;
use crate::fortran::syntax::{Expr, Form, Heading, Name, Type};

impl Compiler<'_> {
    /// The subprogram's heading, if this is an ENTRY with no list in one that has arguments.
    fn heading_above(&self, entry: &Heading) -> Option<&Heading> {
        self.scope.heading.as_ref().filter(|first_entry| !entry.has_list && !first_entry.dummies.is_empty())
    }

    /// Whether the ENTRY takes its subprogram's arguments. With the machine unknown, the job's calls decide.
    pub fn shares_arguments(&self, entry: &Heading) -> bool {
        let call = format!("{}(", entry.name.text);
        let is_given_some =
            || self.units.iter().flat_map(|unit| &unit.lines).any(|line| line.text.squeezed.contains(&call));
        self.heading_above(entry).is_some()
            && self.dialect().entries_share_arguments().unwrap_or_else(is_given_some)
    }

    pub fn dummies(&self, entry: &Heading) -> Vec<Name> {
        let heading = self.heading_above(entry).filter(|_| self.shares_arguments(entry)).unwrap_or(entry);
        heading.dummies.iter().flatten().cloned().collect()
    }

    fn warn_of_bare_entry(&mut self, entry: &Heading) {
        if self.heading_above(entry).is_some() && self.dialect().entries_share_arguments().is_none() {
            let taken = if self.shares_arguments(entry) {
                "its subprogram's arguments, as on a CDC"
            } else {
                "no arguments, as on IBM's machines"
            };
            self.act(Action::Message(Diagnostic::warning(
                format!("this ENTRY has no list, and takes {taken}"),
                NAME_THE_MACHINE,
            )));
        }
    }

    /// Starts a routine: the statements above jump past it, and it works out its arrays' shapes.
    pub fn entry(&mut self, heading: &Heading) -> Result<()> {
        self.mark(heading.name.span);
        let past = self.code().new_label();
        self.code().jump(past);
        if !self.scope.entries.is_empty() {
            let label = self.scope.entries.remove(0);
            self.code().set_label(label);
        }
        self.warn_of_bare_entry(heading);
        if let Some(name) = self
            .scope
            .result
            .clone()
            .filter(|name| self.scope.data_type(name).is_some_and(Type::is_character))
        {
            let pointer = self.dummy_pointer(&name);
            self.code().copy(pointer, Operand::Slot(RESULT));
        }
        // An array's bounds may be elements of another, whose own are constants.
        let mut dummies = self.dummies(heading);
        let is_element = |(_, upper): &(Option<Expr>, Expr)| {
            !matches!(upper.form, Form::Whole(_) | Form::Name(_) | Form::Star)
        };
        dummies.sort_by_key(|dummy| {
            self.scope.symbols.get(&dummy.text).is_some_and(|symbol| symbol.bounds.iter().any(is_element))
        });
        for dummy in dummies {
            let shape = self.evaluate_shape(&dummy.text)?;
            let earlier = self.scope.symbol(&dummy.text).shape.clone();
            let mut keep = |now: Operand, earlier: Option<Operand>| {
                let slot = match (now, earlier) {
                    (Operand::Constant(_), _) => return now,
                    (_, Some(Operand::Slot(slot))) => slot,
                    _ => self.code().temporary(),
                };
                self.code().copy(slot, now);
                Operand::Slot(slot)
            };
            let kept = shape.iter().enumerate().map(|(k, now)| Dimension {
                lower: keep(now.lower, earlier.get(k).map(|d| d.lower)),
                extent: keep(now.extent, earlier.get(k).map(|d| d.extent)),
            });
            self.scope.symbol(&dummy.text).shape = kept.collect();
        }
        self.code().set_label(past);
        Ok(())
    }

    pub fn give_result(&mut self, value: Value) {
        let second = if value.ty == Type::Double { self.second_word(value) } else { value.im };
        self.code().copy(RESULT, value.re);
        self.code().copy(RESULT + 1, second);
        self.act(Action::Return);
    }

    /// The function's value, from the variable that has its name.
    pub fn result(&mut self) -> Option<Value> {
        let name = Name { text: self.scope.result.clone()?, span: self.text.whole() };
        let reference = self.variable(&name, Use::Read);
        let reference = self.log.keep(reference)?;
        Some(self.load(reference))
    }

    pub fn finish_unit(&mut self) {
        let exit = self.scope.exit;
        self.code().set_label(exit);
        let value = self.result().unwrap_or(Value::new(Type::Integer, Operand::ZERO));
        self.give_result(value);
    }

    pub fn alternate_return(&mut self, number: &Expr) -> Result<()> {
        if self.language == Language::Model || self.scope.result.is_some() {
            return self.error(
                number.span,
                "only a job's SUBROUTINE can have an alternate return",
                "write RETURN alone",
            );
        }
        let heading = self.scope.heading.clone();
        let is_named =
            |name: &Name| matches!(&number.form, Form::Name(label_name) if label_name.text == name.text);
        let number = match heading.as_ref().and_then(|heading| heading.returns.iter().position(is_named)) {
            Some(position) => Operand::whole(position as i64 + 1),
            None => self.subscript(number)?,
        };
        let by_position = heading.filter(|_| self.dialect().returns_by_position());
        let number = by_position.map_or(number, |heading| self.label_at(&heading, number));
        self.give_result(Value::whole(number));
        Ok(())
    }

    /// The number of statement numbers among the arguments up to this position.
    fn label_at(&mut self, heading: &Heading, position: Operand) -> Operand {
        let labels = heading.dummies.iter().zip(1..).filter(|(dummy, _)| dummy.is_none());
        labels.fold(Operand::ZERO, |count, (_, rank)| {
            let is_passed = self.code().binary(Op::ILessOrEqual, Operand::whole(rank), position);
            self.code().binary(Op::IAdd, count, is_passed)
        })
    }
}
