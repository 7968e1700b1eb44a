//! Temporary files and folders that Ctrl-C does not leave behind.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{fs, io, process};

/// The status that a shell gives a command which Ctrl-C has ended.
const INTERRUPTED: i32 = 130;

static WATCHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn paths() -> MutexGuard<'static, Vec<PathBuf>> {
    WATCHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While it lasts, Ctrl-C removes its path.
pub struct Watch(PathBuf);

impl Drop for Watch {
    fn drop(&mut self) {
        paths().retain(|path| *path != self.0);
    }
}

fn remove_all_and_exit() {
    // The lock is kept to the end, so that nothing more is made.
    let paths = paths();
    for path in paths.iter() {
        let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
    }
    process::exit(INTERRUPTED);
}

/// Makes something temporary, with no moment at which it exists and is not watched.
pub fn watched<T>(
    make: impl FnOnce() -> io::Result<T>,
    path: impl FnOnce(&T) -> &Path,
) -> io::Result<(T, Watch)> {
    static HANDLER: Once = Once::new();
    // This fails where Ctrl-C is ignored, as it is in the background, and then nothing is needed.
    HANDLER.call_once(|| drop(ctrlc::try_set_handler(remove_all_and_exit)));
    let mut paths = paths();
    let made = make()?;
    let watch = Watch(path(&made).into());
    paths.push(watch.0.clone());
    Ok((made, watch))
}
