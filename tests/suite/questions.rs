use crate::common::{Scratch, assert_near, cases, command, example, jitter, parameters, project, table};
use serde_json::Value;
use std::fs;

fn manual_decks() -> Vec<String> {
    let page = fs::read_to_string(project("docs/questions.md")).unwrap();
    page.split("```fortran\n").skip(1).map(|rest| rest.split("```").next().unwrap().into()).collect()
}

/// The readings were simulated with a rate of 0.5.
#[test]
fn each_deck_of_the_manual_finds_the_rate_on_any_number_of_threads() {
    let decks = manual_decks();
    assert_eq!(decks.len(), 6);
    for deck in decks {
        let scratch = Scratch::with(&[("fit.deck", &deck), ("decay.csv", &example("decay.csv"))]);
        let [one, three] = ["1", "3"].map(|threads| {
            command(scratch.path(), "run fit.deck --json -")
                .env("RAYON_NUM_THREADS", threads)
                .output()
                .unwrap()
        });
        assert!(one.status.success() && one.stdout == three.stdout, "{deck}");
        for case in serde_json::from_slice::<Value>(&one.stdout).unwrap()["cases"].as_array().unwrap() {
            let rate = case["parameters"].as_array().unwrap().iter().find(|p| p["name"] == "K").unwrap();
            let [low, high] = [0, 1].map(|end| rate["interval"][end].as_f64().unwrap());
            let margin = (high - low) / 4.0;
            assert!(low - margin < 0.5 && 0.5 < high + margin && high - low < 0.25, "{deck}{rate}");
        }
    }
}

/// A loss whose scale no residual reaches is the plain sum of squares, but keeps the blocks from being eliminated.
#[test]
fn eliminating_the_experiments_changes_no_estimate_and_no_error() {
    let row = |k: u32| {
        let run = f64::from(k / 6);
        let x = f64::from(k % 6);
        vec![x, (3.0 + run / 10.0) * (-0.4 * x).exp() + run.sin() + 0.02 * jitter(k), run]
    };
    let deck = format!(
        " $BARIEAU BY='RUN', EACH='A', 'C', REPORT='AREA' $END\n $START A=3., K=1., C=0. $END\n\
         $MODEL\n Y = A*EXP(-K*X) + C\n AREA = A/K\n{} $BARIEAU LOSS='HUBER', SCALE=99. $END\n",
        table("X Y RUN", (0..6 * 51).map(row))
    );
    let both = cases(&deck);
    assert_eq!([0, 1].map(|case| both[case]["covariance"].as_array().unwrap().len()), [1, 103]);
    assert_eq!(both[0]["degrees_of_freedom"], 6 * 51 - 103);
    for key in ["value", "std_error_linearised"] {
        assert_near(&parameters(&both[0], key), &parameters(&both[1], key), 1e-6);
    }
    assert_near(&parameters(&both[0], "std_error"), &parameters(&both[1], "std_error"), 0.02);
    let area_error = |case: usize| [both[case]["derived"][50]["std_error"].as_f64().unwrap()];
    assert_near(&area_error(0), &area_error(1), 0.02);
}

#[test]
fn clean_noise_seldom_yields_an_outlier() {
    use rand_chacha::{ChaCha8Rng, rand_core::SeedableRng};
    use rand_distr::{Distribution, StandardNormal};
    let mut noise = StandardNormal.sample_iter(ChaCha8Rng::seed_from_u64(1983));
    let mut deck = " $BARIEAU $END\n $START A=0., B=1. $END\n$MODEL\n Y = A + B*X\n".to_string();
    let mut record = || table("X Y", (0..25).zip(&mut noise).map(|(k, error)| vec![f64::from(k), error]));
    deck += &(0..1000).map(|_| record()).collect::<Vec<_>>().join(" $BARIEAU $END\n");
    let results = deckfit::Deck::from_bytes("deck", deck).run().unwrap();
    let document: Value = serde_json::from_str(&results.json()).unwrap();
    let all = document["cases"].as_array().unwrap();
    assert_eq!(all.len(), 1000);
    assert!(all.iter().filter(|case| !case["outliers"].as_array().unwrap().is_empty()).count() <= 10);
}
