//! Initial values, from DATA and from type statements, and Hollerith constants that fill several words.

use super::Compiler;
use super::arithmetic::Value;
use super::reference::Use;
use crate::diagnostic::{Result, count};
use crate::fortran::ir::{Operand, Slot, integer};
use crate::fortran::squeeze::Span;
use crate::fortran::syntax::{Constants, Expr, Form, Line, Statement, Type};

const MOST_ELEMENTS: usize = 30_000_000;

/// Consecutive elements to be given values: the first word, the number of elements, and their type.
type Stretch = (Slot, usize, Type);

/// The commonest width from A4 to A10 in the job's formats, which shows how many characters its
/// machine kept in a word.
pub fn word_width<'a>(lines: impl Iterator<Item = &'a Line>) -> usize {
    let mut uses = [0; 11];
    for format in lines.filter_map(|line| line.text.format.as_ref()) {
        format
            .text_widths()
            .filter(|(width, _)| (4..=10).contains(width))
            .for_each(|(width, repeat)| uses[width] += repeat);
    }
    (4..=10).filter(|&width| uses[width] > 0).max_by_key(|&width| uses[width]).unwrap_or(8)
}

impl Compiler<'_> {
    /// The address of a Hollerith argument, which is followed by a blank word.
    pub fn text_argument(&mut self, literal: usize) -> Result<Slot> {
        let text = self.text.clone();
        let pieces: Vec<&[u8]> =
            text.literals[literal].chunks(self.program.word_width).chain([&[][..]]).collect();
        let start = self.allocate(pieces.len())?;
        for (piece, slot) in pieces.into_iter().zip(start as usize..) {
            self.program.code.words[slot] = self.program.texts.pack(piece);
        }
        Ok(self.code().slot(Operand::whole(start.into())))
    }

    pub fn initial_values(&mut self, line: &Line) -> Result<()> {
        match &line.statement {
            Statement::Data(lists) => {
                lists.iter().try_for_each(|(items, constants)| self.initialise(items, constants))
            }
            Statement::Declare(declarators) => {
                declarators.iter().filter(|d| !d.constants.is_empty()).try_for_each(|d| {
                    self.initialise(
                        &[Expr { form: Form::Name(d.name.clone()), span: d.name.span }],
                        &d.constants,
                    )
                })
            }
            _ => Ok(()),
        }
    }

    fn whole_constant(&mut self, expr: &Expr) -> Result<i64> {
        let value = self.constant(expr)?;
        Ok(self.convert(value, Type::Integer, expr.span)?.re.constant().map_or(0, integer))
    }

    fn stretches(&mut self, item: &Expr, found: &mut Vec<Stretch>) -> Result<()> {
        let (reference, length) = match &item.form {
            Form::List(items) => return items.iter().try_for_each(|item| self.stretches(item, found)),
            Form::ImpliedDo(items, range) => {
                let (first, last) = (self.whole_constant(&range.first)?, self.whole_constant(&range.last)?);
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
                .map(|whole| (whole, self.size(&name.text) / whole.ty.words()))?,
            _ => (self.reference(item, Use::Write)?, 1),
        };
        let fits = |slot: &Slot| {
            *slot as usize + reference.ty.words() <= self.program.code.region(*slot).end as usize
        };
        match self.direct(reference.address).filter(fits) {
            Some(slot) => found.push((slot, length, reference.ty)),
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
        let (wanted, given): (usize, usize) =
            (stretches.iter().map(|stretch| stretch.1).sum(), repeats.iter().sum());
        let mut elements = stretches
            .into_iter()
            .flat_map(|(start, length, ty)| (0..length).map(move |k| (start as usize + k * ty.words(), ty)))
            .peekable();
        let text = self.text.clone();
        for ((_, constant), repeat) in constants.iter().zip(repeats) {
            let value = self.constant(constant)?;
            for _ in 0..repeat {
                let Some(&(_, ty)) = elements.peek() else {
                    return self.error(
                        constant.span,
                        format!("this list has too many values for {}", count(wanted, "element")),
                        "count them again",
                    );
                };
                // Text runs on into the next elements only where the values would not otherwise go round.
                if let Form::Text(literal) = constant.form
                    && given < wanted
                {
                    let width = if ty.words() == 2 && self.program.word_width <= 6 {
                        2 * self.program.word_width
                    } else {
                        self.program.word_width
                    };
                    for (piece, (slot, _)) in text.literals[literal].chunks(width).zip(&mut elements) {
                        self.program.code.words[slot] = self.program.texts.pack(piece);
                    }
                } else if let Some((slot, _)) = elements.next() {
                    self.set_initial(slot, ty, value, constant.span)?;
                }
            }
        }
        if elements.next().is_some() {
            let cause =
                format!("this list has too few values for {}; the rest are zero", count(wanted, "element"));
            self.log.push(self.text.place(items[0].span).warning(cause, "count them again"));
        }
        Ok(())
    }

    fn set_initial(&mut self, slot: usize, ty: Type, value: Value, span: Span) -> Result<()> {
        let value = self.convert(value, ty, span)?;
        for (offset, part) in [value.re, value.im].into_iter().take(ty.words()).enumerate() {
            self.code().words[slot + offset] = part.constant().unwrap_or(0.0);
        }
        Ok(())
    }
}
