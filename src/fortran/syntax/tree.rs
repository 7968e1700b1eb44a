//! Statements and expressions as they were written.

use crate::card::format::Format;
use crate::fortran::source::prescanner::Span;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The types of numbers are in the order in which mixed arithmetic promotes them.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Type {
    /// With its length, or 0 if only the running job knows that.
    Character(usize),
    /// Of one byte or two. These are only stored: their values are LOGICAL and INTEGER.
    ShortLogical(usize),
    ShortInteger(usize),
    Logical,
    Integer,
    Real,
    /// `REAL*8`, until it is known whether that means REAL or DOUBLE PRECISION.
    Real8,
    Double,
    Complex,
    /// Also only stored: its value is COMPLEX.
    DoubleComplex,
}

impl Type {
    /// Its storage, at four bytes to a word.
    pub fn bytes(self) -> usize {
        match self {
            Self::Character(bytes) | Self::ShortLogical(bytes) | Self::ShortInteger(bytes) => bytes,
            Self::Logical | Self::Integer | Self::Real => 4,
            Self::Real8 | Self::Double | Self::Complex => 8,
            Self::DoubleComplex => 16,
        }
    }

    pub fn words(self) -> usize {
        self.bytes().div_ceil(4)
    }

    pub fn is_character(self) -> bool {
        matches!(self, Self::Character(_))
    }

    pub fn is_narrow(self) -> bool {
        matches!(self, Self::ShortLogical(_) | Self::ShortInteger(_))
    }

    /// Whether it is addressed by the byte, and not by the word.
    pub fn is_in_bytes(self) -> bool {
        self.is_character() || self.is_narrow()
    }

    /// The type of a value that is loaded from it.
    pub fn widened(self) -> Self {
        match self {
            Self::ShortLogical(_) => Self::Logical,
            Self::ShortInteger(_) => Self::Integer,
            Self::DoubleComplex => Self::Complex,
            other => other,
        }
    }

    /// The type of each half of a complex number.
    pub fn part(self) -> Option<Self> {
        match self {
            Self::Complex => Some(Self::Real),
            Self::DoubleComplex => Some(Self::Double),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Character(_) => "CHARACTER",
            Self::ShortLogical(1) => "LOGICAL*1",
            Self::ShortLogical(_) => "LOGICAL*2",
            Self::ShortInteger(1) => "BYTE",
            Self::ShortInteger(_) => "INTEGER*2",
            Self::Logical => "LOGICAL",
            Self::Integer => "INTEGER",
            Self::Real => "REAL",
            Self::Real8 | Self::Double => "DOUBLE PRECISION",
            Self::Complex => "COMPLEX",
            Self::DoubleComplex => "COMPLEX*16",
        }
    }
}

/// A constant that gives a word's bits.
#[derive(Clone, Copy, Debug)]
pub struct Bits {
    pub pattern: u128,
    pub radix: u32,
}

impl Bits {
    /// `letter` is O for octal.
    pub fn new(letter: char, digits: &str) -> Option<Self> {
        let radix = if letter == 'O' { 8 } else { 16 };
        Some(Self { pattern: u128::from_str_radix(digits, radix).ok()?, radix })
    }
}

/// The place of a CDC overlay: (0,0) is the root, (I,0) lies under it, and (I,J) under that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Level {
    pub primary: u32,
    pub secondary: u32,
}

