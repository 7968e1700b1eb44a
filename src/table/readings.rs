//! The numbers that were read from a table, and the account of what was not.

use super::clock::Origin;
use crate::diagnostic::{Diagnostic, Result, count};
use crate::process::memory;

/// The most numbers that are kept from one table.
const MOST_NUMBERS: usize = 50_000_000;
/// What a fit needs for each row, beyond the numbers themselves.
const WORKING_BYTES: usize = 40;

/// Some of a file that is not fitted.
#[derive(Clone, Debug)]
pub struct Omission {
    /// What and why, such as "2 rows of totals".
    pub what: String,
    pub first_row: u32,
}

impl Omission {
    pub fn new(number: usize, noun: &str, why: &str, first_row: u32) -> Self {
        Self { what: format!("{} {why}", count(number, noun)).trim_end().into(), first_row }
    }

    pub fn warning(&self, table: &str, remedy: &str) -> Diagnostic {
        Diagnostic::warning(
            format!("{} left out of {table}, the first in row {}", self.what, self.first_row),
            remedy,
        )
    }
}

/// The columns asked for, with NaN for a missing reading, and each row's card or record number.
#[derive(Debug, Default)]
pub struct Readings {
    pub columns: Vec<Vec<f64>>,
    pub rows: Vec<u32>,
    /// The rows that the table has, with any that are left out.
    pub all_rows: usize,
    pub omissions: Vec<Omission>,
    /// For each column that held times. It may be shorter than the columns.
    pub origins: Vec<Option<Origin>>,
}

impl Readings {
    pub fn new(columns: usize) -> Self {
        Self { columns: vec![Vec::new(); columns], ..Self::default() }
    }

    /// Makes sure of room for `more` rows, so that a table which is too large is refused and stops nothing else.
    #[inline]
    pub fn make_room(&mut self, more: usize, table: &str) -> Result<()> {
        if self.rows.len() + more <= self.rows.capacity() { Ok(()) } else { self.grow(more, table) }
    }

    fn grow(&mut self, needed: usize, table: &str) -> Result<()> {
        let remedy = "divide it, or average its readings first";
        let rows = self.rows.len();
        let more = (rows / 2)
            .max(256)
            .max(needed + 1)
            .min((MOST_NUMBERS / self.columns.len().max(1)).saturating_sub(rows));
        if more < needed {
            let cause =
                format!("{table} passes the limit of {MOST_NUMBERS} numbers in the columns that are used");
            return Err(Diagnostic::error(cause, remedy));
        }
        let has_room = self.rows.try_reserve_exact(more).is_ok()
            && self.columns.iter_mut().all(|column| column.try_reserve_exact(more).is_ok())
            && (rows < 1 << 20 || memory::has_room((rows + more) * WORKING_BYTES));
        if has_room {
            Ok(())
        } else {
            Err(Diagnostic::error(format!("there is not memory enough for {table}"), remedy))
        }
    }

    /// Takes out the rows at these rising indices.
    pub fn remove(&mut self, indices: &[usize]) {
        fn without<T>(values: &mut Vec<T>, indices: &[usize]) {
            let mut index = 0..;
            values.retain(|_| index.next().is_some_and(|index| indices.binary_search(&index).is_err()));
        }
        without(&mut self.rows, indices);
        self.columns.iter_mut().for_each(|column| without(column, indices));
    }
}
