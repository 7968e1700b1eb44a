//! Cuts a levelled page into the cells of its characters, at the printer's pitch.

use super::components::{Component, INK};
use super::deskew::HEIGHT;
use image::GrayImage;
use nalgebra::Complex;
use std::f32::consts::TAU;

/// How well the characters' distances must fit one pitch, from 0 to 1.
const LEAST_REGULARITY: f32 = 0.45;
/// The pixels of ink that make a cell a character.
const LEAST_INK: f32 = 0.012 * HEIGHT * HEIGHT;

#[derive(Clone, Copy, Debug)]
pub struct GlyphCell {
    pub x: f32,
    pub y: f32,
    pub width: f32,
    pub row: usize,
    /// The blanks before it in its line.
    pub blanks: usize,
}

impl GlyphCell {
    /// From their centres and widths.
    pub fn in_row(row: usize, places: impl Iterator<Item = ([f32; 2], f32)>) -> impl Iterator<Item = Self> {
        places.scan(None, move |end: &mut Option<f32>, ([x, y], width)| {
            let blanks =
                end.replace(x + width / 2.0).map_or(0.0, |end| ((x - width / 2.0 - end) / width).round());
            Some(Self { x, y, width, row, blanks: blanks as usize })
        })
    }
}

/// The blots of one line, from the left.
struct CellRow {
    components: Vec<Component>,
    /// The centres of those that are as high as a digit.
    tall: Vec<[f32; 2]>,
}

impl CellRow {
    /// The middle of the line near this point, since a line may wander.
    fn middle(&self, x: f32) -> f32 {
        let distance = |centre: &[f32; 2]| (centre[0] - x).abs();
        let least = self.tall.iter().map(distance).fold(f32::MAX, f32::min);
        let weights =
            self.tall.iter().map(|centre| (((least - distance(centre)) / (2.0 * HEIGHT)).exp(), centre[1]));
        let (sum, total) =
            weights.fold((0.0, 0.0), |(sum, total), (weight, y)| (sum + weight * y, total + weight));
        sum / total
    }

    /// The runs of blots that lie no further apart than this.
    fn runs(&self, gap: f32) -> Vec<Component> {
        let mut runs: Vec<Component> = Vec::new();
        for &component in &self.components {
            match runs.last_mut().filter(|run| component.left - run.right <= gap) {
                Some(run) => *run = run.joined(component),
                None => runs.push(component),
            }
        }
        runs
    }
}

fn rows(components: &[Component]) -> Vec<CellRow> {
    let mut heights: Vec<f32> = components
        .iter()
        .filter(|component| component.is_tall(HEIGHT))
        .map(|component| component.centre()[1])
        .collect();
    heights.sort_by(f32::total_cmp);
    let crowd = |y: f32| {
        let near = heights[heights.partition_point(|&other| other < y - 0.5 * HEIGHT)..]
            .iter()
            .take_while(|&&other| other < y + 0.5 * HEIGHT);
        near.map(|other| (-0.5 * ((other - y) / (HEIGHT / 5.0)).powi(2)).exp()).sum::<f32>()
    };
    let mut candidates: Vec<(f32, f32)> =
        heights.chunk_by(|a, b| a == b).map(|same| (crowd(same[0]), same[0])).collect();
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut middles: Vec<f32> = Vec::new();
    for (_, y) in candidates {
        if middles.iter().all(|middle| (middle - y).abs() > 0.95 * HEIGHT) {
            middles.push(y);
        }
    }
    middles.sort_by(f32::total_cmp);
    let mut rows: Vec<CellRow> =
        middles.iter().map(|_| CellRow { components: Vec::new(), tall: Vec::new() }).collect();
    let mut components = components.to_vec();
    components.sort_by(|a, b| a.left.total_cmp(&b.left));
    for component in components {
        let distance = |row: &usize| (middles[*row] - component.centre()[1]).abs();
        let below = middles.partition_point(|&middle| middle < component.centre()[1]);
        let nearest = (below.saturating_sub(1)..middles.len().min(below + 1))
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        if let Some(row) = nearest.filter(|row| distance(row) < 0.95 * HEIGHT) {
            rows[row].components.push(component);
            rows[row].tall.extend(component.is_tall(HEIGHT).then(|| component.centre()));
        }
    }
    rows.retain(|row| !row.tall.is_empty());
    rows
}

