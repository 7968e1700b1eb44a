//! How like each cell is to the others of each name.

use super::deskew::HEIGHT;
use super::segmentation::GlyphCell;
use image::GrayImage;
use multiversion::multiversion;
use rayon::prelude::*;

const ACROSS: usize = 12;
const DOWN: usize = 18;
/// Three vectors of eight.
const LANES: usize = 24;
/// A cell is moved by up to this many steps each way to fit another.
const MOST_STEPS: i32 = 2;
const STEP: f32 = HEIGHT / 20.0;
/// The nearest cells of a name that speak for it, and those that are fitted to find them.
const NEAREST: usize = 3;
const FITTED: usize = 6;
/// The cells that can speak for a name.
const MOST_WITNESSES: usize = 5000;
/// A name that is this much worse than the best at first sight is not fitted.
const HOPELESS: f32 = 1.6;

/// A cell's ink, as a vector of unit length.
type Template = [f32; ACROSS * DOWN];

/// For each ASCII character, the logarithm of a cell's mean distance to the nearest cells of that name.
pub type Costs = [f32; 128];
/// The cost of a name that no other cell has.
pub const UNKNOWN: f32 = 1.0;

/// A cell of a page that has been blurred.
#[derive(Clone, Copy)]
pub struct Glyph<'a> {
    pub soft: &'a GrayImage,
    pub cell: GlyphCell,
}

pub fn softened(picture: &GrayImage) -> GrayImage {
    imageproc::filter::gaussian_blur_f32(picture, HEIGHT / 18.0)
}

impl Glyph<'_> {
    /// From 0 to 255, between pixels. This is the inner loop, and the image crate's own rounds and checks too much.
    fn ink_at(self, x: f32, y: f32) -> f32 {
        let width = self.soft.width() as usize;
        let column = x as usize;
        let row = y as usize;
        let square = self.soft.as_raw().get(row * width + column..).and_then(|rest| rest.get(..width + 2));
        let Some(square) = square.filter(|_| column + 1 < width) else { return 0.0 };
        let between = |a: f32, b: f32, share: f32| a + (b - a) * share.max(0.0);
        let along = |at: usize| between(square[at].into(), square[at + 1].into(), x - column as f32);
        255.0 - between(along(0), along(width), y - row as f32)
    }

    fn shape(self, [right, down]: [f32; 2]) -> Template {
        let GlyphCell { x, y, width, .. } = self.cell;
        let mut shape: Template = std::array::from_fn(|index| {
            let across = 0.88 * width * ((index % ACROSS) as f32 / (ACROSS - 1) as f32 - 0.5) + right;
            let below = 1.24 * HEIGHT * ((index / ACROSS) as f32 / (DOWN - 1) as f32 - 0.5) + down;
            self.ink_at(x + across - 0.5, y + below - 0.5).max(0.0).sqrt()
        });
        let length = shape.iter().map(|ink| ink * ink).sum::<f32>().sqrt() + 1e-6;
        shape.iter_mut().for_each(|ink| *ink /= length);
        shape
    }

    fn moved_shapes(self) -> Vec<Template> {
        let steps = || (-MOST_STEPS..=MOST_STEPS).map(|step| step as f32 * STEP);
        steps().flat_map(|right| steps().map(move |down| self.shape([right, down]))).collect()
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn distances(shape: &Template, others: &[Template]) -> Vec<f32> {
    let mut distances = Vec::with_capacity(others.len());
    for other in others {
        let mut sums = [0.0f32; LANES];
        for chunk in 0..shape.len() / LANES {
            for lane in 0..LANES {
                sums[lane] += shape[chunk * LANES + lane] * other[chunk * LANES + lane];
            }
        }
        let mut product = 0.0;
        for lane in 0..LANES / 3 {
            product += sums[lane] + sums[lane + 8] + sums[lane + 16];
        }
        distances.push(1.002 - product);
    }
    distances
}

/// A cell's distance from each witness: at first sight, or once it has been fitted, as its negative.
type Distances = Vec<f32>;

pub struct Classifier<'a> {
    glyphs: &'a [Glyph<'a>],
    /// Every so many cells, one is a witness.
    stride: usize,
    witnesses: Vec<Template>,
    rows: Vec<Distances>,
}

