//! A scene as PNG, with its letters drawn from the program's own font.

use super::scene::{Anchor, FONT, Mark, Pen, Point, Scene, WIDTH, advance, font_scale, text_width};
use ab_glyph::{Font, OutlineCurve};
use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};
use std::io::{self, Write};
use tiny_skia::{Color, FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, Transform};

/// A picture up to this height has two of its own pixels for each of the scene's.
const SHARP_HEIGHT: f64 = 4000.0;

struct Canvas {
    pixels: Pixmap,
    zoom: Transform,
}

fn paint(Pen { colour: [red, green, blue], opacity, .. }: Pen) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * opacity) as u8);
    paint
}

fn path(points: &[Point]) -> Option<Path> {
    let mut builder = PathBuilder::new();
    let (&[x, y], rest) = points.split_first()?;
    builder.move_to(x as f32, y as f32);
    // A dot needs some length.
    builder.line_to(x as f32 + 0.01, y as f32);
    rest.iter().for_each(|&[x, y]| builder.line_to(x as f32, y as f32));
    builder.finish()
}

/// In the font's units.
fn outline(letter: char) -> Option<Path> {
    let mut builder = PathBuilder::new();
    for curve in FONT.outline(FONT.glyph_id(letter))?.curves {
        let (OutlineCurve::Line(start, _) | OutlineCurve::Quad(start, ..) | OutlineCurve::Cubic(start, ..)) =
            curve;
        if builder.last_point().is_none_or(|last| [last.x, last.y] != [start.x, start.y]) {
            builder.move_to(start.x, start.y);
        }
        match curve {
            OutlineCurve::Line(_, end) => builder.line_to(end.x, end.y),
            OutlineCurve::Quad(_, by, end) => builder.quad_to(by.x, by.y, end.x, end.y),
            OutlineCurve::Cubic(_, a, b, end) => builder.cubic_to(a.x, a.y, b.x, b.y, end.x, end.y),
        }
    }
    builder.finish()
}

impl Canvas {
    fn stroke(&mut self, paths: impl Iterator<Item = Path>, pen: Pen) {
        let stroke = Stroke {
            width: pen.width as f32,
            line_cap: LineCap::Round,
            line_join: LineJoin::Round,
            ..Stroke::default()
        };
        paths.for_each(|path| self.pixels.stroke_path(&path, &paint(pen), &stroke, self.zoom, None));
    }

    fn fill(&mut self, path: Option<Path>, pen: Pen, transform: Transform) {
        path.iter()
            .for_each(|path| self.pixels.fill_path(path, &paint(pen), FillRule::Winding, transform, None));
    }

    fn draw(&mut self, mark: &Mark) {
        match mark {
            Mark::Lines(lines, pen) => self.stroke(lines.iter().filter_map(|line| path(line)), *pen),
            Mark::Rings { centres, radius, pen } => {
                let ring = |&[x, y]: &Point| PathBuilder::from_circle(x as f32, y as f32, *radius as f32);
                self.stroke(centres.iter().filter_map(ring), *pen)
            }
            Mark::Area(points, pen) => self.fill(path(points), *pen, self.zoom),
            Mark::Text { text, at: [x, y], size, anchor, colour } => {
                let angle = if *anchor == Anchor::Upright { -90.0 } else { 0.0 };
                let place = self.zoom.pre_translate(*x as f32, *y as f32).pre_rotate(angle);
                let scale = font_scale(*size) as f32;
                let mut along = match anchor {
                    Anchor::Start => 0.0,
                    Anchor::Middle | Anchor::Upright => -text_width(text, *size) / 2.0,
                    Anchor::End => -text_width(text, *size),
                };
                for letter in text.chars() {
                    let transform = place.pre_translate(along as f32, 0.0).pre_scale(scale, -scale);
                    self.fill(outline(letter), Pen::new(*colour, 0.0), transform);
                    along += advance(letter, *size);
                }
            }
        }
    }
}

pub fn write(scene: &Scene, out: impl Write) -> io::Result<()> {
    let zoom = if scene.height <= SHARP_HEIGHT { 2.0 } else { 1.0 };
    let [width, height] = [WIDTH, scene.height].map(|length| (zoom * length.ceil()) as u32);
    let pixels = Pixmap::new(width, height).ok_or_else(|| io::Error::other("the picture is too large"))?;
    let mut canvas = Canvas { pixels, zoom: Transform::from_scale(zoom as f32, zoom as f32) };
    canvas.pixels.fill(Color::WHITE);
    scene.marks.iter().for_each(|mark| canvas.draw(mark));
    let rgb: Vec<u8> = canvas.pixels.data().chunks(4).flat_map(|pixel| &pixel[..3]).copied().collect();
    PngEncoder::new(out).write_image(&rgb, width, height, ExtendedColorType::Rgb8).map_err(io::Error::other)
}
