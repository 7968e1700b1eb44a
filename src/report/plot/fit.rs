//! The panel of a fit: the readings, the curve and its band, above the residuals.

use super::axis::{Axis, AxisScale, Logarithms};
use super::cloud;
use super::frame::{self, Frame};
use super::legend::{Legend, Swatch};
use super::quantity::{Dot, Layer, Plotted};
use super::scene::{BLACK, Colour, GREY, ORANGE, Pen, Point, RED, SMALL, Scene};
use crate::diagnostic::count;
use crate::report::Estimate;

const HEIGHT: f64 = 330.0;
const RESIDUALS_HEIGHT: f64 = 120.0;
const FEW: usize = 150;
const MOST_BARS: usize = 500;
const OUTLIER: Pen = Pen::new(ORANGE, 1.5);
const OUTLIER_RADIUS: f64 = 6.5;
const LEFT_OUT: Pen = Pen::new(GREY, 1.0);
const LEFT_OUT_RADIUS: f64 = 2.7;

struct Panel<'a> {
    quantity: &'a Plotted<'a>,
    layers: Vec<Layer<'a>>,
    size: usize,
    /// The marks that one layer may make in one frame.
    allowance: usize,
}

fn residual(reading: &Dot) -> Point {
    [reading.at[0], reading.at[1] - reading.calculated]
}

fn line_pen(colour: Colour) -> Pen {
    Pen::new(colour, 1.7)
}

fn bar_pen(colour: Colour) -> Pen {
    Pen::new(colour, 1.0).faint(0.6)
}

