//! What a deck asks of its fit beyond the estimates.

use super::derived::Derived;
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Log, Result};
use crate::fit::data::options::{FitOptions, NoiseKind};
use crate::fit::data::sample::Sample;
use crate::report::{Intervals, Loss, Method};

impl FitOptions {
    pub fn read(values: &Values) -> Result<Self> {
        let losses = [("SQUARES", None), ("HUBER", Some(Loss::Huber)), ("CAUCHY", Some(Loss::Cauchy))];
        let loss = values.choice("LOSS", &losses)?;
        let scale = values.positive("SCALE")?;
        if scale.is_some() && loss.is_none() {
            return Err(values.error(
                "SCALE",
                "SCALE is that of a robust loss",
                "add LOSS='HUBER', or leave it out",
            ));
        }
        let kinds = [
            ("USUAL", Intervals::Usual),
            ("PROFILE", Intervals::Profile),
            ("BOOTSTRAP", Intervals::Bootstrap),
        ];
        let noises = [
            ("TESTED", NoiseKind::Tested),
            ("WHITE", NoiseKind::White),
            ("CORRELATED", NoiseKind::Correlated),
        ];
        Ok(Self {
            most_iterations: values.count("MAXIT", 1..=1_000_000)?,
            stays_local: values.logical("SEARCH")? == Some(false),
            loss: loss.flatten(),
            scale,
            intervals: values.choice("INTERVALS", &kinds)?.unwrap_or_default(),
            noise: values.choice("NOISE", &noises)?.unwrap_or_default(),
            fits_sigmas: values.choice("SIGMAS", &[("GIVEN", false), ("FITTED", true)])? == Some(true),
        })
    }

    /// Refuses what has no meaning with this method and these readings.
    pub fn check(&self, method: Method, sample: &Sample, values: &Values) -> Result<()> {
        let asked = [
            (self.loss.is_some(), "LOSS", "robust loss"),
            (self.intervals != Intervals::Usual, "INTERVALS", "other intervals"),
            (self.noise == NoiseKind::Correlated, "NOISE", "errors for correlated noise"),
            (self.fits_sigmas, "SIGMAS", "fitted sigmas"),
            (sample.has_modelled_sigmas(), "", "weights from the model"),
            (sample.has_input_sigmas(), "", "errors in its inputs"),
            (!sample.experiments.is_empty(), "BY", "separate experiments"),
        ];
        if let Some((_, name, what)) = asked.iter().find(|asked| asked.0 && method == Method::Published) {
            return Err(values.error(
                name,
                format!("the published method has no {what}"),
                "use --method modern",
            ));
        }
        Ok(())
    }
}

/// A value of an observed quantity, at which its x is wanted.
#[derive(Clone, Copy)]
pub struct Level {
    pub quantity: usize,
    pub value: f64,
}

/// What is to be calculated from the estimates.
#[derive(Clone, Default)]
pub struct Asked {
    pub input_names: Vec<String>,
    /// The inputs at each point that `$PREDICT` names.
    pub points: Vec<Vec<f64>>,
    pub levels: Vec<Level>,
    pub derived: Option<Derived>,
    /// FITTED: whether the calculated value is wanted at every row.
    pub at_rows: bool,
}

impl Asked {
    /// Reads `$PREDICT`. One value of an input goes with all the values of the others.
    pub fn read(deck: &CaseDeck, input_names: Vec<String>, sample: &Sample, log: &mut Log) -> Result<Self> {
        let group = deck.group("PREDICT");
        let inputs: Vec<&str> = input_names.iter().map(String::as_str).collect();
        let observed: Vec<&str> = sample.observed.iter().map(|observed| observed.name.as_str()).collect();
        group.check_names("PREDICT", &[&inputs, &observed], log);
        log.checkpoint()?;
        let mut levels = Vec::new();
        for (quantity, variable) in
            observed.iter().enumerate().filter_map(|(k, name)| Some((k, group.get(name)?)))
        {
            if inputs.len() != 1 {
                let cause =
                    format!("where {} has a value can be told only for a curve of one input", variable.name);
                return Err(variable.place.error(cause, "give the inputs in $PREDICT instead"));
            }
            levels.extend(variable.reals()?.into_iter().map(|value| Level { quantity, value }));
        }
        let given =
            inputs.iter().map(|name| group.get(name).map_or(Ok(Vec::new()), |variable| variable.reals()));
        let lists = given.collect::<Result<Vec<Vec<f64>>>>()?;
        let count = lists.iter().map(Vec::len).max().unwrap_or(0);
        if let Some((name, _)) =
            inputs.iter().zip(&lists).find(|(_, list)| list.len() != count && list.len() != 1)
        {
            let cause = format!("$PREDICT needs one value of {name}, or {count}");
            return Err(group.error(name, cause, "give every input at each point"));
        }
        let point = |k: usize| lists.iter().map(|list| list[k.min(list.len() - 1)]).collect();
        Ok(Self { points: (0..count).map(point).collect(), input_names, levels, ..Self::default() })
    }
}
