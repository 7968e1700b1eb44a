//! `deckfit diff`.

use super::{Exit, files};
use crate::diagnostic::{Diagnostic, Result};
use crate::scan::{self, Tolerance, ocr};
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
    /// Write the counts and the differences as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write one page with the two side by side
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

fn read(path: &Path) -> Result<(String, String)> {
    let input = files::read(path)?;
    let name = input.name();
    let text = ocr::text(&name, input.bytes)?;
    if text.len() > MOST_BYTES {
        return Err(Diagnostic::error(
            format!("{name} passes the limit of {} MiB of text", MOST_BYTES >> 20),
            "compare it in parts",
        ));
    }
    Ok((name, text))
}

pub fn execute(arguments: Arguments) -> anyhow::Result<Exit> {
    let outputs: Vec<&Path> = arguments.json.iter().chain(&arguments.html).map(PathBuf::as_path).collect();
    files::check_outputs(&[&arguments.listing, &arguments.scan], &outputs)?;
    let ((listing_name, listing), (scan_name, scan)) = (read(&arguments.listing)?, read(&arguments.scan)?);
    let comparison = scan::compare(&listing, &scan, arguments.tolerance);
    if !outputs.iter().any(|path| files::is_standard(path)) {
        files::write(Path::new("-"), comparison.text())?;
    }
    arguments.json.map_or(Ok(()), |path| files::write(&path, comparison.json()))?;
    arguments.html.map_or(Ok(()), |path| files::write(&path, comparison.html(&listing_name, &scan_name)))?;
    Ok(Exit::from_success(comparison.succeeded()))
}