impl<'a> Classifier<'a> {
    pub fn new(glyphs: &'a [Glyph<'a>]) -> Self {
        let shapes: Vec<Template> = glyphs.par_iter().map(|glyph| glyph.shape([0.0; 2])).collect();
        let stride = glyphs.len().div_ceil(MOST_WITNESSES).max(1);
        let witnesses: Vec<Template> = shapes.iter().copied().step_by(stride).collect();
        let rows = shapes.par_iter().map(|shape| distances(shape, &witnesses)).collect();
        Self { glyphs, stride, witnesses, rows }
    }

    /// The witnesses of each name.
    fn by_name(&self, names: &[u8]) -> Vec<Vec<usize>> {
        let mut by_name: Vec<Vec<usize>> = vec![Vec::new(); 128];
        let named = names.iter().step_by(self.stride).enumerate().filter(|(_, name)| **name != 0);
        named.for_each(|(witness, &name)| by_name[usize::from(name & 127)].push(witness));
        by_name
    }

    /// For each cell that is named as a digit, how much nearer it is to the bulk of another digit's cells than to the
    /// bulk of its own. A few that are misnamed alike are near each other, but not near the bulk.
    pub fn estrangement(&self, names: &[u8]) -> Vec<f32> {
        let by_name = self.by_name(names);
        let estrangement = |(row, name): (&Distances, &u8)| {
            let to_bulk = |digit: u8| {
                let mut distances: Vec<f32> =
                    by_name[usize::from(digit)].iter().map(|&other| row[other].abs()).collect();
                let rank = 2 + distances.len() / 4;
                (rank + 2 < distances.len())
                    .then(|| distances.select_nth_unstable_by(rank, f32::total_cmp).1.ln())
            };
            let to_named = Some(*name).filter(u8::is_ascii_digit).and_then(to_bulk)?;
            Some(to_named - (b'0'..=b'9').filter_map(to_bulk).fold(to_named, f32::min))
        };
        self.rows.par_iter().zip(names).map(|cell| estrangement(cell).unwrap_or(0.0)).collect()
    }

    /// Each cell's costs, by the names of the other cells that `may_judge` it. Zero is no name.
    pub fn costs(&mut self, names: &[u8], may_judge: impl Fn(usize, usize) -> bool + Sync) -> Vec<Costs> {
        let by_name = self.by_name(names);
        let Self { glyphs, stride, witnesses, rows } = self;
        let costs = |(cell, row): (usize, &mut Distances)| {
            let nearest = |members: &Vec<usize>| {
                let mut others: Vec<usize> = members
                    .iter()
                    .copied()
                    .filter(|&other| other * *stride != cell && may_judge(other * *stride, cell))
                    .collect();
                if others.len() > FITTED {
                    others.select_nth_unstable_by(FITTED, |&a, &b| row[a].abs().total_cmp(&row[b].abs()));
                    others.truncate(FITTED);
                }
                others
            };
            let nearest: Vec<Vec<usize>> = by_name.iter().map(nearest).collect();
            let mut costs: Costs = std::array::from_fn(|name| cost(row, &nearest[name]));
            let best = costs.iter().copied().fold(UNKNOWN, f32::min);
            let mut moved = None;
            for (name, others) in nearest.iter().enumerate().filter(|(_, others)| !others.is_empty()) {
                if costs[name] < best + HOPELESS || (name as u8).is_ascii_digit() {
                    for &other in others.iter().filter(|&&other| row[other] > 0.0).collect::<Vec<_>>() {
                        let moved = moved.get_or_insert_with(|| glyphs[cell].moved_shapes());
                        row[other] = -distances(&witnesses[other], moved)
                            .into_iter()
                            .fold(f32::MAX, f32::min)
                            .max(1e-3);
                    }
                    costs[name] = cost(row, others);
                }
            }
            costs
        };
        rows.par_iter_mut().enumerate().map(costs).collect()
    }
}

fn cost(row: &Distances, others: &[usize]) -> f32 {
    let mut distances: Vec<f32> = others.iter().map(|&other| row[other].abs()).collect();
    distances.sort_by(f32::total_cmp);
    // Of few cells, one may be misnamed or maimed.
    distances.truncate(NEAREST.min(others.len().saturating_sub(1)).max(1));
    if distances.is_empty() { UNKNOWN } else { (distances.iter().sum::<f32>() / distances.len() as f32).ln() }
}
