//! What a `$MODEL` has beyond FORTRAN.

pub mod binding;
pub mod events;
pub mod inline;
pub mod interpolate;
pub mod jumps;
pub mod name;
pub mod special;
