//! What a run gave, or why it could not be made.

use crate::diagnostic::Diagnostic;
use crate::report;
use std::fmt;

/// What a run gave.
#[derive(Debug)]
pub struct Results(pub(super) report::Outcome);

impl Results {
    /// Whether every case has the status `ok`.
    pub fn succeeded(&self) -> bool {
        self.0.succeeded()
    }

    /// The line-printer listing, with its carriage control applied.
    pub fn listing(&self) -> String {
        self.0.printout.printed()
    }

    /// Everything that `--json` writes.
    pub fn json(&self) -> String {
        self.0.json()
    }

    /// The cases, in the deck's order.
    pub fn cases(&self) -> Vec<Case> {
        self.0.cases.iter().map(|case| Case::new(case, &self.0.messages)).collect()
    }
}

/// The verdict on a case. Its estimates are a solution only if this is `Ok`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    Ok,
    NotConverged,
    /// The readings do not determine every unknown.
    Singular,
    Failed,
}

/// One case's results. A simulation or a FORTRAN job has no estimates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    pub status: Status,
    /// Its messages and then the whole run's, among them the reason for a status other than `Ok`.
    pub warnings: Vec<String>,
    pub estimates: Vec<Estimate>,
    /// Of the estimates, in their order; with very many experiments, of the shared ones alone.
    pub covariance: Vec<Vec<f64>>,
}

/// An unknown's estimate. A figure that does not exist is NaN.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// In capitals.
    pub name: String,
    pub value: f64,
    pub std_error: f64,
    /// The 95% confidence interval.
    pub interval: [f64; 2],
    /// The error that allows for serial correlation, where the residuals show some. Quote the larger.
    pub std_error_correlated: Option<f64>,
}

impl Case {
    fn new(case: &report::Case, more: &[Diagnostic]) -> Self {
        let estimate = |p: &report::Parameter| Estimate {
            name: p.name.clone(),
            value: p.value,
            std_error: p.std_error,
            interval: p.interval,
            std_error_correlated: p.std_error_correlated,
        };
        Self {
            status: match case.status {
                report::Status::Ok => Status::Ok,
                report::Status::NotConverged => Status::NotConverged,
                report::Status::Singular => Status::Singular,
                report::Status::Failed => Status::Failed,
            },
            warnings: case.warnings.iter().chain(more).map(Diagnostic::to_string).collect(),
            estimates: case.fit.iter().flat_map(|fit| &fit.parameters).map(estimate).collect(),
            covariance: case.fit.as_ref().map_or(Vec::new(), |fit| fit.covariance.clone()),
        }
    }

    /// The estimate of this name, in letters of either case.
    pub fn estimate(&self, name: &str) -> Option<&Estimate> {
        self.estimates.iter().find(|estimate| estimate.name.eq_ignore_ascii_case(name))
    }
}

/// Everything found wrong with a deck or its data, each with its place, cause and remedy.
#[derive(Debug)]
pub struct Error(pub(super) Vec<Diagnostic>);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|message| writeln!(f, "{}", message.render()))
    }
}

impl std::error::Error for Error {}
