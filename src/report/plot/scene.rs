//! A picture as a list of marks, from which both SVG and PNG are made. Lengths are in pixels, from the top left.

use ab_glyph::{Font, FontRef};
use std::sync::LazyLock;

pub type Point = [f64; 2];
pub type Colour = [u8; 3];

pub const WIDTH: f64 = 860.0;
pub const BLACK: Colour = [34, 34, 34];
pub const GREY: Colour = [140, 140, 140];
pub const BLUE: Colour = [31, 119, 180];
pub const RED: Colour = [214, 39, 40];
pub const ORANGE: Colour = [230, 120, 0];
pub const SMALL: f64 = 12.0;
pub const LARGE: f64 = 14.0;

/// DejaVu Sans, which is part of the program.
pub static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the font is sound"));

#[derive(Clone, Copy)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    pub opacity: f64,
}

impl Pen {
    pub const fn new(colour: Colour, width: f64) -> Self {
        Self { colour, width, opacity: 1.0 }
    }

    pub const fn faint(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }
}

/// Which part of a text is at its place.
#[derive(Clone, Copy, PartialEq)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// The middle, of a text that runs upwards.
    Upright,
}

pub enum Mark {
    /// Their ends are round, so that a line of one point is a dot.
    Lines(Vec<Vec<Point>>, Pen),
    Rings {
        centres: Vec<Point>,
        radius: f64,
        pen: Pen,
    },
    Area(Vec<Point>, Pen),
    Text {
        text: String,
        at: Point,
        size: f64,
        anchor: Anchor,
        colour: Colour,
    },
}

#[derive(Default)]
pub struct Scene {
    pub marks: Vec<Mark>,
    /// What has been drawn takes so much, and the next panel starts there.
    pub height: f64,
}

/// Pixels for each of the font's units.
pub fn font_scale(size: f64) -> f64 {
    size / f64::from(FONT.units_per_em().unwrap_or(2048.0))
}

pub fn advance(letter: char, size: f64) -> f64 {
    f64::from(FONT.h_advance_unscaled(FONT.glyph_id(letter))) * font_scale(size)
}

pub fn text_width(text: &str, size: f64) -> f64 {
    text.chars().map(|letter| advance(letter, size)).sum()
}

/// One line, cut short if it is wider than this.
pub fn fitted(text: &str, size: f64, width: f64) -> String {
    let line = text.replace(char::is_control, " ");
    if text_width(&line, size) <= width {
        return line;
    }
    let mut used = advance('…', size);
    let fits = |&letter: &char| {
        used += advance(letter, size);
        used <= width
    };
    line.chars().take_while(fits).chain(['…']).collect()
}

impl Scene {
    pub fn lines(&mut self, lines: Vec<Vec<Point>>, pen: Pen) {
        self.marks.extend((!lines.is_empty()).then_some(Mark::Lines(lines, pen)));
    }

    pub fn rings(&mut self, centres: Vec<Point>, radius: f64, pen: Pen) {
        self.marks.extend((!centres.is_empty()).then_some(Mark::Rings { centres, radius, pen }));
    }

    pub fn text(&mut self, text: &str, at: Point, size: f64, anchor: Anchor) {
        let mark = Mark::Text { text: text.into(), at, size, anchor, colour: BLACK };
        self.marks.extend((!text.is_empty()).then_some(mark));
    }

    /// Adds a line of text below all else.
    pub fn caption(&mut self, text: &str, size: f64, colour: Colour) {
        let at = [WIDTH / 2.0, self.height + 1.4 * size];
        let text = fitted(text, size, WIDTH - 20.0);
        self.marks.push(Mark::Text { text, at, size, anchor: Anchor::Middle, colour });
        self.height += 2.0 * size;
    }
}
