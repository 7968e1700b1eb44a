//! Tells from a deck's cards which engine it is for.

use super::groups::Grammar;
use crate::card::control::Job;
use crate::card::{Card, namelist};
use crate::deck::Options;
use crate::diagnostic::{Diagnostic, Result, suggestion};
use crate::fortran::source::extent;
use crate::report::Engine;

pub enum DeckKind {
    Fortran(Job),
    Matexp(Vec<Card>),
    LegacyExp(Vec<Card>),
    /// A deck of NAMELIST groups and sections, with the index of its grammar.
    Groups(usize, Vec<Card>),
}

fn is_numeric(card: &Card) -> bool {
    let count = |test: fn(&u8) -> bool| card.text().bytes().filter(test).count();
    count(u8::is_ascii_digit) > count(u8::is_ascii_alphabetic)
}

/// The deck's kind, which the options must suit.
pub fn kind(job: Job, name: &str, grammars: &[Grammar], options: &Options) -> Result<DeckKind> {
    match by_cards(job, name, grammars, options.engine)? {
        DeckKind::Fortran(job) => Ok(DeckKind::Fortran(job)),
        // MATEXP's cards, with a DISTRB in another file.
        DeckKind::Matexp(rest) if !options.fortran.sources.is_empty() => {
            Ok(DeckKind::Fortran(Job { rest, divided: true, ..Job::default() }))
        }
        _ if !options.fortran.sources.is_empty() => Err(Diagnostic::error(
            "only a deck that holds FORTRAN can have further sources",
            "name one deck, and give its readings with --data",
        )),
        _ if !options.units.is_empty() => Err(Diagnostic::error(
            "units can be tied only for a deck that holds FORTRAN",
            "use --data and --tape",
        )),
        kind => Ok(kind),
    }
}

fn by_cards(job: Job, name: &str, grammars: &[Grammar], wanted: Option<Engine>) -> Result<DeckKind> {
    if wanted == Some(Engine::Fortran) || extent::is_source(if job.divided { &job.source } else { &job.rest })
    {
        return Ok(DeckKind::Fortran(job));
    }
    let cards: Vec<Card> = job.source.into_iter().chain(job.rest).skip_while(Card::is_blank).collect();
    let Some(first) = cards.first() else {
        return Err(Diagnostic::error(
            format!("{name} has no cards"),
            "`deckfit new ENGINE` prints a deck to start from",
        ));
    };
    let groups = || cards.iter().filter_map(|card| Some((namelist::opener(card)?.0, card)));
    let opened_by = |group: &str| grammars.iter().position(|grammar| grammar.openers.contains(&group));
    if let Some((index, card)) = groups().find_map(|(group, card)| Some((opened_by(&group)?, card))) {
        let engine = grammars[index].engine;
        if let Some(wanted) = wanted.filter(|&wanted| wanted != engine) {
            let cause = format!("this is a deck for {}, not for {}", engine.name(), wanted.name());
            return Err(card.whole().error(cause, "leave out --engine"));
        }
        return Ok(DeckKind::Groups(index, cards));
    }
    let lone = cards.iter().filter(|card| !card.is_blank()).count() == 1;
    let width = first.columns().trim_ascii_end().len();
    match wanted {
        Some(Engine::Matexp) => Ok(DeckKind::Matexp(cards)),
        Some(Engine::Exp) => Ok(DeckKind::LegacyExp(cards)),
        None if lone && is_numeric(first) && first.columns().iter().take(72).skip(35).all(|&b| b == b' ') => {
            Ok(DeckKind::LegacyExp(cards))
        }
        None if is_numeric(first) && width > 55 && !first.text().contains([',', ';']) => {
            Ok(DeckKind::Matexp(cards))
        }
        _ => {
            let openers = || grammars.iter().flat_map(|grammar| grammar.openers).copied();
            let misspelt = groups().find_map(|(group, card)| Some((suggestion(&group, openers())?, card)));
            let usual = "a deck has a $BARIEAU, $CHLOE, $EXP, $MATEXP or $SIZE group, a MATEXP or TST control card, or FORTRAN; \
                         a table of readings goes after --data";
            let (remedy, card) = misspelt.unwrap_or((usual.into(), first));
            Err(card.whole().error("cannot tell which engine this deck is for", remedy))
        }
    }
}
