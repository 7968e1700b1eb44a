//! Files in and out. `-` is a standard stream; an output appears whole or not at all, and never replaces an input.

use crate::card::Input;
use crate::diagnostic::{Diagnostic, Result};
use crate::process::temporary;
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

/// A device, a pipe or a descriptor that the shell has opened, which is written in place.
fn is_special(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir()) || descriptor(path).is_some()
}

/// The number of the descriptor that a name such as `/dev/stdout` or `/dev/fd/3` stands for.
fn descriptor(path: &Path) -> Option<u32> {
    const MOST_LINKS: usize = 8;
    let follow = |link: &PathBuf| Some(folder_of(link).join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_path_buf()), follow).take(MOST_LINKS).find_map(|link| {
        let number = link.file_name()?.to_str()?.parse().ok()?;
        (fs::canonicalize(folder_of(&link)).ok()? == fs::canonicalize("/dev/fd").ok()?).then_some(number)
    })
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
    let result = match if is_standard(path) { Some(1) } else { descriptor(path) } {
        Some(1) => fill(&mut io::stdout().lock()),
        Some(2) => fill(&mut io::stderr().lock()),
        _ if is_special(path) => {
            File::options().append(true).open(path).and_then(|mut stream| fill(&mut stream))
        }
        _ => replace(&resolve(path), fill),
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
        match error.kind() {
            ErrorKind::InvalidFilename => "use a shorter or plainer name",
            ErrorKind::FileTooLarge => "raise the limit on a file's size, as with ulimit -f",
            _ => "check the folder's permissions and free space",
        },
    )
}

pub fn make_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|error| cannot_write(path, &error))
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // Made like any other file, so that it has the usual permissions, or else those of the file that it replaces.
    let make = || {
        tempfile::Builder::new().prefix(".deckfit-").make_in(folder_of(path), |name| File::create_new(name))
    };
    let (mut draft, _watch) = temporary::watched(make, |draft| draft.path())?;
    if let Ok(old) = fs::metadata(path) {
        // Some file systems have no permissions.
        let _ = draft.as_file().set_permissions(old.permissions());
    }
    fill(draft.as_file_mut())?;
    draft.persist(path).map(drop).map_err(|error| error.error)
}
