//! The listing and the result files, which `run` and `fit` share. `more` are a command's further outputs.

use super::{Exit, files, report};
use crate::deck::Options;
use crate::diagnostic::Diagnostic;
use crate::report::plot::{Logarithms, Picture};
use crate::report::{Outcome, csv, html, tape};
use std::ffi::OsString;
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
    /// Draw the data, the fit and the residuals, or the trajectories, as SVG or PNG by the name's ending
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    axes: Axes,
    /// Write a report that stands alone: the model, the data, the estimates, the plots and the warnings
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Keep the carriage control in column 1 of the listing
    #[arg(long)]
    carriage_control: bool,
}

#[derive(clap::Args)]
pub struct Axes {
    /// Make these axes of the plots logarithmic
    #[arg(long, value_name = "AXES", value_parser = ["x", "y", "xy"], ignore_case = true)]
    pub log: Option<String>,
}

impl Axes {
    pub fn logarithms(&self) -> Logarithms {
        let has = |axis: char| self.log.as_ref().is_some_and(|axes| axes.to_lowercase().contains(axis));
        Logarithms { x: has('x'), y: has('y') }
    }

    /// `flags` are those that draw.
    pub fn check(&self, is_drawn: bool, flags: &str) -> Result<(), Diagnostic> {
        let idle = || {
            Diagnostic::error(
                "--log sets the axes of a plot, but none is drawn",
                format!("add {flags}; it does not change the fit"),
            )
        };
        if self.log.is_some() && !is_drawn { Err(idle()) } else { Ok(()) }
    }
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
        self.axes.check(self.plot.is_some() || self.html.is_some(), "--plot or --html")?;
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
        let logarithms = self.axes.logarithms();
        let page = || html::results(&html::PageRequest { name, command: &command(), logarithms }, outcome);
        let results = [
            self.listing(more).map(|path| files::write(path, listing())),
            self.json.as_ref().map(|path| files::write(path, outcome.json())),
            self.csv.as_ref().map(|path| files::write_with(path, |out| csv::write(outcome, out))),
            self.tape.as_ref().map(|path| files::write_with(path, |out| tape::write(outcome, out))),
            self.plot.as_ref().map(|path| write_plot(path, &Picture::of(&outcome.cases, logarithms))),
            self.html.as_ref().map(|path| files::write(path, page())),
        ];
        results.into_iter().flatten().filter_map(Result::err).collect()
    }
}

/// This run's, as it would be typed.
fn command() -> String {
    let quoted = |word: OsString| {
        let word = word.to_string_lossy();
        shlex::try_quote(&word).map_or(word.to_string(), String::from)
    };
    ["deckfit".into()]
        .into_iter()
        .chain(std::env::args_os().skip(1).map(quoted))
        .collect::<Vec<_>>()
        .join(" ")
}

fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(ending))
}

fn write_plot(path: &Path, picture: &Picture) -> Result<(), Diagnostic> {
    if has_ending(path, "png") {
        files::write_with(path, |out| picture.write_png(out))
    } else {
        files::write(path, picture.svg())
    }
}

/// An SVG under another format's name would open in nothing.
fn check_plot_name(path: &Path) -> Result<(), Diagnostic> {
    const OTHERS: [&str; 10] = ["jpg", "jpeg", "gif", "bmp", "tif", "tiff", "webp", "pdf", "eps", "ps"];
    if !OTHERS.iter().any(|other| has_ending(path, other)) {
        return Ok(());
    }
    let cause = format!("--plot draws SVG or PNG, which is not what the name {} says", path.display());
    let [svg, png] = ["svg", "png"].map(|ending| path.with_extension(ending));
    Err(Diagnostic::error(cause, format!("name it {} or {}", svg.display(), png.display())))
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
