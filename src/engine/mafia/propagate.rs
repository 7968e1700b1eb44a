//! Carries the state and its transition matrix from TIME = 0 to BURN.

use super::deck::Plan;
use super::measurements::SAME_TIME;
use crate::numeric::ode::{Failure, Shape, System};
use crate::simulate::{Integration, Route};
use nalgebra::{DMatrix, DVector};
use std::cell::RefCell;

const MOST_STEPS: usize = 10_000_000;

/// A time at which there is a record, or the state is printed, or both.
#[derive(Clone, Copy)]
pub struct TimePoint {
    pub time: f64,
    pub record: Option<usize>,
    pub is_printed: bool,
}

/// Takes a point, with the moving states and any delayed values, and then their rows of phi.
pub type Visitor<'a> = dyn FnMut(TimePoint, &[f64]) -> Option<()> + 'a;

fn shape(plan: &Plan) -> Shape {
    Shape { states: plan.sizes.moving, columns: plan.sizes.states }
}

/// Equations 1.4-1 and 1.4-10.
fn start(plan: &Plan, x0: &[f64]) -> Vec<f64> {
    let Shape { states, columns } = shape(plan);
    x0[..states]
        .iter()
        .copied()
        .chain((0..states * columns).map(|k| f64::from(k / columns == k % columns)))
        .collect()
}

/// The records' times, and BURN if no record is there.
fn points(plan: &Plan) -> Vec<TimePoint> {
    let mut points: Vec<TimePoint> = plan
        .data
        .times
        .iter()
        .enumerate()
        .map(|(record, &time)| TimePoint { time, record: Some(record), is_printed: false })
        .collect();
    if points[points.len() - 1].time < plan.burn - SAME_TIME {
        points.push(TimePoint { time: plan.burn, record: None, is_printed: false });
    }
    points
}

/// To full accuracy, and printing at exact multiples of DELPRT. `readings` is YS, which the visitor renews.
pub fn modern(
    plan: &Plan,
    integration: &mut Integration,
    x0: &[f64],
    readings: &RefCell<Vec<f64>>,
    visit: &mut Visitor,
) -> Result<(), Failure> {
    let mut all = Vec::new();
    let mut due = 0.0;
    let slack = SAME_TIME.min(0.01 * plan.print_interval);
    let mut prints = (1..).map(|k| f64::from(k) * plan.print_interval);
    for point in points(plan) {
        while due < point.time - slack {
            all.push(TimePoint { time: due, record: None, is_printed: true });
            due = prints.next().unwrap_or(f64::INFINITY);
        }
        all.push(TimePoint { is_printed: due <= point.time + slack, ..point });
        if due <= point.time + slack {
            due = prints.next().unwrap_or(f64::INFINITY);
        }
    }
    all.iter_mut().rev().take(1).for_each(|last| last.is_printed = true);
    if plan.sizes.moving == 0 {
        return all.iter().try_for_each(|&point| visit(point, &[]).ok_or(Failure::undefined(point.time)));
    }
    let times: Vec<f64> = all.iter().map(|point| point.time).collect();
    let route = Route {
        origin: 0.0,
        start: &start(plan, x0),
        times: &times,
        record: plan.burn,
        most_steps: MOST_STEPS,
        looseness: 1.0,
        sampled: plan.simulation.reads_data.then_some(readings),
    };
    integration.run(route, &mut |index, z| visit(all[index], z)).map(drop)
}

/// The state's rates, and U-dot's upper partitions.
fn linearise(
    system: &mut dyn System,
    shape: Shape,
    time: f64,
    x: &DVector<f64>,
) -> Result<(DVector<f64>, DMatrix<f64>), Failure> {
    let evaluated = system.evaluate(time, x.as_slice()).ok_or(Failure::undefined(time))?.to_vec();
    let mut slopes = DMatrix::zeros(shape.columns, shape.columns);
    for (&(row, variable), &slope) in system.pattern().iter().zip(&evaluated[shape.states..]) {
        slopes[(row, variable.checked_sub(shape.states).unwrap_or(variable))] = slope;
    }
    Ok((DVector::from_column_slice(&evaluated[..shape.states]), slopes))
}

/// By steps of DELMAX to each record, printing at the first step that reaches each multiple of DELPRT.
pub fn published(
    plan: &Plan,
    integration: &mut Integration,
    x0: &[f64],
    readings: &RefCell<Vec<f64>>,
    visit: &mut Visitor,
) -> Result<(), Failure> {
    let mut held = readings.borrow().clone();
    let shape = shape(plan);
    let points = points(plan);
    let mut time = 0.0;
    let mut x = DVector::from_column_slice(&x0[..shape.states]);
    let mut phi = DMatrix::identity(shape.columns, shape.columns);
    let (mut rates, mut slopes) = linearise(integration.system(&held), shape, time, &x)?;
    // The change of the rates over the step before; the first step is Euler's.
    let mut trend = DVector::zeros(shape.states);
    let mut due = 0.0;
    let slack = SAME_TIME.min(0.01 * plan.print_interval);
    for (index, point) in points.iter().enumerate() {
        loop {
            // Equation 1.4-8, but that rounding leaves no sliver of a step.
            let is_last = point.time - time <= plan.longest_step * (1.0 + 1e-6);
            let next = if is_last { point.time } else { time + plan.longest_step };
            if next > time {
                let h = next - time;
                // Equation 1.4-60.
                x += &rates * h + &trend * (h * h / 2.0);
                let (new_rates, new_slopes) = linearise(integration.system(&held), shape, next, &x)?;
                // Equations 1.4-11 and 1.4-12.
                let mean = (&slopes + &new_slopes) * (h / 2.0);
                phi = [3.0, 2.0, 1.0].iter().fold(phi.clone(), |inner, order| &phi + &mean * inner / *order);
                time = next;
                trend = (&new_rates - rates) / h;
                rates = new_rates;
                slopes = new_slopes;
            }
            let is_printed = time >= due - slack || (is_last && index + 1 == points.len());
            if is_printed {
                due = (((time + slack) / plan.print_interval).floor() + 1.0) * plan.print_interval;
            }
            if is_last || is_printed {
                let z: Vec<f64> =
                    x.iter().chain(phi.rows(0, shape.states).transpose().iter()).copied().collect();
                visit(TimePoint { time, record: point.record.filter(|_| is_last), is_printed }, &z)
                    .ok_or(Failure::undefined(time))?;
            }
            if *readings.borrow() != held {
                held.clone_from(&readings.borrow());
                (rates, slopes) = linearise(integration.system(&held), shape, time, &x)?;
            }
            if is_last {
                break;
            }
        }
    }
    Ok(())
}
