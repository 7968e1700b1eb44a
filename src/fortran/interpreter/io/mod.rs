//! Input and output.

pub mod channel;
pub mod field;
pub mod files;
pub mod format;
pub mod image;
pub mod list;
pub mod mass_storage;
pub mod namelist;
pub mod section;
pub mod tapes;
pub mod transfer;
pub mod unit;
