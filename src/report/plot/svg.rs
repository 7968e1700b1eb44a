//! A scene as SVG. Its text stays text, and nothing in it has an id, so that a page can hold many.

use super::scene::{Anchor, Colour, Mark, Pen, Point, Scene, WIDTH};
use crate::report::markup::escape;
use std::fmt::{self, Display, Formatter};

/// A length to a hundredth of a pixel. Whole numbers are written several times as fast as reals.
#[derive(Clone, Copy)]
struct Hundredths(i64);

impl Display for Hundredths {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let whole = self.0.unsigned_abs() / 100;
        match self.0.unsigned_abs() % 100 {
            0 => write!(out, "{sign}{whole}"),
            part if part % 10 == 0 => write!(out, "{sign}{whole}.{}", part / 10),
            part => write!(out, "{sign}{whole}.{}{}", part / 10, part % 10),
        }
    }
}

fn number(value: f64) -> Hundredths {
    Hundredths((value * 100.0).round() as i64)
}

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn stroke(Pen { colour, width, opacity }: Pen) -> String {
    format!("stroke=\"{}\" stroke-width=\"{}\" opacity=\"{opacity}\"", hex(colour), number(width))
}

fn path(points: &[Point]) -> impl Display {
    fmt::from_fn(move |out| {
        let Some((&[x, y], rest)) = points.split_first() else { return Ok(()) };
        write!(out, "M{} {}", number(x), number(y))?;
        match *rest {
            [] => out.write_str("h0"),
            [[same, y]] if same == x => write!(out, "V{}", number(y)),
            _ => rest.iter().try_for_each(|&[x, y]| write!(out, " {} {}", number(x), number(y))),
        }
    })
}

fn element(mark: &Mark) -> String {
    match mark {
        Mark::Lines(lines, pen) => {
            let paths = fmt::from_fn(|out| lines.iter().try_for_each(|line| path(line).fmt(out)));
            format!("<path {} d=\"{paths}\"/>", stroke(*pen))
        }
        Mark::Rings { centres, radius, pen } => {
            let ring = |&[x, y]: &Point| {
                format!("<circle cx=\"{}\" cy=\"{}\" r=\"{radius}\"/>", number(x), number(y))
            };
            format!("<g {}>{}</g>", stroke(*pen), centres.iter().map(ring).collect::<String>())
        }
        Mark::Area(outline, Pen { colour, opacity, .. }) => {
            format!("<path fill=\"{}\" opacity=\"{opacity}\" d=\"{}Z\"/>", hex(*colour), path(outline))
        }
        Mark::Text { text, at, size, anchor, colour } => {
            let [x, y] = at.map(number);
            let manner = match anchor {
                Anchor::Start => String::new(),
                Anchor::Middle => " text-anchor=\"middle\"".into(),
                Anchor::End => " text-anchor=\"end\"".into(),
                Anchor::Upright => format!(" text-anchor=\"middle\" transform=\"rotate(-90 {x} {y})\""),
            };
            format!(
                "<text x=\"{x}\" y=\"{y}\" font-size=\"{size}\" fill=\"{}\"{manner}>{}</text>",
                hex(*colour),
                escape(text)
            )
        }
    }
}

pub fn of(scene: &Scene) -> String {
    let height = scene.height.ceil();
    let elements: String = scene.marks.iter().map(|mark| element(mark) + "\n").collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         role=\"img\" font-family=\"DejaVu Sans,Verdana,sans-serif\" fill=\"none\" stroke-linecap=\"round\" \
         stroke-linejoin=\"round\">\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{elements}</svg>\n"
    )
}
