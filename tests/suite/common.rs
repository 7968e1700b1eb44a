//! Runs the built command in a scratch folder.

use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Run {
    pub exit: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files of a folder that have this extension, by name.
pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let all = fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut found: Vec<PathBuf> =
        all.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    found.sort();
    assert!(!found.is_empty());
    found
}

pub fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_deckfit"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

pub fn run(folder: &Path, arguments: &str) -> Run {
    let output = command(folder, arguments).output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Run { exit: output.status.code().unwrap_or(-1), stdout, stderr }
}

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| scratch.write(name, text));
        scratch
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path().join(name).parent().unwrap()).unwrap();
        fs::write(self.path().join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }

    pub fn run(&self, arguments: &str) -> Run {
        run(self.path(), arguments)
    }

    /// The standard output of a command that must succeed.
    pub fn ok(&self, arguments: &str) -> String {
        let run = self.run(arguments);
        assert_eq!(run.exit, 0, "{arguments}: {}", run.stderr);
        run.stdout
    }
}

pub fn example(name: &str) -> String {
    fs::read_to_string(project("decks").join(name)).unwrap()
}

/// The cases of a deck that must succeed, run with these further arguments.
pub fn cases_by(deck: &str, arguments: &str) -> Value {
    serde_json::from_str::<Value>(
        &Scratch::with(&[("deck", deck)]).ok(&format!("run deck --json - {arguments}")),
    )
    .unwrap()["cases"]
        .take()
}

pub fn cases(deck: &str) -> Value {
    cases_by(deck, "")
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// One key of each of a case's parameters.
pub fn parameters(case: &Value, key: &str) -> Vec<f64> {
    case["parameters"].as_array().unwrap().iter().map(|parameter| parameter[key].as_f64().unwrap()).collect()
}

/// The tolerance is relative, or absolute where zero is expected.
pub fn is_near(found: f64, expected: f64, tolerance: f64) -> bool {
    (found - expected).abs() <= tolerance * if expected == 0.0 { 1.0 } else { expected.abs() }
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| is_near(*a, *b, tolerance)),
        "{found:?} is not {expected:?}"
    );
}

/// A `$TABLE` section.
pub fn table(names: &str, rows: impl IntoIterator<Item = Vec<f64>>) -> String {
    let line =
        |row: Vec<f64>| row.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(" ") + "\n";
    format!("$TABLE\n{names}\n{}", rows.into_iter().map(line).collect::<String>())
}

/// Repeatable errors between -1 and 1.
pub fn jitter(k: u32) -> f64 {
    (f64::from(k * k) * 12.9898 + 0.3).sin()
}
