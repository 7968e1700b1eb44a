//! The report of a run, for a reader who never saw its deck.

mod cautions;
mod estimates;
mod subject;

use super::markup::{self, element, note, verdict};
use super::plot::{Logarithms, MOST_PANELS, Picture};
use super::{Case, Outcome, Status};
use crate::diagnostic::count;

/// Bytes of a listing and lines of a deck that a page shows.
const MOST_LISTING: usize = 4 << 20;
const MOST_CARDS: usize = 2000;
/// A longer deck is folded away.
const FEW_CARDS: usize = 60;

/// How the run was asked for.
pub struct PageRequest<'a> {
    /// The deck's, or the data's if there is no deck.
    pub name: &'a str,
    pub command: &'a str,
    pub logarithms: Logarithms,
}

fn case_verdict(case: &Case) -> String {
    let outcome = match (case.status, &case.fit) {
        (Status::Ok, Some(_)) => "Converged",
        (Status::Ok, None) => "Ran to its end",
        (Status::NotConverged, _) => "Not converged: the values below are not a solution",
        (Status::Singular, _) => "Singular: the data do not determine every unknown",
        (Status::Failed, _) => "Failed",
    };
    let method = format!("{:?}", case.method).to_lowercase();
    let warnings = match case.warnings.iter().filter(|message| !message.is_error()).count() {
        0 => String::new(),
        number => format!(", with {} below", count(number, "warning")),
    };
    verdict(case.status == Status::Ok, &format!("{outcome} ({method} method){warnings}"))
}

fn section(case: &Case, number: usize, logarithms: Logarithms) -> String {
    let picture = (number <= MOST_PANELS).then(|| Picture::of_case(case, logarithms)).flatten();
    [
        element("h2", &case.caption(number)),
        case_verdict(case),
        subject::of(case),
        case.fit.as_ref().map_or(String::new(), |fit| estimates::of(case, fit)),
        picture.map_or(String::new(), |picture| format!("<figure>{}</figure>\n", picture.svg())),
        case.fit.as_ref().map_or(String::new(), estimates::goodness),
        cautions::of(case),
    ]
    .concat()
}

fn folded(summary: &str, text: &str, is_open: bool) -> String {
    let open = if is_open { " open" } else { "" };
    format!("<details{open}>{}{}</details>\n", element("summary", summary), element("pre", text))
}

fn repetition(request: &PageRequest, outcome: &Outcome) -> String {
    let mut text = element("h2", "How to repeat it");
    text += &element("p", &format!("With deckfit {}, and the same files:", env!("CARGO_PKG_VERSION")));
    text += &element("pre", request.command);
    if let Some(deck) = &outcome.deck {
        let cards: Vec<&str> = deck.text.lines().take(MOST_CARDS + 1).collect();
        text +=
            &folded("The deck", &cards[..cards.len().min(MOST_CARDS)].join("\n"), cards.len() <= FEW_CARDS);
        if cards.len() > MOST_CARDS {
            text += &note(&format!("Only its first {MOST_CARDS} cards are here."));
        }
    }
    text
}

fn listing(outcome: &Outcome) -> String {
    let mut listing = outcome.printout.printed().replace(['\x0c', '\r'], "\n");
    if listing.len() > MOST_LISTING {
        listing.truncate(listing.floor_char_boundary(MOST_LISTING));
        listing += "\n\nThe rest is left out here; -o writes it all.";
    }
    let is_all = outcome.cases.iter().all(|case| case.fit.is_none() && case.trajectory.is_none());
    folded("The listing", &listing, is_all)
}

pub fn results(request: &PageRequest, outcome: &Outcome) -> String {
    let messages = cautions::list(outcome.messages.iter().map(cautions::message).collect());
    let cases: String = outcome
        .cases
        .iter()
        .zip(1..)
        .map(|(case, number)| section(case, number, request.logarithms))
        .collect();
    let body =
        format!("<article>{messages}{cases}{}</article>{}", repetition(request, outcome), listing(outcome));
    markup::page(request.name, &body)
}
