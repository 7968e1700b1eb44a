//! Bytes to text whose lines end in LF, whatever machine or editor saved them.

use crate::diagnostic::{Diagnostic, Result};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub const CARD_WIDTH: usize = 80;

/// Code page 037 to Latin-1.
#[rustfmt::skip]
pub const EBCDIC: [u8; 256] = [
    0x00, 0x01, 0x02, 0x03, 0x9C, 0x09, 0x86, 0x7F, 0x97, 0x8D, 0x8E, 0x0B, 0x0C, 0x0D, 0x0E, 0x0F,
    0x10, 0x11, 0x12, 0x13, 0x9D, 0x85, 0x08, 0x87, 0x18, 0x19, 0x92, 0x8F, 0x1C, 0x1D, 0x1E, 0x1F,
    0x80, 0x81, 0x82, 0x83, 0x84, 0x0A, 0x17, 0x1B, 0x88, 0x89, 0x8A, 0x8B, 0x8C, 0x05, 0x06, 0x07,
    0x90, 0x91, 0x16, 0x93, 0x94, 0x95, 0x96, 0x04, 0x98, 0x99, 0x9A, 0x9B, 0x14, 0x15, 0x9E, 0x1A,
    0x20, 0xA0, 0xE2, 0xE4, 0xE0, 0xE1, 0xE3, 0xE5, 0xE7, 0xF1, 0xA2, 0x2E, 0x3C, 0x28, 0x2B, 0x7C,
    0x26, 0xE9, 0xEA, 0xEB, 0xE8, 0xED, 0xEE, 0xEF, 0xEC, 0xDF, 0x21, 0x24, 0x2A, 0x29, 0x3B, 0xAC,
    0x2D, 0x2F, 0xC2, 0xC4, 0xC0, 0xC1, 0xC3, 0xC5, 0xC7, 0xD1, 0xA6, 0x2C, 0x25, 0x5F, 0x3E, 0x3F,
    0xF8, 0xC9, 0xCA, 0xCB, 0xC8, 0xCD, 0xCE, 0xCF, 0xCC, 0x60, 0x3A, 0x23, 0x40, 0x27, 0x3D, 0x22,
    0xD8, 0x61, 0x62, 0x63, 0x64, 0x65, 0x66, 0x67, 0x68, 0x69, 0xAB, 0xBB, 0xF0, 0xFD, 0xFE, 0xB1,
    0xB0, 0x6A, 0x6B, 0x6C, 0x6D, 0x6E, 0x6F, 0x70, 0x71, 0x72, 0xAA, 0xBA, 0xE6, 0xB8, 0xC6, 0xA4,
    0xB5, 0x7E, 0x73, 0x74, 0x75, 0x76, 0x77, 0x78, 0x79, 0x7A, 0xA1, 0xBF, 0xD0, 0xDD, 0xDE, 0xAE,
    0x5E, 0xA3, 0xA5, 0xB7, 0xA9, 0xA7, 0xB6, 0xBC, 0xBD, 0xBE, 0x5B, 0x5D, 0xAF, 0xA8, 0xB4, 0xD7,
    0x7B, 0x41, 0x42, 0x43, 0x44, 0x45, 0x46, 0x47, 0x48, 0x49, 0xAD, 0xF4, 0xF6, 0xF2, 0xF3, 0xF5,
    0x7D, 0x4A, 0x4B, 0x4C, 0x4D, 0x4E, 0x4F, 0x50, 0x51, 0x52, 0xB9, 0xFB, 0xFC, 0xF9, 0xFA, 0xFF,
    0x5C, 0xF7, 0x53, 0x54, 0x55, 0x56, 0x57, 0x58, 0x59, 0x5A, 0xB2, 0xD4, 0xD6, 0xD2, 0xD3, 0xD5,
    0x30, 0x31, 0x32, 0x33, 0x34, 0x35, 0x36, 0x37, 0x38, 0x39, 0xB3, 0xDB, 0xDC, 0xD9, 0xDA, 0x9F,
];

