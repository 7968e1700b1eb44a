//! What the group that opens a case says, whatever its engine.

use super::values::Values;
use crate::deck::Options;
use crate::deck::binding::questions::FitOptions;
use crate::diagnostic::{Log, Result};
use crate::report::{Case, Engine, Method};

/// The variables that every group of this project's own has, beside those for its table.
pub const COMMON_NAMES: &[&str] =
    &["TITLE", "METHOD", "MAXIT", "X", "FROM", "TO", "OBSERVED", "ABSOLUTE", "LOSS", "SCALE", "INTERVALS"];

#[derive(Clone)]
pub struct Heading {
    pub engine: Engine,
    pub method: Method,
    pub title: String,
    /// MAXIT. Each method has its own default.
    pub most_iterations: Option<usize>,
    /// SEARCH: whether the modern method looks beyond the start's own minimum.
    pub searches: bool,
    pub options: FitOptions,
}

impl Heading {
    /// That of a legacy deck, which names no method.
    pub fn legacy(engine: Engine, options: &Options) -> Self {
        let method = options.method.unwrap_or(Method::Published);
        Self {
            engine,
            method,
            title: String::new(),
            most_iterations: None,
            searches: true,
            options: FitOptions::default(),
        }
    }

    pub fn read(engine: Engine, values: &Values, options: &Options) -> Result<Self> {
        let most_iterations = values.count("MAXIT", 1..=1_000_000)?;
        let own = values.choice("METHOD", &[("PUBLISHED", Method::Published), ("MODERN", Method::Modern)])?;
        let method = options.method.or(own).unwrap_or(Method::Modern);
        let searches = values.logical("SEARCH")?.unwrap_or(true);
        Ok(Self {
            engine,
            method,
            title: values.text("TITLE")?.unwrap_or_default(),
            most_iterations,
            searches,
            options: FitOptions::read(values)?,
        })
    }

    /// A case with no results yet, which takes over the messages gathered so far.
    pub fn open_case(&self, log: &mut Log) -> Case {
        Case { warnings: log.take(), ..Case::new(self.engine, self.method, &self.title) }
    }
}
