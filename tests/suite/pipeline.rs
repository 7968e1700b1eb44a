//! Every engine with every option of the one pipeline, on simulated readings of 2 + A exp(-0.6 x).

use crate::common::{Scratch, assert_near, cases, jitter, parameters, table};
use rayon::prelude::*;
use serde_json::Value;

/// The group's name, its own words, and what follows it.
const ENGINES: [[&str; 3]; 3] = [
    ["BARIEAU", "", " $START C=2., A=5., K=.5 $END\n$MODEL\n Y = C + A*EXP(-K*X)\n M = .02 + .001*Y\n"],
    [
        "CHLOE",
        "",
        " $START C=2., A=5., K=.5 $END\n$MODEL\n INIT(Y) = C + A\n D(Y) = K*(C - Y)\n M = .02 + .001*Y\n",
    ],
    ["EXP", "TERMS=1,", ""],
];
const LOSSES: [&str; 3] = ["", "LOSS='HUBER',", "LOSS='CAUCHY',"];
const SIGMAS: [&str; 4] = ["", "Y='S'", "Y='M'", "X=.01, Y=.02"];
const EXPERIMENTS: [&str; 2] = ["", "BY='RUN', EACH='A',"];
const INTERVALS: [&str; 3] = ["USUAL", "PROFILE", "BOOTSTRAP"];

fn readings(rows: u32) -> String {
    let row = |k: u32| {
        let x = f64::from(k / 2) * 14.0 / f64::from(rows);
        vec![
            x,
            2.0 + 5.0 * (-0.6 * x).exp() + 0.03 * jitter(k),
            0.02 + 0.001 * f64::from(k % 3),
            f64::from(k % 2),
        ]
    };
    table("X Y S RUN", (0..rows).map(row))
}

fn fault(combination: usize) -> Option<String> {
    let mut left = combination;
    let mut pick = |count: usize| {
        let choice = left % count;
        left /= count;
        choice
    };
    let [engine, words, rest] = ENGINES[pick(3)];
    let [loss, sigmas, experiments, intervals] =
        [LOSSES[pick(3)], SIGMAS[pick(4)], EXPERIMENTS[pick(2)], INTERVALS[pick(3)]];
    let is_hurried = pick(2) == 1;
    let experiments = if engine == "EXP" { experiments.replace("'A'", "'A1'") } else { experiments.into() };
    let deck = format!(
        " ${engine} {words} {loss} {experiments}\n INTERVALS='{intervals}' $END\n $SIGMA {sigmas} $END\n{rest}"
    );
    // A thousand refits are slow unoptimised, so all but the plainest bootstraps meet their limit.
    let is_costly = intervals != "USUAL" && engine == "CHLOE"
        || intervals == "BOOTSTRAP" && !(loss.is_empty() && sigmas.is_empty());
    let limit = if is_hurried {
        "1e-6"
    } else if is_costly {
        "0.1"
    } else {
        "600"
    };
    let run = Scratch::with(&[("deck", &(deck.clone() + &readings(32)))])
        .run(&format!("run deck --json - --time-limit {limit}"));
    let case = &serde_json::from_str::<Value>(&run.stdout).unwrap_or_default()["cases"][0];
    let rate = &case["parameters"]
        .as_array()
        .into_iter()
        .flatten()
        .find(|p| p["name"] == "K" || p["name"] == "LAMBDA1");
    let is_near = |end: &Value| end.as_f64().is_some_and(|end| (end.abs() - 0.6).abs() < 0.03);
    // Only a formula has errors in x, and EXP has no model to give a sigma.
    let means_nothing =
        sigmas.starts_with('X') && engine != "BARIEAU" || sigmas.contains('M') && engine == "EXP";
    let is_right = match run.exit {
        2 => means_nothing,
        1 => limit != "600" && run.stderr.contains("time limit"),
        _ => {
            !means_nothing
                && !is_hurried
                && case["intervals"] == intervals.to_lowercase()
                && rate.is_some_and(|rate| is_near(&rate["interval"][0]) && is_near(&rate["interval"][1]))
        }
    };
    (!is_right).then(|| format!("{deck}within {limit} s: exit {}, {rate:?}\n{}", run.exit, run.stderr))
}