/// Decodes a file. Text that is not UTF-8, UTF-16 or EBCDIC is taken as Windows-1252: every code page
/// agrees on digits and names, so a wrong guess can spoil a title but not a number.
pub fn decode(name: &str, bytes: Vec<u8>) -> Result<String> {
    Code::of(&bytes).decode(name, bytes).map(break_card_images)
}

#[derive(Clone, Copy)]
pub enum Code {
    Unicode(&'static Encoding),
    Ebcdic,
    /// UTF-8 if it is valid, or else Windows-1252.
    Unmarked,
}

impl Code {
    pub fn of(bytes: &[u8]) -> Self {
        match unicode_encoding(bytes) {
            Some(encoding) => Self::Unicode(encoding),
            None if is_ebcdic(bytes) => Self::Ebcdic,
            None => Self::Unmarked,
        }
    }

    /// How many of the bytes are sure to be whole lines, if any are.
    pub fn whole_lines(self, bytes: &[u8]) -> Option<usize> {
        let ends: [&[u8]; 2] = match self {
            Self::Unicode(encoding) if encoding == UTF_16LE => [b"\n\0", b"\r\0"],
            Self::Unicode(encoding) if encoding == UTF_16BE => [b"\0\n", b"\0\r"],
            Self::Ebcdic => [b"\x25", b"\x15"],
            _ => [b"\n", b"\r"],
        };
        let width = ends[0].len();
        // A last carriage return may be half of a line end.
        let characters = || bytes[..bytes.len().saturating_sub(2 * width)].chunks_exact(width);
        let last = ends.iter().find_map(|end| characters().rposition(|character| character == *end))?;
        Some((last + 1) * width)
    }

    /// Decodes a file, or some whole lines of one.
    pub fn decode(self, name: &str, bytes: Vec<u8>) -> Result<String> {
        let mut text = self.characters(bytes);
        // The usual file needs nothing done, which one pass without branches shows.
        let is_odd = |byte: u8| u8::from(!(b' '..=b'~').contains(&byte)) & u8::from(byte != b'\n');
        if text.as_bytes().iter().fold(0, |any, &byte| any | is_odd(byte)) == 0 {
            return Ok(text);
        }
        text.truncate(text.trim_end_matches(['\x1a', '\0']).len());
        if is_binary(&text) {
            return Err(Diagnostic::error(
                format!("{name} is not a text file, and not a whole tape or workbook"),
                "give card images or a table as text; `deckfit tape list` says what is wrong with a tape",
            ));
        }
        if text.contains('\r') {
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        }
        Ok(if text.is_ascii() { text } else { text.chars().filter_map(plain).collect() })
    }

    fn characters(self, bytes: Vec<u8>) -> String {
        match self {
            Self::Unicode(encoding) => encoding.decode(&bytes).0.into_owned(),
            Self::Ebcdic => from_ebcdic(&bytes),
            Self::Unmarked => String::from_utf8(bytes)
                .unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned()),
        }
    }
}

/// Names a format that is none of ours, if the first bytes tell it.
pub fn refuse_foreign(name: &str, bytes: &[u8]) -> Result<()> {
    let known: [(&[u8], &str); 9] = [
        (b"\xFD7zXZ\0", "compressed by xz"),
        (b"\x28\xB5\x2F\xFD", "compressed by zstd"),
        (b"7z\xBC\xAF", "a 7-Zip archive"),
        (b"\x89HDF", "an HDF5 file"),
        (b"PAR1\x15", "a Parquet file"),
        (b"MATLAB 5.0 MAT", "a MATLAB file"),
        (b"\x93NUMPY", "a NumPy file"),
        (b"TDSm", "a LabVIEW TDMS file"),
        (b"%PDF-", "a PDF"),
    ];
    let tar =
        bytes.get(257..262).filter(|&magic| magic == b"ustar" && bytes[99] == 0).map(|_| "a tar archive");
    let Some(what) =
        known.into_iter().find(|(magic, _)| bytes.starts_with(magic)).map(|(_, what)| what).or(tar)
    else {
        return Ok(());
    };
    Err(Diagnostic::error(
        format!("{name} is {what}, which cannot be read"),
        "expand it, or export it as text",
    ))
}