/// The pitch within this range that best fits the distances between single characters, and how well.
fn pitch<'a>(rows: impl Iterator<Item = &'a CellRow>, range: [f32; 2]) -> (f32, f32) {
    let mut distances = Vec::new();
    for row in rows {
        let is_single =
            |component: &&Component| component.is_tall(HEIGHT) && component.width() < 1.25 * HEIGHT;
        let xs: Vec<f32> =
            row.components.iter().filter(is_single).map(|component| component.centre()[0]).collect();
        for (index, x) in xs.iter().enumerate() {
            distances.extend(
                xs[index + 1..].iter().map(|other| other - x).take_while(|&distance| distance < 7.0 * HEIGHT),
            );
        }
    }
    let sample = || distances.iter().step_by(distances.len().div_ceil(5000).max(1));
    let fit = |pitch: f32| {
        (
            pitch,
            sample().map(|distance| (TAU * distance / pitch).cos()).sum::<f32>()
                / (sample().count() + 3) as f32,
        )
    };
    let tried = std::iter::successors(Some(range[0]), |pitch| Some(pitch * 1.004))
        .take_while(|&pitch| pitch < range[1]);
    tried.map(fit).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((HEIGHT, 0.0))
}

/// The inked cells of a run of blots. The ink makes a wave at the pitch, whose crests are their centres.
fn at_pitch(picture: &GrayImage, row: &CellRow, run: Component, pitch: f32) -> Vec<[f32; 2]> {
    let columns = run.left as u32..(run.right as u32).min(picture.width());
    let ink: Vec<f32> = columns
        .clone()
        .map(|x| {
            let middle = row.middle(x as f32);
            let band =
                (middle - 0.55 * HEIGHT) as u32..((middle + 0.58 * HEIGHT) as u32).min(picture.height());
            band.filter(|&y| picture[(x, y)][0] <= INK).count() as f32
        })
        .collect();
    let around = |x: f32, reach: f32| {
        let first = (x - reach - run.left).max(0.0) as usize;
        ink.iter()
            .zip(columns.clone())
            .skip(first)
            .take_while(move |(_, column)| (*column as f32) < x + reach)
    };
    let crest = |x: f32| {
        let wave = around(x, 7.0 * pitch).filter(|(ink, _)| **ink > 0.0).map(|(_, column)| {
            let offset = (column as f32 + 0.5 - x) / pitch;
            Complex::from_polar((-0.08 * offset * offset).exp(), TAU * offset)
        });
        x + pitch * wave.sum::<Complex<f32>>().arg() / TAU
    };
    let mut x = crest(run.left + 0.3 * pitch) - pitch;
    let mut centres = Vec::new();
    while x < run.right + 0.3 * pitch {
        if around(x, 0.3 * pitch).map(|(ink, _)| ink).sum::<f32>() > LEAST_INK {
            centres.push([x, row.middle(x)]);
        }
        x = crest(x + pitch).max(x + 0.7 * pitch);
    }
    centres
}

/// With whether the type has one pitch. If not, they show only where it lies.
pub fn cells(picture: &GrayImage, components: &[Component]) -> (Vec<GlyphCell>, bool) {
    let rows = rows(components);
    let (usual, regularity) = pitch(rows.iter(), [0.55 * HEIGHT, 1.7 * HEIGHT]);
    let mut cells = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        // In a photograph the pitch changes down the page.
        let (row_pitch, fit) = pitch([row].into_iter(), [0.88 * usual, 1.13 * usual]);
        let pitch = if fit > 0.6 && row.tall.len() > 12 { row_pitch } else { usual };
        let centres = row.runs(2.5 * pitch).into_iter().flat_map(|run| at_pitch(picture, row, run, pitch));
        cells.extend(GlyphCell::in_row(index, centres.map(|centre| (centre, pitch))));
    }
    (cells, regularity >= LEAST_REGULARITY)
}
