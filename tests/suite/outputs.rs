use crate::common::{Scratch, command, example};
use std::process::Stdio;

#[test]
fn users_text_stays_text() {
    let deck = " $EXP TITLE='<script>alert(1)</script> & \"so\"', TERMS=1 $END\n$TABLE\nT,=SUM(1)<b>\n0,9\n1,5\n2,3.1\n3,2\n4,1.5\n";
    let scratch = Scratch::with(&[("deck", deck)]);
    scratch.ok("run deck --plot p.svg --html p.html --csv p.csv");
    for file in ["p.svg", "p.html"] {
        let text = scratch.read(file);
        assert!(
            text.contains("&lt;script&gt;") && !text.contains("<script") && !text.contains("<b>"),
            "{file}"
        );
    }
    assert!(scratch.read("p.csv").contains(",'=SUM(1)"));
}

#[test]
fn an_input_is_never_overwritten() {
    let scratch =
        Scratch::with(&[("deck", &example("cooling.deck")), ("cooling.csv", &example("cooling.csv"))]);
    for arguments in [
        "run deck -o ./deck",
        "run deck --csv cooling.csv",
        "run deck --json a --csv a",
        "diff deck cooling.csv --html deck",
    ] {
        assert_eq!(scratch.run(arguments).exit, 2, "{arguments}");
    }
    assert_eq!(
        [scratch.read("deck"), scratch.read("cooling.csv")],
        [example("cooling.deck"), example("cooling.csv")]
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_write_is_plain_and_leaves_the_old_file() {
    let scratch = Scratch::with(&[("deck", " $NOISY $END"), ("old", "kept")]);
    let full = scratch.run("run deck -o /dev/full --json saved");
    assert!(
        full.exit == 2
            && full.stderr.contains("cannot write /dev/full: No space")
            && scratch.read("saved").ends_with("}\n"),
        "{}",
        full.stderr
    );
    assert!(scratch.run("run deck -o none/listing").stderr.contains("folder does not exist"));
    // A limit on the size of files stands for a disk that fills during the write.
    let script = format!("trap '' XFSZ; ulimit -f 4; '{}' run deck --csv old", env!("CARGO_BIN_EXE_deckfit"));
    let cut =
        std::process::Command::new("sh").args(["-c", &script]).current_dir(scratch.path()).output().unwrap();
    assert!(
        cut.status.code() == Some(2) && String::from_utf8_lossy(&cut.stderr).contains("cannot write old")
    );
    assert_eq!(
        (scratch.read("old").as_str(), std::fs::read_dir(scratch.path()).unwrap().count()),
        ("kept", 3)
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let scratch = Scratch::with(&[("deck", " $NOISY POINTS=20000 $END")]);
    let mut child = command(scratch.path(), "run deck --csv -")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

#[test]
fn completions_and_the_man_page_cover_every_command() {
    let scratch = Scratch::with(&[]);
    let texts = [scratch.ok("completions bash"), scratch.ok("man")];
    for name in ["run", "check", "new", "batch", "diff", "tape"] {
        assert!(
            texts.iter().all(|text| text.contains(name))
                && scratch.ok(&format!("{name} --help")).contains("Examples:"),
            "{name}"
        );
    }
}

#[test]
fn the_readme_shows_a_real_listing() {
    let readme = std::fs::read_to_string(crate::common::project("README.md")).unwrap();
    let listing = crate::common::run(&crate::common::project(""), "run decks/cooling.deck").stdout;
    let shown = readme.split("```text\n").nth(1).unwrap().split("```").next().unwrap();
    assert!(
        readme.contains(&example("cooling.deck")) && shown.lines().all(|line| listing.contains(line)),
        "{shown}"
    );
}
