//! Classes each number. Where digits disagree, two accounts are weighed: that OCR misread them, at the
//! rates that this scan itself shows; and that the number is another, which is likelier where its
//! neighbours in the line or the column differ too.

use super::evidence::{Evidence, examine};
use super::reading::{Doubt, Reading};
use super::stream::{self, Number, Stream};
use super::tolerance::Tolerance;
use super::{Class, Finding, glyph};
use rayon::prelude::*;
use std::ops::Range;

/// The chance, before looking, that a number among agreeing neighbours really differs.
const PRIOR: f64 = 0.02;
/// For each unit of noise, the chance that a digit is read as its twin, as any one other, and that a sign or a digit comes or goes.
const TWIN: f64 = 0.04;
const STRANGER: f64 = 0.001;
const LOSS: f64 = 0.04;
/// The readings of a digit that those chances count for, beside the scan's own.
const WEIGHT: f64 = 100.0;
/// The rate from which a misreading counts as habitual.
const HABIT: f64 = 0.04;
/// Neighbours looked at on each side in a column.
const NEIGHBOURS: usize = 4;

/// A number of the listing.
struct Item {
    token: usize,
    number: Number,
    line: usize,
    /// The column at which it ends, which numbers of one printed column share.
    column: usize,
}

/// A number whose class depends on the weighing.
struct Suspect {
    item: usize,
    doubts: Vec<Doubt>,
    digits: usize,
    /// Whether it is much damaged besides, so that it cannot be held against the listing.
    is_blurred: bool,
    /// The chance that it really differs.
    chance: f64,
}

struct Columns {
    /// The items by column and then by line, and each item's place in that order.
    order: Vec<usize>,
    ranks: Vec<usize>,
}

impl Columns {
    fn new(items: &[Item]) -> Self {
        let (mut order, mut ranks): (Vec<usize>, _) = ((0..items.len()).collect(), vec![0; items.len()]);
        order.sort_by_key(|&item| items[item].column);
        order.iter().enumerate().for_each(|(rank, &item)| ranks[item] = rank);
        Self { order, ranks }
    }

    /// The numbers above and below in the column, and those beside in the line.
    fn neighbours<'a>(
        &'a self,
        items: &'a [Item],
        item: usize,
        reach: usize,
    ) -> [impl Iterator<Item = usize> + 'a; 2] {
        [true, false].map(move |in_column| {
            let centre = if in_column { self.ranks[item] } else { item };
            let near = (centre.saturating_sub(reach)..items.len().min(centre + reach + 1))
                .map(move |at| if in_column { self.order[at] } else { at });
            near.filter(move |&other| {
                let (a, b) = (&items[item], &items[other]);
                other != item
                    && if in_column {
                        a.column == b.column && a.line.abs_diff(b.line) <= 8 * reach
                    } else {
                        a.line == b.line
                    }
            })
        })
    }

    /// The size beside which a number could be a rounding error.
    fn scale(&self, items: &[Item], item: usize) -> f64 {
        let largest = |others: &mut dyn Iterator<Item = usize>| {
            others
                .filter(|&other| items[other].number.unit > 0.0)
                .map(|other| items[other].number.value.abs())
                .fold(0.0, f64::max)
        };
        let [column, line] = self.neighbours(items, item, 12).map(|mut others| largest(&mut others));
        let around = largest(&mut (item.saturating_sub(12)..items.len().min(item + 13)));
        [column.min(line), column.max(line), around]
            .into_iter()
            .find(|&scale| scale > 1e-12 * around)
            .unwrap_or(1.0)
    }
}

/// The scan's marks between the places of a token's neighbours, if they are few enough to be its remains.
fn remains(places: &[Option<Range<usize>>], listing: &Stream, token: usize) -> Option<Range<usize>> {
    let before = (token.saturating_sub(12)..token).rev().find(|&other| places[other].is_some())?;
    let after = (token + 1..places.len().min(token + 13)).find(|&other| places[other].is_some())?;
    let (between, lost) = (
        places[before].as_ref()?.end..places[after].as_ref()?.start,
        listing.tokens[after].span.start - listing.tokens[before].span.end,
    );
    (3 * between.len() >= lost && between.len() <= 2 * lost + 2).then_some(between)
}

