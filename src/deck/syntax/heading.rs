//! What the group that opens a case says, whatever its engine.

use super::values::Values;
use crate::deck::Options;
use crate::diagnostic::{Log, Result};
use crate::fit::data::options::FitOptions;
use crate::fit::data::sample::Sample;
use crate::fit::data::unknowns::Unknowns;
use crate::fit::{Model, Task};
use crate::process::deadline::Deadline;
use crate::report::{Case, Engine, Method};

/// The variables that every group of this project's own has, beside those for its table.
pub const COMMON_NAMES: &[&str] = &[
    "TITLE",
    "METHOD",
    "MAXIT",
    "X",
    "FROM",
    "TO",
    "OBSERVED",
    "ABSOLUTE",
    "LOSS",
    "SCALE",
    "INTERVALS",
    "NOISE",
    "SIGMAS",
];

#[derive(Clone)]
pub struct Heading {
    pub engine: Engine,
    pub method: Method,
    pub title: String,
    pub options: FitOptions,
}

impl Heading {
    /// That of a legacy deck, which names no method.
    pub fn legacy(engine: Engine, options: &Options) -> Self {
        let method = options.method.unwrap_or(Method::Published);
        Self { engine, method, title: String::new(), options: FitOptions::default() }
    }

    pub fn read(engine: Engine, values: &Values, options: &Options) -> Result<Self> {
        let named =
            values.choice("METHOD", &[("PUBLISHED", Method::Published), ("MODERN", Method::Modern)])?;
        let method = options.method.or(named).unwrap_or(Method::Modern);
        Ok(Self {
            engine,
            method,
            title: values.text("TITLE")?.unwrap_or_default(),
            options: FitOptions::read(values)?,
        })
    }

    /// The fit that it asks for. `usual_iterations` is the engine's limit.
    pub fn task<'a>(
        &self,
        model: &'a dyn Model,
        sample: &'a Sample,
        unknowns: &'a Unknowns,
        usual_iterations: usize,
        deadline: Deadline,
    ) -> Task<'a> {
        Task {
            model,
            sample,
            unknowns,
            method: self.method,
            options: self.options,
            usual_iterations,
            deadline,
        }
    }

    /// A case with no results yet, which takes over the messages gathered so far.
    pub fn open_case(&self, log: &mut Log) -> Case {
        Case { warnings: log.take(), ..Case::new(self.engine, self.method, &self.title) }
    }
}
