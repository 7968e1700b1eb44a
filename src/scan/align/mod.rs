//! Gives each token of the listing its place in the scan, in time and memory that grow with their lengths.
//!
//! Anchors cut the whole into small areas, and each is solved exactly. An area that has no anchors is
//! walked from both ends for as long as it goes on matching.

pub mod anchors;
pub mod area;
pub mod lattice;
pub mod reorder;

use super::stream::{Gap, MarkStream};
use super::{Tolerance, glyph};
use area::{Match, Places, Window};
use lattice::Lattice;
use rayon::prelude::*;
use std::ops::Range;

/// The lengths of the anchors tried in turn.
const ANCHORS: [usize; 3] = [28, 14, 7];
/// Areas are solved exactly up to these sizes: at once, and if they have no anchors and one side is short.
const SMALL: usize = 150_000;
const LARGE: usize = 60_000_000;
/// A walk takes this many characters at a time, and looks this far to each side.
const STRIDE: usize = 1500;
const REACH: usize = 40;
/// Matches further apart than this on either side belong to different passages.
const BREAK: usize = 250;

impl Lattice<'_> {
    fn length(&self, tokens: &Range<usize>) -> usize {
        if tokens.is_empty() {
            0
        } else {
            self.listing.tokens[tokens.end - 1].span.end - self.listing.tokens[tokens.start].span.start
        }
    }

    fn size(&self, area: &Window) -> usize {
        self.length(&area.tokens).saturating_mul(area.marks.len())
    }

    /// Takes the whole lines that are the same at the area's head.
    fn take_same(&self, area: &mut Window, matches: &mut Vec<Match>) {
        let mut rest = area.clone();
        let mut sure = matches.len();
        while let Some(token) = self.listing.tokens[rest.tokens.clone()].first() {
            let place = rest.marks.start..rest.marks.start + token.span.len();
            if !self.scan.marks[rest.marks.clone()].starts_with(&self.listing.marks[token.span.clone()]) {
                break;
            }
            let is_last = rest.tokens.len() == 1 && place.end == rest.marks.end;
            let is_sure = is_last
                || self.listing.gaps[token.span.end] == Gap::Line && self.scan.gaps[place.end] != Gap::None;
            rest =
                Window { tokens: rest.tokens.start + 1..rest.tokens.end, marks: place.end..rest.marks.end };
            matches.push((rest.tokens.start - 1, place));
            if is_sure {
                *area = rest.clone();
                sure = matches.len();
            }
        }
        matches.truncate(sure);
    }

    /// Takes the whole lines at the area's head that have the same words and as many numbers, so long as
    /// their values are near, or both sides have as many tokens left so that no line can be lost.
    fn take_alike(&self, area: &mut Window, matches: &mut Vec<Match>) {
        let index = |mark: usize| self.scan.tokens.partition_point(|token| token.span.start < mark);
        let ours = &self.listing.tokens[area.tokens.clone()];
        let theirs = &self.scan.tokens[index(area.marks.start)..index(area.marks.end)];
        let first = area.tokens.start;
        let mut taken = 0;
        let mut balance = 0;
        for (k, (a, b)) in ours.iter().zip(theirs).enumerate() {
            let ends =
                [self.listing.gaps[a.span.end], self.scan.gaps[b.span.end]].map(|gap| gap == Gap::Line);
            match (a.number, b.number) {
                _ if ends[0] != ends[1] || b.span.end > area.marks.end => break,
                (Some(a), Some(b)) => {
                    balance += if (a.value - b.value).abs() <= 0.1 * a.value.abs() { 1 } else { -2 }
                }
                (None, None) if self.listing.marks[a.span.clone()] == self.scan.marks[b.span.clone()] => {}
                _ => break,
            }
            if ends[0] && std::mem::take(&mut balance) < 0 && ours.len() != theirs.len() {
                break;
            }
            taken = if ends[0] { k + 1 } else { taken };
        }
        matches.extend((0..taken).map(|k| (first + k, theirs[k].span.clone())));
        if taken > 0 {
            area.tokens.start = first + taken;
            area.marks.start = theirs[taken - 1].span.end;
        }
    }

    fn solve(&self, mut area: Window, level: usize) -> Vec<Match> {
        let mut matches = Vec::new();
        // At the very start nothing says that the two begin together.
        if level > 0 || self.listing.marks == self.scan.marks {
            self.take_same(&mut area, &mut matches);
        }
        match self.size(&area) {
            0 => {}
            1..SMALL => matches.extend(self.best(&area, None)),
            _ if level < ANCHORS.len() => {
                let found = anchors::find(self.listing, self.scan, &area, ANCHORS[level]);
                let cuts = [
                    vec![(area.tokens.start, area.marks.start)],
                    found,
                    vec![(area.tokens.end, area.marks.end)],
                ]
                .concat();
                let parts = cuts.par_windows(2).flat_map_iter(|ends| {
                    self.solve(
                        Window { tokens: ends[0].0..ends[1].0, marks: ends[0].1..ends[1].1 },
                        level + 1,
                    )
                });
                matches.par_extend(parts);
            }
            SMALL..LARGE if self.length(&area.tokens).min(area.marks.len()) < 2 * STRIDE => {
                matches.extend(self.best(&area, None))
            }
            _ => self.walk(area, &mut matches),
        }
        matches
    }

    /// The part of the area within `length` characters of its head, or of its tail.
    fn corner(&self, area: &Window, length: usize, is_head: bool) -> Window {
        let tokens = &self.listing.tokens[area.tokens.clone()];
        let Window { marks, .. } = area;
        if is_head {
            let count = tokens.partition_point(|token| token.span.start < tokens[0].span.start + length);
            Window {
                tokens: area.tokens.start..area.tokens.start + count,
                marks: marks.start..marks.end.min(marks.start + length + length / 2),
            }
        } else {
            let count =
                tokens.partition_point(|token| token.span.end + length < tokens[tokens.len() - 1].span.end);
            Window {
                tokens: area.tokens.start + count..area.tokens.end,
                marks: marks.end.saturating_sub(length + length / 2).max(marks.start)..marks.end,
            }
        }
    }

    fn walk(&self, mut area: Window, matches: &mut Vec<Match>) {
        loop {
            self.take_alike(&mut area, matches);
            if self.size(&area) < 4 * STRIDE * STRIDE {
                break;
            }
            let corner = self.corner(&area, STRIDE, true);
            let mut found = self.best(&corner, Some(REACH));
            if found.len() * 10 < corner.tokens.len() * 8 {
                found = self.best(&corner, None);
            }
            // The last matches were made without seeing what follows.
            let is_lost = found.len() * 3 < corner.tokens.len();
            found.truncate(if is_lost { found.len() } else { found.len() - found.len() / 8 });
            if let Some((token, place)) = found.last() {
                area.tokens.start = token + 1;
                area.marks.start = place.end;
            }
            matches.extend(found);
            if is_lost {
                break;
            }
        }
        let mut tails = Vec::new();
        while self.size(&area) > 0 {
            let is_last = self.size(&area) < 4 * STRIDE * STRIDE;
            let corner = if is_last { area.clone() } else { self.corner(&area, STRIDE, false) };
            let mut found = self.best(&corner, None);
            let is_lost = is_last || found.len() * 3 < corner.tokens.len();
            found.drain(..if is_lost { 0 } else { found.len() / 8 });
            if let Some((token, place)) = found.first() {
                area.tokens.end = *token;
                area.marks.end = place.start;
            }
            tails.push(found);
            if is_lost {
                break;
            }
        }
        matches.extend(tails.into_iter().rev().flatten());
    }

    /// The characters by which a match shows that the two texts are the same one. Zeros show nothing.
    fn evidence(&self, (token, place): &Match) -> usize {
        let token = &self.listing.tokens[*token];
        let theirs = &self.scan.marks[place.clone()];
        let same = self.listing.marks[token.span.clone()]
            .iter()
            .zip(theirs)
            .filter(|(a, b)| a == b && a.is_ascii_alphanumeric())
            .count();
        let seen = super::stream::number(theirs, |_| false).map(|found| found.0);
        match token.number {
            Some(ours) if ours.value != 0.0 && seen.is_some_and(|seen| self.tolerance.agree(ours, seen)) => {
                same.clamp(1, 5)
            }
            None if 2 * same > token.span.len() => same,
            _ => 0,
        }
    }

    /// Whether a passage's first or last match is a page number, or a like stray on a line of its own.
    fn is_stray(&self, found: &Match) -> bool {
        let span = &self.listing.tokens[found.0].span;
        let place = &found.1;
        let is_alone = |gaps: &[Gap], span: &Range<usize>| {
            gaps[span.start.saturating_sub(2)..=span.start].contains(&Gap::Line)
                && gaps[span.end..gaps.len().min(span.end + 3)].contains(&Gap::Line)
        };
        place.len() <= 5
            && is_alone(&self.scan.gaps, place)
            && !is_alone(&self.listing.gaps, span)
            && self.listing.marks[span.clone()] != self.scan.marks[place.clone()]
    }

    /// The area's matches, in runs that lie together on both sides.
    pub fn passages(&self, area: Window) -> Vec<Vec<Match>> {
        let is_near =
            |a: &Match, b: &Match| self.length(&(a.0 + 1..b.0)) <= BREAK && b.1.start - a.1.end <= BREAK;
        // A passage counts if it covers half the listing, or has enough in common not to be chance.
        let counts = |passage: &&[Match]| {
            2 * passage.len() >= self.listing.tokens.len()
                || passage.iter().map(|found| self.evidence(found)).sum::<usize>() >= 14
        };
        let without_strays =
            |passage: &[Match]| passage.iter().filter(|found| !self.is_stray(found)).cloned().collect();
        self.solve(area, 0).chunk_by(is_near).filter(counts).map(without_strays).collect()
    }

    /// Takes from each number a mark that stands apart after all its own, and may start the next.
    fn trim(&self, places: &mut Places) {
        let numbers = self.listing.tokens.iter().zip(places).filter(|(token, _)| token.number.is_some());
        for (token, place) in numbers.filter_map(|(token, place)| Some((token, place.as_mut()?))) {
            let last = place.end - 1;
            let is_apart = self.scan.gaps[last] != Gap::None && !self.scan.marks[last].is_ascii_digit();
            place.end -= usize::from(is_apart && place.len() > token.span.len());
        }
    }

    /// Gives each number the digits and the minus beside it that nothing else has, since they make it another.
    fn widen(&self, places: &mut Places) {
        let MarkStream { marks, gaps, .. } = self.scan;
        let mut is_taken = vec![false; marks.len() + 1];
        places.iter().flatten().for_each(|place| is_taken[place.clone()].fill(true));
        let numbers = self.listing.tokens.iter().zip(places).filter(|(token, _)| token.number.is_some());
        for place in numbers.filter_map(|(_, place)| place.as_mut()) {
            let is_free_digit = |at: usize| !is_taken[at] && marks[at].is_ascii_digit();
            let is_free_first =
                |at: usize| !is_taken[at] && gaps[at] != Gap::None && glyph::could_be_digit(marks[at]);
            let before = (0..place.start)
                .rev()
                .take(3)
                .take_while(|&at| gaps[at + 1] == Gap::None && (is_free_digit(at) || is_free_first(at)));
            let start = place.start - before.count();
            let end = place.end
                + (place.end..marks.len())
                    .take(3)
                    .take_while(|&at| gaps[at] == Gap::None && is_free_digit(at))
                    .count();
            // A typist may leave a blank after the minus.
            let is_signed = start > 0
                && !is_taken[start - 1]
                && (marks[start - 1] == b'-' || glyph::resembles(b'-', marks[start - 1]))
                && marks[start] != b'-'
                && gaps[start - 1] != Gap::None
                && gaps[start] <= Gap::Blank;
            *place = start - usize::from(is_signed)..end;
            is_taken[place.clone()].fill(true);
        }
    }
}

pub fn line_up(listing: &MarkStream, scan: &MarkStream, tolerance: Tolerance) -> Places {
    let lattice = Lattice { listing, scan, tolerance };
    let mut places = vec![None; listing.tokens.len()];
    let whole = Window { tokens: 0..listing.tokens.len(), marks: 0..scan.marks.len() };
    lattice.passages(whole).into_iter().flatten().for_each(|(token, place)| places[token] = Some(place));
    lattice.reorder(&mut places);
    lattice.trim(&mut places);
    lattice.widen(&mut places);
    places
}
