//! The periodogram of readings at even or uneven times.

use super::statistics::mean;
use realfft::{RealFftPlanner, num_complex::Complex};
use std::cell::RefCell;

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

/// The step between readings, if no time is further than a hundredth of it from an even grid.
pub fn even_step(times: &[f64]) -> Option<f64> {
    let step = (times.last()? - times[0]) / (times.len() - 1) as f64;
    let on_grid = |(i, t): (usize, &f64)| (t - times[0] - i as f64 * step).abs() <= 0.01 * step;
    (step > 0.0 && times.iter().enumerate().all(on_grid)).then_some(step)
}

pub struct Spectrum {
    /// From zero to half the mean sampling rate.
    pub power: Vec<f64>,
    /// The frequency from one entry to the next.
    pub resolution: f64,
    /// The readings that would fill the transform.
    pub padded_length: usize,
}

impl Spectrum {
    /// `times` ascend. The record is padded with zeros to `padding` times its length, or more.
    pub fn new(times: &[f64], values: &[f64], padding: usize) -> Option<Self> {
        let n = times.len();
        let span = Some(times.last()? - times[0]).filter(|span| span.is_normal())?;
        // Uneven times are moved to the nearest point of a grid four times as fine.
        let fineness = if even_step(times).is_some() { 1 } else { 4 };
        let step = span / ((n - 1) * fineness) as f64;
        let mut grid = vec![0.0; (n * fineness * padding).next_power_of_two()];
        let centre = mean(values);
        if fineness == 1 {
            grid.iter_mut().zip(values).for_each(|(point, value)| *point = value - centre);
        } else {
            for (t, value) in times.iter().zip(values) {
                *grid.get_mut(((t - times[0]) / step + 0.5) as usize)? += value - centre;
            }
        }
        let transform = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(grid.len()));
        let mut waves = transform.make_output_vec();
        transform.process(&mut grid, &mut waves).ok()?;
        Some(Self {
            power: waves[..=grid.len() / 2 / fineness].iter().map(Complex::norm_sqr).collect(),
            resolution: 1.0 / (step * grid.len() as f64),
            padded_length: grid.len() / fineness,
        })
    }

    /// The frequencies of the highest peaks, the highest first.
    pub fn peaks(&self, count: usize) -> Vec<f64> {
        let power = &self.power;
        let is_peak =
            |&k: &usize| power[k] > power[k - 1] && power.get(k + 1).is_none_or(|&next| power[k] >= next);
        let mut peaks: Vec<usize> = (1..power.len()).filter(is_peak).collect();
        peaks.sort_by(|&a, &b| power[b].total_cmp(&power[a]));
        peaks.into_iter().take(count).map(|k| k as f64 * self.resolution).collect()
    }
}
