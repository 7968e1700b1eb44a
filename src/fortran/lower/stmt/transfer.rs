//! Input and output statements, as an action to begin, one for each item, and one to finish.

use crate::card::format::Format;
use crate::diagnostic::Result;
use crate::fortran::ir::program::{Action, Layout, Medium, Member, Run, Transfer};
use crate::fortran::ir::{Op, Operand, Slot};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::value::{Reference, Use, Value};
use crate::fortran::lower::scope::SymbolKind;
use crate::fortran::source::prescanner::Text;
use crate::fortran::syntax::{Expr, Form, InputOutput, Name, Operator, Type, Verb};
use std::sync::Arc;

impl Compiler<'_> {
    pub fn transfer(&mut self, io: &InputOutput) -> Result<()> {
        let usage = if io.verb == Verb::Read { Use::Write } else { Use::Read };
        let medium = self.medium(io)?;
        let layout =
            match io.format.as_ref().map_or(Ok(Layout::Unformatted), |format| self.layout(format, usage))? {
                // Univac's free format.
                Layout::Fixed(index) if self.program.formats[index].is_empty() && !io.items.is_empty() => {
                    Layout::ListDirected
                }
                layout => layout,
            };
        let takes_list = matches!(io.verb, Verb::Read | Verb::Write | Verb::Punch)
            && !matches!(layout, Layout::Namelist(..));
        if let Some(item) = io.items.first().filter(|_| !takes_list) {
            return self.error(item.span, "this statement takes no list", "remove it");
        }
        let record = io.record.as_ref().map(|record| self.number_word(record)).transpose()?;
        let specifiers = self.specifiers(io)?;
        let end = io.end.map(|label| self.target(label)).transpose()?;
        let error = io.error.map(|label| self.target(label)).transpose()?;
        let caught = io.status.as_ref().map(|_| [(); 2].map(|()| self.code().new_label()));
        let is_asked_after = io.is_buffered || self.dialect().habits.asks_for_ends;
        let is_of_file = matches!(medium, Medium::Usual | Medium::Unit(_));
        let must_ask =
            io.verb == Verb::Read && is_asked_after && is_of_file && end.is_none() && caught.is_none();
        let onward = self.code().new_label();
        self.mark(self.text.whole());
        self.act(Action::Begin(Transfer {
            verb: io.verb,
            medium,
            layout,
            record,
            specifiers,
            is_buffered: io.is_buffered,
            must_ask,
            end: caught.map(|c| c[0]).or(end).or(must_ask.then_some(onward)),
            error: caught.map(|c| c[1]).or(error),
        }));
        match &io.items[..] {
            [first, last] if io.is_buffered => self.buffer(first, last)?,
            items => items.iter().try_for_each(|item| self.item(item, usage, io.format.is_some()))?,
        }
        self.mark(self.text.whole());
        self.act(Action::Finish);
        self.code().set_label(onward);
        match io.status.as_ref().zip(caught) {
            Some((status, caught)) => self.store_status(status, caught, [end, error]),
            None => Ok(()),
        }
    }

    /// Sets IOSTAT where a statement finishes, and at the labels for an end and an error; then goes on to END= or ERR=.
    fn store_status(
        &mut self,
        status: &Expr,
        [at_end, at_error]: [u32; 2],
        [end, error]: [Option<u32>; 2],
    ) -> Result<()> {
        let past = self.code().new_label();
        for (arrival, number, onward) in
            [(None, 0, None), (Some(at_end), -1, end), (Some(at_error), 1, error)]
        {
            arrival.into_iter().for_each(|label| self.code().set_label(label));
            let reference = self.reference(status, Use::Write)?;
            let value = self.convert(Value::whole(Operand::whole(number)), reference.ty, status.span)?;
            self.store(reference, value);
            self.code().jump(onward.unwrap_or(past));
        }
        self.code().set_label(past);
        Ok(())
    }

    fn number_word(&mut self, expr: &Expr) -> Result<Slot> {
        let number = self.subscript(expr)?;
        let number = self.code().snapshot(number);
        Ok(self.code().slot(number))
    }

    fn is_text(&self, expr: &Expr) -> bool {
        expr.name().and_then(|name| self.scope.data_type(&name.text)).is_some_and(Type::is_character)
    }

    fn medium(&mut self, io: &InputOutput) -> Result<Medium> {
        let Some(unit) = &io.unit else { return Ok(Medium::Usual) };
        let usage = if io.verb == Verb::Read { Use::Read } else { Use::Pass };
        let is_internal =
            io.count.is_some() || (self.is_text(unit) && matches!(io.verb, Verb::Read | Verb::Write));
        if is_internal && io.format.is_none() {
            return self.error(unit.span, "a transfer to or from text needs a format", "give one, or *");
        }
        Ok(match &io.count {
            Some(count) => Medium::Coded(self.whole_argument(unit, usage)?, self.number_word(count)?),
            None if is_internal => Medium::Internal(self.whole_argument(unit, usage)?),
            None => Medium::Unit(self.number_word(unit)?),
        })
    }

    /// The words from one element to another, whatever their types.
    fn buffer(&mut self, first: &Expr, last: &Expr) -> Result<()> {
        let first = self.argument(first, Use::Pass)?;
        let last = self.argument(last, Use::Pass)?;
        let [start, end] = [first, last].map(|element| self.pointer(element));
        let apart = self.code().binary(Op::ISubtract, end, start);
        let length = self.code().binary(Op::IAdd, apart, Operand::whole(last.ty.words() as i64));
        let run = Run { ty: Type::Real, ..self.run(first, length) };
        self.act(Action::Item(run));
        Ok(())
    }

    fn varying_layout(&mut self, text: Arc<Text>, numbers: &[Expr]) -> Result<Layout> {
        let pieces = text.literals.iter().map(|literal| literal.text.clone()).collect();
        let statement = std::mem::replace(&mut self.text, text);
        let words = numbers.iter().map(|number| self.number_word(number)).collect::<Result<_>>();
        self.text = statement;
        Ok(Layout::Varying(pieces, words?))
    }

    fn layout(&mut self, format: &Expr, usage: Use) -> Result<Layout> {
        match &format.form {
            Form::Whole(digits)
                if let Some((text, numbers)) = digits
                    .parse()
                    .ok()
                    .and_then(|number| self.scope.varying_formats.get(&number).cloned()) =>
            {
                self.varying_layout(text, &numbers)
            }
            Form::Star => Ok(Layout::ListDirected),
            Form::Whole(digits) => {
                match digits.parse().ok().and_then(|number| self.scope.formats.get(&number)) {
                    Some(&index) => Ok(Layout::Fixed(index)),
                    // A FORMAT that could not be read has been reported already.
                    None if self.scope.doubtful
                        && digits.parse().is_ok_and(|number| self.scope.labels.contains_key(&number)) =>
                    {
                        Ok(Layout::ListDirected)
                    }
                    None => self.error(
                        format.span,
                        format!("this unit has no FORMAT statement {digits}"),
                        "correct the number, or add the FORMAT",
                    ),
                }
            }
            Form::Text(index) => {
                let parsed = Format::parse(&self.text.literals[*index].text)
                    .or_else(|fault| self.error(format.span, fault.cause, "correct the format"))?;
                self.program.formats.push(parsed.into());
                Ok(Layout::Fixed(self.program.formats.len() - 1))
            }
            Form::Name(name) => self.named_layout(format, name, usage),
            Form::Substring(..) | Form::Apply(..) => {
                self.whole_argument(format, Use::Read).map(Layout::Stored)
            }
            Form::Chain(_, links) if links[0].0 == Operator::Concatenate => {
                self.text_run(format).map(Layout::Stored)
            }
            Form::List(inner) if inner.len() == 1 => self.layout(&inner[0], usage),
            _ => self.error(
                format.span,
                "this is not a FORMAT",
                "give a statement number, an array, a NAMELIST name or *",
            ),
        }
    }

    /// A NAMELIST, a format in storage, or one that ASSIGN has chosen.
    fn named_layout(&mut self, format: &Expr, name: &Name, usage: Use) -> Result<Layout> {
        match self.scope.symbol(&name.text).role.clone() {
            SymbolKind::Namelist(members) => {
                let statement = self.text.clone();
                let members = members.into_iter().map(|(member, text)| {
                    self.text = text;
                    self.member(&member, usage)
                });
                let members = members.collect::<Result<_>>();
                self.text = statement;
                Ok(Layout::Namelist(name.text.clone(), members?))
            }
            _ if self.scope.is_array(&name.text)
                || self.scope.is_dummy(&name.text)
                || self.is_text(format) =>
            {
                self.whole_argument(format, Use::Read).map(Layout::Stored)
            }
            _ => {
                let reference = self.variable(name, Use::Read)?;
                let held = self.load(reference).re;
                Ok(Layout::Assigned(self.code().slot(held), self.scope.formats.clone().into_iter().collect()))
            }
        }
    }

    pub fn run(&mut self, reference: Reference, length: Operand) -> Run {
        Run { ty: reference.ty, address: self.address_word(reference), length: self.code().slot(length) }
    }

    /// A variable, or all of an array.
    fn whole(&mut self, name: &Name, usage: Use) -> Result<Run> {
        let reference = self.variable(name, usage)?;
        let shape = self.scope.symbol(&name.text).shape.clone();
        let length = shape.iter().fold(Operand::whole(1), |length, dimension| {
            self.code().binary(Op::IMultiply, length, dimension.extent)
        });
        Ok(self.run(reference, length))
    }

    /// All of an array, or else one value.
    pub fn whole_argument(&mut self, expr: &Expr, usage: Use) -> Result<Run> {
        match &expr.form {
            Form::Name(name) if self.is_storage(expr) => self.whole(name, usage),
            _ => self.argument(expr, usage).map(|value| self.run(value, Operand::whole(1))),
        }
    }

    /// As `whole_argument`, but any text constant is CHARACTER.
    pub fn text_run(&mut self, expr: &Expr) -> Result<Run> {
        if self.is_storage(expr) {
            return self.whole_argument(expr, Use::Read);
        }
        let mut value = self.value(expr)?;
        if self.literal(value).is_some() {
            value = self.convert(value, Type::Character(0), expr.span)?;
        }
        let reference = self.spill(value);
        Ok(self.run(reference, Operand::whole(1)))
    }

    fn member(&mut self, name: &Name, usage: Use) -> Result<Member> {
        let run = self.whole(name, if usage == Use::Read { Use::Pass } else { usage })?;
        let shape = self.scope.symbol(&name.text).shape.clone();
        let dimensions = shape
            .iter()
            .map(|dimension| (self.code().slot(dimension.lower), self.code().slot(dimension.extent)))
            .collect();
        Ok(Member { name: name.text.clone(), run, dimensions })
    }

    fn item(&mut self, item: &Expr, usage: Use, is_formatted: bool) -> Result<()> {
        let is_number = |expr: &Expr| matches!(expr.form, Form::Real(..) | Form::Negate(_));
        let run = match &item.form {
            Form::ImpliedDo(items, range) => {
                let open = self.open_loop(range, false)?;
                items.iter().try_for_each(|item| self.item(item, usage, is_formatted))?;
                self.close_loop(open);
                return Ok(());
            }
            Form::List(items) if !items.iter().all(is_number) => {
                return items.iter().try_for_each(|item| self.item(item, usage, is_formatted));
            }
            Form::Text(index)
                if usage == Use::Read && !is_formatted && !self.dialect().habits.has_character =>
            {
                let literal = self.text.literals[*index].clone();
                let first = self.hollerith_argument(&literal, Type::Integer)?;
                self.run(first, Operand::whole(literal.text.len().div_ceil(self.word().characters()) as i64))
            }
            Form::Text(index) if usage == Use::Read && is_formatted => {
                self.act(Action::Text(self.text.literals[*index].text.clone()));
                return Ok(());
            }
            _ if usage == Use::Read && self.may_need_settling(item) => {
                let value = self.value(item)?;
                let reference = self.spill(value);
                self.run(reference, Operand::whole(1))
            }
            Form::Name(name) if self.is_storage(item) => self.whole(name, usage)?,
            _ if usage == Use::Write => {
                self.reference(item, usage).map(|element| self.run(element, Operand::whole(1)))?
            }
            _ => self.text_run(item)?,
        };
        self.mark(item.span);
        self.act(Action::Item(run));
        Ok(())
    }
}
