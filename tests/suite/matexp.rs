use crate::common::{assert_near, cases, cases_by, example, numbers};
use serde_json::Value;

/// Each printed time with one state.
fn history(case: &Value, state: usize) -> Vec<(f64, f64)> {
    numbers(&case["time"])
        .into_iter()
        .zip(case["x"].as_array().unwrap())
        .map(|(t, x)| (t, numbers(x)[state]))
        .collect()
}

fn largest_error(history: &[(f64, f64)], exact: impl Fn(f64) -> f64) -> f64 {
    history.iter().map(|&(t, x)| (x - exact(t)).abs()).fold(0.0, f64::max)
}

#[test]
fn tanks_in_series_follow_their_closed_form() {
    for (method, tolerance) in [("published", 1e-7), ("modern", 1e-14)] {
        let cases = cases_by(&example("tanks.deck"), &format!("--method {method}"));
        assert!(
            largest_error(&history(&cases[0], 1), |t| (1.0 - (-t / 2.0).exp()).powi(2)) < tolerance,
            "{method}"
        );
        assert!(
            largest_error(&history(&cases[1], 0), |t| (1.0 - (-10f64).exp()) * (10.0 - t).exp()) < tolerance,
            "{method}"
        );
    }
}

#[test]
fn figure_1_has_the_reports_errors() {
    // x'' + x'/2 + x = sin 2t, from rest.
    let w = 15f64.sqrt() / 4.0;
    let exact = |t: f64| {
        -0.3 * (2.0 * t).sin() - 0.1 * (2.0 * t).cos()
            + (-t / 4.0).exp() * (0.1 * (w * t).cos() + 0.625 / w * (w * t).sin())
    };
    let position = history(&cases(&example("stair-step.deck"))[0], 1);
    let errors = [&position[..], &position[30..]].map(|part| (largest_error(part, exact) * 1000.0).round());
    assert_eq!(errors, [20.0, 14.0]);
}

#[test]
fn varco_follows_logistic_growth() {
    assert!(
        largest_error(&history(&cases(&example("logistic.deck"))[0], 0), |t| 1.0 / (1.0 + 19.0 * (-t).exp()))
            < 5e-5
    );
}

#[test]
fn a_step_passes_down_a_pipe_at_varying_flow() {
    for method in ["published", "modern"] {
        let outlet = history(&cases_by(&example("pipe.deck"), &format!("--method {method}"))[0], 0);
        assert!(largest_error(&outlet, |t| (1.0 - (4.0 - t).exp()).max(0.0)) < 1e-7, "{method}: {outlet:?}");
    }
}

#[test]
fn sensitivities_match_finite_differences() {
    let deck = example("sensitivity.deck");
    let all = cases(&deck);
    for (case, element, [below, above]) in [
        (1, "     -2.0000", ["     -2.0010", "     -1.9990"]),
        (2, "      3.0000", ["      2.9990", "      3.0010"]),
    ] {
        let [below, above] =
            [below, above].map(|value| numbers(&cases(&deck.replace(element, value))[0]["x"][2]));
        assert_near(&numbers(&all[case]["x"][2]), &[0, 1].map(|i| (above[i] - below[i]) / 0.002), 2e-3);
    }
}

#[test]
fn a_routine_in_the_deck_replaces_the_librarys() {
    let own = "      SUBROUTINE OUTPUT\n      WRITE (6,1)\n    1 FORMAT (5H MINE)\n      END\n$DATA";
    let listing = deckfit::Deck::from_bytes("deck", example("logistic.deck").replace("$DATA", own))
        .run()
        .unwrap()
        .listing();
    assert_eq!((listing.matches("MINE").count(), listing.contains(" X =")), (9, false));
}
