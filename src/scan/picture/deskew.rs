//! Makes a page even in light, upright, level, and of one size of type.

use super::components::{self, Component, INK, Nearest};
use image::imageops::{self, FilterType};
use image::{GrayImage, Luma};
use imageproc::contrast::otsu_level;
use imageproc::geometric_transformations::{Border, Interpolation, warp_into_with};

/// The height of capitals and digits on a levelled page, in pixels.
pub const HEIGHT: f32 = 28.0;
const MOST_SKEW: f32 = 0.26;
const MOST_PIXELS: f32 = 40e6;
/// The paper's brightness is measured in this many patches along the longer side.
const PATCHES: u32 = 48;

pub struct Deskewed {
    pub picture: GrayImage,
    /// Whether its decimal points show that it is not upside down.
    pub is_surely_upright: bool,
}

/// The lightest, the darkest and the mean of a patch.
fn tones(picture: &GrayImage, [column, row]: [u32; 2], side: u32) -> [f32; 3] {
    let xs = column * side..picture.width().min((column + 1) * side);
    let ys = row * side..picture.height().min((row + 1) * side);
    let pixels: Vec<f32> = ys
        .step_by(2)
        .flat_map(|y| xs.clone().step_by(2).map(move |x| f32::from(picture[(x, y)][0])))
        .collect();
    [
        pixels.iter().copied().fold(0.0, f32::max),
        pixels.iter().copied().fold(255.0, f32::min),
        pixels.iter().sum::<f32>() / pixels.len() as f32,
    ]
}

/// Dark ink on white paper, whatever the light was, with the edge of the ink at `INK`.
fn evened(mut picture: GrayImage) -> GrayImage {
    let (width, height) = picture.dimensions();
    let side = (width.max(height) / PATCHES).max(16);
    let [columns, rows] = [width, height].map(|length| length.div_ceil(side));
    let patches = (0..rows).flat_map(|row| (0..columns).map(move |column| [column, row]));
    let mut all: Vec<[f32; 3]> = patches.map(|patch| tones(&picture, patch, side)).collect();
    // Microfilm is often a negative.
    let printed = || all.iter().filter(|[light, dark, _]| light - dark > 80.0);
    if 2 * printed().filter(|[light, dark, mean]| light - mean > mean - dark).count() > printed().count() {
        imageops::invert(&mut picture);
        all.iter_mut().for_each(|tones| tones[0] = 255.0 - tones[1]);
    }
    let floor = 0.35 * all.iter().map(|tones| tones[0]).fold(1.0, f32::max);
    let paper = GrayImage::from_fn(columns, rows, |column, row| {
        Luma([all[(row * columns + column) as usize][0].max(floor).max(1.0) as u8])
    });
    if paper.pixels().any(|pixel| pixel[0] < 255) {
        let paper = imageops::resize(&paper, width, height, FilterType::Triangle);
        picture.iter_mut().zip(paper.iter()).for_each(|(tone, &paper)| {
            *tone = (u32::from(*tone) * 255 / u32::from(paper.max(1))).min(255) as u8
        });
    }
    let edge = f32::from(otsu_level(&picture)).clamp(110.0, 200.0);
    let inked = picture.iter().filter(|&&tone| f32::from(tone) <= edge);
    let (sum, count) = inked.fold((0.0, 1.0), |(sum, count), &tone| (sum + f64::from(tone), count + 1.0));
    let ink = ((sum / count) as f32).min(edge - 20.0);
    let stretched: [u8; 256] = std::array::from_fn(|tone| match tone as f32 - edge {
        below @ ..=0.0 => (f32::from(INK) * (1.0 + below / (edge - ink))) as u8,
        above => (f32::from(INK) + 1.0 + 104.0 * above / (0.6 * (255.0 - edge))) as u8,
    });
    picture.iter_mut().for_each(|tone| *tone = stretched[usize::from(*tone)]);
    picture
}

/// A character's nearest neighbour is in its own line.
fn is_sideways(components: &[Component], size: f32) -> bool {
    let centres = || {
        components
            .iter()
            .filter(|component| (0.6 * size..1.4 * size).contains(&component.size()))
            .map(|component| component.centre())
    };
    let nearest = Nearest::new(centres(), 1.0);
    let votes = centres()
        .filter_map(|centre| nearest.steps(centre).nth(1))
        .map(|[across, down]| if down.abs() > across.abs() { 1 } else { -1 });
    votes.sum::<i32>() > 0
}

