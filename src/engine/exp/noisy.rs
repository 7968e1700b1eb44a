//! NOISY: simulated step and drop tests, to compare the scatter of the estimates with their stated errors.
//!
//! The report gives NOISY's inputs but no listing; the coefficients and the names here are ours.

use super::model::Terms;
use super::plan::Plan;
use super::solution::Solved;
use super::{deck, time_constant};
use crate::card::format::exponential;
use crate::deck::Setting;
use crate::deck::binding::questions::Asked;
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Diagnostic, Log, Result, count};
use crate::engine::steps::{self, Conditions, Solution};
use crate::fit::data::sample::{Observed, Sample};
use crate::numeric::statistics::{mean, standard_deviation};
use crate::report::{Case, Intervals, Scatter, Status, Trials};
use rand_chacha::{ChaCha8Rng, rand_core::SeedableRng};
use rand_distr::{Distribution, StandardNormal, StandardUniform};
use rayon::prelude::*;

const NAMES: &[&str] =
    &["TITLE", "TEST", "P1", "R", "TM", "POINTS", "NOISE", "HUM", "HERTZ", "SEED", "TRIALS"];
const EXP_NAMES: &[&str] = &["TERMS", "CONSTANT", "DECIMATE", "MAXIT", "METHOD"];

struct Generator {
    terms: Terms,
    truth: Vec<f64>,
    times: Vec<f64>,
    noise: f64,
    hum: f64,
    hertz: f64,
    seed: u64,
}

impl Generator {
    fn read(values: &Values) -> Result<Self> {
        let drop =
            values.choice("TEST", &[("STEP", false), ("LCSR", false), ("DROP", true)])?.unwrap_or(false);
        let first = -values.real("P1")?.unwrap_or(-0.5).abs();
        if first == 0.0 {
            return Err(values.error("P1", "P1, the first eigenvalue, is zero", "give one such as P1=-0.5"));
        }
        let r = values.positive("R")?.unwrap_or(1.0);
        let terms = Terms { count: 2 + usize::from(drop), constant: true };
        let eigenvalues: Vec<f64> = (0..terms.count).map(|i| (1.0 + i as f64 * r).powi(2) * first).collect();
        // Both rise from 0 to 1. A drop test is a plunge, equation 33; a step test weights each mode by its time.
        let coefficient = |&eigenvalue: &f64| match drop {
            true => -eigenvalues
                .iter()
                .filter(|&&other| other != eigenvalue)
                .map(|other| other / (other - eigenvalue))
                .product::<f64>(),
            false => -1.0 / eigenvalue / eigenvalues.iter().map(|other| 1.0 / other).sum::<f64>(),
        };
        let truth = [1.0]
            .into_iter()
            .chain(eigenvalues.iter().map(coefficient))
            .chain(eigenvalues.iter().copied())
            .collect();
        let span = values.positive("TM")?.unwrap_or(-5.0 / first);
        let points = values.count("POINTS", 2..=10_000_000)?.unwrap_or(1000);
        Ok(Self {
            terms,
            truth,
            times: (0..points).map(|k| span * k as f64 / (points - 1) as f64).collect(),
            noise: values.real("NOISE")?.unwrap_or(0.005),
            hum: values.real("HUM")?.unwrap_or(0.0),
            hertz: values.positive("HERTZ")?.unwrap_or(60.0),
            seed: values.count("SEED", 0..=u32::MAX as usize)?.unwrap_or(1) as u64,
        })
    }

    /// Each trial has its own stream of random numbers, so threads cannot change it.
    fn sample(&self, trial: usize) -> Sample {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(trial as u64);
        let phase: f64 = StandardUniform.sample(&mut random);
        let mut values = self.terms.values(&self.truth, &self.times);
        for (value, t) in values.iter_mut().zip(&self.times) {
            let white: f64 = StandardNormal.sample(&mut random);
            *value +=
                self.noise * white + self.hum * (std::f64::consts::TAU * (self.hertz * t + phase)).sin();
        }
        let observed = vec![Observed { name: "SIGNAL".into(), values, ..Observed::default() }];
        let rows = (1..=self.times.len() as u32).collect();
        Sample {
            x_name: "TIME".into(),
            inputs: vec![self.times.clone()],
            observed,
            rows,
            ..Sample::default()
        }
    }

    /// The true value of an estimate, or NaN if the simulation has no such term.
    fn truth_of(&self, name: &str) -> f64 {
        let tau = time_constant::approximate(&self.truth[self.terms.linear()..]).value;
        let index = self.terms.names().iter().position(|known| known == name);
        index.map_or(if name == "time_constant" { tau } else { f64::NAN }, |j| self.truth[j])
    }
}

/// The fit of the first simulated record, and how many more are to be made like it.
pub struct Study {
    generator: Generator,
    first: Plan,
    trials: usize,
}

