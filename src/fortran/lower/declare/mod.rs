//! Declarations: what each name means, and where it is stored.

pub mod data;
pub mod entry;
pub mod link;
pub mod overlaid;
pub mod storage;
pub mod symbols;
