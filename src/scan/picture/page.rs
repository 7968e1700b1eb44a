//! A page after its first, rough reading.

use super::deskew::{self, HEIGHT};
use super::segmentation::{self, GlyphCell};
use super::tools::OcrWord;
use crate::diagnostic::Result;
use crate::scan::glyph;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{GrayImage, imageops};
use rayon::prelude::*;

/// A page with more cells is a photograph or a hatched figure.
const MOST_CELLS: usize = 20_000;
/// A full page is read in bands of about this many cells, side by side.
const CELLS_IN_BAND: usize = 1500;

/// Gives the words of an upright picture.
pub type Recognise<'a> = &'a (dyn Fn(&GrayImage) -> Result<Vec<OcrWord>> + Sync);

/// Its pictures are kept as PNG, since a report has many.
#[derive(Default)]
pub struct Page {
    /// Its words, as they were roughly read.
    pub text: String,
    pub cells: Vec<GlyphCell>,
    /// For each cell, or zero.
    pub names: Vec<u8>,
    /// If its type has no pitch, its cells are only the places of Tesseract's characters.
    pub has_pitch: bool,
    /// Levelled; and cleaned too.
    pub shown: Vec<u8>,
    pub clean: Vec<u8>,
}

pub fn packed(picture: &GrayImage) -> Vec<u8> {
    let mut png = Vec::new();
    let encoder = PngEncoder::new_with_quality(&mut png, CompressionType::Fast, FilterType::Up);
    picture.write_with_encoder(encoder).map_or(Vec::new(), |()| png)
}

pub fn unpacked(png: &[u8]) -> GrayImage {
    image::load_from_memory(png).map_or(GrayImage::new(0, 0), |picture| picture.into_luma8())
}

/// The letters and digits that were read with some confidence.
fn legibility(words: &[OcrWord]) -> f32 {
    words
        .iter()
        .map(|word| {
            (word.confidence - 50.0).max(0.0)
                * word.text.chars().filter(char::is_ascii_alphanumeric).count() as f32
        })
        .sum()
}

/// The cells of a word, if it has a character for each.
fn cells_of(word: &OcrWord, cells: &[GlyphCell]) -> Option<Vec<usize>> {
    let is_inside = |&index: &usize| {
        (word.left..word.right).contains(&cells[index].x)
            && (cells[index].y - word.middle).abs() < 0.6 * HEIGHT
    };
    Some((0..cells.len()).filter(is_inside).collect::<Vec<_>>())
        .filter(|inside| inside.len() == word.text.chars().count())
}

fn names(cells: &[GlyphCell], words: &[OcrWord]) -> Vec<u8> {
    // Small letters have shapes of their own.
    let name = |c: char| {
        if c.is_ascii_lowercase() {
            c as u8
        } else {
            Some(glyph::fold(c)).filter(u8::is_ascii_graphic).unwrap_or(0)
        }
    };
    let mut names = vec![0; cells.len()];
    for word in words {
        cells_of(word, cells)
            .into_iter()
            .flatten()
            .zip(word.text.chars())
            .for_each(|(index, c)| names[index] = name(c));
    }
    names
}

/// In typeset tables the digits have one pitch, but the points have not, so the cells miscount clear words.
fn fits_the_words(cells: &[GlyphCell], words: &[OcrWord]) -> bool {
    let clear = || words.iter().filter(|word| word.confidence > 75.0 && word.text.len() > 3);
    5 * clear().filter(|word| cells_of(word, cells).is_none()).count() <= clear().count() + 10
}

fn lines(words: &[OcrWord]) -> impl Iterator<Item = &[OcrWord]> {
    words.chunk_by(|a, b| a.left < b.left && (a.middle - b.middle).abs() < HEIGHT)
}

