//! The panel of one state's history.

use super::axis::{Axis, AxisScale, Logarithms};
use super::cloud;
use super::frame::{self, Frame};
use super::scene::{BLACK, BLUE, Pen, Point, SMALL, Scene};
use crate::diagnostic::count;
use crate::report::Trajectory;

const HEIGHT: f64 = 150.0;
/// So many printed times are each marked.
const FEW: usize = 60;

/// Only the `last` of a stack names the time.
pub fn draw(scene: &mut Scene, trajectory: &Trajectory, state: usize, logarithms: Logarithms, is_last: bool) {
    let point = |time: f64, x: &[f64]| [time, x.get(state).copied().unwrap_or(f64::NAN)];
    let printed = trajectory.time.iter().zip(&trajectory.x).map(|(&time, x)| point(time, x));
    let mut all: Vec<Point> =
        printed.clone().chain(trajectory.close.iter().map(|(time, x)| point(*time, x))).collect();
    all.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let x = Axis::over(
        all.iter().map(|point| point[0]),
        if logarithms.x { AxisScale::Logarithmic } else { AxisScale::Linear },
    );
    let y = Axis::over(all.iter().map(|point| point[1]), logarithms.upright());
    let frame =
        Frame { x, y, left: frame::margin(&y, HEIGHT).max(96.0), top: scene.height + 8.0, height: HEIGHT };
    frame.draw(scene, Some(if is_last { "TIME" } else { "" }), &format!("X({})", state + 1));
    scene.height -= if is_last { 0.0 } else { 26.0 };
    scene.lines(frame.curve(all.into_iter()), Pen::new(BLUE, 1.7));
    let places = frame.places(printed);
    if trajectory.time.len() <= FEW {
        scene.lines(cloud::dots(&places, FEW), Pen::new(BLUE, 4.5));
    }
    let unplaced = trajectory.time.len() - places.len();
    if unplaced > 0 && (x.is_logarithmic() || y.is_logarithmic()) {
        scene.caption(&format!("Not shown: {} with no logarithm.", count(unplaced, "value")), SMALL, BLACK);
    }
}
