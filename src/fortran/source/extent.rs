//! Which cards of a deck are FORTRAN, and which are data or an archive's clutter.

use super::continuation;
use crate::card::{Card, from_latin1, namelist};
use crate::diagnostic::{Log, count};
use crate::fortran::Language;
use crate::fortran::syntax::{self, Statement};

/// Title cards, or a time-sharing system's commands, that may stand before a program unit.
const MOST_STRAYS: usize = 8;

/// The statements of a card that is taken alone, with nothing for one that does not parse.
fn alone(card: &Card) -> Vec<Option<Statement>> {
    let texts = syntax::statements(
        std::slice::from_ref(card),
        Language::Job,
        continuation::LAST_COLUMN,
        &mut Log::default(),
    );
    texts.iter().map(|text| syntax::parse(text, true).ok().filter(|_| !text.squeezed.is_empty())).collect()
}

fn parses(card: &Card) -> bool {
    alone(card).iter().any(Option::is_some)
}

/// Columns 7 to 72 of a statement's first card, in capitals and without blanks.
fn words(card: &Card) -> Option<String> {
    let line = continuation::field(card).filter(|line| !line.continues)?;
    Some(from_latin1(&line.text).split_whitespace().collect::<String>().to_uppercase())
}

fn ends_unit(card: &Card) -> bool {
    words(card).is_some_and(|words| words.contains("END"))
        && matches!(alone(card).last(), Some(Some(Statement::End)))
}

/// By its first words, since a statement that is continued does not parse alone.
fn opens_unit(card: &Card) -> bool {
    const TYPES: [&str; 7] = ["INTEGER", "REAL", "DOUBLE", "COMPLEX", "LOGICAL", "CHARACTER", "BYTE"];
    const HEADERS: [&str; 5] = ["SUBROUTINE", "FUNCTION", "BLOCKDATA", "PROGRAM", "OVERLAY("];
    words(card).is_some_and(|words| {
        let starts = |word: &&str| words.starts_with(word);
        HEADERS.iter().any(starts) || (TYPES.iter().any(starts) && words.contains("FUNCTION"))
    })
}

fn opens_subprogram(card: &Card) -> bool {
    opens_unit(card)
        && words(card).is_some_and(|words| !words.starts_with("PROGRAM") && !words.starts_with("OVERLAY"))
}

/// The first card of a routine in COMPASS, CDC's assembly language.
fn opens_assembly(card: &Card) -> bool {
    let mut words = card.text().get(..72).unwrap_or(card.text()).split_whitespace();
    card.text().starts_with("          ")
        && words.next() == Some("IDENT")
        && !words.any(|word| word.contains('='))
}

/// Whether a deck that has no control cards starts with FORTRAN.
pub fn is_source(cards: &[Card]) -> bool {
    // A `$` in column 6 continues the statement before it.
    let opens_group = |(index, card): &(usize, &Card)| {
        let continues = *index > 0 && card.text().find(|c| c != ' ') == Some(5);
        namelist::opener(card).is_some_and(|(name, _)| name != "INCLUDE")
            && !continues
            && !continuation::is_comment(card)
    };
    let head = cards.iter().enumerate().find(opens_group).map_or(cards, |(index, _)| &cards[..index]);
    let first = cards.iter().find(|card| !continuation::is_comment(card));
    head.iter().any(ends_unit) || (head.len() == cards.len() && first.is_some_and(parses))
}

/// Whether the cards hold nothing but blanks and comments.
pub fn is_padding(cards: &[Card]) -> bool {
    cards.iter().all(continuation::is_comment)
}

/// The card with its text moved to column 7.
fn shifted(card: &Card) -> Card {
    Card::loose("", 0, format!("      {}", card.text().trim_start_matches([' ', '\t'])))
}

