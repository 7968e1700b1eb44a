//! What is calculated from the estimates: predictions, the x at which a curve has a value, derived quantities and curves.

use crate::deck::binding::formulation::describe;
use crate::deck::binding::questions::{Asked, Level};
use crate::diagnostic::{Diagnostic, in_full};
use crate::fit::View;
use crate::fit::data::sample::Sample;
use crate::fit::data::subsample::Part;
use crate::report::{Case, CurvePoint, Estimate, Label, Prediction, Quantity};

/// With more experiments than this, their readings are listed and drawn together.
const MOST_SERIES: usize = 12;
const MOST_CROSSINGS: usize = 20;

/// Each quantity's estimate at each of some points.
pub struct Calculated {
    pub points: Vec<Vec<Estimate>>,
    /// Why the model stopped, if it did.
    pub obstacle: Option<String>,
}

/// Calculates a view at points, each a list of inputs, in order of x.
pub type Calculator<'a> = dyn Fn(&View, &[Vec<f64>]) -> Calculated + 'a;

pub struct Answers<'a> {
    pub sample: &'a Sample,
    pub views: &'a [View],
    pub calculator: &'a Calculator<'a>,
}

impl Answers<'_> {
    /// Adds what is `asked` to the case's fit. `is_local` tells which unknowns differ from one experiment to the next.
    pub fn give(&self, asked: &Asked, is_local: &[bool], case: &mut Case) {
        let Some(fit) = &mut case.fit else { return };
        for view in self.views {
            for point in &asked.points {
                fit.predictions.extend(self.predictions(view, asked, point, &mut case.warnings));
            }
            for &level in &asked.levels {
                fit.predictions.extend(self.crossings(
                    view,
                    &asked.input_names[0],
                    level,
                    &mut case.warnings,
                ));
            }
        }
        let Some(derived) = &asked.derived else { return };
        let tangents: Vec<_> = self.views.iter().map(|view| derived.tangents(&view.x)).collect();
        for (index, name) in derived.names.iter().enumerate() {
            let differs = derived.unknowns(index).any(|j| is_local[j]);
            for (view, tangents) in
                self.views.iter().zip(&tangents).take(if differs { usize::MAX } else { 1 })
            {
                let estimate = view.covariance.estimate(tangents[index].value, &tangents[index].gradient);
                let name = if differs { view.labelled(name) } else { name.clone() };
                if !estimate.value.is_finite() {
                    case.warnings.push(Diagnostic::warning(
                        format!("{name} cannot be calculated at the estimates"),
                        "check its statement",
                    ));
                }
                fit.derived.push(Quantity { name, estimate });
            }
        }
    }

    fn predictions(
        &self,
        view: &View,
        asked: &Asked,
        point: &[f64],
        warnings: &mut Vec<Diagnostic>,
    ) -> Vec<Prediction> {
        let at = describe(asked.input_names.iter().map(String::as_str), point.iter().copied());
        let Calculated { points, obstacle } = (self.calculator)(view, &[point.to_vec()]);
        let mut warn = |cause: String| warnings.push(Diagnostic::warning(cause, "check $PREDICT"));
        if let Some(obstacle) = &obstacle {
            warn(format!("nothing can be calculated at {at}: {obstacle}"));
        }
        let mut all = Vec::new();
        for (observed, &estimate) in self.sample.observed.iter().zip(&points[0]) {
            let estimate = if observed.is_logarithm { estimate.exp() } else { estimate };
            let name = view.labelled(&observed.name.to_uppercase());
            if !estimate.value.is_finite() && obstacle.is_none() {
                warn(format!("{name} cannot be calculated at {at}"));
            }
            all.push(Prediction { name, at: at.clone(), estimate });
        }
        all
    }

    /// Each x within the readings at which the curve has the level; or else the nearest beyond them. Its error is
    /// the curve's there, over the curve's slope.
    fn crossings(
        &self,
        view: &View,
        x_name: &str,
        level: Level,
        warnings: &mut Vec<Diagnostic>,
    ) -> Vec<Prediction> {
        let curve = |xs: &[f64]| -> Vec<Estimate> {
            let points: Vec<Vec<f64>> = xs.iter().map(|&x| vec![x]).collect();
            let is_logarithm = self.sample.observed[level.quantity].is_logarithm;
            let plain = |estimate: Estimate| if is_logarithm { estimate.exp() } else { estimate };
            (self.calculator)(view, &points).points.iter().map(|all| plain(all[level.quantity])).collect()
        };
        let excess = |x: f64| curve(&[x])[0].value - level.value;
        let grid = view.sample(self.sample).grid();
        let excesses: Vec<f64> = curve(&grid).iter().map(|estimate| estimate.value - level.value).collect();
        let crosses = |&k: &usize| {
            excesses[k - 1] * excesses[k] < 0.0 || excesses[k] == 0.0 || k == 1 && excesses[0] == 0.0
        };
        let within = (1..grid.len()).filter(crosses).filter_map(|k| bisect(&excess, grid[k - 1], grid[k]));
        let mut found: Vec<f64> = within.take(MOST_CROSSINGS).collect();
        let name = view.labelled(&self.sample.observed[level.quantity].name.to_uppercase());
        let at = format!("{name} = {}", in_full(level.value));
        let span = grid[grid.len() - 1] - grid[0];
        if found.is_empty() {
            found.extend(beyond(&excess, grid[0], grid[grid.len() - 1]));
            let how = if found.is_empty() {
                "is not reached by the curve"
            } else {
                "is reached only beyond the readings"
            };
            warnings.push(Diagnostic::warning(format!("{at} {how}"), "check $PREDICT"));
        }
        let estimate = |x: f64| {
            let nearest_gap =
                grid.windows(2).find(|pair| x <= pair[1]).map_or(span, |pair| pair[1] - pair[0]);
            let sides = [x - 1e-3 * nearest_gap, x, x + 1e-3 * nearest_gap];
            let values = curve(&sides);
            let slope = (values[2].value - values[0].value) / (sides[2] - sides[0]);
            values[1].mapped(x, 1.0 / slope.abs())
        };
        let estimates = found.iter().map(|&x| estimate(x)).chain(found.is_empty().then_some(Estimate::NONE));
        estimates.map(|estimate| Prediction { name: x_name.into(), at: at.clone(), estimate }).collect()
    }

    /// The fit at close points, for each series that [`add_series`] will make. `inputs` is 0 for a constant.
    pub fn curves(&self, inputs: usize) -> Vec<Vec<CurvePoint>> {
        let mut curves = Vec::new();
        for view in self.views.iter().filter(|_| self.views.len() <= MOST_SERIES) {
            let grid = view.sample(self.sample).grid();
            let points: Vec<Vec<f64>> = grid.iter().map(|&x| vec![x; inputs]).collect();
            let Calculated { points, obstacle } = (self.calculator)(view, &points);
            for quantity in 0..self.sample.observed.len() {
                let all =
                    grid.iter().zip(&points).map(|(&x, estimates)| CurvePoint { x, y: estimates[quantity] });
                curves.push(all.filter(|point| obstacle.is_none() || !point.y.value.is_nan()).collect());
            }
        }
        curves
    }
}