/// The chance of these doubts if the number is really another: its digits from the first unlike one
/// are then as good as random, unless just a few were miscopied.
fn if_different(doubts: &[Doubt], digits: usize) -> f64 {
    let tail = doubts
        .iter()
        .filter_map(|doubt| if let Doubt::Digit(_, _, after) = doubt { *after } else { None })
        .max();
    let others = doubts.iter().filter(|doubt| !matches!(doubt, Doubt::Digit(_, _, Some(_)))).count() as i32;
    let random_tail =
        tail.map_or(1.0, |tail| 0.1f64.powi(tail as i32 + 1) / digits as f64) * 0.03f64.powi(others);
    let miscopied: f64 = (1..=doubts.len()).map(|k| k.min(2) as f64 / (9.0 * digits as f64)).product();
    // The same digits at another power of ten would be a strange difference.
    let in_exponent = doubts.iter().filter(|doubt| matches!(doubt, Doubt::Digit(_, _, None))).count();
    (0.6 * random_tail + 0.4 * miscopied) * if in_exponent > 0 && tail.is_none() { 0.05 } else { 1.0 }
}

/// How often each digit has been read as each other, and how often it stood.
struct Confusions {
    counts: [[f64; 10]; 10],
    totals: [f64; 10],
    noise: f64,
}

impl Confusions {
    /// `own` is what this number has itself added to the counts.
    fn chance(&self, doubt: Doubt, own: f64) -> f64 {
        let Doubt::Digit(ours, seen, _) = doubt else { return self.noise * LOSS };
        let usual = self.noise
            * match (glyph::are_twins(ours, seen), ours, seen) {
                (false, ..) => STRANGER,
                // A printer's zero often has a dot or a slash, and little is taken for one.
                (true, b'0', b'6' | b'8' | b'9') => 2.0 * TWIN,
                (true, _, b'0') => TWIN / 4.0,
                _ => TWIN / 2.0,
            };
        let (ours, seen) = (usize::from(ours - b'0'), usize::from(seen - b'0'));
        let learnt =
            ((self.counts[ours][seen] - own).max(0.0) + WEIGHT * usual) / (self.totals[ours] + WEIGHT);
        learnt.max(usual / 4.0)
    }
}

fn weigh(
    suspects: &mut [Suspect],
    items: &[Item],
    columns: &Columns,
    findings: &[Finding],
    mut confusions: Confusions,
) {
    let mut chances = vec![0.0; items.len()];
    for round in 0..5 {
        let reweigh = |suspect: &mut Suspect| {
            let share = |others: &mut dyn Iterator<Item = usize>| {
                let legible = others
                    .filter(|&other| !matches!(findings[other].class, Class::Missing | Class::Illegible));
                let (sum, count) =
                    legible.fold((0.0, 0.0), |(sum, count), other| (sum + chances[other], count + 1.0));
                // One odd neighbour is no drift.
                f64::max(sum - 1.0, 0.0) / (count + 1.0)
            };
            let [in_column, in_line] =
                columns.neighbours(items, suspect.item, NEIGHBOURS).map(|mut others| share(&mut others));
            let prior = (PRIOR + 1.5 * in_column.max(in_line)).min(0.95);
            let own = if round == 0 { 0.0 } else { 1.0 - suspect.chance };
            let rates = || suspect.doubts.iter().map(|&doubt| confusions.chance(doubt, own));
            // Only a misreading that is habitual in this scan may be one of several in a number.
            let habit = if suspect.doubts.len() > 1 {
                (rates().fold(1.0, f64::min) / HABIT).min(1.0).powi(2)
            } else {
                1.0
            };
            let misread = habit * rates().product::<f64>();
            let different = prior * if_different(&suspect.doubts, suspect.digits);
            suspect.chance =
                if misread > 0.0 { different / (different + (1.0 - prior) * misread) } else { 1.0 };
        };
        suspects.par_iter_mut().for_each(reweigh);
        confusions.counts = [[0.0; 10]; 10];
        for suspect in suspects.iter() {
            chances[suspect.item] = suspect.chance;
            for &doubt in &suspect.doubts {
                if let Doubt::Digit(ours, seen, _) = doubt {
                    confusions.counts[usize::from(ours - b'0')][usize::from(seen - b'0')] +=
                        1.0 - suspect.chance;
                }
            }
        }
    }
}

