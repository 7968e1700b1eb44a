//! Joins cards into statements: by column in a job, and freely in a `$MODEL`.

use super::prescanner::{Joined, SourceColumn};
use crate::card::{Card, to_latin1};
use crate::diagnostic::{Log, Result};
use crate::fortran::Language;

pub const LAST_COLUMN: usize = 72;
pub const WIDE_COLUMN: usize = 132;
const MOST_CHARACTERS: usize = 100_000;

/// What one card adds to a statement.
#[derive(Default)]
pub struct CardParts {
    label: Option<u32>,
    pub continues: bool,
    is_continued: bool,
    /// The text, and the number of columns before it.
    pub text: Vec<u8>,
    indent: usize,
}

fn label(digits: &[u8], card: &Card) -> Result<Option<u32>> {
    let digits: String = digits.iter().filter(|b| !b.is_ascii_whitespace()).map(|&b| char::from(b)).collect();
    match digits.parse() {
        _ if digits.is_empty() => Ok(None),
        Ok(label @ 1..=99_999) => Ok(Some(label)),
        _ => Err(card.place(1, 5).error(
            format!("'{digits}' stands where only a statement number can"),
            "start a statement in column 7, a comment with C in column 1, and the data with a $DATA card",
        )),
    }
}

/// A byte a column. A page break takes no column, and any other stray control character is a blank.
fn punches(card: &Card) -> Vec<u8> {
    let mut bytes = to_latin1(card.text().trim_start_matches('\x0c'));
    bytes.iter_mut().filter(|byte| byte.is_ascii_control() && **byte != b'\t').for_each(|byte| *byte = b' ');
    bytes
}

/// DEC's card with D in column 1, which is compiled only on request.
pub fn is_debug_line(card: &Card) -> bool {
    let Some(rest) = card.text().strip_prefix(['D', 'd']) else { return false };
    rest.bytes().take(4).take_while(|&byte| byte != b'\t').all(|byte| byte == b' ' || byte.is_ascii_digit())
}

/// Microsoft's `$LARGE` and its kind, which guide only the compiler.
fn is_metacommand(card: &Card) -> bool {
    const NAMES: &str = "DEBUG DECMATH FLOATCALLS LARGE LINESIZE LIST MESSAGE NODEBUG NOFLOATCALLS NOLIST \
                         NOTLARGE NOTSTRICT PAGE PAGESIZE STORAGE STRICT SUBTITLE TITLE";
    let name = card.text().strip_prefix('$').and_then(|text| text.split([':', ' ']).next());
    name.is_some_and(|name| NAMES.split(' ').any(|known| known.eq_ignore_ascii_case(name)))
}

/// Whether the card is blank up to column 72, or a comment.
pub fn is_comment(card: &Card) -> bool {
    let bytes = punches(card);
    let first = bytes.iter().take(72).position(|b| !b.is_ascii_whitespace());
    first.is_none_or(|at| (at == 0 && b"Cc*".contains(&bytes[0])) || (at != 5 && bytes[at] == b'!'))
        || matches!(bytes[..bytes.len().min(72)].trim_ascii(), b"C" if first < Some(5))
        || is_debug_line(card)
        || is_metacommand(card)
        || card.is_end_of_record()
}

/// What a card in FORTRAN's columns holds. Nothing for a comment, or if columns 1 to 5 are no statement number.
pub fn field(card: &Card) -> Option<CardParts> {
    fixed_line(card, LAST_COLUMN).ok().flatten()
}

/// Whether a card of source has more than blanks after its column 72, where a tab counts up to column 6.
pub fn runs_past_its_field(card: &Card) -> bool {
    let is_long = |line: CardParts| !line.text[LAST_COLUMN - 6..].trim_ascii().is_empty();
    card.text().len() > LAST_COLUMN - 6 && fixed_line(card, WIDE_COLUMN).ok().flatten().is_some_and(is_long)
}

fn fixed_line(card: &Card, last_column: usize) -> Result<Option<CardParts>> {
    if is_comment(card) {
        return Ok(None);
    }
    let bytes = punches(card);
    // DEC's editors put a tab after the label, and a digit after the tab to continue.
    let (head, continues, indent) = match bytes.iter().take(6).position(|&b| b == b'\t') {
        Some(tab) if matches!(bytes.get(tab + 1), Some(b'1'..=b'9')) => (tab, true, tab + 2),
        Some(tab) => (tab, false, tab + 1),
        None => (bytes.len().min(5), bytes.get(5).is_some_and(|b| !b" 0".contains(b)), 6),
    };
    let mut text: Vec<u8> = bytes.iter().copied().skip(indent).take(last_column - 6).collect();
    text.resize(last_column - 6, b' ');
    let label = if continues && bytes[..head].iter().all(|b| b" 0123456789".contains(b)) {
        None
    } else {
        label(&bytes[..head], card)?
    };
    Ok(Some(CardParts { label, continues, is_continued: false, text, indent }))
}

