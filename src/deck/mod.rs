//! What the decks share: telling the engine, groups, cases, unknowns, and where a model meets its table.

pub mod columns;
pub mod data;
pub mod groups;
pub mod recognise;
pub mod sample;
pub mod unknowns;
pub mod values;
