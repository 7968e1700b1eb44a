//! Keeps a panic to the work that raised it, and makes a message of it.

use crate::diagnostic::{Diagnostic, Result};
use std::any::Any;
use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::thread;

/// The deepest input within the limits needs about a tenth of this. Windows gives a main thread 1 MiB.
pub const STACK_BYTES: usize = 16 << 20;

/// Where each panic's text was raised. It may be caught on another thread.
static PLACES: Mutex<BTreeMap<String, String>> = Mutex::new(BTreeMap::new());

fn text(payload: &(dyn Any + Send)) -> String {
    let text =
        payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
    text.unwrap_or("no message").lines().next().unwrap_or_default().chars().take(200).collect()
}

/// From now on a panic prints nothing itself, and its message names its place. A library leaves this to its program.
pub fn silence_panics() {
    panic::set_hook(Box::new(|raised| {
        let Some(location) = raised.location() else { return };
        // The folders above a dependency's own are those of the machine that built it.
        let parts: Vec<_> = Path::new(location.file()).iter().map(|part| part.to_string_lossy()).collect();
        let first = parts.iter().rposition(|part| part == "src").map_or(0, |src| src.saturating_sub(1));
        let place = format!(", at {}:{}", parts[first..].join("/"), location.line());
        PLACES.lock().unwrap_or_else(PoisonError::into_inner).insert(text(raised.payload()), place);
    }));
}

fn own_fault(payload: &(dyn Any + Send)) -> Diagnostic {
    let text = text(payload);
    let place = PLACES.lock().unwrap_or_else(PoisonError::into_inner).get(&text).cloned().unwrap_or_default();
    Diagnostic::error(
        format!("this is deckfit's fault, not the input's: {text}{place}"),
        format!(
            "please report this message with the version ({}), the command, the deck and the data",
            env!("CARGO_PKG_VERSION")
        ),
    )
}

/// The error is that of a panic.
pub fn catching<T>(work: impl FnOnce() -> T) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| own_fault(&*payload))
}

/// As [`catching`], with [`STACK_BYTES`] of stack; or with the caller's, if the system gives no thread.
pub fn on_own_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T> {
    let work = Mutex::new(Some(work));
    let once = || work.lock().ok().and_then(|mut work| work.take()).expect("the work is done once")();
    thread::scope(|scope| match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, once) {
        Ok(worker) => worker.join().map_err(|payload| own_fault(&*payload)),
        Err(_) => catching(once),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rayon::prelude::*;

    #[test]
    fn a_panic_on_any_thread_becomes_a_short_message() {
        let work = || (0..64).into_par_iter().for_each(|k| assert!(k != 40, "row {k}\nand much more"));
        for fault in [catching(work), on_own_stack(work)].map(Result::unwrap_err) {
            assert_eq!(fault.cause, "this is deckfit's fault, not the input's: row 40");
            assert!(fault.remedy.contains("report") && fault.remedy.contains(env!("CARGO_PKG_VERSION")));
        }
    }
}
