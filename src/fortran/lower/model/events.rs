//! WHEN, DELAY and GIVEN, which only differential equations have.

use super::jumps::{Delay, Flag, Jumps, When};
use crate::diagnostic::Result;
use crate::fortran::ir::{Op, Operand, Slot};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::value::{Base, Use, Value};
use crate::fortran::lower::stmt::block::{BlockKind, Counter, Loop};
use crate::fortran::source::prescanner::Span;
use crate::fortran::syntax::{Expr, Form, Name, Type};

const MOST_PASSES: i64 = 2000;

#[derive(Default)]
pub struct EventState {
    pub jumps: Jumps,
    /// Where the instructions of the last statement that is under no IF begin.
    unguarded: usize,
    is_in_when: bool,
}

/// The passes of the loops around a statement, and the word that tells which this is, from 0.
#[derive(Clone, Copy)]
struct Passes {
    count: usize,
    index: Operand,
}

impl Compiler<'_> {
    pub fn note_unguarded(&mut self) {
        if self.expanding.is_empty() && self.scope.blocks.iter().all(|block| block.is_loop()) {
            self.dynamic.unguarded = self.code().instructions.len();
        }
    }

    fn passes(&mut self, keyword: &str, span: Span) -> Result<Passes> {
        if !self.expanding.is_empty() {
            return self.error(span, format!("{keyword} cannot be in a function"), "move it out");
        }
        let mut count: i64 = 1;
        let mut index = Operand::ZERO;
        for block in &self.scope.blocks {
            let BlockKind::Loop(Loop { counter, .. }) = &block.kind else { continue };
            let Some(Counter { left, passes: Some(passes), .. }) = *counter else {
                let cause = format!("{keyword} can be only in a DO loop whose bounds are constants");
                return self.error(span, cause, "write them as numbers, or give them in $CONST");
            };
            let code = &mut self.program.code;
            let done = code.binary(Op::ISubtract, Operand::whole(passes), Operand::Slot(left));
            let outer = code.binary(Op::IMultiply, index, Operand::whole(passes));
            index = code.binary(Op::IAdd, outer, done);
            count = count.saturating_mul(passes.max(0));
        }
        if count > MOST_PASSES {
            let cause = format!("the loops around this {keyword} pass the limit of {MOST_PASSES} passes");
            return self.error(span, cause, "use MOD for what repeats, or GIVEN for doses in the table");
        }
        Ok(Passes { count: count as usize, index })
    }

    /// The first of some new words, of which this pass's takes the value.
    fn keep(&mut self, passes: Passes, value: Operand) -> Slot {
        let start = self.code().storage(passes.count.max(1));
        let word = self.code().slot(value);
        self.code().push(Op::Store, word, Operand::Slot(start), passes.index);
        start
    }

    /// The address of a variable or an element, as a real.
    fn address_of(&mut self, expr: &Expr, keyword: &str, wanted: &str) -> Result<Operand> {
        let address = self.is_storage(expr).then(|| self.reference(expr, Use::Read)).transpose()?;
        let Some((Base::Static(start), index)) =
            address.map(|reference| (reference.address.base, reference.address.index))
        else {
            return self.error(expr.span, format!("{keyword} needs {wanted} here"), "name one");
        };
        let address = self.code().binary(Op::IAdd, Operand::whole(start.into()), index);
        Ok(self.code().unary(Op::Float, address))
    }

    pub fn when(&mut self, [condition, state, value]: &[Expr; 3]) -> Result<()> {
        let whole = self.text.whole();
        if !self.model.has_rates {
            let remedy = "use IF; WHEN is for the differential equations of a $CHLOE or MAFIA deck";
            return self.error(whole, "WHEN changes a state, and there is none here", remedy);
        }
        if !self.scope.blocks.iter().all(|block| block.is_loop()) {
            return self.error(whole, "WHEN cannot be under an IF", "join the two conditions with .AND.");
        }
        let passes = self.passes("WHEN", whole)?;
        self.dynamic.is_in_when = true;
        let truth = self.condition(condition);
        let value = self.typed(value, Type::Real);
        self.dynamic.is_in_when = false;
        let truth = self.code().unary(Op::Float, truth?);
        let target = self.address_of(state, "WHEN", "a state")?;
        let [truth, target, value] = [truth, target, value?.re].map(|part| self.keep(passes, part));
        let place = self.text.whole_place();
        let statement = &self.text.squeezed;
        let written = statement[..statement.len().saturating_sub(state.span.from_end)].to_string();
        let each = |pass| When {
            truth: truth + pass,
            target: target + pass,
            value: value + pass,
            event: (written.clone(), pass),
            place: place.clone(),
        };
        self.dynamic.jumps.whens.extend((0..passes.count as Slot).map(each));
        Ok(())
    }

    /// Moves the instructions from `first` on to before the IF that they are under, if nothing there gives them
    /// an operand.
    fn move_above_if(&mut self, first: usize) {
        let unguarded = self.dynamic.unguarded;
        let code = &mut self.program.code;
        let (between, moved) = code.instructions[unguarded..].split_at(first - unguarded);
        let is_read = |slot: Slot| {
            let words = code.region(slot);
            moved.iter().any(|instruction| {
                [instruction.a, instruction.b, instruction.to].iter().any(|read| words.contains(read))
            })
        };
        let mut written = between.iter().filter(|other| other.op < Op::Label);
        if !written.any(|other| is_read(if other.op == Op::Store { other.a } else { other.to })) {
            let length = moved.len();
            code.instructions[unguarded..].rotate_right(length);
        }
    }

    pub fn delay(&mut self, name: &Name, arguments: &[Expr]) -> Result<Value> {
        self.check_count(name, 2, arguments.len())?;
        let first = self.code().instructions.len();
        let passes = self.passes("DELAY", name.span)?;
        let source = self.address_of(&arguments[0], "DELAY", "a state or an input column")?;
        let lag = self.typed(&arguments[1], Type::Real)?.re;
        let [source, lag] = [source, lag].map(|part| self.keep(passes, part));
        self.move_above_if(first);
        let value = self.code().storage(passes.count.max(1));
        let place = self.text.place(name.span);
        let each = |pass| Delay {
            source: source + pass,
            lag: lag + pass,
            value: value + pass,
            place: place.clone(),
        };
        self.dynamic.jumps.delays.extend((0..passes.count as Slot).map(each));
        let earlier = self.code().temporary();
        self.code().push(Op::Load, earlier, Operand::Slot(value), passes.index);
        Ok(Value::new(Type::Real, Operand::Slot(earlier)))
    }

    pub fn given(&mut self, name: &Name, arguments: &[Expr]) -> Result<Value> {
        self.check_count(name, 1, arguments.len())?;
        if !self.dynamic.is_in_when {
            let cause = "GIVEN is true only for an instant, so nothing but a WHEN can use it";
            return self.error(name.span, cause, "write WHEN (GIVEN(AMT)) A = A + AMT");
        }
        let Form::Name(column) = &arguments[0].form else {
            return self.error(arguments[0].span, "GIVEN takes the name of a column", "write GIVEN(AMT)");
        };
        self.value(&arguments[0])?;
        let earlier = self.dynamic.jumps.flags.iter().find(|flag| flag.column == column.text);
        let slot = earlier.map(|flag| flag.slot).unwrap_or_else(|| {
            let slot = self.code().storage(1);
            let place = self.text.place(column.span);
            self.dynamic.jumps.flags.push(Flag { column: column.text.clone(), slot, place });
            slot
        });
        let truth = self.code().binary(Op::Less, Operand::Constant(0.5), Operand::Slot(slot));
        Ok(Value::new(Type::Logical, truth))
    }
}
