//! Reads the files of `tests/cases`, whose form `tests/cases/main.rs` gives.

use std::fs;
use std::path::Path;

pub struct Section {
    pub keyword: String,
    pub argument: String,
    pub body: String,
}

pub fn sections(path: &Path) -> Vec<Section> {
    let text = fs::read_to_string(path).unwrap().replace('␚', "\x1a").replace('␀', "\0");
    let section = |text: &str| {
        let (head, body) = text.split_once('\n').unwrap_or((text, ""));
        let (keyword, argument) = head.split_once(' ').unwrap();
        let body = body.into();
        Section { keyword: keyword.into(), argument: argument.into(), body }
    };
    text.replace("\n== ", "\n\x0b").split('\x0b').skip(1).map(section).collect()
}

pub fn bytes(hexadecimal: &str) -> Vec<u8> {
    let digits: Vec<u8> = hexadecimal.chars().filter_map(|digit| Some(digit.to_digit(16)? as u8)).collect();
    digits.chunks(2).map(|pair| 16 * pair[0] + pair[1]).collect()
}
