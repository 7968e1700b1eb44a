//! The listing and the result files, which `run` and `fit` share. `more` are a command's further outputs.

use super::{Exit, files, report};
use crate::deck::Options;
use crate::diagnostic::Diagnostic;
use crate::report::{Outcome, csv, html, plot, tape};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Outputs {
    /// Write the listing here instead of to standard output
    #[arg(short, long, value_name = "LISTING")]
    output: Option<PathBuf>,
    /// Write the results as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write the fitted values and residuals, or the trajectory, as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the time history or fitted values, the estimates and their covariance as a tape
    #[arg(long, value_name = "FILE")]
    tape: Option<PathBuf>,
    /// Draw the data, the fit and the residuals, or the trajectories
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Write one page with the verdict, the estimates, the plots and the listing
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Keep the carriage control in column 1 of the listing
    #[arg(long)]
    carriage_control: bool,
}

impl Outputs {
    fn files<'a>(&'a self, more: &'a [&Path]) -> impl Iterator<Item = &'a Path> {
        let named = [&self.json, &self.csv, &self.tape, &self.plot, &self.html].into_iter().flatten();
        named.map(PathBuf::as_path).chain(more.iter().copied())
    }

    /// Where the listing goes: nowhere, if another output has taken standard output.
    fn listing(&self, more: &[&Path]) -> Option<&Path> {
        self.output.as_deref().or((!self.files(more).any(files::is_standard)).then_some(Path::new("-")))
    }

    pub fn check(&self, inputs: &[&Path], more: &[&Path]) -> Result<(), Diagnostic> {
        files::check_outputs(inputs, &self.files(more).chain(self.listing(more)).collect::<Vec<_>>())?;
        self.plot.as_deref().map_or(Ok(()), check_plot_name)
    }

    /// The `options`, asking for what these outputs need.
    pub fn ask(&self, options: Options, more: &[&Path]) -> Options {
        Options {
            listing: self.listing(more).is_some() || self.html.is_some(),
            curves: self.plot.is_some() || self.html.is_some(),
            ..options
        }
    }

    /// Writes every output that can be written, and gives the errors of the rest.
    pub fn write(&self, name: &str, outcome: &Outcome, more: &[&Path]) -> Vec<Diagnostic> {
        let printout = &outcome.printout;
        let listing = || if self.carriage_control { printout.raw().into() } else { printout.printed() };
        let results = [
            self.listing(more).map(|path| files::write(path, listing())),
            self.json.as_ref().map(|path| files::write(path, outcome.json())),
            self.csv.as_ref().map(|path| files::write_with(path, |out| csv::write(outcome, out))),
            self.tape.as_ref().map(|path| files::write_with(path, |out| tape::write(outcome, out))),
            self.plot.as_ref().map(|path| files::write(path, plot::svg(&outcome.cases))),
            self.html.as_ref().map(|path| files::write(path, html::results(name, outcome))),
        ];
        results.into_iter().flatten().filter_map(Result::err).collect()
    }
}

/// An SVG under another format's name would open in nothing.
fn check_plot_name(path: &Path) -> Result<(), Diagnostic> {
    const OTHERS: [&str; 11] =
        ["png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "webp", "pdf", "eps", "ps"];
    if !path.extension().is_some_and(|own| OTHERS.iter().any(|other| own.eq_ignore_ascii_case(other))) {
        return Ok(());
    }
    let cause = format!("--plot draws SVG, which is not what the name {} says", path.display());
    Err(Diagnostic::error(cause, format!("name it {}", path.with_extension("svg").display())))
}

/// Has the outcome of a run written, if there is one, and reports every message.
pub fn finish(
    ran: Result<Outcome, Vec<Diagnostic>>,
    write: impl FnOnce(&Outcome) -> Vec<Diagnostic>,
) -> Exit {
    match ran {
        Ok(outcome) => {
            let faults = write(&outcome);
            report(outcome.all_messages().chain(&faults));
            if faults.is_empty() { Exit::from_success(outcome.succeeded()) } else { Exit::BadInput }
        }
        Err(messages) => {
            report(&messages);
            Exit::BadInput
        }
    }
}
