//! The earlier values that DELAY asks for, and the echoes at which they are not smooth.
//!
//! For u(t) = y(t - lag), the sensitivity is that of y at that time, less its rate there times the lag's.

use super::dynamics::Delayed;
use super::forcing::Excitation;
use crate::numeric::ode::Shape;
use crate::numeric::ode::history::History;
use crate::numeric::vector::add_scaled;

/// Each echo of a jump is in one derivative higher. Those beyond this are left to the control of the steps.
const DEEPEST: usize = 6;
/// While more echoes than this lie ahead, only jumps and corners add to them.
const CROWD: usize = 64;

/// Where a break in a state or a column comes back.
#[derive(Clone)]
pub struct Discontinuity {
    pub time: f64,
    /// The time's derivatives by the unknowns, if the value itself may jump; or else none.
    pub motion: Vec<f64>,
    pub depth: usize,
}

pub struct Lag {
    pub source: Delayed,
    pub length: f64,
    pub gradient: Vec<f64>,
}

pub struct Lags<'a> {
    all: Vec<Lag>,
    excitation: &'a Excitation,
    shape: Shape,
    origin: f64,
    /// Times this close are one echo.
    margin: f64,
    /// For each lag of a state, the state's value, its sensitivities and its rate.
    history: History,
    /// Those ahead, the last first; and the time of the one last passed.
    discontinuities: Vec<Discontinuity>,
    passed: f64,
}

impl<'a> Lags<'a> {
    /// `z` is the solution at the start of the `interval`.
    pub fn new(
        mut all: Vec<Lag>,
        excitation: &'a Excitation,
        shape: Shape,
        [origin, end]: [f64; 2],
        z: &[f64],
    ) -> Self {
        let margin = 16.0 * excitation.resolution(origin, 0.0).max(excitation.resolution(end, 0.0));
        let mut discontinuities = Vec::new();
        for lag in &mut all {
            match lag.source {
                Delayed::State(_) => lag.length = lag.length.max(1e-9 * (end - origin)).max(4.0 * margin),
                Delayed::Column(column) => {
                    let forcing = &excitation.forcings[column];
                    let bends = |&k: &usize| forcing.slope_before(k) != forcing.slope_before(k + 1);
                    let corners = (0..forcing.times.len()).filter(bends).map(|k| forcing.times[k]);
                    let times =
                        corners.filter(|&time| time > origin).chain([origin]).map(|time| time + lag.length);
                    let discontinuity = |time| Discontinuity { time, motion: Vec::new(), depth: 2 };
                    discontinuities.extend(times.filter(|&time| time > origin).map(discontinuity));
                }
            }
        }
        discontinuities.sort_by(|a, b| b.time.total_cmp(&a.time));
        let history = History::new(Vec::new());
        let mut lags =
            Self { all, excitation, shape, origin, margin, history, discontinuities, passed: origin };
        let mut before = Vec::new();
        lags.note(z, &vec![0.0; shape.states], &mut before);
        lags.history = History::new(before);
        lags
    }

    fn of_states(&self) -> impl Iterator<Item = (usize, &Lag)> {
        self.all
            .iter()
            .filter_map(|lag| if let Delayed::State(state) = lag.source { Some((state, lag)) } else { None })
    }

    pub fn keeps_history(&self) -> bool {
        self.of_states().next().is_some()
    }

    /// The length of what [`Self::read`] gives for each lag.
    pub fn width(&self) -> usize {
        self.shape.columns + 2
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// Adds what the history keeps of one point.
    pub fn note(&self, z: &[f64], rates: &[f64], values: &mut Vec<f64>) {
        let Shape { states, columns } = self.shape;
        for (state, _) in self.of_states() {
            values.push(z[state]);
            values.extend(&z[states + state * columns..][..columns]);
            values.push(rates[state]);
        }
    }

    pub fn record(&mut self, from: f64, to: f64, values: &[f64]) {
        self.history.push(from, to - from, values);
    }

    /// For each lag: the delayed value, its sensitivities and its rate. At an echo they are those of this side.
    pub fn read(&self, t: f64, out: &mut [f64]) {
        let next = self.next_discontinuity();
        let inset = self.margin.min((next - self.passed) / 2.0);
        let anchor = t.min(next - inset).max(self.passed + inset);
        let mut first = 0;
        for (lag, row) in self.all.iter().zip(out.chunks_mut(self.width())) {
            let last = row.len() - 1;
            match lag.source {
                Delayed::State(_) => {
                    self.history.read(t - lag.length, anchor - lag.length, first, row);
                    first += row.len();
                }
                Delayed::Column(column) => {
                    let forcing = &self.excitation.forcings[column];
                    row.fill(0.0);
                    row[0] = forcing.at(self.origin);
                    if anchor - lag.length >= self.origin {
                        row[0] = forcing.along(t - lag.length, anchor - lag.length);
                        row[last] = forcing.slope(anchor - lag.length);
                    }
                }
            }
            let rate = row[last];
            add_scaled(&mut row[1..last], -rate, &lag.gradient);
        }
    }

    /// A step longer than a lag needs the history carried forward, which is safe only for a short one.
    pub fn longest_step(&self, wanted: f64, span: f64) -> f64 {
        let least_lag = self.of_states().map(|(_, lag)| lag.length).fold(f64::INFINITY, f64::min);
        (least_lag / 1.05).max((wanted / 4.0).min(1e-3 * span).min(2.0 * self.history.last_length()))
    }

    pub fn next_discontinuity(&self) -> f64 {
        self.discontinuities.last().map_or(f64::INFINITY, |discontinuity| discontinuity.time)
    }

    /// The sharpest of the echoes at `t`.
    pub fn due(&self, t: f64) -> Option<Discontinuity> {
        let due = self
            .discontinuities
            .iter()
            .rev()
            .take_while(|discontinuity| discontinuity.time <= t + self.margin);
        due.min_by_key(|discontinuity| discontinuity.depth).cloned()
    }

    pub fn pass(&mut self, t: f64) {
        while self.discontinuities.pop_if(|discontinuity| discontinuity.time <= t + self.margin).is_some() {}
        self.passed = t;
    }

    /// Notes a break in the states: at depth 0 in their values, at 1 in their rates, and so on.
    pub fn propagate_discontinuity(&mut self, t: f64, motion: &[f64], depth: usize) {
        let is_wanted = depth <= 1 || depth <= DEEPEST && self.discontinuities.len() < CROWD;
        let discontinuity = |(_, lag): (usize, &Lag)| {
            let mut delayed_motion = if depth == 0 { lag.gradient.clone() } else { Vec::new() };
            add_scaled(&mut delayed_motion, 1.0, motion);
            Discontinuity { time: t + lag.length, motion: delayed_motion, depth: depth + 1 }
        };
        for discontinuity in self.of_states().filter(|_| is_wanted).map(discontinuity).collect::<Vec<_>>() {
            self.discontinuities.insert(
                self.discontinuities.partition_point(|other| other.time > discontinuity.time),
                discontinuity,
            );
        }
    }
}
