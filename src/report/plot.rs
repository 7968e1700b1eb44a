//! Pictures in SVG: data, fit, confidence band and residuals, or trajectories.

use super::axis::Axis;
use super::{Case, CurvePoint, Fit, Series, Status, Trajectory};
use plotters::coord::Shift;
use plotters::prelude::*;

pub const MOST_PANELS: usize = 40;
const WIDTH: u32 = 860;
/// A long record is cut into this many strips, and the highest and the lowest point of each are drawn.
const STRIPS: usize = 600;
const INK: RGBColor = RGBColor(43, 108, 176);
const LINE: RGBColor = RGBColor(197, 48, 48);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

enum Picture<'a> {
    Fit(&'a Fit, &'a Series),
    State(&'a Trajectory, usize),
}

struct Panel<'a> {
    caption: Option<String>,
    picture: Picture<'a>,
}

impl Panel<'_> {
    fn height(&self) -> u32 {
        (if matches!(self.picture, Picture::Fit(..)) { 500 } else { 210 })
            + if self.caption.is_some() { 30 } else { 0 }
    }
}

/// XML has no place for control characters. The backend escapes the rest.
fn label(text: &str) -> String {
    text.chars().take(100).map(|c| if c.is_control() || c >= '\u{fffe}' { ' ' } else { c }).collect()
}

fn panels(case: &Case, number: usize) -> impl Iterator<Item = Panel<'_>> {
    let fits = case.fit.iter().flat_map(|fit| {
        fit.series.iter().filter(|series| !series.x.is_empty()).map(move |series| Picture::Fit(fit, series))
    });
    let states = case.trajectory.iter().flat_map(|trajectory| {
        let changes = |&i: &usize| {
            case.fit.is_none() || trajectory.x.iter().any(|x| x.get(i) != trajectory.x[0].get(i))
        };
        (0..trajectory.x.first().map_or(0, Vec::len))
            .filter(changes)
            .map(move |i| Picture::State(trajectory, i))
    });
    let verdict = if case.status == Status::Ok {
        String::new()
    } else {
        format!(" ({})", case.status.name().replace('_', " ").to_uppercase())
    };
    let mut caption = Some(label(&case.caption(number)) + &verdict);
    fits.chain(states).map(move |picture| Panel { caption: caption.take(), picture })
}

/// The indices to draw: all of a short record, or each strip's extremes, so that no outlier is lost,
/// and a few at even steps, to show where the rest lie.
fn thinned(values: &[f64]) -> Vec<usize> {
    let strip = values.len().div_ceil(STRIPS);
    if strip <= 5 {
        return (0..values.len()).collect();
    }
    let extremes = |start: usize| {
        let indices = start..values.len().min(start + strip);
        let order = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
        [indices.clone().min_by(order), indices.max_by(order)]
    };
    let mut kept: Vec<usize> = (0..values.len())
        .step_by(strip)
        .flat_map(extremes)
        .flatten()
        .chain((0..values.len()).step_by(strip.div_ceil(3)))
        .chain([values.len() - 1])
        .collect();
    kept.sort_unstable();
    kept.dedup();
    kept
}

fn chart<'a, 'b>(
    area: &'a Area<'b>,
    [x, y]: [Axis; 2],
    [x_name, y_name]: [&str; 2],
) -> Result<Chart<'a, 'b>, DrawingAreaErrorKind<std::io::Error>> {
    let mut builder = ChartBuilder::on(area);
    let mut chart = builder
        .margin(8)
        .margin_right(24)
        .x_label_area_size(if x_name.is_empty() { 22 } else { 42 })
        .y_label_area_size(92)
        .build_cartesian_2d(x, y)?;
    let mut mesh = chart.configure_mesh();
    mesh.x_labels(8)
        .y_labels(6)
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .label_style(("sans-serif", 15))
        .axis_desc_style(("sans-serif", 17));
    mesh.x_desc(label(x_name)).y_desc(label(y_name)).draw()?;
    Ok(chart)
}

fn points<'a>(x: &'a [f64], y: &'a [f64], indices: &'a [usize]) -> impl Iterator<Item = (f64, f64)> + 'a {
    indices.iter().map(|&i| (x[i], y[i])).filter(|point| point.0.abs() < 1e300 && point.1.abs() < 1e300)
}

/// The curve may leave the readings' range for a while, but a pole must not flatten the picture.
fn vertical_axis(series: &Series) -> Axis {
    let at_readings = || series.observed.iter().chain(&series.calculated);
    let y = Axis::over(at_readings());
    let reach = y.start - (y.end - y.start) / 2.0..y.end + (y.end - y.start) / 2.0;
    Axis::over(at_readings().chain(series.curve.iter().map(|point| &point.y).filter(|y| reach.contains(y))))
}

/// `factor` is half its width, in standard errors.
fn draw_band(chart: &mut Chart, curve: &[CurvePoint], factor: f64) -> Drawn {
    let known = curve.iter().filter(|point| point.y.is_finite() && point.std_error.is_finite());
    let edge =
        |side: f64| known.clone().map(move |point| (point.x, point.y + side * factor * point.std_error));
    let band: Vec<(f64, f64)> = edge(1.0).chain(edge(-1.0).rev()).collect();
    if !band.is_empty() {
        let shade = LINE.mix(0.2).filled();
        chart
            .draw_series([Polygon::new(band, shade)])?
            .label("95% band")
            .legend(move |(x, y)| Rectangle::new([(x, y - 5), (x + 18, y + 5)], shade));
    }
    Ok(())
}