pub fn read(deck: &CaseDeck, setting: &Setting, log: &mut Log) -> Result<Study> {
    let values = deck.group("NOISY");
    let options = deck.group("EXP");
    values.check_names("NOISY", &[NAMES], log);
    options.check_names("EXP beside $NOISY", &[EXP_NAMES], log);
    log.checkpoint()?;
    if setting.data.is_some() || deck.table.is_some() {
        return Err(values.error(
            "",
            "$NOISY makes its own readings",
            "leave out --data and $TABLE, or fit them with another deck",
        ));
    }
    let generator = Generator::read(values)?;
    let trials = values.count("TRIALS", 1..=1_000_000)?.unwrap_or(1);
    let mut first =
        deck::plan(deck, generator.sample(0), generator.terms.count, setting).map_err(|error| match error
            .place
        {
            Some(_) => error,
            None => values.error("POINTS", error.cause, error.remedy),
        })?;
    first.heading.title = format!("{} (SIMULATED)", values.text("TITLE")?.unwrap_or("NOISY".into()));
    Ok(Study { generator, first, trials })
}

impl steps::Plan for Study {
    fn solve(self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<Box<dyn Solution>> {
        let Self { generator, first, trials } = *self;
        let mut solved = Solved::new(first, conditions, log);
        solved.simulated = Some(rad_file(&solved.plan.sample));
        let in_time =
            |index| conditions.deadline.check().map(|()| trial(&generator, &solved.plan, index, conditions));
        match (0..trials).into_par_iter().map(in_time).collect() {
            Ok(fits) => summarise(&mut solved.case, &generator, solved.plan.terms, fits),
            Err(error) => solved.case.fail(Status::Failed, error),
        }
        Ok(Box::new(solved))
    }
}

fn rad_file(sample: &Sample) -> String {
    let card = |(row, (&y, &t)): (usize, (&f64, &f64))| {
        format!("{:5}{}\n", (row + 1) % 100_000, [y, 0.0, t].map(|v| exponential(v, 17, 9)).concat())
    };
    sample.observed[0].values.iter().zip(sample.x()).enumerate().map(card).collect()
}

/// One estimate from one trial.
struct TrialEstimate {
    value: f64,
    std_error: f64,
    half_interval: f64,
}

/// Each estimate, the time constant last; nothing if the fit failed.
fn trial(
    generator: &Generator,
    first: &Plan,
    index: usize,
    conditions: Conditions,
) -> Option<Vec<TrialEstimate>> {
    let mut heading = first.heading.clone();
    heading.options.intervals = Intervals::Usual;
    let plan = Plan {
        heading,
        sample: generator.sample(index),
        asked: Asked::default(),
        plunge_times: Vec::new(),
        is_local: Vec::new(),
        ..*first
    };
    let case = Solved::new(plan, Conditions { curves: false, ..conditions }, &mut Log::default()).case;
    let fit = case.fit.filter(|_| case.status == Status::Ok)?;
    let tau = case.time_constant?.estimate;
    let factor = fit.interval_factor();
    let drawn = |value, std_error| TrialEstimate { value, std_error, half_interval: factor * std_error };
    let parameters = fit.parameters.iter().map(|p| drawn(p.value, p.std_error));
    Some(parameters.chain([drawn(tau.value, tau.std_error)]).collect())
}

fn summarise(case: &mut Case, generator: &Generator, terms: Terms, fits: Vec<Option<Vec<TrialEstimate>>>) {
    let count_all = fits.len();
    let fits: Vec<_> = fits.into_iter().flatten().collect();
    let scatter = |(j, name): (usize, String)| {
        let truth = generator.truth_of(&name);
        let values: Vec<f64> = fits.iter().map(|fit| fit[j].value).collect();
        let errors: Vec<f64> = fits.iter().map(|fit| fit[j].std_error).collect();
        let covered = fits.iter().filter(|fit| (fit[j].value - truth).abs() <= fit[j].half_interval).count();
        let coverage = if truth.is_nan() { truth } else { covered as f64 / fits.len() as f64 };
        Scatter {
            name,
            truth,
            mean: mean(&values),
            scatter: standard_deviation(&values),
            mean_std_error: mean(&errors),
            coverage,
        }
    };
    let estimates =
        terms.names().into_iter().chain(["time_constant".into()]).enumerate().map(scatter).collect();
    let failed = count_all - fits.len();
    if failed > 0 {
        let cause =
            format!("{} of {count_all} could not be fitted, which flatters the rest", count(failed, "trial"));
        case.warnings.push(Diagnostic::warning(cause, "lower NOISE, or raise POINTS or R"));
    }
    case.trials = Some(Trials { count: count_all, failed, estimates });
}
