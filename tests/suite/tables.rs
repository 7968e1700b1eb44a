use crate::common::{Scratch, assert_near, command, parameters, project};
use serde_json::Value;
use std::io::Write;
use std::process::{Command, Stdio};

/// The sheets hold 2 + 5 exp(-t/40) and 2 + 5 exp(-t/80), under a title and against date-times that pass midnight.
#[test]
fn a_workbook_with_two_sheets_needs_one_to_be_named() {
    let scratch =
        Scratch::with(&[("any", " $EXP TERMS=1 $END"), ("one", " $EXP TERMS=1, SHEET='Run 2' $END")]);
    scratch.write("book", std::fs::read(project("tests/tables/two-runs.xlsx")).unwrap());
    let refused = scratch.run("run any --data book");
    assert!(refused.exit == 2 && refused.stderr.contains("SHEET"), "{}", refused.stderr);
    let result: Value = serde_json::from_str(&scratch.ok("run one --data book --json -")).unwrap();
    assert_near(&parameters(&result["cases"][0], "value"), &[2.0, 5.0, -1.0 / 80.0], 1e-10);
}

/// Rows of Y = 1 + 2X that fill several pieces of a long file, each with a quoted cell of two lines.
fn long_table(rows: u32) -> String {
    let row = |x: u32| format!("{x},\"{:.<150}\r\nremark\",{}\r\n", "a", 1 + 2 * x);
    "X,Note,Y\r\n".to_string() + &(0..rows).map(row).collect::<String>()
}

const LINE: &str = " $BARIEAU $END\n $START A=0., B=0. $END\n$MODEL\n Y = A + B*X\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_long_file_is_read_whole_piece_by_piece() {
    let scratch = Scratch::with(&[("deck", LINE)]);
    let text = long_table(26_000);
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.clone().into(), gzip(text.as_bytes()), utf16] {
        scratch.write("table", bytes);
        let result: Value = serde_json::from_str(&scratch.ok("run deck --data table --json -")).unwrap();
        assert_eq!(result["cases"][0]["observations"], 26_000);
        assert_near(&parameters(&result["cases"][0], "value"), &[1.0, 2.0], 1e-9);
    }
    scratch.write("table", text + "5,,1l\r\n6,,13\r\n");
    assert!(scratch.run("run deck --data table").stderr.contains("table:52002:4"));
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn a_compressed_file_past_the_limit_costs_a_batch_only_its_row() {
    let scratch = Scratch::with(&[("deck", LINE), ("in/a", "X,Y\n0,1\n1,3\n2,5\n")]);
    scratch.write("in/b", gzip(&vec![b'\n'; 1 << 20]).repeat(1025));
    assert_eq!(scratch.run("batch deck --data in --out out").exit, 1);
    let summary = scratch.read("out/summary.csv");
    assert!(summary.contains("a,1,ok") && summary.contains("passes the limit of 1 GiB"), "{summary}");
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_no_draft() {
    let rows: String = (0..400_000).map(|x| format!("{x},{}\n", x % 7)).collect();
    let scratch = Scratch::with(&[("deck", LINE), ("table", &format!("X,Y\n{rows}")), ("out/kept", "")]);
    let mut child = command(scratch.path(), "run deck --data table --json - --csv out/kept")
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let files = || std::fs::read_dir(scratch.path().join("out")).unwrap().count();
    while files() == 1 && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    child.wait().unwrap();
    assert_eq!(files(), 1);
}
