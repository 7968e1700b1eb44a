//! The HTML report, the help, and the line of progress.

use crate::common::Scratch;

#[test]
fn the_report_stands_alone() {
    // By hand: the slope is 1.96 and the sum of squares 0.064, so its error is the root of 0.064/3/10.
    let data = "t (s),y (V)\n1,2.1\n2,3.9\n3,6.2\n4,7.9\n5,9.9\n";
    let deck = " $BARIEAU $END\n $START A=1., B=1. $END\n $CONST T0=3. $END\n $PREDICT T=3. $END\n$MODEL\n Y = A + B*(T - T0)\n";
    let scratch = Scratch::with(&[("deck", deck), ("run.csv", data)]);
    scratch.ok("run deck --data run.csv --html r.html");
    let page = scratch.read("r.html");
    for text in [
        "Y = A + B*(T - T0)\nT0 = 3",
        "from run.csv: 5 of its 5 rows",
        "<td>y (V)</td><td>2.1</td><td>9.9</td>",
        "<td>B</td><td>1.960 ± 0.046</td><td>1.813 to 2.107</td>",
        "<td>Y at T = 3</td><td>6.000 ± 0.065</td>",
        "<td>Sum of squares</td><td>0.064</td>",
        "deckfit run deck --data run.csv --html r.html",
        "$PREDICT T=3.",
    ] {
        assert!(page.contains(text), "{text}");
    }
    assert!(!page.contains("src=") && !page.contains("href=") && !page.contains("<script"));
}

#[test]
fn each_command_that_new_offers_gives_a_deck_that_runs() {
    let scratch = Scratch::with(&[]);
    let choices = scratch.ok("new");
    let offered: Vec<&str> = choices
        .lines()
        .filter_map(|line| line.split("deckfit ").nth(1)?.strip_suffix(" > my.deck"))
        .collect();
    assert_eq!(offered.len(), 6);
    for command in offered {
        scratch.write("my.deck", scratch.ok(command));
        scratch.ok("run my.deck --plot my.svg --html my.html");
    }
    let help = scratch.ok("--help");
    assert!(
        ["Fit a formula", "Fit a differential equation", "Run an old deck"]
            .iter()
            .all(|task| help.contains(task))
    );
}

/// util-linux's `script` gives the command a terminal.
#[test]
#[ignore = "needs script"]
fn a_long_run_shows_progress_on_a_terminal_and_none_in_a_pipe() {
    let scratch = Scratch::with(&[("endless", "   10 GO TO 10\n      END\n")]);
    let on_terminal = |arguments: &str| {
        let command = format!("'{}' {arguments}", env!("CARGO_BIN_EXE_deckfit"));
        let mut script = std::process::Command::new("script");
        let output =
            script.args(["-qc", &command, "/dev/null"]).current_dir(scratch.path()).output().unwrap();
        String::from_utf8_lossy(&output.stdout).into_owned()
    };
    assert!(on_terminal("run endless --time-limit 2").contains(" s  running case 1"));
    assert!(!scratch.run("run endless --time-limit 1.5").stderr.contains('\r'));
}
