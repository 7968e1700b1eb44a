//! Which mark is a table's decimal one, from the cells that make sense in only one way.

use crate::diagnostic::Diagnostic;
use crate::table::parse::cell::{self, GIVE_THE_MARK, Marks};
use crate::table::parse::split::Separator;

/// This many cells settle it.
const ENOUGH: usize = 24;

/// A cell such as `1.050`, which is a little over one or a little over a thousand.
#[derive(Clone)]
pub struct MarkAmbiguity {
    pub line: usize,
    pub column: usize,
    text: String,
}

#[derive(Clone, Default)]
struct ColumnVotes {
    ambiguity: Option<MarkAmbiguity>,
    /// Whether it has a whole number of three digits, as it would just below a thousand.
    has_hundreds: bool,
}

#[derive(Default)]
pub struct MarkVotes {
    points: usize,
    commas: usize,
    /// Whether a cell with both marks, or one of them twice, shows thousands.
    grouped: bool,
    has_doubtful_comma: bool,
    columns: Vec<ColumnVotes>,
}

impl MarkVotes {
    pub fn add(&mut self, line: usize, cells: &[&str]) {
        self.columns.resize(self.columns.len().max(cells.len()), ColumnVotes::default());
        for (column, (&text, seen)) in cells.iter().zip(&mut self.columns).enumerate() {
            match cell::both_ways(text) {
                [None, None] => {}
                [Some(point), Some(comma)] if point == comma => {
                    seen.has_hundreds |= (100.0..1000.0).contains(&point.abs())
                }
                [Some(_), Some(_)] if text.contains(',') => self.has_doubtful_comma = true,
                [Some(_), Some(_)] => {
                    seen.ambiguity.get_or_insert_with(|| MarkAmbiguity { line, column, text: text.into() });
                }
                [point, _] => {
                    *(if point.is_some() { &mut self.points } else { &mut self.commas }) += 1;
                    self.grouped |= text.contains(if point.is_some() { ',' } else { '.' });
                }
            }
        }
    }

    pub fn is_settled(&self) -> bool {
        self.points.max(self.commas) >= ENOUGH
    }

    /// Semicolons separate cells where commas are decimal, so they settle a doubtful comma.
    pub fn marks(&self, separator: Separator) -> Marks {
        let is_european = self.points == 0 && self.has_doubtful_comma && separator == Separator::Mark(b';');
        let is_unanimous = (self.points == 0) != (self.commas == 0);
        Marks {
            decimal: if self.commas > self.points || is_european { b',' } else { b'.' },
            grouped: self.grouped || is_unanimous,
        }
    }

    /// A wanted cell whose point nothing in the table shows to be decimal, and what to say of it.
    pub fn ambiguity(&self, wanted: &[usize], separator: Separator) -> Option<(&MarkAmbiguity, Diagnostic)> {
        if self.points + self.commas > 0 || self.has_doubtful_comma || separator == Separator::Mark(b',') {
            return None;
        }
        let columns = wanted.iter().filter_map(|&column| self.columns.get(column));
        let column =
            columns.filter(|column| column.ambiguity.is_some()).max_by_key(|column| column.has_hundreds)?;
        let ambiguity = column.ambiguity.as_ref()?;
        let cause = format!("in '{}', the point may be decimal or may group thousands", ambiguity.text);
        match (column.has_hundreds, separator) {
            (true, _) => Some((ambiguity, Diagnostic::error(cause, GIVE_THE_MARK))),
            (false, Separator::Mark(b';')) => {
                Some((ambiguity, Diagnostic::warning(cause + ", and is read as decimal", GIVE_THE_MARK)))
            }
            _ => None,
        }
    }
}
