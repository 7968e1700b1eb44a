//! A file as it was handed in.

use crate::diagnostic::{Diagnostic, Result};
use std::path::{Path, PathBuf};

/// A file's name and contents.
#[derive(Clone, Debug)]
pub struct Input {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Input {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|error| {
            Diagnostic::error(format!("cannot read {}: {error}", path.display()), "check the file's name")
        })?;
        Ok(Self { path: path.into(), bytes })
    }

    pub fn name(&self) -> String {
        self.path.display().to_string()
    }
}
