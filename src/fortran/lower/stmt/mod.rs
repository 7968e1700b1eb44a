//! Statements that are executed.

pub mod block;
pub mod control;
pub mod file;
pub mod transfer;
