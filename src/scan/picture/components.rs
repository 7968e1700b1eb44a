//! A page's connected patches of ink, and the size of its type.

use image::{GrayImage, ImageBuffer, Luma};
use imageproc::contrast::{ThresholdType, threshold};
use imageproc::region_labelling::{Connectivity, connected_components};
use rstar::RTree;

/// On a page whose light has been evened, what is no lighter than this is ink.
pub const INK: u8 = 150;
/// Smaller blots are specks.
const LEAST_AREA: u32 = 4;

#[derive(Clone, Copy, Debug)]
pub struct Component {
    pub left: f32,
    pub right: f32,
    pub top: f32,
    pub bottom: f32,
    pub area: u32,
}

impl Component {
    pub fn width(self) -> f32 {
        self.right - self.left
    }

    pub fn height(self) -> f32 {
        self.bottom - self.top
    }

    pub fn size(self) -> f32 {
        self.width().max(self.height())
    }

    pub fn centre(self) -> [f32; 2] {
        [(self.left + self.right) / 2.0, (self.top + self.bottom) / 2.0]
    }

    pub fn joined(self, other: Self) -> Self {
        Self {
            left: self.left.min(other.left),
            right: self.right.max(other.right),
            top: self.top.min(other.top),
            bottom: self.bottom.max(other.bottom),
            area: self.area + other.area,
        }
    }

    /// Whether it is as high as the capitals and digits of type of this height.
    pub fn is_tall(self, height: f32) -> bool {
        (self.height() - height).abs() < 0.25 * height
    }

    /// As it lies after a quarter turn clockwise, about the origin.
    pub fn turned(self) -> Self {
        Self { left: -self.bottom, right: -self.top, top: self.left, bottom: self.right, ..self }
    }
}

/// The blots, and a picture of their numbers from 1.
pub fn label(picture: &GrayImage) -> (Vec<Component>, ImageBuffer<Luma<u32>, Vec<u32>>) {
    // imageproc panics on a picture of one pixel.
    if picture.len() <= 1 {
        return (Vec::new(), ImageBuffer::new(picture.width(), picture.height()));
    }
    let labels = connected_components(
        &threshold(picture, INK, ThresholdType::Binary),
        Connectivity::Eight,
        Luma([255]),
    );
    let mut components: Vec<Option<Component>> = Vec::new();
    for (x, y, label) in labels.enumerate_pixels().filter(|(_, _, label)| label[0] > 0) {
        let [left, top] = [x as f32, y as f32];
        let dot = Component { left, right: left + 1.0, top, bottom: top + 1.0, area: 1 };
        components.resize(components.len().max(label[0] as usize), None);
        let component = &mut components[label[0] as usize - 1];
        *component = Some(component.map_or(dot, |component| component.joined(dot)));
    }
    (components.into_iter().flatten().collect(), labels)
}

pub fn find(picture: &GrayImage) -> Vec<Component> {
    label(picture).0.into_iter().filter(|component| component.area >= LEAST_AREA).collect()
}

/// The commonest measure among the blots that could be characters. Fragments count for little.
pub fn usual(components: &[Component], measure: fn(Component) -> f32) -> Option<f32> {
    let is_character = |component: &&Component| {
        (6.0..400.0).contains(&measure(**component))
            && component.size() < 5.0 * component.width().min(component.height())
    };
    let mut sizes: Vec<f32> =
        components.iter().filter(is_character).map(|&component| measure(component)).collect();
    sizes.sort_by(f32::total_cmp);
    let near = |size: f32| {
        &sizes[sizes.partition_point(|&other| other < 0.9 * size)
            ..sizes.partition_point(|&other| other <= 1.1 * size)]
    };
    let weight = |size: f32| near(size).len() as f32 * size.powf(1.5);
    let best = near(
        sizes
            .iter()
            .copied()
            .filter(|&size| near(size).len() >= 4)
            .max_by(|&a, &b| weight(a).total_cmp(&weight(b)))?,
    );
    Some(best.iter().sum::<f32>() / best.len() as f32)
}

/// Finds the nearest of some points, where a step down counts for `stretch` steps across.
pub struct Nearest {
    tree: RTree<[f32; 2]>,
    stretch: f32,
}

impl Nearest {
    pub fn new(points: impl Iterator<Item = [f32; 2]>, stretch: f32) -> Self {
        let stretched = points.map(|[x, y]| [x, y * stretch]);
        // rstar panics on NaN.
        Self { tree: RTree::bulk_load(stretched.filter(|[x, y]| (x + y).is_finite()).collect()), stretch }
    }

    /// The steps across and down to each point, the nearest first.
    pub fn steps(&self, [x, y]: [f32; 2]) -> impl Iterator<Item = [f32; 2]> {
        self.tree
            .nearest_neighbor_iter([x, y * self.stretch])
            .map(move |point| [point[0] - x, point[1] / self.stretch - y])
    }
}
