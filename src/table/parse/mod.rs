//! From lines to cells, and from cells to numbers.

pub mod cell;
pub mod delimited;
pub mod fast_path;
pub mod fixed_width;
pub mod labels;
pub mod pivot;
pub mod rows;
pub mod split;
