//! From cards to cases: the engine, the groups and their values.

pub mod groups;
pub mod heading;
pub mod one_line;
pub mod recognise;
pub mod values;
