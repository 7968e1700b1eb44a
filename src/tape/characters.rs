//! Card images on a tape, in ASCII, EBCDIC or six-bit BCD.

use super::Record;
use crate::card::encoding::from_ebcdic;

/// BCD as a 7090 wrote it to tape in even parity, and as it held it in core.
const TAPE_BCD: &[u8; 64] = b" 1234567890='??? /STUVWXYZ?,(???-JKLMNOPQR?$*???+ABCDEFGHI?.)???";
const CORE_BCD: &[u8; 64] = b"0123456789?='???+ABCDEFGHI?.)???-JKLMNOPQR?$*??? /STUVWXYZ?,(???";

type Code = dyn Fn(&[u8]) -> String;

/// The records as lines, and the name of their code. Nothing unless nearly all of it is text.
pub fn decode(records: &[Record]) -> Option<(String, &'static str)> {
    let bcd = |table: &'static [u8; 64]| {
        move |bytes: &[u8]| {
            bytes
                .iter()
                .map(|&b| if b < 0x80 { char::from(table[usize::from(b & 0x3F)]) } else { '?' })
                .collect()
        }
    };
    let head = || records.iter().flat_map(|record| &record.bytes).take(8000);
    let blanks = |blank: u8, mask: u8| head().filter(|&&byte| byte & mask == blank).count();
    let codes: [(&str, usize, &Code); 4] = [
        ("BCD", blanks(0o60, 0xBF), &bcd(CORE_BCD)),
        ("BCD", blanks(0o20, 0xBF), &bcd(TAPE_BCD)),
        ("EBCDIC", blanks(0x40, 0xFF), &from_ebcdic),
        ("ASCII", blanks(b' ', 0xFF), &|bytes| String::from_utf8_lossy(bytes).into()),
    ];
    let sample: Vec<u8> = head().copied().collect();
    let is_text = |text: String| {
        text.chars().filter(|c| !(' '..='~').contains(c) || *c == '?').count() * 50 < sample.len()
    };
    let (name, _, code) = codes
        .into_iter()
        .max_by_key(|code| code.1)
        .filter(|(_, blanks, code)| blanks * 10 > sample.len() && is_text(code(&sample)))?;
    let mut text = String::new();
    for record in records {
        // Cards may be blocked; a 7090 padded each to fourteen words.
        let width = [80, 84]
            .into_iter()
            .find(|&width| record.bytes.len().is_multiple_of(width))
            .unwrap_or(record.bytes.len());
        for card in record.bytes.chunks(width) {
            text += code(&card[..if width == 84 { 80 } else { card.len() }]).trim_end();
            text.push('\n');
        }
    }
    Some((text, name))
}
