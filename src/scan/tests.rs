use super::*;

/// A listing of `lines` lines, whose third column is multiplied by `drift`.
fn listing(lines: u32, drift: f64) -> String {
    let field = |x: f64| crate::card::format::exponential(x, 12, 4);
    let line = |k: u32| {
        let t = f64::from(k);
        format!(
            "STEP{k:7}  STATE ={}{}{}\n",
            field((0.37 * t).sin()),
            field(drift * (t + 3.0).sqrt()),
            field(1e3 / (t + 7.0))
        )
    };
    (0..lines).map(line).collect()
}

/// As OCR gives it: no spacing, and every third line's exponents damaged.
fn scanned(text: &str) -> String {
    let line = |(k, line): (usize, &str)| {
        line.split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .replace("E+0", if k % 3 == 0 { "£+O" } else { "E+0" })
            + "\n"
    };
    text.lines().enumerate().map(line).collect()
}

/// The counts of agree, damaged, illegible, differ and missing.
fn counts(listing: &str, scan: &str) -> [usize; 5] {
    let scan = Scan::from(scan.to_string());
    let comparison = compare(listing, &scan, Tolerance::default());
    [Class::Agree, Class::Damaged, Class::Illegible, Class::Differ, Class::Missing]
        .map(|class| comparison.count(class))
}

#[test]
fn the_periods_printing_and_arithmetic_agree() {
    let ours = "RATE =  1.500E+02  0.000E+00 -2.250E-01 -3.000E+00\nSUMS =  0.10000000  1.234E+00  2.776E-17";
    assert_eq!(
        counts(ours, "RATE # 0.15E 03 0. -2.250E-01-3.000E 00\nSUMS # 0.09999999 1.235E 00 -7.451E-09"),
        [7, 0, 0, 0, 0]
    );
    assert_eq!(
        counts(ours, "RATE # 0.16E 03 0. 2.250E-01 0.\nSUMS # 0.10000000 1.236E 00 7.451E-03"),
        [2, 0, 0, 5, 0]
    );
}

#[test]
fn an_unlike_digit_sign_or_power_differs_whatever_the_harmless_noise() {
    let ours = listing(60, 1.0);
    for other in ["5.0800E+00", "-5.0000E+00", "5.0000E+08"] {
        let scan =
            ours.replace(" 5.0000E+00", &format!(" {other}")).replace('.', ",").replace("STATE", "STAFE");
        assert_eq!(counts(&ours, &scan)[2..], [0, 1, 0], "{other}");
    }
}

#[test]
fn a_twin_digit_is_unread_where_digits_are_often_letters() {
    let ours = listing(60, 1.0);
    assert_eq!(counts(&ours, &scanned(&ours.replace("5.0000E+00", "5.0800E+00")))[2..], [1, 0, 0]);
}

#[test]
fn a_number_that_has_lost_digits_is_neither_confirmed_nor_different() {
    let ours = listing(60, 1.0);
    // The root of 6.
    for remains in ["00", "2.4495E", "2.44%5E+00", "2.449E+00", "2.4495E 0", "~2.4495E+00"] {
        assert_eq!(counts(&ours, &ours.replace("2.4495E+00", remains)), [239, 0, 1, 0, 0], "{remains}");
    }
}

#[test]
fn a_univacs_exponents_are_no_damage() {
    let ours = "FIT  6.5832D-02  1.09E+00 -0.450000D+02  0.00E+00  1.35E+00";
    assert_eq!(counts(ours, "FIT 6.5832-002 1.09+00 -.450000+002 0.00 1.85+00"), [4, 0, 0, 1, 0]);
}

#[test]
fn an_e_that_is_read_as_a_digit_is_damage() {
    assert_eq!(
        counts("RATES 0.000E+00 1.250E+00 2.500E+00", "RATES 0.0008+00 1.250E+00 2.500E+00"),
        [2, 1, 0, 0, 0]
    );
}

#[test]
fn a_typists_minus_belongs_to_the_next_number() {
    assert_eq!(counts("REGION 29.00 1.41 66.9 15.3", "REGION 29.00 - 1.41 66.9 15.3"), [3, 0, 0, 1, 0]);
}

