//! Infers a text table's layout from its head.

pub mod decimal_mark;
pub mod header;
pub mod shape;
pub mod timebase;
