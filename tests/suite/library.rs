//! The crate as another Rust program uses it.

use crate::common::assert_near;
use deckfit::{Deck, Formula, Machine, Method, Status};
use std::time::Duration;

/// A weighted mean is the sum of y/s^2 over that of 1/s^2.
#[test]
fn slices_are_weighted_and_every_number_is_a_reading() {
    let formula = Formula::new("y = level + 0*x")
        .column("x", &[1.0, 2.0, 3.0, 4.0])
        .column("y", &[-999.0, 3.0, f64::NAN, 6.0])
        .column("s", &[1.0, 0.5, 1.0, 1.0])
        .sigma("y", "s")
        .start("level", 1e-7);
    let fit = formula.fit().unwrap();
    assert_eq!(fit.status, Status::Ok);
    assert_near(&[fit.estimates[0].value], &[(-999.0 + 12.0 + 6.0) / 6.0], 1e-12);
}

#[test]
fn wrong_input_is_an_error_and_a_failed_fit_a_status() {
    let with = |equations: &str, y: &[f64]| {
        Formula::new(equations).column("x", &[1.0, 2.0, 3.0]).column("y", y).fit()
    };
    assert!(with("y = a*x", &[1.0]).unwrap_err().to_string().contains("column y has 1 values"));
    assert!(with("y = a*(x", &[1.0, 2.0, 4.0]).is_err());
    let redundant = with("y = a*b*x", &[1.0, 2.0, 4.0]).unwrap();
    assert!(redundant.status == Status::Singular && redundant.warnings.concat().contains("A and B"));
}

#[test]
fn a_deck_takes_a_method_a_machine_and_a_time_limit() {
    let noisy = Deck::from_bytes("deck", " $NOISY $END").with_method(Method::Published);
    assert!(noisy.run().unwrap().json().contains("\"published\""));

    let job =
        |statement: &str| Deck::from_bytes("job", format!("{statement}\n    2 FORMAT (I20)\n      END\n"));
    // Display code has A as 1, and fills a word's other nine characters with blanks, octal 55.
    let letter = job("      K = 1HA\n      PRINT 2, K").with_machine(Machine::Cdc).run().unwrap();
    assert_eq!(letter.listing().trim(), 0o01_55_55_55_55_55_55_55_55_55_u64.to_string());

    let endless =
        job("    1 K = 1 - K\n      IF (K .LT. 2) GO TO 1").with_time_limit(Duration::from_millis(50));
    let case = endless.run().unwrap().cases().remove(0);
    assert!(case.status == Status::Failed && case.warnings.concat().contains("time limit"), "{case:?}");
}
