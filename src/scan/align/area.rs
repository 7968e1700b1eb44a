//! The parts of a listing and a scan that an alignment pairs.

use std::ops::Range;

/// Tokens of the listing, against marks of the scan.
#[derive(Clone)]
pub struct Window {
    pub tokens: Range<usize>,
    pub marks: Range<usize>,
}

pub type Match = (usize, Range<usize>);
/// For each of the listing's tokens, its marks in the scan.
pub type Places = Vec<Option<Range<usize>>>;
