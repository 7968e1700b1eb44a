//! Reads a few pages closely, by their own glyphs.
//!
//! The cells have rough names. The listing is lined up with those and names the cells again, and each cell is then
//! read as the name of the *other* cells that look most like it. So a wrong digit of the listing cannot vouch for itself.

use super::classifier::{Classifier, Costs, Glyph};
use super::segmentation::GlyphCell;
use crate::scan::discrepancy::{self, Pair};
use crate::scan::stream::{Lexeme, MarkStream};
use crate::scan::{Tolerance, align, forms};
use std::ops::Range;
use xxhash_rust::xxh3::xxh3_64;

const ROUNDS: usize = 3;
/// Costs are logarithms. By this much over its best, a name still fits a cell; and by this much it plainly does not.
const FITS: f32 = 0.3;
const PLAINLY_OTHER: f32 = 0.7;
/// A cell whose best cost is this much over the page's usual one is like nothing else on the page.
const STRANGE: f32 = 1.25;
/// What stands for a cell that cannot be read.
const UNREAD: u8 = b'^';
/// The characters whose costs are kept.
pub const KEPT: &[u8; 12] = b"0123456789+-";

/// What a cell was read as.
#[derive(Clone, Copy)]
pub struct Read {
    pub mark: u8,
    /// For each of `KEPT`, how much less the cell is like it than like its mark.
    pub unlike: [f32; 12],
    pub is_strange: bool,
}

/// Lays the cells out as lines of text. Gives each one's offset.
pub fn lay_out(text: &mut String, cells: impl Iterator<Item = (GlyphCell, u8)>) -> Vec<usize> {
    let mut row = None;
    let place = |(cell, mark): (GlyphCell, u8)| {
        if row.replace(cell.row).is_some_and(|last| last != cell.row) {
            text.push('\n');
        }
        text.extend(std::iter::repeat_n(' ', cell.blanks.min(200)));
        let offset = text.len();
        text.push(mark.into());
        offset
    };
    let offsets = cells.map(place).collect();
    text.push('\n');
    offsets
}

/// The cheapest of these names.
fn best(costs: &Costs, names: impl Iterator<Item = u8>) -> u8 {
    names.min_by(|&a, &b| costs[usize::from(a)].total_cmp(&costs[usize::from(b)])).unwrap_or(UNREAD)
}

fn best_name(costs: &Costs) -> u8 {
    best(costs, b'!'..=b'~')
}

/// How much worse than its best this name suits a cell.
fn excess(costs: &Costs, name: u8) -> f32 {
    costs[usize::from(name & 127)] - costs[usize::from(best_name(costs))]
}

/// Each cell's likeliest name. A word that can well be a number is read as one, since O is often like 0.
fn likeliest(glyphs: &[Glyph], costs: &[Costs]) -> Vec<u8> {
    let mut marks = Vec::with_capacity(costs.len());
    for word in glyphs.chunk_by(|last, next| next.cell.blanks == 0 && next.cell.row == last.cell.row) {
        let of_word = &costs[marks.len()..][..word.len()];
        let as_number: Vec<u8> =
            of_word.iter().map(|costs| best(costs, b"0123456789.+-ED".iter().copied())).collect();
        let could_be =
            of_word.iter().zip(&as_number).all(|(costs, &mark)| excess(costs, mark) < PLAINLY_OTHER);
        let is_number =
            could_be && as_number.iter().filter(|mark| mark.is_ascii_alphabetic()).count() <= word.len() / 4;
        marks.extend(if is_number { as_number } else { of_word.iter().map(best_name).collect() });
    }
    marks
}

/// One of our characters, against a cell.
#[derive(Clone, Copy)]
struct Claim {
    cell: usize,
    name: u8,
    /// Digits that one mistake could have changed together share one of these: the digit with its column, and with
    /// the digits before it, or if it is the first with all its number. They may not judge each other. Zero is none.
    kin: [u64; 2],
}

/// The claims of one token of the listing.
struct Claims {
    all: Vec<Claim>,
    is_number: bool,
    /// The index of the last digit before the exponent, which another machine may well have rounded otherwise.
    last_digit: Option<usize>,
    /// Its characters that have no cell, and its cells that have no character.
    unpaired: usize,
}

