//! TRLG's transport lag (section 3.5.2): plug flow, as an inventory of the slugs in a pipe.

use crate::report::Method;
use std::collections::VecDeque;

/// The original's room for each lag.
const MOST_SLUGS: f64 = 300.0;

pub struct Pipe {
    /// Each slug's value and weight, the outlet's first.
    slugs: VecDeque<(f64, f64)>,
    /// The intervals between samples, and how many have gone by.
    spacing: usize,
    waited: usize,
    method: Method,
    pub outlet: f64,
}

impl Pipe {
    /// A pipe that holds `weight` at `value`. `least_slug` is what the least flow brings in an interval.
    pub fn new(value: f64, weight: f64, least_slug: f64, method: Method) -> Self {
        let is_sampled = method == Method::Published && least_slug > 0.0;
        let spacing =
            if is_sampled { (weight / least_slug / MOST_SLUGS - 1e-9).ceil().max(1.0) as usize } else { 1 };
        Self { slugs: [(value, weight)].into(), spacing, waited: 0, method, outlet: value }
    }

    /// Lets one interval's flow in, and as much out.
    pub fn advance(&mut self, value: f64, weight: f64) {
        self.waited = (self.waited + 1) % self.spacing;
        if self.waited > 0 || weight == 0.0 {
            return;
        }
        let weight = weight * self.spacing as f64;
        self.slugs.push_back((value, weight));
        let mut wanted = weight;
        let mut sum = 0.0;
        let mut total = 0.0;
        let slack = 1e-9 * weight;
        while wanted > slack
            && let Some((value, held)) = self.slugs.pop_front()
        {
            let stays = held - wanted;
            if stays > slack {
                self.slugs.push_front((value, stays));
            }
            // The listing weights a slug that leaves in part by what stays; the report's text, by what leaves.
            let share =
                if stays > slack && self.method == Method::Published { stays } else { held.min(wanted) };
            wanted = -stays;
            sum += share * value;
            total += share;
        }
        self.outlet = sum / total;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slug_that_leaves_in_part() {
        // One unit at 10 leaves whole, and one of four units at 20.
        for (method, outlet) in [(Method::Modern, 15.0), (Method::Published, 17.5)] {
            let mut pipe = Pipe::new(10.0, 5.0, 1.0, method);
            pipe.advance(20.0, 4.0);
            assert_eq!(pipe.outlet, 10.0);
            pipe.advance(30.0, 2.0);
            assert_eq!(pipe.outlet, outlet);
        }
    }
}
