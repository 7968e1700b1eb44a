//! Initial values, from DATA and from type statements.

use crate::diagnostic::{Result, count};
use crate::fortran::Language;
use crate::fortran::element::Element;
use crate::fortran::ir::{Operand, integer};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::typeless::Typeless;
use crate::fortran::lower::expr::value::{Use, Value};
use crate::fortran::lower::scope::SymbolKind;
use crate::fortran::source::prescanner::{Fill, Span};
use crate::fortran::syntax::{Constants, Expr, Form, Line, Statement, Type};
use std::iter::Peekable;

const MOST_ELEMENTS: usize = 120_000_000;

/// Consecutive elements to be given values: the first, and their number.
type DataRun = (Element, usize);

impl Compiler<'_> {
    pub fn initial_values(&mut self, line: &Line) -> Result<()> {
        match &line.statement {
            Statement::Data(lists) => {
                lists.iter().try_for_each(|(items, constants)| self.initialise(items, constants))
            }
            Statement::Declare(declarators) => declarators
                .iter()
                .filter(|d| !d.constants.is_empty())
                .try_for_each(|d| self.initialise(&[Expr::named(&d.name)], &d.constants)),
            _ => Ok(()),
        }
    }

    fn stretches(&mut self, item: &Expr, found: &mut Vec<DataRun>) -> Result<()> {
        let (reference, length) = match &item.form {
            Form::List(items) => return items.iter().try_for_each(|item| self.stretches(item, found)),
            Form::ImpliedDo(items, range) => {
                let first = self.whole_constant(&range.first)?;
                let last = self.whole_constant(&range.last)?;
                let step = range.step.as_ref().map_or(Ok(1), |step| self.whole_constant(step))?;
                let passes = last.saturating_sub(first).checked_div(step).unwrap_or(0).max(0);
                return (0..=passes).try_for_each(|pass| {
                    self.check_size()?;
                    let counter = Value::new(
                        Type::Integer,
                        Operand::whole(first.wrapping_add(pass.wrapping_mul(step))),
                    );
                    self.mark(item.span);
                    self.with_values(vec![(&range.variable.text, counter)], |compiler| {
                        items.iter().try_for_each(|item| compiler.stretches(item, found))
                    })
                });
            }
            Form::Name(name) => self
                .variable(name, Use::Write)
                .map(|whole| (whole, self.bytes(&name.text) / whole.ty.bytes().max(1)))?,
            _ => (self.reference(item, Use::Write)?, 1),
        };
        match self.fixed_element(reference) {
            Some(first) => found.push((first, length)),
            None => {
                return self.error(
                    item.span,
                    "DATA cannot set this",
                    "name no argument, and keep subscripts constant and within the array",
                );
            }
        }
        Ok(())
    }

    fn initialise(&mut self, items: &[Expr], constants: &Constants) -> Result<()> {
        let mut stretches = Vec::new();
        items.iter().try_for_each(|item| self.stretches(item, &mut stretches))?;
        let repeats = constants
            .iter()
            .map(|(repeat, _)| repeat.as_ref().map_or(Ok(1), |repeat| self.whole_constant(repeat)));
        let repeats: Vec<usize> =
            repeats.map(|n| n.map(|n| (n.max(0) as usize).min(MOST_ELEMENTS + 1))).collect::<Result<_>>()?;
        let wanted: usize = stretches.iter().map(|stretch| stretch.1).sum();
        let given: usize = repeats.iter().sum();
        let mut elements = stretches
            .into_iter()
            .flat_map(|(first, length)| (0..length).map(move |index| first.nth(index)))
            .peekable();
        for ((_, constant), repeat) in constants.iter().zip(repeats) {
            let value = self.initial_constant(constant)?;
            let literal = self
                .literal(value)
                .filter(|literal| matches!(literal.fill, Fill::Quoted | Fill::Hollerith))
                .cloned();
            for _ in 0..repeat {
                let Some(element) = elements.next() else { return self.spare_values(constant.span, wanted) };
                match &literal {
                    // Text runs on into the next elements only where the values would not otherwise go round.
                    Some(literal) if given < wanted && !element.ty.is_character() => {
                        self.run_on(&literal.text, element, &mut elements)
                    }
                    Some(literal) => self.set_initial_text(element, &literal.text),
                    None => self.set_initial(element, value, constant.span)?,
                }
            }
        }
        if elements.next().is_some() {
            let cause =
                format!("this list has too few values for {}; the rest are zero", count(wanted, "element"));
            self.warn(items[0].span, cause, "count them again");
        }
        Ok(())
    }

    /// The period's compilers dropped them.
    fn spare_values(&mut self, span: Span, wanted: usize) -> Result<()> {
        let cause = format!("this list has too many values for {}", count(wanted, "element"));
        if !self.dialect().is_lenient() {
            return self.error(
                span,
                cause,
                "count them again; with --machine the rest are dropped, as they were then",
            );
        }
        self.warn(span, cause + "; the rest are dropped", "count them again");
        Ok(())
    }

    /// Here `Z1F` and `O17` are constants, unless they are the job's own names.
    fn initial_constant(&mut self, expr: &Expr) -> Result<Value> {
        let is_own = |name: &str| {
            self.scope.symbols.get(name).is_some_and(|symbol| matches!(symbol.role, SymbolKind::Value(_)))
        };
        match &expr.form {
            Form::Name(name)
                if self.language == Language::Job
                    && !is_own(&name.text)
                    && let Some(bits) = name.as_bits() =>
            {
                Ok(self.typeless(Typeless::Bits(bits)))
            }
            Form::Negate(inner) => {
                self.initial_constant(inner).and_then(|value| self.negate(value, expr.span))
            }
            _ => self.constant(expr),
        }
    }

    fn set_initial_text(&mut self, element: Element, text: &[u8]) {
        element.set_text(&mut self.program.code.words, &mut self.program.texts, text);
    }

    /// Fills each element to its own size. The last takes all that is left.
    fn run_on(
        &mut self,
        mut text: &[u8],
        mut element: Element,
        rest: &mut Peekable<impl Iterator<Item = Element>>,
    ) {
        while let Some(next) = rest.next_if(|_| text.len() > element.capacity(self.word())) {
            let (piece, left) = text.split_at(element.capacity(self.word()));
            self.set_initial_text(element, piece);
            text = left;
            element = next;
        }
        self.set_initial_text(element, text);
    }

    fn set_initial(&mut self, element: Element, value: Value, span: Span) -> Result<()> {
        let machine = self.word();
        // DEC's compilers took a character's code.
        if let (Type::Character(length @ 1..=8), Type::Integer, Some(code)) =
            (element.ty, value.ty, value.re.constant())
            && (value.is_typeless() || length == 1)
        {
            self.set_initial_text(element, &machine.bytes_of(integer(code), length));
            return Ok(());
        }
        self.note_initial_value(element.pointer.slot(), element.ty, value, span);
        let value = self.convert(value, element.ty, span)?;
        let halves =
            if self.has_second_word(value) { Element::new(element.pointer, Type::Complex) } else { element };
        for (part, number) in halves.parts().zip([value.re, value.im]) {
            if part
                .set_number(&mut self.program.code.words, machine, number.constant().unwrap_or(0.0))
                .is_err()
            {
                return self.error(
                    span,
                    "this real does not start a word, and cannot be stored in bytes",
                    "align it in its EQUIVALENCE",
                );
            }
        }
        Ok(())
    }
}
