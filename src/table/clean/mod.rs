//! What stands among the readings and is not one.

pub mod sentinel;
pub mod summary_rows;
