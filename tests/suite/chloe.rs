use crate::common::{Scratch, assert_near, cases, cases_by, example, parameters, table};

fn deck(
    group: &str,
    given: &str,
    model: &str,
    names: &str,
    rows: impl IntoIterator<Item = Vec<f64>>,
) -> String {
    format!(" $CHLOE {group} $END\n{given}\n$MODEL\n{model}\n{}", table(names, rows))
}

fn times() -> impl Iterator<Item = f64> {
    (0..=20).map(|k| f64::from(k) / 4.0)
}

#[test]
fn an_oscillator_is_recovered_from_a_function_of_its_states_on_both_sides_of_xa() {
    let rows =
        times().map(|t| vec![t, if t == 1.0 { f64::NAN } else { 2.0 * (1.5 * (t - 2.1)).cos() + 7.0 }]);
    let deck = deck(
        "XA=2.1",
        " $START W=1.4, P=1.8, V=.1 $END",
        "D(P) = V\nD(V) = -W**2*P\nHEIGHT = P + 7",
        "T HEIGHT",
        rows,
    );
    for (method, tolerance) in [("modern", 1e-9), ("published", 1e-4)] {
        let case = &cases_by(&deck, &format!("--method {method}"))[0];
        assert_near(&parameters(case, "value"), &[1.5, 2.0, 0.0], tolerance);
        assert_eq!(case["observations"], 20);
    }
}

#[test]
fn stiffness_is_noticed() {
    // A fast exchange feeds a slow loss: B = K/(K - L) (exp(-L t) - exp(-K t)).
    let rows = [1e-7, 1e-6, 3e-6, 1e-5, 0.5, 1.0, 2.0, 4.0]
        .map(|t: f64| vec![t, 1e6 / (1e6 - 0.7) * ((-0.7 * t).exp() - (-1e6 * t).exp())]);
    let deck = deck(
        "XA=0.",
        " $START K=3.E5, L=1. $END\n $CONST A=1., B=0. $END",
        "D(A) = -K*A\nD(B) = K*A - L*B",
        "T B",
        rows,
    );
    assert_near(&parameters(&cases(&deck)[0], "value"), &[1e6, 0.7], 1e-8);
    assert!(Scratch::with(&[("deck", &deck)]).ok("run deck").contains("STIFF"));
}

#[test]
fn a_column_drives_the_equations_and_a_switch_is_passed() {
    // y' = a u with u = t, and b more from t = 2.
    let rows = times().map(|t| vec![t, t, 1.5 * t * t + 4.0 * (t - 2.0).max(0.0)]);
    let deck = deck(
        "",
        " $START A=1., B=1. $END\n $CONST Y=0. $END",
        "D(Y) = A*U\nIF (T > 2) D(Y) = D(Y) + B",
        "T U Y",
        rows,
    );
    assert_near(&parameters(&cases(&deck)[0], "value"), &[3.0, 4.0], 1e-8);
}

#[test]
fn a_trial_point_that_blows_up_is_a_rejected_step() {
    let rows = times().map(|t| vec![t, 1.0 / (1.0 - 0.19 * t)]);
    assert_near(
        &parameters(
            &cases(&deck("", " $START K=.01 $END\n $CONST Y=1. $END", "D(Y) = K*Y**2", "T Y", rows))[0],
            "value",
        ),
        &[0.19],
        1e-9,
    );
}

#[test]
fn the_deck_and_the_job_reach_scipys_minimum() {
    // From least_squares around solve_ivp on the same timings.
    let expected = [0.0599999234, 789.9984198, 0.2698550636, 2.416400122];
    for (name, tolerance) in [("drag.deck", 1e-7), ("drag-job.deck", 1e-5)] {
        assert_near(&parameters(&cases(&example(name))[0], "value"), &expected, tolerance);
    }
}

#[test]
fn a_wrong_incremental_equation_is_named() {
    let scratch = Scratch::with(&[(
        "deck",
        &example("drag-job.deck").replace("V(7) + V(8)*YAWSQ", "V(7) + V(8)*YAWSQ*2."),
    )]);
    let stderr = scratch.run("run deck").stderr;
    assert!(
        stderr.contains("DER(4) disagrees with DER(2): its coefficient of V(8)")
            && stderr.matches("disagrees").count() == 1,
        "{stderr}"
    );
}

#[test]
fn a_fit_that_meets_the_time_limit_keeps_its_best_point() {
    // No frequency fits a straight line, so the search would go on for seconds.
    let rows = (0..200).map(|k| vec![f64::from(k), f64::from(k)]);
    let given = " $START W=3., Y=1. $END\n $CONST V=0. $END\n $LOWER W=2. $END";
    let scratch = Scratch::with(&[("deck", &deck("", given, "D(Y) = V\nD(V) = -W*W*Y", "T Y", rows))]);
    let run = scratch.run("run deck --time-limit 1 --json out");
    let case = &serde_json::from_str::<serde_json::Value>(&scratch.read("out")).unwrap()["cases"][0];
    assert!(run.exit == 1 && run.stderr.contains("best point so far"), "{}", run.stderr);
    assert_eq!(case["status"], "not_converged");
    assert!(parameters(case, "value")[0] >= 2.0 && run.stdout.contains("ESTIMATE"));
}