impl Level {
    /// The overlays that are in memory while this one runs, from the root down.
    pub fn path(self) -> [Self; 3] {
        [Self::default(), Self { secondary: 0, ..self }, self]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Equivalent,
    Differs,
    Or,
    And,
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    GreaterOrEqual,
    Greater,
    Concatenate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl Name {
    /// What it is among initial values, where `Z1F` and `O17` are constants.
    pub fn as_bits(&self) -> Option<Bits> {
        let letter = self.text.chars().next().filter(|letter| ['O', 'Z'].contains(letter))?;
        Bits::new(letter, &self.text[1..])
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Label {
    pub number: u32,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub form: Form,
    pub span: Span,
}

impl Expr {
    pub fn named(name: &Name) -> Self {
        Self { form: Form::Name(name.clone()), span: name.span }
    }

    /// The variable, array or function that it refers to.
    pub fn name(&self) -> Option<&Name> {
        match &self.form {
            Form::Name(name) | Form::Apply(name, _) => Some(name),
            Form::Substring(whole, _) => whole.name(),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Form {
    /// Digits alone. A model reads them as a real, however many there are.
    Whole(String),
    Real(f64, Type),
    Logical(bool),
    Bits(Bits),
    /// By its index among the statement's literals.
    Text(usize),
    Name(Name),
    /// An array element or a function reference.
    Apply(Name, Vec<Expr>),
    /// With its first and last positions, where they are given.
    Substring(Box<Expr>, Box<[Option<Expr>; 2]>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operands of one precedence. It is flat, so that a long sum needs no deep recursion.
    Chain(Box<Expr>, Vec<(Operator, Span, Expr)>),
    /// In parentheses: a group, a complex constant, or part of a list.
    List(Vec<Expr>),
    ImpliedDo(Vec<Expr>, Box<Range>),
    /// A statement number among a CALL's arguments.
    Label(Label),
    Star,
}

#[derive(Clone, Debug)]
pub struct Range {
    pub variable: Name,
    pub first: Expr,
    pub last: Expr,
    pub step: Option<Expr>,
}

/// Constants for DATA, each with its repeat count.
pub type Constants = Vec<(Option<Expr>, Expr)>;

#[derive(Clone, Debug)]
pub struct Declarator {
    pub name: Name,
    pub ty: Option<Type>,
    /// Of a CHARACTER.
    pub length: Option<Expr>,
    /// The lower bound, if given, and the upper.
    pub bounds: Vec<(Option<Expr>, Expr)>,
    pub constants: Constants,
}

/// Part of an IMPLICIT statement.
#[derive(Clone, Debug)]
pub struct Rule {
    /// Nothing for NONE.
    pub ty: Option<Type>,
    pub length: Option<Expr>,
    pub letters: Vec<RangeInclusive<char>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UnitKind {
    Main,
    Subroutine,
    Function(Option<Type>),
    BlockData,
}

#[derive(Clone, Debug)]
pub struct Heading {
    pub name: Name,
    /// Nothing stands for a statement number.
    pub dummies: Vec<Option<Name>>,
    /// Whether it has parentheses, even empty ones.
    pub has_list: bool,
    /// Of a CHARACTER function.
    pub length: Option<Expr>,
    /// CDC's names for its alternate returns.
    pub returns: Vec<Name>,
    /// The files on a CDC's PROGRAM card, each with the file that it is the same as.
    pub files: Vec<(String, Option<String>)>,
}

impl Heading {
    pub fn bare(name: Name) -> Self {
        Self {
            name,
            dummies: Vec::new(),
            has_list: false,
            length: None,
            returns: Vec::new(),
            files: Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verb {
    Read,
    Write,
    Punch,
    Rewind,
    Backspace,
    EndFile,
    Find,
    Open,
    Close,
    Inquire,
}

#[derive(Clone, Debug)]
pub struct InputOutput {
    pub verb: Verb,
    /// Nothing for the card reader, the printer or the punch.
    pub unit: Option<Expr>,
    pub format: Option<Expr>,
    pub end: Option<Label>,
    pub error: Option<Label>,
    pub status: Option<Expr>,
    /// For direct access.
    pub record: Option<Expr>,
    /// The characters in a record of ENCODE or DECODE, whose unit is an array.
    pub count: Option<Expr>,
    /// For BUFFER IN and OUT, whose two items are the first and the last word.
    pub is_buffered: bool,
    /// The other controls, with the value of each that has one.
    pub specifiers: Vec<(Name, Option<Expr>)>,
    pub items: Vec<Expr>,
}

impl InputOutput {
    pub fn new(verb: Verb) -> Self {
        Self {
            verb,
            unit: None,
            format: None,
            end: None,
            error: None,
            status: None,
            record: None,
            count: None,
            is_buffered: false,
            specifiers: Vec::new(),
            items: Vec::new(),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Statement {
    Header(UnitKind, Heading),
    Entry(Heading),
    Overlay(Level),
    /// INCLUDE of a module of VMS.
    SystemModule,
    End,
    /// DIMENSION, or a type statement.
    Declare(Vec<Declarator>),
    Common(Vec<(String, Vec<Declarator>)>),
    Equivalence(Vec<Vec<Expr>>),
    External(Vec<Name>),
    Implicit(Vec<Rule>),
    Parameter(Vec<(Name, Expr)>),
    Namelist(Vec<(Name, Vec<Name>)>),
    Data(Vec<(Vec<Expr>, Constants)>),
    Format(Arc<Format>),
    /// A FORMAT with these expressions between its pieces, which are the statement's literals.
    VaryingFormat(Vec<Expr>),
    /// CONTINUE, or a statement that has no effect here.
    Continue,
    /// Also a statement function, a derivative or an implicit equation.
    Assign(Vec<Expr>, Expr),
    AssignLabel(Label, Name),
    GoTo(Label),
    ComputedGoTo(Vec<Label>, Expr),
    AssignedGoTo(Name),
    /// Three labels by sign, or two by truth.
    ArithmeticIf(Expr, Vec<Label>),
    If(Expr, Box<Statement>),
    /// A model's jump: the condition, the state and its new value.
    When(Box<[Expr; 3]>),
    IfThen(Expr),
    ElseIf(Expr),
    Else,
    EndIf,
    Do(Option<Label>, Box<Range>),
    DoWhile(Option<Label>, Expr),
    EndDo,
    Exit,
    Cycle,
    Call(Name, Vec<Expr>),
    Return(Option<Expr>),
    Stop,
    InputOutput(Box<InputOutput>),
    /// OPEN, CLOSE or INQUIRE.
    File(Box<InputOutput>),
    /// Each is the OPEN that it stands for.
    DefineFile(Vec<InputOutput>),
}

impl Statement {
    /// The statement that a logical IF governs, or else this one.
    pub fn innermost(&self) -> &Self {
        if let Self::If(_, inner) = self { inner.innermost() } else { self }
    }
}
