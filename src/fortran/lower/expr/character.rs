//! CHARACTER values. Each is a pointer with a length, and the machine moves the bytes.

use super::value::{Address, Base, Reference, Use, Value};
use crate::diagnostic::Result;
use crate::fortran::ir::program::{Builtin, TextOp};
use crate::fortran::ir::{Op, Operand, integer};
use crate::fortran::lower::Compiler;
use crate::fortran::pointer::{MOST_LENGTH, PER_WORD, Pointer};
use crate::fortran::source::prescanner::Span;
use crate::fortran::syntax::{Expr, Name, Operator, Type};

const ANY_TEXT: Type = Type::Character(0);

/// The intrinsic functions of text.
#[derive(Clone, Copy)]
pub enum OfText {
    Length,
    TrimmedLength,
    Index,
    Character,
    Code,
    Order(Operator),
}

impl OfText {
    pub fn arity(self) -> usize {
        if matches!(self, Self::Index | Self::Order(_)) { 2 } else { 1 }
    }
}

impl Compiler<'_> {
    pub fn character_constant(&mut self, text: &[u8]) -> Result<Value> {
        let byte = self.allocate_bytes(text.len())? as usize * PER_WORD;
        self.word().write_bytes(&mut self.program.code.words, byte, text);
        let pointer = Pointer { byte, length: text.len() };
        Ok(Value::new(Type::Character(text.len()), Operand::Constant(pointer.word())))
    }

    /// A PARAMETER of this length, or of its value's if that is zero. It stays a literal.
    pub fn character_parameter(&mut self, value: Value, length: usize, span: Span) -> Result<Value> {
        let mut text = match (self.literal(value), value.re.constant()) {
            (Some(literal), _) => literal.text.clone(),
            (None, Some(code)) if value.ty == Type::Integer && self.dialect().is_lenient() => {
                vec![integer(code) as u8]
            }
            _ => return self.error(span, "this is not a text constant", "put the text in quotes"),
        };
        text.resize(if length == 0 { text.len() } else { length }, b' ');
        Ok(self.quoted(text))
    }

    fn on_texts(&mut self, op: TextOp, values: &[Value], span: Span) -> Result<Operand> {
        let pointers = values.iter().map(|&value| Ok(self.convert(value, ANY_TEXT, span)?.re));
        let pointers = pointers.collect::<Result<Vec<_>>>()?;
        Ok(self.apply(Builtin::Text(op), &pointers))
    }

    pub fn assign_text(&mut self, target: Reference, value: Value) {
        let pointer = self.pointer(target);
        self.apply(Builtin::Text(TextOp::Assign), &[pointer, value.re]);
    }

    /// An INTEGER with the sign of the first text less the second.
    pub fn compare_texts(&mut self, a: Value, b: Value, span: Span) -> Result<Value> {
        if let (Some(a), Some(b)) = (self.literal(a), self.literal(b)) {
            let order = crate::fortran::bytes::compare(&a.text, &b.text);
            return Ok(Value::whole(Operand::whole(order as i64)));
        }
        self.on_texts(TextOp::Compare, &[a, b], span).map(Value::whole)
    }

    pub fn concatenate(&mut self, a: Value, b: Value, span: Span) -> Result<Value> {
        match (self.literal(a), self.literal(b)) {
            (Some(a), Some(b)) if a.text.len() + b.text.len() < 1 << 16 => {
                Ok(self.quoted([&a.text[..], &b.text].concat()))
            }
            _ => Ok(Value::new(ANY_TEXT, self.on_texts(TextOp::Join, &[a, b], span)?)),
        }
    }

    pub fn substring(&mut self, whole: &Expr, ends: &[Option<Expr>; 2], usage: Use) -> Result<Reference> {
        let string = if self.is_storage(whole) || usage == Use::Write {
            self.reference(whole, usage)?
        } else {
            self.typed(whole, ANY_TEXT).map(|value| self.spill(value))?
        };
        if !string.ty.is_character() {
            return self.error(
                whole.span,
                "this is not CHARACTER, and has no substring",
                "check its declaration",
            );
        }
        let first = ends[0].as_ref().map_or(Ok(Operand::whole(1)), |first| self.subscript(first))?;
        let last = match (&ends[1], string.ty) {
            (Some(last), _) => self.subscript(last)?,
            (None, ANY_TEXT) => self.code().unary(Op::Length, string.address.base.pointer()),
            (None, ty) => Operand::whole(ty.bytes() as i64),
        };
        let skipped = self.code().binary(Op::ISubtract, first, Operand::whole(1));
        let length = self.code().binary(Op::ISubtract, last, skipped);
        let address =
            Address { index: self.code().binary(Op::IAdd, string.address.index, skipped), ..string.address };
        self.mark(whole.span);
        if let Some(Ok(length @ 1..MOST_LENGTH)) =
            length.constant().map(|length| usize::try_from(integer(length)))
        {
            return Ok(Reference { address, ty: Type::Character(length) });
        }
        let start = self.pointer(Reference { address, ty: ANY_TEXT });
        let pointer = self.code().binary(Op::Lengthen, start, length);
        Ok(Reference { address: Address::new(Base::Pointer(self.code().slot(pointer))), ty: ANY_TEXT })
    }

    pub fn of_text(&mut self, name: &Name, function: OfText, values: &[Value]) -> Result<Value> {
        let span = name.span;
        Ok(Value::whole(match function {
            OfText::Length => {
                let text = self.convert(values[0], ANY_TEXT, span)?;
                match text.ty {
                    ANY_TEXT => self.code().unary(Op::Length, text.re),
                    ty => Operand::whole(ty.bytes() as i64),
                }
            }
            OfText::TrimmedLength => self.on_texts(TextOp::TrimmedLength, values, span)?,
            OfText::Index => self.on_texts(TextOp::Index, values, span)?,
            OfText::Code => match self.literal(values[0]).and_then(|literal| literal.text.first()) {
                Some(&code) => Operand::whole(code.into()),
                None => {
                    let text = self.convert(values[0], ANY_TEXT, span)?;
                    let byte = self.apply(Builtin::LoadPart(1), &[text.re, Operand::ZERO]);
                    self.code().binary(Op::And, byte, Operand::whole(0xFF))
                }
            },
            OfText::Character => return self.character_of(values[0], span),
            OfText::Order(operator) => {
                let order = self.compare_texts(values[0], values[1], span)?;
                return self.relate(operator, order, Value::whole(Operand::ZERO), span);
            }
        }))
    }

    fn character_of(&mut self, code: Value, span: Span) -> Result<Value> {
        let code = self.convert(code, Type::Integer, span)?.re;
        if let Some(code) = code.constant() {
            return Ok(self.quoted(vec![integer(code) as u8]));
        }
        let spare = self.spare(Type::Character(1))?;
        self.apply(Builtin::StorePart(1), &[spare.address.base.pointer(), Operand::ZERO, code]);
        Ok(self.load(spare))
    }
}
