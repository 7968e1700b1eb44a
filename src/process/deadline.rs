//! The time limit of a run.

use crate::diagnostic::{Diagnostic, Result};
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub struct Deadline {
    start: Instant,
    limit: Duration,
    grace: Duration,
}

impl Deadline {
    pub fn after(limit: Duration) -> Self {
        Self { start: Instant::now(), limit, grace: Duration::ZERO }
    }

    /// With time to calculate once more what has been calculated within the limit.
    pub fn with_grace(self) -> Self {
        Self { grace: self.limit.clamp(Duration::from_secs(1), Duration::from_secs(60)), ..self }
    }

    pub fn seconds(&self) -> f64 {
        self.limit.as_secs_f64()
    }

    pub fn has_passed(&self) -> bool {
        self.start.elapsed().saturating_sub(self.grace) > self.limit
    }

    pub fn check(&self) -> Result<()> {
        if !self.has_passed() {
            return Ok(());
        }
        Err(Diagnostic::error(
            format!("stopped at the time limit of {} seconds", self.seconds()),
            "look for a loop that never ends; if the job really needs longer, raise --time-limit",
        ))
    }
}
