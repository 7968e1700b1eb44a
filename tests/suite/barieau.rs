use crate::common::{assert_near, cases, cases_by, jitter, numbers, parameters, table};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn fit(start: &str, model: &str, rows: &[Vec<f64>]) -> serde_json::Value {
    let deck =
        format!(" $BARIEAU $END\n $START {start} $END\n$MODEL\n{model}\n{}", table("X Y", rows.to_vec()));
    let results = deckfit::Deck::from_bytes("deck", deck).run().unwrap();
    assert!(results.succeeded(), "{}", results.json());
    serde_json::from_str::<serde_json::Value>(&results.json()).unwrap()["cases"][0].take()
}

fn saturation(top: f64, rate: f64, noise: f64) -> Vec<Vec<f64>> {
    (1..=12)
        .map(|k| vec![f64::from(k), top * (1.0 - (-rate * f64::from(k)).exp()) + noise * jitter(k)])
        .collect()
}

proptest! {
    #![proptest_config(Config { cases: 12, rng_seed: RngSeed::Fixed(1966), failure_persistence: None, ..Config::default() })]

    /// Equation 90, taken literally.
    #[test]
    fn the_exact_covariance_is_that_of_refits(top in 5.0..20.0, rate in 0.15..0.6, noise in 0.1..0.8, is_implicit: bool) {
        let model = if is_implicit { "0 = EXP(Y/A) - EXP(1 - EXP(-B*X))" } else { "Y = A*(1 - EXP(-B*X))" };
        let rows = saturation(top, rate, noise);
        let case = fit("A=10., B=.3", model, &rows);
        let mut sums = [0.0; 4];
        for row in 0..rows.len() {
            let [below, above] = [-1e-4, 1e-4].map(|nudge| {
                let mut rows = rows.clone();
                rows[row][1] += nudge;
                parameters(&fit("A=10., B=.3", model, &rows), "value")
            });
            (0..4).for_each(|k| sums[k] += (above[k / 2] - below[k / 2]) * (above[k % 2] - below[k % 2]) / 4e-8);
        }
        let variance = case["sum_of_squares"].as_f64().unwrap() / 10.0;
        assert_near(&[numbers(&case["covariance"][0]), numbers(&case["covariance"][1])].concat(), &sums.map(|sum| sum * variance), 1e-5);
    }

    #[test]
    fn units_and_the_order_of_rows_do_not_matter(a in -12..12, b in -12..12, turn in 1usize..12) {
        let rows = saturation(10.0, 0.3, 0.3);
        let [a, b] = [a, b].map(|power| 10f64.powi(power));
        let mut scaled: Vec<Vec<f64>> = rows.iter().map(|row| vec![row[0] * b, row[1] * a]).collect();
        scaled.rotate_left(turn);
        let plain = parameters(&fit("A=1., B=1.", "Y = A*(1 - EXP(-B*X))", &rows), "value");
        let other = parameters(&fit(&format!("A={a:E}, B={:E}", 1.0 / b), "Y = A*(1 - EXP(-B*X))", &scaled), "value");
        assert_near(&other, &[plain[0] * a, plain[1] / b], 1e-11);
    }
}

#[test]
fn a_weighted_line_has_its_closed_form() {
    // With weights 1, 4, 1 the normal equations are 6a + 6b = 13 and 6a + 8b = 16.
    let deck = " $BARIEAU ABSOLUTE=T $END\n $START A=0., B=0. $END\n $SIGMA Y='S' $END\n $PREDICT X=1. $END\n$MODEL\n Y = A + B*X\n$TABLE\nX Y S\n0 1 1\n1 2 .5\n2 4 1\n";
    for method in ["published", "modern"] {
        let case = &cases_by(deck, &format!("--method {method}"))[0];
        assert_near(&parameters(case, "value"), &[2.0 / 3.0, 1.5], 1e-14);
        assert_near(&parameters(case, "std_error"), &[(2f64 / 3.0).sqrt(), 0.5f64.sqrt()], 1e-14);
        assert_near(&[case["predictions"][0]["std_error"].as_f64().unwrap()], &[(1f64 / 6.0).sqrt()], 1e-14);
    }
}

#[test]
fn loops_arrays_branches_and_functions_fit_as_the_formula_does() {
    let rows: Vec<Vec<f64>> = (0..70)
        .map(|k| f64::from(k) / 10.0 - 3.0)
        .map(|x| vec![x, 1.0 - 2.0 * x + 0.5 * x * x + 3.0 * (x - 1.25).max(0.0)])
        .collect();
    let model = "y = 0\ndo i = 3, 1, -1\n  y = y*x + b(i)\nend do\ny = y + &\n 1*ramp(x - knee)\n\
                 function ramp(u)\n if (u > 0) then\n  ramp = slope*u\n else\n  ramp = 0\n end if\nend";
    assert_near(
        &parameters(&fit("B=0,0,0, SLOPE=1, KNEE=1", model, &rows), "value"),
        &[1.0, -2.0, 0.5, 3.0, 1.25],
        1e-12,
    );
}

#[test]
fn a_further_case_keeps_what_it_does_not_change() {
    let deck = " $BARIEAU $END\n $START A=0., B=0. $END\n$MODEL\n Y = A + B*X\n$TABLE\nX Y\n0 1\n1 3\n2 5\n3 7\n $BARIEAU TO=2. $END\n $CONST A=0. $END\n";
    let all = cases(deck);
    assert_near(
        &[parameters(&all[0], "value"), parameters(&all[1], "value")].concat(),
        &[1.0, 2.0, 2.6],
        1e-14,
    );
}

#[test]
fn a_long_record_gives_the_same_bytes_on_any_number_of_threads() {
    let rows =
        (0..40_000).map(|k| vec![f64::from(k) / 4e3, 5.0 * (-f64::from(k) / 8e3).exp() + 0.1 * jitter(k)]);
    let scratch = crate::common::Scratch::with(&[(
        "deck",
        &format!(" $BARIEAU $END\n $START A=1., B=1. $END\n$MODEL\n Y = A*EXP(-B*X)\n{}", table("X Y", rows)),
    )]);
    let [one, three] = ["1", "3"].map(|threads| {
        crate::common::command(scratch.path(), "run deck --json -")
            .env("RAYON_NUM_THREADS", threads)
            .output()
            .unwrap()
    });
    assert!(one.status.success() && one.stdout == three.stdout);
}
