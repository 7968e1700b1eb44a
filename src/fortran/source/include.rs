//! Cards that stand for other cards: INCLUDE, the `*CALL` of CDC's UPDATE, and a Univac's procedures.

use super::continuation;
use crate::card::{Card, from_latin1};
use crate::diagnostic::{Diagnostic, Log, Result};
use std::collections::{HashMap, HashSet};

const MOST_DEPTH: usize = 16;
const MOST_CARDS: usize = 2_000_000;

/// Gives the cards of the file that an INCLUDE names.
pub type Files<'a> = dyn FnMut(&str) -> Result<Vec<Card>> + 'a;

/// An UPDATE directive, such as `*CALL,NAME`: its words.
fn directive(card: &Card) -> Vec<&str> {
    let text = card.text().get(..72).unwrap_or(card.text());
    let body = text.strip_prefix('*').filter(|body| body.starts_with(|c: char| c.is_ascii_uppercase()));
    body.unwrap_or("").split([' ', ',']).filter(|word| !word.is_empty()).collect()
}

/// The name on a Univac's `NAME* PROC` card.
fn procedure_name(card: &Card) -> Option<&str> {
    let mut words = card.text().get(..72).unwrap_or(card.text()).split_whitespace();
    let name = words.next().filter(|name| card.text().starts_with(name) && !["C", "*"].contains(name))?;
    (matches!(words.next(), Some("PROC" | "FCOPY")) && words.next().is_none())
        .then(|| name.trim_end_matches('*'))
}

/// The name that a card asks to have copied in.
fn request(card: &Card) -> Option<String> {
    if let ["CALL" | "CA", name] = directive(card)[..] {
        return Some(name.into());
    }
    let field =
        || continuation::field(card).filter(|line| !line.continues).map(|line| from_latin1(&line.text));
    let text = card.text().strip_prefix('$').map(String::from).or_else(field)?;
    let (keyword, rest) = text.trim().split_at_checked("INCLUDE".len())?;
    if !keyword.eq_ignore_ascii_case("INCLUDE") {
        return None;
    }
    match rest.trim_start_matches([':', ' ', '\t']).strip_prefix(['\'', '"']) {
        // A name in parentheses is a module of VMS, which the compiler deals with.
        Some(quoted) => quoted.split(['\'', '"']).next().filter(|name| !name.contains('(')).map(String::from),
        None if rest.starts_with(' ') && !rest.contains('=') => {
            rest.split(',').next().map(|name| name.trim().into())
        }
        None => None,
    }
}

/// The sets of cards that a job's own files hold by name.
#[derive(Default)]
pub struct Shelf {
    decks: HashMap<String, Vec<Card>>,
    /// What `*DEFINE` has named.
    defined: HashSet<String>,
    /// Whether any card shows that UPDATE kept the source.
    is_update: bool,
}

impl Shelf {
    /// Takes each `*COMDECK` and procedure out of the cards.
    pub fn take_from(&mut self, cards: &mut Vec<Card>) {
        let mut open: Option<String> = None;
        let mut is_procedure = false;
        cards.retain(|card| {
            let words = directive(card);
            self.is_update |= matches!(words[..], ["COMDECK" | "DECK", _]);
            match (&words[..], procedure_name(card), &open) {
                (&["COMDECK", name] | &["COMDECK", name, "NOPROP"], ..) | (_, Some(name), None) => {
                    is_procedure = words.is_empty();
                    self.decks.insert(name.to_string(), Vec::new());
                    open = Some(name.to_string());
                }
                (["DECK" | "DK", _], ..) => open = None,
                (["DEFINE", names @ ..], ..) => {
                    self.defined.extend(names.iter().map(|name| name.to_string()))
                }
                (_, _, Some(_)) if card.is_end_of_record() => open = None,
                (_, _, Some(_)) if is_procedure && card.text().split_whitespace().next() == Some("END") => {
                    open = None
                }
                (_, _, Some(name)) => self.decks.entry(name.clone()).or_default().push(card.clone()),
                (_, _, None) => return true,
            }
            false
        });
    }

    /// The source with every request met. Each that cannot be is an error in the log.
    pub fn expand(&self, cards: &[Card], files: &mut Files, log: &mut Log) -> Result<Vec<Card>> {
        let mut expanded = Vec::new();
        self.copy(cards, 0, files, &mut expanded, log)?;
        log.checkpoint().map(|()| expanded)
    }

    fn copy(
        &self,
        cards: &[Card],
        depth: usize,
        files: &mut Files,
        out: &mut Vec<Card>,
        log: &mut Log,
    ) -> Result<()> {
        let mut cards = cards.iter();
        while let Some(card) = cards.next() {
            let Some(name) = request(card) else {
                self.obey(card, &mut cards)?;
                out.push(card.clone());
                continue;
            };
            if depth == MOST_DEPTH || out.len() > MOST_CARDS {
                let cause = format!(
                    "the cards copied in pass the limit of {MOST_DEPTH} levels or {MOST_CARDS} cards"
                );
                return Err(card.whole().error(cause, "look for a file that includes itself"));
            }
            // It stays as a comment, and so counts towards the limit.
            out.push(Card::loose(&card.source.name, card.number, String::new()));
            let found = self.decks.get(&name).cloned().map_or_else(|| files(&name), Ok);
            if let Some(inner) = log.keep(found.map_err(|error| explain(error, card, &name))) {
                self.copy(&inner, depth + 1, files, out, log)?;
            }
        }
        Ok(())
    }

    /// Passes over the cards that an `*IF` rules out, and refuses a correction to the source.
    fn obey(&self, card: &Card, following: &mut std::slice::Iter<Card>) -> Result<()> {
        match directive(card)[..] {
            _ if !self.is_update => {}
            ["IF", test @ ("DEF" | "-DEF"), name, ref length @ ..]
                if self.defined.contains(name) != (test == "DEF") =>
            {
                match length.first().and_then(|length| length.parse().ok()) {
                    Some(length) => following.take(length).for_each(drop),
                    None => drop(following.find(|card| matches!(directive(card)[..], ["ENDIF"]))),
                }
            }
            ["INSERT" | "I" | "DELETE" | "D" | "BEFORE" | "B", line, ..] if line.contains('.') => {
                return Err(card.whole().error(
                    "this UPDATE card corrects the source by its line numbers, which is not supported",
                    "make the correction in the source, and remove the card",
                ));
            }
            _ => {}
        }
        Ok(())
    }
}

fn explain(error: Diagnostic, card: &Card, name: &str) -> Diagnostic {
    if directive(card).is_empty() {
        return error.at(&card.whole());
    }
    card.whole().error(
        format!("the job has no *COMDECK {name}"),
        "name the file that holds it after the deck; if this is a comment, put a blank after the *",
    )
}
