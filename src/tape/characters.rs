//! Card images on a tape, in ASCII, EBCDIC, six-bit BCD or the CDC's display code.

use super::contents::Contents;
use super::words::Words;
use crate::card::encoding::{CARD_WIDTH, from_ebcdic};

/// BCD as a 7090 wrote it to tape in even parity, and as it held it in core.
const TAPE_BCD: &[u8; 64] = b" 1234567890='??? /STUVWXYZ?,(???-JKLMNOPQR?$*???+ABCDEFGHI?.)???";
const CORE_BCD: &[u8; 64] = b"0123456789?='???+ABCDEFGHI?.)???-JKLMNOPQR?$*??? /STUVWXYZ?,(???";
const DISPLAY: &[u8; 64] = b":ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+-*/()$= ,.????????????????";
/// A 7090 filled out each card to fourteen words.
const PADDED_CARD: usize = 84;
/// Lines of an unusual width are known by ending in this many blanks.
const BLANK_END: usize = 6;

#[derive(Clone, Copy, PartialEq)]
enum CardCode {
    Frames(&'static [u8; 64]),
    Ebcdic,
    Ascii,
}

impl CardCode {
    fn decode(self, bytes: &[u8]) -> String {
        match self {
            Self::Frames(table) => bytes
                .iter()
                .map(|&b| if b < 0x80 { char::from(table[usize::from(b & 0x3F)]) } else { '?' })
                .collect(),
            Self::Ebcdic => from_ebcdic(bytes),
            Self::Ascii => String::from_utf8_lossy(bytes).into(),
        }
    }

    fn blanks(self, bytes: &[u8]) -> usize {
        let is_blank = |byte: u8| match self {
            // On tape a zero frame is a blank too, but it is commoner among numbers.
            Self::Frames(table) => byte < 0x80 && byte & 0x3F != 0 && table[usize::from(byte & 0x3F)] == b' ',
            Self::Ebcdic => byte == 0x40,
            Self::Ascii => byte == b' ',
        };
        bytes.iter().filter(|&&byte| is_blank(byte)).count()
    }

