//! What the pictures show behind a scan's text: how sure each character is, and where it stands.

use super::deskew::HEIGHT;
use super::page;
use super::recognition::{KEPT, Read};
use super::segmentation::GlyphCell;
use crate::scan::discrepancy::Ambiguity;
use crate::scan::stream::MarkStream;
use image::{GrayImage, imageops};
use std::ops::Range;

/// A cell is surely not our character if it is this much less like that than like another, as a logarithm.
const UNLIKE: f32 = 0.35;

pub struct Spot {
    /// In the scan's text.
    pub offset: usize,
    /// Its index among the pictures.
    pub picture: usize,
    pub cell: GlyphCell,
    /// Nothing if it was not read closely.
    pub read: Option<Read>,
}

/// Empty for a scan that is only text.
#[derive(Default)]
pub struct Confidence {
    pub(super) spots: Vec<Spot>,
    /// As PNG.
    pub(super) pictures: Vec<Vec<u8>>,
}

impl Confidence {
    pub fn is_blind(&self) -> bool {
        self.spots.is_empty()
    }

    fn within(&self, bytes: &Range<usize>) -> &[Spot] {
        let index = |offset: usize| self.spots.partition_point(|spot| spot.offset < offset);
        &self.spots[index(bytes.start)..index(bytes.end)]
    }

    /// Whether the picture is clear enough to settle one of the doubts against us. Nothing if there is none.
    pub fn shows_another(
        &self,
        scan: &MarkStream,
        place: &Range<usize>,
        ambiguities: &[Ambiguity],
    ) -> Option<bool> {
        let reads: Vec<Read> = self.within(&scan.bytes(place)).iter().filter_map(|spot| spot.read).collect();
        if reads.len() != place.len() {
            return None;
        }
        let kept = |ours: u8| KEPT.iter().position(|&kept| kept == ours);
        let is_sure = |ambiguity: &Ambiguity| match (
            ambiguity.ours.and_then(kept),
            ambiguity.seen.map(|(_, mark)| reads[mark]),
        ) {
            (Some(ours), Some(read)) => {
                read.unlike[ours] > if read.is_strange { 2.0 * UNLIKE } else { UNLIKE }
            }
            (None, Some(read)) => !read.is_strange,
            // What is not there may have faded, unless the print around it is sound.
            (_, None) => 4 * reads.iter().filter(|read| read.is_strange).count() <= reads.len(),
        };
        Some(ambiguities.iter().any(is_sure))
    }

    /// For each span of the text, its spot of the page with a margin, as PNG.
    pub fn cut_out(&self, spans: &[Range<usize>]) -> Vec<Option<Vec<u8>>> {
        let mut order: Vec<usize> = (0..spans.len()).collect();
        order.sort_by_key(|&index| spans[index].start);
        let mut cutouts = vec![None; spans.len()];
        let mut open: Option<(usize, GrayImage)> = None;
        for index in order {
            let spots = self.within(&spans[index]);
            let Some(first) = spots.first() else { continue };
            open.take_if(|open| open.0 != first.picture);
            let (_, picture) =
                open.get_or_insert_with(|| (first.picture, page::unpacked(&self.pictures[first.picture])));
            let last = spots
                .iter()
                .take_while(|spot| spot.picture == first.picture && spot.cell.row == first.cell.row)
                .last()
                .unwrap_or(first);
            let left = (first.cell.x - 2.2 * HEIGHT).max(0.0);
            let top = (first.cell.y - 0.9 * HEIGHT).max(0.0);
            let width = last.cell.x + 2.2 * HEIGHT - left;
            let spot =
                imageops::crop_imm(picture, left as u32, top as u32, width as u32, (1.8 * HEIGHT) as u32);
            cutouts[index] = Some(page::packed(&spot.to_image()));
        }
        cutouts
    }
}
