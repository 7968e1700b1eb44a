//! A line on the terminal that says what a long run is doing.

use std::io::{IsTerminal, Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_millis(200);
const WIDTH: usize = 72;

static IS_WATCHED: AtomicBool = AtomicBool::new(false);
static DOING: Mutex<Doing> = Mutex::new(Doing { stage: String::new(), step: String::new() });

struct Doing {
    stage: String,
    step: String,
}

fn doing() -> MutexGuard<'static, Doing> {
    DOING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts a stage of the work. This and [`step`] cost next to nothing when nobody watches.
pub fn tell(stage: impl FnOnce() -> String) {
    if IS_WATCHED.load(Ordering::Relaxed) {
        *doing() = Doing { stage: stage(), step: String::new() };
    }
}

/// Says how far the stage has come.
pub fn step(step: impl FnOnce() -> String) {
    if IS_WATCHED.load(Ordering::Relaxed) {
        doing().step = step();
    }
}

fn show(line: &str) {
    let _ = write!(stderr(), "\r{:WIDTH$.WIDTH$}\r", line.replace(char::is_control, " "));
}

/// Shows what the work tells once it has taken a second, if standard error is a terminal, and wipes that at the end.
pub fn watch<T>(work: impl FnOnce() -> T) -> T {
    if !stderr().is_terminal() {
        return work();
    }
    let start = Instant::now();
    IS_WATCHED.store(true, Ordering::Relaxed);
    std::thread::scope(|scope| {
        // The channel closes when the work ends.
        let (_working, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            let mut wait = PATIENCE;
            while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                let line = {
                    let Doing { stage, step } = &*doing();
                    format!("{:3} s  {stage}  {step}", start.elapsed().as_secs())
                };
                show(&line);
                wait = REFRESH;
            }
            if wait == REFRESH {
                show("");
            }
        });
        work()
    })
}
