//! What is known of the unit being lowered: its names, its storage, its labels and its open blocks.

use super::expr::value::{Address, Value};
use super::stmt::block::Block;
use crate::diagnostic::suggestion;
use crate::fortran::ir::{Operand, Site};
use crate::fortran::source::prescanner::Text;
use crate::fortran::syntax::{Expr, Heading, Level, Name, Type};
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

/// A COMMON block, or variables that EQUIVALENCE joins.
#[derive(Default)]
pub struct Area {
    pub common: Option<String>,
    /// In bytes.
    pub length: usize,
    /// The offset of a member that should start a word.
    pub anchor: Option<usize>,
}

/// A REAL or DOUBLE PRECISION variable in COMMON or in an EQUIVALENCE.
pub struct Overlaid {
    pub words: Range<usize>,
    pub ty: Type,
    /// Whether an integer has been put over it: by DATA, and by a statement above.
    pub is_initialised: bool,
    pub is_assigned: bool,
}

/// A statement function.
pub struct Formula {
    pub dummies: Vec<Name>,
    pub body: Expr,
    pub text: Arc<Text>,
}

#[derive(Clone, Default)]
pub enum SymbolKind {
    /// A variable that has no address yet, or a function of which only the type is known.
    #[default]
    Unplaced,
    /// In a COMMON block or an EQUIVALENCE group: its number, and the offset in bytes.
    InArea(usize, usize),
    At(Address),
    /// A PARAMETER, or a dummy of the statement function being expanded.
    Value(Value),
    External,
    Formula(Arc<Formula>),
    Namelist(Vec<(Name, Arc<Text>)>),
}

#[derive(Clone, Copy)]
pub struct Dimension {
    pub lower: Operand,
    pub extent: Operand,
}

#[derive(Clone, Default)]
pub struct Symbol {
    pub ty: Option<Type>,
    pub role: SymbolKind,
    /// As declared, with the statement that declares them; and as evaluated.
    pub bounds: Vec<(Option<Expr>, Expr)>,
    pub declared_at: Option<Site>,
    pub shape: Vec<Dimension>,
    /// How a model first spells it, and whether a warning has named another spelling.
    pub spelling: Option<(String, bool)>,
    pub is_dummy: bool,
    pub is_procedure: bool,
    /// An unknown or a constant of a model, which no statement may assign.
    pub is_given: bool,
    /// Where it is first given a value, or may be.
    pub set_at: Option<Site>,
    /// Where it is read before that, and whether a loop could have set it by then.
    pub read_early: Option<(Site, bool)>,
}

impl Symbol {
    pub fn is_unplaced(&self) -> bool {
        matches!(self.role, SymbolKind::Unplaced)
    }

    pub fn is_array(&self) -> bool {
        !self.bounds.is_empty() || !self.shape.is_empty()
    }
}

#[derive(Default)]
pub struct Scope {
    pub symbols: BTreeMap<String, Symbol>,
    /// By first letter; nothing under IMPLICIT NONE.
    pub implicit: [Option<Type>; 26],
    /// The name of the function's value.
    pub result: Option<String>,
    pub heading: Option<Heading>,
    pub overlay: Level,
    pub overlaid: Vec<Overlaid>,
    /// Whether it includes a module of VMS, whose names we lack.
    pub has_system_module: bool,
    pub commons: Vec<(String, Vec<(Name, Site)>)>,
    pub equivalences: Vec<(Arc<Text>, Vec<Expr>)>,
    pub areas: Vec<Area>,
    /// Statement numbers: the IR label of each statement, and the index of each FORMAT.
    pub labels: HashMap<u32, u32>,
    pub formats: BTreeMap<u32, usize>,
    pub varying_formats: HashMap<u32, (Arc<Text>, Vec<Expr>)>,
    /// The statement numbers that ASSIGN stores.
    pub assigned: Vec<u32>,
    /// The labels of the entry points that have not been reached yet, and of the return.
    pub entries: Vec<u32>,
    pub exit: u32,
    pub blocks: Vec<Block>,
    pub has_executed: bool,
    /// Whether a statement could not be parsed, so that the declarations may be incomplete.
    pub doubtful: bool,
}

impl Scope {
    pub fn symbol(&mut self, name: &str) -> &mut Symbol {
        self.symbols.entry(name.into()).or_default()
    }

    pub fn data_type(&self, name: &str) -> Option<Type> {
        let by_letter = name
            .bytes()
            .next()
            .and_then(|letter| *self.implicit.get(usize::from(letter.wrapping_sub(b'A')))?);
        let by_letter = by_letter.or(name.starts_with('$').then_some(Type::Real));
        let of_system = (name.contains('$')).then_some(Type::Integer);
        self.symbols.get(name).and_then(|symbol| symbol.ty).or(by_letter).or(of_system)
    }

    pub fn is_dummy(&self, name: &str) -> bool {
        self.symbols.get(name).is_some_and(|symbol| symbol.is_dummy)
    }

    pub fn is_array(&self, name: &str) -> bool {
        self.symbols.get(name).is_some_and(Symbol::is_array)
    }

    /// The variables that are read but never set, each with its first use.
    pub fn never_set(&self) -> Vec<(String, Site)> {
        let unset = self.symbols.iter().filter(|(_, symbol)| symbol.set_at.is_none() && !self.doubtful);
        unset.filter_map(|(name, symbol)| Some((name.clone(), symbol.read_early.clone()?.0))).collect()
    }

    pub fn suggest(&self, name: &str) -> Option<String> {
        let known = self
            .symbols
            .iter()
            .filter(|(other, symbol)| *other != name && (symbol.set_at.is_some() || symbol.is_given));
        suggestion(name, known.map(|(name, _)| name.as_str())).filter(|_| name.len() > 1)
    }
}
