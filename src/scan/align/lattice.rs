//! The best alignment within a small area, by dynamic programming over characters. Each token of the
//! listing takes any stretch of the scan, so fields and lines may be split or joined.

use super::area::{Match, Window};
use crate::scan::stream::{Gap, Lexeme, MarkStream};
use crate::scan::{Tolerance, glyph};
use std::ops::Range;
use std::sync::LazyLock;

const SAME: i32 = 8;
/// The cost of starting to pass over the listing or the scan.
const SKIP: i32 = 22;
const STRAY: i32 = 7;
const NEVER: i32 = i32::MIN / 2;

/// The gain for each of our characters against each of the scan's. Unlike digits gain a little, so that
/// numbers which differ still line up.
static GAINS: LazyLock<Vec<[i8; 256]>> = LazyLock::new(|| {
    let gain = |ours: u8, seen: u8| match () {
        () if ours == seen => SAME as i8,
        () if glyph::resembles(ours, seen) || ours.is_ascii_alphabetic() && glyph::resembles(seen, ours) => 5,
        () if ours.is_ascii_digit() && seen.is_ascii_digit() => 1,
        () if ours.is_ascii_alphabetic() == seen.is_ascii_alphabetic() => -3,
        () => -6,
    };
    (0..=255).map(|ours| std::array::from_fn(|seen| gain(ours, seen as u8))).collect()
});

/// How the best path reached a place in the scan, once a token was dealt with.
#[derive(Clone, Copy, Default)]
struct Back {
    /// The length of the stretch that the token took, if it ends here.
    taken: u8,
    /// Whether, with the token passed over, the one before was passed over too.
    was_skipping: bool,
    /// Whether passing over the token was better than placing it.
    is_skipped: bool,
    /// Whether it was better still to come from the mark before.
    is_junk: bool,
    continues_junk: bool,
}

pub struct Lattice<'a> {
    pub listing: &'a MarkStream<'a>,
    pub scan: &'a MarkStream<'a>,
    pub tolerance: Tolerance,
}

/// Scores over a window of places in the scan.
struct LatticeRow {
    window: Range<usize>,
    /// Ready for the next token; and having passed over the last.
    ready: Vec<i32>,
    skipping: Vec<i32>,
}

impl LatticeRow {
    fn get(scores: &[i32], window: &Range<usize>, place: usize) -> i32 {
        if window.contains(&place) { scores[place - window.start] } else { NEVER }
    }
}

