//! The original's files, and its method.

pub mod published;
pub mod rad;
pub mod tst;
