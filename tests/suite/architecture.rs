//! Reads the `use` lines of `src`, and holds them to docs/architecture.md.

use crate::common::project;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A module uses only those before it.
const ORDER: [&str; 15] = [
    "diagnostic",
    "process",
    "numeric",
    "card",
    "tape",
    "table",
    "fortran",
    "simulate",
    "report",
    "fit",
    "deck",
    "engine",
    "scan",
    "api",
    "cli",
];

/// A module's path from the crate's root.
type Module = Vec<String>;

fn read_modules(folder: &Path, parent: &Module, found: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = [&parent[..], &[name.to_string()]].concat();
        match name {
            "lib" | "main" | "tests" => {}
            "mod" => drop(found.insert(parent.clone(), fs::read_to_string(&path).unwrap())),
            _ if path.is_dir() => read_modules(&path, &module, found),
            _ => drop(found.insert(module, fs::read_to_string(&path).unwrap())),
        }
    }
}

/// Every path in a file's `use` lines, with the braces multiplied out, and those in its code that start at
/// `crate` or `super`.
fn paths(source: &str) -> Vec<Vec<&str>> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut all = Vec::new();
    // A `use` opens its line, at any depth, or follows a visibility or an attribute.
    let opens = |&at: &usize| {
        let before = code[..at].rsplit('\n').next().unwrap().trim();
        before.is_empty()
            || !before.contains("//") && ["pub", ")", "]"].iter().any(|end| before.ends_with(end))
    };
    let uses = code.match_indices("use ").map(|(at, _)| at).filter(opens).map(|at| &code[at + 4..]);
    for tree in uses.map(|rest| rest.split_inclusive(';').next().unwrap()) {
        let mut prefixes = vec![Vec::new()];
        for piece in tree.split_inclusive(['{', '}', ',', ';']) {
            let names =
                piece[..piece.len() - 1].split("::").filter_map(|name| name.split_whitespace().next());
            let path: Vec<&str> = prefixes.last().unwrap().iter().copied().chain(names).collect();
            if piece.ends_with('{') {
                prefixes.push(path);
                continue;
            }
            all.push(path);
            prefixes.pop_if(|_| piece.ends_with('}'));
        }
    }
    let words = code.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
    let inline = words.filter(|word| word.starts_with("crate::") || word.starts_with("super::"));
    all.extend(inline.map(|word| word.split("::").collect()));
    all
}

/// What each file uses. The `mod.rs` of a folder that holds the file is left out.
fn uses() -> BTreeMap<Module, BTreeSet<Module>> {
    let mut sources = BTreeMap::new();
    read_modules(&project("src"), &Module::new(), &mut sources);
    let resolve = |from: &Module, path: Vec<&str>| {
        let mut module = from.clone();
        for name in path {
            match name {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                _ => module.push(name.into()),
            }
        }
        while !sources.contains_key(&module) && module.pop().is_some() {}
        module
    };
    let used_by = |(module, source): (&Module, &String)| {
        let used = paths(source).into_iter().map(|path| resolve(module, path));
        (module.clone(), used.filter(|used| !module.starts_with(used)).collect())
    };
    sources.iter().map(used_by).collect()
}

#[test]
fn every_form_of_use_is_seen() {
    let source = "use a;\npub use b::{c, d::e as f};\npub(super) use g;\n#[cfg(unix)] use h;\n\
                  fn i() {\n    use j;\n    super::k();\n}\n// We use none;\n";
    let seen: Vec<String> =
        paths(source).iter().map(|path| path.join("::")).filter(|path| !path.is_empty()).collect();
    assert_eq!(seen, ["a", "b::c", "b::d::e", "g", "h", "j", "super::k"]);
}

#[test]
fn no_folder_has_over_fourteen_files() {
    let mut folders = vec![project("src")];
    while let Some(folder) = folders.pop() {
        let entries = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
        let (inner, files): (Vec<_>, Vec<_>) = entries.partition(|path| path.is_dir());
        assert!(files.len() <= 14, "{folder:?} has {}", files.len());
        folders.extend(inner);
    }
}

#[test]
fn a_module_uses_only_those_before_it() {
    let rank = |module: &Module| ORDER.iter().position(|name| *name == module[0]).expect("a module of ORDER");
    let all = uses();
    assert!(all[&vec!["cli".into(), "run".into()]].contains(&vec!["engine".to_string()]));
    for (module, used) in &all {
        let later: Vec<_> = used.iter().filter(|other| rank(other) > rank(module)).collect();
        assert!(later.is_empty(), "{module:?} uses {later:?}");
    }
}

#[test]
fn no_files_use_each_other() {
    let mut left = uses();
    // What uses nothing that is left, or is used by nothing, is on no cycle.
    loop {
        let before = left.clone();
        left.retain(|module, used| {
            used.iter().any(|other| before.contains_key(other))
                && before.values().any(|others| others.contains(module))
        });
        if left.len() == before.len() {
            break;
        }
    }
    let describe = |(module, used): (&Module, &BTreeSet<Module>)| {
        let within = used.iter().filter(|other| left.contains_key(*other)).map(|other| other.join("::"));
        format!("{} uses {}\n", module.join("::"), within.collect::<Vec<_>>().join(", "))
    };
    assert!(left.is_empty(), "{}", left.iter().map(describe).collect::<String>());
}

#[test]
fn only_the_guard_calls_a_routine_that_can_panic_on_nan() {
    let routines = [
        ".svd",
        ".try_svd",
        ".cholesky(",
        ".lu(",
        ".try_inverse(",
        ".qr(",
        "eigenvalues()",
        "statrs::",
        "lambert_w::",
        "errorfunctions::",
    ];
    // The constants of Radau's method are worked out from fixed nodes.
    let is_exempt = |module: &Module| ["guarded", "collocation"].contains(&module.last().unwrap().as_str());
    let mut sources = BTreeMap::new();
    read_modules(&project("src"), &Module::new(), &mut sources);
    for (module, source) in sources.iter().filter(|(module, _)| !is_exempt(module)) {
        let called: Vec<_> = routines.iter().filter(|routine| source.contains(**routine)).collect();
        assert!(called.is_empty(), "{module:?} calls {called:?}");
    }
}
