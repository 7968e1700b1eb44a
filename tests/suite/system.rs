//! What the operating system can do to a run: signals, limits, descriptors and awkward names.
#![cfg(unix)]

use crate::common::{Scratch, example};
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Output};

fn cooling() -> Scratch {
    Scratch::with(&[("cooling.deck", &example("cooling.deck")), ("cooling.csv", &example("cooling.csv"))])
}

/// The script has the program as `$0`.
fn shell(scratch: &Scratch, script: &str) -> Output {
    let mut shell = Command::new("sh");
    shell.current_dir(scratch.path()).args(["-c", script, env!("CARGO_BIN_EXE_deckfit")]).output().unwrap()
}

#[track_caller]
fn assert_ends(output: &Output, exit: i32, message: &str) {
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(exit) && stderr.contains(message), "{:?} {stderr}", output.status);
}

#[test]
fn a_stream_that_is_named_as_a_file_is_added_to() {
    let scratch = cooling();
    let script =
        "(echo first; $0 run cooling.deck -o /dev/stdout --json /dev/fd/3; echo last) > log 3>> more";
    scratch.write("more", "earlier\n");
    assert_ends(&shell(&scratch, script), 0, "");
    let log = scratch.read("log");
    assert!(log.starts_with("first\n") && log.contains("BARIEAU") && log.ends_with("\nlast\n"), "{log}");
    assert!(scratch.read("more").starts_with("earlier\n{"));
}

#[test]
fn a_replaced_file_keeps_its_permissions() {
    let scratch = cooling();
    let path = scratch.path().join("out.json");
    scratch.write("out.json", "");
    fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
    scratch.ok("run cooling.deck --json out.json");
    assert_eq!(fs::metadata(path).unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_file_beyond_the_size_limit_is_an_error_and_leaves_nothing() {
    let scratch = cooling();
    assert_ends(
        &shell(&scratch, "ulimit -f 2; $0 run cooling.deck --html a.html -o /dev/null"),
        2,
        "ulimit -f",
    );
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 2);
}

#[cfg(target_os = "linux")]
#[test]
fn storage_beyond_the_memory_is_refused_in_words() {
    let scratch = Scratch::with(&[("job", "      DIMENSION A(25000000)\n      A(1) = 1.\n      END\n")]);
    assert_ends(&shell(&scratch, "ulimit -v 400000; $0 run job"), 2, "not memory enough");
}

#[test]
fn deep_parentheses_and_deep_native_calls_need_no_large_stack() {
    const DEPTH: usize = 40;
    let formula = format!("{}X{}", "(1*".repeat(60), ")".repeat(60));
    let deck =
        format!(" $BARIEAU $END\n $START B= $END\n$MODEL\n      Y = B*{formula}\n$TABLE\nX Y\n1 2\n2 4\n");
    let routine = |k: usize| {
        let call = if k < DEPTH { format!("      CALL S{}(N)\n", k + 1) } else { String::new() };
        format!("      SUBROUTINE S{k}(N)\n      N = N + 1\n{call}      END\n")
    };
    let main = "      N = 0\n      DO 1 I = 1, 20000\n    1 CALL S1(N)\n      PRINT *, N\n      END\n";
    let job = main.to_string() + &(1..=DEPTH).map(routine).collect::<String>();
    let scratch = Scratch::with(&[("deck", &deck), ("job", &job)]);
    let output = shell(&scratch, "ulimit -s 256; $0 run deck && $0 run job");
    assert_ends(&output, 0, "");
    let listing = String::from_utf8_lossy(&output.stdout);
    assert!(listing.contains("2.0000000000E+00") && listing.contains("800000"), "{listing}");
}

/// A stand-in for Poppler holds `diff` while its temporary folder exists, and sends the signal.
#[test]
fn each_signal_to_end_cleans_up_unless_it_is_ignored() {
    for (before, signal, exit) in [("", "TERM", 143), ("", "HUP", 129), ("trap '' HUP;", "HUP", 2)] {
        let tool = format!("#!/bin/sh\nkill -{signal} $PPID; sleep 1; exit 1\n");
        let scratch = Scratch::with(&[("a.lst", "1.5\n"), ("a.pdf", "%PDF-1.4\n"), ("tool", &tool)]);
        let script =
            "mkdir tmp bin; cp tool bin/pdfinfo; chmod +x bin/pdfinfo; TMPDIR=$PWD/tmp PATH=$PWD/bin:$PATH";
        assert_ends(&shell(&scratch, &format!("{before} {script} $0 diff a.lst a.pdf")), exit, "");
        assert_eq!(fs::read_dir(scratch.path().join("tmp")).unwrap().count(), 0, "{signal}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn awkward_names_cost_a_batch_one_row_at_most_and_its_links_hold() {
    let scratch = cooling();
    let readings = example("cooling.csv");
    scratch.write(&format!("all/{}.csv", "n".repeat(250)), &readings);
    fs::write(scratch.path().join(OsStr::from_bytes(b"all/\xE9t\xE9.csv")), readings).unwrap();
    assert_eq!(scratch.run("batch cooling.deck --data all --out results --listings").exit, 1);
    let summary = scratch.read("results/summary.csv");
    assert!(
        summary.contains("n.csv,1,failed,") && summary.contains("shorter") && summary.contains(".csv,1,ok,")
    );
    assert!(scratch.read("results/index.html").contains("href=\"records/all/%E9t%E9.csv.lst\""));
}

#[test]
fn check_passes_no_escape_to_the_terminal() {
    let scratch = cooling();
    scratch.write("cooling.csv", example("cooling.csv").replace("(C)", "(\x1b[7mC)"));
    let shown = scratch.ok("check cooling.deck");
    assert!(shown.contains("[7mC") && !shown.contains('\x1b'));
}
