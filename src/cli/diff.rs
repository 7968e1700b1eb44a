//! `deckfit diff`.

use super::{Exit, files};
use crate::diagnostic::{Diagnostic, Result};
use crate::scan::{self, PageProgress, Scan, Tolerance};
use indicatif::{ProgressBar, ProgressStyle};
use std::path::{Path, PathBuf};

const MOST_BYTES: usize = 256 << 20;

/// Compare a listing's numbers with a scan of an old report
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  deckfit diff ours.lst report.txt
  deckfit diff ours.lst page49.png --rtol 0.001 --html compared.html")]
pub struct Arguments {
    /// Our listing, or - for standard input
    listing: PathBuf,
    /// The scan: OCR text, an image or a PDF
    scan: PathBuf,
    #[command(flatten)]
    tolerance: Tolerance,
    /// Exit 1 unless every number of the listing is confirmed
    #[arg(long)]
    strict: bool,
    /// Write the counts and the differences as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write one page with the two side by side, and each doubtful spot cut out
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

/// It draws itself only on a terminal.
impl PageProgress for ProgressBar {
    fn start(&self, task: &'static str, pages: usize) {
        self.reset();
        self.set_message(task);
        self.set_length(pages as u64);
    }

    fn advance(&self, pages: usize) {
        self.inc(pages as u64);
    }
}

/// The file's name and what it says. Pictures are read beside the listing, if there is one yet.
fn read(path: &Path, listing: Option<(&str, Tolerance)>, bar: &ProgressBar) -> Result<(String, Scan)> {
    let input = files::read(path)?;
    let name = input.name();
    let scan = Scan::read(&name, input.bytes()?, listing, bar);
    bar.finish_and_clear();
    let scan = scan?;
    if scan.text.len() > MOST_BYTES {
        return Err(Diagnostic::error(
            format!("{name} passes the limit of {} MiB of text", MOST_BYTES >> 20),
            "compare it in parts",
        ));
    }
    Ok((name, scan))
}

pub fn execute(arguments: Arguments) -> anyhow::Result<Exit> {
    let outputs: Vec<&Path> = arguments.json.iter().chain(&arguments.html).map(PathBuf::as_path).collect();
    files::check_outputs(&[&arguments.listing, &arguments.scan], &outputs)?;
    let bar = ProgressBar::no_length()
        .with_style(ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} pages, {eta} left")?);
    let (listing_name, listing) = read(&arguments.listing, None, &bar)?;
    let (scan_name, scan) = read(&arguments.scan, Some((&listing.text, arguments.tolerance)), &bar)?;
    let comparison = scan::compare(&listing.text, &scan, arguments.tolerance);
    if !outputs.iter().any(|path| files::is_standard(path)) {
        files::write(Path::new("-"), comparison.text())?;
    }
    arguments.json.map_or(Ok(()), |path| files::write(&path, comparison.json()))?;
    arguments.html.map_or(Ok(()), |path| {
        files::write(&path, comparison.html(&listing_name, &scan_name, arguments.strict))
    })?;
    Ok(Exit::from_success(comparison.succeeded(arguments.strict)))
}
