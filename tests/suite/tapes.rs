use crate::common::{Scratch, assert_near, cases, example, numbers, parameters, project};
use serde_json::Value;

#[test]
fn a_table_gives_the_same_fit_from_every_kind_of_tape() {
    let deck = example("starters/mafia.deck");
    let (head, rows) = deck.split_once("\n$TABLE\n").unwrap();
    let scratch = Scratch::with(&[("deck", head), ("table", rows)]);
    let expected = parameters(&cases(&deck)[0], "value");
    for (container, words) in
        [("gfortran", "f64"), ("gfortran", "f32"), ("simh", "pdp10"), ("simh", "ibm360"), ("p7b", "ibm7094")]
    {
        scratch.ok(&format!("tape make table tape --container {container} --words {words}"));
        assert!(
            scratch.ok("tape list tape").contains(&format!("11 records, likely --words {words}")),
            "{words}"
        );
        let result: Value =
            serde_json::from_str(&scratch.ok(&format!("run deck --data tape --words {words} --json -")))
                .unwrap();
        assert_near(&parameters(&result["cases"][0], "value"), &expected, 1e-5);
        assert_eq!(scratch.run("run deck --data tape").exit, if words == "f64" { 0 } else { 2 }, "{words}");
    }
}

#[test]
fn a_deck_runs_from_blocked_ebcdic_cards_on_a_tape() {
    let ebcdic = |c: char| match c {
        'A'..='I' => c as u8 - b'A' + 0xC1,
        'J'..='R' => c as u8 - b'J' + 0xD1,
        'S'..='Z' => c as u8 - b'S' + 0xE2,
        '$' => 0x5B,
        _ => 0x40,
    };
    let block: Vec<u8> = format!("{:80}{:80}", " $NOISY", " $END").chars().map(ebcdic).collect();
    let scratch = Scratch::with(&[]);
    scratch.write("tape", [&160u32.to_le_bytes()[..], &block, &160u32.to_le_bytes(), &[0; 8]].concat());
    assert!(scratch.ok("run tape").contains("TIME CONSTANT"));
}

/// The tape was written by the first release, from y = a + b x on (0, 1), (1, 3), (2, 5).
#[test]
fn a_tape_of_format_1_opens_and_is_still_written() {
    let deck = " $BARIEAU ABSOLUTE=T, COLUMNS='X','Y' $END\n $START A=1., B=2. $END\n$MODEL\n Y = A + B*X\n$TABLE\n0 1\n1 3\n2 5\n";
    let scratch = Scratch::with(&[("deck", deck)]);
    scratch.write("old", std::fs::read(project("tests/stored/format-1.tape")).unwrap());
    scratch.ok("run deck --data old --tape new");
    for tape in ["old", "new"] {
        let dump: Value = serde_json::from_str(&scratch.ok(&format!("tape dump {tape} --json -"))).unwrap();
        let records: Vec<Vec<f64>> = dump["files"][0].as_array().unwrap().iter().map(numbers).collect();
        assert_eq!(
            (&records[0][1..], &records[1][..], &records[4][..5]),
            (&[1.0, 1.0][..], &[1.0, 1.0, 0.0, 3.0, 6.0, 2.0][..], &[2.0, 5.0, 5.0, 0.0, 1.0][..])
        );
        assert_near(&records[5..].concat(), &[1.0, 2.0, 5.0 / 6.0, -0.5, -0.5, 0.5], 1e-14);
    }
}
