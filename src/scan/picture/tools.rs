//! Tesseract and Poppler. They are started directly, never through a shell, and see only copies under names of ours.

use crate::diagnostic::{Diagnostic, Result};
use crate::process::temporary::{self, Watch};
use image::GrayImage;
use std::io::ErrorKind;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use tempfile::TempDir;

/// A word of Tesseract's, with its box.
pub struct OcrWord {
    pub text: String,
    pub left: f32,
    pub right: f32,
    pub middle: f32,
    /// From 0 to 100.
    pub confidence: f32,
}

/// A folder in which the tools work on one scan.
pub struct Bench {
    pub name: String,
    folder: TempDir,
    _watch: Watch,
    /// How many have been given to Tesseract.
    pictures: AtomicUsize,
}

impl Bench {
    pub fn new(name: &str) -> Result<Self> {
        let (folder, _watch) =
            temporary::watched(tempfile::tempdir, TempDir::path).map_err(|error| no_copy(name, &error))?;
        Ok(Self { name: name.into(), folder, _watch, pictures: AtomicUsize::new(0) })
    }

    pub fn put(&self, file: &str, bytes: &[u8]) -> Result<()> {
        std::fs::write(self.folder.path().join(file), bytes).map_err(|error| no_copy(&self.name, &error))
    }

    pub fn run(&self, program: &str, arguments: &[&str]) -> Result<Vec<u8>> {
        let name = &self.name;
        // Pages are read side by side, so Tesseract's own threads would only contend.
        let output = Command::new(program)
            .args(arguments)
            .current_dir(self.folder.path())
            .env("OMP_THREAD_LIMIT", "1")
            .stdin(Stdio::null())
            .output();
        let package = if program == "tesseract" { "tesseract-ocr" } else { "poppler-utils" };
        match output {
            Ok(output) if output.status.success() => Ok(output.stdout),
            Ok(output) => {
                let said = String::from_utf8_lossy(&output.stderr).lines().next().unwrap_or("").to_string();
                Err(Diagnostic::error(
                    format!("{program} cannot read {name}: {said}"),
                    "check that the file is whole, or give the scan as text",
                ))
            }
            Err(error) if error.kind() == ErrorKind::NotFound => Err(Diagnostic::error(
                format!("reading {name} needs {program}, which is not installed"),
                format!("install it (on Debian: apt install {package}), or give the scan as text"),
            )),
            Err(error) => Err(Diagnostic::error(format!("cannot start {program}: {error}"), "")),
        }
    }

    pub fn text(&self, program: &str, arguments: &[&str]) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.run(program, arguments)?).into())
    }

    /// Tesseract's words for an upright page.
    pub fn words(&self, picture: &GrayImage) -> Result<Vec<OcrWord>> {
        let file = format!("{}.pgm", self.pictures.fetch_add(1, Ordering::Relaxed));
        let path = self.folder.path().join(&file);
        let header = format!("P5\n{} {}\n255\n", picture.width(), picture.height());
        self.put(&file, &[header.as_bytes(), picture.as_raw()].concat())?;
        // One block of text keeps a table's rows whole.
        let table = self.text(
            "tesseract",
            &[&file, "stdout", "--psm", "6", "--dpi", "300", "-c", "tessedit_do_invert=0", "tsv"],
        );
        let _ = std::fs::remove_file(path);
        Ok(table?.lines().filter_map(word).collect())
    }
}

fn word(row: &str) -> Option<OcrWord> {
    let [.., left, top, width, height, confidence, text] = row.split('\t').collect::<Vec<_>>()[..] else {
        return None;
    };
    let [left, top, width, height, confidence] =
        [left, top, width, height, confidence].map(|field| field.parse::<f32>().ok());
    let word = OcrWord {
        text: text.trim().into(),
        left: left?,
        right: left? + width?,
        middle: top? + height? / 2.0,
        confidence: confidence?,
    };
    (!word.text.is_empty()).then_some(word)
}

fn no_copy(name: &str, error: &dyn std::fmt::Display) -> Diagnostic {
    Diagnostic::error(
        format!("cannot make a working copy of {name}: {error}"),
        "check TMPDIR and its free space",
    )
}
