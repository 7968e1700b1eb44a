//! Files in and out. `-` is a standard stream; an output appears whole or not at all, and never replaces an input.

use crate::card::Input;
use crate::diagnostic::{Diagnostic, Result};
use crate::temporary;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn read(path: &Path) -> Result<Input> {
    if is_standard(path) {
        Input::from_stream(Path::new("<stdin>"), io::stdin(), 0)
    } else {
        Input::read(path)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The file that a path means, through any links, whether or not it exists yet.
pub fn resolve(path: &Path) -> PathBuf {
    let in_folder =
        |_| fs::canonicalize(folder_of(path)).map(|folder| folder.join(path.file_name().unwrap_or_default()));
    fs::canonicalize(path).or_else(in_folder).unwrap_or_else(|_| path.into())
}

/// A device or a pipe, which is written in place.
fn is_special(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// Refuses outputs that would replace an input or each other, or that have no folder to go in.
pub fn check_outputs(inputs: &[&Path], outputs: &[&Path]) -> Result<()> {
    if inputs.iter().filter(|path| is_standard(path)).count() > 1 {
        return Err(Diagnostic::error("only one input can be standard input", "name a file for the other"));
    }
    let key = |path: &Path| if is_standard(path) { path.into() } else { resolve(path) };
    for (index, output) in outputs.iter().enumerate().filter(|(_, output)| !is_special(output)) {
        let cause = if outputs[..index].iter().any(|other| key(other) == key(output)) {
            "is named for two outputs"
        } else if is_standard(output) {
            continue;
        } else if inputs.iter().any(|input| key(input) == key(output)) {
            "is an input, and will not be overwritten"
        } else if output.is_dir() {
            "is a folder"
        } else if !folder_of(output).is_dir() {
            "cannot be written, because its folder does not exist"
        } else {
            continue;
        };
        return Err(Diagnostic::error(
            format!("{} {cause}", output.display()),
            "give the output another name",
        ));
    }
    Ok(())
}

pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    write_with(path, |out| out.write_all(contents.as_ref()))
}

/// A reader that closes its pipe early is no error.
pub fn write_with(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let fill = |out: &mut dyn Write| {
        let mut out = BufWriter::new(out);
        contents(&mut out).and_then(|()| out.flush())
    };
    let result = if is_standard(path) {
        fill(&mut io::stdout().lock())
    } else if is_special(path) {
        File::create(path).and_then(|mut device| fill(&mut device))
    } else {
        replace(&resolve(path), fill)
    };
    result.or_else(|error| {
        if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(cannot_write(path, &error)) }
    })
}

pub fn cannot_write(path: &Path, error: &io::Error) -> Diagnostic {
    let name = if is_standard(path) { "standard output".into() } else { path.display().to_string() };
    // The name of a draft would only confuse.
    let cause = error.to_string();
    Diagnostic::error(
        format!("cannot write {name}: {}", cause.split(" at path ").next().unwrap_or(&cause)),
        "check the folder's permissions and free space",
    )
}

pub fn make_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|error| cannot_write(path, &error))
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // Made like any other file, so that it has the usual permissions.
    let make = || {
        tempfile::Builder::new().prefix(".deckfit-").make_in(folder_of(path), |name| File::create_new(name))
    };
    let (mut draft, _watch) = temporary::watched(make, |draft| draft.path())?;
    fill(draft.as_file_mut())?;
    draft.persist(path).map(drop).map_err(|error| error.error)
}