/// Each of Tesseract's characters, with its share of its word's box.
fn as_read(words: &[OcrWord]) -> (Vec<GlyphCell>, Vec<u8>) {
    let in_word = |row: usize, word: &OcrWord| {
        let count = word.text.chars().count();
        let width = (word.right - word.left) / count as f32;
        let cell = |index: usize| GlyphCell {
            x: word.left + width * (index as f32 + 0.5),
            y: word.middle,
            width,
            row,
            blanks: usize::from(index == 0),
        };
        (0..count).map(cell).zip(word.text.chars().map(glyph::fold)).collect::<Vec<_>>()
    };
    lines(words)
        .enumerate()
        .flat_map(|(row, line)| line.iter().flat_map(move |word| in_word(row, word)))
        .unzip()
}

fn text(words: &[OcrWord]) -> String {
    let line =
        |line: &[OcrWord]| line.iter().map(|word| word.text.as_str()).collect::<Vec<_>>().join(" ") + "\n";
    lines(words).map(line).collect()
}

fn in_bands(picture: &GrayImage, cells: &[GlyphCell], recognise: Recognise) -> Result<Vec<OcrWord>> {
    let middle = |row: &[GlyphCell]| row.iter().map(|cell| cell.y).sum::<f32>() / row.len() as f32;
    let rows: Vec<f32> = cells.chunk_by(|a, b| a.row == b.row).map(middle).collect();
    let each = rows.len().div_ceil(cells.len().div_ceil(CELLS_IN_BAND));
    let cuts = (each..rows.len()).step_by(each).map(|row| rows[row].midpoint(rows[row - 1]) as u32);
    let edges: Vec<u32> = [0].into_iter().chain(cuts).chain([picture.height()]).collect();
    let band = |edges: &[u32]| {
        // Tesseract wants a margin.
        let margin = HEIGHT as u32;
        let height = edges[1].saturating_sub(edges[0]);
        let mut band = GrayImage::from_pixel(picture.width(), height + 2 * margin, image::Luma([255]));
        imageops::replace(
            &mut band,
            &*imageops::crop_imm(picture, 0, edges[0], picture.width(), height),
            0,
            margin.into(),
        );
        let lower = |word: OcrWord| OcrWord { middle: word.middle + edges[0] as f32 - margin as f32, ..word };
        Ok(recognise(&band)?.into_iter().map(lower).collect())
    };
    let bands = edges.par_windows(2).with_max_len(1).map(band).collect::<Result<Vec<Vec<OcrWord>>>>()?;
    Ok(bands.into_iter().flatten().collect())
}

impl Page {
    pub fn read(picture: GrayImage, recognise: Recognise) -> Result<Self> {
        let Some(levelled) = deskew::level(picture) else { return Ok(Self::default()) };
        let (page, upright_score) = Self::upright(&levelled.picture, recognise)?;
        if levelled.is_surely_upright || upright_score > 25.0 * page.cells.len() as f32 {
            return Ok(page);
        }
        let (turned, other) = Self::upright(&imageops::rotate180(&levelled.picture), recognise)?;
        Ok(if other > upright_score { turned } else { page })
    }

    /// With its legibility.
    fn upright(picture: &GrayImage, recognise: Recognise) -> Result<(Self, f32)> {
        let (clean, components) = deskew::cleaned(picture);
        let (cells, is_regular) = if components.len() > 4 * MOST_CELLS {
            Default::default()
        } else {
            segmentation::cells(&clean, &components)
        };
        if !(1..=MOST_CELLS).contains(&cells.len()) {
            return Ok((Self::default(), 0.0));
        }
        let words = in_bands(&clean, &cells, recognise)?;
        let has_pitch = is_regular && fits_the_words(&cells, &words);
        let (cells, names) = if has_pitch { (cells.clone(), names(&cells, &words)) } else { as_read(&words) };
        let page = Self {
            text: text(&words),
            cells,
            names,
            has_pitch,
            shown: packed(picture),
            clean: packed(&clean),
        };
        Ok((page, legibility(&words)))
    }
}
