//! A scene as SVG. Its text stays text, and nothing in it has an id, so that a page can hold many.

use super::scene::{Anchor, Colour, Mark, Pen, Point, Scene, WIDTH};
use crate::report::markup::escape;

fn number(value: f64) -> f64 {
    (value * 100.0).round() / 100.0 + 0.0
}

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn stroke(Pen { colour, width, opacity }: Pen) -> String {
    format!("stroke=\"{}\" stroke-width=\"{}\" opacity=\"{opacity}\"", hex(colour), number(width))
}

fn path(points: &[Point]) -> String {
    let pair = |&[x, y]: &Point| format!("{} {}", number(x), number(y));
    match points {
        [] => String::new(),
        [only] => format!("M{}h0", pair(only)),
        [first, last] if first[0] == last[0] => format!("M{}V{}", pair(first), number(last[1])),
        _ => format!("M{}", points.iter().map(pair).collect::<Vec<_>>().join(" ")),
    }
}

fn element(mark: &Mark) -> String {
    match mark {
        Mark::Lines(lines, pen) => {
            format!(
                "<path {} d=\"{}\"/>",
                stroke(*pen),
                lines.iter().map(|line| path(line)).collect::<String>()
            )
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
