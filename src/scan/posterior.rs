//! Where a text has other digits than ours, weighs two accounts: that OCR misread them, at the rates at
//! which it misreads digits elsewhere in this scan; and that the number is another, which is likelier where its
//! neighbours in the line or the column differ too. A misreading leaves the number illegible, not confirmed.

use super::discrepancy::{Ambiguity, Discrepancy};
use super::table::{Figure, FigureColumns};
use super::{Class, Finding, glyph};
use rayon::prelude::*;

/// The chance, before looking, that a number among agreeing neighbours really differs.
const PRIOR: f64 = 0.02;
/// For each digit that is read as a letter, how many are read as a twin, and as any one other digit.
const TWIN: f64 = 0.02;
const STRANGER: f64 = 0.0003;
/// For each digit that is lost or garbled, how many signs or first digits come or go.
const LOSS: f64 = 0.005;
/// The readings of a digit that those chances count for, beside the scan's own.
const WEIGHT: f64 = 100.0;
/// The rate from which a misreading may be one of several in a number.
const COMMON: f64 = 0.04;
/// A digit's twin confirms it only if the scan has it so often, and has letters for that digit oftener still.
const HABIT: f64 = 5.0;
/// Neighbours looked at on each side in a column.
const NEIGHBOURS: usize = 4;

fn index(digit: u8) -> usize {
    usize::from(digit - b'0')
}

/// How this scan misreads digits. Commas for points, garbled words and old forms of exponent do not count.
pub struct ErrorRates {
    /// How often each digit stands in the listing, is read as a letter, and is read as each other digit.
    totals: [f64; 10],
    lettered: [f64; 10],
    confused: [[f64; 10]; 10],
    /// The shares of all digits that are read as letters, and that are those or lost.
    lettered_share: f64,
    spoilt_share: f64,
}

impl ErrorRates {
    pub fn new<'a>(
        marks: impl Iterator<Item = &'a u8>,
        readings: impl Iterator<Item = &'a Discrepancy>,
    ) -> Self {
        let mut totals = [0.0; 10];
        marks.filter(|mark| mark.is_ascii_digit()).for_each(|&digit| totals[index(digit)] += 1.0);
        let mut lettered = [0.0; 10];
        let mut lost = 0.0;
        for reading in readings {
            reading.lettered.iter().for_each(|&digit| lettered[index(digit)] += 1.0);
            lost += f64::from(u8::from(reading.unreadable[0] > 0));
        }
        let all = totals.iter().sum::<f64>() + 50.0;
        let lettered_share = lettered.iter().sum::<f64>() / all;
        Self {
            totals,
            lettered,
            confused: [[0.0; 10]; 10],
            lettered_share,
            spoilt_share: lettered_share + lost / all,
        }
    }

    /// `own` is what this number has itself added to the counts.
    fn chance(&self, ambiguity: Ambiguity, counted: f64) -> f64 {
        let Some((ours, seen)) = ambiguity.digits() else { return self.spoilt_share * LOSS };
        let own_share = self.lettered[index(ours)] / (self.totals[index(ours)] + 10.0);
        let usual = own_share.max(self.lettered_share / 10.0)
            * if glyph::are_twins(ours, seen) { TWIN } else { STRANGER };
        // Twice may be chance.
        let others = if own_share > 0.0 {
            (self.confused[index(ours)][index(seen)] - counted - 1.0).max(0.0)
        } else {
            0.0
        };
        ((others + WEIGHT * usual) / (self.totals[index(ours)] + WEIGHT)).max(usual / 2.0)
    }

    fn is_habit(&self, ambiguity: &Ambiguity) -> bool {
        ambiguity.digits().is_some_and(|(ours, seen)| {
            let count = self.confused[index(ours)][index(seen)];
            glyph::are_twins(ours, seen) && count >= HABIT && self.lettered[index(ours)] >= 2.0 * count
        })
    }
}

/// The chance of these doubts if the number is really another: its digits from the first unlike one
/// are then as good as random, unless just a few were miscopied.
fn if_different(Discrepancy { ambiguities, digits, .. }: &Discrepancy) -> f64 {
    let in_mantissa =
        || ambiguities.iter().filter(|ambiguity| ambiguity.digits().is_some() && !ambiguity.is_in_exponent);
    let others = (ambiguities.len() - in_mantissa().count()) as i32;
    let tail = in_mantissa().map(|ambiguity| ambiguity.after).max();
    let random_tail =
        tail.map_or(1.0, |tail| 0.1f64.powi(tail as i32 + 1) / *digits as f64) * 0.03f64.powi(others);
    let miscopied: f64 = (1..=ambiguities.len()).map(|k| k.min(2) as f64 / (9.0 * *digits as f64)).product();
    // The same digits at another power of ten would be a strange difference.
    let is_only_power = tail.is_none() && ambiguities.iter().any(|ambiguity| ambiguity.digits().is_some());
    (0.6 * random_tail + 0.4 * miscopied) * if is_only_power { 0.05 } else { 1.0 }
}

/// The class of each suspect, which is an item's index and how it reads.
pub fn weigh(
    suspects: &[(usize, &Discrepancy)],
    items: &[Figure],
    columns: &FigureColumns,
    findings: &[Finding],
    mut error_rates: ErrorRates,
) -> Vec<(usize, Class)> {
    // For each item, the chance that it really differs.
    let mut chances = vec![0.0; items.len()];
    for round in 0..5 {
        let reweigh = |&(item, reading): &(usize, &Discrepancy)| {
            let share = |others: &mut dyn Iterator<Item = usize>| {
                let legible = others
                    .filter(|&other| !matches!(findings[other].class, Class::Missing | Class::Illegible));
                let (sum, count) =
                    legible.fold((0.0, 0.0), |(sum, count), other| (sum + chances[other], count + 1.0));
                // One odd neighbour is no drift.
                f64::max(sum - 1.0, 0.0) / (count + 1.0)
            };
            let [in_column, in_line] =
                columns.neighbours(items, item, NEIGHBOURS).map(|mut others| share(&mut others));
            let prior = (PRIOR + 1.5 * in_column.max(in_line)).min(0.95);
            let counted = if round == 0 { 0.0 } else { 1.0 - chances[item] };
            let rates =
                || reading.ambiguities.iter().map(|&ambiguity| error_rates.chance(ambiguity, counted));
            let together = if reading.ambiguities.len() > 1 {
                (rates().fold(1.0, f64::min) / COMMON).min(1.0).powi(2)
            } else {
                1.0
            };
            let misread = together * rates().product::<f64>();
            let different = prior * if_different(reading);
            if misread > 0.0 { different / (different + (1.0 - prior) * misread) } else { 1.0 }
        };
        let weighed: Vec<f64> = suspects.par_iter().map(reweigh).collect();
        error_rates.confused = [[0.0; 10]; 10];
        for (&(item, reading), chance) in suspects.iter().zip(weighed) {
            chances[item] = chance;
            for (ours, seen) in reading.ambiguities.iter().filter_map(|ambiguity| ambiguity.digits()) {
                error_rates.confused[index(ours)][index(seen)] += 1.0 - chance;
            }
        }
    }
    let class = |&(item, reading): &(usize, &Discrepancy)| match chances[item] {
        0.5.. => (item, Class::Differ),
        ..0.1
            if reading.unreadable == [0, 0]
                && reading.ambiguities.iter().all(|ambiguity| error_rates.is_habit(ambiguity)) =>
        {
            (item, Class::Damaged)
        }
        _ => (item, Class::Illegible),
    };
    suspects.iter().map(class).collect()
}
