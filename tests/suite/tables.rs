use crate::common::{Scratch, assert_near, parameters, project};
use serde_json::Value;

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
