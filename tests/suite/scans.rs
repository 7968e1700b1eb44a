//! `diff` as a user runs it. The tests that need Tesseract and Poppler are ignored unless asked for, as CI does.

use crate::common::{Scratch, project};
use std::fs;

fn with_page() -> Scratch {
    let listing = fs::read_to_string(project("tests/scans/page.lst")).unwrap();
    let scratch =
        Scratch::with(&[("true", &listing), ("changed", &listing.replace("3.16228E+00", "3.16928E+00"))]);
    for file in ["page.png", "report.pdf"] {
        fs::copy(project(&format!("tests/scans/{file}")), scratch.path().join(file)).unwrap();
    }
    scratch
}

#[test]
fn strict_fails_on_any_number_that_is_not_confirmed() {
    let scratch = with_page();
    scratch.write("part", scratch.read("true").lines().take(9).collect::<Vec<_>>().join("\n"));
    let exits = ["true true --strict", "true part", "true part --strict"]
        .map(|files| scratch.run(&format!("diff {files}")).exit);
    assert_eq!(exits, [0, 0, 1]);
}

#[test]
#[ignore = "needs Tesseract"]
fn a_picture_confirms_its_listing() {
    assert!(
        with_page()
            .ok("diff true page.png --strict")
            .contains("64 of the listing's 64 numbers (100%) confirmed")
    );
}

/// The report's second page is the picture, sideways, under a text layer that has the changed number.
#[test]
#[ignore = "needs Tesseract and Poppler"]
fn a_text_layer_is_not_believed() {
    let run = with_page().run("diff changed report.pdf");
    assert!(
        run.exit == 1 && run.stdout.contains("differ: 3.16928E+00 against 3.16228E+00 on page 2"),
        "{}",
        run.stdout
    );
}

fn compared(options: &str) -> serde_json::Value {
    let scratch = with_page();
    serde_json::from_str(&scratch.run(&format!("diff true changed --json - {options}")).stdout).unwrap()
}

/// The two numbers differ by 0.007, which is 0.221% of the listing's.
#[test]
fn a_tolerance_excuses_a_difference_only_within_it() {
    let options =
        ["", "--atol 0.0069", "--atol 0.0071", "--rtol 0.0022", "--rtol 0.0023", "--atol 0.004 --rtol 0.001"];
    assert_eq!(options.map(|options| compared(options)["differ"].as_u64().unwrap()), [1, 1, 0, 1, 0, 0]);
}

#[test]
fn the_json_has_its_released_keys() {
    let listing = with_page().read("true");
    let (line, column) = (1..)
        .zip(listing.lines())
        .find_map(|(line, text)| Some((line, text.find("3.16228E+00")? + 1)))
        .unwrap();
    let mut found = compared("--rtol 1e-6");
    assert!(found.as_object_mut().unwrap().remove("noise").is_some());
    let expected = serde_json::json!({
        "format": 1, "lines_up": true, "confirmed_share": 63.0 / 64.0, "pages": [1], "rtol": 1e-6, "atol": 0.0,
        "agree": 63, "damaged": 0, "illegible": 0, "differ": 1, "missing": 0, "excused": [], "missing_numbers": [],
        "differences": [{
            "class": "differ", "listing": "3.16228E+00", "listing_line": line, "listing_column": column,
            "scan": "3.16928E+00", "scan_line": line, "page": 1,
        }],
    });
    assert_eq!(found, expected);
}