/// Archived text has stray NULs. They stay in it, so that a number which holds one is still refused.
fn is_binary(text: &str) -> bool {
    let odd = || text.chars().filter(|&c| c.is_control() && !c.is_whitespace() || !c.is_ascii()).count();
    text.contains('\0') && (odd() * 50 > text.len() || !text.contains(['\n', '\r']))
}

/// The encoding that a byte-order mark declares, or UTF-16 where every other byte is zero.
pub fn unicode_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Some(encoding);
    }
    let pairs = bytes.chunks_exact(2).take(200);
    let mostly = |low: usize| {
        let ascii = pairs.clone().filter(|pair| pair[1 - low] == 0 && (9..127).contains(&pair[low]));
        ascii.count() * 10 > pairs.len() * 9
    };
    if mostly(0) { Some(UTF_16LE) } else { mostly(1).then_some(UTF_16BE) }
}

/// EBCDIC's blank is ASCII's `@`, its letters and digits lie above 0x80, and it prints nothing below 0x40.
pub fn is_ebcdic(bytes: &[u8]) -> bool {
    let head = &bytes[..bytes.len().min(4000)];
    let low = || head.iter().filter(|b| (0x20..0x40).contains(*b) && **b != 0x25).count();
    // The first test follows from the second, but is far quicker.
    !head.is_ascii()
        && head.iter().any(|&b| b > 0x80)
        && head.iter().any(|&b| b == 0x40 || b == 0x6B)
        && low() * 100 <= head.len()
}

pub fn from_ebcdic(bytes: &[u8]) -> String {
    bytes.iter().map(|&b| char::from(EBCDIC[usize::from(b)])).collect()
}

/// Undoes what word processors and web pages put in place of blanks, signs and line ends.
fn plain(c: char) -> Option<char> {
    match c {
        '\u{feff}' | '\u{200b}' => None,
        '\u{a0}' | '\u{2009}' | '\u{202f}' => Some(' '),
        '\u{2212}' => Some('-'),
        '\u{85}' | '\u{2028}' => Some('\n'),
        _ => Some(c),
    }
}

/// Splits 80-column records that have no line ends.
fn break_card_images(text: String) -> String {
    let body = text.strip_suffix('\n').unwrap_or(&text);
    if body.contains('\n') {
        return text;
    }
    let columns: Vec<char> = body.chars().collect();
    if columns.is_empty() || !columns.len().is_multiple_of(CARD_WIDTH) {
        return text;
    }
    columns.chunks(CARD_WIDTH).flat_map(|card| card.iter().chain(&['\n'])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_cards() {
        let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            format!("{mark}A 1\r\nB 2\r\n").encode_utf16().flat_map(bytes).collect()
        };
        let card = |text: [u8; 3]| text.into_iter().chain([0x40; 77]);
        let files = [
            b"A 1\rB 2\r".to_vec(),
            b"\xEF\xBB\xBFA 1\r\nB 2\r\n\x1a".to_vec(),
            b"A\xA01\nB 2".to_vec(),
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("", u16::to_be_bytes),
            format!("{:80}{:80}", "A 1", "B 2").into_bytes(),
            card([0xC1, 0x40, 0xF1]).chain(card([0xC2, 0x40, 0xF2])).collect(),
        ];
        for bytes in files {
            let text = decode("deck", bytes).unwrap();
            assert_eq!(text.lines().map(str::trim_end).collect::<Vec<_>>(), ["A 1", "B 2"]);
        }
    }
}