fn draw_fit(area: &Area, fit: &Fit, series: &Series) -> Drawn {
    let (upper, lower) = area.split_vertically(335);
    let residuals = series.residuals();
    let x = Axis::over(series.x.iter());
    let shown = thinned(&residuals);
    let y = vertical_axis(series);
    let mut top = chart(&upper, [x, y], ["", &series.name])?;
    let size = match shown.len() {
        ..=150 => 3,
        151..=600 => 2,
        _ => 1,
    };
    let known = || series.curve.iter().filter(|point| point.y.is_finite());
    draw_band(&mut top, &series.curve, fit.interval_factor())?;
    let readings =
        points(&series.x, &series.observed, &shown).map(|point| Circle::new(point, size, INK.filled()));
    top.draw_series(readings)?.label("observed").legend(|(x, y)| Circle::new((x + 9, y), 3, INK.filled()));
    let curve: Vec<(f64, f64)> = if series.curve.is_empty() {
        points(&series.x, &series.calculated, &shown).collect()
    } else {
        known().map(|point| (point.x, point.y)).collect()
    };
    if series.scattered {
        top.draw_series(curve.into_iter().map(|point| Cross::new(point, size, LINE)))?
            .label("calculated")
            .legend(|(x, y)| Cross::new((x + 9, y), 3, LINE));
    } else {
        top.draw_series(LineSeries::new(curve, LINE.stroke_width(2)))?
            .label("calculated")
            .legend(|(x, y)| PathElement::new([(x, y), (x + 18, y)], LINE.stroke_width(2)));
    }
    let ends_high = series.observed[series.observed.len() - 1] > y.start.midpoint(y.end);
    let corner = if ends_high { SeriesLabelPosition::LowerRight } else { SeriesLabelPosition::UpperRight };
    top.configure_series_labels()
        .position(corner)
        .label_font(("sans-serif", 15))
        .background_style(WHITE.mix(0.8))
        .draw()?;

    let mut bottom =
        chart(&lower, [x, Axis::over(residuals.iter().chain(&[0.0]))], [&series.x_name, "residual"])?;
    bottom.draw_series(LineSeries::new([(x.start, 0.0), (x.end, 0.0)], LINE))?;
    bottom
        .draw_series(
            points(&series.x, &residuals, &shown).map(|point| Circle::new(point, size, INK.filled())),
        )
        .map(drop)
}

fn draw_state(area: &Area, trajectory: &Trajectory, state: usize) -> Drawn {
    let values: Vec<f64> = trajectory.x.iter().map(|x| x.get(state).copied().unwrap_or(f64::NAN)).collect();
    let mut chart = chart(
        area,
        [Axis::over(trajectory.time.iter()), Axis::over(values.iter())],
        ["time", &format!("X({})", state + 1)],
    )?;
    let line =
        LineSeries::new(points(&trajectory.time, &values, &thinned(&values)), INK.filled().stroke_width(2));
    chart.draw_series(line.point_size(if values.len() <= 60 { 2 } else { 0 })).map(drop)
}

fn draw(root: &Area, panels: &[Panel], note: Option<&str>) -> Drawn {
    root.fill(&WHITE)?;
    let mut rest = root.clone();
    for panel in panels {
        let (mut area, below) = rest.split_vertically(panel.height());
        if let Some(caption) = &panel.caption {
            area = area.titled(caption, ("sans-serif", 21))?;
        }
        match panel.picture {
            Picture::Fit(fit, series) => draw_fit(&area, fit, series)?,
            Picture::State(trajectory, state) => draw_state(&area, trajectory, state)?,
        }
        rest = below;
    }
    note.map_or(Ok(()), |note| rest.titled(note, ("sans-serif", 17)).map(drop))?;
    root.present()
}

fn picture<'a>(panels: impl Iterator<Item = Panel<'a>>) -> String {
    let mut panels: Vec<Panel> = panels.take(MOST_PANELS + 1).collect();
    let note = match panels.len() {
        0 => Some("This run has nothing to draw."),
        1..=MOST_PANELS => None,
        _ => panels.pop().map(|_| "Further plots are left out; --csv gives all the values."),
    };
    let mut text = String::new();
    let height = panels.iter().map(Panel::height).sum::<u32>() + if note.is_some() { 40 } else { 0 };
    draw(&SVGBackend::with_string(&mut text, (WIDTH, height)).into_drawing_area(), &panels, note)
        .expect("drawing into a string cannot fail");
    text
}

pub fn svg(cases: &[Case]) -> String {
    picture(cases.iter().zip(1..).flat_map(|(case, number)| panels(case, number)))
}

/// Nothing if the case has nothing to draw.
pub fn of_case(case: &Case, number: usize) -> Option<String> {
    panels(case, number)
        .next()
        .map(|_| picture(panels(case, number).map(|panel| Panel { caption: None, ..panel })))
}

#[cfg(test)]
mod tests {
    #[test]
    fn thinning_keeps_every_lone_outlier() {
        let mut values = vec![0.0; 100_000];
        (values[777], values[778], values[55_555]) = (9.0, -9.0, 4.0);
        let kept = super::thinned(&values);
        assert!(kept.len() < 3100 && [777, 778, 55_555].iter().all(|index| kept.contains(index)));
    }
}
