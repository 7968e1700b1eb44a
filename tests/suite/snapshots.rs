//! Every example deck's listing, and the messages of every faulty deck.

use crate::common::{files, project, run};
use std::path::Path;

fn name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

/// Figures that are all rounding error, or that count steps taken on it, differ between mathematical libraries.
fn steady(listing: &str) -> String {
    let is_noise = |word: &str| {
        word.trim_end_matches(',')
            .split_once("E-")
            .is_some_and(|(_, power)| power.parse().is_ok_and(|power: u32| power >= 10))
    };
    let line = |line: &str| {
        line.split(' ').map(|word| if is_noise(word) { "~" } else { word }).collect::<Vec<_>>().join(" ")
            + "\n"
    };
    listing.replace('\x0c', "").lines().map(line).collect()
}

#[test]
fn example_decks() {
    let decks = files("decks", "deck").into_iter().map(|deck| name(&deck).to_string());
    for arguments in decks.chain(["sensor.TST --data sensor.RAD".into()]) {
        let run = run(&project("decks"), &format!("run {arguments}"));
        assert_eq!(run.exit, 0, "{arguments}: {}", run.stderr);
        insta::assert_snapshot!(
            arguments.split(' ').next().unwrap().replace('.', "_"),
            steady(&run.stdout) + &run.stderr
        );
    }
}

#[test]
fn faulty_decks() {
    for deck in files("tests/faults", "deck") {
        let run = run(&project("tests/faults"), &format!("run {} --time-limit 5", name(&deck)));
        assert!(!run.stderr.is_empty(), "{deck:?}");
        insta::assert_snapshot!(
            format!("fault_{}", name(&deck).replace(".deck", "")),
            format!("exit {}\n{}", run.exit, steady(&run.stderr))
        );
    }
}

#[test]
fn check_shows_each_field() {
    insta::assert_snapshot!(run(&project("decks"), "check starters/matexp-cards.deck").stdout);
}

#[test]
fn every_starter_passes_check_and_runs_without_a_warning() {
    for engine in ["barieau", "chloe", "exp", "mafia", "matexp", "fortran"] {
        let scratch = crate::common::Scratch::with(&[]);
        scratch.write("deck", scratch.ok(&format!("new {engine}")));
        assert!(scratch.ok("check deck").ends_with("0 errors, 0 warnings\n"), "{engine}");
        let run = scratch.run("run deck");
        assert_eq!((run.exit, run.stderr.as_str()), (0, ""), "{engine}");
    }
}