/// The share of the placed tokens that show damage which no real difference could explain.
fn noise(listing: &Stream, scan: &Stream, places: &[Option<Range<usize>>], slipped: usize) -> f64 {
    let is_garbled = |(token, place): (&stream::Token, &Option<Range<usize>>)| {
        let (ours, seen) = (&listing.marks[token.span.clone()], &scan.marks[place.clone()?]);
        (token.number.is_none() && ours.iter().filter(|mark| mark.is_ascii_alphabetic()).count() > 2)
            .then(|| ours != seen && ours.len().abs_diff(seen.len()) <= 1)
    };
    let garbled = listing.tokens.iter().zip(places).filter_map(is_garbled).filter(|&garbled| garbled).count();
    (slipped + garbled) as f64 / (places.iter().flatten().count() + 10) as f64
}

/// A finding for each number of the listing, and the scan's noise.
pub fn classify(
    listing: &Stream,
    scan: &Stream,
    places: &[Option<Range<usize>>],
    tolerance: Tolerance,
) -> (Vec<Finding>, f64) {
    let item = |(index, token): (usize, &stream::Token)| {
        let line = listing.line_of(token.span.start);
        Some(Item {
            token: index,
            number: token.number?,
            line,
            column: listing.bytes(&token.span).end - listing.line(line).0,
        })
    };
    let items: Vec<Item> = listing.tokens.iter().enumerate().filter_map(item).collect();
    let columns = Columns::new(&items);
    let first_look = |(index, item): (usize, &Item)| {
        let (ours, place) = (listing.tokens[item.token].span.clone(), &places[item.token]);
        let evidence = place.as_ref().map(|place| {
            examine(&listing.marks[ours.clone()], item.number, scan, place, tolerance, || {
                columns.scale(&items, index)
            })
        });
        let theirs = place.clone().or_else(|| remains(places, listing, item.token));
        let class = match &evidence {
            Some(Evidence::Plain(class)) => *class,
            Some(_) => Class::Agree,
            None => {
                if theirs.is_some() {
                    Class::Illegible
                } else {
                    Class::Missing
                }
            }
        };
        let finding =
            Finding { class, ours, theirs, is_rounding: matches!(evidence, Some(Evidence::Rounding)) };
        (
            finding,
            if let Some(Evidence::Doubtful(reading)) = evidence { Some(Box::new(reading)) } else { None },
        )
    };
    let (mut findings, readings): (Vec<Finding>, Vec<Option<Box<Reading>>>) =
        items.par_iter().enumerate().map(first_look).unzip();
    let slipped = findings.iter().filter(|finding| finding.class == Class::Damaged).count()
        + readings.iter().flatten().filter(|reading| reading.slips > 0).count();
    let mut confusions = Confusions {
        counts: [[0.0; 10]; 10],
        totals: [0.0; 10],
        noise: noise(listing, scan, places, slipped),
    };
    let placed = findings
        .iter()
        .filter(|finding| finding.theirs.is_some())
        .flat_map(|finding| &listing.marks[finding.ours.clone()]);
    placed
        .filter(|mark| mark.is_ascii_digit())
        .for_each(|digit| confusions.totals[usize::from(digit - b'0')] += 1.0);
    let suspect = |(item, reading): (usize, Option<Box<Reading>>)| {
        let Reading { doubts, digits, slips, unreadable, .. } = *reading?;
        Some(Suspect {
            item,
            doubts,
            digits,
            is_blurred: unreadable > 1 || 2 * (slips + unreadable) > digits.max(5),
            chance: 0.0,
        })
    };
    let (mut suspects, noise): (Vec<Suspect>, _) =
        (readings.into_iter().enumerate().filter_map(suspect).collect(), confusions.noise);
    weigh(&mut suspects, &items, &columns, &findings, confusions);
    for suspect in suspects {
        findings[suspect.item].class = match (suspect.chance > 0.5, suspect.is_blurred) {
            (_, true) => Class::Illegible,
            (true, _) => Class::Differ,
            (false, _) => Class::Damaged,
        };
    }
    (findings, noise)
}
