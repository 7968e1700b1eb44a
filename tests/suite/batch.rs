use crate::common::{Scratch, command, project};
use std::fs;
use std::process::Stdio;

const MEAN: &str = " $BARIEAU $END\n $START A=0. $END\n$MODEL\n Y = A\n";

/// Records whose mean is their number.
fn archive(records: usize) -> Scratch {
    let scratch = Scratch::with(&[("deck", MEAN)]);
    (0..records).for_each(|k| {
        scratch.write(&format!("data/{k:04}.csv"), format!("Y\n{}\n{}\n", k as f64 - 1.0, k + 1))
    });
    scratch
}

fn entries(scratch: &Scratch, out: &str) -> usize {
    let journals = fs::read_dir(scratch.path().join(out).join("journal")).into_iter().flatten();
    journals
        .map(|journal| fs::read_to_string(journal.unwrap().path()).unwrap().matches("\"format\"").count())
        .sum()
}

#[test]
fn a_bad_record_gets_its_row_and_like_names_do_not_collide() {
    let scratch = Scratch::with(&[
        ("deck", MEAN),
        ("a/r.csv", "Y\n1\n3\n"),
        ("b/r.csv", "Y\n5\n7\n"),
        ("b/s.csv", "Y\n5\n7O\n"),
    ]);
    assert_eq!(scratch.run("batch deck --data a b --out out --json --listings --plots").exit, 1);
    let rows: Vec<Vec<String>> = csv::Reader::from_path(scratch.path().join("out/summary.csv"))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect();
    let brief = |row: &Vec<String>| {
        (row[0].clone(), row[2].clone(), row[4].parse().ok().map(|mean: f64| (mean * 1e9).round() / 1e9))
    };
    let expected = [("a/r.csv", "ok", Some(2.0)), ("b/r.csv", "ok", Some(6.0)), ("b/s.csv", "failed", None)]
        .map(|(file, status, mean)| (file.into(), status.into(), mean));
    assert_eq!(rows.iter().map(brief).collect::<Vec<_>>(), expected);
    assert!(
        rows[2][3].contains("b/s.csv:3:1")
            && scratch.read("out/records/a/r.csv.json") != scratch.read("out/records/b/r.csv.json")
    );
    let index = scratch.read("out/index.html");
    assert!(index.find("b/s.csv").unwrap() < index.find("a/r.csv").unwrap());
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn kills_at_any_moment_leave_the_summary_of_an_unbroken_run() {
    let scratch = archive(1500);
    scratch.ok("batch deck --data data --out whole --jobs 1");
    let mut interrupted = 0;
    for progress in [0, 1, 150, 400, 700, 1000, 1499] {
        let mut child = command(scratch.path(), "batch deck --data data --out out --resume --json")
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        while entries(&scratch, "out") < progress && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        child.kill().unwrap();
        interrupted += usize::from(!child.wait().unwrap().success());
    }
    scratch.ok("batch deck --data data --out out --resume --json");
    assert!(interrupted > 0 && scratch.read("out/summary.csv") == scratch.read("whole/summary.csv"));
    assert!((0..1500).all(|k| scratch.read(&format!("out/records/data/{k:04}.csv.json")).ends_with("}\n")));
}

#[test]
fn resume_redoes_only_what_has_changed() {
    let scratch = archive(5);
    let resume = |options: &str| {
        scratch.ok(&format!("batch deck --data data --out out --resume {options}"));
        entries(&scratch, "out")
    };
    assert_eq!([resume(""), resume("")], [5, 5]);
    scratch.write("data/0002.csv", "Y\n76\n78\n");
    assert!(resume("") == 6 && scratch.read("out/summary.csv").contains(",ok,,7"));
    scratch.write("deck", MEAN.replace("A=0.", "A=1."));
    assert_eq!([resume(""), resume("--method published")], [11, 16]);
}

#[test]
fn shards_share_a_folder_at_the_same_time() {
    let scratch = archive(200);
    scratch.ok("batch deck --data data --out whole");
    let start = |k| {
        command(scratch.path(), &format!("batch deck --data data --out out --shard {k}/3"))
            .stdout(Stdio::null())
            .spawn()
            .unwrap()
    };
    assert!([1, 2, 3].map(start).iter_mut().all(|shard| shard.wait().unwrap().success()));
    assert_eq!(
        (entries(&scratch, "out"), scratch.read("out/summary.csv")),
        (200, scratch.read("whole/summary.csv"))
    );
}

/// The journal was written by the first release, for `archive(2)`.
#[test]
fn a_journal_of_format_1_is_resumed() {
    let scratch = archive(2);
    scratch.write("out/journal/1-of-1.jsonl", fs::read(project("tests/stored/format-1.jsonl")).unwrap());
    scratch.ok("batch deck --data data --out out --resume");
    assert_eq!((entries(&scratch, "out"), scratch.read("out/summary.csv").lines().count()), (2, 3));
}
