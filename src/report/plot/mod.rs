//! Pictures of fits, histories and batches.
//!
//! A panel (`fit`, `state`, `records`) puts values in a `frame`, which has an `axis` each way. That makes the marks
//! of a `scene`, and `svg` or `png` writes them.

mod axis;
mod calendar;
mod cloud;
mod fit;
mod frame;
mod legend;
mod png;
mod quantity;
mod records;
mod scene;
mod state;
mod svg;
mod ticks;

pub use axis::Logarithms;
pub use records::{RecordMark, across};

use super::{Case, Status, Trajectory};
use quantity::Plotted;
use scene::{BLACK, LARGE, RED, Scene};

pub const MOST_PANELS: usize = 40;
/// The dots and lines that the readings of a whole picture may make, which keeps its file under a megabyte.
const MOST_MARKS: usize = 40_000;

enum Panel<'a> {
    Fit(Plotted<'a>),
    State(&'a Trajectory, usize),
}

/// Beside a fit, a state that never changes is not drawn.
fn panels(case: &Case) -> Vec<Panel<'_>> {
    let states = case.trajectory.iter().flat_map(|trajectory| {
        let changes = |&i: &usize| {
            case.fit.is_none() || trajectory.x.iter().any(|x| x.get(i) != trajectory.x[0].get(i))
        };
        (0..trajectory.x.first().map_or(0, Vec::len))
            .filter(changes)
            .map(move |i| Panel::State(trajectory, i))
    });
    Plotted::all(case).into_iter().map(Panel::Fit).chain(states).collect()
}

fn draw_title(scene: &mut Scene, case: &Case, number: usize) {
    scene.caption(&case.caption(number), 16.0, BLACK);
    if case.status != Status::Ok {
        let status = case.status.name().replace('_', " ").to_uppercase();
        scene.caption(&format!("{status}: these values are not a solution"), LARGE, RED);
    }
}

pub struct Picture(Scene);

impl Picture {
    fn new(cases: &[Case], logarithms: Logarithms, has_titles: bool) -> Self {
        let mut all: Vec<Vec<Panel>> = cases.iter().map(panels).collect();
        let wanted: usize = all.iter().map(Vec::len).sum();
        let mut room = MOST_PANELS;
        for panels in &mut all {
            panels.truncate(room);
            room -= panels.len();
        }
        let fits = all.iter().flatten().filter(|panel| matches!(panel, Panel::Fit(_))).count();
        let mut scene = Scene { height: 6.0, ..Scene::default() };
        for ((case, panels), number) in cases.iter().zip(&all).zip(1..) {
            if has_titles && !panels.is_empty() {
                draw_title(&mut scene, case, number);
            }
            for (panel, place) in panels.iter().zip(1..) {
                match panel {
                    Panel::Fit(quantity) => fit::draw(&mut scene, quantity, logarithms, MOST_MARKS / fits),
                    Panel::State(history, i) => {
                        state::draw(&mut scene, history, *i, logarithms, place == panels.len())
                    }
                }
            }
        }
        match wanted {
            0 => scene.caption("This run has nothing to draw.", LARGE, BLACK),
            1..=MOST_PANELS => {}
            _ => scene.caption("Further plots are left out; --csv gives all the values.", LARGE, BLACK),
        }
        Self(scene)
    }

    pub fn of(cases: &[Case], logarithms: Logarithms) -> Self {
        Self::new(cases, logarithms, true)
    }

    /// With no title. Nothing if the case has nothing to draw.
    pub fn of_case(case: &Case, logarithms: Logarithms) -> Option<Self> {
        (!panels(case).is_empty()).then(|| Self::new(std::slice::from_ref(case), logarithms, false))
    }

    pub fn svg(&self) -> String {
        svg::of(&self.0)
    }

    pub fn write_png(&self, out: impl std::io::Write) -> std::io::Result<()> {
        png::write(&self.0, out)
    }
}
