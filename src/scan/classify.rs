//! Classes each number of the listing by what stands in its place.

use super::align::area::Places;
use super::evidence::{Agreement, examine};
use super::picture::Confidence;
use super::stream::{self, MarkStream};
use super::table::{self, Figure, FigureColumns};
use super::tolerance::Tolerance;
use super::{Class, Finding, forms, posterior};
use rayon::prelude::*;
use std::ops::Range;

/// The scan's marks between the places of a token's neighbours, if they are few enough to be its remains.
fn remains(places: &[Option<Range<usize>>], listing: &MarkStream, token: usize) -> Option<Range<usize>> {
    let before = (token.saturating_sub(12)..token).rev().find(|&other| places[other].is_some())?;
    let after = (token + 1..places.len().min(token + 13)).find(|&other| places[other].is_some())?;
    let between = places[before].as_ref()?.end..places[after].as_ref()?.start;
    let lost = listing.tokens[after].span.start - listing.tokens[before].span.end;
    (3 * between.len() >= lost && between.len() <= 2 * lost + 2).then_some(between)
}

/// The share of the placed tokens that show damage which no real difference could explain.
fn noise(listing: &MarkStream, scan: &MarkStream, places: &[Option<Range<usize>>], slipped: usize) -> f64 {
    let is_garbled = |(token, place): (&stream::Lexeme, &Option<Range<usize>>)| {
        let ours = &listing.marks[token.span.clone()];
        let seen = &scan.marks[place.clone()?];
        (token.number.is_none() && ours.iter().filter(|mark| mark.is_ascii_alphabetic()).count() > 2)
            .then(|| ours != seen && ours.len().abs_diff(seen.len()) <= 1)
    };
    let garbled = listing.tokens.iter().zip(places).filter_map(is_garbled).filter(|&garbled| garbled).count();
    (slipped + garbled) as f64 / (places.iter().flatten().count() + 10) as f64
}

/// Whether the scan lacks places of ours that are not zeros. Nothing if it does not confirm the number.
fn is_short(finding: &Finding, listing: &MarkStream, scan: &MarkStream) -> Option<bool> {
    let significant = |marks: &[u8]| -> Vec<u8> {
        let mantissa =
            marks[..forms::mantissa_length(marks)].iter().copied().filter(u8::is_ascii_alphanumeric);
        mantissa.skip_while(|&mark| mark == b'0').collect()
    };
    let theirs = finding
        .theirs
        .clone()
        .filter(|_| matches!(finding.class, Class::Agree | Class::Damaged) && !finding.is_rounding)?;
    let ours = &listing.marks[finding.ours.clone()];
    let seen = &scan.marks[theirs];
    Some(ours != seen && significant(ours).iter().skip(significant(seen).len()).any(|&digit| digit != b'0'))
}

/// Fewer places confirm a number if its column is printed so. Alone they are digits that were lost.
fn lost_places(
    findings: &[Finding],
    items: &[Figure],
    columns: &FigureColumns,
    listing: &MarkStream,
    scan: &MarkStream,
) -> Vec<usize> {
    let shorts: Vec<Option<bool>> =
        findings.par_iter().map(|finding| is_short(finding, listing, scan)).collect();
    let is_alone = |&item: &usize| {
        let [in_column, _] = columns.neighbours(items, item, 3);
        let votes = in_column.filter_map(|other| {
            Some(if shorts[other]? { -2 } else { i32::from(items[other].number.value != 0.0) })
        });
        votes.sum::<i32>() >= 2
    };
    (0..findings.len()).filter(|&item| shorts[item] == Some(true)).filter(is_alone).collect()
}

/// A finding for each number of the listing, and the scan's noise.
pub fn classify(
    listing: &MarkStream,
    scan: &MarkStream,
    confidence: &Confidence,
    places: &Places,
    tolerance: Tolerance,
) -> (Vec<Finding>, f64) {
    let items = table::items(listing);
    let columns = FigureColumns::new(&items);
    let first_look = |(index, item): (usize, &Figure)| {
        let ours = listing.tokens[item.token].span.clone();
        let place = &places[item.token];
        let scale = || columns.scale(&items, index);
        let evidence = place
            .as_ref()
            .map(|place| examine(&listing.marks[ours.clone()], item.number, scan, place, tolerance, scale));
        let theirs = place.clone().or_else(|| remains(places, listing, item.token));
        let class = match &evidence {
            Some(Agreement::Same | Agreement::Rounding) => Class::Agree,
            Some(Agreement::Damaged(_)) => Class::Damaged,
            Some(Agreement::Doubtful(_)) => Class::Differ,
            _ if theirs.is_some() => Class::Illegible,
            _ => Class::Missing,
        };
        let finding =
            Finding { class, ours, theirs, is_rounding: matches!(evidence, Some(Agreement::Rounding)) };
        (finding, evidence.filter(|evidence| evidence.reading().is_some()).map(Box::new))
    };
    let (mut findings, evidence): (Vec<Finding>, Vec<Option<Box<Agreement>>>) =
        items.par_iter().enumerate().map(first_look).unzip();
    let readings = || evidence.iter().flatten().filter_map(|evidence| evidence.reading());
    let noise = noise(listing, scan, places, readings().filter(|reading| reading.slips > 0).count());
    // A picture settles its own doubts. Those of a text are weighed.
    let mut suspects = Vec::new();
    for (index, (finding, evidence)) in findings.iter_mut().zip(&evidence).enumerate() {
        let (Some(Agreement::Doubtful(reading)), Some(place)) = (evidence.as_deref(), &finding.theirs) else {
            continue;
        };
        match confidence.shows_another(scan, place, &reading.ambiguities) {
            Some(true) => {}
            Some(false) => finding.class = Class::Illegible,
            None => suspects.push((index, reading)),
        }
    }
    let compared = findings.iter().filter(|finding| finding.theirs.is_some());
    let error_rates = posterior::ErrorRates::new(
        compared.flat_map(|finding| &listing.marks[finding.ours.clone()]),
        readings(),
    );
    for (index, class) in posterior::weigh(&suspects, &items, &columns, &findings, error_rates) {
        findings[index].class = class;
    }
    for index in lost_places(&findings, &items, &columns, listing, scan) {
        findings[index].class = Class::Illegible;
    }
    (findings, noise)
}
