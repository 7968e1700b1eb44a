//! What holds a table: text, a long file, a workbook or a tape.

pub mod data;
pub mod lines;
pub mod workbook;
