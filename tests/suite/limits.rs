//! Past each stated limit the refusal is quick and names it. Each deck runs under a cap on memory and processor time.
#![cfg(target_os = "linux")]

use crate::common::{Scratch, example};

fn job(statements: &[&str]) -> String {
    let cards = |statement: &&str| {
        let (label, text) = statement.split_at(statement.bytes().take_while(u8::is_ascii_digit).count());
        let parts = text.as_bytes().chunks(66).enumerate();
        parts
            .map(|(k, part)| {
                format!(
                    "{:5}{}{}\n",
                    if k == 0 { label } else { "" },
                    if k == 0 { ' ' } else { '1' },
                    String::from_utf8_lossy(part)
                )
            })
            .collect::<String>()
    };
    statements.iter().map(cards).collect::<String>() + "      END\n"
}

fn fit(start: &str, model: &str) -> String {
    format!(" $BARIEAU $END\n $START {start} $END\n$MODEL\n{model}\n$TABLE\nX Y\n1 1\n2 2\n3 3\n")
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn each_limit_is_named() {
    let doubling: String =
        (1..15).map(|k| format!("F{k}(U) = {}\n", format!("F{}(U) + ", k - 1).repeat(9) + "U")).collect();
    let decks = [
        (job(&[&format!("X = {}1{}", "(".repeat(5000), ")".repeat(5000))]), "limit of 64 levels"),
        (job(&[&format!("X = {}1", "-".repeat(5000))]), "limit of 200 levels"),
        (job(&[&format!("X = 1{}", "+1".repeat(60_000))]), "limit of 100000 characters"),
        (job(&["DIMENSION A(100000,100000,100000)", "A(1,1,1) = 1."]), "limit of 30000000 words"),
        (job(&["DIMENSION A(2)", "DATA (A(1),I=1,2000000000) /1./"]), "limit of 2000000 instructions"),
        (job(&["1FORMAT (F99999999.2)"]), "up to 32767"),
        (job(&["1FORMAT (9999(9999(9999(1X))))"]), "limit of 20 levels"),
        (job(&["1PRINT 2", "2FORMAT (32000X,1H*)", "GO TO 1"]), "limit of 256 MiB"),
        (job(&["DIMENSION A(100000)", "1WRITE (9) A", "GO TO 1"]), "limit of 1024 MiB"),
        (fit("A=999999999*1.", "Y = A"), "count from 1 to 10000000"),
        (fit("A=9999999*1.", "Y = A(1)"), "limit of 100000 elements"),
        (fit("A=501*1.", "Y = A(1)"), "limit of 500 unknowns"),
        (fit("A=1.", "DIMENSION W(1000000)\nW(1) = A\nY = W(1)"), "limit of 200000 words"),
        (fit("A=1.", "Y = A\nDO WHILE (X > 0)\nY = Y + 1\nEND DO"), "limit of 1000000 passes"),
        (fit("A=1.", &format!("F0(U) = U*U\n{doubling}Y = F14(A)")), "limit of 2000000 instructions"),
        (example("starters/matexp-cards.deck").replace("       0.1", "    1.E-12"), "limit of 1E9"),
        (example("starters/mafia.deck").replace("DELMAX=.01", "DELMAX=1.E-12"), "limit of 1E8 steps"),
        (" $NOISY POINTS=2000000000 $END".into(), "from 2 to 10000000"),
    ];
    for (deck, limit) in decks {
        let scratch = Scratch::with(&[("deck", &deck)]);
        let script = format!(
            "ulimit -v 3000000; ulimit -t 60; '{}' run deck > /dev/null",
            env!("CARGO_BIN_EXE_deckfit")
        );
        let output = std::process::Command::new("sh")
            .args(["-c", &script])
            .env("RAYON_NUM_THREADS", "2")
            .current_dir(scratch.path())
            .output()
            .unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(1 | 2)) && stderr.contains(limit),
            "{limit}: {:?} {stderr:.600}",
            output.status
        );
    }
}
