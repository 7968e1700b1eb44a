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
//! relative, or absolute for a zero, and by default 1E-9. Each command is a test, named by its file and its arguments, as
//! `cargo test --test cases matexp::` shows.

#[allow(dead_code, reason = "the suite uses the rest")]
#[path = "../suite/common.rs"]
mod common;
#[path = "../suite/sections.rs"]
mod sections;

use common::{Scratch, files, is_near, project};
use libtest_mimic::{Arguments, Failed, Trial};
use sections::{Section, bytes, sections};
use serde_json::Value;
use std::fs;
use std::process::ExitCode;
use std::sync::Arc;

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

/// Each section that is a file or a command, with the conditions that follow it.
fn groups(sections: &[Section]) -> Vec<&[Section]> {
    sections.chunk_by(|_, next| ["exit", "says", "saved"].contains(&next.keyword.as_str())).collect()
}

/// The file that a section supplies, by its name.
fn supplied(section: &Section) -> Option<(&str, Vec<u8>)> {
    let Section { keyword, argument, body } = section;
    match keyword.as_str() {
        "file" => Some((argument, body.clone().into())),
        "hex" => Some((argument, bytes(body))),
        "copy" => Some((argument.rsplit('/').next().unwrap(), fs::read(project(argument)).unwrap())),
        _ => None,
    }
}

/// Runs one command in a folder of its own, with the files above it. An earlier command is run first only if the two name
/// a file that is not there.
fn test(sections: &[Section], index: usize) -> Result<(), Failed> {
    let groups = groups(sections);
    let (command, conditions) = groups[index].split_first().unwrap();
    let scratch = Scratch::with(&[]);
    let words = |section: &Section| section.argument.split([' ', '=']).map(String::from).collect::<Vec<_>>();
    let is_wanting = |word: &String| {
        word.contains('.') && words(command).contains(word) && !scratch.path().join(word).exists()
    };
    for earlier in &groups[..index] {
        match supplied(&earlier[0]) {
            Some((name, contents)) => scratch.write(name, contents),
            None if words(&earlier[0]).iter().any(is_wanting) => drop(fault(&scratch, &earlier[0], &[])),
            None => {}
        }
    }
    fault(&scratch, command, conditions).map_or(Ok(()), |fault| Err(fault.into()))
}

fn main() -> ExitCode {
    let mut trials: Vec<Trial> = Vec::new();
    for path in files("tests/cases", "txt") {
        let sections = Arc::new(sections(&path));
        for (index, group) in
            groups(&sections).into_iter().enumerate().filter(|(_, group)| supplied(&group[0]).is_none())
        {
            let name = format!("{}::{}", path.file_stem().unwrap().display(), group[0].argument);
            let repeats =
                trials.iter().filter(|trial| trial.name().split(" #").next() == Some(&name)).count();
            let sections = Arc::clone(&sections);
            let name = if repeats == 0 { name } else { format!("{name} #{}", repeats + 1) };
            trials.push(Trial::test(name, move || test(&sections, index)));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
