use crate::common::{Scratch, assert_near, cases, cases_by, example, numbers, parameters};

/// One constant, measured four times as 1, 2, 3 and 6.
fn constant(size: &str, atad: &str) -> String {
    format!(
        " $SIZE MD1=1, MD3=0, MD4=1, {size} $END\n $ATAD GW=2., BURN=3., {atad} $END\n$MODEL\n Y(1) = X(1)\n$TABLE\nT Y\n10 1\n11 2\n12 3\n13 6\n"
    )
}

fn estimate(deck: &str, method: &str) -> Vec<f64> {
    let case = &cases_by(deck, &format!("--method {method}"))[0];
    [parameters(case, "value"), parameters(case, "std_error")].concat()
}

#[test]
fn a_constant_is_the_weighted_mean_of_its_readings_and_its_prior() {
    for method in ["published", "modern"] {
        assert_near(&estimate(&constant("N=0", "XA=9."), method), &[3.0, 1.0], 1e-14);
        assert_near(&estimate(&constant("N=0", "XA=9., GJ=1."), method), &[6.0, 0.5f64.sqrt()], 1e-14);
        // Noise of sigma 1.5 in the state makes each reading's sigma 2.5.
        for model in [1, 2] {
            assert_near(
                &estimate(&constant("N=1", &format!("PSI=1, RAB=0., 1.5, 0., ERRMOD={model}")), method),
                &[3.0, 1.25],
                1e-14,
            );
        }
    }
}

#[test]
fn a_reading_that_passes_range1_is_edited_by_range2() {
    let case = &cases(&constant("N=0", "RANGE1=10., RANGE2=1.2"))[0];
    assert_eq!(case["edited"], serde_json::json!([{"time": 3.0, "range_time": 13.0, "measurement": 1}]));
    assert_near(&parameters(case, "value"), &[2.0], 1e-14);
}

#[test]
fn correlated_readings_and_an_edited_one() {
    // Two gauges of unit sigma with correlation 0.5 give their mean with variance 0.75.
    let deck = " $SIZE MD1=1, MD4=2 $END\n $ATAD XA=1., GW=2*1., CW=.5, BURN=1., RANGE1=20., RANGE2=20. $END\n$MODEL\n Y(1) = X(1)\n Y(2) = X(1)\n$TABLE\n0 1 3\n1 5 99\n";
    assert_near(
        &estimate(deck, "modern"),
        &[(2.0 / 0.75 + 5.0) / (1.0 / 0.75 + 1.0), (3f64 / 7.0).sqrt()],
        1e-14,
    );
}

#[test]
fn a_singular_problem_gets_the_minimum_norm_solution() {
    let deck = constant("N=0", "").replace("MD1=1", "MD1=2").replace("= X(1)", "= X(1) + X(2)");
    let run = Scratch::with(&[("deck", &deck)]).run("run deck --json -");
    let case = &serde_json::from_str::<serde_json::Value>(&run.stdout).unwrap()["cases"][0];
    assert!(
        run.exit == 1 && case["status"] == "singular" && run.stderr.contains("X(1) and X(2)"),
        "{}",
        run.stderr
    );
    assert_near(&parameters(case, "value"), &[1.5, 1.5], 1e-12);
}

#[test]
fn published_steps_are_eulers_and_then_equation_60s() {
    // With x' = t, x is 0, 0 and 1.5 after steps of 1.
    let deck = " $SIZE MD1=1, MD3=1, MD4=1 $END\n $ATAD GW=100., BURN=2., DELMAX=1., DELPRT=1. $END\n$MODEL\n D(X(1)) = TIME\n Y(1) = X(1)\n$TABLE\n0 0\n2 1.5\n";
    let states: Vec<f64> = cases(deck)[0]["x"].as_array().unwrap().iter().flat_map(numbers).collect();
    assert_near(&states, &[0.0, 0.0, 1.5], 1e-14);
}

#[test]
fn a_new_run_clears_the_flags_and_a_new_case_keeps_them() {
    let deck = constant("N=0", "LF(1)=1, LF(5)=2, BURN(1)=1.").replace("BURN=3., ", "")
        + " $ATAD LF(1)=0, GW=1. $END\n $SIZE MD1=1 $END\n $ATAD $END\n";
    let means: Vec<f64> =
        cases(&deck).as_array().unwrap().iter().flat_map(|case| parameters(case, "value")).collect();
    assert_near(&means, &[4.5, 4.5, 1.5], 1e-14);
}

#[test]
fn the_burn_with_its_implicit_equation_and_table_matches_scipy() {
    // From least_squares on the states and every noise value at once, with the wild reading left out.
    let values = [28011.20124, 0.003055341172, 11.70794249, 3085.375187];
    let sigmas = [12.13624454, 0.01869418935, 0.007291642212, 13.74324216];
    let found = estimate(&example("burn.deck"), "modern");
    assert!((0..4).all(|i| (found[i] - values[i]).abs() < 1e-3 * sigmas[i]), "{found:?}");
    assert_near(&found[4..], &sigmas, 1e-4);
}
