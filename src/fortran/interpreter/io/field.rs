//! One number or text under one field of a FORMAT.
//!
//! The period's compilers did not check an item's type against its field, and jobs relied on that to move
//! integers through REAL arrays. For a job of a known machine the field decides.

use super::channel::Channel;
use crate::card::format::{Field, Kind, ReadError, Reader, Value, Writer};
use crate::diagnostic::Diagnostic;
use crate::fortran::element::Element;
use crate::fortran::interpreter::Interpreter;
use crate::fortran::ir::{integer, is_text, is_whole};
use crate::fortran::syntax::Type;

impl Interpreter<'_> {
    pub fn read_field(
        &mut self,
        reader: &mut Reader,
        channel: &mut Channel,
        part: Element,
    ) -> Result<(), ReadError> {
        let capacity = part.capacity(self.texts.word);
        let is_lenient = self.program.dialect.is_lenient();
        let (mut cards, log) = self.cards(channel);
        let field = reader.upcoming(&mut cards)?;
        let natural = match part.ty.widened() {
            Type::Character(_) => Kind::Text(capacity),
            _ if field.is_text() => Kind::Text(capacity),
            Type::Integer => Kind::Integer,
            Type::Logical => Kind::Logical,
            _ => Kind::Real,
        };
        let kind = match field.letter {
            _ if !is_lenient || part.ty.is_character() => natural,
            b'I' => Kind::Integer,
            b'L' => Kind::Logical,
            b'F' | b'E' | b'D' if !part.ty.is_narrow() => Kind::Real,
            _ => natural,
        };
        let value = reader.get(kind, &mut cards, log)?;
        if kind != natural
            && part.ty != Type::ShortLogical(1)
            && value != Value::Integer(0)
            && value != Value::Real(0.0)
        {
            let cause =
                format!("this {} item is read under {field}, and nothing is converted", part.ty.name());
            self.warn_once(
                &Diagnostic::warning(cause, "if it is used as its own type, correct the FORMAT"),
                self.at,
            );
        }
        Ok(match value {
            Value::Text(text) if part.ty.is_in_bytes() => {
                self.set_value(part, Value::Text(text[text.len().saturating_sub(capacity)..].into()))
            }
            Value::Text(text) if field.letter == b'R' => {
                let number = self.texts.pack_right(&text);
                part.set_number(&mut self.words, self.texts.word, number)
            }
            value => self.set_value(part, value),
        }?)
    }

    /// The machine's bits, for O and Z. A real has none.
    fn bits(&self, part: Element, number: f64) -> Option<Value> {
        let machine = self.texts.word;
        if part.ty.is_in_bytes() {
            let length = 8 * part.pointer.length.min(4) as u32;
            return Some(Value::Bits((integer(number) & ((1 << length) - 1)) as u128, length));
        }
        let bits = machine.bits(number).filter(|_| part.ty <= Type::Integer || is_whole(number))?;
        if part.ty == Type::Double && is_text(number) && machine.splits_doubles() {
            let second = machine.bits(self.words[part.pointer.slot() + 1])?;
            return Some(Value::Bits(
                u128::from(bits) << machine.length() | u128::from(second),
                2 * machine.length(),
            ));
        }
        Some(Value::Bits(bits.into(), machine.length()))
    }

    /// Nothing if the item holds no value that the field can show.
    fn under(&self, field: Field, part: Element) -> Result<Option<Value>, ReadError> {
        if field.is_text() && !part.ty.is_character() {
            let mut text = part.text(&self.words, &self.texts)?;
            let filled = if field.letter == b'A' && !part.ty.is_narrow() {
                self.program.dialect.fills_text_to()
            } else {
                0
            };
            text.resize(text.len().max(field.width.min(filled)), b' ');
            return Ok(Some(Value::Text(text)));
        }
        if !field.is_bits() && (!self.program.dialect.is_lenient() || part.ty.is_character()) {
            return Ok(Some(self.value(part)?));
        }
        let number = part.number(&self.words, self.texts.word)?;
        let is_real = part.ty > Type::Integer;
        Ok(match field.letter {
            b'O' | b'Z' => self.bits(part, number),
            b'I' => (!is_real || is_whole(number)).then_some(Value::Integer(integer(number))),
            b'L' => Some(Value::Logical(integer(number) != 0)),
            b'F' | b'E' | b'D' => {
                (is_real || number == 0.0 || !is_whole(number)).then_some(Value::Real(number))
            }
            _ => Some(self.value(part)?),
        })
    }

    pub fn write_field(&mut self, writer: &mut Writer, part: Element) -> Result<(), ReadError> {
        let field = writer.upcoming().map_err(ReadError::Format)?;
        let Some(value) = self.under(field, part)? else {
            let cause = format!(
                "under {field} the machine would have shown this item's own bits, so asterisks are printed"
            );
            self.warn_once(&Diagnostic::warning(cause, "give it a field of its own type"), self.at);
            return writer.put_unknown().map_err(ReadError::Format);
        };
        writer.put(&value).map_err(ReadError::Format)
    }
}
