//! The intrinsic functions that only a job has: those of text and of bits, and each machine's own names.

use super::character::OfText;
use super::intrinsic;
use super::value::{Use, Value};
use crate::diagnostic::Result;
use crate::fortran::bits::BitOp;
use crate::fortran::ir::{Op, Operand};
use crate::fortran::lower::Compiler;
use crate::fortran::pointer::PER_WORD;
use crate::fortran::syntax::{Expr, Form, Name, Operator, Type};

#[derive(Clone, Copy)]
pub enum Extension {
    /// Another name for this standard function.
    Alias(&'static str),
    /// This one, with its argument in degrees; and with its result.
    OfDegrees(&'static str),
    ToDegrees(&'static str),
    Text(OfText),
    /// With a result of no type, or of this one.
    Bits(BitOp, Option<Type>),
    BitTest,
    /// Univac's BOOL, which takes a word's type away.
    Typeless,
    Location,
}

#[rustfmt::skip]
const TABLE: &[(&str, Extension)] = {
    use Extension::*;
    const INTEGER: Option<Type> = Some(Type::Integer);
    &[
        ("LEN", Text(OfText::Length)), ("LEN_TRIM LNBLNK", Text(OfText::TrimmedLength)), ("INDEX", Text(OfText::Index)),
        ("CHAR ACHAR", Text(OfText::Character)), ("ICHAR IACHAR", Text(OfText::Code)),
        ("LLT", Text(OfText::Order(Operator::Less))), ("LLE", Text(OfText::Order(Operator::LessOrEqual))),
        ("LGT", Text(OfText::Order(Operator::Greater))), ("LGE", Text(OfText::Order(Operator::GreaterOrEqual))),

        ("AND", Bits(BitOp::And, None)), ("OR", Bits(BitOp::Or, None)), ("XOR", Bits(BitOp::Xor, None)),
        ("COMPL", Bits(BitOp::Not, None)), ("SHIFT", Bits(BitOp::Rotate, None)), ("MASK", Bits(BitOp::Mask, None)),
        ("FLD", Bits(BitOp::Field, None)), ("BOOL", Typeless), ("LOC LOCF %LOC", Location),
        ("LAND IIAND JIAND", Bits(BitOp::And, INTEGER)), ("LOR IIOR JIOR", Bits(BitOp::Or, INTEGER)),
        ("LXOR IIEOR JIEOR IXOR", Bits(BitOp::Xor, INTEGER)), ("NOT INOT JNOT LCOMPL", Bits(BitOp::Not, INTEGER)),
        ("ISHFT JISHFT", Bits(BitOp::Shift, INTEGER)), ("IBITS JIBITS", Bits(BitOp::LowField, INTEGER)),
        ("IBSET JIBSET", Bits(BitOp::Set, INTEGER)), ("IBCLR JIBCLR", Bits(BitOp::Clear, INTEGER)), ("BTEST BJTEST BITEST", BitTest),

        ("SIND DSIND", OfDegrees("SIN")), ("COSD DCOSD", OfDegrees("COS")), ("TAND DTAND", OfDegrees("TAN")),
        ("ASIND DASIND", ToDegrees("ASIN")), ("ACOSD DACOSD", ToDegrees("ACOS")), ("ATAND DATAND", ToDegrees("ATAN")),
        ("ATAN2D DATAN2D", ToDegrees("ATAN2")),

        ("SQRTF", Alias("SQRT")), ("EXPF", Alias("EXP")), ("LOGF", Alias("LOG")), ("LOG10F", Alias("LOG10")),
        ("SINF", Alias("SIN")), ("COSF", Alias("COS")), ("TANF", Alias("TAN")), ("TANHF", Alias("TANH")),
        ("ASINF", Alias("ASIN")), ("ACOSF", Alias("ACOS")), ("ATANF", Alias("ATAN")), ("COT", Alias("COTAN")),
        ("ABSF", Alias("ABS")), ("XABSF IIABS JIABS", Alias("IABS")), ("INTF", Alias("AINT")),
        ("XINTF XFIXF HFIX IINT JINT IIFIX JIFIX IIDINT JIDINT INT2 INT4", Alias("INT")),
        ("ININT JNINT IIDNNT JIDNNT", Alias("NINT")), ("FLOATF FLOATI FLOATJ", Alias("FLOAT")), ("DFLOTI DFLOTJ", Alias("DBLE")),
        ("MODF XMODF IMOD JMOD", Alias("MOD")), ("SIGNF", Alias("SIGN")), ("XSIGNF IISIGN JISIGN", Alias("ISIGN")),
        ("DIMF", Alias("DIM")), ("XDIMF IIDIM JIDIM", Alias("IDIM")), ("IMAG", Alias("AIMAG")),
        ("MAX0F MAX1F", Alias("AMAX1")), ("XMAX0F XMAX1F IMAX0 JMAX0", Alias("MAX0")),
        ("MIN0F MIN1F", Alias("AMIN1")), ("XMIN0F XMIN1F IMIN0 JMIN0", Alias("MIN0")),
    ]
};

impl Extension {
    pub fn find(name: &str) -> Option<Self> {
        TABLE.iter().find(|entry| entry.0.split(' ').any(|known| known == name)).map(|entry| entry.1)
    }

    pub fn arity(self) -> usize {
        match self {
            Self::Alias(name) | Self::OfDegrees(name) | Self::ToDegrees(name) => {
                intrinsic::find(name).map_or(1, |found| found.0.arity())
            }
            Self::Text(function) => function.arity(),
            Self::Bits(op, _) => op.arity(),
            Self::BitTest => 2,
            Self::Typeless | Self::Location => 1,
        }
    }

    /// A call with another number of arguments is of a routine that the deck lacks.
    pub fn takes(self, count: usize) -> bool {
        let folds = matches!(self, Self::Alias(_) | Self::Bits(BitOp::And | BitOp::Or | BitOp::Xor, _));
        count == self.arity() || (folds && self.arity() == 2 && count > 2)
    }
}

impl Compiler<'_> {
    fn standard(&mut self, name: &Name, standard: &str, values: &[Value]) -> Result<Value> {
        intrinsic::find(standard).map_or_else(
            || unreachable!("{standard} is in the table"),
            |found| self.intrinsic(name, found, values),
        )
    }

    /// The address of a word, or on a machine with bytes that of a byte.
    pub fn location(&mut self, argument: &Expr) -> Result<Value> {
        // VMS gave its constants as the addresses of external names.
        if let Form::Name(name) = &argument.form
            && !self.is_storage(argument)
        {
            return Ok(self.unknown_constant(name));
        }
        let reference = self.argument(argument, Use::Pass)?;
        let pointer = self.pointer(reference);
        let slot = self.code().binary(Op::And, pointer, Operand::whole(u32::MAX.into()));
        if !self.word().has_bytes() {
            return Ok(Value::whole(slot));
        }
        let code = self.code();
        let high = code.binary(Op::IDivide, pointer, Operand::whole(1 << 32));
        let offset = code.binary(Op::IModulo, high, Operand::whole(PER_WORD as i64));
        let start = code.binary(Op::IMultiply, slot, Operand::whole(PER_WORD as i64));
        Ok(Value::whole(code.binary(Op::IAdd, start, offset)))
    }

    pub fn extension(&mut self, name: &Name, extension: Extension, values: &[Value]) -> Result<Value> {
        let degree = Value::new(Type::Real, Operand::Constant(1f64.to_radians()));
        let is_of_bits = matches!(extension, Extension::Bits(..) | Extension::BitTest | Extension::Typeless);
        if is_of_bits && values.iter().any(|value| value.ty.is_character()) {
            return self.error(name.span, format!("{} takes no CHARACTER argument", name.text), "use ICHAR");
        }
        self.mark(name.span);
        match extension {
            Extension::Alias(standard) => self.standard(name, standard, values),
            Extension::OfDegrees(standard) => {
                let angle = self.operate(Operator::Multiply, values[0], degree, name.span)?;
                self.standard(name, standard, &[angle])
            }
            Extension::ToDegrees(standard) => {
                let angle = self.standard(name, standard, values)?;
                self.operate(Operator::Divide, angle, degree, name.span)
            }
            Extension::Text(function) => self.of_text(name, function, values),
            Extension::Bits(op, ty) => {
                let first = self.on_bits(op, &values[..op.arity()]);
                let result = values[op.arity()..]
                    .iter()
                    .fold(first, |result, &next| self.on_bits(op, &[result, next]));
                Ok(ty.map_or(result, |ty| Value::new(ty, result.re)))
            }
            Extension::BitTest => {
                let bit =
                    self.on_bits(BitOp::LowField, &[values[0], values[1], Value::whole(Operand::whole(1))]);
                Ok(Value::new(Type::Logical, bit.re))
            }
            Extension::Typeless | Extension::Location => {
                Ok(self.on_bits(BitOp::Or, &[values[0], Value::whole(Operand::ZERO)]))
            }
        }
    }

    /// Does the assignment if its target is Univac's `FLD(I, N, WORD)`, and says whether it was.
    pub fn assign_field(&mut self, target: &Expr, value: Value) -> Result<bool> {
        let Form::Apply(name, arguments) = &target.form else { return Ok(false) };
        let [first, count, word] = &arguments[..] else { return Ok(false) };
        if name.text != "FLD" || self.is_storage(target) || self.language != crate::fortran::Language::Job {
            return Ok(false);
        }
        let first = self.typed(first, Type::Integer)?;
        let count = self.typed(count, Type::Integer)?;
        let reference = self.reference(word, Use::Pass)?;
        let old = self.load(reference);
        self.mark(name.span);
        let new = self.on_bits(BitOp::Insert, &[first, count, old, value]);
        let new = self.convert(new, reference.ty, word.span)?;
        self.store(reference, new);
        Ok(true)
    }
}
