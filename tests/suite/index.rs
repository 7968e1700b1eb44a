//! A batch's index, as a file and in a browser.

use crate::common::Scratch;
use std::process::Command;

/// Record k has the mean k - 10, but for one that fails and one that is far off. Each mean's error is 1.
fn batch() -> Scratch {
    let scratch = Scratch::with(&[("deck", " $BARIEAU $END\n $START A=0. $END\n$MODEL\n Y = A\n")]);
    for k in 0..50 {
        let mean = if k == 30 { 1000 } else { k - 10 };
        scratch.write(&format!("data/r{k}.csv"), format!("Y\n{}\n{}\n", mean - 1, mean + 1));
    }
    scratch.write("data/r40.csv", "Y\n1\n</template><script>document.title='run'</script>,2,3\n2\n");
    assert_eq!(scratch.run("batch deck --data data --out out").exit, 1);
    scratch
}

#[test]
fn failed_and_unusual_records_come_first_with_their_errors() {
    let page = batch().read("out/index.html");
    let rows: Vec<&str> = page.lines().filter(|line| line.contains("<tr class=")).collect();
    assert!(rows.len() == 50 && rows[0].contains("r40.csv") && rows[0].contains("failed"));
    assert!(
        ["r30.csv", "1000.0 ± 1.0", "A is far from the median"].iter().all(|text| rows[1].contains(text))
    );
    assert!(page.matches("class=\"unusual\"").count() == 1 && page.matches("<script").count() == 1);
    assert_eq!(page.matches("r=\"6.5\"").count(), 1);
}

/// Does what a user would, and notes the first two records and the count after each step.
const STEPS: &str = "
const seen = [];
const look = () => seen.push([...[...body.rows].slice(0, 2).map((row) => row.cells[1].textContent), byId('count').textContent].join(' '));
const enter = (id, value, event) => { byId(id).value = value; byId(id).dispatchEvent(new Event(event)); look(); };
const click = (button) => { button.click(); look(); };
const heading = (name) => [...document.querySelectorAll('th button')].find((button) => button.textContent === name);
look();
click(heading('A'));
click(heading('A'));
click(byId('next'));
click(heading('Record'));
enter('filter', 'R4', 'input');
enter('filter', 'a <= -9', 'input');
byId('filter').value = '';
enter('kind', 'unusual', 'change');
document.body.textContent = ['', document.title, ...seen, ''].join('|').replaceAll('data/', '').replaceAll('.csv', '');
";

#[test]
#[ignore = "needs Chromium"]
fn the_index_sorts_filters_and_turns_pages_in_a_browser() {
    let scratch = batch();
    scratch.write(
        "driven.html",
        scratch.read("out/index.html").replace("</script>", &format!("{STEPS}</script>")),
    );
    // Chromium refuses to start as root with its sandbox, and opens only our own file here.
    let is_root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
    let output = Command::new("chromium")
        .args([
            "--headless",
            "--disable-gpu",
            "--disable-background-networking",
            "--user-data-dir=profile",
            "--dump-dom",
        ])
        .args(is_root.then_some("--no-sandbox"))
        .arg(scratch.path().join("driven.html"))
        .current_dir(scratch.path())
        .output()
        .expect("chromium is installed");
    let page = String::from_utf8_lossy(&output.stdout);
    let seen: Vec<&str> = page.split("<body>").last().unwrap().split('|').skip(1).take(9).collect();
    let expected = [
        "deckfit batch",
        "r40 r30 1 to 20 of 50",
        "r0 r1 1 to 20 of 50",
        "r30 r49 1 to 20 of 50",
        "r28 r27 21 to 40 of 50",
        "r0 r1 1 to 20 of 50",
        "r4 r40 1 to 11 of 11",
        "r0 r1 1 to 2 of 2",
        "r30 1 to 1 of 1",
    ];
    assert_eq!(seen, expected, "{}", String::from_utf8_lossy(&output.stderr));
}