/// A card that is not FORTRAN, wherever its text is taken to start. One that only lies in the wrong columns is an error.
fn is_stray(card: &Card) -> bool {
    let shifted = shifted(card);
    let is_numbered = card.text().trim_start().starts_with(|c: char| c.is_ascii_digit());
    continuation::field(card).is_none() && !is_numbered && !parses(&shifted) && !opens_unit(&shifted)
}

/// Where the next program unit starts, past comments and stray cards.
fn next_start(cards: &[Card]) -> Option<usize> {
    let mut written =
        cards.iter().enumerate().filter(|(_, card)| !continuation::is_comment(card)).take(MOST_STRAYS + 1);
    // Before a header, a card that starts as one does is a title, such as PROGRAM FOR HEAT FLOW.
    let may_lead = |card: &Card| opens_unit(card) || opens_unit(&shifted(card)) || !could_be_statement(card);
    let header = written.clone().take_while(|(_, card)| may_lead(card));
    let mut header = header.filter(|(_, card)| opens_unit(card));
    header.next().or_else(|| written.find(|(_, card)| !is_stray(card))).map(|(index, _)| index)
}

/// A title in columns 7 to 72 has none of a statement's punctuation.
fn could_be_statement(card: &Card) -> bool {
    !is_stray(card)
        && (parses(card)
            || words(card).is_none_or(|words| words.contains(['=', '(', '\'', '/']))
            || opens_assembly(card))
}

/// A deck's cards, parted.
#[derive(Default)]
pub struct Parts {
    pub source: Vec<Card>,
    pub data: Vec<Card>,
}

/// Parts source from data at an END that no further unit follows. With `is_all_source`, control cards
/// have said that there are no data here. What is not FORTRAN between the units is left out, with a warning.
pub fn part(cards: &[Card], is_all_source: bool, log: &mut Log) -> Parts {
    let mut parts = Parts::default();
    let mut passed_over: Vec<&Card> = Vec::new();
    let mut has_main = false;
    let mut rest = cards;
    while let Some(start) = next_start(rest) {
        let first = &rest[start];
        let is_assembly = opens_assembly(first);
        let ends = |card: &Card| {
            if is_assembly { card.text().split_whitespace().next() == Some("END") } else { ends_unit(card) }
        };
        let end = rest[start..].iter().position(ends).map(|length| start + length + 1);
        let could_be_main = !has_main
            && continuation::field(first).is_some()
            && !first.text().trim().starts_with(|c: char| c.is_ascii_digit());
        let is_expected = is_all_source
            || parts.source.is_empty()
            || (opens_subprogram(first) && is_padding(&rest[..start]));
        if !is_expected && !(end.is_some() && (opens_unit(first) || is_assembly || could_be_main)) {
            break;
        }
        let (unit, after) = rest.split_at(end.unwrap_or(rest.len()));
        let (comments, strays): (Vec<&Card>, Vec<&Card>) =
            unit[..start].iter().partition(|card| continuation::is_comment(card));
        passed_over.extend(strays);
        if is_assembly {
            log.push(first.whole().warning(
                "this routine is in assembly language, and is left out",
                "if the job calls it, add one in FORTRAN",
            ));
        } else {
            has_main |= !opens_subprogram(first);
            parts.source.extend(comments.into_iter().chain(&unit[start..]).cloned());
        }
        rest = after;
    }
    if let Some(first) = passed_over.first() {
        let cause = format!(
            "this is not FORTRAN, and is passed over ({} of the kind)",
            count(passed_over.len(), "card")
        );
        log.push(first.whole().warning(cause, "a statement starts in column 7"));
    }
    let is_rest_source = is_all_source || parts.source.is_empty();
    let padding =
        rest.iter().take_while(|card| continuation::is_comment(card)).position(Card::is_end_of_record);
    let (tail, data) =
        rest.split_at(if is_rest_source { rest.len() } else { padding.map_or(0, |end| end + 1) });
    parts.source.extend_from_slice(tail);
    parts.data = data.to_vec();
    parts
}
