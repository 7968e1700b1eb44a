//! The scales, extremes and waves of the readings, from which a search draws its starts.

use crate::fit::data::sample::Sample;
use crate::numeric::multistart::{DataScales, lattice_steps};
use crate::numeric::spectrum::Spectrum;
use crate::numeric::statistics::mean;

const WAVES: usize = 6;
/// A longer record gets a coarser periodogram, to bound its cost.
const LONG: usize = 50_000;

/// `calculated` is a fit so far, whose residuals show what it lacks. Waves are sought only `with_waves`.
pub fn of(sample: &Sample, calculated: Option<&[Vec<f64>]>, with_waves: bool) -> DataScales {
    let x = sample.x();
    let positive = |size: f64| if size > 0.0 { size } else { 1.0 };
    let readings = sample.observed.iter().flat_map(|observed| &observed.values);
    let mut data_scales = DataScales {
        span: positive(x[x.len() - 1] - x[0]),
        height: positive(readings.fold(0.0, |largest: f64, value| largest.max(value.abs()))),
        steps: with_waves.then(|| lattice_steps(x)).flatten(),
        extremes: Vec::new(),
        cycles: Vec::new(),
    };
    let mut waves = Vec::new();
    for (index, observed) in sample.observed.iter().enumerate() {
        let rows: Vec<usize> = observed.present().collect();
        let times: Vec<f64> = rows.iter().map(|&row| x[row]).collect();
        for fitted in [None].into_iter().chain(calculated.map(|all| Some(&all[index]))) {
            let left = |&row: &usize| observed.values[row] - fitted.map_or(0.0, |fitted| fitted[row]);
            let values = without_trend(&times, rows.iter().map(left).collect());
            let by_value = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
            let extremes = [(0..rows.len()).min_by(by_value), (0..rows.len()).max_by(by_value)];
            let last = (x.len() - 1).max(1) as f64;
            data_scales.extremes.extend(extremes.into_iter().flatten().map(|k| rows[k] as f64 / last));
            if with_waves && rows.len() > 2 {
                let (times, values) = pooled(&times, &values);
                let spectrum = Spectrum::new(&times, &values, if rows.len() > LONG { 2 } else { 8 });
                waves.extend(spectrum.map(|spectrum| spectrum.peaks(WAVES)));
            }
        }
    }
    let by_rank = (0..WAVES).flat_map(|rank| waves.iter().filter_map(move |peaks| peaks.get(rank)));
    data_scales.cycles = by_rank.map(|frequency| frequency * data_scales.span).collect();
    data_scales
}

/// The mean at each distinct time. Repeated times would pass for a higher sampling rate.
fn pooled(times: &[f64], mut values: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let pool = |same: &[f64]| (same[0], mean(values.split_off(..same.len()).unwrap_or_default()));
    times.chunk_by(|a, b| a == b).map(pool).unzip()
}

/// The `values` less their straight line.
fn without_trend(times: &[f64], mut values: Vec<f64>) -> Vec<f64> {
    let centre = mean(times);
    let moment: f64 = times.iter().zip(&values).map(|(t, value)| (t - centre) * value).sum();
    let slope = moment / times.iter().map(|t| (t - centre).powi(2)).sum::<f64>();
    if slope.is_finite() {
        values.iter_mut().zip(times).for_each(|(value, t)| *value -= slope * (t - centre));
    }
    values
}
