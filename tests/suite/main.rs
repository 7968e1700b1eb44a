//! The command, tested as its users run it. Expected values come from closed forms, the reports, SciPy or
//! gfortran; snapshots pin only layout and messages.

mod architecture;
mod awkward;
mod barieau;
mod batch;
mod chloe;
mod common;
mod exp;
mod fortran;
mod fuzz;
mod index;
mod library;
mod limits;
mod mafia;
mod matexp;
mod noise;
mod outputs;
mod pictures;
mod pipeline;
mod questions;
mod reports;
mod scans;
mod sections;
mod snapshots;
mod system;
mod tables;
mod tapes;
