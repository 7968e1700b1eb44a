//! Tells from a deck's cards which engine it is for.

use crate::card::control::Job;
use crate::card::{Card, namelist};
use crate::diagnostic::{Diagnostic, Result, suggestion};
use crate::fortran::extent;
use crate::report::Engine;

/// The groups that open a case, and their engines.
const OPENERS: [(&str, Engine); 6] = [
    ("BARIEAU", Engine::Barieau),
    ("CHLOE", Engine::Chloe),
    ("EXP", Engine::Exp),
    ("NOISY", Engine::Exp),
    ("SIZE", Engine::Mafia),
    ("ATAD", Engine::Mafia),
];

pub enum Kind {
    Fortran(Job),
    Matexp(Vec<Card>),
    LegacyExp(Vec<Card>),
    /// A deck of NAMELIST groups and sections.
    Groups(Engine, Vec<Card>),
}

fn is_numeric(card: &Card) -> bool {
    let count = |test: fn(&u8) -> bool| card.text().bytes().filter(test).count();
    count(u8::is_ascii_digit) > count(u8::is_ascii_alphabetic)
}

pub fn kind(job: Job, name: &str, wanted: Option<Engine>) -> Result<Kind> {
    if wanted == Some(Engine::Fortran) || extent::is_source(if job.divided { &job.source } else { &job.rest })
    {
        return Ok(Kind::Fortran(job));
    }
    let cards: Vec<Card> = job.source.into_iter().chain(job.rest).skip_while(Card::is_blank).collect();
    let Some(first) = cards.first() else {
        return Err(Diagnostic::error(
            format!("{name} has no cards"),
            "`deckfit new ENGINE` prints a deck to start from",
        ));
    };
    let groups = || cards.iter().filter_map(|card| Some((namelist::opener(card)?.0, card)));
    let named =
        groups().find_map(|(group, card)| Some((OPENERS.iter().find(|(name, _)| *name == group)?.1, card)));
    if let Some((engine, card)) = named {
        if let Some(wanted) = wanted.filter(|&wanted| wanted != engine) {
            let cause = format!("this is a deck for {}, not for {}", engine.name(), wanted.name());
            return Err(card.whole().error(cause, "leave out --engine"));
        }
        return Ok(Kind::Groups(engine, cards));
    }
    let lone = cards.iter().filter(|card| !card.is_blank()).count() == 1;
    let width = first.columns().trim_ascii_end().len();
    match wanted {
        Some(Engine::Matexp) => Ok(Kind::Matexp(cards)),
        Some(Engine::Exp) => Ok(Kind::LegacyExp(cards)),
        None if lone && is_numeric(first) && first.columns().iter().take(72).skip(35).all(|&b| b == b' ') => {
            Ok(Kind::LegacyExp(cards))
        }
        None if is_numeric(first) && width > 55 && !first.text().contains([',', ';']) => {
            Ok(Kind::Matexp(cards))
        }
        _ => {
            let misspelt =
                groups().find_map(|(group, card)| Some((suggestion(&group, OPENERS.map(|o| o.0))?, card)));
            let usual = "a deck has a $BARIEAU, $CHLOE, $EXP or $SIZE group, a MATEXP or TST control card, or FORTRAN; \
                         a table of readings goes after --data";
            let (remedy, card) = misspelt.unwrap_or((usual.into(), first));
            Err(card.whole().error("cannot tell which engine this deck is for", remedy))
        }
    }
}
