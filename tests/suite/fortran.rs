use crate::common::{Scratch, files};
use std::fs;

fn job(cards: &str) -> String {
    let card = |line: &str| {
        if line.starts_with(|c: char| c.is_ascii_digit()) {
            format!("{:5} {}\n", &line[..2], &line[2..])
        } else {
            format!("      {line}\n")
        }
    };
    let (source, data) = cards
        .split_once("\n$DATA")
        .map_or((cards, String::new()), |(source, data)| (source, format!("$DATA{data}")));
    source.lines().map(card).collect::<String>() + &data
}

fn listing(cards: &str) -> String {
    Scratch::with(&[("deck", &job(cards))]).ok("run deck")
}

#[test]
fn programs_print_what_gfortran_prints() {
    let lines = |text: &str| text.lines().map(|line| line.trim_end().to_string()).collect::<Vec<_>>();
    for program in files("tests/fortran", "f") {
        let run = Scratch::with(&[("deck", &fs::read_to_string(&program).unwrap())])
            .run("run deck --carriage-control");
        assert_eq!(
            (lines(&run.stdout), run.stderr.as_str()),
            (lines(&fs::read_to_string(program.with_extension("out")).unwrap()), ""),
            "{program:?}"
        );
    }
}

#[test]
fn the_periods_own_rules() {
    assert_eq!(
        listing(
            "DO 1 I=3,1\n1 N = N + I\nA = B = SIGN1(-N)$ K # N & 1\nPRINT 2, K, A, B\n2 FORMAT %I3,2F4.0<\nEND"
        ),
        " 4 -1. -1.\n"
    );
    assert_eq!(
        listing("COMMON A(2), B(2)\nI = 4\nA(I) = 7.\nPRINT 1, B\n1 FORMAT (1X,2F3.0)\nEND"),
        " 0. 7.\n"
    );
    assert_eq!(listing("READ 1\nPRINT 1\n1 FORMAT (9H OLD TEXT)\nEND\n$DATA\n NEW ONE\n"), "NEW ONE\n");
}

#[test]
fn text_follows_the_word_of_the_jobs_own_machine() {
    for (format, words) in [("5A4", 5), ("4A6", 4), ("2A10", 2)] {
        let cards = format!(
            "DIMENSION T({words})\nDATA T /20HTWENTY LETTERS, THEN/\nCALL SHOW (T)\nCALL SHOW (20HTWENTY LETTERS, THEN)\nEND\nSUBROUTINE SHOW (T)\nDIMENSION T({words})\nPRINT 1, T\n1 FORMAT (1X,{format})\nEND"
        );
        assert_eq!(listing(&cards), "TWENTY LETTERS, THEN\n".repeat(2), "{format}");
    }
}

#[test]
fn merson_and_matinv_can_be_called_directly() {
    let cards = "IMPLICIT REAL*8 (A-H,O-Z)\nEXTERNAL GROW\nDIMENSION Y(1), F(1), A(3,2), B(2)\nDATA Y, X, H /1.,0.,.1/, A /2.,1.,0.,1.,3.,0./, B /3.,4./\n\
                 CALL MERSON (GROW,1,X,1.,Y,F,H,-1.,1.E-9)\nCALL MATINV (A,2,B,3,1,DET)\nPRINT 1, X, Y, B, A(1,1), DET\n1 FORMAT (1X,6F9.6)\nEND\n\
                 SUBROUTINE GROW (N,X,Y,F)\nIMPLICIT REAL*8 (A-H,O-Z)\nDIMENSION Y(1), F(1)\nF(1) = Y(1)\nEND";
    assert_eq!(listing(cards), " 1.000000 2.718282 1.000000 1.000000 0.600000 5.000000\n");
}

#[test]
fn the_source_ends_at_the_last_end_if_no_card_says_so() {
    let deck = job(
        "CALL S\nEND\nSUBROUTINE S\nREAD 1, T, X\n1 FORMAT (A4/F5.0)\nPRINT 2, T, X\n2 FORMAT (1X,A4,F4.1)\nEND",
    ) + "COLD RUN\n  2.5\n      END\n";
    assert_eq!(Scratch::with(&[("deck", &deck)]).ok("run deck"), "COLD 2.5\n");
}

#[test]
fn a_fault_keeps_the_listing_so_far() {
    let run = Scratch::with(&[("deck", &job("PRINT 1\n1 FORMAT (7H SO FAR)\n2 GO TO 2\nEND"))])
        .run("run deck --time-limit 0.05");
    assert!(run.exit == 1 && run.stdout == "SO FAR\n" && run.stderr.contains("time limit"), "{}", run.stderr);
}

#[test]
fn units_are_tied_to_files() {
    let cards = "READ (9) X, Y\nWRITE (3,1) X + Y\nPUNCH 1, X*Y\nWRITE (8) Y, X\n1 FORMAT (F6.1)\nEND";
    let scratch = Scratch::with(&[("deck", &job(cards)), ("table", "A,B\n1.5,-4\n")]);
    scratch.ok("tape make table in.tap --container simh --words ibm7094");
    assert_eq!(
        scratch.ok(
            "run deck --unit-in 9=in.tap --words ibm7094 --printer 3 --unit-out 7=cards --unit-out 8=out.bin"
        ),
        " -2.5\n"
    );
    assert_eq!(
        (scratch.read("cards"), scratch.ok("tape dump out.bin --csv -")),
        ("  -6.0\n".into(), "-4.0,1.5\n".into())
    );
}

#[cfg(unix)]
#[test]
fn include_follows_no_link_out_of_its_folder() {
    let job = "      INCLUDE 'K.INC'\n      PRINT 1, K\n    1 FORMAT (I3)\n      END\n";
    let scratch =
        Scratch::with(&[("deck", job), ("outside", "      K = 7\n"), ("kept/own", "      K = 8\n")]);
    let link = scratch.path().join("kept/K.INC");
    std::os::unix::fs::symlink("../outside", &link).unwrap();
    let run = scratch.run("run deck --include kept");
    assert!(
        run.exit == 2 && run.stderr.contains("leads out") && !run.stderr.contains("K = 7"),
        "{}",
        run.stderr
    );
    fs::remove_file(&link).unwrap();
    std::os::unix::fs::symlink("own", &link).unwrap();
    assert_eq!(scratch.ok("run deck --include kept"), " 8\n");
}
