//! The one value that every run builds. Its serialised form is the JSON, where NaN is null.

use super::Trajectory;
use super::fit::Fit;
use super::series::Estimate;
use crate::card::{Printout, Source};
use crate::diagnostic::Diagnostic;
use crate::numeric::residuals::{Heteroscedasticity, Tests};
use crate::table::Intake;
use serde::{Serialize, Serializer};
use std::path::PathBuf;
use std::sync::Arc;

const JSON_FORMAT: u32 = 1;

#[derive(Debug, Default)]
pub struct Outcome {
    pub cases: Vec<Case>,
    pub printout: Printout,
    pub deck: Option<Arc<Source>>,
    /// Messages that belong to no case.
    pub messages: Vec<Diagnostic>,
    /// Files that the deck named and that were read, which no output may overwrite.
    pub inputs: Vec<PathBuf>,
    /// The RAD file of a simulated record.
    pub simulated: Option<String>,
    /// The contents of each FORTRAN unit that the command line asked for.
    pub units: Vec<Vec<u8>>,
}

impl Outcome {
    pub fn succeeded(&self) -> bool {
        self.cases.iter().all(|case| case.status == Status::Ok)
            && !self.messages.iter().any(Diagnostic::is_error)
    }

    pub fn all_messages(&self) -> impl Iterator<Item = &Diagnostic> {
        self.cases.iter().flat_map(|case| &case.warnings).chain(&self.messages)
    }

    pub fn json(&self) -> String {
        #[derive(Serialize)]
        struct Document<'a> {
            format: u32,
            cases: &'a [Case],
            #[serde(serialize_with = "one_line_each", skip_serializing_if = "<[_]>::is_empty")]
            warnings: &'a [Diagnostic],
        }
        let document = Document { format: JSON_FORMAT, cases: &self.cases, warnings: &self.messages };
        serde_json::to_string_pretty(&document).expect("the result has only string keys") + "\n"
    }
}

fn one_line_each<S: Serializer>(messages: &[Diagnostic], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(messages.iter().map(Diagnostic::to_string))
}

/// Tapes number the engines and the statuses in the order given here.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Engine {
    /// Fit a formula
    Barieau,
    /// Fit differential equations
    Chloe,
    /// Find a sensor's time constant
    Exp,
    /// Estimate a system's state from noisy measurements
    Mafia,
    /// Simulate a linear system
    Matexp,
    /// Run a FORTRAN program
    Fortran,
}

