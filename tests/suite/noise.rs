//! Errors for correlated noise, fitted sigmas and priors, on simulated readings.

use crate::common::{Scratch, assert_near, cases, cases_by, example, parameters, project, table};
use rand_chacha::{ChaCha8Rng, rand_core::SeedableRng};
use rand_distr::{Distribution, StandardNormal};
use serde_json::Value;

const RHO: f64 = 0.6;
/// The error of the mean of a long AR(1) series, over that of white noise: the root of (1 + rho) / (1 - rho).
const FACTOR: f64 = 2.0;

/// AR(1) with a sigma of 0.01.
fn noise(seed: u64, rho: f64, count: usize) -> Vec<f64> {
    let shocks = StandardNormal.sample_iter(ChaCha8Rng::seed_from_u64(seed));
    let step = |value: &mut f64, shock: f64| {
        *value = rho * *value + 0.01 * (1.0 - rho * rho).sqrt() * shock;
        Some(*value)
    };
    shocks.scan(0.0, step).skip(100).take(count).collect()
}

fn decay(rho: f64) -> String {
    let row = |(k, error): (usize, f64)| {
        vec![k as f64 / 200.0, 2.0 + 5.0 * (-0.6 * k as f64 / 200.0).exp() + error]
    };
    table("X Y", noise(1, rho, 2000).into_iter().enumerate().map(row))
}

