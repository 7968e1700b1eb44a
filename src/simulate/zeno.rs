//! Watches for events that come ever faster and accumulate at a finite time (Zeno behaviour), as a ball's bounces do.
//! Once they are too small to be located the solution would pass through its barrier, with nothing to show it.

/// A gap between events of less than this share of the record, after two that shrank, is taken to shrink to nothing.
const LEAST_GAP: f64 = 1e-6;

/// When one WHEN has fired.
#[derive(Clone, Copy, Default)]
pub struct ZenoWatch {
    last: Option<f64>,
    gap: Option<f64>,
    /// How many gaps in a row have been shorter than the one before.
    shrinkings: usize,
}

impl ZenoWatch {
    /// Notes a firing, and gives whether they accumulate.
    pub fn accumulates(&mut self, t: f64, span: f64) -> bool {
        let Some(gap) = self.last.replace(t).map(|last| t - last).filter(|&gap| gap > 0.0) else {
            return false;
        };
        let has_shrunk = self.gap.replace(gap).is_some_and(|before| gap < 0.9999 * before);
        self.shrinkings = if has_shrunk { self.shrinkings + 1 } else { 0 };
        self.shrinkings >= 2 && gap < LEAST_GAP * span.abs()
    }

    /// A step from `t` that is short enough to show the next firing, if one has just come early.
    pub fn safe_step(&self, t: f64) -> Option<f64> {
        self.gap.filter(|_| self.shrinkings > 0 && self.last == Some(t)).map(|gap| gap / 4.0)
    }
}
