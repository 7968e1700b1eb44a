//! Input and output statements, as an action to begin, one for each item, and one to finish.

use super::Compiler;
use super::arithmetic::Value;
use super::reference::{Reference, Use};
use super::symbols::Role;
use crate::card::format::Format;
use crate::diagnostic::Result;
use crate::fortran::ir::{Op, Operand};
use crate::fortran::program::{Action, Layout, Member, Run, Transfer};
use crate::fortran::syntax::{Expr, Form, InputOutput, Name, Type, Verb};

impl Compiler<'_> {
    pub fn transfer(&mut self, io: &InputOutput) -> Result<()> {
        let usual = match io.verb {
            Verb::Read => 5,
            Verb::Punch => 7,
            _ => 6,
        };
        let unit = io.unit.as_ref().map_or(Ok(Operand::whole(usual)), |unit| self.subscript(unit))?;
        let usage = if io.verb == Verb::Read { Use::Write } else { Use::Read };
        let layout =
            io.format.as_ref().map_or(Ok(Layout::Unformatted), |format| self.layout(format, usage))?;
        if let Some(item) = io.items.first().filter(|_| {
            matches!(layout, Layout::Namelist(..))
                || !matches!(io.verb, Verb::Read | Verb::Write | Verb::Punch)
        }) {
            return self.error(item.span, "this statement takes no list", "remove it");
        }
        let [end, error] = [io.end, io.error].map(|label| label.map(|label| self.target(label)).transpose());
        let (end, error) = (end?, error?);
        let caught = io.status.as_ref().map(|_| [(); 2].map(|()| self.code().new_label()));
        let unit = self.code().slot(unit);
        self.mark(self.text.whole());
        self.act(Action::Begin(Transfer {
            verb: io.verb,
            unit,
            layout,
            end: caught.map(|c| c[0]).or(end),
            error: caught.map(|c| c[1]).or(error),
        }));
        io.items.iter().try_for_each(|item| self.item(item, usage))?;
        self.mark(self.text.whole());
        self.act(Action::Finish);
        if let (Some(status), Some([at_end, at_error])) = (&io.status, caught) {
            let past = self.code().new_label();
            for (arrival, number, onward) in
                [(None, 0, None), (Some(at_end), -1, end), (Some(at_error), 1, error)]
            {
                arrival.into_iter().for_each(|label| self.code().set_label(label));
                let reference = self.reference(status, Use::Write)?;
                let value = self.convert(
                    Value::new(Type::Integer, Operand::whole(number)),
                    reference.ty,
                    status.span,
                )?;
                self.store(reference, value);
                self.code().jump(onward.unwrap_or(past));
            }
            self.code().set_label(past);
        }
        Ok(())
    }

    fn layout(&mut self, format: &Expr, usage: Use) -> Result<Layout> {
        match &format.form {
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
                let parsed = Format::parse(&self.text.literals[*index])
                    .or_else(|fault| self.error(format.span, fault.cause, "correct the format"))?;
                self.program.formats.push(parsed.into());
                Ok(Layout::Fixed(self.program.formats.len() - 1))
            }
            Form::Name(name) => match self.scope.symbol(&name.text).role.clone() {
                Role::Namelist(members) => {
                    let statement = self.text.clone();
                    let members = members.into_iter().map(|(member, text)| {
                        self.text = text;
                        self.member(&member, usage)
                    });
                    let members = members.collect::<Result<_>>();
                    self.text = statement;
                    Ok(Layout::Namelist(name.text.clone(), members?))
                }
                _ if self.scope.is_array(&name.text) || self.scope.symbol(&name.text).is_dummy => {
                    self.whole(name, Use::Read).map(Layout::Stored)
                }
                _ => {
                    let reference = self.variable(name, Use::Read)?;
                    let held = self.load(reference).re;
                    Ok(Layout::Assigned(
                        self.code().slot(held),
                        self.scope.formats.clone().into_iter().collect(),
                    ))
                }
            },
            _ => self.error(
                format.span,
                "this is not a FORMAT",
                "give a statement number, an array, a NAMELIST name or *",
            ),
        }
    }

    fn run(&mut self, reference: Reference, length: Operand) -> Run {
        Run {
            ty: reference.ty,
            address: self.address_word(reference.address),
            length: self.code().slot(length),
        }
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

    fn member(&mut self, name: &Name, usage: Use) -> Result<Member> {
        let run = self.whole(name, if usage == Use::Read { Use::Pass } else { usage })?;
        let shape = self.scope.symbol(&name.text).shape.clone();
        let dimensions = shape
            .iter()
            .map(|dimension| (self.code().slot(dimension.lower), self.code().slot(dimension.extent)))
            .collect();
        Ok(Member { name: name.text.clone(), run, dimensions })
    }

    fn item(&mut self, item: &Expr, usage: Use) -> Result<()> {
        let is_number = |expr: &Expr| matches!(expr.form, Form::Real(..) | Form::Negate(_));
        let run = match &item.form {
            Form::ImpliedDo(items, range) => {
                let open = self.open_loop(range, false)?;
                items.iter().try_for_each(|item| self.item(item, usage))?;
                self.close_loop(open);
                return Ok(());
            }
            Form::List(items) if !items.iter().all(is_number) => {
                return items.iter().try_for_each(|item| self.item(item, usage));
            }
            Form::Text(index) if usage == Use::Read => {
                self.act(Action::Text(self.text.literals[*index].clone()));
                return Ok(());
            }
            Form::Name(name) if self.is_storage(item) => self.whole(name, usage)?,
            _ if usage == Use::Write => {
                self.reference(item, usage).map(|element| self.run(element, Operand::whole(1)))?
            }
            _ => self.argument(item, usage).map(|value| self.run(value, Operand::whole(1)))?,
        };
        self.mark(item.span);
        self.act(Action::Item(run));
        Ok(())
    }
}
