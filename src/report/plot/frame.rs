//! A rectangle with two axes, and the marks that values make in it.

use super::axis::Axis;
use super::cloud;
use super::scene::{Anchor, BLACK, LARGE, Mark, Pen, Point, SMALL, Scene, WIDTH, fitted, text_width};
use super::ticks::Tick;

const RIGHT: f64 = WIDTH - 40.0;
const EDGE: Pen = Pen::new(BLACK, 0.8);
const GRID: Pen = Pen::new([230, 230, 230], 0.8);

#[derive(Clone, Copy)]
pub struct Frame {
    pub x: Axis,
    pub y: Axis,
    pub left: f64,
    pub top: f64,
    pub height: f64,
}

fn widest(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|tick| text_width(&tick.label, SMALL)).fold(0.0, f64::max)
}

fn upright_ticks(axis: &Axis, height: f64) -> Vec<Tick> {
    axis.ticks((height / 33.0).max(6.0) as usize)
}

/// The room that an upright axis of this height needs beside it.
pub fn margin(axis: &Axis, height: f64) -> f64 {
    (widest(&upright_ticks(axis, height)) + 42.0).max(84.0)
}

impl Frame {
    pub fn bottom(&self) -> f64 {
        self.top + self.height
    }

    /// NaN where a value has no place.
    fn place(&self, [x, y]: Point) -> Point {
        [self.left + self.x.share(x) * (RIGHT - self.left), self.bottom() - self.y.share(y) * self.height]
    }

    pub fn holds(&self, [x, y]: Point) -> bool {
        (0.0..=1.0).contains(&self.x.share(x)) && (0.0..=1.0).contains(&self.y.share(y))
    }

    /// What lies beyond the frame, or below a logarithmic axis, goes to its edge.
    fn clamped(&self, point: Point) -> Point {
        let [x, y] = self.place(point);
        [x.max(self.left).min(RIGHT), y.min(self.bottom()).max(self.top)]
    }

    /// The places of the points that are inside.
    pub fn places(&self, points: impl Iterator<Item = Point>) -> Vec<Point> {
        points.filter(|&point| self.holds(point)).map(|point| self.place(point)).collect()
    }

    /// As many as have room for their labels.
    fn level_ticks(&self) -> Vec<Tick> {
        let has_room = |ticks: &Vec<Tick>| {
            let labelled = ticks.iter().filter(|tick| !tick.label.is_empty());
            let shares: Vec<f64> = labelled.map(|tick| self.x.share(tick.value)).collect();
            shares.windows(2).all(|pair| (pair[1] - pair[0]) * (RIGHT - self.left) > widest(ticks) + 14.0)
        };
        (3..=10).rev().map(|most| self.x.ticks(most)).find(has_room).unwrap_or_else(|| self.x.ticks(2))
    }

    /// Draws the frame, and makes the scene reach below it. With no `x_name`, the level axis has no labels.
    pub fn draw(&self, scene: &mut Scene, x_name: Option<&str>, y_name: &str) {
        let Self { left, top, height, .. } = *self;
        let bottom = self.bottom();
        let mut grid = Vec::new();
        let mut edges = vec![vec![[left, top], [RIGHT, top], [RIGHT, bottom], [left, bottom], [left, top]]];
        let length = |tick: &Tick| if tick.label.is_empty() { 2.5 } else { 4.5 };
        let level = self.level_ticks();
        for tick in &level {
            let [x, _] = self.place([tick.value, 0.0]);
            grid.extend((!tick.label.is_empty()).then(|| vec![[x, top], [x, bottom]]));
            edges.push(vec![[x, bottom], [x, bottom + length(tick)]]);
            if x_name.is_some() {
                scene.text(&tick.label, [x, bottom + 19.0], SMALL, Anchor::Middle);
                scene.text(&tick.below, [x, bottom + 34.0], SMALL, Anchor::Middle);
            }
        }
        for tick in upright_ticks(&self.y, height) {
            let [_, y] = self.place([0.0, tick.value]);
            grid.extend((!tick.label.is_empty()).then(|| vec![[left, y], [RIGHT, y]]));
            edges.push(vec![[left - length(&tick), y], [left, y]]);
            scene.text(&tick.label, [left - 8.0, y + 4.0], SMALL, Anchor::End);
        }
        scene.lines(grid, GRID);
        scene.lines(edges, EDGE);
        scene.text(&fitted(y_name, LARGE, height + 20.0), [22.0, top + height / 2.0], LARGE, Anchor::Upright);
        scene.height = bottom + 14.0;
        if let Some(name) = x_name {
            let baseline = bottom + if level.iter().all(|tick| tick.below.is_empty()) { 40.0 } else { 54.0 };
            scene.text(
                &fitted(name, LARGE, RIGHT - left),
                [left.midpoint(RIGHT), baseline],
                LARGE,
                Anchor::Middle,
            );
            scene.height = baseline + 14.0;
        }
    }

    /// The part of a step that is between the top and the bottom.
    fn clip(&self, from: Point, to: Point) -> Option<[Point; 2]> {
        let is_known = from.iter().chain(&to).all(|coordinate| coordinate.is_finite());
        let is_met = from[1].max(to[1]) >= self.top && from[1].min(to[1]) <= self.bottom();
        let inside = |end: Point| {
            let y = end[1].clamp(self.top, self.bottom());
            if y == end[1] {
                end
            } else {
                [from[0] + (to[0] - from[0]) * (y - from[1]) / (to[1] - from[1]), y]
            }
        };
        (is_known && is_met).then(|| [from, to].map(inside))
    }

    /// A line through the points, broken where they leave the frame or have no place.
    pub fn curve(&self, points: impl Iterator<Item = Point>) -> Vec<Vec<Point>> {
        let places: Vec<Point> = points.map(|point| self.place(point)).collect();
        let mut lines: Vec<Vec<Point>> = Vec::new();
        for [from, to] in places.windows(2).filter_map(|step| self.clip(step[0], step[1])) {
            match lines.last_mut().filter(|line| line.last() == Some(&from)) {
                Some(line) => line.push(to),
                None => lines.push(vec![from, to]),
            }
        }
        lines.into_iter().map(cloud::line).collect()
    }

    /// A line right across.
    pub fn level(&self, y: f64) -> Vec<Vec<Point>> {
        let [_, y] = self.clamped([0.0, y]);
        vec![vec![[self.left, y], [RIGHT, y]]]
    }

    /// Each point comes with half the band's height there. The band is broken where that is not known.
    pub fn band(&self, scene: &mut Scene, points: &[(Point, f64)], pen: Pen) {
        let is_unknown = |&([x, y], half): &(Point, f64)| !(self.x.share(x) + y + half).is_finite();
        for stretch in points.split(is_unknown).filter(|stretch| stretch.len() > 1) {
            let edge =
                |side: f64| stretch.iter().map(move |&([x, y], half)| self.clamped([x, y + side * half]));
            scene.marks.push(Mark::Area(edge(1.0).chain(edge(-1.0).rev()).collect(), pen));
        }
    }

    /// A line so far to either side of a point, if that is inside.
    pub fn bar(&self, [x, y]: Point, [across, up]: Point) -> Option<Vec<Point>> {
        let is_shown = self.holds([x, y]) && across + up > 0.0;
        is_shown.then(|| vec![self.clamped([x - across, y - up]), self.clamped([x + across, y + up])])
    }
}