#[test]
fn pages_may_come_in_any_order() {
    let ours = listing(150, 1.0);
    let lines: Vec<&str> = ours.lines().collect();
    let pages: Vec<String> = lines.chunks(50).map(|page| page.join("\n")).collect();
    let text = [2, 0, 1].map(|page| pages[page].as_str()).join("\n\x0c").replace("1.1000E+01", "1.1700E+01");
    assert_eq!(counts(&ours, &text), [599, 0, 0, 1, 0]);
    let scan = Scan::from(text);
    let json: serde_json::Value =
        serde_json::from_str(&compare(&ours, &scan, Tolerance::default()).json()).unwrap();
    assert_eq!([&json["differences"][0]["listing_line"], &json["differences"][0]["page"]], [119, 1]);
}

#[test]
fn a_table_is_found_among_others_with_its_headings() {
    let table = |drift: f64| format!("ITERATION TABLE OF THE STATES\n{}", listing(12, drift));
    let scan = [1.3, 1.2, 1.0, 1.1].map(table).concat();
    assert_eq!(counts(&[1.0, 1.3].map(table).concat(), &scan), [96, 0, 0, 0, 0]);
}

#[test]
fn the_verdict_says_how_much_was_seen() {
    let ours = listing(40, 1.0);
    let scan = Scan::from(format!("A TITLE PAGE\x0c{}", listing(10, 1.0)));
    let comparison = compare(&ours, &scan, Tolerance::default());
    let verdict =
        "AGREES AS FAR AS SEEN: 40 of the listing's 160 numbers (25%) confirmed, on page 2 of the scan\n";
    assert!(comparison.text().starts_with(verdict), "{}", comparison.text());
    assert!(comparison.succeeded(false) && !comparison.succeeded(true));
    let json: serde_json::Value = serde_json::from_str(&comparison.json()).unwrap();
    assert_eq!(json["missing_numbers"].as_array().map(Vec::len), Some(120));
    assert_eq!(json["missing_numbers"][0]["listing_line"], 11);
}

#[test]
fn a_drifting_column_is_not_explained_away() {
    assert!(counts(&listing(60, 1.0), &scanned(&listing(60, 1.0001)))[3] >= 57);
}

#[test]
fn lines_may_be_split_and_joined_among_page_numbers() {
    let ours = listing(40, 1.0);
    let scan = scanned(&ours)
        .replace("\nSTEP 1", " STEP 1")
        .replace("= -", "=\n-")
        .replace("\nSTEP 30", "\n-12-\n~ ,\nSTEP 30")
        .replace("5.0000", "5. 0000");
    assert_eq!(counts(&ours, &scan)[2..], [0, 0, 0]);
}

#[test]
fn either_side_may_be_a_small_part_of_the_other() {
    let whole = listing(3000, 1.0);
    let part: String = whole.lines().skip(1200).take(50).map(|line| format!("{line}\n")).collect();
    assert_eq!(counts(&whole, &format!("-31-\n{}-32-\n", scanned(&part)))[2..], [0, 0, 4 * 2950]);
    assert_eq!(counts(&part, &scanned(&whole))[2..], [0, 0, 0]);
}

#[test]
fn a_listing_that_repeats_itself_is_walked() {
    let ours = listing(10, 1.0).repeat(300);
    assert_eq!(counts(&ours, &scanned(&ours).replacen("3.0000E+00", "4.1700E+00", 1))[2..], [0, 1, 0]);
}

#[test]
fn agreement_on_nothing_is_not_agreement() {
    for scan in ["", "MINUTES OF THE MEETING", "STEP STATE 0. 0. 0."] {
        let text = Scan::from(scan.to_string());
        assert!(!compare(&listing(20, 1.0), &text, Tolerance::default()).succeeded(false), "{scan}");
    }
}

#[test]
fn a_point_in_another_place_confirms_nothing() {
    let ours = " A=12.5,B=39.3,C=0.072,\n D=81.25,E=17,F=6.75,\n G=44.1,H=905,K=28.6,\n";
    for (number, other) in [("39.3", "3.93"), ("39.3", "393."), ("81.25", "812.5"), ("0.072", "00.72")] {
        assert_eq!(counts(ours, &ours.replace(number, other)), [8, 0, 0, 1, 0], "{other}");
    }
    for (number, other) in [("39.3", "3:93"), ("81.25", "812;5"), ("905", "90.5"), ("0.072", "0.0072")] {
        assert_eq!(counts(ours, &ours.replace(number, other))[..2], [8, 0], "{other}");
    }
    assert_eq!(counts(ours, &ours.replace("39.3", "39:3")), [8, 1, 0, 0, 0]);
}