#[test]
fn every_combination_gives_the_rate_or_meets_its_time_limit() {
    let faults: Vec<String> = (0..3 * 3 * 4 * 2 * 3 * 2).into_par_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}\n{} faults", faults.join("\n"), faults.len());
}

/// The width of an interval in the second case, over that in the first.
fn width_ratio(both: &Value, unknown: usize) -> f64 {
    let width = |case: &Value| {
        let interval = &case["parameters"][unknown]["interval"];
        interval[1].as_f64().unwrap() - interval[0].as_f64().unwrap()
    };
    width(&both[1]) / width(&both[0])
}

/// A straight line is linear, so all kinds of interval agree. One reading is wild, which makes the plain one twenty
/// times as wide.
#[test]
fn a_bootstrap_and_a_profile_keep_the_loss() {
    let row = |k: u32| {
        vec![f64::from(k), 1.0 + 0.5 * f64::from(k) + 0.1 * jitter(k) + if k == 9 { 15.0 } else { 0.0 }]
    };
    for kind in ["BOOTSTRAP", "PROFILE"] {
        let both = cases(&format!(
            " $BARIEAU LOSS='HUBER' $END\n $START A=1., B=1. $END\n$MODEL\n Y = A + B*X\n{} $BARIEAU INTERVALS='{kind}' $END\n",
            table("X Y", (0..40).map(row))
        ));
        assert_near(&[width_ratio(&both, 1)], &[1.0], 0.25);
    }
}

/// With a sigma from the model, rows are resampled. Only the far rows are noisy, and they fix the slope through the origin,
/// whose variance is then the sum of (x r)^2 over the square of the sum of x^2.
#[test]
fn resampled_rows_give_the_sandwich_error() {
    let points: Vec<[f64; 2]> =
        (1..=60).map(|k| [f64::from(k), f64::from(k) * 2.0 + f64::from(k * k) * 1e-3 * jitter(k)]).collect();
    let case = &cases(&format!(
        " $BARIEAU INTERVALS='BOOTSTRAP' $END\n $START B=1. $END\n $SIGMA Y='S' $END\n$MODEL\n Y = B*X\n S = 1 + 0*B\n{}",
        table("X Y", points.iter().map(|point| point.to_vec()))
    ))[0];
    let squares: f64 = points.iter().map(|[x, _]| x * x).sum();
    let slope = points.iter().map(|[x, y]| x * y).sum::<f64>() / squares;
    let sandwich = points.iter().map(|[x, y]| (x * (y - slope * x)).powi(2)).sum::<f64>().sqrt() / squares;
    let [low, high] = [0, 1].map(|end| case["parameters"][0]["interval"][end].as_f64().unwrap());
    assert_near(&[(high - low) / 3.92], &[sandwich], 0.12);
    assert!(sandwich > 1.4 * parameters(case, "std_error")[0]);
}

/// Means of an exact exponential are fitted exactly, whatever their weights.
#[test]
fn decimation_goes_with_a_loss_sigmas_and_experiments() {
    let row = |k: u32| {
        let x = f64::from(k / 2) / 8.0;
        vec![x, 2.0 + f64::from(5 + k % 2) * (-0.6 * x).exp(), 1.0 + f64::from(k % 5), f64::from(k % 2)]
    };
    let deck =
        " $EXP TERMS=1, DECIMATE=4, LOSS='HUBER', SCALE=1.,\n BY='RUN', EACH='A1' $END\n $SIGMA Y='S' $END\n";
    let case = &cases(&format!("{deck}{}", table("X Y S RUN", (0..96).map(row))))[0];
    assert_eq!(case["observations"], 24);
    assert_near(&parameters(case, "value"), &[2.0, -0.6, 5.0, 6.0], 1e-9);
}