impl Engine {
    pub fn name(self) -> String {
        format!("{self:?}").to_uppercase()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    /// Follow the original report step for step
    Published,
    /// Solve the same problem as well as it can be solved
    Modern,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Ok,
    NotConverged,
    Singular,
    Failed,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::NotConverged => "not_converged",
            Self::Singular => "singular",
            Self::Failed => "failed",
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Case {
    pub engine: Engine,
    pub method: Method,
    pub title: String,
    pub status: Status,
    /// Every message about the case, among them the reason for a status other than `Ok`.
    #[serde(serialize_with = "one_line_each")]
    pub warnings: Vec<Diagnostic>,
    /// The model and its constants, as a report shows them.
    #[serde(skip)]
    pub equations: Vec<String>,
    /// What was read from its table.
    #[serde(skip)]
    pub intake: Option<Intake>,
    #[serde(flatten)]
    pub fit: Option<Fit>,
    #[serde(flatten)]
    pub trajectory: Option<Trajectory>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_constant: Option<TimeConstant>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub plunge: Vec<Plunge>,
    #[serde(skip_serializing_if = "ResidualTests::is_empty")]
    pub residual_tests: ResidualTests,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trials: Option<Trials>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edited: Option<Vec<Edited>>,
    /// MAFIA's estimates at every record: both times, the states, the calculated values, the residuals and the noise.
    #[serde(skip)]
    pub history: Option<Vec<Vec<f64>>>,
}

impl Case {
    pub fn new(engine: Engine, method: Method, title: &str) -> Self {
        Self {
            engine,
            method,
            title: title.into(),
            status: Status::Ok,
            warnings: Vec::new(),
            equations: Vec::new(),
            intake: None,
            fit: None,
            trajectory: None,
            time_constant: None,
            plunge: Vec::new(),
            residual_tests: ResidualTests::default(),
            trials: None,
            edited: None,
            history: None,
        }
    }

    /// "EXP case 2: the title".
    pub fn caption(&self, number: usize) -> String {
        format!(
            "{} case {number}{}{}",
            self.engine.name(),
            if self.title.is_empty() { "" } else { ": " },
            self.title
        )
    }

    pub fn adopt(&mut self, Assessment { status, warnings, fit, residual_tests }: Assessment) {
        self.status = if self.status == Status::Ok { status } else { self.status };
        self.warnings.extend(warnings);
        self.fit = Some(fit);
        self.residual_tests = residual_tests;
    }

    /// Marks the case as unsuccessful. The first status stands.
    pub fn fail(&mut self, status: Status, reason: Diagnostic) {
        if self.status == Status::Ok {
            self.status = status;
        }
        self.warnings.push(reason);
    }
}

/// A fit with the verdict on it, which a case can take over.
#[derive(Debug)]
pub struct Assessment {
    pub status: Status,
    pub warnings: Vec<Diagnostic>,
    pub fit: Fit,
    pub residual_tests: ResidualTests,
}

impl Assessment {
    /// The first status other than `Ok` stands.
    pub fn fail(&mut self, status: Status, reason: Diagnostic) {
        self.status = if self.status == Status::Ok { status } else { self.status };
        self.warnings.push(reason);
    }

    /// Puts before its own messages some `warnings`, and `faults` that make it singular.
    pub fn precede(&mut self, warnings: Vec<Diagnostic>, faults: Vec<Diagnostic>) {
        self.status = if faults.is_empty() { self.status } else { Status::Singular };
        self.warnings.splice(..0, warnings.into_iter().chain(faults));
    }

    /// Gives each of its errors this remedy.
    pub fn advise(&mut self, remedy: &str) {
        self.warnings
            .iter_mut()
            .filter(|message| message.is_error())
            .for_each(|error| error.remedy = remedy.into());
    }
}

#[derive(Debug, Default, Serialize)]
pub struct ResidualTests {
    /// Of one series in order of x.
    #[serde(flatten)]
    pub in_order: Option<Tests>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spread: Option<Heteroscedasticity>,
}

impl ResidualTests {
    fn is_empty(&self) -> bool {
        self.in_order.is_none() && self.spread.is_none()
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct TimeConstant {
    /// By the report's equation 35.
    #[serde(flatten)]
    pub estimate: Estimate,
    pub std_error_as_published: f64,
    /// The 63.2% point of the plunge response.
    pub exact: f64,
    pub exact_std_error: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact_std_error_correlated: Option<f64>,
    #[serde(flatten)]
    pub by_draws: Option<Drawn>,
}

/// The mean and the standard deviation of the 63.2% point, over random draws of the eigenvalues.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Drawn {
    pub drawn: f64,
    pub drawn_std_error: f64,
    pub draws_left_out: usize,
}

/// The response to a plunge, which rises from 0 to 1.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Plunge {
    pub time: f64,
    #[serde(flatten)]
    pub estimate: Estimate,
}

/// How the estimates from many simulated records scatter.
#[derive(Debug, Serialize)]
pub struct Trials {
    pub count: usize,
    pub failed: usize,
    pub estimates: Vec<Scatter>,
}

#[derive(Debug, Serialize)]
pub struct Scatter {
    pub name: String,
    pub truth: f64,
    pub mean: f64,
    pub scatter: f64,
    pub mean_std_error: f64,
    /// The share of the fitted trials whose 95% interval holds the truth.
    pub coverage: f64,
}

/// A reading that MAFIA left out. Measurements count from 1.
#[derive(Debug, Serialize)]
pub struct Edited {
    pub time: f64,
    pub range_time: f64,
    pub measurement: usize,
}