/// The zero of `f` between two points at which it has other signs. Nothing if it is a pole or a jump.
fn bisect(f: &dyn Fn(f64) -> f64, mut a: f64, mut b: f64) -> Option<f64> {
    let [first, last] = [a, b].map(f);
    if first == 0.0 || last == 0.0 {
        return Some(if first == 0.0 { a } else { b });
    }
    for _ in 0..52 {
        let middle = a.midpoint(b);
        *(if (f(middle) > 0.0) == (first > 0.0) { &mut a } else { &mut b }) = middle;
    }
    (f(a).abs() <= 1e-2 * (first - last).abs().min(f64::MAX)).then_some(a)
}

/// The nearest zero of `f` outside a range, up to about a thousand times its length away.
fn beyond(f: &dyn Fn(f64) -> f64, least: f64, greatest: f64) -> Option<f64> {
    let distance = |k: i32| (greatest - least) * (1.25f64.powi(k) - 1.0) / 50.0;
    let mut steps = (0..50).flat_map(|k| {
        [[greatest + distance(k), greatest + distance(k + 1)], [least - distance(k), least - distance(k + 1)]]
    });
    steps.find_map(|[near, far]| (f(near) * f(far) < 0.0).then(|| bisect(f, near, far))?)
}

/// Gives the fit its readings beside their `calculated` values, and the `curves` if there are any.
pub fn add_series(
    case: &mut Case,
    sample: Sample,
    views: Vec<View>,
    calculated: Vec<Vec<f64>>,
    curves: Option<Vec<Vec<CurvePoint>>>,
) {
    let Some(fit) = &mut case.fit else { return };
    if sample.experiments.is_empty() || views.len() > MOST_SERIES {
        fit.series = sample.into_series(calculated);
    } else {
        for Part { sample, rows } in views.into_iter().filter_map(|view| view.part) {
            let experiment = sample.experiments[0].clone();
            let values = calculated.iter().map(|all| rows.iter().map(|&row| all[row]).collect()).collect();
            let mut series = sample.into_series(values);
            for series in &mut series {
                series.name = experiment.copy_of(&series.name);
                series.experiment = Some(Label { index: experiment.index, label: experiment.label.clone() });
            }
            fit.series.extend(series);
        }
    }
    let Some(curves) = curves else { return };
    fit.series.iter_mut().for_each(|series| series.scattered = curves.is_empty());
    fit.series.iter_mut().zip(curves).for_each(|(series, curve)| series.curve = curve);
}
