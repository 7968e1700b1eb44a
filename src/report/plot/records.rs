//! One estimate across the records of a batch.

use super::axis::{Axis, AxisScale};
use super::frame::{self, Frame};
use super::scene::{BLACK, BLUE, ORANGE, Pen, SMALL, Scene};
use super::{cloud, svg};
use crate::diagnostic::count;

const HEIGHT: f64 = 150.0;
const MOST_BARS: usize = 500;

pub struct RecordMark {
    /// Its place in the batch, from 1.
    pub number: usize,
    pub value: f64,
    pub std_error: f64,
    pub is_unusual: bool,
}

pub fn across(name: &str, records: &[RecordMark], median: f64) -> String {
    let point = |record: &RecordMark| [record.number as f64, record.value];
    let ends = records.iter().flat_map(|mark| [mark.value - mark.std_error, mark.value + mark.std_error]);
    let last = records.iter().map(|mark| mark.number).max().unwrap_or(0).max(6);
    let x = Axis::over([1.0, last as f64].into_iter(), AxisScale::Linear);
    let y = Axis::around(records.iter().map(|mark| mark.value), ends, AxisScale::Linear);
    let frame = Frame { x, y, left: frame::margin(&y, HEIGHT).max(112.0), top: 10.0, height: HEIGHT };
    let mut scene = Scene::default();
    frame.draw(&mut scene, Some("record"), name);
    let stride = records.len().div_ceil(MOST_BARS).max(1);
    let bars =
        records.iter().step_by(stride).filter_map(|mark| frame.bar(point(mark), [0.0, mark.std_error]));
    scene.lines(bars.collect(), Pen::new(BLUE, 1.0).faint(0.5));
    let diameter = if records.len() <= 200 { 5.0 } else { 2.6 };
    scene.lines(cloud::dots(&frame.places(records.iter().map(point)), 6000), Pen::new(BLUE, diameter));
    scene.lines(frame.level(median), Pen::new(BLACK, 0.8));
    let unusual = frame.places(records.iter().filter(|mark| mark.is_unusual).map(point));
    scene.rings(cloud::spaced(unusual, 500), 6.5, Pen::new(ORANGE, 1.5));
    if stride > 1 {
        scene.caption(&format!("One bar is drawn for each {}.", count(stride, "record")), SMALL, BLACK);
    }
    svg::of(&scene)
}
