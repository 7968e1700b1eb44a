//! Sure points of an alignment: stretches that occur once on each side, in the same order, near others like them.

use super::area::Window;
use crate::scan::stream::MarkStream;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

/// Anchors are thinned to about this many characters apart.
const SPACING: usize = 60;

/// The keys are hashes already.
#[derive(Default)]
struct Unhashed(u64);

impl Hasher for Unhashed {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.first_chunk().copied().map_or(0, u64::from_ne_bytes);
    }
}

/// A hash of the first `length` marks, without the signs, points and exponents' letters that printers and OCR drop.
pub fn key(marks: &[u8], length: usize) -> Option<u64> {
    let mut stretch = [0; 32];
    let mut filled = 0;
    for &mark in marks.iter().take(2 * length).filter(|mark| !b"+.,ED".contains(mark)).take(length) {
        stretch[filled] = mark;
        filled += 1;
    }
    (filled == length).then(|| xxhash_rust::xxh3::xxh3_64(&stretch[..length]))
}

/// The longest run of `pairs` whose second members rise.
fn longest_rising(pairs: &[(usize, usize)]) -> Vec<(usize, usize)> {
    let mut ends: Vec<usize> = Vec::new();
    let mut before: Vec<Option<usize>> = Vec::new();
    for (index, pair) in pairs.iter().enumerate() {
        let length = ends.partition_point(|&end| pairs[end].1 < pair.1);
        before.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        ends.resize(ends.len().max(length + 1), index);
        ends[length] = index;
    }
    let mut run: Vec<_> = std::iter::successors(ends.last().copied(), |&index| before[index])
        .map(|index| pairs[index])
        .collect();
    run.reverse();
    run
}

/// The listing's token and the scan's mark at each anchor of this `length`, which is at most 32. Short
/// stretches count only in labels, since one number may well recur elsewhere.
pub fn find(listing: &MarkStream, scan: &MarkStream, area: &Window, length: usize) -> Vec<(usize, usize)> {
    let is_short = length < 12;
    let end = listing.tokens[area.tokens.end - 1].span.end;
    // For each key: its token, its mark, and whether it has come twice on either side.
    let mut seen: HashMap<u64, (usize, Option<usize>, bool), BuildHasherDefault<Unhashed>> =
        HashMap::default();
    for index in area.tokens.clone().filter(|&index| {
        !is_short || listing.tokens[index].number.is_none() && listing.tokens[index].span.len() > 3
    }) {
        if let Some(key) = key(&listing.marks[listing.tokens[index].span.start..end], length) {
            seen.entry(key).and_modify(|found| found.2 = true).or_insert((index, None, false));
        }
    }
    let first = scan.tokens.partition_point(|token| token.span.start < area.marks.start);
    for start in
        scan.tokens[first..].iter().map(|token| token.span.start).take_while(|&start| start < area.marks.end)
    {
        if let Some(found) =
            key(&scan.marks[start..area.marks.end], length).and_then(|key| seen.get_mut(&key))
        {
            found.2 |= found.1.replace(start).is_some();
        }
    }
    let mut pairs: Vec<(usize, usize)> = seen
        .into_values()
        .filter(|found| !found.2)
        .filter_map(|(token, mark, _)| Some((token, mark?)))
        .collect();
    pairs.sort_unstable();
    let chain = longest_rising(&pairs);
    let start = |anchor: &(usize, usize)| listing.tokens[anchor.0].span.start;
    let is_in_step = |a: &(usize, usize), b: &(usize, usize)| {
        (start(b) - start(a)).abs_diff(b.1 - a.1) <= 8 + (b.1 - a.1) / 3 && b.1 - a.1 < 4000
    };
    let runs = chain.chunk_by(is_in_step).filter(|run| start(&run[run.len() - 1]) - start(&run[0]) >= length);
    // A stretch may match by chance in its first token, so a run's first anchor is not trusted.
    let mut anchors: Vec<(usize, usize)> = runs.flat_map(|run| &run[1..]).copied().collect();
    anchors.dedup_by(|next, kept| next.1 - kept.1 < SPACING && is_in_step(kept, next));
    anchors
}
