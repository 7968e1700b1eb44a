//! Temporary files and folders that Ctrl-C, SIGTERM and SIGHUP do not leave behind.

use super::signals;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{fs, io, process};

static WATCHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn paths() -> MutexGuard<'static, Vec<PathBuf>> {
    WATCHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While it lasts, those signals remove its path.
pub struct Watch(PathBuf);

impl Drop for Watch {
    fn drop(&mut self) {
        paths().retain(|path| *path != self.0);
    }
}

fn remove_all_and_exit(status: i32) {
    // The lock is kept to the end, so that nothing more is made.
    let paths = paths();
    for path in paths.iter() {
        let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
    }
    process::exit(status);
}

/// Makes something temporary, with no moment at which it exists and is not watched.
pub fn watched<T>(
    make: impl FnOnce() -> io::Result<T>,
    path: impl FnOnce(&T) -> &Path,
) -> io::Result<(T, Watch)> {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| signals::on_termination(remove_all_and_exit));
    let mut paths = paths();
    let made = make()?;
    let watch = Watch(path(&made).into());
    paths.push(watch.0.clone());
    Ok((made, watch))
}