impl Panel<'_> {
    fn readings(&self) -> impl Iterator<Item = &Dot> + Clone {
        self.layers.iter().flat_map(|layer| &layer.readings)
    }

    /// Bars on every reading of a long record would hide them all.
    fn bar_stride(&self) -> usize {
        self.size.div_ceil(MOST_BARS)
    }

    /// The ends of the bars along one axis.
    fn bar_ends(&self, axis: usize, place: fn(&Dot) -> Point) -> impl Iterator<Item = f64> + Clone {
        let barred = self.readings().filter(move |dot| dot.sigmas[axis] > 0.0);
        barred.flat_map(move |dot| [-1.0, 1.0].map(|side| place(dot)[axis] + side * dot.sigmas[axis]))
    }

    fn band(&self, layer: &Layer) -> Vec<(Point, f64)> {
        let fit = self.quantity.fit;
        let usual = fit.interval_factor();
        let wider = fit.correlated_interval_factor();
        let half_width = |y: Estimate| y.wider_error().map_or(usual * y.std_error, |error| wider * error);
        layer.series.curve.iter().map(|point| ([point.x, point.y.value], half_width(point.y))).collect()
    }

    fn axes(&self, logarithms: Logarithms) -> [Axis; 3] {
        let left_out = |axis: usize| self.quantity.left_out.iter().map(move |point| point[axis]);
        let usual =
            self.quantity.x.and_then(|column| column.origin).map_or(AxisScale::Linear, AxisScale::Dates);
        let x = Axis::around(
            self.readings().map(|dot| dot.at[0]),
            left_out(0).chain(self.bar_ends(0, |dot| dot.at)),
            if logarithms.x { AxisScale::Logarithmic } else { usual },
        );
        let bands: Vec<_> = self.layers.iter().flat_map(|layer| self.band(layer)).collect();
        let edges = bands.iter().flat_map(|&([_, y], half)| [y - half, y, y + half]);
        let beside = self.quantity.left_out.iter().filter(|point| (0.0..=1.0).contains(&x.share(point[0])));
        let calculated = self.readings().map(|dot| dot.calculated);
        // On a logarithmic axis a curve that tends to zero has no bound.
        let main = self.readings().map(|dot| dot.at[1]).chain(calculated.clone().filter(|_| !logarithms.y));
        let y = Axis::around(
            main,
            edges.chain(calculated).chain(beside.map(|point| point[1])).chain(self.bar_ends(1, |dot| dot.at)),
            if self.quantity.is_logarithm { AxisScale::Powers } else { logarithms.upright() },
        );
        let residuals = self.readings().flat_map(|dot| [-1.0, 1.0].map(|side| side * residual(dot)[1]));
        [x, y, Axis::around(residuals, self.bar_ends(1, residual), AxisScale::Linear)]
    }

    /// The colour of a layer's calculated values.
    fn fit_colour(&self, layer: &Layer) -> Colour {
        if self.layers.len() == 1 { RED } else { layer.colour }
    }

    fn legend(&self) -> Legend {
        let mut legend = Legend::default();
        let first = &self.layers[0];
        let colour = if self.layers.len() == 1 { first.colour } else { BLACK };
        let fit_colour = if self.layers.len() == 1 { RED } else { BLACK };
        if first.series.experiment.is_none() {
            let meaning =
                if self.layers.len() == 1 { "observed" } else { "observed, coloured by experiment" };
            legend.add(Swatch::Dot, line_pen(colour), meaning);
        }
        for layer in &self.layers {
            layer
                .series
                .experiment
                .iter()
                .for_each(|run| legend.add(Swatch::Dot, line_pen(layer.colour), &run.label));
        }
        if self.readings().any(|dot| dot.sigmas != [0.0; 2]) {
            let which = Some(self.bar_stride())
                .filter(|&stride| stride > 1)
                .map(|stride| format!(", on 1 in {stride}"));
            legend.add(Swatch::Bar, bar_pen(colour), &format!("±1 sigma{}", which.unwrap_or_default()));
        }
        legend.add(Swatch::Line, line_pen(fit_colour), "calculated");
        if self.layers.iter().flat_map(|layer| self.band(layer)).any(|(_, half)| half.is_finite()) {
            let label = if self.quantity.fit.correlated_noise.is_some() {
                "95% band, for correlated noise"
            } else {
                "95% band"
            };
            legend.add(Swatch::Band, line_pen(fit_colour).faint(0.2), label);
        }
        if self.readings().any(|dot| dot.is_outlier) {
            legend.add(Swatch::Ring(OUTLIER_RADIUS), OUTLIER, "outlier");
        }
        if !self.quantity.left_out.is_empty() {
            legend.add(Swatch::Ring(LEFT_OUT_RADIUS), LEFT_OUT, "left out");
        }
        legend
    }

    fn draw_readings(&self, scene: &mut Scene, frame: &Frame, place: fn(&Dot) -> Point) {
        let diameter = match self.size {
            ..=FEW => 5.5,
            size if size <= 4 * FEW => 4.0,
            _ => 2.6,
        };
        for Layer { colour, readings, .. } in &self.layers {
            let bars = readings.iter().step_by(self.bar_stride()).flat_map(|dot| {
                [[dot.sigmas[0], 0.0], [0.0, dot.sigmas[1]]].map(|reach| frame.bar(place(dot), reach))
            });
            scene.lines(bars.flatten().collect(), bar_pen(*colour));
            let places = frame.places(readings.iter().map(place));
            scene.lines(cloud::dots(&places, self.allowance), Pen::new(*colour, diameter));
        }
        let outliers = frame.places(self.readings().filter(|dot| dot.is_outlier).map(place));
        scene.rings(outliers, OUTLIER_RADIUS, OUTLIER);
    }

    fn draw_calculated(&self, scene: &mut Scene, frame: &Frame, layer: &Layer) {
        let pen = line_pen(self.fit_colour(layer));
        let at_readings = layer.readings.iter().map(|dot| [dot.at[0], dot.calculated]);
        if !layer.series.scattered {
            // A long record can follow a wave that is too fast for the close points.
            let mut points: Vec<Point> =
                layer.series.curve.iter().map(|point| [point.x, point.y.value]).collect();
            if layer.readings.len() > points.len() {
                points.extend(at_readings);
                points.sort_by(|a, b| a[0].total_cmp(&b[0]));
            }
            return scene.lines(frame.curve(points.into_iter()), pen);
        }
        let places = cloud::spaced(frame.places(at_readings), self.allowance / 4);
        let reach = if self.size <= 4 * FEW { 4.0 } else { 1.0 };
        scene.lines(places.iter().map(|&[x, y]| vec![[x - reach, y], [x + reach, y]]).collect(), pen);
    }

    fn draw_left_out(&self, scene: &mut Scene, frame: &Frame) {
        let places = frame.places(self.quantity.left_out.iter().copied());
        if places.len() <= 300 {
            scene.rings(places, LEFT_OUT_RADIUS, LEFT_OUT);
        } else {
            scene.lines(cloud::dots(&places, self.allowance / 2), Pen::new(GREY, 2.6).faint(0.5));
        }
    }

    /// Says what the frame cannot show.
    fn draw_notes(&self, scene: &mut Scene, frame: &Frame, logarithms: Logarithms) {
        let unplaced = self.readings().filter(|dot| !frame.holds(dot.at)).count();
        let beyond = self.quantity.left_out.iter().filter(|&&point| !frame.holds(point)).count();
        let mut notes = Vec::new();
        if unplaced > 0 {
            notes.push(format!("{} with no logarithm", count(unplaced, "fitted reading")));
        }
        if beyond > 0 {
            notes.push(format!("{} beyond the axes", count(beyond, "left-out reading")));
        }
        if !notes.is_empty() {
            scene.caption(&format!("Not shown: {}.", notes.join("; ")), SMALL, BLACK);
        }
        if logarithms.x && !frame.x.is_logarithmic() || logarithms.y && !frame.y.is_logarithmic() {
            scene.caption("An axis is linear, since none of its values is above zero.", SMALL, BLACK);
        }
    }
}