/// How the lines run: a turn about the centre, and then the fan and the bow of a photograph.
#[derive(Clone, Copy, Default)]
struct Skew {
    centre: [f32; 2],
    /// The turn; the slope that is gained for each pixel down; and for each pixel across.
    terms: [f32; 3],
}

impl Skew {
    fn level(self, [x, y]: [f32; 2]) -> [f32; 2] {
        let [turn, fan, bow] = self.terms;
        let (sine, cosine) = turn.sin_cos();
        let [x, y] = [x - self.centre[0], y - self.centre[1]];
        let across = cosine * x + sine * y;
        [across, (cosine * y - sine * x - bow * across * across) / (1.0 + fan * across)]
    }

    /// The inverse of `level`.
    fn on_page(self) -> impl Fn([f32; 2]) -> [f32; 2] {
        let [turn, fan, bow] = self.terms;
        let (sine, cosine) = turn.sin_cos();
        move |[across, level]| {
            let down = level * (1.0 + fan * across) + bow * across * across;
            [self.centre[0] + cosine * across - sine * down, self.centre[1] + sine * across + cosine * down]
        }
    }

    /// How tightly the points gather into lines.
    fn sharpness(self, points: &[[f32; 2]], height: f32, reach: f32) -> f32 {
        let step = height / 8.0;
        let mut rows = vec![0.0f32; (4.0 * reach / step) as usize + 8];
        for &point in points {
            let at = ((self.level(point)[1] + 2.0 * reach) / step).clamp(0.0, rows.len() as f32 - 2.0);
            rows[at as usize] += 1.0 - at.fract();
            rows[at as usize + 1] += at.fract();
        }
        rows.windows(3).map(|three| (three[0] + 2.0 * three[1] + three[2]).powi(2)).sum()
    }

    fn fit(points: &[[f32; 2]], height: f32) -> Self {
        let mean = |axis: usize| points.iter().map(|point| point[axis]).sum::<f32>() / points.len() as f32;
        let centre = [mean(0), mean(1)];
        let reach = points
            .iter()
            .map(|point| (point[0] - centre[0]).hypot(point[1] - centre[1]))
            .fold(height, f32::max);
        // The step of each term that moves the furthest point by an eighth of the type.
        let steps = [height / 8.0 / reach, height / 4.0 / (reach * reach), height / 8.0 / (reach * reach)];
        let improve = |lie: Self, term: usize, count: i32, gain: f32| {
            let tried = (-count..=count).map(|k| {
                let mut other = lie;
                other.terms[term] += k as f32 * steps[term];
                (other.sharpness(points, height, reach) * if k == 0 { gain } else { 1.0 }, other)
            });
            tried.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(lie, |best| best.1)
        };
        let turned = improve(Self { centre, ..Self::default() }, 0, (MOST_SKEW / steps[0]) as i32, 1.0);
        let rounds = [(1, 120, 1.03), (0, 60, 1.0), (2, 20, 1.03)].into_iter().cycle().take(8);
        rounds.fold(turned, |lie, (term, count, gain)| {
            improve(lie, term, count.min((0.2 / reach / steps[term]).max(60.0) as i32), gain)
        })
    }
}

/// The votes for upright, and for upside down. Decimal points lie low in their line.
fn points_lie_low(components: &[Component], lie: Skew, height: f32) -> [usize; 2] {
    let nearest = Nearest::new(
        components
            .iter()
            .filter(|component| component.is_tall(height))
            .map(|component| lie.level(component.centre())),
        2.0,
    );
    let points = components.iter().filter(|component| {
        component.size() < 0.5 * height && component.area as f32 > 0.015 * height * height
    });
    // A fragment of a broken character lies within it.
    let is_beside = |[across, down]: &[f32; 2]| {
        (0.4 * height..1.5 * height).contains(&across.abs()) && down.abs() < 0.6 * height
    };
    let drops: Vec<f32> = points
        .filter_map(|point| nearest.steps(lie.level(point.centre())).next().filter(is_beside))
        .map(|step| -step[1] / height)
        .collect();
    [drops.iter().filter(|&&drop| drop > 0.2).count(), drops.iter().filter(|&&drop| drop < -0.2).count()]
}

