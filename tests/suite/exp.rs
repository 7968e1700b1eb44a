use crate::common::{Scratch, assert_near, cases, example, parameters, table};

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn the_interval_for_the_time_constant_covers_the_truth() {
    let trials = &cases(" $NOISY SEED=1967, TRIALS=1000 $END")[0]["trials"];
    let tau = trials["estimates"].as_array().unwrap().last().unwrap();
    assert_eq!((tau["name"].as_str(), trials["failed"].as_u64()), (Some("time_constant"), Some(0)));
    assert!((0.93..=0.97).contains(&tau["coverage"].as_f64().unwrap()), "{tau}");
}

#[test]
fn exact_sums_are_recovered_at_any_time_scale_and_spacing() {
    for scale in [1e-9, 1.0, 3e7] {
        let row = |k: u32| {
            let t = f64::from(k).powf(1.5) / 100.0;
            vec![t * scale, 2.0 + 3.0 * (-0.3 * t).exp() - 5.0 * (-1.7 * t).exp() + (-8.0 * t).exp()]
        };
        let case = &cases(&format!(" $EXP TERMS=3 $END\n{}", table("T Y", (0..120).map(row))))[0];
        assert_near(
            &parameters(case, "value"),
            &[2.0, 3.0, -5.0, 1.0, -0.3 / scale, -1.7 / scale, -8.0 / scale],
            1e-9,
        );
    }
}

#[test]
fn both_methods_reach_scipys_minimum() {
    // From curve_fit on the same record.
    let expected = [1800.438207, 2301.105166, 898.818784, -0.6199760001, -2.915736073];
    let scratch = Scratch::with(&[("tst", &example("sensor.TST")), ("rad", &example("sensor.RAD"))]);
    for (method, tolerance) in [("published", 1e-4), ("modern", 1e-7)] {
        let result: serde_json::Value =
            serde_json::from_str(&scratch.ok(&format!("run tst --data rad --json - --method {method}")))
                .unwrap();
        assert_near(&parameters(&result["cases"][0], "value"), &expected, tolerance);
    }
}

#[test]
fn a_hum_and_a_missing_term_draw_warnings() {
    assert!(cases(" $NOISY HUM=.01, TM=4. $END")[0]["warnings"].to_string().contains("60 Hz"));
    assert!(
        cases(" $NOISY NOISE=.001 $END\n $EXP TERMS=1 $END")[0]["warnings"].to_string().contains("TERMS=2")
    );
}