/// `allowance` is the marks that the whole panel may make.
pub fn draw(scene: &mut Scene, quantity: &Plotted, logarithms: Logarithms, allowance: usize) {
    let layers = quantity.layers();
    let size = layers.iter().map(|layer| layer.readings.len()).sum();
    let panel = Panel { quantity, size, allowance: (allowance / 2 / layers.len()).max(200), layers };
    let [x, y, residuals] = panel.axes(logarithms);
    let left = frame::margin(&y, HEIGHT).max(frame::margin(&residuals, RESIDUALS_HEIGHT));
    panel.legend().draw(scene, left);

    let upper = Frame { x, y, left, top: scene.height, height: HEIGHT };
    upper.draw(scene, None, &quantity.caption);
    for layer in &panel.layers {
        upper.band(scene, &panel.band(layer), line_pen(panel.fit_colour(layer)).faint(0.2));
    }
    panel.draw_left_out(scene, &upper);
    // A few readings lie over the curve, but many would hide it.
    if size > FEW {
        panel.draw_readings(scene, &upper, |dot| dot.at);
    }
    panel.layers.iter().for_each(|layer| panel.draw_calculated(scene, &upper, layer));
    if size <= FEW {
        panel.draw_readings(scene, &upper, |dot| dot.at);
    }

    let lower = Frame { y: residuals, top: scene.height, height: RESIDUALS_HEIGHT, ..upper };
    let x_name = match quantity.x {
        Some(column) if x.dates(2).is_some() => column.name.clone(),
        Some(column) if column.name == quantity.series[0].x_name => column.caption(),
        _ => quantity.series[0].x_name.clone(),
    };
    lower.draw(scene, Some(&x_name), if quantity.is_logarithm { "residual of ln" } else { "residual" });
    panel.draw_readings(scene, &lower, residual);
    scene.lines(lower.level(0.0), Pen::new(BLACK, 0.8));
    panel.draw_notes(scene, &upper, logarithms);
}