impl Lattice<'_> {
    /// The best score with the token ending at each place, and the length that it takes.
    fn place_token(&self, token: &Lexeme, before: &LatticeRow, window: &Range<usize>) -> Vec<(i32, u8)> {
        let marks = &self.scan.marks[window.start..window.end - 1];
        let gaps = &self.scan.gaps[window.clone()];
        let is_spaced = |at: usize| self.listing.gaps[at] != Gap::None;
        let edge = |gap: Gap, at: usize| if gap == Gap::None && is_spaced(at) { 5 } else { 0 };
        let entry = |k: usize| LatticeRow::get(&before.ready, &before.window, window.start + k);
        let mut cells: Vec<(i32, u8)> =
            (0..window.len()).map(|k| (entry(k) - edge(gaps[k], token.span.start), 0)).collect();
        for at in token.span.clone() {
            let ours = self.listing.marks[at];
            let gains = &GAINS[usize::from(ours)];
            let loss = if b".+".contains(&ours) { 2 } else { STRAY };
            let mut diagonal = cells[0];
            cells[0].0 -= loss;
            for k in 1..cells.len() {
                let above = cells[k];
                let left = cells[k - 1];
                let split = [0, 3, 25, 40][gaps[k - 1] as usize];
                let take = |from: (i32, u8), gain: i32| {
                    (from.0 + gain - if from.1 > 0 { split } else { 0 }, from.1.saturating_add(1))
                };
                let paired = take(diagonal, gains[usize::from(marks[k - 1])].into());
                let stray = take(left, -STRAY);
                let best = if paired.0 >= stray.0 { paired } else { stray };
                cells[k] = if best.0 >= above.0 - loss { best } else { (above.0 - loss, above.1) };
                diagonal = above;
            }
        }
        for (cell, &gap) in cells.iter_mut().zip(gaps) {
            cell.0 = if matches!(cell.1, 0 | u8::MAX) { NEVER } else { cell.0 - edge(gap, token.span.end) };
        }
        // A number in another form, such as a bare 0., takes the place by its value.
        let first = self.scan.tokens.partition_point(|other| other.span.start < window.start);
        for other in self.scan.tokens[first..]
            .iter()
            .take_while(|other| other.span.end < window.end && token.number.is_some())
        {
            if let (Some(ours), Some(theirs)) = (token.number, other.number) {
                let start = other.span.start - window.start;
                let end = other.span.end - window.start;
                let is_whole = gaps[start] != Gap::None && gaps[end] != Gap::None;
                let gain = match (self.tolerance.agree(ours, theirs), is_whole) {
                    (true, true) => SAME * token.span.len().min(3 * other.span.len() + 2) as i32 - 1,
                    (true, false) => SAME * token.span.len().min(other.span.len()) as i32 - 1,
                    (false, true) => -SKIP / 2,
                    (false, false) => continue,
                };
                cells[end] = cells[end].max((entry(start) + gain, other.span.len() as u8));
            }
        }
        cells
    }

    /// The row after one more token, and how each place in it was reached.
    fn advance(
        &self,
        token: &Lexeme,
        before: &LatticeRow,
        window: Range<usize>,
        toll: i32,
    ) -> (LatticeRow, Vec<Back>) {
        let placed = self.place_token(token, before, &window);
        let scores = || Vec::with_capacity(window.len());
        let mut row = LatticeRow { window: window.clone(), ready: scores(), skipping: scores() };
        let mut backs = Vec::with_capacity(window.len());
        let mut junk = NEVER;
        for (place, (score, taken)) in window.zip(placed) {
            let opened = LatticeRow::get(&before.ready, &before.window, place) - SKIP;
            let continued =
                LatticeRow::get(&before.skipping, &before.window, place) - toll * token.span.len() as i32;
            let skipping = opened.max(continued).max(NEVER);
            let entered = row.ready.last().map_or(NEVER, |last| last - SKIP);
            let continues_junk = junk - toll >= entered;
            junk = entered.max(junk - toll).max(NEVER);
            backs.push(Back {
                taken,
                was_skipping: continued >= opened,
                is_skipped: skipping > score,
                is_junk: junk > skipping.max(score),
                continues_junk,
            });
            row.ready.push(score.max(skipping).max(junk));
            row.skipping.push(skipping);
        }
        (row, backs)
    }

    /// The matches in order. With a `reach`, only places that near the best so far are tried, and the far end is left open.
    pub fn best(&self, area: &Window, reach: Option<usize>) -> Vec<Match> {
        let places = area.marks.start..area.marks.end + 1;
        let toll = i32::from(reach.is_some());
        let around = |centre: usize, more: usize| {
            reach.map_or(places.clone(), |reach| {
                centre.saturating_sub(reach).max(places.start)..places.end.min(centre + reach + more)
            })
        };
        let window = around(places.start, 0);
        let ready = (0..window.len() as i32).map(|k| if k == 0 { 0 } else { -SKIP - toll * k }).collect();
        let mut row = LatticeRow { skipping: vec![NEVER; window.len()], ready, window };
        let mut centre = places.start;
        let mut backs = Vec::with_capacity(area.tokens.len());
        for token in &self.listing.tokens[area.tokens.clone()] {
            let (next, back) = self.advance(token, &row, around(centre, token.span.len()), toll);
            centre =
                next.window.start + (0..next.ready.len()).rev().max_by_key(|&k| next.ready[k]).unwrap_or(0);
            backs.push((next.window.start, back));
            row = next;
        }
        let mut place = if reach.is_some() { centre } else { area.marks.end };
        let mut is_skipping = false;
        let mut matches = Vec::new();
        for (token, (start, back)) in area.tokens.clone().zip(backs).rev() {
            let mut in_junk = false;
            while !is_skipping
                && place > start
                && back.get(place - start).is_some_and(|here| in_junk || here.is_junk)
            {
                in_junk = back[place - start].continues_junk;
                place -= 1;
            }
            let Some(here) = place.checked_sub(start).and_then(|k| back.get(k)) else { break };
            if is_skipping || here.is_skipped || here.taken == 0 {
                is_skipping = here.was_skipping;
            } else {
                matches.push((token, place - usize::from(here.taken)..place));
                place -= usize::from(here.taken);
            }
        }
        matches.reverse();
        matches
    }
}
