//! Finds a deck's FORTRAN, completes it, and makes statements of its cards.

pub mod continuation;
pub mod extent;
pub mod include;
pub mod prescanner;