fn formula(words: &str) -> String {
    format!(
        " $BARIEAU REPORT='HALF', {words} $END\n $START C=2., A=5., K=.5 $END\n $PREDICT X=3., Y=4. $END\n\
         $MODEL\n Y = C + A*EXP(-K*X)\n HALF = LN(2)/K\n"
    )
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// The ratio of the two errors, wherever there are two.
fn ratios(node: &Value) -> Vec<f64> {
    match node {
        Value::Array(all) => all.iter().flat_map(ratios).collect(),
        Value::Object(all) if all.contains_key("std_error_correlated") => {
            vec![number(&node["std_error_correlated"]) / number(&node["std_error"])]
        }
        Value::Object(all) => all.values().flat_map(ratios).collect(),
        _ => Vec::new(),
    }
}

const MAFIA: &str = " $SIZE MD1=3, MD3=1, MD4=1, N=0 $END\n $ATAD XA=7., .5, 2., GW=.01, BURN=9.99 $END\n\
                     $MODEL\n D(X(1)) = X(2)*(X(3) - X(1))\n Y(1) = X(1)\n";

#[test]
fn every_engine_widens_every_error_by_the_known_factor() {
    let noisy_state =
        MAFIA.replace("N=0", "N=1").replace("GW=.01,", "GW=.006, ERRMOD=2, PSI=1,\n RAB=0, .008, 0.,");
    let decks = [
        (formula(""), 6),
        (formula("LOSS='HUBER'"), 6),
        (" $CHLOE $END\n $START Y=7., K=.5, C=2. $END\n$MODEL\n D(Y) = K*(C - Y)\n".into(), 3),
        (" $EXP TERMS=1, PLUNGE=1. $END\n".into(), 5),
        (MAFIA.into(), 3),
        (noisy_state, 3),
    ];
    for (deck, count) in decks {
        let case = &cases_by(&(deck.clone() + &decay(RHO)), "--method modern")[0];
        assert_near(&ratios(case), &vec![FACTOR; count], 0.15);
        let warnings = case["warnings"].as_array().unwrap();
        assert_eq!(
            warnings.iter().filter(|warning| warning.to_string().contains("correlated")).count(),
            1,
            "{deck}"
        );
    }
}

#[test]
fn white_noise_and_the_published_methods_have_one_error() {
    for deck in
        [formula("") + &decay(0.0), formula("NOISE='WHITE'") + &decay(RHO), MAFIA.to_string() + &decay(RHO)]
    {
        assert!(!cases(&deck).to_string().contains("correlated"));
    }
}

#[test]
fn adopted_errors_are_the_second_ones_and_reach_the_other_intervals() {
    let short = decay(RHO).lines().take(402).collect::<Vec<_>>().join("\n");
    let further = " $BARIEAU NOISE='CORRELATED' $END\n $BARIEAU INTERVALS='PROFILE' $END\n $BARIEAU INTERVALS='BOOTSTRAP' $END\n";
    let all = cases(&format!("{}{short}\n{further}", formula("")));
    assert_near(&parameters(&all[1], "std_error"), &parameters(&all[0], "std_error_correlated"), 1e-12);
    assert_eq!(all[1]["derived"][0]["std_error"], all[0]["derived"][0]["std_error_correlated"]);
    assert_near(&[number(&all[1]["covariance"][2][2]).sqrt()], &parameters(&all[1], "std_error")[2..], 1e-12);
    assert!(ratios(&all[1]).is_empty() && all[1]["warnings"] == serde_json::json!([]));
    let width = |ends: &Value| number(&ends[1]) - number(&ends[0]);
    let widths = [1, 2, 3].map(|case| width(&all[case]["parameters"][2]["interval"]));
    assert_near(&widths, &[width(&all[0]["parameters"][2]["interval_correlated"]); 3], 0.1);
}

/// Each run has its own level, and noise of its own size; beyond 100 unknowns the levels are eliminated.
#[test]
fn each_experiment_has_its_own_noise_and_may_lack_readings() {
    for runs in [3, 110] {
        let length = if runs == 3 { 1500 } else { 60 };
        let rows = |run: u64| {
            let row = move |(k, error): (usize, f64)| {
                let y = if k % 50 == 49 {
                    f64::NAN
                } else {
                    run as f64 + 0.1 * k as f64 + (1 + run % 2) as f64 * error
                };
                vec![k as f64, y, run as f64]
            };
            noise(run, RHO, length).into_iter().enumerate().map(row)
        };
        let deck = " $BARIEAU BY='RUN', EACH='C' $END\n $START B=1., C=1. $END\n$MODEL\n Y = C + B*X\n";
        let case = &cases(&(deck.to_string() + &table("X Y RUN", (0..runs).flat_map(rows))))[0];
        let errors = parameters(case, "std_error_correlated");
        // The slope's variance is that of the noise over the sum of the squares of x about its mean.
        let variance: f64 = (0..runs).map(|run| (0.01 * FACTOR * (1 + run % 2) as f64).powi(2)).sum();
        let slope_error = (variance * 12.0 / (length as f64).powi(3)).sqrt() / runs as f64;
        assert_near(&errors[..1], &[slope_error], 0.15);
        assert!(errors[2] > 1.2 * errors[1], "{errors:?}");
    }
}

#[test]
fn a_wander_longer_than_the_record_is_said_to_be_so() {
    let is_short = |rho| cases(&(formula("") + &decay(rho)))[0]["warnings"].to_string().contains("too short");
    assert_eq!([RHO, 0.9995].map(is_short), [false, true]);
}

#[test]
fn every_view_shows_the_wider_error() {
    let scratch = Scratch::with(&[
        ("deck", &formula("")),
        ("in/a.txt", &decay(RHO)[7..]),
        ("in/b.txt", &decay(0.0)[7..]),
    ]);
    let listing = scratch.ok("run deck --data in/a.txt --json a.json --html a.html --plot a.svg");
    let case = &serde_json::from_str::<Value>(&scratch.read("a.json")).unwrap()["cases"][0];
    let wider = parameters(case, "std_error_correlated")[2];
    assert!(
        listing.contains("QUOTE THE LARGER")
            && listing.contains(&format!("{wider:.5E}").replace("E-", "E-0"))
    );
    assert!(
        scratch.read("a.html").contains(&format!("± {wider:.5}"))
            && scratch.read("a.svg").contains("for correlated noise")
    );
    scratch.ok("batch deck --data in --out out");
    assert!(scratch.read("out/index.html").contains(&format!("± {wider:.5} †")));
    let summary = scratch.read("out/summary.csv");
    let lines: Vec<&str> = summary.lines().collect();
    assert!(
        lines[0].contains("outliers,C_std_error_correlated,") && lines[2].ends_with(",,,,,,"),
        "{summary}"
    );
    assert!(
        lines[1].contains(&format!("{wider:?}")) || lines[1].contains(&format!("{wider:e}")),
        "{summary}"
    );
}

/// The readings were simulated with a rate of 0.5.
#[test]
fn each_deck_of_the_manual_finds_the_rate() {
    let page = std::fs::read_to_string(project("docs/errors.md")).unwrap();
    let decks = page.split("```fortran\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let estimates = decks.map(|deck| {
        let json =
            Scratch::with(&[("deck", deck), ("decay.csv", &example("decay.csv"))]).ok("run deck --json -");
        parameters(&serde_json::from_str::<Value>(&json).unwrap()["cases"][0], "value")
    });
    let [channels, drag] = <[Vec<f64>; 2]>::try_from(estimates.collect::<Vec<_>>()).unwrap();
    assert_near(&[channels[2], drag[1] / drag[2]], &[0.5; 2], 0.1);
}

/// With no input the readings are their own x, and sorting by that would make any noise look correlated.
#[test]
fn a_plain_mean_is_tested_in_the_tables_order() {
    let mean = |rho| {
        let readings = table("Y", noise(2, rho, 2000).into_iter().map(|error| vec![1.0 + error]));
        cases(&format!(" $BARIEAU $END\n $START C=0. $END\n$MODEL\n Y = C\n{readings}"))[0].take()
    };
    assert_near(&ratios(&mean(RHO)), &[FACTOR], 0.15);
    assert_eq!(mean(0.0)["warnings"], serde_json::json!([]));
}

#[test]
fn too_few_readings_for_a_model_of_the_noise_keep_the_usual_errors_and_say_so() {
    let deck = " $BARIEAU NOISE='CORRELATED' $END\n $START A=0., B=0. $END\n$MODEL\n Y = A + B*X\n$TABLE\nX Y\n0 1\n1 3\n2 4\n3 8\n";
    let case = &cases(deck)[0];
    assert_near(&parameters(case, "std_error")[1..], &[0.18f64.sqrt()], 1e-9);
    assert_eq!(case["correlated_noise"]["record_too_short"], true);
}
