//! Tests as data. Each file of `tests/cases` says where its expected values come from, and then has:
//!
//! ```text
//! == file NAME        the lines below are that file; ␚ is a Ctrl-Z and ␀ a NUL
//! == hex NAME         the same, with the bytes in hexadecimal
//! == copy PATH        a file of the project, under its own name
//! == run ARGUMENTS    a command, and below it the listing that it must print
//! == holds COMMAND    any command, whose output need only hold each line below
//! == gives ARGUMENTS  a run, and below it lines of PATH VALUE [within TOLERANCE] for the cases of its JSON
//! == exit 1           of the command above, if it is not 0
//! == says TEXT        on its standard error, which is otherwise empty
//! == saved NAME       a file that it wrote, which must hold each line below
//! ```
//!
//! In a path, a word after a list picks the element of that name, and `#` is the list's length. The tolerance is
//! relative, or absolute for a zero, and by default 1E-9.

use crate::common::{Scratch, files, is_near, project};
use rayon::prelude::*;
use serde_json::Value;
use std::fs;
use std::path::Path;

struct Section {
    keyword: String,
    argument: String,
    body: String,
}

fn sections(path: &Path) -> Vec<Section> {
    let text = fs::read_to_string(path).unwrap().replace('␚', "\x1a").replace('␀', "\0");
    let section = |text: &str| {
        let (head, body) = text.split_once('\n').unwrap_or((text, ""));
        let (keyword, argument) = head.split_once(' ').unwrap();
        let body = body.into();
        Section { keyword: keyword.into(), argument: argument.into(), body }
    };
    text.replace("\n== ", "\n\x0b").split('\x0b').skip(1).map(section).collect()
}

/// Every FORTRAN deck, as a seed for the mutator.
pub fn decks() -> Vec<Vec<u8>> {
    let all = files("tests/cases", "txt").into_iter().flat_map(|path| sections(&path));
    let is_job = |section: &Section| section.body.contains("END") && !section.body.contains("$END");
    all.filter(|section| section.keyword == "file" && is_job(section)).map(|file| file.body.into()).collect()
}

/// The files of one case that are not decks, as seeds too.
pub fn data(case: &str) -> Vec<Vec<u8>> {
    let contents = |section: Section| match section.keyword.as_str() {
        "hex" => Some(bytes(&section.body)),
        "file" if !section.argument.ends_with(".deck") => Some(section.body.into()),
        _ => None,
    };
    sections(&project(&format!("tests/cases/{case}.txt"))).into_iter().filter_map(contents).collect()
}

fn bytes(hexadecimal: &str) -> Vec<u8> {
    let digits: Vec<u8> = hexadecimal.chars().filter_map(|digit| Some(digit.to_digit(16)? as u8)).collect();
    digits.chunks(2).map(|pair| 16 * pair[0] + pair[1]).collect()
}

fn look_up(cases: &Value, path: &str) -> Option<Value> {
    path.split('/').try_fold(cases.clone(), |node, key| match (node.as_array(), key.parse::<usize>()) {
        (Some(list), _) if key == "#" => Some(list.len().into()),
        (Some(list), Ok(index)) => list.get(index).cloned(),
        (Some(list), _) => list.iter().find(|element| element["name"] == key).cloned(),
        (None, _) => node.get(key).cloned(),
    })
}

fn agrees(found: &Value, expected: &Value, tolerance: f64) -> bool {
    match (found, expected) {
        (Value::Array(found), Value::Array(expected)) => {
            found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| agrees(a, b, tolerance))
        }
        _ => match found.as_f64().zip(expected.as_f64()) {
            Some((found, expected)) => is_near(found, expected, tolerance),
            None => found == expected,
        },
    }
}

/// The lines of `expected` that the JSON does not bear out.
fn wrong_values(json: &str, expected: &str) -> Vec<String> {
    let document: Value = serde_json::from_str(json).unwrap_or_default();
    let wrong = |line: &str| {
        let (claim, tolerance) = line.rsplit_once(" within ").unwrap_or((line, "1e-9"));
        let (path, value) = claim.split_once(' ').unwrap();
        let found = look_up(&document["cases"], path);
        let value = serde_json::from_str(value).unwrap();
        let is_right = found.as_ref().is_some_and(|found| agrees(found, &value, tolerance.parse().unwrap()));
        (!is_right).then(|| format!("{line}, but it is {found:?}"))
    };
    expected.lines().filter_map(wrong).collect()
}

fn lacking(text: &str, lines: &str) -> Vec<String> {
    lines.lines().filter(|line| !text.contains(line)).map(|line| format!("lacks {line}")).collect()
}

/// What is wrong with a command's results, if anything.
fn fault(scratch: &Scratch, command: &Section, conditions: &[Section]) -> Option<String> {
    let Section { keyword, argument, body } = command;
    let run = scratch.run(&match keyword.as_str() {
        "run" => format!("run {argument}"),
        "gives" => format!("run {argument} --json -"),
        "holds" => argument.clone(),
        other => panic!("{other} is not a keyword"),
    });
    let mut faults = match keyword.as_str() {
        "run" => Vec::from_iter((run.stdout.trim_end() != body.trim_end()).then(|| run.stdout.clone())),
        "gives" => wrong_values(&run.stdout, body),
        _ => lacking(&run.stdout, body),
    };
    let given = |keyword: &'static str| conditions.iter().filter(move |section| section.keyword == keyword);
    if run.exit != given("exit").next().map_or(0, |exit| exit.argument.parse().unwrap()) {
        faults.push(format!("exit {}", run.exit));
    }
    if given("says").next().is_none() && !run.stderr.is_empty() {
        faults.push("has a message".into());
    }
    faults.extend(given("says").flat_map(|says| lacking(&run.stderr, &says.argument)));
    let saved = |name: &str| fs::read_to_string(scratch.path().join(name)).unwrap_or_default();
    faults.extend(given("saved").flat_map(|file| lacking(&saved(&file.argument), &file.body)));
    (!faults.is_empty()).then(|| format!("{keyword} {argument}\n{}\n{}", faults.join("\n"), run.stderr))
}

fn faults(path: &Path) -> Vec<String> {
    let scratch = Scratch::with(&[]);
    let mut faults = Vec::new();
    for group in sections(path).chunk_by(|_, next| ["exit", "says", "saved"].contains(&next.keyword.as_str()))
    {
        let first = &group[0];
        match first.keyword.as_str() {
            "file" => scratch.write(&first.argument, &first.body),
            "copy" => scratch.write(
                first.argument.rsplit('/').next().unwrap(),
                fs::read(project(&first.argument)).unwrap(),
            ),
            "hex" => scratch.write(&first.argument, bytes(&first.body)),
            _ => faults.extend(
                fault(&scratch, first, &group[1..]).map(|fault| format!("{}: {fault}", path.display())),
            ),
        }
    }
    faults
}

#[test]
fn each_case_gives_what_it_expects() {
    let faults: Vec<String> = files("tests/cases", "txt").par_iter().flat_map(|path| faults(path)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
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
