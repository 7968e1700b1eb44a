//! Divides a deck of NAMELIST groups and sections into cases, each of which keeps what it does not change.

use super::values::{Values, Variable};
use crate::card::format::ReadError;
use crate::card::namelist::{self, Group};
use crate::card::{Card, Feed, Hopper};
use crate::diagnostic::{Log, Result, in_full, suggestion};
use crate::report::Engine;
use std::collections::BTreeMap;

const MOST_CASES: usize = 10_000;
/// What is not among the variables that MAFIA's section 1.4 A clears for a new run.
const KEPT_BY_NEW_RUN: [&str; 23] = [
    "XA", "GJ", "CJ", "GW", "CW", "CW1", "CR", "PSI", "RAB", "YY", "RANGE1", "RANGE2", "BURN", "DELPRT",
    "FILE", "COLUMNS", "FORMAT", "SKIP", "DECIMAL", "DATES", "CLOCK", "SHEET", "MISSING",
];

/// The groups and sections that an engine's decks may have.
pub struct Grammar {
    pub engine: Engine,
    /// A second group of one of these names starts a further case.
    pub openers: &'static [&'static str],
    pub others: &'static [&'static str],
}

/// A `$MODEL` section.
#[derive(Clone, Debug)]
pub struct Section {
    pub opener: Card,
    pub cards: Vec<Card>,
}

#[derive(Clone, Debug, Default)]
pub struct CaseDeck {
    groups: BTreeMap<String, Values>,
    first_card: usize,
    /// The groups given in this case itself.
    given_here: Vec<String>,
    /// Those given in the next case, if there is one.
    pub next_gives: Option<Vec<String>>,
    pub model: Option<Section>,
    /// The cards of the `$TABLE` section, as one.
    pub table: Option<Card>,
}

impl CaseDeck {
    pub fn group(&self, name: &str) -> &Values {
        const NONE: &Values = &Values { place: None, variables: Vec::new() };
        self.groups.get(name).unwrap_or(NONE)
    }

    /// The model's statements and then its constants, as a report shows them.
    pub fn equations(&self) -> Vec<String> {
        let statements = self.model.iter().flat_map(|model| &model.cards).filter(|card| !card.is_blank());
        let constant = |variable: &Variable| {
            let values: Vec<String> = variable.reals().ok()?.into_iter().map(in_full).collect();
            Some(format!("{} = {}", variable.name, values.join(", ")))
        };
        let constants = self.group("CONST").variables.iter().filter_map(constant);
        statements.map(|card| card.text().trim().into()).chain(constants).collect()
    }

    /// Whether this case gives the group itself, and does not just keep it.
    pub fn gives(&self, name: &str) -> bool {
        self.given_here.iter().any(|group| group == name)
    }

    /// Takes in the `$MODEL` or `$TABLE` that `opener` opens. Its name ends at byte `end`.
    fn take_section(
        &mut self,
        name: String,
        opener: Card,
        end: usize,
        cards: Vec<Card>,
        grammar: &Grammar,
        log: &mut Log,
    ) {
        if opener.text()[end..].split('!').next().is_some_and(|rest| !rest.trim().is_empty()) {
            let cause = format!("${name} stands alone on its card");
            log.push(opener.whole().error(cause, "start the section on the next card"));
        }
        if self.gives(&name) {
            let remedy = format!("join the two, or start a further case with ${}", grammar.openers[0]);
            log.push(opener.whole().error(format!("this case has a ${name} already"), remedy));
        }
        if name == "MODEL" {
            self.model = Some(Section { opener, cards });
        } else {
            let end = cards.last().unwrap_or(&opener).span.end;
            let span = (opener.span.end + 1).min(end)..end;
            self.table = Some(Card { span, number: opener.number + 1, ..opener });
        }
        self.given_here.push(name);
    }

    fn absorb(&mut self, group: &Group, log: &mut Log) {
        let name = group.name.as_str();
        // A further case may move a name from one of these groups to the other.
        let rival = [("START", "CONST"), ("CONST", "START")]
            .into_iter()
            .find(|pair| pair.0 == name)
            .map(|pair| pair.1);
        if let Some(values) = rival.and_then(|rival| self.groups.get_mut(rival)) {
            let inherited = |card: usize| self.first_card > card;
            values
                .variables
                .retain(|v| !(inherited(v.place.card) && group.entries.iter().any(|e| e.name == v.name)));
        }
        if let Some(values) = self.groups.get_mut("ATAD").filter(|_| name == "SIZE") {
            values.variables.retain(|variable| KEPT_BY_NEW_RUN.contains(&variable.name.as_str()));
        }
        self.groups.entry(name.into()).or_default().absorb(group, matches!(name, "ATAD" | "MATEXP"), log);
        self.given_here.push(name.into());
    }
}

