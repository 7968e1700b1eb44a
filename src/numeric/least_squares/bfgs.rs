//! The curvature that the last steps have shown, for a problem that gives no second derivatives (the limited-memory
//! BFGS of Nocedal, "Updating quasi-Newton matrices with limited storage", 1980, on Gauss-Newton's matrix).

use super::Analysis;
use nalgebra::DVector;

const MOST_KEPT: usize = 6;

struct Secant {
    step: DVector<f64>,
    /// How far the downhill gradient fell over it.
    fall: DVector<f64>,
}

#[derive(Default)]
pub struct Secants {
    /// The unknowns that they are of.
    free: Vec<usize>,
    all: Vec<Secant>,
}

impl Secants {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn forget(&mut self) {
        self.all.clear();
    }

    /// Gives whether it shows a curvature upwards, and so is kept. The vectors are of all the unknowns.
    pub fn add(&mut self, free: &[usize], step: &DVector<f64>, fall: &DVector<f64>) -> bool {
        if self.free != free {
            *self = Self { free: free.to_vec(), all: Vec::new() };
        }
        let secant = Secant { step: step.select_rows(free), fall: fall.select_rows(free) };
        let is_sound = secant.step.dot(&secant.fall) > 0.0;
        self.all.extend(is_sound.then_some(secant));
        self.all.drain(..self.all.len().saturating_sub(MOST_KEPT));
        is_sound
    }

    /// The step in the `free` unknowns, which is Gauss-Newton's if nothing is known of them.
    pub fn step(&self, free: &[usize], analysis: &Analysis, downhill: &DVector<f64>) -> DVector<f64> {
        if self.is_empty() || self.free != free {
            return analysis.step();
        }
        let mut rest = downhill.select_rows(free);
        let mut shares = Vec::new();
        for Secant { step, fall } in self.all.iter().rev() {
            let share = step.dot(&rest) / step.dot(fall);
            rest -= fall * share;
            shares.push(share);
        }
        let mut whole = analysis.step_along(&analysis.whitened(&rest));
        for (Secant { step, fall }, share) in self.all.iter().zip(shares.into_iter().rev()) {
            whole += step * (share - fall.dot(&whole) / step.dot(fall));
        }
        whole
    }
}
