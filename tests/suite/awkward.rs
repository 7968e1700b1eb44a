//! Everyday models crossed with awkward records and with the options, all simulated and seeded. Every fit must end in a
//! verdict, have finite errors if it is `ok`, and not stand above the true values' sum of squares without a warning.
//!
//! `AWKWARD_FITS=20000 AWKWARD_SEED=1000000 cargo test --release --test suite awkward::` runs more, and others.

use crate::common::{Scratch, command};
use rand_chacha::{ChaCha8Rng, rand_core::SeedableRng};
use rand_distr::{Distribution, StandardNormal, Uniform};
use rayon::prelude::*;
use serde_json::Value;

struct Model {
    equations: &'static str,
    /// Each unknown with a usual value, for x from 0 to 10. Any level that can be added is called C.
    unknowns: &'static [(&'static str, f64)],
    /// The closed form.
    curve: fn(&[f64], f64) -> f64,
}

#[rustfmt::skip]
const FORMULAS: [Model; 16] = [
    Model { equations: "y = c + b*x + q*x^2", unknowns: &[("C", 2.0), ("B", 1.0), ("Q", -0.2)], curve: |p, x| p[0] + p[1] * x + p[2] * x * x },
    Model { equations: "y = c + a*exp(-x/tau)", unknowns: &[("C", 2.0), ("A", 6.0), ("TAU", 3.0)], curve: |p, x| p[0] + p[1] * (-x / p[2]).exp() },
    Model { equations: "y = c + a*exp(-(x-x0)/tau)", unknowns: &[("C", 2.0), ("A", 4.0), ("X0", 1.0), ("TAU", 3.0)], curve: |p, x| p[0] + p[1] * (-(x - p[2]) / p[3]).exp() },
    Model { equations: "y = a*exp(-k*x) + b*exp(-l*x)", unknowns: &[("A", 5.0), ("K", 1.5), ("B", 3.0), ("L", 0.2)], curve: |p, x| p[0] * (-p[1] * x).exp() + p[2] * (-p[3] * x).exp() },
    Model { equations: "y = cap/(1 + exp(-k*(x-x0)))", unknowns: &[("CAP", 8.0), ("K", 1.0), ("X0", 5.0)], curve: |p, x| p[0] / (1.0 + (-p[1] * (x - p[2])).exp()) },
    Model { equations: "y = c + a*exp(-((x-x0)/w)^2/2)", unknowns: &[("C", 1.0), ("A", 6.0), ("X0", 5.0), ("W", 1.0)], curve: |p, x| p[0] + p[1] * (-((x - p[2]) / p[3]).powi(2) / 2.0).exp() },
    Model { equations: "y = a/(1 + ((x-x0)/w)^2)", unknowns: &[("A", 6.0), ("X0", 5.0), ("W", 1.0)], curve: |p, x| p[0] / (1.0 + ((x - p[1]) / p[2]).powi(2)) },
    Model { equations: "y = c + a*sin(w*x + ph)", unknowns: &[("C", 4.0), ("A", 3.0), ("W", 1.5), ("PH", 0.7)], curve: |p, x| p[0] + p[1] * (p[2] * x + p[3]).sin() },
    Model { equations: "y = c + a*exp(-k*x)*cos(2*pi*x/per)", unknowns: &[("C", 4.0), ("A", 3.0), ("K", 0.2), ("PER", 4.0)], curve: |p, x| p[0] + p[1] * (-p[2] * x).exp() * (std::f64::consts::TAU * x / p[3]).cos() },
    Model { equations: "y = v*x/(km + x)", unknowns: &[("V", 8.0), ("KM", 2.0)], curve: |p, x| p[0] * x / (p[1] + x) },
    Model { equations: "y = c + a*x^n", unknowns: &[("C", 1.0), ("A", 1.0), ("N", 0.7)], curve: |p, x| p[0] + p[1] * x.powf(p[2]) },
    Model { equations: "y = top*x^n/(k^n + x^n)", unknowns: &[("TOP", 8.0), ("N", 2.0), ("K", 3.0)], curve: |p, x| p[0] / ((p[2] / x).powf(p[1]) + 1.0) },
    Model { equations: "y = c + a*(1 - exp(-max(x - x0, 0)/tau))", unknowns: &[("C", 2.0), ("A", 6.0), ("X0", 3.0), ("TAU", 1.5)], curve: |p, x| p[0] + p[1] * (1.0 - (-(x - p[2]).max(0.0) / p[3]).exp()) },
    Model { equations: "y = c + a*tanh((x-x0)/w)", unknowns: &[("C", 4.0), ("A", 3.0), ("X0", 5.0), ("W", 1.0)], curve: |p, x| p[0] + p[1] * ((x - p[2]) / p[3]).tanh() },
    Model { equations: "y = a*exp(-(x/tau)^b)", unknowns: &[("A", 8.0), ("TAU", 3.0), ("B", 0.7)], curve: |p, x| p[0] * (-(x / p[1]).powf(p[2])).exp() },
    Model { equations: "y = c + a*log(x + s)", unknowns: &[("C", 2.0), ("A", 2.0), ("S", 1.0)], curve: |p, x| p[0] + p[1] * (x + p[2]).ln() },
];