    /// Nearly any frames are characters, so it takes blanks to show that they are text. Bytes may show it by digits.
    fn suits(self, sample: &[u8]) -> bool {
        let text = self.decode(sample);
        let is_odd = |c: &char| !(' '..='~').contains(c) && !"\t\r\n\x0c".contains(*c) || *c == '?';
        let digits = text.bytes().filter(u8::is_ascii_digit).count();
        let is_table = !matches!(self, Self::Frames(_))
            && digits * 2 > sample.len()
            && text.contains([',', '.', ';', '\t']);
        (is_table || self.blanks(sample) * 10 > sample.len())
            && text.chars().filter(is_odd).count() * 50 < sample.len()
    }
}

pub struct Cards {
    /// A line each.
    pub text: String,
    pub code: &'static str,
    /// The width into which the blocks were cut, where that is no card's and no label gave it.
    pub guessed_width: Option<usize>,
}

/// The share of the characters that are blank or not as those are which come `width` later.
fn alignment(block: &[char], width: usize) -> f64 {
    let pairs = block.iter().zip(block.iter().skip(width)).filter(|(a, b)| **a != ' ' || **b != ' ');
    pairs.clone().filter(|(a, b)| **a != ' ' && **b != ' ').count() as f64 / pairs.count().max(1) as f64
}

/// The width of the lines in blocks that say nothing of it, if one width divides them all.
fn line_width(blocks: &[Vec<char>]) -> Option<usize> {
    let longest = blocks.iter().max_by_key(|block| block.len())?;
    let divides = |width: &usize| blocks.iter().all(|block| block.len().is_multiple_of(*width));
    let by_alignment = |a: &usize, b: &usize| alignment(longest, *a).total_cmp(&alignment(longest, *b));
    let card = [PADDED_CARD, CARD_WIDTH].into_iter().filter(divides).max_by(by_alignment);
    let ends_blank = |width: usize| {
        let mut lines = blocks.iter().flat_map(|block| block.chunks(width));
        lines.all(|line| line[width - BLANK_END..].iter().all(|&c| c == ' '))
    };
    let widths = (2 * BLANK_END..=card.map_or(longest.len() / 2, |card| card - 1).min(256)).filter(divides);
    let is_blocked = longest.len() > PADDED_CARD;
    widths
        .filter(|&width| is_blocked && alignment(longest, width) > 0.7)
        .find(|&width| ends_blank(width))
        .or(card)
}

/// Lines of display code each end with two zero frames or more, at the end of a word.
fn display_lines(contents: &Contents) -> Option<String> {
    let code = CardCode::Frames(DISPLAY);
    let frames: Vec<u8> = contents
        .payloads(Words::Cdc, 0)
        .flat_map(|frames| frames.into_owned())
        .map(|frame| frame & 0xBF)
        .collect();
    let words: Vec<&[u8]> = frames.chunks(Words::Cdc.bytes()).collect();
    let lines = words.split_inclusive(|word| word.ends_with(&[0, 0]));
    let text: String = lines
        .map(|words| code.decode(&words.concat()).trim_end_matches([':', ' ']).to_string() + "\n")
        .collect();
    let is_odd = |c: &char| ['?', ':'].contains(c);
    let is_text =
        text.chars().filter(is_odd).count() * 50 < text.len() && text.matches(' ').count() * 10 > text.len();
    (is_text && text.lines().all(|line| line.len() <= 150)).then_some(text)
}

/// Nothing unless nearly all of the file is text.
pub fn decode(contents: &Contents) -> Option<Cards> {
    let sample: Vec<u8> =
        contents.records.iter().flat_map(|record| &record.bytes).take(8000).copied().collect();
    let codes = [CardCode::Frames(CORE_BCD), CardCode::Frames(TAPE_BCD), CardCode::Ebcdic, CardCode::Ascii];
    let likeliest = codes.into_iter().max_by_key(|code| code.blanks(&sample));
    let Some(code) =
        likeliest.into_iter().chain([CardCode::Ebcdic, CardCode::Ascii]).find(|code| code.suits(&sample))
    else {
        let is_in_words =
            contents.payloads(Words::Cdc, 0).take(20).all(|frames| frames.len().is_multiple_of(10));
        let text = is_in_words.then(|| display_lines(contents)).flatten()?;
        return Some(Cards { text, code: "display code", guessed_width: None });
    };
    let name = match code {
        CardCode::Frames(_) => "BCD",
        CardCode::Ebcdic => "EBCDIC",
        CardCode::Ascii => "ASCII",
    };
    let records = contents.records.iter().map(|record| code.decode(&record.bytes));
    if code == CardCode::Ascii && sample.contains(&b'\n') {
        let text = records.collect::<String>().replace("\r\n", "\n").trim_end_matches('\0').into();
        return Some(Cards { text, code: name, guessed_width: None });
    }
    let records: Vec<Vec<char>> = records.map(|record| record.chars().collect()).collect();
    let common = (!contents.is_divided).then(|| line_width(&records)).flatten();
    let mut text = String::new();
    for record in &records {
        let card = [CARD_WIDTH, PADDED_CARD].into_iter().find(|&width| record.len().is_multiple_of(width));
        let width = common.or(card.filter(|_| !contents.is_divided)).unwrap_or(record.len());
        for line in record
            .chunks(width.max(1))
            .chain(record.is_empty().then_some(&[][..]).filter(|_| contents.is_divided))
        {
            let is_padded = width == PADDED_CARD && (!contents.is_divided || name == "BCD");
            text += String::from_iter(&line[..if is_padded { CARD_WIDTH } else { line.len() }]).trim_end();
            text.push('\n');
        }
    }
    Some(Cards {
        text,
        code: name,
        guessed_width: common.filter(|width| ![CARD_WIDTH, PADDED_CARD].contains(width)),
    })
}
