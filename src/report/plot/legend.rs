//! The key to a panel. It stands above the frame, where it hides no reading.

use super::scene::{Anchor, Mark, Pen, SMALL, Scene, WIDTH, fitted, text_width};

const ROW: f64 = 19.0;
const SIGN: f64 = 20.0;

#[derive(Clone, Copy)]
pub enum Swatch {
    Dot,
    Line,
    Bar,
    Band,
    Ring(f64),
}

#[derive(Default)]
pub struct Legend(Vec<(Swatch, Pen, String)>);

impl Legend {
    pub fn add(&mut self, sign: Swatch, pen: Pen, meaning: &str) {
        self.0.push((sign, pen, fitted(meaning, SMALL, 300.0)));
    }

    pub fn draw(&self, scene: &mut Scene, left: f64) {
        let mut x = left;
        for &(sign, pen, ref meaning) in &self.0 {
            let width = SIGN + 6.0 + text_width(meaning, SMALL);
            if x + width > WIDTH - 30.0 {
                x = left;
                scene.height += ROW;
            }
            let y = scene.height + ROW / 2.0;
            let centre = [x + SIGN / 2.0, y];
            scene.marks.push(match sign {
                Swatch::Dot => Mark::Lines(vec![vec![centre]], Pen { width: 6.0, ..pen }),
                Swatch::Line => Mark::Lines(vec![vec![[x, y], [x + SIGN, y]]], pen),
                Swatch::Bar => Mark::Lines(vec![vec![[centre[0], y - 6.0], [centre[0], y + 6.0]]], pen),
                Swatch::Band => Mark::Area(
                    vec![[x, y - 5.0], [x + SIGN, y - 5.0], [x + SIGN, y + 5.0], [x, y + 5.0]],
                    pen,
                ),
                Swatch::Ring(radius) => Mark::Rings { centres: vec![centre], radius, pen },
            });
            scene.text(meaning, [x + SIGN + 6.0, y + 4.0], SMALL, Anchor::Start);
            x += width + 16.0;
        }
        scene.height += ROW + 5.0;
    }
}