/// Their x counts from the first reading.
#[rustfmt::skip]
const EQUATIONS: [Model; 3] = [
    Model { equations: "d(y) = -k*(y - c)", unknowns: &[("C", 2.0), ("K", 0.4), ("Y", 8.0)], curve: |p, x| p[0] + (p[2] - p[0]) * (-p[1] * x).exp() },
    Model { equations: "d(y) = r*y*(1 - y/cap)", unknowns: &[("R", 0.8), ("CAP", 8.0), ("Y", 0.5)], curve: |p, x| p[1] / (1.0 + (p[1] / p[2] - 1.0) * (-p[0] * x).exp()) },
    Model { equations: "d(y) = -k*y^2", unknowns: &[("K", 0.1), ("Y", 8.0)], curve: |p, x| p[1] / (1.0 + p[0] * p[1] * x) },
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Record {
    Plain,
    Exact,
    LastGlitch,
    Glitch,
    Noise,
    Constant,
    TooFew,
    Repeated,
    LateClock,
    WrongModel,
}

const RECORDS: [Record; 10] = {
    use Record::*;
    [Plain, Exact, LastGlitch, Glitch, Noise, Constant, TooFew, Repeated, LateClock, WrongModel]
};

/// Each with whether it leaves the fit the least plain sum of squares.
const OPTIONS: [(&str, bool); 20] = [
    ("--set NOISE=CORRELATED --predict x=4 --html p.html", true),
    ("--set NOISE=CORRELATED --set BY=RUN --set EACH= --set INTERVALS=PROFILE", true),
    ("--set SIGMAS=FITTED", false),
    ("--set SIGMAS=FITTED --set LOSS=HUBER --set NOISE=CORRELATED", false),
    ("", true),
    ("", true),
    ("", true),
    ("", true),
    ("--plot p.svg --html p.html --csv p.csv", true),
    ("--predict x=4 --predict y=3", true),
    ("--set INTERVALS=PROFILE", true),
    ("--set BY=RUN --set EACH=", true),
    ("--sigma y=1 --set ABSOLUTE=TRUE", true),
    ("--set LOSS=HUBER", false),
    ("--set LOSS=CAUCHY --set BY=RUN --set EACH=", false),
    ("--sigma x=.05 --sigma y=.1", false),
    ("--set LOG=Y", false),
    ("--set INTERVALS=BOOTSTRAP", true),
    ("--set SEARCH=FALSE", false),
    ("--method published", false),
];

struct Dice(ChaCha8Rng);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        Uniform::new(low, high).unwrap().sample(&mut self.0)
    }

    fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }

    fn near(&mut self, model: &Model, spread: f64) -> Vec<f64> {
        model.unknowns.iter().map(|(_, usual)| usual * self.between(-spread, spread).exp()).collect()
    }
}