struct Recogniser<'a> {
    listing: &'a MarkStream<'a>,
    glyphs: &'a [Glyph<'a>],
    /// The cells of each page.
    pages: &'a [Range<usize>],
    tolerance: Tolerance,
}

impl Recogniser<'_> {
    fn claims_of(&self, token: &Lexeme, seen: &[u8], cells: &[usize]) -> Claims {
        let ours = &self.listing.marks[token.span.clone()];
        let (form, pairs): (Vec<u8>, Vec<Pair>) = match token.number {
            Some(number) => discrepancy::nearest_form(ours, number.value, seen),
            None => (ours.to_vec(), discrepancy::pairing(ours, seen).0),
        };
        let end =
            self.listing.bytes(&token.span).end - self.listing.line(self.listing.line_of(token.span.start)).0;
        let first_digit = form.iter().position(u8::is_ascii_digit).unwrap_or(0);
        let claim = |&(at, mark): &Pair| {
            let at = at?;
            let is_digit = token.number.is_some() && form[at].is_ascii_digit();
            let column = ((end + at + 64 - form.len().min(64)) as u64) << 8 | u64::from(form[at]);
            let prefix = xxh3_64(if at > first_digit { &form[first_digit..=at] } else { &form })
                ^ u64::from(at == first_digit);
            Some(Claim {
                cell: cells[mark?],
                name: form[at],
                kin: if is_digit { [column, prefix] } else { [0; 2] },
            })
        };
        let all: Vec<Claim> = pairs.iter().filter_map(claim).collect();
        let last = pairs
            .iter()
            .find(|pair| pair.0 == Some(forms::mantissa_length(&form) - 1))
            .and_then(|pair| pair.1);
        let last_digit = last.and_then(|mark| all.iter().position(|claim| claim.cell == cells[mark]));
        Claims { unpaired: pairs.len() - all.len(), all, is_number: token.number.is_some(), last_digit }
    }

    /// Lines the listing up with these marks, one to a cell.
    fn claims(&self, marks: &[u8]) -> Vec<Claims> {
        let mut text = String::new();
        let mut offsets = Vec::new();
        for page in self.pages {
            offsets
                .extend(lay_out(&mut text, page.clone().map(|cell| (self.glyphs[cell].cell, marks[cell]))));
            text.push('\x0c');
        }
        let scan = MarkStream::new(&text);
        let cells: Vec<usize> = (0..scan.marks.len())
            .map(|mark| offsets.partition_point(|&offset| offset < scan.offset(mark)))
            .collect();
        let places = align::line_up(self.listing, &scan, self.tolerance);
        let placed =
            self.listing.tokens.iter().zip(places).filter_map(|(token, place)| Some((token, place?)));
        placed
            .map(|(token, place)| self.claims_of(token, &scan.marks[place.clone()], &cells[place]))
            .collect()
    }
}

/// The names that the cells are to teach by, with their kin. A number that is another teaches only where it fits.
fn teach(claims: &[Claims], costs: &[Costs], rough: &[u8], is_first: bool) -> (Vec<u8>, Vec<[u64; 2]>) {
    // Where the listing says nothing, a rough name stands if the page bears it out.
    let mut names: Vec<u8> = rough
        .iter()
        .zip(costs)
        .map(|(&name, costs)| if name == best_name(costs) { name } else { 0 })
        .collect();
    let mut kin = vec![[0; 2]; names.len()];
    let mut counts = [0; 128];
    claims.iter().flat_map(|token| &token.all).for_each(|claim| counts[usize::from(claim.name & 127)] += 1);
    for token in claims {
        let misfit = |claim: &Claim| excess(&costs[claim.cell], claim.name);
        let misfits = token.unpaired + token.all.iter().filter(|claim| misfit(claim) > FITS).count();
        let is_ours =
            misfits <= 1 + token.all.len() / if is_first { 3 } else { 6 } && 2 * misfits < token.all.len();
        for (index, claim) in token.all.iter().enumerate().filter(|(_, claim)| claim.name.is_ascii()) {
            let is_rare = counts[usize::from(claim.name)] <= 5 || !KEPT.contains(&claim.name);
            let most = match () {
                () if !is_ours || (token.is_number && token.last_digit == Some(index)) => FITS,
                // A page may have no plus at all.
                () if matches!([claim.name, rough[claim.cell]], [b'+', b'-'] | [b'-', b'+']) => 0.0,
                () if is_first || is_rare => f32::MAX,
                () => PLAINLY_OTHER,
            };
            names[claim.cell] = if misfit(claim) <= most { claim.name } else { 0 };
            kin[claim.cell] = claim.kin;
        }
    }
    (names, kin)
}

