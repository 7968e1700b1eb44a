//! Errors in the inputs (orthogonal distance regression): each reading moves along the curve's tangent to its nearest
//! point, and its sigma widens (Britt and Luecke, "The estimation of parameters in nonlinear, implicit models", 1973).

use super::Objective;
use crate::diagnostic::Result;
use crate::fit::data::sample::Sample;
use crate::fit::model::Wanted;

pub struct InputShifts<'a> {
    objective: &'a Objective<'a>,
    /// How far each input has been moved from its readings, and the last such move.
    shifts: Vec<Vec<f64>>,
    moves: Vec<Vec<f64>>,
    /// The root mean square of the last moves, in sigmas.
    pub unrest: f64,
}

impl<'a> InputShifts<'a> {
    pub fn new(objective: &'a Objective) -> Self {
        let zeros: Vec<Vec<f64>> =
            objective.sample.input_sigmas.iter().map(|sigmas| vec![0.0; sigmas.len()]).collect();
        Self { objective, shifts: zeros.clone(), moves: zeros, unrest: 0.0 }
    }

    /// The readings, with their inputs where they now stand.
    pub fn shifted(&self) -> Sample {
        let mut sample = self.objective.sample.clone();
        for (input, shifts) in sample.inputs.iter_mut().zip(&self.shifts) {
            input.iter_mut().zip(shifts).for_each(|(input, shift)| *input += shift);
        }
        sample
    }

    /// The slope by one input at each row, by a difference over a thousandth of its sigma.
    fn slopes(&self, sample: &Sample, input: usize, calculated: &[f64], x: &[f64]) -> Result<Vec<f64>> {
        let sigmas = &self.objective.sample.input_sigmas[input];
        let beside = |step: f64| {
            let mut moved = sample.clone();
            moved.inputs[input].iter_mut().zip(sigmas).for_each(|(input, sigma)| *input += step * sigma);
            let values = self.objective.on(&moved).calculate(x, Wanted::Values)?.swap_remove(0);
            Ok((moved.inputs.swap_remove(input), values))
        };
        let sides: [Result<(Vec<f64>, Vec<f64>)>; 2] = [-1e-3, 1e-3].map(beside);
        let [below, above] = sides;
        let sides = [below?, above?];
        let slope = |row: usize| {
            // At the edge of the model's domain one side must do.
            let here = (sample.inputs[input][row], calculated[row]);
            let [low, high] = sides
                .each_ref()
                .map(|(at, values)| if values[row].is_finite() { (at[row], values[row]) } else { here });
            if high.0 == low.0 { 0.0 } else { (high.1 - low.1) / (high.0 - low.0) }
        };
        Ok((0..sigmas.len()).map(slope).collect())
    }

    /// Gives a shifted `sample` the pseudo-observations and the widened sigmas, and shifts the inputs for the next round.
    pub fn follow_tangents(&mut self, sample: &mut Sample, calculated: &[f64], x: &[f64]) -> Result<()> {
        let sigmas = &self.objective.sample.input_sigmas;
        let loose: Vec<usize> = (0..sigmas.len()).filter(|&input| !sigmas[input].is_empty()).collect();
        let slopes = loose
            .iter()
            .map(|&input| self.slopes(sample, input, calculated, x))
            .collect::<Result<Vec<_>>>()?;
        let observed = &mut sample.observed[0];
        observed.weights.resize(calculated.len(), 1.0);
        let mut squares = 0.0;
        for (row, calculated) in calculated.iter().enumerate() {
            let mut variance = observed.weights[row].powi(-2);
            for (&input, slopes) in loose.iter().zip(&slopes) {
                variance += (slopes[row] * sigmas[input][row]).powi(2);
                observed.values[row] += slopes[row] * self.shifts[input][row];
            }
            observed.weights[row] = 1.0 / variance.sqrt();
            for (&input, slopes) in loose.iter().zip(&slopes).filter(|(input, _)| sigmas[**input][row] > 0.0)
            {
                let nearest =
                    slopes[row] * sigmas[input][row].powi(2) * (observed.values[row] - calculated) / variance;
                let change = nearest - self.shifts[input][row];
                let last = std::mem::replace(&mut self.moves[input][row], change);
                // Where the curve bends sharply, whole moves would swing to and fro.
                self.shifts[input][row] +=
                    if change * last < -0.25 * last * last { change / 3.0 } else { change };
                squares += (change / sigmas[input][row]).powi(2);
            }
        }
        self.unrest = (squares / calculated.len() as f64).sqrt();
        Ok(())
    }
}
