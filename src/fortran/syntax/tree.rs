//! Statements and expressions as they were written.

use crate::card::format::Format;
use crate::fortran::squeeze::Span;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// In the order in which mixed arithmetic promotes them.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Type {
    Logical,
    Integer,
    Real,
    /// `REAL*8`, until it is known whether that means REAL or DOUBLE PRECISION.
    Real8,
    Double,
    Complex,
}

impl Type {
    pub fn words(self) -> usize {
        if self >= Self::Real8 { 2 } else { 1 }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Logical => "LOGICAL",
            Self::Integer => "INTEGER",
            Self::Real => "REAL",
            Self::Real8 | Self::Double => "DOUBLE PRECISION",
            Self::Complex => "COMPLEX",
        }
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

#[derive(Clone, Debug)]
pub enum Form {
    /// Digits alone. A model reads them as a real, however many there are.
    Whole(String),
    Real(f64, Type),
    Logical(bool),
    /// By its index among the statement's literals.
    Text(usize),
    Name(Name),
    /// An array element or a function reference.
    Apply(Name, Vec<Expr>),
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
    /// The lower bound, if given, and the upper.
    pub bounds: Vec<(Option<Expr>, Expr)>,
    pub constants: Constants,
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
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verb {
    Read,
    Write,
    Punch,
    Rewind,
    Backspace,
    EndFile,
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
    pub items: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Header(UnitKind, Heading),
    Entry(Heading),
    End,
    /// DIMENSION, or a type statement.
    Declare(Vec<Declarator>),
    Common(Vec<(String, Vec<Declarator>)>),
    Equivalence(Vec<Vec<Expr>>),
    External(Vec<Name>),
    /// No type means NONE.
    Implicit(Vec<(Option<Type>, Vec<RangeInclusive<char>>)>),
    Parameter(Vec<(Name, Expr)>),
    Namelist(Vec<(Name, Vec<Name>)>),
    Data(Vec<(Vec<Expr>, Constants)>),
    Format(Arc<Format>),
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
}
