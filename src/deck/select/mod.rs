//! From a case's table to the readings that it fits.

pub mod data;
pub mod experiments;
pub mod rows;
pub mod sample;
pub mod sigmas;
