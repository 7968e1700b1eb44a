//! Finds the stretches of the listing that the scan has in another order, or under headings that it repeats.
//!
//! A first alignment keeps the order of both. Where it leaves lines unplaced, or with numbers that
//! disagree, they are looked for in all that the sound lines have left of the scan.

use super::anchors::key;
use super::area::{Match, Places, Window};
use super::lattice::Lattice;
use crate::scan::glyph;
use crate::scan::stream::{self, Gap, Lexeme};
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

/// The marks by which a stretch is looked for, and how many of them must be found.
const KEY: usize = 10;
const LEAST_FOUND: usize = 3;
const MOST_ROUNDS: usize = 8;
/// The stretches of the scan that are tried for one of the listing, in a round.
const MOST_TRIED: usize = 40;

fn is_telling(token: &Lexeme) -> bool {
    token.number.is_some_and(|number| number.value != 0.0) && token.span.len() > 2
}

impl Lattice<'_> {
    fn agrees(&self, token: &Lexeme, place: &Range<usize>) -> bool {
        let seen = &self.scan.marks[place.clone()];
        let is_shown = |(&ours, &seen): (&u8, &u8)| ours == seen || glyph::resembles(ours, seen);
        let is_near = |(ours, (theirs, _))| self.tolerance.agree(ours, theirs);
        is_telling(token)
            && ((token.span.len() == seen.len()
                && self.listing.marks[token.span.clone()].iter().zip(seen).all(is_shown))
                || token.number.zip(stream::number(seen, |_| false)).is_some_and(is_near))
    }

    fn agreeing(&self, places: &Places, tokens: Range<usize>) -> usize {
        tokens
            .filter(|&token| {
                places[token].as_ref().is_some_and(|place| self.agrees(&self.listing.tokens[token], place))
            })
            .count()
    }

    fn telling(&self, tokens: Range<usize>) -> usize {
        self.listing.tokens[tokens].iter().filter(|token| is_telling(token)).count()
    }

    /// The runs of lines that are in doubt, and the stretches of the scan that no other line has.
    fn loose_ends(&self, places: &Places) -> (Vec<Range<usize>>, Vec<Range<usize>>) {
        let mut runs = Vec::new();
        let mut taken = Vec::new();
        let mut run_start = 0;
        let mut start = 0;
        for line in self.listing.tokens.chunk_by(|_, next| self.listing.gaps[next.span.start] != Gap::Line) {
            let tokens = start..start + line.len();
            start = tokens.end;
            if self.agreeing(places, tokens.clone()) >= self.telling(tokens.clone()).max(1) {
                runs.push(run_start..tokens.start);
                run_start = tokens.end;
                taken.extend(places[tokens].iter().flatten().cloned());
            }
        }
        runs.push(run_start..start);
        runs.retain(|run| self.telling(run.clone()) >= LEAST_FOUND + self.agreeing(places, run.clone()));
        taken.sort_by_key(|place| place.start);
        let starts = [0].into_iter().chain(taken.iter().map(|place| place.end));
        let ends = taken.iter().map(|place| place.start).chain([self.scan.marks.len()]);
        (runs, starts.zip(ends).map(|(start, end)| start..end).filter(|free| free.len() > KEY).collect())
    }

    /// Takes the matches where more numbers agree so, and says whether it did. What held their marks loses them.
    fn adopt(&self, places: &mut Places, matches: &[Match], holders: &mut BTreeMap<usize, usize>) -> bool {
        let (Some(first), Some(last)) = (matches.first(), matches.last()) else { return false };
        let tokens = first.0..last.0 + 1;
        let marks = first.1.start..last.1.end;
        let agreeing =
            matches.iter().filter(|(token, place)| self.agrees(&self.listing.tokens[*token], place)).count();
        let is_within = |place: &Range<usize>| place.start < marks.end && marks.start < place.end;
        let before = holders.range(..marks.start).next_back();
        let mut losers: Vec<usize> =
            before.into_iter().chain(holders.range(marks.clone())).map(|holder| *holder.1).collect();
        losers.retain(|&token| !tokens.contains(&token) && places[token].as_ref().is_some_and(is_within));
        let lost = self.agreeing(places, tokens.clone())
            + losers.iter().map(|&token| self.agreeing(places, token..token + 1)).sum::<usize>();
        if agreeing < lost + LEAST_FOUND || 3 * agreeing < self.telling(tokens.clone()) {
            return false;
        }
        tokens.chain(losers).for_each(|token| places[token] = None);
        for (token, place) in matches {
            places[*token] = Some(place.clone());
            holders.insert(place.start, *token);
        }
        true
    }

    /// The part of the run that has most of a stretch's keys. `hits` has its tokens that have one, with the key.
    fn window(&self, run: &Range<usize>, hits: &[(usize, u64)], length: usize) -> (usize, Range<usize>) {
        let start = |token: usize| self.listing.tokens[token].span.start;
        let mut counts: HashMap<u64, usize> = HashMap::new();
        let mut first = 0;
        let mut best = (0, 0..0);
        for &(token, key) in hits {
            *counts.entry(key).or_default() += 1;
            while start(token) - start(hits[first].0) > length + length / 2 {
                let gone = hits[first].1;
                if counts.get_mut(&gone).is_some_and(|count| std::mem::replace(count, *count - 1) == 1) {
                    counts.remove(&gone);
                }
                first += 1;
            }
            if counts.len() > best.0 {
                best = (counts.len(), start(hits[first].0).saturating_sub(length)..start(token) + length);
            }
        }
        let token_at = |mark: usize| {
            self.listing.tokens.partition_point(|token| token.span.start < mark).clamp(run.start, run.end)
        };
        (best.0, token_at(best.1.start)..token_at(best.1.end))
    }

    /// The areas in which the scan has the run's numbers, the likeliest first.
    fn candidates(
        &self,
        run: &Range<usize>,
        free: &[Range<usize>],
        index: &HashMap<u64, usize>,
    ) -> Vec<Window> {
        let mut hits: BTreeMap<usize, Vec<(usize, u64)>> = BTreeMap::new();
        for token in run.clone().filter(|&token| is_telling(&self.listing.tokens[token])) {
            let key = key(&self.listing.marks[self.listing.tokens[token].span.start..], KEY);
            if let Some((key, stretch)) = key.and_then(|key| index.get_key_value(&key)) {
                hits.entry(*stretch).or_default().push((token, *key));
            }
        }
        let area = |(stretch, hits): (usize, Vec<(usize, u64)>)| {
            let (found, tokens) = self.window(run, &hits, free[stretch].len());
            (found >= LEAST_FOUND).then(|| (found, Window { tokens, marks: free[stretch].clone() }))
        };
        let mut areas: Vec<(usize, Window)> = hits.into_iter().filter_map(area).collect();
        areas.sort_by_key(|area| std::cmp::Reverse(area.0));
        areas.into_iter().take(MOST_TRIED).map(|area| area.1).collect()
    }

    pub fn reorder(&self, places: &mut Places) {
        for _ in 0..MOST_ROUNDS {
            let (runs, free) = self.loose_ends(places);
            if runs.is_empty() {
                return;
            }
            // A page is a stretch of its own, since it may belong anywhere.
            let free: Vec<Range<usize>> =
                free.into_iter().flat_map(|marks| self.scan.by_page(marks)).collect();
            let mut index = HashMap::new();
            for (number, marks) in free.iter().enumerate() {
                let first = self.scan.tokens.partition_point(|token| token.span.start < marks.start);
                let candidates = self.scan.tokens[first..]
                    .iter()
                    .take_while(|token| token.span.end <= marks.end)
                    .filter(|token| is_telling(token));
                index.extend(candidates.filter_map(|token| {
                    Some((key(&self.scan.marks[token.span.start..marks.end], KEY)?, number))
                }));
            }
            let mut holders = places
                .iter()
                .enumerate()
                .filter_map(|(token, place)| Some((place.as_ref()?.start, token)))
                .collect();
            let mut has_moved = false;
            for run in runs {
                for area in self.candidates(&run, &free, &index) {
                    for passage in self.passages(area) {
                        has_moved |= self.adopt(places, &passage, &mut holders);
                    }
                }
            }
            if !has_moved {
                return;
            }
        }
    }
}
