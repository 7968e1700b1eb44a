//! Statements, statement numbers, loops and block IFs.

use super::block::{Block, BlockKind, Counter, Loop};
use crate::diagnostic::{Diagnostic, Result};
use crate::fortran::Language;
use crate::fortran::ir::program::Action;
use crate::fortran::ir::{Op, Operand, integer};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::arithmetic::combine;
use crate::fortran::lower::expr::value::{Use, Value};
use crate::fortran::lower::scope::SymbolKind;
use crate::fortran::syntax::{Expr, Form, Label, Line, Name, Operator, Range, Statement, Type, Unit};

impl Compiler<'_> {
    pub fn find_labels(&mut self, unit: &Unit) {
        self.scope.exit = self.code().new_label();
        self.each_line(&unit.lines, |compiler, line| {
            let statement = line.statement.innermost();
            if let Statement::AssignLabel(label, _) = statement {
                compiler.scope.assigned.push(label.number);
            }
            let Some(number) = line.text.label else { return Ok(()) };
            if compiler.scope.labels.contains_key(&number) || compiler.scope.formats.contains_key(&number) {
                return compiler.error(
                    line.text.whole(),
                    format!("another statement has the number {number} already"),
                    "renumber one of them",
                );
            }
            if let Statement::VaryingFormat(numbers) = statement {
                compiler.scope.varying_formats.insert(number, (line.text.clone(), numbers.clone()));
            } else if let Statement::Format(format) = statement {
                compiler.scope.formats.insert(number, compiler.program.formats.len());
                compiler.program.formats.push(format.clone());
            } else {
                let label = compiler.code().new_label();
                compiler.scope.labels.insert(number, label);
            }
            Ok(())
        });
    }

    pub fn target(&self, Label { number, span }: Label) -> Result<u32> {
        match self.scope.labels.get(&number) {
            Some(&label) => Ok(label),
            None if self.scope.formats.contains_key(&number) => {
                self.error(span, format!("statement {number} is a FORMAT"), "name an executable statement")
            }
            None => self.error(
                span,
                format!("this unit has no statement {number}"),
                "correct the number, or punch it in columns 1-5 of the statement meant",
            ),
        }
    }

    pub fn line(&mut self, line: &Line) -> Result<()> {
        self.mark(line.text.whole());
        if let Some(&label) = line.text.label.and_then(|number| self.scope.labels.get(&number)) {
            self.code().set_label(label);
        }
        self.note_unguarded();
        let result = self.statement(&line.statement);
        self.mark(line.text.whole());
        let ends_here = |block: &mut Block| matches!(&block.kind, BlockKind::Loop(open) if open.last.is_some() && open.last == line.text.label);
        while let Some(Block { kind: BlockKind::Loop(open), .. }) = self.scope.blocks.pop_if(ends_here) {
            self.close_loop(open);
        }
        result
    }

    fn statement(&mut self, statement: &Statement) -> Result<()> {
        use Statement::*;
        match statement {
            Header(..) | End | Declare(_) | Common(_) | Equivalence(_) | External(_) | Implicit(_)
            | Parameter(_) | Namelist(_) | Data(_) | Format(_) | VaryingFormat(_) | Overlay(_)
            | SystemModule | Continue => return Ok(()),
            Assign(targets, body) if targets.len() == 1 && self.define_formula(&targets[0], body) => {
                return Ok(());
            }
            Entry(heading) if self.language == Language::Job => return self.entry(heading),
            // It acts where it stands, but statement functions may follow it.
            DefineFile(files) if self.language == Language::Job => {
                return files.iter().try_for_each(|io| self.transfer(io));
            }
            Entry(_) | Stop | InputOutput(_) | File(_) | DefineFile(_) | AssignedGoTo(_)
                if self.language == Language::Model =>
            {
                return self.error(
                    self.text.whole(),
                    "a $MODEL only calculates, and cannot have this statement",
                    "remove it",
                );
            }
            _ => self.scope.has_executed = true,
        }
        match statement {
            Assign(targets, expr) => self.assign(targets, expr)?,
            AssignLabel(label, name) => {
                if !self.scope.formats.contains_key(&label.number) {
                    self.target(*label)?;
                }
                let reference = self.variable(name, Use::Write)?;
                self.store(reference, Value::new(reference.ty, Operand::whole(label.number.into())));
            }
            GoTo(label) => self.target(*label).map(|label| self.code().jump(label))?,
            ComputedGoTo(labels, index) => {
                self.subscript(index).and_then(|index| self.switch(index, labels))?
            }
            AssignedGoTo(name) => self.assigned_go_to(name)?,
            ArithmeticIf(expr, labels) => self.arithmetic_if(expr, labels)?,
            If(condition, inner) => {
                let past = self.skip_unless(condition);
                self.statement(inner)?;
                self.code().set_label(past);
            }
            When(parts) => self.when(parts)?,
            IfThen(condition) => {
                let kind = BlockKind::If(Some(self.skip_unless(condition)), self.code().new_label());
                self.open(kind);
            }
            ElseIf(_) | Else | EndIf => self.next_branch(statement)?,
            Do(last, range) => {
                let opened = self.open_loop(range, last.is_none());
                let open = self.log.keep(opened).unwrap_or_else(|| self.new_loop());
                self.open(BlockKind::Loop(Loop { last: last.map(|label| label.number), ..open }));
            }
            DoWhile(last, condition) => {
                let open = self.new_loop();
                self.code().set_label(open.top);
                let past = self.skip_unless(condition);
                self.open(BlockKind::Loop(Loop { last: last.map(|label| label.number), past, ..open }));
            }
            EndDo => match self.scope.blocks.pop_if(|block| block.is_loop()) {
                Some(Block { kind: BlockKind::Loop(open), .. }) => self.close_loop(open),
                _ => {
                    return self.error(
                        self.text.whole(),
                        "no DO loop is open here",
                        "check the DO and END IF statements above",
                    );
                }
            },
            Exit | Cycle => {
                let label = |block: &Block| {
                    if let BlockKind::Loop(open) = &block.kind {
                        Some(if matches!(statement, Exit) { open.past } else { open.next })
                    } else {
                        None
                    }
                };
                let Some(label) = self.scope.blocks.iter().rev().find_map(label) else {
                    return self.error(
                        self.text.whole(),
                        "no DO loop is open here",
                        "to end the job, write STOP or CALL EXIT",
                    );
                };
                self.code().jump(label);
            }
            Call(name, arguments) => self.call_subroutine(name, arguments)?,
            Return(Some(number)) => self.alternate_return(number)?,
            Return(None) => self.program.code.jump(self.scope.exit),
            Stop => self.act(Action::Stop),
            InputOutput(io) | File(io) => self.transfer(io)?,
            _ => {}
        }
        Ok(())
    }

    /// A chain such as `A = B = 1.` stores from right to left.
    fn assign(&mut self, targets: &[Expr], expr: &Expr) -> Result<()> {
        let mut value = self.value(expr)?;
        for target in targets.iter().rev() {
            if self.language == Language::Model && matches!(target.form, Form::Whole(_) | Form::Real(..)) {
                return self.implicit_equation(target, value);
            }
            if self.assign_field(target, value)? {
                continue;
            }
            let reference = self.reference(target, Use::Write)?;
            self.note_assignment(reference, value, target.span);
            self.check_imaginary_part(value, reference.ty, expr.span);
            let converted = self.convert(value, reference.ty, expr.span)?;
            if targets.len() > 1 {
                value.re = self.code().snapshot(value.re);
            }
            self.store(reference, converted);
        }
        Ok(())
    }

    /// Jumps unless the condition holds, to a new label. A faulty condition is noted.
    fn skip_unless(&mut self, condition: &Expr) -> u32 {
        let truth = self.condition(condition);
        let past = self.code().new_label();
        let truth = self.log.keep(truth).unwrap_or(Operand::ZERO);
        self.code().jump_if(truth, false, past);
        past
    }

    fn jump_if_equal(&mut self, word: Operand, number: i64, label: u32) {
        let is_equal = self.code().binary(Op::IEqual, word, Operand::whole(number));
        self.code().jump_if(is_equal, true, label);
    }

    /// Goes to the label that `index` counts to, or on if there is none.
    pub fn switch(&mut self, index: Operand, labels: &[Label]) -> Result<()> {
        labels.iter().zip(1..).try_for_each(|(&label, number)| {
            self.target(label).map(|label| self.jump_if_equal(index, number, label))
        })
    }

    fn assigned_go_to(&mut self, name: &Name) -> Result<()> {
        let reference = self.variable(name, Use::Read)?;
        let held = self.load(reference).re;
        for number in self.scope.assigned.clone() {
            if let Some(&label) = self.scope.labels.get(&number) {
                self.jump_if_equal(held, number.into(), label);
            }
        }
        self.act(Action::Message(Diagnostic::error(
            format!("{} holds no statement number", name.text),
            "ASSIGN one to it before this GO TO",
        )));
        Ok(())
    }

    fn arithmetic_if(&mut self, expr: &Expr, labels: &[Label]) -> Result<()> {
        let value = self.tested_value(expr)?;
        let labels = labels.iter().map(|&label| self.target(label)).collect::<Result<Vec<_>>>()?;
        let zero = Value::new(Type::Integer, Operand::ZERO);
        if let [if_true, _] = labels[..] {
            let truth = if value.ty == Type::Logical {
                self.truth(value, expr.span)?
            } else {
                self.operate(Operator::NotEqual, value, zero, expr.span)?.re
            };
            self.code().jump_if(truth, true, if_true);
        } else {
            for (operator, label) in [(Operator::Less, labels[0]), (Operator::Equal, labels[1])] {
                let truth = self.operate(operator, value, zero, expr.span)?;
                self.code().jump_if(truth.re, true, label);
            }
        }
        self.code().jump(labels[labels.len() - 1]);
        Ok(())
    }

    fn open(&mut self, kind: BlockKind) {
        self.scope.blocks.push(Block { kind, site: self.site(self.text.whole()) });
    }

    fn next_branch(&mut self, statement: &Statement) -> Result<()> {
        let is_open = |block: &mut Block| {
            matches!(
                (&block.kind, statement),
                (BlockKind::If(Some(_), _), _) | (BlockKind::If(..), Statement::EndIf)
            )
        };
        let Some(Block { kind: BlockKind::If(next, end), site }) = self.scope.blocks.pop_if(is_open) else {
            return self.error(
                self.text.whole(),
                "no IF ... THEN is open here",
                "check the IF, ELSE and DO statements above",
            );
        };
        self.code().jump(end);
        next.into_iter().for_each(|next| self.code().set_label(next));
        let kind = match statement {
            Statement::ElseIf(condition) => BlockKind::If(Some(self.skip_unless(condition)), end),
            Statement::Else => BlockKind::If(None, end),
            _ => {
                self.code().set_label(end);
                return Ok(());
            }
        };
        self.scope.blocks.push(Block { kind, site });
        Ok(())
    }

    fn new_loop(&mut self) -> Loop {
        let [top, next, past] = [(); 3].map(|()| self.code().new_label());
        Loop { last: None, counter: None, top, next, past }
    }

    /// In FORTRAN IV the body runs once even if the range is empty, but `is_modern` says that END DO closes it.
    pub fn open_loop(&mut self, range: &Range, is_modern: bool) -> Result<Loop> {
        let symbol = self.scope.symbol(&range.variable.text);
        if self.language == Language::Model && matches!(symbol.role, SymbolKind::Unplaced) {
            symbol.ty.get_or_insert(Type::Integer);
        }
        let ty = self.type_of(&range.variable)?.widened();
        if matches!(ty, Type::Logical | Type::Complex | Type::Character(_))
            || self.scope.is_array(&range.variable.text)
        {
            return self.error(range.variable.span, "this cannot count a DO loop", "use an INTEGER variable");
        }
        let first = self.typed(&range.first, ty)?;
        let last = self.typed(&range.last, ty)?;
        let one = Value::new(ty, if ty == Type::Integer { Operand::whole(1) } else { Operand::ONE });
        let mut step = range.step.as_ref().map_or(Ok(one), |step| self.typed(step, ty))?;
        if let Some(expr) = range.step.as_ref().filter(|_| step.re.constant() == Some(0.0)) {
            return self.error(
                expr.span,
                format!("the step of this {} loop variable is zero", ty.name()),
                "count with whole steps",
            );
        }
        let variable = self.variable(&range.variable, Use::Write)?;
        let open = self.new_loop();
        self.mark(range.variable.span);
        let code = self.code();
        step.re = code.snapshot(step.re);
        let width = combine(code, Operator::Subtract, last, first);
        let reach = combine(code, Operator::Add, width, step);
        let passes = combine(code, Operator::Divide, reach, step);
        let passes = self.convert(passes, Type::Integer, range.variable.span)?;
        let left = self.code().temporary();
        self.code().copy(left, passes.re);
        self.store(variable, first);
        if is_modern || self.language == Language::Model || self.dialect().is_77() {
            self.code().jump_if(Operand::Slot(left), false, open.past);
        } else if !self.dialect().is_standard_sure {
            self.code().jump_if(Operand::Slot(left), true, open.top);
            let cause = "this loop's range is empty, and as in FORTRAN IV its body runs once; FORTRAN 77 would skip it";
            self.act(Action::Message(Diagnostic::warning(
                cause,
                "say which is meant, with --standard 66 or --standard 77",
            )));
        }
        self.code().set_label(open.top);
        Ok(Loop {
            counter: Some(Counter { variable, step, left, passes: passes.re.constant().map(integer) }),
            ..open
        })
    }

    pub fn close_loop(&mut self, open: Loop) {
        self.code().set_label(open.next);
        if let Some(Counter { variable, step, left, .. }) = open.counter {
            let now = self.load(variable);
            let next = combine(self.code(), Operator::Add, now, step);
            self.store(variable, next);
            self.code().push(Op::ISubtract, left, Operand::Slot(left), Operand::whole(1));
            self.code().jump_if(Operand::Slot(left), true, open.top);
        } else {
            self.code().jump(open.top);
        }
        self.code().set_label(open.past);
    }

    pub fn close_blocks(&mut self) {
        for Block { kind, site } in std::mem::take(&mut self.scope.blocks) {
            let (cause, remedy) = match kind {
                BlockKind::Loop(Loop { last: Some(last), .. }) => (
                    format!("this loop does not reach a statement {last}"),
                    "put that number on its last statement, after any inner loop's",
                ),
                BlockKind::Loop(_) => ("this loop is never closed".into(), "add END DO"),
                BlockKind::If(..) => ("this IF is never closed".into(), "add END IF"),
            };
            self.log.push(site.place().error(cause, remedy));
        }
    }
}
