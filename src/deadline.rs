//! The time limit of a run.

use crate::diagnostic::{Diagnostic, Result};
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub struct Deadline {
    start: Instant,
    limit: Duration,
}

impl Deadline {
    pub fn after(limit: Duration) -> Self {
        Self { start: Instant::now(), limit }
    }

    pub fn has_passed(&self) -> bool {
        self.start.elapsed() > self.limit
    }

    pub fn check(&self) -> Result<()> {
        if !self.has_passed() {
            return Ok(());
        }
        Err(Diagnostic::error(
            format!("stopped at the time limit of {} seconds", self.limit.as_secs_f64()),
            "look for a loop that never ends; if the job really needs longer, raise --time-limit",
        ))
    }
}