struct Trial {
    model: &'static Model,
    record: Record,
    options: String,
    has_least_sum: bool,
    x: Vec<f64>,
    y: Vec<f64>,
    truth: Vec<f64>,
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut dice = Dice(ChaCha8Rng::seed_from_u64(seed));
        let is_differential = dice.below(16) == 0;
        let models: &[Model] = if is_differential { &EQUATIONS } else { &FORMULAS };
        let model = &models[dice.below(models.len())];
        let record = RECORDS[dice.below(RECORDS.len())];
        let truth = dice.near(model, 0.4);
        let rows =
            if record == Record::TooFew { truth.len() - 1 + dice.below(3) } else { 12 + dice.below(30) };
        let copies = if record == Record::Repeated { 2 + dice.below(2) } else { 1 };
        let first = if is_differential { 0.0 } else { 0.25 };
        let x: Vec<f64> =
            (0..rows * copies).map(|row| first + (row / copies) as f64 * 10.0 / rows as f64).collect();
        let other = &FORMULAS[dice.below(FORMULAS.len())];
        let others = dice.near(other, 0.4);
        let noise = 10f64.powf(dice.between(-2.5, -0.5));
        let reading = |&x: &f64| {
            let error: f64 = StandardNormal.sample(&mut dice.0);
            match record {
                Record::Exact => (model.curve)(&truth, x),
                Record::Constant => truth[0],
                Record::Noise => truth[0] + noise * error,
                Record::WrongModel => (other.curve)(&others, x) + noise * error,
                _ => (model.curve)(&truth, x) + noise * error,
            }
        };
        let mut y: Vec<f64> = x.iter().map(reading).collect();
        match record {
            Record::LastGlitch => y[x.len() - 1] += dice.between(5.0, 100.0),
            Record::Glitch => y[dice.below(x.len())] *= dice.between(-20.0, 20.0),
            _ => {}
        }
        let clock = if record == Record::LateClock { [300.0, 86_400.0, 1.7e9][dice.below(3)] } else { 0.0 };
        let (options, has_least_sum) = OPTIONS[dice.below(OPTIONS.len())];
        let mut options = options.replace("EACH=", &format!("EACH={}", model.unknowns[0].0));
        if dice.below(2) == 0 || options.contains("SEARCH") || options.contains("published") {
            let guesses = model.unknowns.iter().zip(dice.near(model, 0.7));
            options.extend(guesses.map(|((name, _), guess)| format!(" --start {name}={guess:.3}")));
        }
        Self { model, record, options, has_least_sum, x: x.iter().map(|x| x + clock).collect(), y, truth }
    }

    fn table(&self) -> String {
        let rows = self.x.iter().zip(&self.y).enumerate();
        rows.fold("x,y,run\n".into(), |table, (row, (x, y))| table + &format!("{x:?},{y:?},{}\n", row % 2))
    }

    /// A sum of squares that the model can reach: that of the true values, or that of a level.
    fn reachable_sum(&self) -> f64 {
        let origin = if self.model.equations.starts_with("d(") { self.x[0] } else { 0.0 };
        let sum = |curve: &dyn Fn(f64) -> f64| {
            self.x.iter().zip(&self.y).map(|(&x, y)| (y - curve(x)).powi(2)).sum()
        };
        let level = self.y.iter().sum::<f64>() / self.y.len() as f64;
        let of_level = if self.model.unknowns[0].0 == "C" { sum(&|_| level) } else { f64::INFINITY };
        // Each run's equations start at its own first reading.
        let is_shifted = self.model.equations.starts_with("d(") && self.options.contains("BY=");
        of_level.min(if is_shifted {
            f64::INFINITY
        } else {
            sum(&|x| (self.model.curve)(&self.truth, x - origin))
        })
    }

    fn may_be_refused(&self) -> bool {
        self.record == Record::TooFew
            || self.options.contains("LOG=") && self.y.iter().any(|&y| y <= 0.0)
            || self.options.contains("--sigma x") && self.model.equations.starts_with("d(")
    }

    fn judge(&self, case: &Value) -> Result<(), &'static str> {
        let is_warned = !case["warnings"].as_array().ok_or("no verdict")?.is_empty();
        if case["status"] != "ok" {
            return if is_warned { Ok(()) } else { Err("a failure with no reason") };
        }
        let parameters = case["parameters"].as_array().ok_or("no estimates")?;
        let has_no_errors = case["degrees_of_freedom"] == 0 && is_warned;
        if parameters.iter().any(|p| !p["value"].is_f64() || !p["std_error"].is_f64() && !has_no_errors) {
            return Err("ok, with an estimate or an error that is not finite");
        }
        if parameters
            .iter()
            .any(|p| p["std_error"].is_f64() && p.get("std_error_correlated").is_some_and(Value::is_null))
        {
            return Err("ok, with a second error that is not finite");
        }
        let has_spare_shape = self.model.unknowns[0].0 == "C" && !self.model.equations.contains('q');
        if self.record == Record::Constant && has_spare_shape {
            return Err("ok, though constant readings cannot fix a shape");
        }
        let rounding = 1e-16 * self.y.iter().map(|y| y * y).sum::<f64>();
        let is_above =
            case["sum_of_squares"].as_f64().ok_or("no sum")? > 1.000_01 * self.reachable_sum() + rounding;
        if self.has_least_sum && is_above && !is_warned {
            Err("ok, above a known sum, in silence")
        } else {
            Ok(())
        }
    }

    fn fault(&self, seed: u64) -> Option<String> {
        let scratch = Scratch::with(&[("data.csv", &self.table())]);
        // Unoptimised, the longest searches and bootstraps are cut short, and must say so.
        let limit = if cfg!(debug_assertions) { 0.1 } else { 20.0 };
        let arguments = format!("data.csv --json - --time-limit {limit} {}", self.options);
        let mut fit = command(scratch.path(), "fit");
        let output = fit.arg(self.model.equations).args(arguments.split_whitespace()).output().unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        let case = serde_json::from_slice::<Value>(&output.stdout).unwrap_or_default()["cases"][0].clone();
        let verdict = match output.status.code() {
            Some(2) if self.may_be_refused() && messages.starts_with("error") => Ok(()),
            Some(exit) if exit == i32::from(case["status"] != "ok") => self.judge(&case),
            _ => Err("no verdict"),
        };
        let Self { model, record, .. } = self;
        let table = self.table().replace('\n', " ");
        verdict.err().map(|why| {
            format!(
                "seed {seed}, {record:?}: {why}\nfit '{}' {arguments}\n{table}\n{messages}",
                model.equations
            )
        })
    }
}

#[test]
fn every_fit_ends_in_a_true_verdict() {
    let setting = |name: &str, usual: u64| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let first = setting("AWKWARD_SEED", 0);
    let seeds = first..first + setting("AWKWARD_FITS", 300);
    let faults: Vec<String> = seeds.into_par_iter().filter_map(|seed| Trial::new(seed).fault(seed)).collect();
    assert!(faults.is_empty(), "{}\n{} faults", faults.join("\n"), faults.len());
}