/// After a card that ends in `&`, which `is_awaited` says, a leading C or number belongs to the statement.
fn free_line(card: &Card, is_awaited: bool) -> Result<Option<CardParts>> {
    let bytes = to_latin1(card.text().split('!').next().unwrap_or("").trim_end());
    let is_remark = matches!(&bytes[..], [b'C' | b'c'] | [b'C' | b'c', b' ' | b'\t' | b'-' | b'*', ..])
        && !matches!(bytes[1..].trim_ascii_start().first(), Some(b'=' | b'('));
    if bytes.is_empty() || (is_remark && !is_awaited) {
        return Ok(None);
    }
    let mut line = CardParts { indent: bytes.len() - bytes.trim_ascii_start().len(), ..CardParts::default() };
    let digits = bytes[line.indent..].iter().take_while(|b| b.is_ascii_digit()).count();
    let after = &bytes[line.indent + digits..];
    if bytes.starts_with(b"     ") && matches!(bytes[5], b'1'..=b'9') {
        if is_awaited {
            return Err(card.place(6, 1).error(
                "after a card that ends in &, this digit could be a continuation mark or part of a number",
                "remove the &, or indent this card otherwise",
            ));
        }
        line.continues = true;
        line.indent = 6;
    } else if bytes[line.indent] == b'&' && bytes.len() > line.indent + 1 {
        line.continues = true;
        line.indent += 1;
    } else if digits > 0
        && !is_awaited
        && after.trim_ascii_start().first().is_some_and(u8::is_ascii_alphabetic)
        && after[0].is_ascii_whitespace()
    {
        line.label = label(&bytes[line.indent..][..digits], card)?;
        line.indent += digits;
    }
    let text = &bytes[line.indent..];
    line.is_continued = text.ends_with(b"&");
    line.text = text[..text.len() - usize::from(line.is_continued)].to_vec();
    Ok(Some(line))
}

/// A statement cut at column 72 may still parse, and mean something else. `is_numbered` says that the
/// last card that stopped short of column 72 had an identification after it.
fn warn_if_cut(card: &Card, is_numbered: bool, log: &mut Log) {
    let bytes = punches(card);
    let Some((&last, beyond)) = bytes.trim_ascii_end().get(71..).and_then(<[u8]>::split_first) else {
        return;
    };
    // Some libraries start their identification with an asterisk.
    let is_starred = beyond.len() == 8 && beyond[0] == b'*' && beyond[4..].iter().all(u8::is_ascii_digit);
    let like_code = !is_starred && beyond.iter().any(|b| b"()*+=,/".contains(b));
    // IBM's TSS marked a card that is continued with a hyphen in column 73.
    let like_sequence = !like_code && (beyond.len() >= 8 || is_numbered || beyond == b"-");
    if beyond.first().is_some_and(|&b| b != b' ' && (last != b' ' || like_code))
        && !like_sequence
        && !bytes.contains(&b'!')
    {
        let place = card.place(73, beyond.len());
        log.push(place.warning(
            "a source card is not read past column 72",
            "if this is part of the statement, move it to a continuation card",
        ));
    }
}

/// Each statement's columns, from its first card and its continuations.
pub fn join(cards: &[Card], language: Language, last_column: usize, log: &mut Log) -> Vec<Joined> {
    let mut joined: Vec<Joined> = Vec::new();
    let mut is_open = false;
    let mut is_numbered = false;
    for (index, card) in cards.iter().enumerate() {
        let line = match language {
            Language::Job => fixed_line(card, last_column),
            Language::Model => free_line(card, is_open),
        };
        let Some(line) = log.keep(line).flatten() else { continue };
        if language == Language::Job && last_column == LAST_COLUMN {
            warn_if_cut(card, is_numbered, log);
            let columns = card.text().as_bytes();
            if columns.get(71).is_none_or(|&last| last == b' ') {
                is_numbered = columns.get(72..).is_some_and(|beyond| !beyond.trim_ascii().is_empty());
            }
        }
        let columns = line.text.iter().zip(line.indent + 1..).map(|(&byte, column)| SourceColumn {
            byte,
            card: index,
            column,
        });
        match joined.last_mut().filter(|_| line.continues || is_open) {
            Some(statement) => statement.columns.extend(columns),
            None if line.continues => log.push(card.place(6, 1).error(
                "this card continues a statement, but none comes before it",
                "start the statement in column 7",
            )),
            None => joined.push(Joined { label: line.label, columns: columns.collect() }),
        }
        is_open = line.is_continued;
    }
    joined.retain(|Joined { columns, .. }| {
        if columns.len() > MOST_CHARACTERS {
            let cause = format!("this statement passes the limit of {MOST_CHARACTERS} characters");
            log.push(cards[columns[0].card].whole().error(cause, "split it"));
        }
        (1..=MOST_CHARACTERS).contains(&columns.len())
    });
    joined
}
