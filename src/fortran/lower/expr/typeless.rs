//! Constants that have no type of their own: text, and the bits of a word.

use super::value::{Address, Base, Provenance, Reference, Value};
use crate::diagnostic::Result;
use crate::fortran::dialect::NAME_THE_MACHINE;
use crate::fortran::element::Element;
use crate::fortran::ir::{Operand, word};
use crate::fortran::lower::Compiler;
use crate::fortran::pointer::{PER_WORD, Pointer};
use crate::fortran::source::prescanner::{Fill, Literal, Span};
use crate::fortran::syntax::{Bits, Type};

#[derive(Clone)]
pub enum Typeless {
    Text(Literal),
    Bits(Bits),
}

impl Compiler<'_> {
    /// It is an INTEGER until it meets another type.
    pub fn typeless(&mut self, constant: Typeless) -> Value {
        let word_value = match &constant {
            Typeless::Text(literal) => self.text_words(literal, Type::Integer)[0],
            Typeless::Bits(bits) => self.word().with_bits(bits.pattern as u64),
        };
        self.constants.push(constant);
        Value {
            origin: Provenance::Constant(self.constants.len() - 1),
            ..Value::whole(Operand::Constant(word_value))
        }
    }

    pub fn quoted(&mut self, text: Vec<u8>) -> Value {
        self.typeless(Typeless::Text(Literal { text, fill: Fill::Quoted }))
    }

    pub fn literal(&self, value: Value) -> Option<&Literal> {
        let Provenance::Constant(number) = value.origin else { return None };
        if let Typeless::Text(literal) = &self.constants[number] { Some(literal) } else { None }
    }

    /// The first two words of a value of this type that holds the text.
    fn text_words(&mut self, Literal { text, fill }: &Literal, ty: Type) -> [f64; 2] {
        let machine = self.word();
        let texts = &mut self.program.texts;
        match fill {
            _ if ty.is_narrow() => [word(machine.number_in(&machine.coded_bytes(text, ty.bytes()))), 0.0],
            Fill::Left => [texts.pack_left(text), 0.0],
            Fill::Right => [texts.pack_right(text), 0.0],
            Fill::Quoted | Fill::Hollerith => {
                let mut words = [0.0; 2];
                let ty = if ty == Type::DoubleComplex { Type::Complex } else { ty };
                Element::new(Pointer { byte: 0, length: 0 }, ty).set_text(&mut words, texts, text);
                words
            }
        }
    }

    /// The same for bits, which in a real's place are the machine's floating-point number if they can be.
    fn bit_words(&mut self, Bits { pattern, .. }: Bits, ty: Type, span: Span) -> [f64; 2] {
        let machine = self.word();
        let high = (pattern >> machine.length()) as u64;
        let low = pattern as u64 & machine.all_ones();
        let is_pair = ty.words() > 1 && high != 0;
        let words = if is_pair { [high, low] } else { [low, 0] }.map(|bits| machine.with_bits(bits));
        if ty <= Type::Integer || pattern == 0 {
            return words;
        }
        if let Some(real) = machine.real_in(&words[..if is_pair { 2 } else { 1 }]) {
            return [real, 0.0];
        }
        if !machine.has_known_reals() {
            self.warn(
                span,
                "these bits are kept as text or a mask, and are not read as a real",
                NAME_THE_MACHINE,
            );
        }
        words
    }

    pub fn constant_as(&mut self, number: usize, ty: Type, span: Span) -> Result<Value> {
        let words = match (self.constants[number].clone(), ty) {
            (Typeless::Text(literal), Type::Character(_)) => return self.character_constant(&literal.text),
            (Typeless::Bits(bits), Type::Character(length)) => {
                let bytes = self.word().bytes_of(bits.pattern as i64, length.clamp(1, 8));
                return self.character_constant(&bytes);
            }
            (Typeless::Text(literal), _) => self.text_words(&literal, ty),
            (Typeless::Bits(bits), _) => self.bit_words(bits, ty, span),
        };
        let [re, im] = words.map(Operand::Constant);
        let origin = if ty == Type::Double { Provenance::Pair } else { Provenance::Calculated };
        Ok(Value { ty: ty.widened(), re, im, origin })
    }

    /// A Hollerith argument, as an array of this type with one more element, of blanks or of zeros.
    pub fn hollerith_argument(&mut self, literal: &Literal, ty: Type) -> Result<Reference> {
        let each = Element::new(Pointer { byte: 0, length: 0 }, ty).capacity(self.word());
        let mut pieces: Vec<&[u8]> = literal.text.chunks(each).collect();
        let start = self.allocate(((pieces.len() + 1) * ty.bytes()).div_ceil(PER_WORD))?;
        pieces.extend((!self.dialect().ends_text_with_zero()).then_some(&[][..]));
        let first = Element::new(Pointer::of(word(start.into())), ty);
        for (index, piece) in pieces.into_iter().enumerate() {
            let element = first.nth(index);
            if matches!(literal.fill, Fill::Left | Fill::Right) {
                let piece = Literal { text: piece.to_vec(), fill: literal.fill };
                self.program.code.words[element.pointer.slot()] = self.text_words(&piece, ty)[0];
            } else {
                element.set_text(&mut self.program.code.words, &mut self.program.texts, piece);
            }
        }
        Ok(Reference { address: Address::new(Base::Static(start)), ty })
    }
}