pub fn read(cards: &[Card], grammar: &Grammar, log: &mut Log) -> Result<Vec<CaseDeck>> {
    let mut hopper = Hopper::new(cards.to_vec());
    let mut cases = Vec::new();
    let mut case = CaseDeck::default();
    while let Some(card) = hopper.waiting().first().cloned() {
        let Some((name, end)) = namelist::opener(&card).filter(|(name, _)| name != "END") else {
            warn_if_assignment(&card, log);
            hopper.feed();
            continue;
        };
        let known = || grammar.openers.iter().chain(grammar.others).copied();
        if !known().any(|known| known == name) {
            let all = || format!("this deck can have ${}", known().collect::<Vec<_>>().join(", $"));
            let remedy = suggestion(&name, known()).unwrap_or_else(all);
            log.push(
                card.place_of(end - name.len() - 1..end)
                    .error(format!("${name} is not a group or section of this engine"), remedy),
            );
            section(&mut hopper);
        } else if name == "MODEL" || name == "TABLE" {
            case.take_section(name, card, end, section(&mut hopper), grammar, log);
        } else if let Some(group) = read_group(&mut hopper, log) {
            let opens = |name: &str| grammar.openers.contains(&name);
            if opens(&name) && (case.gives(&name) || case.gives("ATAD")) {
                cases.push(case.clone());
                case.given_here = Vec::new();
                case.first_card = card.number;
            }
            if cases.len() >= MOST_CASES {
                return Err(group.place.error(
                    format!("the deck passes the limit of {MOST_CASES} cases"),
                    "use `deckfit batch`",
                ));
            }
            case.absorb(&group, log);
        }
    }
    cases.push(case);
    // A simulation needs no `$MODEL`, so there a case without one means it.
    if grammar.engine != Engine::Matexp {
        share_late_sections(&mut cases);
    }
    for index in 1..cases.len() {
        cases[index - 1].next_gives = Some(cases[index].given_here.clone());
    }
    Ok(cases)
}

/// A case that comes before every `$MODEL` or `$TABLE` takes the first.
fn share_late_sections(cases: &mut [CaseDeck]) {
    let model = cases.iter().find_map(|case| case.model.clone());
    let table = cases.iter().find_map(|case| case.table.clone());
    for case in cases {
        case.model = case.model.take().or(model.clone());
        case.table = case.table.take().or(table.clone());
    }
}

/// The cards after the next one, up to one that opens a group or a section.
fn section(hopper: &mut Hopper) -> Vec<Card> {
    hopper.feed();
    let opens =
        |card: &Card| card.text().trim_start().starts_with(['$', '&']) && namelist::opener(card).is_some();
    let cards: Vec<Card> = hopper.waiting().iter().take_while(|card| !opens(card)).cloned().collect();
    hopper.position += cards.len();
    cards
}

fn read_group(hopper: &mut Hopper, log: &mut Log) -> Option<Group> {
    let group = match namelist::read_group(hopper, &mut |error| log.push(error)) {
        Ok(group) => group,
        Err(ReadError::Field(error)) => return log.keep(Err(error)),
        Err(_) => return None,
    };
    let tail: String =
        group.tail.text.chars().skip(group.tail.column - 1).take_while(|&c| c != '!').collect();
    if tail.starts_with('/')
        && tail[1..].trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '.')
        && group.tail.column < 72
        && !tail.starts_with("/     ")
    {
        log.push(
            group.tail.error("this / ends the group, so it cannot divide", "write the value as one number"),
        );
    } else if tail.contains('=') {
        log.push(group.tail.error(
            "the rest of a card is not read after a group ends",
            "start the next group on a new card",
        ));
    }
    Some(group)
}

/// Title cards are passed over, but one that gives a value has probably fallen out of its group.
fn warn_if_assignment(card: &Card, log: &mut Log) {
    if let Some(Ok((namelist::Token::Name(name, _), place))) = namelist::next_token(card, &mut 0) {
        log.push(place.warning(
            format!("this card is outside any group or section, so {name} is not set by it"),
            "move it before the group's $END or under $MODEL, or start a remark with !",
        ));
    }
}
