//! Everything punched or typed: encodings, card images, control cards, FORMAT and NAMELIST; and the printer's page.

pub mod control;
pub mod encoding;
pub mod format;
mod image;
pub mod input;
pub mod namelist;
pub mod number;
mod printout;

pub use image::{Card, Feed, Hopper, Source, from_latin1, to_latin1};
pub use input::Input;
pub use printout::Printout;