/// Nothing if the page has no type on it.
pub fn level(picture: GrayImage) -> Option<Deskewed> {
    let mut picture = evened(picture);
    let mut components = components::find(&picture);
    let size = components::usual(&components, Component::size)?;
    if is_sideways(&components, size) {
        let shift = picture.height() as f32;
        picture = imageops::rotate90(&picture);
        components = components
            .into_iter()
            .map(Component::turned)
            .map(|component| Component {
                left: component.left + shift,
                right: component.right + shift,
                ..component
            })
            .collect();
    }
    let height = components::usual(&components, Component::height)?;
    let tall: Vec<[f32; 2]> = components
        .iter()
        .filter(|component| component.is_tall(height))
        .map(|component| component.centre())
        .collect();
    let sample: Vec<[f32; 2]> = tall.iter().copied().step_by(tall.len().div_ceil(4000).max(1)).collect();
    let lie = Skew::fit(&sample, height);
    let [low, high] = points_lie_low(&components, lie, height);
    let ends = |axis: usize, pick: fn(f32, f32) -> f32| {
        tall.iter().map(|&centre| lie.level(centre)[axis]).reduce(pick)
    };
    let margin = 3.0 * height;
    let first = [ends(0, f32::min)? - margin, ends(1, f32::min)? - margin];
    let extent = [ends(0, f32::max)? + margin - first[0], ends(1, f32::max)? + margin - first[1]];
    let scale = HEIGHT / height;
    if extent[0] * extent[1] * scale * scale > MOST_PIXELS {
        return None;
    }
    // Interpolation alone would pass over the pixels between those that it takes.
    let shrink = if scale < 0.6 { scale } else { 1.0 };
    if shrink < 1.0 {
        let [width, height] =
            [picture.width(), picture.height()].map(|length| (length as f32 * shrink).ceil() as u32);
        picture = imageops::resize(&picture, width, height, FilterType::Triangle);
    }
    let on_page = lie.on_page();
    let source =
        |x: f32, y: f32| on_page([first[0] + x / scale, first[1] + y / scale]).map(|at| at * shrink).into();
    let mut levelled = GrayImage::new((extent[0] * scale) as u32, (extent[1] * scale) as u32);
    warp_into_with(&picture, source, Interpolation::Bilinear, Border::Constant(Luma([255])), &mut levelled);
    if high > low {
        imageops::rotate180_in_place(&mut levelled);
    }
    Some(Deskewed {
        picture: levelled,
        is_surely_upright: low.abs_diff(high) >= 5 + 2 * (low + high).isqrt(),
    })
}

/// Without specks, rules and the marks of the binding; and the blots that are left.
pub fn cleaned(picture: &GrayImage) -> (GrayImage, Vec<Component>) {
    let (components, labels) = components::label(picture);
    let nearest = Nearest::new(
        components
            .iter()
            .filter(|component| (0.45 * HEIGHT..1.5 * HEIGHT).contains(&component.height()))
            .flat_map(|component| [component.left, component.right].map(|x| [x, component.centre()[1]])),
        5.0,
    );
    let is_type = |component: &Component| {
        let is_rule = component.width() > 4.0 * HEIGHT && component.height() < 0.7 * HEIGHT;
        let is_near = |[across, down]: [f32; 2]| across.hypot(5.0 * down) < 4.2 * HEIGHT;
        component.area >= 5
            && component.height() < 2.0 * HEIGHT
            && !is_rule
            && nearest.steps(component.centre()).next().is_some_and(is_near)
    };
    let is_kept: Vec<bool> = components.iter().map(is_type).collect();
    let mut clean = picture.clone();
    for (tone, &label) in clean.iter_mut().zip(labels.iter()) {
        if label > 0 && !is_kept[label as usize - 1] {
            *tone = 255;
        }
    }
    (clean, components.into_iter().zip(is_kept).filter(|kept| kept.1).map(|kept| kept.0).collect())
}