/// Gives back their rough names to cells that the rough reading plainly sees as another digit or sign, unless it
/// seldom knows ours. So a digit that is wrong throughout the listing does not become right.
fn overrule(names: &mut [u8], rough: &[u8], rough_costs: &[Costs]) {
    for name in KEPT.iter().copied() {
        let members: Vec<usize> = (0..names.len()).filter(|&cell| names[cell] == name).collect();
        let known = members.iter().filter(|&&cell| rough[cell] == name).count();
        if known < 6 || 8 * known < members.len() {
            continue;
        }
        for cell in members {
            let other = best_name(&rough_costs[cell]);
            if KEPT.contains(&other)
                && rough[cell] != name
                && excess(&rough_costs[cell], name) > PLAINLY_OTHER
            {
                names[cell] = other;
            }
        }
    }
}

/// The mark for a cell in which the listing expects this character of a number. A digit is read as the digit
/// that it is most like, whichever ours is.
fn in_number(costs: &Costs, ours: u8) -> u8 {
    let kind: &[u8] = match ours {
        b'0'..=b'9' => &KEPT[..10],
        b'+' | b'-' => &KEPT[10..],
        _ => &[ours],
    };
    let mark = best(costs, kind.iter().copied());
    match best_name(costs) {
        _ if excess(costs, mark) < PLAINLY_OTHER => mark,
        _ if ours.is_ascii_digit() => UNREAD,
        other => other,
    }
}

fn final_reading(mut marks: Vec<u8>, claims: &[Claims], costs: &[Costs]) -> Vec<Read> {
    let mut usual = Vec::new();
    for claim in claims.iter().filter(|token| token.is_number).flat_map(|token| &token.all) {
        marks[claim.cell] = in_number(&costs[claim.cell], claim.name);
        usual.extend(
            claim
                .name
                .is_ascii_digit()
                .then(|| costs[claim.cell][usize::from(best_name(&costs[claim.cell]))]),
        );
    }
    usual.sort_by(f32::total_cmp);
    let usual = usual.get(usual.len() / 2).copied().unwrap_or(f32::MIN);
    let read = |(mark, costs): (u8, &Costs)| {
        let cost = costs[usize::from(mark)];
        Read {
            mark,
            unlike: KEPT.map(|name| costs[usize::from(name)] - cost),
            is_strange: cost > usual + STRANGE,
        }
    };
    marks.into_iter().zip(costs).map(read).collect()
}

/// `rough` has a name for each glyph, or zero. `pages` has the glyphs of each page.
pub fn read(
    listing: &MarkStream,
    glyphs: &[Glyph],
    pages: &[Range<usize>],
    rough: &[u8],
    tolerance: Tolerance,
) -> Vec<Read> {
    let reader = Recogniser { listing, glyphs, pages, tolerance };
    let mut classifier = Classifier::new(glyphs);
    let rough_costs = classifier.costs(rough, |_, _| true);
    let mut costs = rough_costs.clone();
    let claims = |costs: &[Costs]| reader.claims(&likeliest(glyphs, costs));
    for round in 0..ROUNDS {
        let (mut names, kin) = teach(&claims(&costs), &costs, rough, round == 0);
        overrule(&mut names, rough, &rough_costs);
        let estranged = classifier.estrangement(&names).into_iter().map(|distance| distance > PLAINLY_OTHER);
        names.iter_mut().zip(estranged).filter(|cell| cell.1).for_each(|(name, _)| *name = 0);
        let are_kin = |a: usize, b: usize| kin[a].iter().zip(&kin[b]).any(|(a, b)| a == b && *a != 0);
        costs = classifier.costs(&names, |witness, cell| !are_kin(witness, cell));
    }
    final_reading(likeliest(glyphs, &costs), &claims(&costs), &costs)
}
