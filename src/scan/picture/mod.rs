//! Turns the pictures of a scan into text that is as sure as they allow.
//!
//! Every page (`source`) is levelled (`level`, `components`), cut into `cells` and roughly read by Tesseract (`page`,
//! `tools`). Those that have something of the listing are then read by their own glyphs (`close`, `classifier`), and what
//! was seen there is kept beside the text (`confidence`).

mod classifier;
mod components;
mod confidence;
mod deskew;
mod page;
mod recognition;
mod segmentation;
mod source;
#[cfg(test)]
mod tests;
mod tools;

pub use confidence::Confidence;

use super::stream::MarkStream;
use super::{Tolerance, align};
use crate::card::encoding;
use crate::diagnostic::Result;
use classifier::Glyph;
use confidence::Spot;
use page::Page;
use rayon::prelude::*;
use recognition::Read;
use source::{PageContent, ScanFile};
use std::collections::HashSet;

/// Pages are read together up to this many cells, so that a sparse one has glyphs to be judged by.
const CELLS_TOGETHER: usize = 4000;
/// Of a scan with no more pages than these, all are read closely.
const FEW_PAGES: usize = 3;
/// A page matters if it has this many runs of five digits that the listing has.
const LEAST_SHARED: usize = 3;

/// Tells how far a long task has come.
pub trait PageProgress: Sync {
    fn start(&self, task: &'static str, pages: usize);
    fn advance(&self, pages: usize);
}

/// Its pages are parted by form feeds.
pub struct Scan {
    pub text: String,
    pub(super) confidence: Confidence,
}

impl From<String> for Scan {
    fn from(text: String) -> Self {
        Self { text, confidence: Confidence::default() }
    }
}

/// The first five significant digits of each number that has so many.
fn digit_runs<'a>(stream: &'a MarkStream) -> impl Iterator<Item = (usize, Vec<u8>)> + 'a {
    stream.tokens.iter().filter(|token| token.number.is_some()).filter_map(|token| {
        let marks = &stream.marks[token.span.clone()];
        let digits = marks[..super::forms::mantissa_length(marks)].iter().copied().filter(u8::is_ascii_digit);
        let run: Vec<u8> = digits.skip_while(|&digit| digit == b'0').take(5).collect();
        (run.len() == 5 && !run.ends_with(b"000")).then_some((token.span.start, run))
    })
}

fn rough_text(pages: &[Page]) -> String {
    pages.iter().map(|page| page.text.as_str()).collect::<Vec<_>>().join("\x0c")
}

/// The pictured pages on which the rough reading has something of the listing.
fn pages_that_matter(listing: &MarkStream, pages: &[Page], tolerance: Tolerance) -> Vec<usize> {
    let pictured = (0..pages.len()).filter(|&index| !pages[index].cells.is_empty());
    if pages.len() <= FEW_PAGES {
        return pictured.collect();
    }
    let text = rough_text(pages);
    let rough = MarkStream::new(&text);
    let mut shared = vec![0; pages.len()];
    let ours: HashSet<Vec<u8>> = digit_runs(listing).map(|(_, run)| run).collect();
    digit_runs(&rough)
        .filter(|(_, run)| ours.contains(run))
        .for_each(|(mark, _)| shared[rough.page_of(mark) - 1] += 1);
    let places = align::line_up(listing, &rough, tolerance);
    let numbers = listing.tokens.iter().zip(&places).filter(|(token, _)| token.number.is_some());
    numbers
        .filter_map(|(_, place)| place.as_ref())
        .for_each(|place| shared[rough.page_of(place.start) - 1] += 1);
    pictured.filter(|&index| shared[index] >= LEAST_SHARED).collect()
}

/// Each cell of these pages, in order.
fn read_together(listing: &MarkStream, pages: &[&Page], tolerance: Tolerance) -> Vec<Read> {
    let soft: Vec<_> =
        pages.par_iter().map(|page| classifier::softened(&page::unpacked(&page.clean))).collect();
    let mut glyphs = Vec::new();
    let mut ranges = Vec::new();
    for (page, soft) in pages.iter().zip(&soft) {
        ranges.push(glyphs.len()..glyphs.len() + page.cells.len());
        glyphs.extend(page.cells.iter().map(|&cell| Glyph { soft, cell }));
    }
    let rough: Vec<u8> = pages.iter().flat_map(|page| &page.names).copied().collect();
    recognition::read(listing, &glyphs, &ranges, &rough, tolerance)
}

impl Scan {
    /// Without a listing to go by, pictures are read only roughly.
    pub fn read(
        name: &str,
        bytes: Vec<u8>,
        listing: Option<(&str, Tolerance)>,
        progress: &dyn PageProgress,
    ) -> Result<Self> {
        if !source::has_pictures(&bytes) {
            return encoding::decode(name, bytes).map(Self::from);
        }
        let source = ScanFile::open(name, bytes)?;
        progress.start("reading", source.page_count());
        let page = |index: usize| {
            let page = match source.sheet(index)? {
                PageContent::Text(text) => Page { text, ..Page::default() },
                PageContent::Picture(picture) => Page::read(picture, &|clean| source.bench.words(clean))?,
            };
            progress.advance(1);
            Ok(page)
        };
        let pages =
            (0..source.page_count()).into_par_iter().with_max_len(1).map(page).collect::<Result<Vec<_>>>()?;
        Ok(match listing {
            Some((listing, tolerance)) => {
                Self::read_closely(pages, &MarkStream::new(listing), tolerance, progress)
            }
            None => rough_text(&pages).into(),
        })
    }

    fn read_closely(
        pages: Vec<Page>,
        listing: &MarkStream,
        tolerance: Tolerance,
        progress: &dyn PageProgress,
    ) -> Self {
        let chosen = pages_that_matter(listing, &pages, tolerance);
        let pitched: Vec<usize> = chosen.iter().copied().filter(|&index| pages[index].has_pitch).collect();
        progress.start("comparing", pitched.len());
        let mut reads = Vec::new();
        let mut rest = &pitched[..];
        while !rest.is_empty() {
            let totals = rest.iter().scan(0, |total, &index| {
                *total += pages[index].cells.len();
                Some(*total)
            });
            let (together, later) =
                rest.split_at(totals.take_while(|&total| total <= CELLS_TOGETHER).count().max(1));
            reads.extend(read_together(
                listing,
                &together.iter().map(|&index| &pages[index]).collect::<Vec<_>>(),
                tolerance,
            ));
            progress.advance(together.len());
            rest = later;
        }
        let mut scan = Self::from(String::new());
        let mut reads = reads.into_iter();
        for (index, page) in pages.into_iter().enumerate() {
            if chosen.contains(&index) {
                let page_text =
                    page.cells.iter().map(|_| if page.has_pitch { reads.next() } else { None }).collect();
                scan.add(page, page_text);
            } else if page.cells.is_empty() {
                scan.text += &page.text;
            }
            scan.text.push('\x0c');
        }
        scan
    }

    fn add(&mut self, page: Page, reads: Vec<Option<Read>>) {
        let marks = reads.iter().zip(&page.names).map(|(read, &name)| read.map_or(name, |read| read.mark));
        let offsets = recognition::lay_out(&mut self.text, page.cells.iter().copied().zip(marks));
        let picture = self.confidence.pictures.len();
        self.confidence.pictures.push(page.shown);
        let spots = offsets.into_iter().zip(page.cells).zip(reads);
        self.confidence.spots.extend(spots.map(|((offset, cell), read)| Spot {
            offset,
            picture,
            cell,
            read,
        }));
    }
}
